"""Crank's series for a uniformly loaded sphere that does not swell. `time` is D t / R²."""

import numpy as np
from scipy.optimize import brentq

_N = np.arange(1, 41)


def into_a_sink(time):
    time = np.asarray(time, dtype=float)
    late = 1 - 6 / np.pi**2 * np.exp(-np.multiply.outer(time, (_N * np.pi) ** 2)) @ _N**-2.0
    return np.where(time < 0.02, 6 * np.sqrt(time / np.pi) - 3 * time, late)


def into_a_bath(time, alpha, terms=150):
    """`alpha` is the bath's volume over the sphere's, over the partition coefficient."""

    def condition(q):
        return (3 + alpha * q**2) * np.sin(q) - 3 * q * np.cos(q)

    q = np.array([brentq(condition, n * np.pi - 1e-9, (n + 0.5) * np.pi) for n in range(1, terms)])
    weights = 6 * alpha * (alpha + 1) / (9 + 9 * alpha + (q * alpha) ** 2)
    return alpha / (1 + alpha) * (1 - np.exp(-np.multiply.outer(time, q**2)) @ weights)
