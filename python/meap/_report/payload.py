"""The page's data, packed within a fixed size.

Each listed frequency has its key figures. Each stored one also has a record of 16-bit integers:
the coefficients of the pattern and of any overlay, from which the page draws them, then the levels
of every profile.
"""

import base64
import json
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meap._base.checks import Complexes, Integers, Reals
from meap._base.frequencies import hertz
from meap._base.modes import with_degree
from meap._display import names
from meap._display.charts import Profile, Trend, frequency_unit, short_labels
from meap._display.source import Subject
from meap._display.view import CUT_ROUNDING_DB, cut_samples, offsets_db, sphere_steps
from meap._model.pattern import Pattern
from meap._report.figure_rows import Row
from meap._report.headline import caution

# Characters of packed data. Plotly, a picture and the page itself take up to 3.3 million more.
_BUDGET = 11_500_000
_MOST_LISTED = 10_001
# A browser takes several seconds to draw a pattern of this degree.
_HIGHEST_DEGREE = 256
# The share of the power that may be left out: about as much as 16 bits lose.
_NEGLIGIBLE = 1e-8
_FULL_SCALE = 32767
_MISSING = -32768
_STEPS_PER_DB = 10
# Records converted at once.
_BATCH = 64


@dataclass(frozen=True)
class Payload:
    description: str
    records: str
    stored: int
    draws_pattern: bool


def packed(data: bytes) -> str:
    """Deflated, in base 64."""
    return base64.b64encode(zlib.compress(data, 3)).decode("ascii")


