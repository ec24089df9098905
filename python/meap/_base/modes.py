"""The order of the coefficients, sets of modes, and the degree that an antenna needs."""

import math
from collections.abc import Iterable
from typing import Literal, Self

import numpy as np

from meap._base.checks import Complexes, Integers, Reals, check_size, integer, real
from meap._base.frequencies import frequency_axis, wavenumbers
from meap._base.limits import MAX_DEGREE, mode_count
from meap._base.pickles import public
from meap._errors import InputError, warn

_KINDS = ("electric", "magnetic")


def degree_of(count: int) -> int:
    """The degree of a vector of `count` coefficients."""
    degree = math.isqrt(count // 2 + 1) - 1
    if degree < 1 or mode_count(degree) != count:
        raise InputError(
            f"no degree has {count} coefficients: degree L has 2L(L+2), which is 6, 16, 30, 48 "
            "and so on"
        )
    return integer(degree, "degree", 1, MAX_DEGREE)


def with_degree(coefficients: Complexes, degree: int) -> Complexes:
    """(..., N) coefficients cut to a degree, or padded to it with zeros."""
    *batch, count = coefficients.shape
    size = mode_count(degree) // 2
    check_size((*batch, 2, size), f"coefficients of degree {degree}")
    kept = min(size, count // 2)
    blocks = np.zeros((*batch, 2, size), complex)
    blocks[..., :kept] = coefficients.reshape(*batch, 2, count // 2)[..., :kept]
    return blocks.reshape(*batch, 2 * size)


def spectrum(coefficients: Complexes) -> Reals:
    """(..., 2, degree) sums of |a|² over each kind and degree."""
    *batch, count = coefficients.shape
    starts = np.arange(1, degree_of(count) + 1) ** 2 - 1
    squares = coefficients.real**2 + coefficients.imag**2
    sums: Reals = np.add.reduceat(squares.reshape(*batch, 2, count // 2), starts, axis=-1)
    return sums


def squared_momentum(coefficients: Complexes) -> Reals:
    """(...) Σ l(l + 1)|a|²: the squared change for each radian of turn, summed over three axes."""
    power = spectrum(coefficients).sum(axis=-2)
    degrees = np.arange(1, power.shape[-1] + 1)
    sums: Reals = power @ (degrees * (degrees + 1))
    return sums


def degree_for_size(radius: float, frequency: float, truncation_db: float | None = None) -> int:
    """The degree for an antenna that fits within `radius` metres of the origin.

    Without `truncation_db` this is ⌈kR⌉, which can leave out as much as −15 dB of the power. With
    it, Jensen and Frandsen's rule ⌈kR − 0.045·∛(kR)·truncation_db⌉ leaves out no more than that
    share. They give it for kR ≫ 1 and −40 dB or less; for a smaller antenna it is only a guide.

    Args:
        radius: In metres.
        frequency: The highest one, in hertz.
        truncation_db: The share of the power that may be left out, such as −40.

    Returns:
        The highest harmonic degree that is needed.
    """
    size = float(wavenumbers(frequency_axis(frequency)).max()) * real(radius, "radius")
    if size <= 0:
        raise InputError(f"radius must be above 0 m, not {radius}")
    if truncation_db is not None:
        if real(truncation_db, "truncation_db") >= 0:
            raise InputError(f"truncation_db must be negative, such as -40, not {truncation_db}")
        if truncation_db > -40:
            warn(f"The Jensen–Frandsen rule holds for −40 dB or less, not {truncation_db:g} dB.")
        size -= 0.045 * math.cbrt(size) * truncation_db
    if size > MAX_DEGREE:
        raise InputError(
            f"this size needs degree {size:.4g}, and the limit is {MAX_DEGREE}; check that the "
            "radius is in metres and the frequency in hertz"
        )
    return max(1, math.ceil(size - 1e-9))


@public
class Modes:
    """A set of modes: all up to a degree, of one kind or both, and of odd degree only if asked.

    Args:
        degree: The highest harmonic degree.
        kind: "electric", "magnetic" or, by default, both.
        odd: Whether to keep only odd degrees, as a centred dipole has.
    """

    def __init__(
        self,
        degree: int,
        kind: Literal["both", "electric", "magnetic"] = "both",
        odd: bool = False,
    ) -> None:
        degree = integer(degree, "degree", 1, MAX_DEGREE)
        if kind not in ("both", *_KINDS):
            raise InputError(f"kind must be 'both', 'electric' or 'magnetic', not {kind!r}")
        degrees = np.arange(1, degree + 1)
        block = np.repeat((degrees % 2 == 1) | (not odd), 2 * degrees + 1)
        self._chosen = np.array([block & (kind in ("both", name)) for name in _KINDS])

    @classmethod
    def of(cls, modes: Iterable[tuple[str, int, int]]) -> Self:
        """The modes listed as ("electric" or "magnetic", l, m).

        Args:
            modes: Each mode's kind, harmonic degree l and azimuthal order m.

        Returns:
            The set of just those modes.
        """
        places = [_place(mode) for mode in modes]
        if not places:
            raise InputError("the list of modes is empty")
        result = cls(math.isqrt(max(index for _, index in places) + 1))
        result._chosen[:] = False
        result._chosen[tuple(np.transpose(places))] = True
        return result

    @property
    def degree(self) -> int:
        """The highest degree in the set."""
        return math.isqrt(int(np.flatnonzero(self._chosen.any(axis=0))[-1]) + 1)

    def indices(self, degree: int | None = None) -> Integers:
        """The places of these modes in a coefficient vector of `degree`, by default their own."""
        degree = integer(
            self.degree if degree is None else degree, "degree", self.degree, MAX_DEGREE
        )
        kinds, places = np.nonzero(self._chosen)
        return (kinds * mode_count(degree) // 2 + places).astype(np.int64)

    def __len__(self) -> int:
        return int(self._chosen.sum())

    def __repr__(self) -> str:
        return f"<Modes: {len(self)} up to degree {self.degree}>"


def _place(mode: tuple[str, int, int]) -> tuple[int, int]:
    if not isinstance(mode, tuple | list) or len(mode) != 3 or mode[0] not in _KINDS:
        raise InputError(f"a mode is ('electric' or 'magnetic', l, m), not {mode!r}")
    l = integer(mode[1], "a mode's degree l", 1, MAX_DEGREE)
    return _KINDS.index(mode[0]), l * (l + 1) + integer(mode[2], "a mode's order m", -l, l) - 1
