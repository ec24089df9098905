"""Charts as data: trends against frequency, and profiles at one frequency."""

from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from meap._base.checks import Reals, decibels
from meap._display.names import FIGURES
from meap._display.source import DEEPEST_DB, Estimate, Subject

# Each trend's title, its unit and its figures.
_TRENDS = {
    "gain": ("Peak level", "dBi", "directivity", "gain", "realised-gain", "overlay-gain"),
    "efficiency": ("Efficiency", "%", "efficiency", "total-efficiency", "overlay-efficiency"),
    "power": ("Radiated power, derived", "dBm", "trp", "eirp"),
    "impedance": ("Impedance", "Ω", "resistance", "feed-resistance", "feed-reactance"),
    "match": ("Match", "dB", "reflection"),
    "vswr": ("VSWR", "ratio", "vswr"),
    "beamwidth": ("Half-power beamwidth", "degrees", "e-plane", "h-plane"),
    "lobes": ("Lobes", "dB", "front-to-back", "side-lobe"),
    "polarisation": ("Polarisation", "dB", "axial-ratio", "cross-polar"),
    "error": ("Error", "dB", "error", "predicted", "residual", "leave-one-out"),
    "overlay": ("Against the overlay", "dB", "overlay-difference"),
    "leakage": ("Leakage, relative to the references’ mean power", "dB", "leakage"),
    "freedom": ("Singular values above the noise", "count", "freedom"),
    "entropy": ("Information", "bits", "entropy"),
    "radius": ("Antenna size", "mm", "radius"),
}
_UNBOUNDED = ("reflection", "front-to-back", "side-lobe", "axial-ratio", "cross-polar")
_LEAST_SPANS = {"dB": 1.0, "dBi": 1.0, "dBm": 1.0, "ratio": 0.2, "ECC": 0.05}
_HIGHEST_VSWR = 20.0
# Singular values are drawn no lower: those of a rank-deficient channel are zero.
_BELOW_NOISE_DB = -60.0


@dataclass(frozen=True, eq=False)
class Trend:
    """Figures against frequency. A curve has a gap where it is NaN."""

    title: str
    unit: str
    curves: dict[str, Estimate]

    @property
    def limits(self) -> tuple[float, float]:
        """Of the vertical axis, wide enough that a steady figure looks steady."""
        drawn = [curve.values for curve in self.curves.values()]
        drawn += [c.interval.ravel() for c in self.curves.values() if c.interval is not None]
        values = np.concatenate(drawn)
        low, high = np.sort(values[np.isfinite(values)])[[0, -1]].tolist()
        reach = 0.55 * max(high - low, _LEAST_SPANS.get(self.unit, 5.0))
        return (low + high) / 2 - reach, (low + high) / 2 + reach


@dataclass(frozen=True, eq=False)
class Profile:
    """Levels in dB against a count from 1, or against labels."""

    title: str
    x_title: str
    y_title: str
    levels: dict[str, Reals]
    """(F, n) for each name."""
    labels: tuple[str, ...] | None = None
    mean: Reals | None = None
    """(n,) over the band."""
    floor: float | None = None
    """Where the bars start. Without it the levels are a line, with the noise at 0 dB."""


def trends(subject: Subject, without: Container[str] = ()) -> dict[str, Trend]:
    """Every trend for which the subject has something to show, but for the figures `without`."""
    found = {}
    for key, (title, unit, *names) in _TRENDS.items():
        if key == "gain" and "overlay-gain" not in subject.estimates:
            names.append("overlay-directivity")
        curves = {
            FIGURES[name]: _drawable(name, subject.estimates[name])
            for name in names
            if name in subject.estimates and name not in without
        }
        curves = {name: curve for name, curve in curves.items() if np.isfinite(curve.values).any()}
        if curves:
            found[key] = Trend(title, unit, curves)
    return found


def _drawable(name: str, estimate: Estimate) -> Estimate:
    limit = _HIGHEST_VSWR if name == "vswr" else DEEPEST_DB if name in _UNBOUNDED else np.inf
    return estimate.map(lambda values: values.clip(-limit, limit))


def profiles(subject: Subject) -> dict[str, Profile]:
    """Every profile for which the subject has data."""
    found = {}
    if subject.pattern is not None:
        power = subject.pattern.mode_power()
        share = decibels(power / power.sum(axis=(1, 2), keepdims=True))
        kinds = {"Electric": share[:, 0], "Magnetic": share[:, 1]}
        found["spectrum"] = Profile(
            "Mode spectrum", "Harmonic degree", "Share of power, dB", kinds, floor=-70
        )
    if (result := subject.result) is not None:
        found["residual"] = _by_label(
            "Residual", "probe", result.probes, result.residual_by_probe_db
        )
    if (health := subject.health) is not None:
        values = {
            "Singular value": np.maximum(decibels(health.singular_values**2), _BELOW_NOISE_DB)
        }
        found["singular"] = Profile("Singular values", "Index", "Above the noise, dB", values)
        for by, labels, levels in (
            ("reference", health.references, health.leave_one_out_by_reference_db),
            ("probe", health.probes, health.leave_one_out_by_probe_db),
        ):
            found[by] = _by_label("Leave-one-out error", by, labels, levels)
    return found


def _by_label(what: str, by: str, labels: tuple[str, ...], levels: Reals) -> Profile:
    known = np.isfinite(levels)
    mean = None
    if len(levels) > 1:
        counts = np.where(known.any(axis=0), known.sum(axis=0), np.nan)
        mean = decibels(np.where(known, 10 ** (levels / 10), 0).sum(axis=0) / counts)
    # One floor for the whole band, so that bars can be compared between frequencies.
    lowest = np.percentile(levels[known], 2) if known.any() else 0
    floor = float(10 * np.floor(max(lowest, -150) / 10 - 0.5))
    return Profile(
        f"{what} by {by}", by.capitalize(), "dB", {"This frequency": levels}, labels, mean, floor
    )


def frequency_unit(frequencies: Reals) -> tuple[float, str]:
    """The hertz in the unit that suits an axis, and its name."""
    units = (1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz")
    return next((unit for unit in units if frequencies.max() >= unit[0]), (1.0, "Hz"))


def short_labels(labels: tuple[str, ...]) -> list[str]:
    """Labels that fit under an axis: without the folder, prefix and extension that all share."""
    names = list(labels)
    for separator in "/\\":
        while len({name.partition(separator)[:2] for name in names}) == 1 and separator in names[0]:
            names = [name.partition(separator)[2] for name in names]
    endings = {name.rpartition(".")[1:] for name in names}
    if len(endings) == 1 and (ending := endings.pop())[0] and ending[1].isalpha():
        names = [name.rpartition(".")[0] for name in names]
    stem = names[0].rstrip("0123456789")
    if all(name.startswith(stem) and name[len(stem) :].isdecimal() for name in names):
        names = [name.removeprefix(stem) for name in names]
    return [name if len(name) <= 14 else f"{name[:5]}…{name[-8:]}" for name in names]
