"""What calibration and reconstruction return. F counts frequencies."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from meap._base.checks import Complexes, Integers, Reals, decibels
from meap._base.frequencies import describe_band
from meap._base.pickles import public
from meap._core import FREE_SPACE_IMPEDANCE
from meap._errors import InputError
from meap._model import notebook
from meap._model.measurement import is_simulated
from meap._model.pattern import Pattern

# Among `inputs`: the role whose name ends so holds a hash, and the role of the simulation's mark.
HASH_SUFFIX = " SHA-256"
SIMULATED_ROLE = "Simulated"


@public
@dataclass(frozen=True)
class Finding:
    """A diagnosis: a stable `code` for scripts, and what happened and what to do in plain words.

    Attributes:
        code: Names the kind of diagnosis, and never changes.
        message: What happened.
        remedy: What to do about it. It may be empty.
    """

    code: str
    message: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.message} {self.remedy}".strip()


@public
@dataclass(frozen=True, eq=False)
class SelfCalibration:
    """What a campaign's measurements showed about the campaign itself.

    Attributes:
        turn_deg: (references,) the angle between each true pose and the declared one. A roll that
            changes nothing, such as a perfect dipole's about its own axis, is not seen.
        shift_m: (references,) the distance between them, in metres.
        cable_phase_deg: (references,) the cable's phase at the middle of the sweep.
        angle_spread_deg: The standard deviation of a pose about each axis.
        offset_spread_m: That along each axis, in metres.
        cable_spread_deg: That of the cable's phase.
        step_spread_deg: That of a turntable's angle; 0 without one.
        common_turn_deg: The standard deviation, about each axis, of a turn common to all the
            poses. No data reveal it, and every measured pattern is turned by it.
        declared_error_db: The error with which the campaign as declared predicts data that were
            left out of the fit.
        learned_error_db: The same with what was learned.
        antennas: For each reference antenna, its declared and its learned pattern, in its own
            frame, at up to five frequencies.
        leakage_db: (F,) the power that bypasses the antenna, relative to the references' mean.
            None if none was found.
    """

    turn_deg: Reals
    shift_m: Reals
    cable_phase_deg: Reals
    angle_spread_deg: float
    offset_spread_m: float
    cable_spread_deg: float
    step_spread_deg: float
    common_turn_deg: float
    declared_error_db: float
    learned_error_db: float
    antennas: tuple[tuple[Pattern, Pattern], ...]
    leakage_db: Reals | None

    def __repr__(self) -> str:
        return (
            f"<SelfCalibration: poses off by {self.angle_spread_deg:.1f}° and "
            f"{1e3 * self.offset_spread_m:.1f} mm, error {self.learned_error_db:.0f} dB against "
            f"{self.declared_error_db:.0f} dB as declared>"
        )


@public
@dataclass(frozen=True, eq=False, repr=False)
class CalibrationHealth:
    """How good a calibration is. Levels are in dB relative to the mean received power.

    Attributes:
        frequencies: (F,) in hertz.
        probes: The labels of the probes in use.
        references: The labels of the references in use.
        leave_one_out_db: (F,) the error with which each reference is predicted from the others.
        leave_one_out_by_reference_db: (F, references).
        leave_one_out_by_probe_db: (F, probes), each relative to that probe's own power.
        predicted_error_db: (F,) the pattern error to expect for an antenna like the references,
            measured over the whole sweep and in the campaign's `test_poses`, if it has any. The
            supported degree and radius are for such a measurement too.
        singular_values: (F, K) of the channel at one frequency, for antennas like the references,
            descending. The noise is at 1.
        degrees_of_freedom: (F,) the number of singular values above the noise.
        entropy_bits: (F,) the ε-entropy: the sum of their base-2 logarithms.
        supported_degree: (F,) the highest harmonic degree that the calibration resolves.
        supported_radius: (F,) in metres: a test antenna must fit in a sphere of this radius about
            the origin.
        findings: What needs attention. `warnings` has the same as text.
        notes: Assumptions made, which need no action.
        inputs: What went in, as (role, description) pairs.
        self_calibration: What the campaign learned about itself. None if it was taken as declared.
    """

    frequencies: Reals
    probes: tuple[str, ...]
    references: tuple[str, ...]
    leave_one_out_db: Reals
    leave_one_out_by_reference_db: Reals
    leave_one_out_by_probe_db: Reals
    predicted_error_db: Reals
    singular_values: Reals
    degrees_of_freedom: Integers
    entropy_bits: Reals
    supported_degree: Integers
    supported_radius: Reals
    findings: tuple[Finding, ...]
    notes: tuple[str, ...]
    inputs: tuple[tuple[str, str], ...]
    self_calibration: SelfCalibration | None = None

    @property
    def warnings(self) -> list[str]:
        """The findings as text."""
        return [str(finding) for finding in self.findings]

    @property
    def simulated(self) -> bool:
        """Whether the references came from a simulated bench or room."""
        return any(role == SIMULATED_ROLE for role, _ in self.inputs)

    def __repr__(self) -> str:
        return f"<CalibrationHealth: {self._in_brief()}>"

    def _repr_html_(self) -> str:
        rows = notebook.shown_rows(self.frequencies, int(self.leave_one_out_db.argmax()))
        columns = {
            "Leave-one-out error, dB": cells(self.leave_one_out_db[rows], 1),
            "Degrees of freedom": cells(self.degrees_of_freedom[rows].astype(float), 0),
        }
        if foresees_error(self):
            columns["Expected error, dB"] = cells(self.predicted_error_db[rows], 1)
            columns["Supported radius, mm"] = cells(1000 * self.supported_radius[rows], 0)
        alerts = [*[notebook.SIMULATED] * self.simulated, *self.warnings]
        title = f"Calibration: {self._in_brief()}"
        return notebook.card(title, self.frequencies[rows], columns, alerts)

    def _in_brief(self) -> str:
        return (
            f"{len(self.references)} references, {len(self.probes)} probes, "
            f"{describe_band(self.frequencies)}, leave-one-out error "
            f"{_span(self.leave_one_out_db, 0)} dB{_remarks(self)}"
        )


@public
@dataclass(frozen=True, eq=False, repr=False)
class Reconstruction:
    """A measured pattern, its figures, and how far to believe them.

    Each figure is an (F,) attribute, at the pattern's peak where a direction matters. Each
    `_interval` is (F, 2): the low and high ends between which the truth lies 95% of the time. The
    figures that need S11 are None without it: impedance, efficiencies, gains and VSWR.

    Attributes:
        pattern: The far field for 1 A at the feed.
        method: The name of the method that was asked for.
        estimated_error_db: The expected 10·log10(∮|E − E_true|² / ∮|E_true|²).
        residual_db: The share of the measured power that the pattern does not explain.
        probes: The labels of the probes that were used.
        residual_by_probe_db: (F, probes), relative to the mean measured power.
        directivity: As a ratio. `directivity_dbi` has it in dBi.
        directivity_interval: As ratios.
        radiation_resistance: In ohms.
        radiation_resistance_interval: In ohms.
        impedance: Measured at the feed, in ohms.
        efficiency: Radiated over accepted power. It is never clipped to 1.
        efficiency_interval: As ratios.
        field_margin: In volts: the true |r·E| is within this of the measured one in 95% of
            directions.
        findings: What needs attention. `warnings` has the same as text.
        notes: Assumptions made, which need no action.
        inputs: What went in, as (role, description) pairs. The role "Measurement SHA-256" holds
            the hash of the input "Measurement", and so on.
        health: That of the calibration, for the probes and poses that were used.
        gain_interval: As ratios. Where it is not given, the intervals of directivity and
            efficiency are combined as if they were independent.
        realised_gain_interval: As ratios; by default that of the gain, less the mismatch.
        total_efficiency_interval: As ratios; by default that of the efficiency, less the mismatch.
        error_budget: For each cause, its (F,) part of the estimated error as a power ratio. The
            causes are "noise", "poses", "reference", "drift", "rescattering" and "misfit".
        whole_band: Whether one estimate was made for the whole band, not one at each frequency.
        self_calibrated: Whether the calibration learned the references' true poses and pattern.
        metadata: What the measurement's files record, such as "instrument" and "time".
    """

    pattern: Pattern
    method: str
    estimated_error_db: Reals
    residual_db: Reals
    probes: tuple[str, ...]
    residual_by_probe_db: Reals
    directivity: Reals
    directivity_interval: Reals
    radiation_resistance: Reals
    radiation_resistance_interval: Reals
    impedance: Complexes | None
    efficiency: Reals | None
    efficiency_interval: Reals | None
    field_margin: Reals
    findings: tuple[Finding, ...]
    notes: tuple[str, ...]
    inputs: tuple[tuple[str, str], ...]
    health: CalibrationHealth
    gain_interval: Reals | None = None
    realised_gain_interval: Reals | None = None
    total_efficiency_interval: Reals | None = None
    error_budget: Mapping[str, Reals] = field(default_factory=dict)
    whole_band: bool = False
    self_calibrated: bool = False
    metadata: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.gain_interval is None and self.efficiency is not None:
            shares = (
                self.efficiency[:, None] if (ends := self.efficiency_interval) is None else ends
            )
            reach = np.hypot(
                decibels(self.directivity_interval) - self.directivity_dbi[:, None],
                decibels(shares) - decibels(self.efficiency)[:, None],
            )
            gain = (self.directivity * self.efficiency)[:, None]
            object.__setattr__(self, "gain_interval", gain * 10 ** (reach * [-0.1, 0.1]))
        for name, interval in (
            ("realised_gain_interval", self.gain_interval),
            ("total_efficiency_interval", self.efficiency_interval),
        ):
            if getattr(self, name) is None:
                object.__setattr__(self, name, self._mismatched(interval))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Earlier releases had fewer fields.
        Reconstruction.__init__(self, **state)

    @property
    def warnings(self) -> list[str]:
        """The findings as text."""
        return [str(finding) for finding in self.findings]

    @property
    def frequencies(self) -> Reals:
        """(F,) in hertz."""
        return self.pattern.frequencies

    @property
    def simulated(self) -> bool:
        """Whether the measurement or the calibration came from a simulated bench or room."""
        return is_simulated(self.metadata) or self.health.simulated

    @property
    def directivity_dbi(self) -> Reals:
        """(F,) the peak directivity in dBi."""
        return decibels(self.directivity)

    @property
    def directivity_interval_dbi(self) -> Reals:
        """(F, 2) in dBi."""
        return decibels(self.directivity_interval)

    @property
    def gain(self) -> Reals | None:
        """(F,) directivity times efficiency, as a ratio."""
        return None if self.efficiency is None else self.directivity * self.efficiency

    @property
    def gain_dbi(self) -> Reals | None:
        """(F,) the peak gain in dBi."""
        return _in_db(self.gain)

    @property
    def gain_interval_dbi(self) -> Reals | None:
        """(F, 2) in dBi."""
        return _in_db(self.gain_interval)

    @property
    def realised_gain(self) -> Reals | None:
        """(F,) gain less the mismatch to the analyser's port, as a ratio."""
        return self._mismatched(self.gain)

    @property
    def realised_gain_dbi(self) -> Reals | None:
        """(F,) the peak realised gain in dBi."""
        return _in_db(self.realised_gain)

    @property
    def realised_gain_interval_dbi(self) -> Reals | None:
        """(F, 2) in dBi."""
        return _in_db(self.realised_gain_interval)

    @property
    def total_efficiency(self) -> Reals | None:
        """(F,) radiated over incident power. It is also called the average gain."""
        return self._mismatched(self.efficiency)

    @property
    def vswr(self) -> Reals | None:
        """(F,) against the analyser's port. It is infinite where |S11| is 1 or more."""
        return None if (share := accepted_share(self.pattern)) is None else vswr_of(share)

    @property
    def null_depth_db(self) -> Reals:
        """(F,) how far below the peak the field sinks into `field_margin`.

        A null that is deeper than this is only known to be there: its depth is not measured.
        """
        peak = FREE_SPACE_IMPEDANCE / (4 * np.pi) * self.radiation_resistance * self.directivity
        return np.maximum(decibels(peak) - decibels(self.field_margin**2), 0)

    def _mismatched(self, values: Reals | None) -> Reals | None:
        """Times 1 − |S11|²."""
        if values is None or (share := accepted_share(self.pattern)) is None:
            return None
        scaled: Reals = (values.T * np.maximum(share, 0)).T
        return scaled

    def __repr__(self) -> str:
        return f"<Reconstruction: {self._in_brief()}>"

    def _repr_html_(self) -> str:
        rows = notebook.shown_rows(self.frequencies, int(self.estimated_error_db.argmax()))
        columns = {
            name: cells(values[rows], digits, None if ends is None else ends[rows])
            for name, (values, ends, digits) in main_figures(self).items()
        }
        alerts = [*[notebook.SIMULATED] * self.simulated, *self.warnings]
        title = f"Measured pattern, {describe_band(self.frequencies)}; ± is the 95% interval"
        cuts = notebook.principal_cuts(self.pattern)
        return notebook.card(title, self.frequencies[rows], columns, alerts, cuts)

    def _in_brief(self) -> str:
        gain = self.gain_dbi
        name, level = ("directivity", self.directivity_dbi) if gain is None else ("gain", gain)
        return (
            f"{describe_band(self.frequencies)}, {name} {_span(level, 2)} dBi, "
            f"error {_span(self.estimated_error_db, 0)} dB{_remarks(self)}"
        )


