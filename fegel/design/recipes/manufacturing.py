"""What the errors of the bench do to a recipe."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from fegel.arrays import Floats
from fegel.design.goal import MOST_LAYERS, ManufacturingError

_THINNEST = 1e-3  # of the thickness intended: a layer cannot be thinner than nothing


class Devices:
    """What the bench makes of a recipe. By itself: one device, made without error."""

    def made(self, edges: Floats, concentrations: Floats) -> tuple[Floats, Floats]:
        """Each device's edges and concentrations."""
        return edges[None], concentrations[None]

    def pulled_back(
        self, edges: Floats, by_edge: Floats, by_concentration: Floats
    ) -> tuple[Floats, Floats]:
        """Gradients for the devices as made, summed into gradients for their recipe.

        Those by edge leave out the two ends, which do not move.
        """
        return by_edge[0], by_concentration[0]


@dataclass(frozen=True, eq=False)
class SampledDevices(Devices):
    """A sample of devices: (devices, layers) factors by which each misses its recipe."""

    thickness: Floats
    concentration: Floats

    @classmethod
    def drawn(cls, error: ManufacturingError, devices: int, seed: int) -> Self:
        """Normal errors from scrambled Sobol points, which need far fewer than random ones."""
        from scipy.stats import qmc

        normal = ndtri(qmc.Sobol(2 * MOST_LAYERS, rng=seed).random(devices).clip(1e-12))
        return cls(
            np.maximum(1 + error.thickness * normal[:, 0::2], _THINNEST),
            np.maximum(1 + error.concentration * normal[:, 1::2], 0.0),
        )

    def made(self, edges: Floats, concentrations: Floats) -> tuple[Floats, Floats]:
        """A device's layers are rescaled to the outer size."""
        reach = self._reach(edges)
        made_edges = np.column_stack([np.zeros(len(reach)), reach / reach[:, -1:]])
        return made_edges, concentrations * self.concentration[:, : concentrations.size]

    def pulled_back(
        self, edges: Floats, by_edge: Floats, by_concentration: Floats
    ) -> tuple[Floats, Floats]:
        reach, layers = self._reach(edges), edges.size - 1
        size = reach[:, -1:]
        by_size = -np.sum(by_edge * reach[:, :-1] / size, axis=1)
        by_reach = np.column_stack([by_edge, by_size]) / size
        by_thickness = np.cumsum(by_reach[:, ::-1], axis=1)[:, ::-1] * self.thickness[:, :layers]
        return (
            -np.diff(by_thickness.sum(axis=0)),
            np.sum(by_concentration * self.concentration[:, :layers], axis=0),
        )

    def _reach(self, edges: Floats) -> Floats:
        return np.cumsum(np.diff(edges) * self.thickness[:, : edges.size - 1], axis=1)
