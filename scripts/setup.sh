#!/usr/bin/env bash
# Builds .venv, or brings it up to date. It uses a DOLFINx that is already installed, else the wheel.
# PYTHON=/path/to/python chooses the interpreter.
set -euo pipefail
cd "$(dirname "$0")/.."

venv=.venv
wanted="$(pwd -P) $(cat pyproject.toml constraints.txt | cksum)"

fail() {
    printf '%s\n' "$@" >&2
    exit 1
}

candidates() {
    if [ -n "${PYTHON:-}" ]; then
        command -v "$PYTHON"
        return
    fi
    type -ap python3 python python3.13 python3.12 python3.14
    # pyenv's shims run only the selected version, and hide the others.
    printf '%s\n' "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.{13,12,14}*/bin/python3
    command -v uv >/dev/null && uv python find --system '>=3.12' 2>/dev/null
}

first_python_that() {
    local python
    while IFS= read -r python; do
        if "$python" -c "import sys; assert sys.version_info >= (3, 12); $1" </dev/null &>/dev/null; then
            echo "$python"
            return
        fi
    done < <(candidates || true)
    return 1
}

# --system-site-packages would miss a DOLFINx in another virtual environment, as in the official image.
borrow_from() {
    "$1" - "$venv" <<'PYTHON'
import os, shlex, shutil, site, sys, sysconfig
from pathlib import Path

import mpi4py, numpy

venv = Path(sys.argv[1])
packages = Path(sysconfig.get_path("purelib", "venv", {"base": venv}))
lines = [f"import site; site.addsitedir({path!r})\n" for path in site.getsitepackages()]
if (libmpi := Path(sys.prefix, "lib/libmpi.so.12")).exists():  # mpi4py's wheel looks under sys.prefix
    lines.append(f"import os; os.environ.setdefault('MPI4PY_LIBMPI', {str(libmpi)!r})\n")
(packages / "host.pth").write_text("".join(lines))
(venv / "host-versions.txt").write_text(f"numpy=={numpy.__version__}\nmpi4py=={mpi4py.__version__}\n")

search = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
if mpirun := shutil.which("mpirun", path=search):
    (venv / "bin/mpirun").write_text(f'#!/bin/sh\nexec {shlex.quote(mpirun)} "$@"\n')
    (venv / "bin/mpirun").chmod(0o755)
PYTHON
}

create() {
    local python has_dolfinx=false
    if python=$(first_python_that 'from mpi4py import MPI; import dolfinx.fem.petsc
assert tuple(map(int, dolfinx.__version__.split(".")[:2])) >= (0, 9)'); then
        has_dolfinx=true
    elif ! wheel_serves; then
        fail "No DOLFINx 0.9 or later was found, and its wheel needs Linux on x86-64 with glibc 2.34." \
            "Take one of these routes, then run make again (docs/installation.md has more):" \
            "  conda env create -f environment.yml && conda activate fegel" \
            "  sudo apt install python3-dolfinx python3-venv python3-gmsh   (Debian 13)" \
            "  sudo scripts/in-debian13.sh TREE make run                    (older Debian)" \
            "  docker build -t fegel -f docker/Dockerfile ."
    elif ! python=$(first_python_that 'import ensurepip'); then
        { command -v uv >/dev/null && uv python install 3.13 && python=$(first_python_that 'import ensurepip'); } ||
            fail "No Python 3.12 or later with the venv module was found${PYTHON:+ at $PYTHON}." \
                "Install one (with apt, python3-venv; or with uv, pyenv or conda) and run make again," \
                "or name it: make run PYTHON=/path/to/python3.13"
    fi
    echo "Setting up $venv with $python"
    mkdir -p "$venv"
    touch "$venv/unfinished"
    "$python" -m venv "$venv"
    if $has_dolfinx; then borrow_from "$python"; fi
}

wheel_serves() {
    [ "$(uname -sm)" = "Linux x86_64" ] &&
        getconf GNU_LIBC_VERSION 2>/dev/null | awk '{ split($2, v, "."); new = v[2] >= 34 } END { exit !new }'
}

install() {
    "$venv/bin/python" -m pip install --quiet --no-compile --disable-pip-version-check "$@"
}

install_beside_host() {
    # DOLFINx was compiled against the host's NumPy and mpi4py, so those stay, and its SciPy if it has one.
    local pins="$venv/pins.txt"
    grep -viE '^(numpy|scipy|mpi4py|cffi|gmsh)==' constraints.txt >"$pins"
    install -c "$venv/host-versions.txt" -c "$pins" -e '.[test]' || {
        echo "The pinned versions do not suit this DOLFINx. Trying the newest that do."
        install -c "$venv/host-versions.txt" -e '.[test]'
    }
}

if command -v flock >/dev/null; then
    exec 9<Makefile
    flock 9 || true # some network file systems have no locks
fi

built=$(cat "$venv/built-from" 2>/dev/null || true)
if [ -e "$venv/unfinished" ] || ! PYTHON="$venv/bin/python" first_python_that pass >/dev/null ||
    { [ -n "$built" ] && [ "${built% * *}" != "$(pwd -P)" ]; }; then
    # It is new, was interrupted, has no fit Python, or the checkout has moved.
    [ ! -d "$venv" ] || find "$venv/" -mindepth 1 -delete
    create
elif [ "$built" = "$wanted" ]; then
    exit 0
fi

echo "Installing fegel and its dependencies, which takes a minute or two"
touch "$venv/unfinished"
if [ -e "$venv/host-versions.txt" ]; then
    install_beside_host
else
    install -c constraints.txt -e '.[dolfinx,test]'
fi
# Some packages ship files that are not valid Python, such as templates.
"$venv/bin/python" -m compileall -qq -j 0 -x '/tests/' "$venv/lib" fegel >/dev/null 2>&1 || true
echo "$wanted" >"$venv/built-from"
rm "$venv/unfinished"