PatternLike = Pattern | Reconstruction
# For each heading of a table: the values, their interval and the decimals to show.
Figures = dict[str, tuple[Reals, Reals | None, int]]


def as_pattern(given: object, name: str = "pattern") -> Pattern:
    """A pattern, or that of a result."""
    if isinstance(given, Reconstruction):
        return given.pattern
    if not isinstance(given, Pattern):
        raise InputError(
            f"{name} must be a meap.Pattern or a Reconstruction, not {type(given).__name__}; "
            "meap.read_pattern(path) reads a file"
        )
    return given


def foresees_error(health: CalibrationHealth) -> bool:
    """Whether the planned measurement reaches −20 dB. If not, its forecast says little."""
    return bool(health.predicted_error_db.max() <= -20)


def accepted_share(pattern: Pattern, source: float | None = None) -> Reals | None:
    """(F,) 1 − |S11|² for a source of so many ohms: by default the pattern's own, or else 50."""
    accepted, offered = pattern.accepted_power, pattern.incident_power
    if source is None and accepted is not None and offered is not None:
        return accepted / np.where(offered > 0, offered, np.nan)
    if (ohms := pattern.impedance) is None:
        return None
    source = source or 50.0
    share: Reals = 4 * source * ohms.real / np.abs(ohms + source) ** 2
    return share


