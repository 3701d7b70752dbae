"""Four shapes with the bead's volume: how they swell, and how close each comes to its target."""

import numpy as np
from paper import main, panels, plot_target

import fegel

VOLUME = 4 * np.pi / 3
TABLET = (2 * VOLUME / np.pi) ** (1 / 3)
CAPSULE = (1 / 3) ** (1 / 3)
TUBE = (VOLUME / (8 * np.pi**2)) ** (1 / 3)
SHAPES = {
    "sphere": {"kind": "sphere", "radius": 1},
    "spheroid, 3 : 1": {"kind": "spheroid", "radius": CAPSULE, "height": 6 * CAPSULE},
    "tablet, 4 : 1": {"kind": "tablet", "radius": TABLET, "height": TABLET / 2},
    "ring, 4 : 1": {"kind": "ring", "radius": 4 * TUBE, "tube_radius": TUBE},
}


def draw(bead):
    figure, (swelling, uniform, optimal) = panels(
        ("time", "volume / dry volume"),
        ("time", "released, uniform loading"),
        ("time", "released, optimal loading"),
    )
    for name, shape in SHAPES.items():
        result = fegel.optimize(bead.replace({"shape": shape}))
        time = result.release.time
        swelling.plot(time, result.release.swelling)
        uniform.plot(time, result.uniform.released)
        optimal.plot(time, result.release.released, label=f"{name}: mismatch {result.mismatch:.2f}")
    for axes in (uniform, optimal):
        plot_target(12, released=axes)
    for axes in figure.axes:
        axes.set_xlim(0, 24)
    optimal.legend(frameon=False, fontsize="small")
    return figure


if __name__ == "__main__":
    main(draw)
