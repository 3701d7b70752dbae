"""Figure 2: a uniform loading bursts, however stiff the gel."""

import paper

import fegel


def draw(bead):
    figure, (efflux, released) = paper.panels(("time", "efflux"), ("time", "share released"))
    for stiffness in paper.STIFFNESSES:
        result = fegel.simulate(bead.replace({"gel.shear_modulus": stiffness, "target": None}))
        label = paper.stiffness_label(stiffness)
        paper.plot_efflux(efflux, result, label)
        released.plot(result.release.time, result.release.released, label=label)
    paper.plot_target(24, efflux, released)
    efflux.set(xlim=(0, 30), ylim=(0, 2))
    released.set(xlim=(0, 30))
    released.legend()
    return figure


if __name__ == "__main__":
    paper.main(draw)
