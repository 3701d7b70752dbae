"""The colours that stand for drug, shared by the charts and the 3D pictures."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from fegel.records.run import Loading

_PALETTE = ("#e3f1fb", "#f7e3a1", "#ee9a3f", "#b8372f", "#4a1040")


def drug_colours(count: int) -> NDArray[np.uint8]:
    """RGBA from no drug to the most. They change fastest at first, where a swollen gel lies."""
    stops = np.array([list(bytes.fromhex(f"{colour[1:]}ff")) for colour in _PALETTE])
    where = np.sqrt(np.linspace(0, 1, count)) * (len(stops) - 1)
    channels = [np.interp(where, range(len(stops)), channel) for channel in stops.T]
    return np.stack(channels, axis=1).round().astype(np.uint8)


def top_of_scale(loading: "Loading") -> float:
    """The highest concentration worth a place on a scale.

    With no cap, much of the dose can lie in a speck at a million times the mean, beside which all
    the rest would look empty. So the richest hundredth of the device may run off the scale.
    """
    richest_first = np.argsort(-loading.concentration)
    ranked = loading.concentration[richest_first]
    bulk = ranked[np.searchsorted(np.cumsum(loading.volume_fraction[richest_first]), 0.01)]
    top = 3 * max(bulk, 1.0)
    return float(top if ranked[0] > 3 * top else max(ranked[0], 2.0))
