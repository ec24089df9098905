"""Whether the S11 of the antenna on the mount fits the reference that a campaign declares."""

from typing import NamedTuple

import numpy as np

from meap._base.checks import Complexes, Reals
from meap._base.frequencies import hertz, wavenumbers
from meap._campaign import Antenna
from meap._errors import InputError
from meap._model.pattern import Pattern
from meap.simulation._antennas import mutual_impedance
from meap.simulation._feed import PORT_IMPEDANCE

# A model's feed resistance may miss the measured one by this factor, as a thin wire's does.
_RESISTANCE = 1.5
# A 2:1 transformer changes the standing wave ratio by this factor at most.
_TRANSFORMER = 2.0
# A dipole's wire has a radius between these shares of its length.
_WIRE_RADII = (1e-4, 0.02)
_MOST_FREQUENCIES = 33


class Verdict(NamedTuple):
    summary: str
    problem: str | None = None


def judge_reference(antenna: Antenna, frequencies: Reals, s11: Complexes | None) -> Verdict:
    """Compare (probes, F) S11 with the antenna's model.

    An antenna fits if its resistance does, as when it is tuned at the connector. It fits too if its
    standing wave ratio does, which a line between connector and gap leaves as it is.
    """
    title = repr(antenna.name)
    if s11 is None:
        return Verdict(f"{title}, not checked without S11")
    rows = np.unique(np.linspace(0, len(frequencies) - 1, _MOST_FREQUENCIES).round().astype(int))
    reflection, axis = s11.mean(axis=0)[rows], frequencies[rows]
    try:
        pattern = antenna.load(axis)
    except InputError as error:
        return Verdict(f"{title}, not checked: {error}")
    if pattern.impedance is not None:
        expected = pattern.impedance.real
    elif pattern.per_ampere:
        expected = pattern.radiation_resistance() / antenna.efficiency
    else:
        return Verdict(f"{title}, not checked, as its pattern file gives no impedance")

    resistance = PORT_IMPEDANCE * (1 - np.abs(reflection) ** 2)
    resistance /= np.maximum(np.abs(1 - reflection) ** 2, 1e-12)
    tuned = (resistance <= _RESISTANCE * expected) & (expected <= _RESISTANCE * resistance)
    ratio, (least, most) = _standing(np.abs(reflection)), _ratios(antenna, pattern, expected)
    bare = (least <= _TRANSFORMER * ratio) & (ratio <= _TRANSFORMER * most)
    # A line can turn any impedance through the right resistance, but only over part of a band.
    fits = max(tuned.mean(), bare.mean()) >= 0.5
    wrong = np.flatnonzero(~(tuned | bare))
    row = len(axis) // 2 if fits or not len(wrong) else wrong[len(wrong) // 2]
    figures = (
        f"at {hertz(axis[row])}, {resistance[row]:.3g} Ω and a VSWR of {ratio[row]:.2g} are "
        f"measured, where its model has {expected[row]:.3g} Ω and at least {least[row]:.3g}"
    )
    if fits:
        return Verdict(f"{title} fits its S11: {resistance[row]:.3g} Ω, VSWR {ratio[row]:.2g}")
    return Verdict(
        f"{title} does not fit its S11",
        f"the antenna on the mount is not the reference {title} that the campaign declares: "
        f"{figures}. Check which antenna it is, its size in the campaign (a dipole's length_m is "
        "from tip to tip), and that the analyser is calibrated at its connector",
    )


def _ratios(antenna: Antenna, pattern: Pattern, resistance: Reals) -> tuple[Reals, Reals]:
    """The least and the greatest standing wave ratio of the antenna with no matching network."""
    if pattern.impedance is not None:
        reactances = np.array([pattern.impedance.imag])
    elif antenna.type == "dipole" and (length := antenna.length_m):
        k, radii = wavenumbers(pattern.frequencies), length * np.geomspace(*_WIRE_RADII, 8)
        reactances = np.array([mutual_impedance(k, length, length, a).imag for a in radii])
    else:
        reactances = np.outer([0, 1e6], resistance)
    impedances = resistance + 1j * reactances
    reflected = np.abs((impedances - PORT_IMPEDANCE) / (impedances + PORT_IMPEDANCE))
    # Loss in a line weakens the reflection by the efficiency.
    return _standing(antenna.efficiency * reflected.min(axis=0)), _standing(reflected.max(axis=0))


def _standing(reflected: Reals) -> Reals:
    ratio: Reals = (1 + reflected) / np.maximum(1 - reflected, 1e-9)
    return ratio
