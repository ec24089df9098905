"""For the room's report: what a campaign learned about its poses, its reference and its leakage."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from meap import figures
from meap._base.checks import Reals, decibels
from meap._base.frequencies import hertz
from meap._display.charts import short_labels
from meap._display.cuts import PRINCIPAL
from meap._display.view import CUT_ROUNDING_DB
from meap._model.pattern import Pattern
from meap._model.results import SelfCalibration
from meap._report.figure_rows import number
from meap.figures._fields import isotropic_field

_RANGE_DB = 50


@dataclass(frozen=True)
class Still:
    """A chart that is the same whichever frequency is chosen."""

    title: str
    caption: str
    data: dict[str, Any]
    """What drawStill in charts.js takes."""


def learned_facts(learned: SelfCalibration) -> dict[str, dict[str, str]]:
    """Labelled values, in groups."""
    poses = {
        "Angle about each axis": f"{learned.angle_spread_deg:.2f}°",
        "Place along each axis": f"{1e3 * learned.offset_spread_m:.2f} mm",
        "Cable’s phase": f"{learned.cable_spread_deg:.2f}°",
    }
    if learned.step_spread_deg:
        poses["Turntable’s angle"] = f"{learned.step_spread_deg:.2f}°"
    poses["Common turn, which remains"] = f"{learned.common_turn_deg:.2f}°"
    leakage = "none found"
    if learned.leakage_db is not None:
        leakage = f"{number(decibels(np.mean(10 ** (learned.leakage_db / 10))).item(), 1)} dB"
    found = {
        "Error with all as declared": f"{number(learned.declared_error_db, 1)} dB",
        "Error with what was learned": f"{number(learned.learned_error_db, 1)} dB",
    }
    for name, (declared, true) in _named(learned).items():
        error = figures.compare(true, declared, fit="scale").error_db.max()
        found[f"{name}, against the declared"] = f"{number(error, 1)} dB"
    found["Leakage, removed"] = leakage
    return {"How far the poses were off, RMS": poses, "What the learning changed": found}


def pose_stills(learned: SelfCalibration, references: tuple[str, ...]) -> list[Still]:
    def bars(title: str, caption: str, unit: str, values: Reals) -> Still:
        data = {"labels": references, "ticks": short_labels(references), "unit": unit}
        return Still(title, caption, data | {"values": values.round(3).tolist()})

    return [
        bars("Turn", "From the declared pose to the true one.", "degrees", learned.turn_deg),
        bars("Shift", "From the declared place to the true one.", "mm", 1e3 * learned.shift_m),
        bars("Cable’s phase", "At the middle of the sweep.", "degrees", learned.cable_phase_deg),
    ]


def antenna_stills(learned: SelfCalibration) -> list[Still]:
    """The three principal cuts of each reference antenna, in its own axes."""
    stills, angles = [], np.linspace(-np.pi, np.pi, 361)
    for name, patterns in _named(learned).items():
        middle = np.sort(patterns[0].frequencies)[(len(patterns[0].frequencies) - 1) // 2]
        declared, true = (pattern.at(middle) for pattern in patterns)
        true = true.scaled(figures.compare(true, declared, fit="phase").factor)
        peak = decibels(max(declared.directivity()[0], true.directivity()[0]))
        top = CUT_ROUNDING_DB * int(np.ceil((peak + 0.25) / CUT_ROUNDING_DB))
        for cut in PRINCIPAL.values():
            ours, theirs = (
                pattern.field(*cut.directions(angles))[0] / isotropic_field(pattern)
                for pattern in (true, declared)
            )
            fields = {"Learned": ours, "Declared": theirs, "Difference": ours - theirs}
            data = {
                "curves": [
                    (label, decibels((np.abs(field) ** 2).sum(axis=0)).round(2).tolist())
                    for label, field in fields.items()
                ],
                "scale": {"top": top, "floor": top - _RANGE_DB},
                "form": "clockwise" if cut.held == "phi" else "counterclockwise",
            }
            caption = f"Directivity in dBi at {hertz(middle)}, against {cut.meaning}."
            stills.append(Still(f"{name}: {cut.title}", caption, data))
    return stills


def _named(learned: SelfCalibration) -> dict[str, tuple[Pattern, Pattern]]:
    several = len(learned.antennas) > 1
    return {"Reference" + f" {i}" * several: pair for i, pair in enumerate(learned.antennas, 1)}
