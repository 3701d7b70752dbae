"""One table of all that users wait for, beside what is required of it. Use a quiet machine.

Commands are timed on the clock, in multiples of importing the libraries alone. They take turns,
and the median counts, less each one's first run, which compiles forms.
It exits 1 if a row falls short.
"""

import argparse
import json
import os
import statistics
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from startup import COMMANDS, FEGEL, run

SEARCH = (
    "drug.diffusivity=6e-10 m^2/s",
    "drug.gradient=actual",
    "design.layers=4",
    "design.free.gel.water_diffusivity=1e-12 m^2/s, 1e-9 m^2/s",
    "design.free.shape.radius=0.2 mm, 3 mm",
    "design.free.gel.chi=0.3, 1",
)
BEAD = [FEGEL, "optimize", "bead"]
IMPLANT = str(Path(__file__).resolve().parents[1] / "meshes/implant.toml")
TIMED = {
    "imports": COMMANDS["imports"],
    "report": [*BEAD, "-o", "report"],
    "plain": [*BEAD, "-o", "plain", "--no-report"],
    "search": [*BEAD, "-o", "search", "--no-report", *(f"--set={key}" for key in SEARCH)],
    "implant": [FEGEL, "optimize", IMPLANT, "-o", "implant", "--no-report"],
}
SHORT = ("imports", "report", "plain")
TURNS = (*SHORT * 2, "search", *SHORT * 2, "implant")
"""Short commands vary most, so they run more often."""


class Row(NamedTuple):
    name: str
    found: float
    required: float
    aim: float | None = None
    more_is_better: bool = False

    @property
    def is_met(self):
        return self.found >= self.required if self.more_is_better else self.found <= self.required

    def __str__(self):
        aim = "" if self.aim is None else f"{self.aim:g}"
        verdict = "" if self.is_met else "  falls short"
        return f"{self.name:58}{self.found:9.3g}{self.required:10g}{aim:>7}{verdict}"


def commands(repeats):
    with tempfile.TemporaryDirectory() as folder:
        runs = {name: [] for name in TIMED}
        for _ in range(1 + repeats):
            for name in TURNS:
                runs[name].append(run(TIMED[name], folder))
        search, implant = (
            json.loads(Path(folder, name, "summary.json").read_text())
            for name in ("search", "implant")
        )
    clock = {name: statistics.median(one[0] for one in runs[name][1:]) for name in TIMED}
    print(", ".join(f"{name} {seconds:.2f} s" for name, seconds in clock.items()), end="\n\n")
    ratio = {name: seconds / clock["imports"] for name, seconds in clock.items()}
    estimate = implant["error_estimate"]
    return [
        Row("fegel optimize bead, with its report", ratio["report"], 2.5, 1.8),
        Row("  with --no-report", ratio["plain"], 1.3, 1.1),
        Row("Three keys in design.free, with four layers", ratio["search"], 8, 4),
        Row("  its mismatch", search["mismatch"], 0.263),
        Row("meshes/implant.toml", ratio["implant"], 28, 12),
        Row("  its memory in MB", max(one[2] for one in runs["implant"][1:]), 900),
        Row("  its estimated error in release", estimate["released"], 0.0036),
        Row("  in the objective, in %", 100 * estimate["objective"], 0.21),
        Row("  and in swelling, in %", 100 * estimate["swelling"], 1.77),
    ]


def solvers():
    import against_baseline
    import solid

    sphere = solid.sphere_errors()
    return [
        Row(
            "The bead within 0.2 %: times as fast as the paper's scheme",
            against_baseline.speed_up(),
            30,
            50,
            True,
        ),
        Row("A sphere in 3D, softest gel: error in swelling, in %", 100 * sphere["swelling"], 3, 1),
        Row("  in release", sphere["released"], 0.007, 0.003),
        Row(
            "Ten times the implant's unknowns: times the time",
            solid.growth("implant")["tenfold"],
            20,
        ),
        Row("  and a cube's, with no layers of prisms", solid.growth("cube")["tenfold"], 20),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=2)
    rows = [*commands(parser.parse_args().repeats), *solvers()]
    print(f"{'':58}{'found':>9}{'required':>10}{'aim':>7}", *rows, sep="\n")
    sys.exit(not all(row.is_met for row in rows))


if __name__ == "__main__":
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed fegel has its bytecode too.
    main()
