"""A slow drug hardly notices the swelling: the gel might as well be swollen from the start."""

import numpy as np
import paper

import fegel

DIFFUSIVITIES = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5]
SLOW_TIMES = np.geomspace(1e-3, 4, 60)
"""Time times the drug's diffusivity, in which the limit is one curve."""


def release(bead, model, diffusivity):
    times = (SLOW_TIMES / diffusivity).tolist()
    changes = {"gel.model": model, "drug.diffusivity": diffusivity, "target": None}
    changes |= {"output.times": times, "output.horizon": times[-1]}
    return fegel.simulate(bead.replace(changes)).released


def draw(bead):
    figure, (released, gap) = paper.panels(
        ("time × D", "share released"), ("D", "largest gap from the limit")
    )
    limit = release(bead, "instant", 1)
    curves = np.array([release(bead, "coupled", diffusivity) for diffusivity in DIFFUSIVITIES])
    released.semilogx(SLOW_TIMES, curves.T, label=[f"D = {value:g}" for value in DIFFUSIVITIES])
    released.plot(SLOW_TIMES, limit, "k--", linewidth=1, label="instant")
    released.legend()
    gap.loglog(DIFFUSIVITIES, np.abs(curves - limit).max(axis=1), "ko-")
    gap.set(ylim=(1e-3, 1e-1))
    return figure


if __name__ == "__main__":
    paper.main(draw)
