"""What the demos of Penn and Hennessy's paper share: its bead, its axes, and a command line."""

import argparse
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from mpi4py import MPI

import fegel

DOSE = 4 * np.pi / 3
"""The paper's efflux is this times the share of the dose that leaves in unit time."""
STIFFNESSES = (7e-5, 7e-4, 7e-3)
BEAD = {
    "units": "dimensionless",
    "shape": {"kind": "sphere", "radius": 1},
    "gel": {"shear_modulus": 7e-4, "chi": 0.5},
    "drug": {"diffusivity": 0.1},
    "target": {"kind": "constant", "duration": 12},
    "output": {"horizon": 50},
}


def panels(*labels):
    """A figure with a row of axes, one for each (x label, y label)."""
    figure = Figure(figsize=(4.2 * len(labels), 3.2), layout="constrained")
    row = figure.subplots(1, len(labels), squeeze=False)[0]
    for axes, (x, y) in zip(row, labels, strict=True):
        axes.set(xlabel=x, ylabel=y)
        axes.tick_params(which="minor", labelleft=False)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, row


def stiffness_label(stiffness):
    return f"G = {stiffness:.0e}".replace("e-0", "e-")


def plot_efflux(axes, result, label):
    time, rate = result.release.time, result.release.rate
    axes.plot((time[1:] + time[:-1]) / 2, DOSE * rate[1:], label=label)


def plot_loading(axes, result, label=None):
    loading = result.loading
    axes.stairs(loading.concentration, [0, *loading.outer], label=label, linewidth=1.5)


def plot_target(duration, efflux=None, released=None):
    style = {"color": "black", "linestyle": "--", "linewidth": 1, "label": "target"}
    if efflux:
        efflux.plot([0, duration, duration, 50], [DOSE / duration] * 2 + [0] * 2, **style)
    if released:
        released.plot([0, duration, 50], [0, 1, 1], **style)


def main(draw):
    """Draw on every rank, since the solvers share their work, and save on the first."""
    script = Path(sys.argv[0])
    parser = argparse.ArgumentParser(description=draw.__globals__["__doc__"])
    parser.add_argument("-o", "--output", type=Path, default="results/paper", help="folder")
    parser.add_argument("--resolution", type=float, default=1, help="0.5 is quick, 2 is fine")
    options = parser.parse_args()
    try:
        bead = fegel.Case.from_dict({**BEAD, "numerics": {"resolution": options.resolution}})
        figure = draw(bead)
        if MPI.COMM_WORLD.rank == 0:
            options.output.mkdir(parents=True, exist_ok=True)
            figure.savefig(path := options.output / f"{script.stem}.png", dpi=110)
            print(path)
    except (fegel.FegelError, OSError) as error:
        sys.exit(f"{script.name}: {error}")
