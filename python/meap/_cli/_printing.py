"""Calibrations and results as text for a terminal."""

import textwrap
from collections.abc import Mapping
from itertools import combinations

import numpy as np

from meap._base.checks import Reals, bounded, decibels
from meap._base.frequencies import describe_band, hertz
from meap._model.notebook import SIMULATED
from meap._model.results import (
    CalibrationHealth,
    Figures,
    PatternLike,
    Reconstruction,
    cells,
    main_figures,
)
from meap._report.record import DERIVED
from meap.figures import envelope_correlation, mean_effective_gain, peak_eirp, total_radiated_power

_MOST_ROWS = 11


def _table(frequencies: Reals, columns: dict[str, list[str]], worst: int) -> list[str]:
    """A row for each frequency, or for some over the band and the worst one."""
    count = len(frequencies)
    shown = {worst, *np.linspace(0, count - 1, min(count, _MOST_ROWS)).round().astype(int).tolist()}
    texts = [["Frequency", *map(hertz, frequencies)], *([k, *v] for k, v in columns.items())]
    rows = [[column[row] for column in texts] for row in (0, *(row + 1 for row in sorted(shown)))]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
    if len(shown) < count:
        lines.append(f"These are {len(shown)} of {count} frequencies, the worst among them.")
    return lines


def _levels(values: Reals) -> list[str]:
    return [f"{value:.1f} dB" for value in values]


def health_text(health: CalibrationHealth) -> str:
    columns = {
        "Leave-one-out": _levels(health.leave_one_out_db),
        "Expected error": _levels(health.predicted_error_db),
        "Antenna radius": [
            f"{1e3 * radius:.0f} mm" if radius else "none" for radius in health.supported_radius
        ],
    }
    lines = [
        f"{len(health.references)} references and {len(health.probes)} probes, at "
        f"{describe_band(health.frequencies)}.",
        *_table(health.frequencies, columns, int(health.leave_one_out_db.argmax())),
    ]
    lines.append(
        "Leave-one-out is how well each reference is predicted from the others. The expected error "
        "is for an antenna as large as the space that they fill; a smaller one does better. "
        + (
            "Any antenna within the radius is measured to -20 dB or better."
            if health.supported_radius.min() > 0
            else "Where there is no radius, only antennas like the references can be measured."
        )
    )
    return "\n".join([*lines, *(f"Note: {note}" for note in health.notes)])


def _aligned(rows: list[list[str]]) -> list[str]:
    """The first column to the left, and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    padded = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in rows)
    return ["  ".join(row).rstrip() for row in padded]


def figures_text(frequencies: Reals, figures: Figures) -> list[str]:
    """A row for each of a few frequencies, or a digest of many with a row for each figure."""
    if len(frequencies) <= _MOST_ROWS:
        columns = [["", "Frequency", "", *map(hertz, frequencies)]]
        for name, (values, interval, digits) in figures.items():
            figure, _, unit = name.partition(", ")
            columns.append(
                [*["", *textwrap.wrap(figure, 12)][-2:], unit, *cells(values, digits, interval)]
            )
        return _aligned([list(row) for row in zip(*columns, strict=True) if any(row)])
    rows = [["", "Lowest", "at", "Median", "Highest", "at"]]
    for name, (values, interval, digits) in figures.items():
        chosen = np.argsort(values)[[0, (len(values) - 1) // 2, -1]]
        low, median, high = cells(
            values[chosen], digits, None if interval is None else interval[chosen]
        )
        at = [hertz(float(f"{frequency:.6g}")) for frequency in frequencies[chosen]]
        rows.append([name, low, at[0], median, high, at[2]])
    return [f"Over {describe_band(frequencies)}:", *_aligned(rows)]


def power_text(pattern: PatternLike, conducted_dbm: float) -> list[str]:
    """TRP and peak EIRP, and that they are derived."""
    milliwatts = 10 ** (bounded(conducted_dbm, "the conducted power", -200, 200, "dBm") / 10)
    figures: Figures = {
        "TRP, dBm": (decibels(total_radiated_power(pattern, milliwatts)), None, 2),
        "Peak EIRP, dBm": (decibels(peak_eirp(pattern, milliwatts)), None, 2),
    }
    return [*figures_text(pattern.frequencies, figures), DERIVED.format(conducted_dbm)]


def result_text(result: Reconstruction, conducted_dbm: float | None = None) -> str:
    """Its main figures, and the notes."""
    lines = [SIMULATED] * result.simulated + figures_text(result.frequencies, main_figures(result))
    lines.append("± is the 95% interval.")
    if conducted_dbm is not None:
        lines += power_text(result, conducted_dbm)
    return "\n".join([*lines, *(f"Note: {note}" for note in result.notes)])


def ports_text(results: Mapping[str, Reconstruction]) -> str:
    """The correlation of each pair of ports, and each port's mean effective gain."""
    ports = dict(enumerate(results.values(), 1))
    figures: Figures = {
        f"ECC {i} and {k}": (envelope_correlation(ports[i], ports[k]), None, 3)
        for i, k in combinations(ports, 2)
    }
    for number, port in ports.items():
        if port.total_efficiency is not None:
            figures[f"MEG {number}, dB"] = decibels(mean_effective_gain(port)), None, 2
    lines = figures_text(ports[1].frequencies, figures)
    return "\n".join(["Envelope correlation (ECC) and mean effective gain (MEG):", *lines])
