# Every target but test-oldest builds .venv first, if it is missing or out of date.
BIN := .venv/bin
RANKS ?= 2
PYTEST := $(BIN)/python -m pytest

.PHONY: run app test test-all test-oldest lint format check-wheel paper verification benchmarks pins setup clean help

run: setup  ## design the four layers of an example bead, and write results/report.html
	$(BIN)/fegel optimize swelling

app: setup  ## open the page that leads from a spreadsheet to a recipe
	$(BIN)/fegel app

# BLAS threads would fight the workers for cores. Open MPI needs leave to run as root, as in a
# container, and to start more ranks than there are cores.
test test-all test-oldest: export OMP_NUM_THREADS = 1
test test-all test-oldest: export OPENBLAS_NUM_THREADS = 1
test test-all test-oldest: export OMPI_ALLOW_RUN_AS_ROOT = 1
test test-all test-oldest: export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM = 1
test test-all test-oldest: export PRTE_MCA_rmaps_default_mapping_policy = :oversubscribe
# Ranks that spin while they wait would starve each other on a busy machine.
test test-all: export MPIR_CVAR_CH4_PROGRESS_THROTTLE = 1
test test-all: export MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT = 200

test: setup  ## the tests, then those marked mpi again on 2 ranks
	$(PYTEST) -n 2 --dist worksteal -m "not slow"
	$(BIN)/mpirun -n 2 $(PYTEST) -p no:cacheprovider -x -q -m "mpi and not slow"

test-all: setup  ## the same, with the slow tests
	$(PYTEST) -n 2 --dist worksteal --timeout 3600
	$(BIN)/mpirun -n 2 $(PYTEST) -p no:cacheprovider -x -q -m mpi --timeout 3600

test-oldest:  ## the main tests, with each dependency at its lower bound, in build/oldest
	scripts/test-oldest.sh

lint: setup  ## style, types, and imports: their direction, and no circles
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/lint-imports

format: setup  ## mend the style
	$(BIN)/python -m ruff check --fix .
	$(BIN)/python -m ruff format .

check-wheel: setup  ## install the last commit outside the checkout, and run it
	scripts/check-wheel.sh

paper: setup  ## redraw the paper's figures and the answers to its questions, in results/paper
	for demo in $$(grep -l paper.main demos/*.py); do $(BIN)/mpirun -n $(RANKS) $(BIN)/python $$demo || exit; done

verification: setup  ## regenerate the figures and tables of docs/verification.md
	$(BIN)/python docs/make_verification.py

benchmarks: setup  ## run every benchmark; use a quiet machine
	for script in $$(grep -l __main__ benchmarks/*.py); do echo "== $$script"; $(BIN)/python $$script || exit; done

pins: setup  ## write the versions in .venv to constraints.txt
	{ echo "# The versions that make installs. \`make pins\` writes this file."; $(BIN)/python -m pip freeze --local --exclude-editable; } > constraints.txt

setup:  ## only build .venv
	@bash scripts/setup.sh

clean:  ## remove .venv and the tools' caches; results stay
	rm -rf .venv build dist *.egg-info .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache

help:  ## list these targets
	@sed -n 's/^\([a-z-]*\):.*## /\1|/p' Makefile | awk -F'|' '{ printf "make %-14s%s\n", $$1, $$2 }'
