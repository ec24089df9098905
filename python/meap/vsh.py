"""Vector spherical harmonics: from coefficients to the far field, and back.

Coefficients have shape (..., N), with N = 2·degree·(degree + 2): the electric block, then the
magnetic block. Fields are k·r·e^(jkr)·E along θ̂ and φ̂. Angles are radians.
"""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from meap import _core
from meap._base import limits
from meap._base.checks import (
    Complexes,
    Reals,
    check_shape,
    check_size,
    complexes,
    integer,
    real,
    reals,
    thread_count,
)
from meap._base.limits import MAX_DEGREE
from meap._base.modes import degree_of
from meap._errors import InputError

__all__ = [
    "Transform",
    "dipole",
    "dipole_field",
    "evaluate",
    "mode_count",
    "mode_index",
    "peak",
    "rotate",
    "translate",
]


def mode_count(degree: int) -> int:
    """N, the number of coefficients up to a harmonic degree.

    Args:
        degree: The highest harmonic degree, from 1.

    Returns:
        2·degree·(degree + 2), which counts the electric and the magnetic modes.

    Examples:
        >>> mode_count(3)
        30
    """
    return limits.mode_count(integer(degree, "degree", 1, MAX_DEGREE))


def mode_index(l: int, m: int) -> int:
    """The place of a mode among the coefficients. It is the same whatever the highest degree.

    Args:
        l: The mode's harmonic degree, from 1.
        m: Its azimuthal order, from -l to l.

    Returns:
        The index of the electric mode, from 0. The magnetic one is N/2 further on.

    Examples:
        >>> mode_index(1, -1), mode_index(2, 0)
        (0, 5)
    """
    l = integer(l, "l", 1, MAX_DEGREE)
    return l * (l + 1) + integer(m, "m", -l, l) - 1


class Transform:
    """A plan for transforms on one grid. It never changes, so threads may share it.

    Args:
        degree: The highest harmonic degree.
        n_theta: The number of rings. The default is the fewest that determine the field:
            degree + 1 on a Gauss grid, and degree + 2 on an equiangular one.
        n_phi: The points on each ring, not counting φ = 2π: at least 2·degree + 1, and by default
            one more.
        grid: "gauss", or "equiangular" for evenly spaced rings that include both poles.
        threads: The most to use; see `meap.set_threads` for the default.

    Examples:
        >>> transform = Transform(7)
        >>> a = dipole(np.pi, degree=7)
        >>> field = transform.synthesize(a)
        >>> field.shape
        (2, 8, 16)
        >>> np.allclose(transform.analyze(field), a)
        True
    """

    def __init__(
        self,
        degree: int,
        n_theta: int | None = None,
        n_phi: int | None = None,
        grid: Literal["gauss", "equiangular"] = "gauss",
        threads: int | None = None,
    ) -> None:
        self._degree = degree = integer(degree, "degree", 1, MAX_DEGREE)
        if not isinstance(grid, str) or grid not in ("gauss", "equiangular"):
            raise InputError(f"grid must be 'gauss' or 'equiangular', not {grid!r}")
        self._grid, self._threads, self._count = grid, threads, mode_count(degree)
        equiangular = grid == "equiangular"
        rings = _side(n_theta, "n_theta", degree + 1 + equiangular)
        points = _side(n_phi, "n_phi", 2 * degree + 2)
        check_size((2, rings, points), f"a field on a grid of {rings} by {points}")
        self._shape = (2, rings, points)
        self._plan = _core.sphere.Transform(
            degree, rings, points, equiangular, thread_count(threads)
        )

    @property
    def degree(self) -> int:
        """The highest harmonic degree."""
        return self._degree

    @property
    def theta(self) -> Reals:
        """(n_theta,) angles of the rings from the z axis, in radians, ascending."""
        return self._plan.theta

    @property
    def phi(self) -> Reals:
        """(n_phi,) azimuths in radians, evenly spaced from 0, without 2π."""
        return self._plan.phi

    def synthesize(self, a: ArrayLike) -> Complexes:
        """The far field on the grid.

        Args:
            a: (..., N) coefficients, of the plan's degree.

        Returns:
            (..., 2, n_theta, n_phi) complex k·r·e^(jkr)·E along θ̂, then along φ̂.
        """
        coefficients = _for_core(a, "the coefficients")
        if coefficients.shape[-1:] != (self._count,):
            raise InputError(
                f"the coefficients must have shape (..., {self._count}) for degree "
                f"{self._degree}, not {coefficients.shape}"
            )
        rows = coefficients.reshape(-1, self._count)
        check_size((len(rows), *self._shape), "these fields")
        return self._plan.synthesize(rows).reshape(coefficients.shape[:-1] + self._shape)

    def analyze(self, field: ArrayLike) -> Complexes:
        """The coefficients of a far field on the grid.

        Args:
            field: (..., 2, n_theta, n_phi) k·r·e^(jkr)·E along θ̂, then along φ̂. Each ring may end
                with one more value, at φ = 2π, which is averaged with the first.

        Returns:
            (..., N) coefficients. They are exact if the field holds no higher degree.
        """
        values = _for_core(field, "the field")
        _, rings, points = self._shape
        shape = values.shape[-3:]
        if shape not in (self._shape, (2, rings, points + 1)):
            raise InputError(
                f"the field must have shape (..., 2, {rings}, {points}), or {points + 1} columns "
                f"if the last is at φ = 2π, not {values.shape}"
            )
        coefficients = self._plan.analyze(values.reshape(-1, math.prod(shape)))
        return coefficients.reshape(*values.shape[:-3], self._count)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._degree, *self._shape[1:], self._grid, self._threads)

    def __repr__(self) -> str:
        _, rings, points = self._shape
        return f"<Transform: degree {self._degree}, {self._grid} grid of {rings} by {points}>"


