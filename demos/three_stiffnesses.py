"""Figure 5: the best that a soft, a middling and a stiff gel can do."""

import paper

import fegel


def draw(bead):
    figure, (efflux, released) = paper.panels(("time", "efflux"), ("time", "share released"))
    for stiffness in paper.STIFFNESSES:
        result = fegel.optimize(bead.replace({"gel.shear_modulus": stiffness}))
        label = paper.stiffness_label(stiffness)
        paper.plot_efflux(efflux, result, label)
        released.plot(result.release.time, result.release.released, label=label)
    paper.plot_target(12, efflux, released)
    efflux.set(xlim=(0, 30))
    released.set(xlim=(0, 30))
    released.legend()
    return figure


if __name__ == "__main__":
    paper.main(draw)
