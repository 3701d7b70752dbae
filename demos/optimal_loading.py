"""Figure 4: the best loading for a constant release, a core and thin packets, and its efflux."""

import paper

import fegel


def draw(bead):
    figure, (loading, efflux) = paper.panels(("position", "concentration"), ("time", "efflux"))
    result = fegel.optimize(bead)
    paper.plot_loading(loading, result)
    paper.plot_efflux(efflux, result, "optimum")
    paper.plot_target(12, efflux)
    loading.set(yscale="log", ylim=(1e-2, None))
    efflux.set(xlim=(0, 30))
    efflux.legend()
    return figure


if __name__ == "__main__":
    paper.main(draw)
