"""The figures for programs and spreadsheets: summary.json and figures.csv."""

import json
from dataclasses import asdict
from typing import Any, cast

import numpy as np

from meap._base.checks import Reals, decibels
from meap._display.source import Subject
from meap._display.uncertainty import peak_uncertainty_db, uncertainty_by_cause_db
from meap._io.spreadsheet import text_cell
from meap._model.notebook import SIMULATED
from meap._model.results import Reconstruction
from meap._report.device import Device
from meap._report.record import DERIVED, input_entries
from meap._report.render import Layout
from meap._version import __version__

# Keys may be added within a version. None is removed, and none changes its meaning.
SUMMARY_VERSION = 1

_Columns = dict[str, Reals | None]


def port_folder(index: int) -> str:
    return f"port{index + 1}"


def as_json(device: Device, layout: Layout) -> str:
    head = {
        "format_version": SUMMARY_VERSION,
        "meap_version": __version__,
        "simulated": device.simulated,
        "banner": SIMULATED if device.simulated else None,
        "title": None if layout.title is None else str(layout.title),
        "serial_number": layout.serial_number,
        "operator": layout.operator,
    }
    body = _ports(device) if device.several else _port(device.first)
    return json.dumps(head | body, indent=2, allow_nan=False) + "\n"


def as_csv(device: Device, layout: Layout) -> str:
    """A row for each port and frequency. What is unknown is an empty cell."""
    tables = [_table(device, name) for name in device.ports]
    texts = {"serial_number": layout.serial_number, "operator": layout.operator}
    texts = {heading: text for heading, text in texts.items() if text is not None}
    lines = [",".join([*["port"] * device.several, *tables[0], *texts])]
    for name, table in zip(device.ports, tables, strict=True):
        lead, tail = [text_cell(name)] * device.several, [text_cell(str(t)) for t in texts.values()]
        for row in _rows(table, len(device.first.frequencies)):
            numbers = ("" if value is None else f"{value:.12g}" for value in row.values())
            lines.append(",".join([*lead, *numbers, *tail]))
    return "\n".join(lines) + "\n"


def _result(port: Subject) -> Reconstruction:
    return cast(Reconstruction, port.result)


def _columns(port: Subject) -> _Columns:
    """What both files have. An interval is (F, 2)."""
    result = _result(port)
    theta, phi = np.degrees(result.pattern.peak_direction())
    impedance = result.impedance
    columns = {
        "frequency_hz": result.frequencies,
        "directivity_dbi": result.directivity_dbi,
        "directivity_interval_dbi": result.directivity_interval_dbi,
        "gain_dbi": result.gain_dbi,
        "gain_interval_dbi": result.gain_interval_dbi,
        "realised_gain_dbi": result.realised_gain_dbi,
        "realised_gain_interval_dbi": result.realised_gain_interval_dbi,
        "efficiency": result.efficiency,
        "efficiency_interval": result.efficiency_interval,
        "total_efficiency": result.total_efficiency,
        "total_efficiency_interval": result.total_efficiency_interval,
        "vswr": result.vswr,
        "peak_theta_deg": theta,
        "peak_phi_deg": phi,
        "radiation_resistance_ohm": result.radiation_resistance,
        "radiation_resistance_interval_ohm": result.radiation_resistance_interval,
        "feed_resistance_ohm": None if impedance is None else impedance.real,
        "feed_reactance_ohm": None if impedance is None else impedance.imag,
        "estimated_error_db": result.estimated_error_db,
        "peak_uncertainty_db": peak_uncertainty_db(result),
        "null_depth_db": result.null_depth_db,
        "field_margin_v": result.field_margin,
        "residual_db": result.residual_db,
    }
    for figure, name in ("trp", "trp"), ("eirp", "peak_eirp"):
        if (estimate := port.estimates.get(figure)) is not None:
            columns[f"derived_{name}_dbm"] = estimate.values
            columns[f"derived_{name}_interval_dbm"] = estimate.interval
    return columns


