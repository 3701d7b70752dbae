"""Writes the tutorial's synthetic measurements: fegel's own model of a known bead, plus noise.

Usage: python docs/make_synthetic_data.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np

import fegel

HOURS = [0.1, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24]
TRUTH = {
    "drug.diffusivity": "8e-11 m^2/s",
    "gel.water_diffusivity": "6e-10 m^2/s",
    "gel.chi": 0.45,
}


def write(path: Path, heading: str, readings: np.ndarray) -> None:
    header = "Synthetic data: computed by fegel with added noise\nTime (h)," + heading
    table = np.column_stack([HOURS, readings])
    np.savetxt(path, table, fmt="%.4g", delimiter=",", header=header, comments="")


def main(folder: Path) -> None:
    settings = {"target": None, "numerics.resolution": 4, "output.times": [f"{t} h" for t in HOURS]}
    bead = fegel.simulate(fegel.Case.example("bead").replace(TRUTH | settings))
    random = np.random.default_rng(1)
    released = 100 * bead.released[:, None] + random.normal(0, 0.8, (len(HOURS), 3))
    volume = bead.swelling * random.normal(1, 0.01, len(HOURS))
    write(folder / "synthetic_release.csv", "Vessel 1 (%),Vessel 2 (%),Vessel 3 (%)", released)
    write(folder / "synthetic_swelling.csv", "V/V0", volume)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
