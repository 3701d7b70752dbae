"""Figure 3: the efflux from a unit of drug in the innermost, middle and outermost shell."""

import numpy as np
import paper

import fegel


def draw(bead):
    figure, (axes,) = paper.panels(("time", "partial efflux"))
    times = np.geomspace(1e-3, 30, 400)
    effluxes = fegel.release_basis(bead).rate_at(times)
    for shell in (1, 100, 199):
        axes.plot(times, effluxes[:, shell - 1], label=f"shell {shell}")
    axes.set(yscale="log", ylim=(1e-6, 10))
    axes.legend()
    return figure


if __name__ == "__main__":
    paper.main(draw)
