"""Small HTML cards, which a notebook shows for a pattern, a result or a calibration."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from meap import vsh
from meap._base.checks import Reals, decibels
from meap._base.frequencies import hertz

if TYPE_CHECKING:
    from meap._model.pattern import Pattern

SIMULATED = "Simulated data: this is not a measurement of a real antenna or room."
_RANGE_DB = 30


def shown_rows(frequencies: Reals, worst: int | None = None, most: int = 7) -> list[int]:
    """All of a few frequencies, or an even choice of many and the worst one, ascending."""
    order = np.argsort(frequencies, kind="stable")
    even = order[np.linspace(0, len(order) - 1, min(len(order), most)).round().astype(int)]
    return [int(row) for row in order[np.isin(order, even) | (order == worst)]]


def card(
    title: str,
    frequencies: Reals,
    columns: Mapping[str, Sequence[str]],
    warnings: Iterable[str] = (),
    drawing: str = "",
) -> str:
    """A heading, any warnings, a row for each of `frequencies`, and a drawing, which is markup."""

    def row(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    style = "border-left:4px solid #d55e00;padding-left:.6em"
    alerts = "".join(f'<p style="{style}">{escape(text)}</p>' for text in warnings)
    rows = zip(map(hertz, frequencies), *columns.values(), strict=True)
    return (
        f"<div><p><b>{escape(title)}</b></p>{alerts}"
        f"<table><thead>{row('th', ['Frequency', *columns])}</thead>"
        f"<tbody>{''.join(row('td', cells) for cells in rows)}</tbody></table>{drawing}</div>"
    )


def principal_cuts(pattern: "Pattern") -> str:
    """The total field in the xy, xz and yz planes at the middle frequency, as inline SVG."""
    row = np.argsort(pattern.frequencies)[(len(pattern.frequencies) - 1) // 2]
    angles = np.linspace(0, 2 * np.pi, 181)
    zero, right = np.zeros(1), np.full(1, np.pi / 2)
    planes = [("y", "x", right, angles), ("x", "z", angles, zero), ("y", "z", angles, right)]
    a = pattern.coefficients[row]
    if not (peak := vsh.peak(a)[0]):
        return ""
    pictures = []
    for across, up, theta, phi in planes:
        level = decibels((np.abs(vsh.evaluate(a, theta, phi)) ** 2).sum(axis=0) / peak)
        points = 60 * np.maximum(1 + level / _RANGE_DB, 0) * [np.sin(angles), -np.cos(angles)]
        # The xy plane is seen from above, with x up and y to the left.
        side = -1 if up == "x" else 1
        rings = "".join(f'<circle r="{r}" fill="none" stroke="#8886"/>' for r in (20, 40, 60))
        pictures.append(
            f'<svg width="160" height="150" viewBox="-75 -80 160 150" font-size="12">{rings}'
            f'<polygon points="{" ".join(f"{side * x:.1f},{y:.1f}" for x, y in points.T)}" '
            'fill="#0072b233" stroke="#0072b2"/><g fill="currentColor">'
            f'<text x="-3" y="-66">{up}</text>'
            f'<text x="{side * 69 - 3}" y="4">{across}</text></g></svg>'
        )
    caption = f"At {hertz(pattern.frequencies[row])}. The rim is the peak; rings are 10 dB apart."
    return f"<div>{''.join(pictures)}</div><small>{caption}</small>"
