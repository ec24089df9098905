"""The figures that describe a pattern in one row for each frequency."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from meap._base.checks import Reals, decibels
from meap._model.pattern import Pattern
from meap._model.results import PatternLike, vswr_of
from meap.figures._beam import Beam
from meap.figures._checks import checked_pattern
from meap.figures._lobes import Lobes, find_lobes
from meap.figures._power import efficiency, known_match, known_total_efficiency

_POLARISATIONS = {0: "linear", 1: "right", -1: "left"}


@dataclass(frozen=True, eq=False)
class KeyFigures:
    """Each array is (F,). NaN marks a figure that does not exist, and None one that is unknown.

    Attributes:
        frequencies: In hertz.
        directivity_dbi: At the peak, as are both gains.
        gain_dbi: Directivity times efficiency.
        realised_gain_dbi: Gain less the mismatch.
        efficiency: Radiated over accepted power.
        peak_theta: In radians.
        peak_phi: In radians.
        e_plane_beamwidth: Between the half-power points, in radians. NaN if the power never falls
            so far.
        h_plane_beamwidth: The same in the H-plane.
        front_to_back_db: The peak over the opposite direction.
        side_lobe_level_db: The highest lobe but the main one in the two planes, over the peak.
        cross_polar_level_db: The highest cross-polar power within the two beamwidths, over the
            peak.
        axial_ratio_db: At the peak.
        polarisation: Whichever of "linear", "right" and "left" is nearest to that at the peak.
        total_efficiency: Radiated over incident power.
        vswr: At the feed.
    """

    frequencies: Reals
    directivity_dbi: Reals
    gain_dbi: Reals | None
    realised_gain_dbi: Reals | None
    efficiency: Reals | None
    peak_theta: Reals
    peak_phi: Reals
    e_plane_beamwidth: Reals
    h_plane_beamwidth: Reals
    front_to_back_db: Reals
    side_lobe_level_db: Reals
    cross_polar_level_db: Reals
    axial_ratio_db: Reals
    polarisation: tuple[str, ...]
    total_efficiency: Reals | None = None
    vswr: Reals | None = None


def key_figures(pattern: PatternLike, *, reference_impedance: float | None = None) -> KeyFigures:
    """The figures of a data sheet, at each frequency.

    Args:
        pattern: A pattern or a result.
        reference_impedance: As for `total_efficiency`.

    Returns:
        The figures, each with a value for every frequency.

    Example:
        >>> key = key_figures(Pattern.dipole([299_792_458], 0.5))
        >>> key.directivity_dbi.round(2), np.degrees(key.e_plane_beamwidth).round()
        (array([2.15]), array([78.]))
    """
    pattern = checked_pattern(pattern)
    beam = Beam.of(pattern)
    return collect_figures(pattern, beam, find_lobes(pattern, beam), reference_impedance)


def collect_figures(
    pattern: Pattern, beam: Beam, lobes: Lobes, reference_impedance: float | None = None
) -> KeyFigures:
    """The figures of a pattern whose beam and lobes are already found."""
    peak = pattern.directivity()
    radiated = None if pattern.accepted_power is None else efficiency(pattern)
    realised = known_total_efficiency(pattern, reference_impedance)
    match = known_match(pattern, reference_impedance)
    theta, phi = pattern.peak_direction()
    return KeyFigures(
        frequencies=pattern.frequencies,
        directivity_dbi=decibels(peak),
        gain_dbi=None if radiated is None else decibels(peak * radiated),
        realised_gain_dbi=None if realised is None else decibels(peak * realised),
        efficiency=radiated,
        peak_theta=theta,
        peak_phi=phi,
        e_plane_beamwidth=lobes.beamwidth[:, 0, 0],
        h_plane_beamwidth=lobes.beamwidth[:, 1, 0],
        front_to_back_db=-decibels(lobes.back),
        side_lobe_level_db=decibels(lobes.side_lobe),
        cross_polar_level_db=decibels(lobes.cross_polar),
        axial_ratio_db=-decibels(np.reciprocal(beam.axial_ratio) ** 2),
        polarisation=tuple(_POLARISATIONS[hand] for hand in beam.hand),
        total_efficiency=realised,
        vswr=None if match is None else vswr_of(match),
    )
