"""What whole commands cost, against merely importing the libraries that `fegel optimize` uses.

The commands take turns, after a first run of each that compiles the forms. The median counts.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

FEGEL = str(Path(sys.executable).with_name("fegel"))
OPTIMIZE = [FEGEL, "optimize", "--no-report"]
LIBRARIES = (
    "mpi4py.MPI, dolfinx.fem.petsc, cvxpy, pint, pydantic, typer, scipy.interpolate, scipy.optimize"
)
PAPER = """units = "dimensionless"
gel = {shear_modulus = 7e-4, chi = 0.5}
drug = {diffusivity = 0.1}
target = {kind = "constant", duration = 12}
output = {horizon = 50}
"""
SHAPES = {
    "sphere": 'shape = {kind = "sphere", radius = 1}',
    "tablet": 'shape = {kind = "tablet", radius = 1, height = 2}',
}
SMALL_BEAD = ("shape.radius=25 um", "drug.diffusivity=3e-16 m^2/s", "target.duration=4 weeks")
COMMANDS = {
    "imports": [sys.executable, "-c", f"import {LIBRARIES}"],
    "--help": [FEGEL, "--help"],
    "built-in bead": OPTIMIZE,
    "25 µm bead, 4 weeks": [*OPTIMIZE, *(f"--set={change}" for change in SMALL_BEAD)],
    "sphere": [*OPTIMIZE, "sphere.toml"],
    "tablet": [*OPTIMIZE, "tablet.toml"],
}
RATIOS = (
    ("built-in bead", "imports", "at most 2"),
    ("--help", "imports", "at most 0.33"),
    ("25 µm bead, 4 weeks", "built-in bead", "about 1"),
    ("tablet", "sphere", "at most 8"),
)


def run(command, folder):
    """Seconds on the clock, seconds of processor time, and peak megabytes."""
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as printed:
        process = subprocess.Popen(command, cwd=folder, stdout=printed, stderr=printed)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            printed.seek(0)
            sys.exit(f"{' '.join(command)} failed:\n{printed.read()}")
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    repeats = parser.parse_args().repeats

    with tempfile.TemporaryDirectory() as folder:
        for name, shape in SHAPES.items():
            Path(folder, f"{name}.toml").write_text(PAPER + shape)
        rounds = [{n: run(c, folder) for n, c in COMMANDS.items()} for _ in range(1 + repeats)]

    clock, processor, memory = (
        {name: statistics.median(runs[name][column] for runs in rounds[1:]) for name in COMMANDS}
        for column in range(3)
    )
    print(f"{'':36}{'clock':>9}{'processor':>11}{'memory':>10}")
    for name in COMMANDS:
        print(f"{name:36}{clock[name]:7.2f} s{processor[name]:9.2f} s{memory[name]:7.0f} MB")
    print()
    for top, bottom, aim in RATIOS:
        ratios = f"{clock[top] / clock[bottom]:9.2f}{processor[top] / processor[bottom]:11.2f}"
        print(f"{f'{top} / {bottom}':36}{ratios}   aim: {aim}")


if __name__ == "__main__":
    main()
