"""Runs Python in a new process, alone or on several ranks."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

MPIRUN = shutil.which(
    "mpirun", path=os.pathsep.join([str(Path(sys.executable).parent), os.defpath])
)
MPIRUN = MPIRUN or shutil.which("mpirun")

_OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def start(*arguments, ranks=1, **variables):
    launcher = [MPIRUN, "-n", str(ranks)] if ranks > 1 else []
    return subprocess.Popen(
        [*launcher, sys.executable, *map(str, arguments)],
        env=os.environ | _OPEN_MPI | {name: str(value) for name, value in variables.items()},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def finish(process):
    """A process that hangs is stopped, and fails the test."""
    try:
        stdout, stderr = process.communicate(timeout=200)
    finally:
        process.terminate()
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def run(*arguments, ranks=1, **variables):
    return finish(start(*arguments, ranks=ranks, **variables))