def listed_rows(frequencies: Reals, needed: list[int], ports: int) -> Integers:
    """The frequencies that the page can show, ascending. `needed` are always among them."""
    return _thinned(np.argsort(frequencies, kind="stable"), _MOST_LISTED // ports, needed)


def common_data(frequencies: Reals, listed: Integers, opening: int, worst: int | None) -> str:
    """What all the sheets of a page share."""
    place, (scale, unit) = listed.tolist().index, frequency_unit(frequencies)
    return _packed_json(
        {
            "frequencies": (frequencies[listed] / scale).tolist(),
            "unit": unit,
            "names": [hertz(frequency) for frequency in frequencies[listed]],
            "opening": place(opening),
            "worst": None if worst is None else place(worst),
            "colours": names.COLOURS,
            "ink": names.INK,
            "missing": _MISSING,
            "stepsPerDb": _STEPS_PER_DB,
        }
    )


def figures_payload(rows: list[Row], trends: dict[str, Trend], listed: Integers) -> Payload:
    """That of a sheet which has no plots at one frequency."""
    return Payload(_packed_json(_figures(rows, trends, listed)), packed(b""), 0, False)


def build_payload(
    subject: Subject,
    rows: list[Row],
    trends: dict[str, Trend],
    profiles: dict[str, Profile],
    listed: Integers,
    needed: list[int],
    ports: int,
) -> Payload:
    """One subject's, within its share of the size. The plots of `needed` are always kept."""
    place = {row: index for index, row in enumerate(listed.tolist())}
    degree = 0 if subject.pattern is None else _drawn_degree(subject.pattern)
    degrees = degree, _drawn_degree(subject.overlay.pattern) if degree and subject.overlay else 0
    description = _figures(rows, trends, listed) | {
        "cautions": [caution(subject, index) for index in place],
        "profiles": {key: _profile(profile) for key, profile in profiles.items()},
        "pattern": _pattern(subject, *degrees, listed) if degree else None,
    }
    room = _BUDGET // ports - len(_packed_json(description)) - 4 * len(listed)
    # Start from what would fit if it shrank to a quarter, and thin it until it does.
    width = _records(subject, degrees, profiles, listed[:1]).nbytes
    count = min(len(listed), 3 * room // width)
    while True:
        stored = _thinned(listed, count, needed)
        records = packed(_records(subject, degrees, profiles, stored).tobytes())
        if len(records) <= room or count <= 0:
            break
        count = int(0.97 * count * room / len(records))
    description["stored"] = [place[row] for row in stored.tolist()]
    return Payload(_packed_json(description), records, len(stored), degree > 0)


def _figures(rows: list[Row], trends: dict[str, Trend], listed: Integers) -> dict[str, Any]:
    return {
        "cells": [[row.cells(index) for index in listed.tolist()] for row in rows],
        "trends": {key: _trend(trend, listed) for key, trend in trends.items()},
    }


def _packed_json(value: object) -> str:
    return packed(json.dumps(value, separators=(",", ":"), allow_nan=False).encode("ascii"))


def _thinned(rows: Integers, count: int, needed: list[int]) -> Integers:
    """About `count` evenly spread rows and the needed ones, in their order."""
    keep = np.isin(rows, needed)
    keep[np.linspace(0, len(rows) - 1, np.clip(count, 0, len(rows))).round().astype(int)] = True
    return rows[keep]


def _drawn_degree(pattern: Pattern) -> int:
    """The degree that holds all that matters, or 0 if that is too high to draw."""
    tails = np.cumsum(pattern.mode_power().sum(axis=1)[:, ::-1], axis=1)
    degree = int((tails > _NEGLIGIBLE * tails[:, -1:]).sum(axis=1).max())
    return degree if degree <= _HIGHEST_DEGREE else 0


def _full_scale(coefficients: Complexes, degree: int) -> Reals:
    values = with_degree(coefficients, degree).view(float)
    scaled: Reals = values * (_FULL_SCALE / np.abs(values).max(axis=1, keepdims=True))
    return scaled


def _records(
    subject: Subject, degrees: tuple[int, int], profiles: dict[str, Profile], rows: Integers
) -> np.ndarray:
    if len(rows) > _BATCH:
        batches = np.array_split(rows, -(-len(rows) // _BATCH))
        return np.vstack([_records(subject, degrees, profiles, batch) for batch in batches])
    parts = []
    if degrees[0]:
        parts.append(_full_scale(subject.antenna.coefficients[rows], degrees[0]))
    if degrees[1] and (overlay := subject.overlay):
        at = np.searchsorted(overlay.rows, rows).clip(max=len(overlay.rows) - 1)
        covered = overlay.rows[at] == rows
        parts.append(_full_scale(overlay.pattern.coefficients[at], degrees[1]) * covered[:, None])
    for profile in profiles.values():
        parts += [levels[rows] * _STEPS_PER_DB for levels in profile.levels.values()]
    record = np.clip(np.hstack(parts), -_FULL_SCALE, _FULL_SCALE).round()
    return np.array(np.nan_to_num(record, nan=_MISSING, copy=False), "<i2")


def _numbers(values: ArrayLike, decimals: int) -> Any:
    """Nested lists, with None for what is not finite."""
    array = np.asarray(values, float)
    return np.where(
        np.isfinite(array), array.round(decimals).astype(object), np.array(None)
    ).tolist()


def _trend(trend: Trend, rows: Integers) -> dict[str, Any]:
    curves = [
        {
            "name": name,
            "values": _numbers(curve.values[rows], 3),
            "interval": None if curve.interval is None else _numbers(curve.interval[rows].T, 3),
        }
        for name, curve in trend.curves.items()
    ]
    return {"unit": trend.unit, "range": trend.limits, "curves": curves}


def _profile(profile: Profile) -> dict[str, Any]:
    return {
        "xTitle": profile.x_title,
        "yTitle": profile.y_title,
        "names": list(profile.levels),
        "count": next(iter(profile.levels.values())).shape[1],
        "labels": profile.labels,
        "ticks": None if profile.labels is None else short_labels(profile.labels),
        "mean": None if profile.mean is None else _numbers(profile.mean, 1),
        "floor": profile.floor,
    }


def _pattern(subject: Subject, degree: int, overlay_degree: int, rows: Integers) -> dict[str, Any]:
    offsets, margin, above = offsets_db(subject.antenna), subject.margin, None
    if overlay_degree and (overlay := subject.overlay):
        theirs = offsets_db(overlay.pattern).items()
        above = {
            "degree": overlay_degree,
            "peak": _numbers(subject.estimates["overlay-directivity"].values[rows], 4),
            "offsets": {name: _numbers(overlay.spread(v)[rows], 4) for name, v in theirs},
        }
    return {
        "degree": degree,
        "cutSamples": cut_samples(degree),
        "cutRoundingDb": CUT_ROUNDING_DB,
        "sphereSteps": sphere_steps(degree),
        "peak": _numbers(subject.figures.directivity_dbi[rows], 4),
        "axes": _numbers(subject.beam.axes[rows], 6),
        "hand": subject.beam.hand[rows].tolist(),
        "margin": None if margin is None else _numbers(margin[rows], 6),
        "offsets": {name: _numbers(offset[rows], 4) for name, offset in offsets.items()},
        "components": names.COMPONENTS,
        "overlay": above,
    }
