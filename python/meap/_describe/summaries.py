"""Descriptions of summary.json, from this release or an earlier one."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from meap._base.frequencies import describe_band, hertz
from meap._describe.layout import Description, listed, shown_rows
from meap._errors import InputError
from meap._io.text import read_utf8
from meap._report.summary import SUMMARY_VERSION

_COLUMNS = {
    "directivity_dbi": ("Directivity", "{:.2f} dBi"),
    "gain_dbi": ("Gain", "{:.2f} dBi"),
    "realised_gain_dbi": ("Realised gain", "{:.2f} dBi"),
    "efficiency": ("Efficiency", "{:.1%}"),
    "total_efficiency": ("Total efficiency", "{:.1%}"),
    "estimated_error_db": ("Error", "{:.1f} dB"),
}


def summary(path: Path) -> Description:
    data = read_utf8(path)
    try:
        contents = json.loads(data)
        if (version := contents["format_version"]) <= SUMMARY_VERSION:
            return _described(contents)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        raise InputError("this is not a summary.json of meap's results, or it is damaged") from None
    raise InputError(f"this summary has format {version}, from a newer meap; upgrade to read it")


def _described(contents: dict[str, Any]) -> Description:
    rows = contents["frequencies"]
    frequencies = np.array([row["frequency_hz"] for row in rows], float)
    description = Description("a summary of results")
    for key, label in ("banner", "Data"), ("serial_number", "Serial number"), ("method", "Method"):
        if contents.get(key):
            description.add(label, str(contents[key]))
    description.add("Frequencies", describe_band(frequencies))
    if "ports" in contents:
        description.add("Ports", listed([port["name"] for port in contents["ports"]]))
    inputs = contents.get("inputs", ())
    description.add("Made from", *(f"{each['role']}: {each['description']}" for each in inputs))
    description.add("Note", *map(str, contents.get("notes", ())))
    description.add("Warning", *map(str, contents["warnings"]))
    shown = [rows[row] for row in shown_rows(len(rows))]
    table = {
        heading: [form.format(row[key]) for row in shown]
        for key, (heading, form) in _COLUMNS.items()
        if all(row.get(key) is not None for row in shown)
    }
    if "ports" in contents:
        pairs = (np.triu(row["envelope_correlation"], 1) for row in shown)
        table["Highest ECC"] = [f"{pair.max():.3f}" for pair in pairs]
    description.table = {"Frequency": [hertz(row["frequency_hz"]) for row in shown], **table}
    return description
