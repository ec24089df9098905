"""The key figures as text, so that the page only has to choose a frequency."""

import math
from collections.abc import Callable, Container
from dataclasses import dataclass
from functools import partial

import numpy as np

from meap._base.checks import Reals
from meap._base.frequencies import hertz
from meap._display.names import FIGURES
from meap._display.source import DEEPEST_DB, Estimate, Subject
from meap._display.uncertainty import CAUSES, peak_uncertainty_db, uncertainty_by_cause_db
from meap._model.notebook import shown_rows
from meap._model.results import Reconstruction, cells

_Cells = Callable[[int], tuple[str, str]]

_SENSES = {"linear": "Linear", "right": "Right-hand circular", "left": "Left-hand circular"}


@dataclass(frozen=True)
class Row:
    group: str
    label: str
    cells: _Cells
    """The value, and a remark such as its interval, at a frequency's index."""
    remark: str = ""
    """The heading of the remarks. Without one they are not shown."""


@dataclass(frozen=True)
class _Format:
    unit: str
    decimals: int | None
    """None is three or more significant digits."""
    absent: str = "unknown"
    limit: float = math.inf

    def value(self, value: float) -> str:
        if math.isnan(value):
            return self.absent
        if abs(value) > self.limit:
            return f"> {self.limit:g}{self.unit}" if value > 0 else f"< −{self.limit:g}{self.unit}"
        return number(value, self._decimals(value)) + self.unit

    def interval(self, value: float, low: float, high: float) -> str:
        has_low, has_high = abs(low) < self.limit, abs(high) < self.limit
        if math.isnan(value) or not (has_low or has_high):
            return ""
        first, last = (number(end, self._decimals(value)) for end in (low, high))
        if has_low and has_high:
            return f"{first} to {last}"
        return f"{first} or more" if has_low else f"{last} or less"

    def _decimals(self, value: float) -> int:
        if self.decimals is not None:
            return self.decimals
        return max(1, 2 - math.floor(math.log10(abs(value)))) if 0 < abs(value) < 10 else 1


_DBI, _DB, _COUNT = _Format(" dBi", 2), _Format(" dB", 1), _Format("", 0)
_RATIO, _WIDTH = _Format(" dB", 1, "none", DEEPEST_DB), _Format("°", 1, "omnidirectional")
_FORMATS = {
    **dict.fromkeys(("directivity", "gain", "realised-gain"), _DBI),
    **dict.fromkeys(("e-plane", "h-plane"), _WIDTH),
    **dict.fromkeys(("front-to-back", "side-lobe", "axial-ratio", "cross-polar"), _RATIO),
    **dict.fromkeys(("error", "predicted", "residual", "leave-one-out"), _DB),
    **dict.fromkeys(("degree", "freedom"), _COUNT),
    **dict.fromkeys(("efficiency", "total-efficiency"), _Format("%", 1)),
    **dict.fromkeys(("trp", "eirp"), _Format(" dBm", 2)),
    **dict.fromkeys(("overlay-directivity", "overlay-gain"), _Format(" dBi", 2, "out of band")),
    "overlay-efficiency": _Format("%", 1, "out of band"),
    "overlay-difference": _Format(" dB", 1, "out of band", 100),
    "average-gain": _Format(" dB", 2),
    "null-depth": _Format(" dB", 0, limit=100),
    "vswr": _Format("", 2, limit=100),
    "resistance": _Format(" Ω", None),
    "reflection": _RATIO,
    "radius": _Format(" mm", 1),
    "entropy": _Format(" bits", 0),
}
_GROUPS = {
    "Peak": ("directivity", "gain", "realised-gain", "direction"),
    "Efficiency": ("efficiency", "total-efficiency", "average-gain", "resistance"),
    "Match": ("impedance", "reflection", "vswr"),
    "Polarisation": ("sense", "axial-ratio", "cross-polar"),
    "Beam": ("e-plane", "h-plane", "front-to-back", "side-lobe"),
    "Overlay": ("overlay-directivity", "overlay-gain", "overlay-efficiency", "overlay-difference"),
    "Accuracy": ("error", "null-depth", "predicted", "residual", "leave-one-out"),
    "Calibration": ("radius", "degree", "freedom", "entropy"),
    "Radiated power, derived": ("trp", "eirp"),
}
_BELOW_PEAK_DB = (3, 10, 20, 30)
_OVER_THE_BAND = (
    *("directivity", "gain", "realised-gain", "efficiency", "total-efficiency", "vswr"),
    *("trp", "eirp", "error"),
)
_MOST_BAND_ROWS = 41


