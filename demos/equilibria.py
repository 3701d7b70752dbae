"""Figure 1: how far a gel swells, and how freely a drug then moves in it."""

import numpy as np
import paper

import fegel


def draw(bead):
    figure, (swelling, diffusivity, mobility) = paper.panels(
        ("χ", "swelling J"), ("χ", "drug diffusivity"), ("χ", "drug mobility")
    )
    chis = np.linspace(0, 3, 121)
    for stiffness in paper.STIFFNESSES:
        gels = [bead.replace({"gel.shear_modulus": stiffness, "gel.chi": chi}) for chi in chis]
        states = [fegel.equilibrium(gel) for gel in gels]
        label = paper.stiffness_label(stiffness)
        swelling.semilogy(chis, [state.swelling for state in states], label=label)
        diffusivity.plot(chis, [state.drug_diffusivity for state in states])
        mobility.plot(chis, [state.drug_mobility for state in states])
    swelling.legend()
    return figure


if __name__ == "__main__":
    paper.main(draw)
