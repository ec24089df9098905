"""How far one pattern is from another."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from meap import vsh
from meap._base.checks import Complexes, Integers, Reals, decibels
from meap._base.frequencies import describe_band, locate, wavenumbers
from meap._base.modes import with_degree
from meap._errors import InputError, warn
from meap._model.pattern import Pattern
from meap._model.results import PatternLike
from meap.figures._checks import SAME_FREQUENCY, check_choice, checked_pattern

_BATCH = 2**20


@dataclass(frozen=True, eq=False)
class Comparison:
    """How far a pattern is from the truth. Each array is (F,).

    Attributes:
        frequencies: In hertz: those that both patterns have.
        error_db: 10·log10(∮|E − E_true|² / ∮|E_true|²) of the complex vector field.
        rms_magnitude_error: The RMS of |E| − |E_true| over the sphere, over the peak of |E_true|.
        directivity_difference_db: The pattern's peak directivity over the truth's.
        factor: What the pattern was multiplied by before both errors were taken: 1 without a fit.
    """

    frequencies: Reals
    error_db: Reals
    rms_magnitude_error: Reals
    directivity_difference_db: Reals
    factor: Complexes


def compare(
    pattern: PatternLike, truth: PatternLike, *, fit: Literal["phase", "scale"] | None = None
) -> Comparison:
    """Compare two patterns at the frequencies that they share. Nothing is interpolated.

    Args:
        pattern: The pattern or result to judge.
        truth: What it should be, in the same axes. `align` finds how to turn it if they differ.
        fit: None compares the fields as they are. "phase" first turns the pattern's phase to fit
            the truth best, and "scale" fits its level and phase, at each frequency on its own.

    Returns:
        The errors at each shared frequency.
    """
    pattern, truth = checked_pattern(pattern), checked_pattern(truth, "truth")
    check_choice(fit, "fit", (None, "phase", "scale"))
    ours, theirs = shared_rows(pattern, truth)
    if pattern.per_ampere != truth.per_ampere and fit != "scale":
        warn(
            "Only one of these patterns is for 1 A at the feed, so their levels need not agree. "
            'Fit the scale to compare their shapes: fit="scale", or --fit scale.'
        )
    degree = max(pattern.degree, truth.degree)
    a, b = _in_volts(pattern, ours, degree), _in_volts(truth, theirs, degree)
    factor = np.ones(len(a), complex)
    if fit is not None:
        best = np.vecdot(a, b) / _power(a)
        factor = best if fit == "scale" else np.exp(1j * np.angle(best))
    a = a * factor[:, None]
    directivity = truth.directivity()[theirs]
    peak = np.sqrt(directivity * _power(b) / (4 * np.pi))
    return Comparison(
        frequencies=pattern.frequencies[ours],
        error_db=decibels(_power(a - b) / _power(b)),
        rms_magnitude_error=_rms_magnitude_difference(a, b, degree) / peak,
        directivity_difference_db=decibels(pattern.directivity()[ours] / directivity),
        factor=factor,
    )


def shared_rows(pattern: Pattern, truth: Pattern) -> tuple[Integers, Integers]:
    """The rows of each at the frequencies that both have."""
    found = locate(pattern.frequencies, truth.frequencies, SAME_FREQUENCY)
    # In a fine sweep, several frequencies are that close to one of the truth's: keep the nearest.
    back = locate(truth.frequencies, pattern.frequencies, SAME_FREQUENCY)
    ours = np.flatnonzero((found >= 0) & (back[found] == np.arange(len(found))))
    if not len(ours):
        raise InputError(
            f"the patterns share no frequency: one has {describe_band(pattern.frequencies)}, the "
            f"other {describe_band(truth.frequencies)}; Pattern.at interpolates within a band"
        )
    if len(ours) < min(len(pattern.frequencies), len(truth.frequencies)):
        warn(f"The patterns share only {describe_band(pattern.frequencies[ours])}.")
    return ours, found[ours]


def _in_volts(pattern: Pattern, rows: Integers, degree: int) -> Complexes:
    k = wavenumbers(pattern.frequencies[rows])
    return with_degree(pattern.coefficients[rows] / k[:, None], degree)


def _power(coefficients: Complexes) -> Reals:
    power: Reals = np.vecdot(coefficients, coefficients).real
    return power


def _rms_magnitude_difference(a: Complexes, b: Complexes, degree: int) -> Reals:
    # A magnitude has corners at the nulls, so it needs a finer grid than the field.
    rings = max(32, min(3 * degree, 1024), degree + 1)
    grid = vsh.Transform(degree, rings, 2 * rings)
    weights = np.polynomial.legendre.leggauss(rings)[1] / 2
    step, squares = max(1, _BATCH // (4 * rings**2)), []
    for start in range(0, len(a), step):
        ours, theirs = (
            np.linalg.norm(grid.synthesize(side[start : start + step]), axis=1) for side in (a, b)
        )
        squares.append(((ours - theirs) ** 2).mean(axis=-1) @ weights)
    rms: Reals = np.sqrt(np.concatenate(squares))
    return rms
