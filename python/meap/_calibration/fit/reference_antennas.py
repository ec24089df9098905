"""Each reference antenna's pattern for 1 A at its feed."""

from dataclasses import dataclass

import numpy as np

from meap._base.checks import Complexes, Reals
from meap._base.frequencies import hertz
from meap._calibration.messages import where
from meap._campaign import Antenna
from meap._core import antenna as core
from meap._errors import InputError
from meap._model.pattern import Pattern
from meap._model.results import Finding

# A model's feed resistance may miss the measured one by this factor, as a thin wire's does.
_TOLERATED = 1.5
# A model's feed is the connector if its impedance is the measured one to within this share, which
# keeps its level right to 0.1 dB and its phase to a degree or two.
_CONFIRMED = 0.025


@dataclass(frozen=True)
class Standard:
    coefficients: Complexes
    """(F, N)."""
    impedance: Complexes
    """(F,) measured, or else assumed."""
    shifts: Complexes
    """(F, poses) of the impedance from its mean, over the radiation resistance."""
    phase_known: bool
    findings: tuple[Finding, ...]
    notes: tuple[str, ...]


def standard(antenna: Antenna, frequencies: Reals, measured: Complexes, port: float) -> Standard:
    """`measured` is the (F, poses) feed impedance, NaN for a pose without S11."""
    pattern, name = antenna.load(frequencies), f"the reference antenna {antenna.name!r}"
    known = ~np.isnan(measured[0])
    notes = [f"Reference antenna {antenna.name!r}: {note}" for note in pattern.notes]
    findings = []
    if known.any():
        impedance = _free_impedance(frequencies, measured[:, known], port)
        if pattern.per_ampere:
            findings += _disagreements(name, pattern, antenna.efficiency, impedance, port)
        if not known.all():
            notes.append(
                f"S11 is missing from {(~known).sum()} measurements of {name}; the mean "
                "impedance of its other poses is assumed."
            )
    else:
        matched = np.full(len(frequencies), port, complex)
        impedance = matched if pattern.impedance is None else pattern.impedance
        assumed = (
            f"it is assumed to be matched to {port:g} Ω"
            if pattern.impedance is None
            else "the feed impedance in its pattern file is assumed"
        )
        findings.append(
            Finding(
                "missing_s11",
                f"S11 is missing from the measurements of {name}, so {assumed}. Shape and "
                "directivity do not depend on that, but every level, resistance and "
                "efficiency does.",
                "Record S11 with S21.",
            )
        )

    coefficients, resistance = pattern.coefficients, 2 * pattern.radiated_power()
    if not resistance.all():
        raise InputError(f"{name} radiates nothing at {hertz(frequencies[resistance == 0][0])}")
    confirmed = pattern.per_ampere and (not known.any() or _is_connector(pattern, impedance))
    efficiency = np.full(len(frequencies), antenna.efficiency)
    if pattern.per_ampere and pattern.impedance is not None:
        efficiency = np.minimum(efficiency, resistance / pattern.impedance.real)
    # A formula gives only a shape. A solver's level holds if its feed is the connector.
    trusted = confirmed and (not known.any() or (antenna.type is None and antenna.efficiency == 1))
    if not trusted:
        if (impedance.real <= 0).any():
            raise InputError(
                f"|S11| of {name} is 1 or more at {hertz(frequencies[impedance.real <= 0][0])}, so "
                "its level cannot be set; calibrate the analyser at the antenna's feed"
            )
        wanted = efficiency * impedance.real
        coefficients, resistance = coefficients * np.sqrt(wanted / resistance)[:, None], wanted
        notes.append(
            f"The level of {name} comes from the power that it accepts, with an efficiency of "
            f"{efficiency.mean():.0%}"
            + ("." if confirmed else ", and the phase is arbitrary at each frequency.")
        )
    shifts: Complexes = (measured - impedance[:, None]) / resistance[:, None]
    shifts[:, ~known] = 0
    return Standard(coefficients, impedance, shifts, confirmed, tuple(findings), tuple(notes))


