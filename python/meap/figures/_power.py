"""Where the power goes: efficiencies, the match, and what a transmitter would radiate."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from meap._base.checks import Reals, reals
from meap._errors import InputError
from meap._model.pattern import Pattern
from meap._model.results import PatternLike, accepted_share, vswr_of
from meap.figures._checks import checked_pattern


def efficiency(pattern: PatternLike) -> Reals:
    """The radiation efficiency: radiated over accepted power.

    Args:
        pattern: One that states its accepted power, as a measurement with S11 does.

    Returns:
        (F,) ratios. They are never clipped to 1, and are NaN where no power is accepted.
    """
    pattern = checked_pattern(pattern)
    if pattern.accepted_power is None:
        raise InputError(
            "gain and efficiency need the power that the antenna accepts, which this pattern "
            "does not state; measure S11, or use directivity"
        )
    return _radiated_share(pattern, pattern.accepted_power)


def total_efficiency(pattern: PatternLike, reference_impedance: float | None = None) -> Reals:
    """Radiated over incident power, which counts the mismatch. It is also the average gain.

    Args:
        pattern: One that states its feed impedance or its incident power.
        reference_impedance: That of the source, in ohms. By default the source is the pattern's
            own if it states an incident power, and has 50 Ω otherwise.

    Returns:
        (F,) ratios.
    """
    share = known_total_efficiency(checked_pattern(pattern), reference_impedance)
    if share is None:
        raise InputError(
            "realised gain and total efficiency need the pattern's feed impedance or incident "
            "power, and it has neither; measure S11, or use directivity"
        )
    return share


def vswr(pattern: PatternLike, reference_impedance: float | None = None) -> Reals:
    """The voltage standing-wave ratio at the feed.

    Args:
        pattern: One that states its feed impedance, or its accepted and incident power.
        reference_impedance: As for `total_efficiency`.

    Returns:
        (F,) from 1 up, and infinite where no power is accepted.
    """
    share = known_match(checked_pattern(pattern), reference_impedance)
    if share is None:
        raise InputError("VSWR needs the pattern's feed impedance, and it has none; measure S11")
    return vswr_of(share)


def total_radiated_power(pattern: PatternLike, conducted_power: ArrayLike) -> Reals:
    """The TRP that a transmitter would give with this antenna: its power times total efficiency.

    This is derived, not measured. meap needs a cable and phase, so it cannot measure a device's
    own transmitter, whose power may change with its load.

    Args:
        pattern: As for `total_efficiency`.
        conducted_power: In watts, into a matched load. One value, or (F,).

    Returns:
        (F,) in watts.
    """
    share, watts = total_efficiency(pattern), reals(conducted_power, "conducted_power")
    if watts.shape not in ((), (1,), share.shape):
        raise InputError(f"conducted_power must be one value or {len(share)}, not {watts.shape}")
    if (watts <= 0).any():
        raise InputError(f"conducted_power is in watts, and must be above 0, not {watts.min():g}")
    return watts * share


def peak_eirp(pattern: PatternLike, conducted_power: ArrayLike) -> Reals:
    """The peak EIRP that a transmitter would give: its power times the peak realised gain.

    Args:
        pattern: As for `total_efficiency`.
        conducted_power: As for `total_radiated_power`. This figure is derived in the same way.

    Returns:
        (F,) in watts.
    """
    return total_radiated_power(pattern, conducted_power) * checked_pattern(pattern).directivity()


def known_match(pattern: Pattern, reference_impedance: float | None = None) -> Reals | None:
    """(F,) accepted over incident power, or None where that is unknown."""
    if reference_impedance is None:
        return accepted_share(pattern)
    given = reals(reference_impedance, "reference_impedance")
    if given.ndim or given <= 0:
        raise InputError(f"reference_impedance must be one value above 0 Ω, not {given}")
    if pattern.impedance is None:
        raise InputError("reference_impedance needs a pattern that has a feed impedance")
    return accepted_share(pattern, float(given))


def known_total_efficiency(
    pattern: Pattern, reference_impedance: float | None = None
) -> Reals | None:
    """(F,) radiated over incident power, or None where that is unknown."""
    if reference_impedance is None and pattern.incident_power is not None:
        return _radiated_share(pattern, pattern.incident_power)
    match = known_match(pattern, reference_impedance)
    return None if match is None or pattern.accepted_power is None else efficiency(pattern) * match


def _radiated_share(pattern: Pattern, power: Reals) -> Reals:
    return pattern.radiated_power() / np.where(power > 0, power, np.nan)