def evaluate(
    a: ArrayLike, theta: ArrayLike, phi: ArrayLike, *, threads: int | None = None
) -> Complexes:
    """The far field in any directions. For a whole grid, `Transform` is much quicker.

    Args:
        a: (..., N) coefficients.
        theta: Angles from the z axis, in radians.
        phi: Azimuths from the x axis, in radians. They are broadcast with `theta`, and both are
            then flattened. At a pole, φ orients θ̂ and φ̂.
        threads: The most threads to use; see `meap.set_threads` for the default.

    Returns:
        (..., 2, directions) complex k·r·e^(jkr)·E along θ̂, then along φ̂.

    Examples:
        A half-wave dipole along z has a null on its axis, and 60 V across it for 1 A.

        >>> field = evaluate(dipole(np.pi), [0, np.pi / 2], 0)
        >>> abs(field[0]).round().tolist()
        [0.0, 60.0]
    """
    rows, batch = coefficient_rows(a)
    thetas, phis = flat_directions(theta, phi, len(rows))
    fields = _core.sphere.evaluate(rows, thetas, phis, thread_count(threads))
    return fields.T.reshape(*batch, 2, len(thetas))


def peak(a: ArrayLike, *, threads: int | None = None) -> tuple[Reals, Reals, Reals]:
    """The strongest direction of a pattern. Where directions share the peak, one is given.

    Args:
        a: (..., N) coefficients.
        threads: The most threads to use; see `meap.set_threads` for the default.

    Returns:
        The largest |field|² on the sphere, then its θ and its φ in radians: (...) each.
        Directivity is 4π times that power over Σ|a|².

    Examples:
        >>> a = dipole(np.pi)
        >>> power, theta, phi = peak(a)
        >>> round(float(4 * np.pi * power / np.sum(abs(a) ** 2)), 2)
        1.64
    """
    rows, batch = coefficient_rows(a)
    power, theta, phi = _core.sphere.find_peaks(rows, thread_count(threads)).T.reshape(3, *batch)
    return power, theta, phi


def _side(size: int | None, name: str, default: int) -> int:
    return default if size is None else integer(size, name, 1, _core.sphere.MAX_GRID_SIDE)


def _for_core(values: ArrayLike, name: str) -> Complexes:
    """Skips the search for NaN where it can: the core finds that at no cost."""
    if type(values) is np.ndarray and values.dtype == np.complex128:
        return values
    return complexes(values, name)


def rotate(a: ArrayLike, euler: ArrayLike, *, threads: int | None = None) -> Complexes:
    """The coefficients of an antenna after it is turned about the origin.

    Args:
        a: (..., N) coefficients.
        euler: (α, β, γ) in radians. The antenna is turned by Rz(α)·Ry(β)·Rz(γ).
        threads: The most threads to use; see `meap.set_threads` for the default.

    Returns:
        (..., N) coefficients of the same degree. Nothing is lost.

    Examples:
        >>> turned = rotate(dipole(np.pi), (0, np.pi / 2, 0))
        >>> np.allclose(turned, dipole(np.pi, theta=np.pi / 2))
        True
    """
    rows, batch = coefficient_rows(a)
    turned = _core.pose.rotate(rows.T, _triple(euler, "euler"), thread_count(threads))
    return turned.T.reshape(*batch, len(turned))


