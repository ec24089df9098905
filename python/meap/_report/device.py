"""What a report is about: one subject, or the ports of a device that was measured port by port."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations

import numpy as np

from meap import figures
from meap._base.checks import Reals, decibels
from meap._base.frequencies import describe_band, locate
from meap._display.charts import Trend
from meap._display.names import COLOURS, FIGURES
from meap._display.overlay import OverlaySource
from meap._display.source import Estimate, Source, Subject
from meap._errors import InputError
from meap._model.results import PatternLike
from meap._report.figure_rows import Row, number

Ports = Mapping[str, PatternLike] | Sequence[PatternLike]
Overlays = OverlaySource | Sequence[OverlaySource]

MOST_PORTS = 16
# Waves from all directions and in both polarisations give a port half its total efficiency.
_HALF_DB = float(decibels(0.5))


@dataclass(frozen=True, eq=False)
class Device:
    ports: dict[str, Subject]

    @classmethod
    def of(
        cls,
        source: Source | Ports,
        overlay: Overlays | None,
        align: bool,
        conducted_dbm: float | None,
    ) -> "Device":
        named: dict[str, Source]
        if isinstance(source, Mapping):
            named = {str(name): port for name, port in source.items()}
        elif isinstance(source, Sequence) and not isinstance(source, str):
            named = {f"Port {index + 1}": port for index, port in enumerate(source)}
        else:
            named = {"": source}
        if not 0 < len(named) <= MOST_PORTS:
            raise InputError(f"a device must have 1 to {MOST_PORTS} ports, not {len(named)}")
        overlays: Sequence[OverlaySource | None] = [None] * len(named)
        if overlay is not None:
            several = isinstance(overlay, Sequence) and not isinstance(overlay, str)
            overlays = overlay if several else [overlay]  # type: ignore[assignment,list-item]
        if len(overlays) != len(named):
            raise InputError(
                f"give one overlay for each port, in their order: {len(named)}, not {len(overlays)}"
            )
        pairs = zip(named.items(), overlays, strict=True)
        device = cls({name: Subject(port, o, align, conducted_dbm) for (name, port), o in pairs})
        if device.several:
            device._check_frequencies()
        return device

    @property
    def first(self) -> Subject:
        return next(iter(self.ports.values()))

    @property
    def several(self) -> bool:
        return len(self.ports) > 1

    @property
    def simulated(self) -> bool:
        return any(port.simulated for port in self.ports.values())

    @cached_property
    def correlations(self) -> dict[tuple[str, str], Estimate]:
        """The ECC of each pair of ports, with the range that their estimated errors allow."""
        found = {}
        for (one, a), (other, b) in combinations(self.ports.items(), 2):
            ecc, ends = figures.envelope_correlation(a.antenna, b.antenna), None
            if a.result and b.result:
                # ECC is cos² of the angle between two unit vectors, and an error e turns each of
                # them by at most asin √e.
                errors = np.minimum([a.result.estimated_error_db, b.result.estimated_error_db], 0)
                slack = np.outer(np.arcsin(10 ** (errors / 20)).sum(axis=0), [1, -1])
                ends = np.cos(np.clip(np.arccos(ecc**0.5)[:, None] + slack, 0, np.pi / 2)) ** 2
            found[one, other] = Estimate(ecc, ends)
        return found

    @cached_property
    def mean_effective_gains(self) -> dict[str, Estimate]:
        """In dB, of the ports that have a total efficiency."""
        averages = self._each("average-gain").items()
        return {name: gain.map(lambda level: level + _HALF_DB) for name, gain in averages}

    def rows(self) -> list[Row]:
        """The ports side by side."""
        rows = []
        for group, estimates, unit, digits, remark in (
            ("Envelope correlation (ECC)", self._pairs(), "", 3, "Range of the error"),
            ("Mean effective gain", self.mean_effective_gains, " dB", 2, "95% interval"),
            ("Peak realised gain", self._each("realised-gain"), " dBi", 2, "95% interval"),
            ("Total efficiency", self._each("total-efficiency"), "%", 1, "95% interval"),
        ):
            heading = remark if any(e.interval is not None for e in estimates.values()) else ""
            for name, estimate in estimates.items():
                rows.append(Row(group, name, partial(_cells, estimate, unit, digits), heading))
        return rows

    def trends(self) -> dict[str, Trend]:
        pairs = self._pairs()
        if len(pairs) > len(COLOURS):
            highest = np.max([pair.values for pair in pairs.values()], axis=0)
            pairs = {"Highest of any pair": Estimate(highest)}
        found = {
            "correlation": Trend("Envelope correlation", "ECC", pairs),
            "effective": Trend("Mean effective gain", "dB", self.mean_effective_gains),
            "gain": Trend(FIGURES["realised-gain"], "dBi", self._each("realised-gain")),
            "efficiency": Trend(FIGURES["total-efficiency"], "%", self._each("total-efficiency")),
        }
        return {key: trend for key, trend in found.items() if trend.curves}

    def _pairs(self) -> dict[str, Estimate]:
        return {f"{a} and {b}": ecc for (a, b), ecc in self.correlations.items()}

    def _each(self, figure: str) -> dict[str, Estimate]:
        ports = self.ports.items()
        return {name: port.estimates[figure] for name, port in ports if figure in port.estimates}

    def _check_frequencies(self) -> None:
        first: Reals = self.first.antenna.frequencies
        for name, port in self.ports.items():
            own = port.antenna.frequencies
            if not np.array_equal(locate(own, first), np.arange(len(first))):
                raise InputError(
                    f"{name} has {describe_band(own)}, but the first port has "
                    f"{describe_band(first)}; measure every port with the same sweep"
                )


def _cells(estimate: Estimate, unit: str, digits: int, row: int) -> tuple[str, str]:
    ends = () if estimate.interval is None else estimate.interval[row]
    interval = " to ".join(number(end, digits) for end in ends)
    return number(estimate.values[row], digits) + unit, interval
