"""Figure 6: which stiffness suits which drug and which duration. The ranks share one sweep."""

import numpy as np
import paper

import fegel

DIFFUSIVITIES = [0.1, 0.01, 0.001]
DURATIONS = [6, 12, 18, 24]


def draw(bead):
    figure, row = paper.panels(*[("stiffness G", "least objective H*")] * 3)
    stiffnesses = np.geomspace(7e-5, 7e-3, 1 + round(16 * bead.numerics.resolution**2))
    table = fegel.sweep(
        bead,
        {
            "drug.diffusivity": DIFFUSIVITIES,
            "target.duration": DURATIONS,
            "gel.shear_modulus": stiffnesses.tolist(),
        },
    )
    if table.failed:
        raise fegel.SolverError(f"{table.failed} cases of the sweep failed.")
    objectives = table.objective.reshape(len(DIFFUSIVITIES), len(DURATIONS), -1)
    for axes, diffusivity, curves in zip(row, DIFFUSIVITIES, objectives, strict=True):
        axes.semilogx(stiffnesses, curves.T, ".-", label=[f"τ = {tau}" for tau in DURATIONS])
        axes.set(title=f"D = {diffusivity}", ylim=(0, None))
    figure.legend(handles=row[0].lines, loc="outside right center")
    return figure


if __name__ == "__main__":
    paper.main(draw)
