"""Figure 7: the more drug a gel holds, the wider its saturated core, and the earlier its peak."""

import paper

import fegel


def draw(bead):
    figure, (loading, efflux) = paper.panels(("position", "concentration"), ("time", "efflux"))
    for fraction in (0, 0.01, 0.05, 0.1):
        result = fegel.optimize(bead.replace({"drug.volume_fraction": fraction}))
        paper.plot_loading(loading, result)
        paper.plot_efflux(efflux, result, f"ε = {fraction}")
    paper.plot_target(12, efflux)
    loading.set(yscale="log", ylim=(1e-2, 1e3))
    efflux.set(xlim=(0, 30))
    efflux.legend()
    return figure


if __name__ == "__main__":
    paper.main(draw)
