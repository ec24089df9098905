"""A result, a calibration or a bare pattern, with its figures and their intervals."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from meap._base.checks import Reals, bounded, decibels, reals
from meap._base.frequencies import describe_band, hertz, locate
from meap._display.overlay import Overlay, OverlaySource, lay_over
from meap._errors import InputError
from meap._model.notebook import SIMULATED
from meap._model.pattern import Pattern
from meap._model.results import CalibrationHealth, Reconstruction
from meap.figures._beam import Beam
from meap.figures._checks import checked_pattern
from meap.figures._fields import isotropic_field
from meap.figures._key import KeyFigures, collect_figures
from meap.figures._lobes import Lobes, find_lobes
from meap.figures._power import efficiency, known_match, total_efficiency

# Ratios beyond this many decibels say only that something is absent.
DEEPEST_DB = 60.0
# Noise raises the highest level along a cut by more than the margin of one direction. The highest
# of 16 Rayleigh values stays under 3.4 deviations 95% of the time, and the margin is 1.96.
_HIGHEST_OF_MANY = 3.4 / 1.96
# The margin shares the error between two polarisations. In the beam, the part that comes from
# modes lost in the noise has only the beam's own.
_IN_THE_BEAM = 2**0.5


class HasHealth(Protocol):
    @property
    def health(self) -> CalibrationHealth: ...


Source = Reconstruction | CalibrationHealth | Pattern | HasHealth


@dataclass(frozen=True, eq=False)
class Estimate:
    """(F,) values, and their (F, 2) low and high ends where those are known."""

    values: Reals
    interval: Reals | None = None

    def __neg__(self) -> "Estimate":
        return Estimate(-self.values, None if self.interval is None else -self.interval[:, ::-1])

    def map(self, rising: Callable[[Reals], Reals]) -> "Estimate":
        """The same in other units."""
        ends = None if self.interval is None else rising(self.interval)
        return Estimate(rising(self.values), ends)


class Subject:
    """Whichever of a reconstruction, a pattern and a calibration's health a source holds."""

    def __init__(
        self,
        source: Source,
        overlay: OverlaySource | None = None,
        align: bool = False,
        conducted_dbm: float | None = None,
    ) -> None:
        self.result = source if isinstance(source, Reconstruction) else None
        pattern, health = getattr(source, "pattern", source), getattr(source, "health", source)
        self.pattern = pattern if isinstance(pattern, Pattern) else None
        self.health = health if isinstance(health, CalibrationHealth) else None
        if self.pattern is not None:
            checked_pattern(self.pattern)
            self.frequencies = self.pattern.frequencies
        elif self.health is not None:
            self.frequencies = self.health.frequencies
        else:
            raise InputError(
                "a Reconstruction, a Pattern, a Calibration or its health is needed, "
                f"not {type(source).__name__}"
            )
        if align and overlay is None:
            raise InputError("there is nothing to align; give an overlay as well")
        self.overlay = None if overlay is None else lay_over(self.antenna, overlay, align)
        self.conducted_dbm = conducted_dbm
        if conducted_dbm is not None:
            self.conducted_dbm = bounded(conducted_dbm, "the conducted power", -200, 200, "dBm")
            total_efficiency(self.antenna)

    @property
    def simulated(self) -> bool:
        record = self.result or self.health
        return record.simulated if record else SIMULATED in self.antenna.notes

    def row(self, frequency: float | None) -> int:
        """The index of one of the subject's own frequencies; by default the middle one."""
        axis = self.frequencies
        if frequency is None:
            return int(np.argsort(axis)[(len(axis) - 1) // 2])
        wanted = reals(frequency, "frequency").ravel()
        if len(wanted) != 1:
            raise InputError(f"frequency must be one value in hertz, not {len(wanted)}")
        row = int(locate(wanted, axis)[0])
        if row < 0:
            raise InputError(
                f"{hertz(wanted[0])} is not in the data ({describe_band(axis)}); "
                f"the nearest is {hertz(axis[np.abs(axis - wanted).argmin()])}"
            )
        return row

    @property
    def antenna(self) -> Pattern:
        """The pattern, where one is required."""
        if self.pattern is None:
            raise InputError("this needs a Pattern or a Reconstruction, not a calibration")
        return self.pattern

    @cached_property
    def beam(self) -> Beam:
        return Beam.of(self.antenna)

    @cached_property
    def lobes(self) -> Lobes:
        margin = _IN_THE_BEAM * self.result.field_margin if self.result else 0.0
        return find_lobes(self.antenna, self.beam, margin)

    @cached_property
    def figures(self) -> KeyFigures:
        return collect_figures(self.antenna, self.beam, self.lobes)

    @property
    def margin(self) -> Reals | None:
        """(F,) the field's margin, in the unit whose square is directivity."""
        if self.result is None:
            return None
        return self.result.field_margin / isotropic_field(self.antenna)

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """Every figure that the subject has, in the units in which it is shown."""
        found: dict[str, Estimate] = {}
        if self.pattern is not None:
            found |= self._levels() | self._shape()
        if self.overlay is not None:
            found |= self._overlaid(self.overlay)
        if self.result is not None:
            found["null-depth"] = Estimate(self.result.null_depth_db)
            found["error"] = Estimate(self.result.estimated_error_db)
            found["residual"] = Estimate(self.result.residual_db)
        if self.health is not None:
            if self.result is None:
                found["predicted"] = Estimate(self.health.predicted_error_db)
                found["entropy"] = Estimate(self.health.entropy_bits)
                learned = self.health.self_calibration
                if learned and learned.leakage_db is not None:
                    found["leakage"] = Estimate(learned.leakage_db)
            found["leave-one-out"] = Estimate(self.health.leave_one_out_db)
            found["freedom"] = Estimate(self.health.degrees_of_freedom.astype(float))
            found["degree"] = Estimate(self.health.supported_degree.astype(float))
            found["radius"] = Estimate(1000 * self.health.supported_radius)
        return found

    def _levels(self) -> dict[str, Estimate]:
        pattern, figures, result = self.antenna, self.figures, self.result
        levels = {
            "directivity": (figures.directivity_dbi, "directivity_interval_dbi"),
            "gain": (figures.gain_dbi, "gain_interval_dbi"),
            "realised-gain": (figures.realised_gain_dbi, "realised_gain_interval_dbi"),
            "efficiency": (figures.efficiency, "efficiency_interval"),
            "total-efficiency": (figures.total_efficiency, "total_efficiency_interval"),
        }
        found = {
            name: Estimate(values, getattr(result, interval) if result else None)
            for name, (values, interval) in levels.items()
            if values is not None
        }
        if figures.vswr is not None:
            found["vswr"] = Estimate(figures.vswr)
        if "total-efficiency" in found:
            found["average-gain"] = found["total-efficiency"].map(decibels)
        for name in {"efficiency", "total-efficiency"} & found.keys():
            found[name] = found[name].map(lambda share: 100 * share)
        if (dbm := self.conducted_dbm) is not None:
            for name, gain in ("trp", "average-gain"), ("eirp", "realised-gain"):
                found[name] = found[gain].map(lambda level: level + dbm)
        if result is not None:
            ohms = result.radiation_resistance, result.radiation_resistance_interval
            found["resistance"] = Estimate(*ohms)
        elif pattern.per_ampere:
            found["resistance"] = Estimate(pattern.radiation_resistance())
        if pattern.impedance is not None:
            found["feed-resistance"] = Estimate(pattern.impedance.real)
            found["feed-reactance"] = Estimate(pattern.impedance.imag)
        if (accepted := known_match(pattern)) is not None:
            found["reflection"] = Estimate(decibels(1 - accepted))
        return found

    @staticmethod
    def _overlaid(overlay: Overlay) -> dict[str, Estimate]:
        peak = overlay.pattern.directivity()
        found = {"directivity": decibels(peak), "difference": overlay.difference_db}
        if overlay.pattern.accepted_power is not None:
            share = efficiency(overlay.pattern)
            found |= {"gain": decibels(peak * share), "efficiency": 100 * share}
        return {f"overlay-{name}": Estimate(overlay.spread(v)) for name, v in found.items()}

    def _shape(self) -> dict[str, Estimate]:
        figures, widths = self.figures, np.degrees(self.lobes.beamwidth)
        return {
            "e-plane": Estimate(widths[:, 0, 0], widths[:, 0, 1:] if self.result else None),
            "h-plane": Estimate(widths[:, 1, 0], widths[:, 1, 1:] if self.result else None),
            "front-to-back": -self._below_peak(-figures.front_to_back_db),
            "side-lobe": self._below_peak(figures.side_lobe_level_db, _HIGHEST_OF_MANY),
            "cross-polar": self._below_peak(figures.cross_polar_level_db, _HIGHEST_OF_MANY),
            "axial-ratio": -self._below_peak(-figures.axial_ratio_db),
        }

    def _below_peak(self, level_db: Reals, inflation: float = 1.0) -> Estimate:
        """A field relative to the peak, when the two are off by the margin in opposite senses."""
        if self.result is None:
            return Estimate(level_db)
        field, slack = 10 ** (level_db / 20), self.result.field_margin / self.beam.amplitude
        low = (field - inflation * slack) / (1 + slack)
        high = (field + slack) / np.maximum(1 - slack, slack)
        return Estimate(level_db, decibels(np.column_stack([low, high]).clip(0, 1) ** 2))
