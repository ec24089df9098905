"""A calibration's health, as users see it."""

import math
from functools import partial

import numpy as np

from meap._base.checks import Integers, decibels, frozen
from meap._base.frequencies import wavenumbers
from meap._calibration.blocks import Arrays
from meap._calibration.record import Record
from meap._model.pattern import Pattern
from meap._model.results import CalibrationHealth, SelfCalibration

# The error, −20 dB, above which meap warns. It is 10% of the RMS field.
POOR = 1e-2
CAPACITY_CODES = (
    "too_few_references",
    "noisy_references",
    "too_few_probes",
    "too_few_echoes",
    "short_of_plan",
)


def describe(record: Record, arrays: Arrays, rows: Integers | None = None) -> CalibrationHealth:
    """From the core's `health/` arrays, which are for all frequencies or for `rows`."""
    values = {name.removeprefix("health/"): array for name, array in arrays.items()}
    frequencies = record.frequencies if rows is None else record.frequencies[rows]
    return CalibrationHealth(
        frequencies=frequencies,
        probes=record.probes,
        references=record.references,
        leave_one_out_db=decibels(values["leave_one_out"]),
        leave_one_out_by_reference_db=decibels(values["by_reference"]),
        leave_one_out_by_probe_db=decibels(values["by_probe"]),
        predicted_error_db=decibels(values["predicted_error"]),
        singular_values=frozen(values["singular_values"]),
        degrees_of_freedom=values["degrees_of_freedom"].astype(np.int64),
        entropy_bits=frozen(values["entropy"]),
        supported_degree=values["supported_degree"].astype(np.int64),
        supported_radius=values["supported_size"] / wavenumbers(frequencies),
        findings=record.findings,
        notes=record.notes,
        inputs=record.inputs,
        self_calibration=_self_calibration(record, rows) if record.learned else None,
    )


def _self_calibration(record: Record, rows: Integers | None) -> SelfCalibration:
    learned = record.learned
    errors, leakage = learned["pose_errors"], learned["leakage_share"]
    angle, offset, cable, step = learned["spreads"][:4].tolist()
    declared_db, learned_db = decibels(learned["held_out_errors"]).tolist()
    pattern = partial(Pattern, learned["pattern_frequencies"])
    pairs = zip(learned["declared_patterns"], learned["learned_patterns"], strict=True)
    if leakage.size and rows is not None:
        leakage = leakage[rows]
    return SelfCalibration(
        turn_deg=np.degrees(np.linalg.norm(errors[:, :3], axis=1)),
        shift_m=np.linalg.norm(errors[:, 3:6], axis=1),
        cable_phase_deg=np.degrees(errors[:, 6]),
        angle_spread_deg=math.degrees(angle),
        offset_spread_m=offset,
        cable_spread_deg=math.degrees(cable),
        step_spread_deg=math.degrees(step),
        common_turn_deg=math.degrees(record.turn_variance**0.5),
        declared_error_db=declared_db,
        learned_error_db=learned_db,
        antennas=tuple((pattern(declared), pattern(true)) for declared, true in pairs),
        leakage_db=decibels(leakage) if leakage.size else None,
    )