def vswr_of(accepted: Reals) -> Reals:
    """(1 + |Γ|)/(1 − |Γ|), from the accepted share 1 − |Γ|²."""
    reflection = np.sqrt(np.clip(1 - accepted, 0, 1))
    with np.errstate(divide="ignore"):
        ratio: Reals = (1 + reflection) / (1 - reflection)
    return ratio


def main_figures(result: Reconstruction) -> Figures:
    """Those of a short table, as far as they are known."""

    def percent(shares: Reals | None) -> Reals | None:
        return None if shares is None else 100 * shares

    figures = {
        "Directivity, dBi": (result.directivity_dbi, result.directivity_interval_dbi, 2),
        "Gain, dBi": (result.gain_dbi, result.gain_interval_dbi, 2),
        "Realised gain, dBi": (result.realised_gain_dbi, result.realised_gain_interval_dbi, 2),
        "Radiation efficiency, %": (
            percent(result.efficiency),
            percent(result.efficiency_interval),
            1,
        ),
        "Total efficiency, %": (
            percent(result.total_efficiency),
            percent(result.total_efficiency_interval),
            1,
        ),
        "Radiation resistance, ohm": (
            result.radiation_resistance,
            result.radiation_resistance_interval,
            1,
        ),
        "VSWR": (result.vswr, None, 2),
        "Estimated error, dB": (result.estimated_error_db, None, 1),
    }
    return {name: (v, ends, n) for name, (v, ends, n) in figures.items() if v is not None}


def plus_minus(values: Reals, interval: Reals) -> Reals:
    """(F,) the longer arm of each interval."""
    arms: Reals = np.abs(interval - values[:, None]).max(axis=1)
    return arms


def cells(values: Reals, digits: int, interval: Reals | None = None) -> list[str]:
    """Each value as text, with ± the longer arm of its interval."""
    if interval is None:
        return [f"{value:z.{digits}f}" for value in values]
    arms = zip(values, plus_minus(values, interval), strict=True)
    return [f"{value:z.{digits}f} ±{arm:.{digits}f}" for value, arm in arms]


def _in_db(ratio: Reals | None) -> Reals | None:
    return None if ratio is None else decibels(ratio)


def _span(values: Reals, digits: int) -> str:
    return " to ".join(dict.fromkeys(cells(np.array([values.min(), values.max()]), digits)))


def _remarks(record: Reconstruction | CalibrationHealth) -> str:
    count = len(record.findings)
    return f", {count} warning{'s' * (count > 1)}" * (count > 0) + ", simulated" * record.simulated
