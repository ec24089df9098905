"""Polarisation bases, for the time factor e^(+jωt). Every argument broadcasts."""

import numpy as np

from meap._base.checks import Complexes, Reals

Pair = tuple[Complexes, Complexes]

_ROOT_HALF = 0.5**0.5


def to_ludwig3(e_theta: Complexes, e_phi: Complexes, phi: Reals | float) -> Pair:
    """Co- and cross-polar components: along x and y at the north pole."""
    cos, sin = np.cos(phi), np.sin(phi)
    return e_theta * cos - e_phi * sin, e_theta * sin + e_phi * cos


def from_ludwig3(co: Complexes, cross: Complexes, phi: Reals | float) -> Pair:
    """The θ̂ and φ̂ components."""
    return to_ludwig3(co, cross, -phi)


def to_circular(first: Complexes, second: Complexes) -> Pair:
    """IEEE right- and left-hand components of a θφ or Ludwig 3 pair, in that pair's phase."""
    return (first + 1j * second) * _ROOT_HALF, (first - 1j * second) * _ROOT_HALF


def from_circular(right: Complexes, left: Complexes) -> Pair:
    """The linear pair that the circular components were built on."""
    return (right + left) * _ROOT_HALF, (left - right) * (1j * _ROOT_HALF)
