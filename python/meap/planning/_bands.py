"""The frequencies that a plan is asked for: bands, single frequencies or a list."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from meap._base.checks import Reals, reals
from meap._base.frequencies import TOLERANCE, frequency_axis, hertz
from meap._errors import InputError

BandLike: TypeAlias = ArrayLike | Sequence[ArrayLike]

_LOWEST_FREQUENCY = 1e5
# A list is cut into bands where one frequency is this many times the one before.
_GAP = 1.1
# A band wider than this ratio is judged at both edges and its middle, and otherwise at its top.
_WIDE = 1.2
# The share of its middle frequency that a widened sweep spans. Over much more, antennas are
# mismatched and their patterns change, so that little is gained.
_WIDENED = 0.12


class Band(NamedTuple):
    """A range in hertz. Unless its frequencies are listed, the plan chooses their number."""

    low: float
    high: float
    listed: tuple[float, ...] = ()

    @property
    def span(self) -> float:
        """The width as a share of the middle frequency."""
        return 2 * (self.high - self.low) / (self.high + self.low)

    @property
    def judged(self) -> tuple[float, ...]:
        """The frequencies at which the error is predicted."""
        if self.high > _WIDE * self.low:
            return self.low, math.sqrt(self.low * self.high), self.high
        return (self.high,)

    def points(self, points: int) -> int:
        return len(self.listed) or points

    def frequencies(self, points: int) -> Reals:
        return np.array(self.listed) if self.listed else np.linspace(self.low, self.high, points)

    def widened(self) -> Self:
        """With round edges, or as it is if it is nearly that wide already."""
        if self.span > 0.75 * _WIDENED:
            return self
        edges = (self.low + self.high) / 2 * (1 + _WIDENED * np.array([-0.5, 0.5]))
        low, high = (float(f"{edge:.3g}") for edge in edges)
        return type(self)(low, high)

    def __str__(self) -> str:
        return " to ".join(map(hertz, sorted({self.low, self.high})))


def read_bands(given: BandLike) -> tuple[Band, ...]:
    """One frequency, two edges, a longer list, or a sequence of any of these, in rising order."""
    nested = isinstance(given, Sequence | np.ndarray) and _is_nested(given)
    parts: Any = given if nested else [given]
    return merged([_band(part) for part in parts])


def merged(bands: Sequence[Band]) -> tuple[Band, ...]:
    """Ranges that overlap become one. Listed frequencies inside a range are swept as well."""
    ranges: list[Band] = []
    for band in sorted(band for band in bands if not band.listed):
        if ranges and band.low <= ranges[-1].high * (1 + TOLERANCE):
            ranges[-1] = Band(ranges[-1].low, max(ranges[-1].high, band.high))
        else:
            ranges.append(band)
    listed = distinct(np.array([frequency for band in bands for frequency in band.listed]))
    runs = np.split(listed, 1 + np.flatnonzero(listed[1:] > _GAP * listed[:-1]))
    lists = [Band(run[0], run[-1], tuple(run)) for run in map(np.ndarray.tolist, runs) if run]
    return tuple(sorted(ranges + lists))


def sweep_frequencies(bands: Sequence[Band], points: int) -> Reals:
    """(F,) all that is swept, with so many points in each range."""
    return frequency_axis(distinct(np.concatenate([band.frequencies(points) for band in bands])))


def distinct(frequencies: Reals) -> Reals:
    """Rising, without those that a file could not tell from the one before."""
    rising = np.sort(frequencies)
    return rising[np.diff(rising, prepend=0) > TOLERANCE * rising]


def _is_nested(given: Any) -> bool:
    if isinstance(given, np.ndarray):
        return given.ndim > 1
    return any(isinstance(part, list | tuple | np.ndarray) for part in given)


def _band(given: ArrayLike) -> Band:
    values = reals(given, "band")
    if values.ndim > 1 or not values.size:
        raise InputError(
            "band must be one frequency, the lowest and the highest, a list of three or more, or "
            "a sequence of such bands"
        )
    low, high = float(values.min()), float(values.max())
    if low < _LOWEST_FREQUENCY:
        raise InputError(
            f"the band starts at {low:g} Hz, too low for any room; frequencies are in hertz, so "
            "2.45 GHz is 2.45e9"
        )
    if values.size == 2 and high > low * (1 + TOLERANCE):
        return Band(low, high)
    return Band(low, high, tuple(values.ravel().tolist()))