def translate(
    a: ArrayLike, k_offset: ArrayLike, degree: int | None = None, *, threads: int | None = None
) -> Complexes:
    """The coefficients of an antenna after it is moved by d.

    That multiplies the far field by e^(+jk r̂·d).

    Args:
        a: (..., N) coefficients.
        k_offset: (3,) k·d along x, y and z, in radians: the wavenumber times the move.
        degree: The result's highest degree, by default high enough to lose nothing. A lower one
            gives the same values for the modes that it keeps.
        threads: The most threads to use; see `meap.set_threads` for the default.

    Returns:
        (..., mode_count(degree)) coefficients.

    Examples:
        A quarter of a wavelength along x advances the phase in that direction by 90°.

        >>> a = dipole(np.pi)
        >>> moved = translate(a, (np.pi / 2, 0, 0))
        >>> np.allclose(evaluate(moved, np.pi / 2, 0), 1j * evaluate(a, np.pi / 2, 0))
        True
    """
    rows, batch = coefficient_rows(a)
    shift = _triple(k_offset, "k_offset")
    if degree is None:
        degree = _core.pose.translated_degree(degree_of(rows.shape[1]), math.hypot(*shift))
    degree = integer(degree, "degree", 1, MAX_DEGREE)
    check_size((len(rows), 2, degree, degree + 2), f"moving to degree {degree}")
    moved = _core.pose.translate(rows.T, shift, degree, thread_count(threads))
    return moved.T.reshape(*batch, len(moved))


def dipole(kl: float, theta: float = 0.0, phi: float = 0.0, degree: int | None = None) -> Complexes:
    """The coefficients of a thin centre-fed dipole at the origin, for 1 A at the feed.

    Args:
        kl: The wavenumber times the whole length, in radians: π for a half-wave dipole.
        theta: The angle of the dipole's axis from z, in radians.
        phi: The azimuth of that axis, in radians.
        degree: The highest degree, by default high enough to lose nothing.

    Returns:
        (N,) coefficients for k = 1 rad/m. For another wavenumber, multiply them by k.

    Examples:
        >>> dipole(np.pi, degree=3).shape
        (30,)
    """
    wanted = 0 if degree is None else integer(degree, "degree", 1, MAX_DEGREE)
    return _core.pose.dipole(real(kl, "kl"), real(theta, "theta"), real(phi, "phi"), wanted)


def dipole_field(
    kl: float, theta: ArrayLike, phi: ArrayLike, axis: tuple[float, float] = (0.0, 0.0)
) -> Complexes:
    """The far field of `dipole(kl, *axis)`, in closed form.

    Args:
        kl: The wavenumber times the whole length, in radians.
        theta: Angles from the z axis, in radians.
        phi: Azimuths, in radians. They are broadcast with `theta`, and both are then flattened.
        axis: The θ and φ of the dipole's axis, in radians.

    Returns:
        (2, directions) complex k·r·e^(jkr)·E along θ̂, then along φ̂, for k = 1 rad/m.
    """
    along = reals(axis, "axis")
    check_shape(along, "axis", 2)
    directions = flat_directions(theta, phi)
    return _core.pose.dipole_field(real(kl, "kl"), along[0], along[1], *directions).T


def _triple(values: ArrayLike, name: str) -> Reals:
    array = reals(values, name)
    check_shape(array, name, 3)
    return array


def coefficient_rows(a: ArrayLike) -> tuple[Complexes, tuple[int, ...]]:
    """(..., N) coefficients as (vectors, N), and the shape of their leading axes."""
    coefficients = np.atleast_1d(complexes(a, "the coefficients"))
    *batch, count = coefficients.shape
    degree_of(count)
    return coefficients.reshape(-1, count), tuple(batch)


def flat_directions(theta: ArrayLike, phi: ArrayLike, fields: int = 1) -> tuple[Reals, Reals]:
    """θ and φ broadcast together and flattened, if that many fields in them are within limits."""
    thetas, phis = reals(theta, "theta"), reals(phi, "phi")
    if thetas.shape != phis.shape:
        try:
            thetas, phis = np.broadcast_arrays(thetas, phis)
        except ValueError:
            raise InputError(
                f"theta has shape {thetas.shape}, which does not match phi's {phis.shape}"
            ) from None
    check_size((max(fields, 1), 2, thetas.size), f"the field in {thetas.size} directions")
    return thetas.flatten(), phis.flatten()
