"""Orientations of reference dipoles that make their coefficients well conditioned."""

import numpy as np
from scipy import optimize, special

from meap._base.checks import Reals
from meap.simulation._random import directions

# The condition number has corners where singular values meet. Power means of this order round them.
_SHARPNESS = 300


def optimised_directions(
    degree_power: Reals, count: int, starts: int, rng: np.random.Generator
) -> Reals:
    """(count, 3) vectors along the axes, for a dipole with this power in each degree from 1.

    They are the best of several local minima of cond(A), where A holds the degrees with any power.
    """
    results = (
        optimize.minimize(_cost, directions(rng, count).ravel(), (degree_power,), jac=True)
        for _ in range(starts)
    )
    # Most starts reach one minimum, turned about. Rounding must not choose between them.
    best: Reals = min(results, key=lambda result: round(result.fun, 4)).x
    return best.reshape(count, 3)


def _cost(flat: Reals, degree_power: Reals) -> tuple[float, Reals]:
    """A smooth log cond(A)² and its gradient. By the addition theorem, AᴴA = Σ power·P_l(u·u′)."""
    vectors = flat.reshape(-1, 3)
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    axes = vectors / lengths
    cosines, series = axes @ axes.T, np.polynomial.Legendre([0, *degree_power])
    rank = int(np.sum(2 * np.flatnonzero(degree_power) + 3))
    values, eigenvectors = (part[..., -rank:] for part in np.linalg.eigh(series(cosines)))
    values = np.maximum(values, 1e-15 * values[-1])
    logs = _SHARPNESS * np.log(values)
    cost = (special.logsumexp(logs) + special.logsumexp(-logs)) / _SHARPNESS
    by_value = (special.softmax(logs) - special.softmax(-logs)) / values
    by_axis = 2 * ((eigenvectors * by_value) @ eigenvectors.T * series.deriv()(cosines)) @ axes
    across = by_axis - axes * np.sum(by_axis * axes, axis=1, keepdims=True)
    return float(cost), (across / lengths).ravel()
