"""Coefficients are columns, (N, columns): pass the transpose of a C array, and nothing is copied.

`euler` and `offset` are (3,) for one pose and (poses, 3) for many.
"""

from collections.abc import Sequence
from typing import TypeAlias

from meap._base.checks import Complexes, Reals

_Triple: TypeAlias = Reals | Sequence[float]

def rotate(coefficients: Complexes, euler: _Triple, threads: int) -> Complexes: ...
def translate(
    coefficients: Complexes, k_offset: _Triple, degree: int, threads: int
) -> Complexes: ...
def translated_degree(degree: int, k_distance: float) -> int: ...
def apply_poses(
    antenna: Complexes, euler: Reals, offset: Reals, wavenumber: float, degree: int, threads: int
) -> Complexes: ...
def posed_degree(
    antenna: Complexes, euler: Reals, offset: Reals, wavenumber: float, share: float, threads: int
) -> int: ...
def dipole(kl: float, theta: float, phi: float, degree: int) -> Complexes: ...
def dipole_field(
    kl: float, axis_theta: float, axis_phi: float, theta: Reals, phi: Reals
) -> Complexes: ...
def radiated_power(coefficients: Complexes, wavenumbers: Reals) -> Reals: ...
