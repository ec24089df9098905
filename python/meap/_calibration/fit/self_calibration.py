"""Replaces what a campaign declares by what its own measurements show."""

import math
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np

from meap._base.checks import Complexes, Integers, Reals, decibels
from meap._base.frequencies import wavenumbers
from meap._base.modes import with_degree
from meap._calibration.blocks import Progress, Steps, sample
from meap._calibration.fit.block import Block, Posing, Repeat, Training
from meap._calibration.fit.screening import live_probes
from meap._calibration.messages import listed
from meap._campaign import Campaign
from meap._core import self_calibration as core
from meap._model.pattern import Pattern
from meap._model.pose import Pose, posed_coefficients, posed_degree
from meap._model.results import Finding
from meap._model.turntable import split_poses

# Two poses may differ by a turn of the table by chance.
_FEWEST_STEPS = 3
_PATTERNS_KEPT = 5
# No built antenna's efficiency is known better than this. It is what a half-wave dipole of 0.5 mm
# copper wire loses at 2.4 GHz: R_s·L/(2πd) over 73 Ω, with a surface resistance R_s of 13 mΩ.
_WIRE_LOSS = 0.003
_PROGRESS_STEPS = 100


def self_calibrated(
    declared: Training,
    posing: Posing,
    s11: Complexes,
    port: float,
    campaign: Campaign,
    progress: Progress | None,
) -> Training:
    """`posing` is that of the whole band, and `s11` is (F, references) against `port` ohms."""
    record, count = declared.record, len(campaign.references)
    if count >= core.MOST_REFERENCES:
        note = (
            f"The poses are taken as declared: self-calibration handles fewer than "
            f"{core.MOST_REFERENCES} references."
        )
        return replace(declared, record=replace(record, notes=(*record.notes, note)))
    learner = _Learner(declared, posing, s11, campaign)
    found = learner.learn(Steps(progress, _PROGRESS_STEPS))
    if not found.refined:
        return declared

    frequencies, poses = record.frequencies, [Pose(row[:3], row[3:]) for row in found.poses]
    unexplained = [index for index in found.unexplained if index < count]
    misplaced = [index for index in found.misplaced if index < count]
    # One or two can be spared, and may hold each other's data. A whole hand setting cannot.
    if len(misplaced) <= max(2, count // 20):
        unexplained, misplaced = sorted(unexplained + misplaced), []
    for index in unexplained:
        poses[index] = posing.poses[index]
    antennas = [antenna.T for antenna in found.antennas]
    degree = max(
        posed_degree(frequencies, antenna, [poses[i] for i in np.flatnonzero(own)])
        for antenna, own in zip(antennas, _owned(posing), strict=True)
    )
    # What lies just above the declared degree is far below the noise, and costly to keep.
    degree = max(record.degree, degree - 1)
    delays = np.outer(frequencies / frequencies.mean(), found.cable_phases)
    leakage = np.zeros((len(frequencies), len(record.measured_probes)), complex)
    if found.leakage.size:
        leakage[:, learner.probes] = found.leakage.T
    shifts = _shift_changes(posing, s11, delays[:, :count], port)

    def corrected(voltages: Complexes, rows: Integers, which: Integers, gains: Reals) -> Complexes:
        """(rows, references, probes), which stay zero where they are missing."""
        result = np.empty_like(voltages)
        for out, given, row in zip(result, voltages, rows, strict=True):
            own = learner.s11[row, which]
            parts = given.T * (1 - own), own, delays[row, which], gains, leakage[row]
            out[:] = core.corrected_voltages(*parts).T
        result[voltages == 0] = 0
        return result

    def block(rows: Integers) -> Block:
        plain, own = declared.block(rows), [antenna[rows] for antenna in antennas]
        return replace(
            plain,
            patterns=Posing(frequencies[rows], degree, own, posing.antenna_of, poses[:count]),
            voltages=corrected(plain.voltages, rows, np.arange(count), found.gains[:count]),
            shifts=None
            if plain.shifts is None
            else plain.shifts + shifts[rows] * (plain.shifts != 0),
        )

    def remounted(repeat: Repeat) -> Repeat:
        pair = np.array([repeat.reference, count if repeat.again is None else repeat.again])
        antenna = antennas[posing.antenna_of[repeat.reference]]

        def voltages() -> tuple[Complexes, Complexes]:
            # The gain stays in, as it is what a drifting analyser changes.
            both = np.stack(repeat.voltages(), axis=1)
            both = corrected(both, np.arange(len(frequencies)), pair, np.zeros(2))
            return both[:, 0], both[:, 1]

        ends = [poses[index] for index in pair]
        change = partial(_pattern_change, frequencies, antenna, ends, degree)
        return replace(repeat, voltages=voltages, remounting=change)

    errors = np.column_stack(
        [
            found.turns.T[:count],
            found.poses[:count, 3:] - [pose.offset for pose in posing.poses],
            found.cable_phases[:count],
        ]
    )
    spreads, shown = np.array(found.spreads), sample(len(frequencies), 1, _PATTERNS_KEPT)
    own_degree = Pattern(frequencies, antennas[0]).degree
    learned = {
        "pose_errors": errors,
        "spreads": spreads,
        "held_out_errors": np.array([found.declared_error, found.refined_error]),
        "leakage_share": found.leakage_share,
        "pattern_frequencies": frequencies[shown],
        "declared_patterns": np.array([with_degree(a[shown], own_degree) for a in posing.antennas]),
        "learned_patterns": np.array([antenna[shown] for antenna in antennas]),
    }
    record = replace(
        record,
        degree=degree,
        level_variance=max(record.level_variance, _WIRE_LOSS**2),
        gain_variance=record.gain_variance + spreads[4] ** 2,
        findings=(*record.findings, *_misplaced(misplaced, errors, record.references)),
        notes=(*record.notes, _note(found)),
        leakage=leakage * 50 / port if found.leakage.size else None,
        turn_variance=found.turn_variance,
        shift_variance=found.shift_variance,
        cable_variance=spreads[2] ** 2,
        self_calibrated=True,
        steps=1,
        learned=learned,
    )
    repeats = tuple(map(remounted, declared.repeats))
    return replace(declared, record=record, block=block, repeats=repeats, wrong=tuple(unexplained))


class _Learner:
    """The campaign as the core takes it. The drift check is one more reference, the last."""

    def __init__(
        self, declared: Training, posing: Posing, s11: Complexes, campaign: Campaign
    ) -> None:
        self._declared, self._posing, self._campaign = declared, posing, campaign
        record = declared.record
        self._first = declared.block(sample(len(record.frequencies), record.bytes_each))
        self.probes = live_probes(self._first, record)
        checks = [repeat.voltages()[1] for repeat in declared.repeats if repeat.again is None]
        self._check = checks[0][:, self.probes] if checks else None
        self._references = np.array([*range(len(posing.poses)), *[0] * len(checks)])
        self.s11 = s11[:, self._references]

    def learn(self, steps: Steps) -> core.SelfCalibration:
        posing, stated, first = self._posing, self._campaign.spreads, self._first
        missing = np.zeros((len(self._references), len(self.probes)), bool)
        if first.missing is not None:
            missing[: len(posing.poses)] = first.missing[:, self.probes]
        if self._check is not None:
            missing[-1] = ~self._check.any(axis=0)
        groups = first.phase_groups
        found = core.self_calibrate(
            wavenumbers(posing.frequencies),
            [antenna.T for antenna in posing.antennas],
            np.array([(*pose.euler, *pose.offset) for pose in posing.poses])[self._references],
            posing.antenna_of[self._references].tolist(),
            [*hand_settings(self._campaign), -1],
            [] if groups is None else [int(groups[own][0]) for own in _owned(posing)],
            [np.flatnonzero(column).tolist() for column in missing.T] if missing.any() else [],
            [
                _radians(stated.angle_deg),
                stated.offset_m,
                _radians(stated.cable_phase_deg),
                _radians(stated.step_deg),
            ],
            self._sweep,
            lambda share: steps.reach(int(share * _PROGRESS_STEPS)),
        )
        steps.reach(_PROGRESS_STEPS)
        return found

    def _sweep(self, row: int) -> tuple[Complexes, Complexes]:
        voltages = self._declared.block(np.array([row])).voltages[0][:, self.probes]
        if self._check is not None:
            voltages = np.vstack([voltages, self._check[row]])
        return voltages.T * (1 - self.s11[row]), self.s11[row]


def hand_settings(campaign: Campaign) -> list[int]:
    """For each reference, the number of its turntable setting, or −1 if it was placed alone."""
    references = campaign.references
    keys: list[object] = [
        None if entry.setting is None else (entry.antenna, entry.setting) for entry in references
    ]
    if not any(keys):
        # An angle that comes again belongs to a later turn, for which the jig was set anew.
        turns: Counter[object] = Counter()
        split = split_poses(entry.pose for entry in references)
        for index, (entry, (setting, angle)) in enumerate(zip(references, split, strict=True)):
            turns[entry.antenna, setting, angle] += 1
            keys[index] = entry.antenna, setting, turns[entry.antenna, setting, angle]
        sizes = Counter(keys)
        keys = [key if sizes[key] >= _FEWEST_STEPS else None for key in keys]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    return [-1 if key is None else numbers[key] for key in keys]


def _owned(posing: Posing) -> list[np.typing.NDArray[np.bool_]]:
    return [posing.antenna_of == index for index in range(len(posing.antennas))]


def _radians(degrees: float | None) -> float | None:
    return None if degrees is None else math.radians(degrees)


def _pattern_change(
    frequencies: Reals, antenna: Complexes, ends: list[Pose], degree: int, rows: Integers
) -> Complexes:
    posed = posed_coefficients(frequencies[rows], antenna[rows], ends, degree)
    change: Complexes = posed[:, 1] - posed[:, 0]
    return change


def _shift_changes(posing: Posing, s11: Complexes, delays: Reals, port: float) -> Complexes:
    """What the cable's phase had added to each impedance shift, with the opposite sign."""
    resistances = [Pattern(posing.frequencies, a).radiation_resistance() for a in posing.antennas]
    change: Complexes = 2 * port * (1 / (1 - s11 * np.exp(-2j * delays)) - 1 / (1 - s11))
    change /= np.array(resistances).T[:, posing.antenna_of]
    return change


def _note(found: core.SelfCalibration) -> str:
    angle, offset, cable = found.spreads[:3]
    leaks = found.leakage_share
    return (
        f"The campaign calibrated itself. Its poses were off by about {math.degrees(angle):.1f}° "
        f"and {1e3 * offset:.1f} mm in each axis, and the cable's phase by "
        f"{math.degrees(cable):.1f}°. With these and the reference's own pattern learned, data "
        f"left out of the fit are predicted to {decibels(found.refined_error):.0f} dB, against "
        f"{decibels(found.declared_error):.0f} dB as declared."
    ) + (f" Leakage of {decibels(leaks.mean()):.0f} dB is taken out." if leaks.size else "")


def _misplaced(indices: list[int], errors: Reals, labels: tuple[str, ...]) -> list[Finding]:
    if not indices:
        return []
    angle = math.degrees(np.linalg.norm(errors[indices, :3], axis=1).max())
    offset = np.linalg.norm(errors[indices, 3:6], axis=1).max()
    one = len(indices) == 1
    message = (
        f"{listed('Reference', [labels[index] for index in indices])} stood "
        f"{'' if one else 'up to '}{angle:.0f}° and {1e3 * offset:.0f} mm from "
        f"{'its declared pose' if one else 'their declared poses'}, far more than the others. The "
        "pose that the data show was used."
    )
    remedy = "Check the pose in the campaign and the jig; the calibration itself is sound."
    return [Finding("wrong_reference", message, remedy)]
