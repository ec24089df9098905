"""Descriptions of measurements and of the calibrations made from them."""

from pathlib import Path

import numpy as np

from meap._base.checks import decibels
from meap._base.frequencies import describe_band, hertz
from meap._describe.layout import Description, listed, shown_rows, span
from meap._measurement_files import read_single
from meap._measurement_files.poses import read_poses
from meap._model.measurement import Measurement


def measurement(path: Path) -> Description:
    description = Description("a measurement")
    _add_sweeps(description, read_single(path))
    return description


def poses(path: Path) -> Description:
    posed = read_poses(path)
    description = Description("a measurement in known poses")
    description.add("Poses", f"{len(posed.poses)}; what follows is of the first")
    _add_sweeps(description, posed.measurements[0])
    return description


def _add_sweeps(description: Description, data: Measurement) -> None:
    description.add("Frequencies", describe_band(data.frequencies))
    description.add("Probes", f"{len(data.probes)}: {listed(data.probes)}")
    levels = decibels(np.mean(np.abs(data.s21) ** 2, axis=0))
    weakest = f"; the weakest is probe {data.probes[levels.argmin()]}" if len(levels) > 1 else ""
    description.add("S21", span(levels, ".1f", " dB, averaged over frequency") + weakest)
    if data.s11 is None:
        description.add("S11", "not recorded, so a perfect match is assumed")
    else:
        reflection = span(decibels(np.abs(data.s11.mean(axis=1)) ** 2), ".1f", " dB")
        description.add("S11", f"{reflection}, against {data.reference_impedance:g} Ω")
    description.add("Recorded", *(f"{key}: {text}" for key, text in data.metadata.items()))


def calibration(path: Path) -> Description:
    from meap._calibration import Calibration

    room = Calibration.load(path)
    health, rows = room.health, shown_rows(len(room.frequencies))
    description = Description("a calibration")
    description.add("Frequencies", describe_band(room.frequencies))
    description.add("Probes", f"{len(room.probes)}: {listed(room.probes)}")
    description.add("References", str(len(health.references)))
    description.add("Degree", str(room.degree))
    description.add("Made from", *(f"{role}: {source}" for role, source in health.inputs))
    description.add("Note", *health.notes)
    description.add("Warning", *health.warnings)
    description.table = {
        "Frequency": [hertz(frequency) for frequency in room.frequencies[rows]],
        "Leave-one-out error": [f"{error:.1f} dB" for error in health.leave_one_out_db[rows]],
        "Supported degree": [str(degree) for degree in health.supported_degree[rows]],
        "Supported radius": [f"{1e3 * radius:.0f} mm" for radius in health.supported_radius[rows]],
    }
    return description
