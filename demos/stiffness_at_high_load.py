"""Figure 8: the best release of three gels that are one tenth drug."""

import paper

import fegel


def draw(bead):
    figure, (released,) = paper.panels(("time", "share released"))
    for stiffness in paper.STIFFNESSES:
        case = bead.replace({"gel.shear_modulus": stiffness, "drug.volume_fraction": 0.1})
        release = fegel.optimize(case).release
        released.plot(release.time, release.released, label=paper.stiffness_label(stiffness))
    paper.plot_target(12, released=released)
    released.set(xlim=(0, 30))
    released.legend()
    return figure


if __name__ == "__main__":
    paper.main(draw)
