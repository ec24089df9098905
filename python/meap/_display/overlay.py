"""A second pattern, such as a simulation or an earlier measurement, to lay over a result."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from meap import figures
from meap._base.checks import Integers, Reals
from meap._base.frequencies import describe_band, locate
from meap._errors import InputError, StrPath
from meap._io.digest import Stamp
from meap._model.pattern import Pattern
from meap._model.pose import Pose
from meap._model.results import PatternLike
from meap._pattern_files import read_pattern
from meap.figures._checks import SAME_FREQUENCY, checked_pattern

OverlaySource = PatternLike | StrPath


@dataclass(frozen=True, eq=False)
class Overlay:
    pattern: Pattern
    """At the frequencies of `rows`, posed, and with its common phase fitted."""
    rows: Integers
    """The frequencies of the pattern below that lie within this one's band."""
    count: int
    """All the frequencies of the pattern below."""
    difference_db: Reals
    """The complex error between the two shapes, at `rows`."""
    pose: Pose | None
    """What aligned it, if that was asked for."""
    source: str
    sha256: str | None

    def spread(self, values: Reals) -> Reals:
        """(F,) from values at `rows`, with NaN at the other frequencies."""
        full = np.full(self.count, np.nan)
        full[self.rows] = values
        return full


def lay_over(below: Pattern, given: OverlaySource, align: bool) -> Overlay:
    """The overlay is interpolated between its frequencies, and never extrapolated."""
    source, digest = "a pattern in memory", None
    if isinstance(given, str | os.PathLike):
        source, digest, given = str(given), Stamp(Path(given)).sha256, read_pattern(given)
    other, wanted = checked_pattern(given, "overlay"), below.frequencies
    nearest = np.clip(wanted, other.frequencies.min(), other.frequencies.max())
    rows = np.flatnonzero(np.abs(nearest - wanted) <= SAME_FREQUENCY * wanted)
    if not len(rows):
        raise InputError(
            f"the overlay has {describe_band(other.frequencies)}, which covers no frequency of "
            f"the result ({describe_band(wanted)}); a pattern is never extrapolated"
        )
    other, target = other.at(wanted[rows]), below.at(wanted[rows])
    pose = figures.align(other, target) if align else None
    other = other if pose is None else other.posed(pose)
    fit = figures.compare(other, target, fit="scale")
    # Frequencies that are listed twice are compared once.
    at = locate(other.frequencies, fit.frequencies, SAME_FREQUENCY)
    turned = other.scaled(np.exp(1j * np.angle(fit.factor[at])))
    return Overlay(turned, rows, len(wanted), fit.error_db[at], pose, source, digest)


def alignment_in_words(pose: Pose) -> str:
    turn, move = (
        ", ".join(f"{value:z.1f}" for value in values)
        for values in (pose.euler_deg, 1000 * np.array(pose.offset))
    )
    return f"turned by the Euler angles ({turn})°, then moved by ({move}) mm"