def _free_impedance(frequencies: Reals, measured: Complexes, port: float) -> Complexes:
    """(F,) the antenna's own, from its (F, poses) impedance in the room."""
    each = _without_cable_phases(frequencies, (measured - port) / (measured + port))
    s11 = each.mean(axis=1)
    mean = port * (1 + s11) / (1 - s11)
    if (mean.real > 0).all():
        # Part of the room's echo is the same in every pose, and ripples over frequency as the
        # rest does.
        shifts = (port * (1 + each) / (1 - each) - mean[:, None]) / mean.real[:, None]
        order = np.argsort(frequencies)
        s11[order] = core.free_space_s11(frequencies[order], s11[order], shifts[order])
    impedance: Complexes = port * (1 + s11) / (1 - s11)
    return impedance


def _without_cable_phases(frequencies: Reals, s11: Complexes) -> Complexes:
    """(F, poses) turned to their mean. Taken for ripple, a bent cable would hide the true curve."""
    ratio = frequencies / frequencies.mean()
    phases = np.angle((s11.mean(axis=1).conj() * ratio) @ s11)
    turned: Complexes = s11 * np.exp(-1j * np.outer(ratio, phases - phases.mean()))
    return turned


def _is_connector(pattern: Pattern, measured: Complexes) -> bool:
    """Whether the measured impedance is the one at the feed of a pattern that is for 1 A."""
    model = pattern.impedance
    if model is None:
        model = pattern.radiation_resistance() + 1j * measured.imag
    return bool(np.sqrt(np.mean(np.abs((measured - model) / model.real) ** 2)) < _CONFIRMED)


def _vswr(impedance: Complexes | Reals, port: float) -> Reals:
    reflection = np.minimum(np.abs((impedance - port) / (impedance + port)), 1 - 1e-9)
    ratio: Reals = (1 + reflection) / (1 - reflection)
    return ratio


def _disagreements(
    name: str, pattern: Pattern, efficiency: float, measured: Complexes, port: float
) -> list[Finding]:
    """What the measured feed impedance says against a pattern that is for 1 A."""
    stated, findings = pattern.impedance, []
    expected = pattern.radiation_resistance() / efficiency if stated is None else stated.real
    wrong = (measured.real > _TOLERATED * expected) | (expected > _TOLERATED * measured.real)
    # A line before the feed changes the resistance, but not the VSWR. That of a formula is known
    # only to be at least the resistance's, and a few times more off resonance.
    ratio = _vswr(measured, port) / _vswr(expected if stated is None else stated, port)
    wrong &= (ratio < 1 / _TOLERATED) | (ratio.min() > _TOLERATED * (3 if stated is None else 1))
    if wrong.any():
        row = wrong.argmax()
        findings.append(
            Finding(
                "reference_mismatch",
                f"The feed resistance of {name} disagrees with its model "
                f"{where(pattern.frequencies, wrong)}: {measured.real[row]:.3g} Ω is measured "
                f"where {expected[row]:.3g} Ω is expected, and no length of line explains "
                "that. Either it is not the declared antenna, or a matching network may have "
                "losses that every gain would inherit.",
                "Check its pattern, or its efficiency and its length from tip to tip, and that the "
                "analyser is calibrated at its feed, behind any matching network.",
            )
        )
    if stated is not None and len(stated) > 1:
        direct, mirrored = (np.linalg.norm(measured - z) for z in (stated, stated.conj()))
        if direct > max(3 * mirrored, 0.15 * np.linalg.norm(stated)):
            findings.append(
                Finding(
                    "reference_mismatch",
                    f"The measured reactance of {name} has the opposite sign to its model's, as "
                    "if the data were complex conjugates. That would turn every pattern round.",
                    "Give the data for the time factor e^(+jωt), as analysers save them.",
                )
            )
    return findings
