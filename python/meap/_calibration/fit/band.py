"""From references to a calibration: screen them, fit each frequency, and judge the result."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from meap._base.checks import Integers
from meap._base.frequencies import hertz
from meap._calibration.blocks import Arrays, Steps, in_order, joined, sample, split
from meap._calibration.fit.block import Block, Fit, Training
from meap._calibration.fit.drift import assess_drift
from meap._calibration.fit.outlook import Outlook, common_turn_error, short_of_plan
from meap._calibration.fit.screening import screen
from meap._calibration.record import Record
from meap._core import calibration as core
from meap._errors import InputError

# A phase error of 2° between reference antennas costs −35 dB.
_PHASE_TOLERANCE = np.radians(2)

Sink = Callable[[Integers, list[core.FrequencyCalibration]], None]


def fit_band(
    training: Training, sink: Sink, steps: Steps, executor: Executor | None
) -> tuple[Record, Arrays]:
    """Passes the rooms to `sink`, in any order. Returns the record and the health arrays."""
    record, count = training.record, len(training.record.frequencies)
    size = record.bytes_each
    sampled = sample(count, size)
    first = training.block(sampled)
    groups = first.phase_groups
    phase_groups = np.zeros(len(record.references), int) if groups is None else groups
    screened = screen(first, record, training.wrong)
    references, probes, findings = screened.references, screened.probes, screened.findings
    outlook = Outlook(record, sampled, training.test_poses)
    parts, coherent = [], np.empty(count)
    # A repeat that is itself a reference may have been left out because the room changed.
    repeats = [r for r in training.repeats if r.again is not None or r.reference in references]
    remounted = np.zeros((len(repeats), count, len(probes)), complex)

    def keep(rows: Integers, fit: Fit) -> None:
        _check_phases(training, rows, fit)
        parts.append(core.pack(fit.rooms, health=True))
        coherent[rows] = [room.coherent_share() for room in fit.rooms]
        for repeat, change in zip(repeats, remounted, strict=True):
            if repeat.remounting is not None:
                phases = fit.phases[:, phase_groups[repeat.reference], None]
                pairs = zip(fit.rooms, repeat.remounting(rows) * np.exp(1j * phases), strict=True)
                change[rows] = [room.channel() @ pattern for room, pattern in pairs]
        outlook.add(rows, fit.rooms)
        sink(rows, fit.rooms)
        steps.advance(len(rows))

    keep(sampled, screened.fit)
    turn_error = common_turn_error(record, screened.fit.rooms[-1])
    del screened, first
    rest = np.setdiff1d(np.arange(count), sampled)
    # Consecutive rows are views of a caller's arrays, where any others would be copied.
    spans = [rest] if executor else np.split(rest, np.flatnonzero(np.diff(rest) > 1) + 1)
    blocks = [rows for span in spans for rows in split(span, size, executor)]
    inputs = (training.block(rows).using(references, probes) for rows in blocks)
    for rows, fit in zip(blocks, in_order(Block.fit, inputs, executor), strict=True):
        keep(rows, fit)
    order = np.argsort(np.concatenate([sampled, *blocks]))
    health = {name: array[order] for name, array in joined(parts).items()}

    noise = health["health/noise"]
    drift = assess_drift(repeats, remounted, record.references, probes, noise, coherent)
    learned = dict(record.learned)
    if "pose_errors" in learned:
        learned["pose_errors"] = learned["pose_errors"][references]
    record = replace(
        record,
        probes=tuple(record.measured_probes[index] for index in probes),
        references=tuple(record.references[index] for index in references),
        gain_variance=np.maximum(record.gain_variance, drift.gain_variance),
        notes=(*record.notes, *drift.notes),
        leakage=None if record.leakage is None else record.leakage[:, probes],
        learned=learned,
    )
    outlook.widen(health)
    lacks = outlook.findings(record, health, coherent)
    lacks = lacks or short_of_plan(record, health, training.test_radius)
    health["health/predicted_error"] += turn_error
    found = (*record.findings, *drift.findings, *findings, *lacks)
    return replace(record, findings=found), health


def _check_phases(training: Training, rows: Integers, fit: Fit) -> None:
    row, group = np.unravel_index(fit.deviations.argmax(), fit.deviations.shape)
    if fit.deviations[row, group] > _PHASE_TOLERANCE:
        names = training.phase_names
        raise InputError(
            f"the phase between the reference antennas {names[0]!r} and {names[group]!r} is "
            "unknown, as a pattern file states no feed current, and the measurements do not fix it "
            f"at {hertz(training.record.frequencies[rows[row]])}. Add poses in which the two "
            "excite the same modes, use NEC output for both, or calibrate with one antenna"
        )