def number(value: float, decimals: int) -> str:
    """With a true minus sign, and none before zero."""
    return f"{value:z.{decimals}f}".replace("-", "−")


def key_rows(subject: Subject, without: Container[str] = ()) -> list[Row]:
    """The rows that the subject has, in groups."""
    rows = []
    for group, names in _GROUPS.items():
        known = (subject.estimates[name] for name in names if name in subject.estimates)
        remark = "95% interval" if any(each.interval is not None for each in known) else ""
        found = ((name, _cells(subject, name)) for name in names if name not in without)
        rows += [Row(group, FIGURES[name], texts, remark) for name, texts in found if texts]
    return rows


def uncertainty_rows(result: Reconstruction) -> list[Row]:
    """The error as ± dB at the peak and below it, and by cause."""
    peak, depth = peak_uncertainty_db(result), result.null_depth_db

    def below(level_db: float, row: int) -> tuple[str, str]:
        # The margin over the field. What holds for the peak's level holds below it too.
        slack = 10 ** ((level_db - depth[row]) / 20)
        if not slack < 1:
            return "within the error", ""
        up, down = (max(abs(20 * math.log10(1 + s)), peak[row]) for s in (slack, -slack))
        return f"±{down:.2f} dB" if down - up < 0.01 else f"+{up:.2f} / −{down:.2f} dB", ""

    def part(db: Reals, error: Reals, row: int) -> tuple[str, str]:
        share = error[row] / 10 ** (result.estimated_error_db[row] / 10)
        return f"±{db[row]:.2f} dB", f"{share:.0%}"

    what = "directivity" if result.gain is None else "gain"
    group = f"Uncertainty of {what}, 95%"
    rows = [Row(group, "At the peak", lambda row: (f"±{peak[row]:.2f} dB", ""))]
    rows += [Row(group, f"{db} dB below the peak", partial(below, db)) for db in _BELOW_PEAK_DB]
    for cause, db in uncertainty_by_cause_db(result).items():
        texts = partial(part, db, result.error_budget[cause])
        rows.append(Row("Budget at the peak", CAUSES.get(cause, cause), texts, "Share of error"))
    return rows


def band_table(subject: Subject, worst: int | None) -> dict[str, list[str]]:
    """The main figures by their headings, at some or all of the frequencies."""
    rows = shown_rows(subject.frequencies, worst, _MOST_BAND_ROWS)
    table = {"Frequency": [hertz(frequency) for frequency in subject.frequencies[rows]]}
    for name in _OVER_THE_BAND:
        if (estimate := subject.estimates.get(name)) is not None:
            form, few = _FORMATS[name], estimate.map(lambda values: values[rows])
            heading = FIGURES[name] + (f", {form.unit.strip()}" if form.unit else "")
            texts = cells(few.values, form.decimals or 0, few.interval)
            table[heading] = [text.replace("-", "−").replace("inf", "∞") for text in texts]
            table[heading] = ["—" if "nan" in text else text for text in table[heading]]
    return table


def _cells(subject: Subject, name: str) -> _Cells | None:
    if name in subject.estimates:
        return _numeric(subject.estimates[name], _FORMATS[name])
    if subject.pattern is None:
        return None
    figures, ohms = subject.figures, subject.pattern.impedance
    match name:
        case "gain" | "efficiency":
            return lambda _: ("needs S11" if subject.result else "not stated", "")
        case "direction":
            theta, phi = np.degrees([figures.peak_theta, figures.peak_phi]).round(1) % 360
            return lambda row: (f"{theta[row]:.1f}°, {phi[row]:.1f}°", "")
        case "impedance" if ohms is not None:
            return lambda row: (_impedance(ohms[row]), "")
        case "sense":
            return lambda row: (_SENSES[figures.polarisation[row]], "")
    return None


def _numeric(estimate: Estimate, form: _Format) -> _Cells:
    def texts(row: int) -> tuple[str, str]:
        value, ends = float(estimate.values[row]), estimate.interval
        return form.value(value), "" if ends is None else form.interval(value, *ends[row].tolist())

    return texts


def _impedance(ohms: complex) -> str:
    return f"{number(ohms.real, 1)} {'−' if ohms.imag < 0 else '+'} j{abs(ohms.imag):.1f} Ω"
