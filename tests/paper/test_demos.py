"""Each demo, at a low resolution. `make test` runs these on one rank, and again on two."""

import runpy
import sys
from pathlib import Path

import pytest
from matplotlib.image import imread
from mpi4py import MPI

DEMOS = [
    path
    for path in sorted(Path(__file__).parents[2].glob("demos/*.py"))
    if "__main__" in path.read_text()
]


@pytest.mark.mpi
@pytest.mark.parametrize("demo", DEMOS, ids=lambda path: path.stem)
def test_it_draws_its_figure(demo, tmp_path, monkeypatch):
    folder = MPI.COMM_WORLD.bcast(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(demo), "--resolution", "0.5", "-o", str(folder)])
    runpy.run_path(str(demo), run_name="__main__")
    MPI.COMM_WORLD.barrier()

    red, _, blue = imread(folder / f"{demo.stem}.png").T[:3]
    assert (abs(red - blue) > 0.3).sum() > 200, "the axes hold no coloured curve"
