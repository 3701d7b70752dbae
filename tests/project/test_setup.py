"""The decisions of scripts/setup.sh, with a stand-in for pip so that nothing is downloaded."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path / "a checkout"
    (folder / "scripts").mkdir(parents=True)
    for name in ("Makefile", "pyproject.toml", "constraints.txt", "scripts/setup.sh"):
        shutil.copy(ROOT / name, folder / name)
    # `python -m` looks in the working folder first, so these two stand in for the real ones.
    (folder / "ensurepip.py").write_text("")
    (folder / "pip.py").write_text(
        "import os, sys\n"
        "print(*sys.argv[1:], file=open('pip.log', 'a'))\n"
        "sys.exit(int(os.environ.get('PIP_STATUS', 0)))\n"
    )
    (folder / "venv.py").write_text(
        "import runpy, sys\n"
        "del sys.path[0]\n"
        "sys.argv.append('--without-pip')\n"
        "runpy.run_module('venv', run_name='__main__')\n"
    )
    return folder


def set_up(checkout, python=sys.executable, **variables):
    environment = {**os.environ, "PYTHON": python, **variables}
    return subprocess.run(
        ["bash", "scripts/setup.sh"], cwd=checkout, env=environment, capture_output=True, text=True
    )


def installs(checkout):
    return (checkout / "pip.log").read_text().splitlines()


def test_an_installed_dolfinx_is_used_and_never_shadowed(checkout):
    assert set_up(checkout).returncode == 0
    (install,) = installs(checkout)
    assert install.endswith("-e .[test]")
    script = "from mpi4py import MPI; import dolfinx; print(MPI.COMM_WORLD.size, end='')"
    command = [".venv/bin/mpirun", "-n", "2", ".venv/bin/python", "-c", script]
    assert subprocess.check_output(command, cwd=checkout, text=True, env=os.environ) == "22"


def test_it_installs_again_only_when_something_changed(checkout):
    set_up(checkout)
    (mark := checkout / ".venv/mark").touch()
    set_up(checkout)
    assert len(installs(checkout)) == 1

    with (checkout / "constraints.txt").open("a") as pins:
        pins.write("six==1.17.0\n")
    set_up(checkout)
    assert len(installs(checkout)) == 2
    assert mark.exists()

    moved = checkout.rename(checkout.with_name("moved"))
    assert set_up(moved).returncode == 0
    assert len(installs(moved)) == 3
    assert not (moved / ".venv/mark").exists()


def test_an_interrupted_install_starts_afresh(checkout):
    assert set_up(checkout, PIP_STATUS="130").returncode != 0
    (half_written := checkout / ".venv/lib/half-written.so").touch()
    assert set_up(checkout).returncode == 0
    assert not half_written.exists()
    assert (checkout / ".venv/built-from").exists()


@pytest.mark.parametrize(
    ("platform", "route"), [("Linux x86_64", "Python 3.12"), ("Linux aarch64", "python3-dolfinx")]
)
def test_where_nothing_serves_it_names_a_route(checkout, tmp_path, platform, route):
    for name, says in {"uname": platform, "getconf": "glibc 2.36", "uv": ""}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\necho {says}\n")
        (tmp_path / name).chmod(0o755)
    done = set_up(checkout, python="false", PATH=f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    assert done.returncode == 1
    assert route in done.stderr
    assert not (checkout / ".venv").exists()
