"""What to expect of a test antenna when only its size is known."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from meap._base.checks import Reals

_RADII = 48


@lru_cache(64)
def degree_shares(size: float) -> Reals:
    """The share of the power in each degree from 1, for random currents in a ball of kR = `size`.

    Electric and magnetic currents count alike, so that a loop is as likely as a dipole.
    """
    degrees = np.arange(1, math.ceil(size + 6 * math.cbrt(size)) + 5)
    nodes, weights = special.roots_legendre(_RADII + len(degrees))
    radii = (nodes + 1) / 2
    bessel = special.spherical_jn(np.arange(len(degrees) + 2)[:, None], size * radii)
    power = bessel**2 @ (weights * radii**2)
    shares = (degrees + 1) * power[:-2] + (2 * degrees + 1) * power[1:-1] + degrees * power[2:]
    normalised: Reals = shares / shares.sum()
    return normalised


def degree_holding(shares: Reals, neglected: float) -> int:
    """The lowest degree that leaves out no more than this share of the power."""
    from_each_up = np.cumsum(shares[::-1])[::-1]
    return max(1, int(np.count_nonzero(from_each_up > neglected * shares.sum())))


def mode_shares(shares: Reals, degree: int) -> Reals:
    """(N,) each mode's share of the power."""
    counts = 2 * np.arange(1, degree + 1) + 1
    padded = np.pad(shares, (0, degree))[:degree]
    return np.tile(np.repeat(padded / (2 * counts), counts), 2)
