"""Figures for diversity and MIMO: how alike two ports are, and what each receives."""

from __future__ import annotations

import numpy as np

from meap import vsh
from meap._base.checks import Reals, bounded
from meap._base.frequencies import describe_band, locate
from meap._base.modes import with_degree
from meap._errors import InputError
from meap._model.results import PatternLike
from meap.figures._checks import SAME_FREQUENCY, checked_pattern
from meap.figures._power import total_efficiency


def envelope_correlation(a: PatternLike, b: PatternLike) -> Reals:
    """The envelope correlation coefficient (ECC) of two ports, for waves from all directions alike.

    It is |∮ E_a*·E_b dΩ|² / (∮|E_a|² dΩ ∮|E_b|² dΩ). The harmonics are orthonormal, so each
    integral is an inner product of coefficients, and no grid is needed.

    Args:
        a: One port's pattern, with the other ports terminated.
        b: Another's, with the device in the same place, and at the same frequencies. Levels,
            phases and harmonic degrees may differ.

    Returns:
        (F,) from 0 to 1, in the order of the frequencies of `a`.

    Example:
        >>> import meap
        >>> upright = meap.Pattern.dipole([2.45e9], 0.06)
        >>> beside = upright.posed(meap.Pose(offset=(0.03, 0, 0)))
        >>> envelope_correlation(upright, beside).round(2)
        array([0.33])
    """
    a, b = checked_pattern(a, "a"), checked_pattern(b, "b")
    rows = locate(a.frequencies, b.frequencies, SAME_FREQUENCY)
    if len(a.frequencies) != len(b.frequencies) or (rows < 0).any():
        raise InputError(
            f"the two patterns need the same frequencies, but one has "
            f"{describe_band(a.frequencies)} and the other {describe_band(b.frequencies)}; "
            "Pattern.at picks or interpolates frequencies"
        )
    first, second = (
        with_degree(side / np.linalg.norm(side, axis=1, keepdims=True), min(a.degree, b.degree))
        for side in (a.coefficients, b.coefficients[rows])
    )
    correlation: Reals = np.minimum(np.abs(np.vecdot(first, second)) ** 2, 1)
    return correlation


def mean_effective_gain(
    pattern: PatternLike,
    *,
    xpr_db: float = 0.0,
    elevation: float = 0.0,
    spread: float | None = None,
) -> Reals:
    """The mean effective gain (MEG): the share of the incident power that a port receives.

    It is ∮ (X·G_θ + G_φ)·P dΩ / (1 + X), for the realised gains G of the two polarisations, their
    power ratio X, and waves that arrive with the density P, which is even in azimuth and Gaussian
    in elevation (Taga's model). With the defaults it is half the total efficiency.

    Args:
        pattern: One that has a total efficiency, with its z axis upwards.
        xpr_db: The power in the θ polarisation of the waves over that in φ.
        elevation: Their mean angle above the horizon, in radians.
        spread: Its standard deviation in radians. None is waves from all directions alike.

    Returns:
        (F,) ratios.
    """
    pattern = checked_pattern(pattern)
    share, ratio = total_efficiency(pattern), 10 ** (bounded(xpr_db, "xpr_db", -99, 99, "dB") / 10)
    elevation = bounded(elevation, "elevation", -np.pi / 2, np.pi / 2, "rad")
    if spread is None and elevation:
        raise InputError("waves from a mean elevation need a spread as well, in radians")
    if spread is None and ratio == 1:
        return share / 2
    width = np.inf if spread is None else bounded(spread, "spread", 0.01, np.pi, "rad")
    # Gauss's rule is exact for the power; the further rings resolve the Gaussian.
    grid = vsh.Transform(pattern.degree, pattern.degree + 32 + int(6 / width))
    weights = np.polynomial.legendre.leggauss(len(grid.theta))[1]
    weights *= np.exp(-0.5 * ((np.pi / 2 - grid.theta - elevation) / width) ** 2)
    received = [
        4 * np.pi * (np.abs(grid.synthesize(a / np.linalg.norm(a))) ** 2).mean(axis=-1) @ weights
        for a in pattern.coefficients
    ]
    gain: Reals = share * (np.array(received) @ [ratio, 1]) / ((1 + ratio) * weights.sum())
    return gain