def _rows(columns: _Columns, count: int) -> list[dict[str, Any]]:
    """An object for each frequency, with None for what is unknown or not finite."""
    lists = [
        [None] * count if c is None else np.where(np.isfinite(c), c, np.array(None)).tolist()
        for c in columns.values()
    ]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def _port(port: Subject) -> dict[str, Any]:
    result, dbm = _result(port), port.conducted_dbm
    rows = _rows(_columns(port), len(port.frequencies))
    if result.error_budget:
        errors = {cause: decibels(error) for cause, error in result.error_budget.items()}
        budgets = {
            "error_budget_db": errors,
            "uncertainty_budget_db": uncertainty_by_cause_db(result),
        }
        for key, budget in budgets.items():
            for row, causes in zip(rows, _rows(dict(budget), len(rows)), strict=True):
                row[key] = causes
    return {
        "method": result.method,
        "whole_band": bool(result.whole_band),
        "self_calibrated": bool(result.self_calibrated),
        "warnings": result.warnings,
        "warning_codes": [finding.code for finding in result.findings],
        "notes": [*result.notes, *([] if dbm is None else [DERIVED.format(dbm)])],
        "conducted_power_dbm": dbm,
        "recorded": dict(result.metadata),
        "inputs": [asdict(entry) for entry in input_entries(result.inputs)],
        "probes": list(result.probes),
        "frequencies": rows,
    }


def _correlations(device: Device) -> Reals:
    """(F, ports, ports)."""
    names = list(device.ports)
    matrix = np.ones((len(device.first.frequencies), len(names), len(names)))
    for pair, ecc in device.correlations.items():
        one, other = map(names.index, pair)
        matrix[:, one, other] = matrix[:, other, one] = ecc.values
    return matrix


def _effective_gain(device: Device, name: str) -> Reals:
    gain = device.mean_effective_gains.get(name)
    return gain.values if gain else np.full(len(device.first.frequencies), np.nan)


def _ports(device: Device) -> dict[str, Any]:
    findings = [(name, f) for name, port in device.ports.items() for f in _result(port).findings]
    columns: _Columns = {
        "frequency_hz": device.first.frequencies,
        "envelope_correlation": _correlations(device),
        "mean_effective_gain_db": np.transpose([_effective_gain(device, n) for n in device.ports]),
    }
    return {
        "warnings": [f"{name}: {finding}" for name, finding in findings],
        "warning_codes": [finding.code for _, finding in findings],
        "ports": [{"name": name, "folder": port_folder(i)} for i, name in enumerate(device.ports)],
        "frequencies": _rows(columns, len(device.first.frequencies)),
    }


def _table(device: Device, name: str) -> _Columns:
    """One port's numbers for figures.csv, with a column for each end of an interval."""
    port = device.ports[name]
    table: _Columns = {}
    for heading, values in _columns(port).items():
        if "interval" not in heading:
            table[heading] = values
            continue
        for side, end in enumerate(("low", "high")):
            table[heading.replace("interval", end)] = None if values is None else values[:, side]
    for heading, figure in {
        "average_gain_db": "average-gain",
        "e_plane_beamwidth_deg": "e-plane",
        "h_plane_beamwidth_deg": "h-plane",
        "front_to_back_db": "front-to-back",
        "side_lobe_level_db": "side-lobe",
        "cross_polar_level_db": "cross-polar",
        "axial_ratio_db": "axial-ratio",
    }.items():
        table[heading] = port.estimates[figure].values if figure in port.estimates else None
    if device.several:
        table["mean_effective_gain_db"] = _effective_gain(device, name)
        with_others = _correlations(device)[:, list(device.ports).index(name)].T
        table |= {f"ecc_with_{port_folder(i)}": ecc for i, ecc in enumerate(with_others)}
    table["simulated"] = np.full(len(port.frequencies), float(port.simulated))
    return table
