"""From the core's arrays to a Reconstruction."""

import numpy as np

from meap._base.checks import decibels
from meap._base.frequencies import wavenumbers
from meap._calibration.reconstruct.findings import Wording, inherited_findings
from meap._calibration.reconstruct.observations import Observations
from meap._calibration.reconstruct.solve import Options, Solution
from meap._calibration.record import Record
from meap._model.pattern import Pattern
from meap._model.results import CalibrationHealth, Reconstruction


def assemble(
    record: Record,
    health: CalibrationHealth,
    data: Observations,
    options: Options,
    solution: Solution,
    inputs: tuple[tuple[str, str], ...],
) -> Reconstruction:
    frequencies, solved = health.frequencies, solution.arrays
    pattern = Pattern(
        frequencies,
        solved["coefficients"],
        impedance=solved.get("impedance"),
        incident_power=solved.get("incident_power"),
    )
    used, row_probe = np.unique(solution.probes, return_inverse=True)
    by_probe = np.zeros((len(frequencies), len(used)))
    np.add.at(by_probe.T, row_probe, solved["probe_residuals"].T)
    wording = Wording(record, health, data, options, solution)
    causes = (name for name in solved if name.startswith("causes/"))
    return Reconstruction(
        pattern=pattern,
        method=options.method,
        estimated_error_db=decibels(solved["error"]),
        residual_db=decibels(solved["residual"]),
        probes=tuple(record.probes[index] for index in used),
        residual_by_probe_db=decibels(by_probe / np.bincount(row_probe)),
        directivity=solved["directivity"],
        directivity_interval=np.c_[solved["directivity/low"], solved["directivity/high"]],
        radiation_resistance=solved["radiation_resistance"],
        radiation_resistance_interval=solved["radiation_resistance_interval"],
        impedance=pattern.impedance,
        efficiency=solved.get("efficiency"),
        efficiency_interval=solved.get("efficiency_interval"),
        field_margin=solved["field_margin"] / wavenumbers(frequencies),
        findings=(*wording.findings(), *data.findings, *inherited_findings(record)),
        notes=(*data.notes, *wording.notes(), *record.notes),
        inputs=inputs,
        health=health,
        gain_interval=solved.get("gain_interval"),
        realised_gain_interval=solved.get("realised_gain_interval"),
        total_efficiency_interval=solved.get("total_efficiency_interval"),
        error_budget={name.removeprefix("causes/"): solved[name] for name in causes},
        whole_band=bool(solved["whole_band"].any()),
        self_calibrated=record.self_calibrated,
    )
