"""What all simulated analysers share: settings, a calibration, and sweeps that take time."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from meap._base.checks import Complexes, Reals

Signal = Callable[[Reals], tuple[Complexes, Complexes]]
"""S21, or S21, S31, ... as rows, and S11, for these frequencies and at this moment."""

_BANDWIDTHS_HZ = np.outer(10.0 ** np.arange(6), [1, 3]).ravel()
_MOST_POINTS = 2001


def error_terms(frequencies: Reals) -> Complexes:
    """What an uncorrected analyser adds, as (3, F): directivity, source match and tracking."""
    delays_s = np.array([[0.0], [5e-9], [7e-9]])
    sizes = np.array([[0.06], [0.1], [0.8]])
    return np.asarray(sizes * np.exp(-2j * np.pi * delays_s * frequencies), complex)


@dataclass
class Panel:
    """Everything that a user can see and would want to find as it was."""

    start_hz: float
    stop_hz: float
    points: int
    bandwidth_hz: float = 30e3
    power_dbm: float = 0.0
    averages: int = 1
    averaging: bool = False
    corrected: bool = True
    traces: dict[str, str] = field(default_factory=dict)
    """The parameter that each shows, by its name or number."""
    selected: str = ""
    options: dict[str, str] = field(default_factory=dict)
    """Settings that only some dialects have, by their header."""
    segmented: tuple[float, ...] = ()
    """The frequencies of the user's own table of segments."""

    def axis(self) -> Reals:
        if self.options.get("SENS:SWE:TYPE") == "SEGM":
            return np.array(self.segmented)
        spacing = np.geomspace if self.options.get("SENS:SWE:TYPE") == "LOG" else np.linspace
        return spacing(self.start_hz, self.stop_hz, self.points)


class Receiver:
    """Holds the last finished sweep, which it gives out until the next one ends.

    Args:
        noise: The RMS noise on one value, at the panel's first bandwidth and power.
        limits_hz: The lowest and the highest frequency that can be set.
    """

    def __init__(
        self,
        panel: Panel,
        signal: Signal,
        noise: float,
        limits_hz: tuple[float, float] = (1e5, 2e10),
        seed: int = 0,
    ) -> None:
        self.panel = panel
        self.calibrated: tuple[float, float, int] | None = None
        self.fewest_points = 1
        self.instant = False
        self.extrapolates = False
        """Whether correction stays on beyond the calibrated range, with the nearest end's terms."""
        self.ports = 2
        self._signal = signal
        self._limits_hz = limits_hz
        self._noise_density = noise * 10 ** (panel.power_dbm / 20) / panel.bandwidth_hz**0.5
        # Free-running sweeps depend on timing, so they must not use up the triggered ones' noise.
        self._noises = np.random.default_rng(seed).spawn(2)
        self._under_way: tuple[float, list[Complexes]] | None = None
        self.calibrate()
        self.restart()

    def calibrate(self) -> None:
        """As a user does, over the present sweep."""
        panel = self.panel
        self.calibrated, panel.corrected = (panel.start_hz, panel.stop_hz, panel.points), True

    @property
    def can_correct(self) -> bool:
        low, high, _ = self.calibrated or (np.inf, 0, 0)
        inside = low <= self.panel.start_hz and self.panel.stop_hz <= high
        return inside or (self.extrapolates and self.calibrated is not None)

    @property
    def parameters(self) -> str:
        """Those that a trace can show, separated by |."""
        ports = range(1, self.ports + 1)
        return "|".join(f"S{to}{source}" for to in ports for source in ports)

    @property
    def interpolates(self) -> bool:
        return self.calibrated != (self.panel.start_hz, self.panel.stop_hz, self.panel.points)

    def adjust(self, name: str, value: float) -> None:
        """Change a number on the panel, rounding and clamping it without a word."""
        panel = self.panel
        if name == "start_hz":
            panel.start_hz = float(round(np.clip(value, *self._limits_hz)))
            panel.stop_hz = max(panel.stop_hz, panel.start_hz)
        elif name == "stop_hz":
            panel.stop_hz = float(round(np.clip(value, *self._limits_hz)))
            panel.start_hz = min(panel.start_hz, panel.stop_hz)
        elif name == "points":
            panel.points = int(np.clip(value, self.fewest_points, _MOST_POINTS))
        elif name == "bandwidth_hz":
            panel.bandwidth_hz = float(_BANDWIDTHS_HZ[np.searchsorted(_BANDWIDTHS_HZ[:-1], value)])
        elif name == "power_dbm":
            panel.power_dbm = round(float(np.clip(value, -45, 10)), 1)
        else:
            panel.averages = int(np.clip(value, 1, 999))
        panel.corrected &= self.can_correct
        self.restart()

    def restart(self) -> None:
        """Drop the data and any sweep under way, as a change of settings does."""
        self.axis = self.panel.axis()
        self._data = np.zeros((self.ports, self.panel.points), complex)
        self.abort()
        self.clear_average()

    def abort(self) -> None:
        self._under_way = None

    def clear_average(self) -> None:
        self._averaged = 0

    @property
    def sweep_time_s(self) -> float:
        return 0.0 if self.instant else 2e-4 + self.panel.points / self.panel.bandwidth_hz

    @property
    def sweeping(self) -> bool:
        if self._under_way is not None and time.monotonic() >= self._under_way[0]:
            (_, sweeps), self._under_way = self._under_way, None
            for sweep in sweeps:
                most = self.panel.averages if self.panel.averaging else 1
                self._averaged = min(self._averaged + 1, most)
                self._data = self._data + (sweep - self._data) / self._averaged
        return self._under_way is not None

    def trigger(self, count: int = 1, *, free_running: bool = False) -> None:
        """Start that many sweeps of what is at the ports now, unless one is under way."""
        if not self.sweeping:
            sweeps = [self._sample(self._noises[free_running]) for _ in range(count)]
            self._under_way = (time.monotonic() + count * self.sweep_time_s, sweeps)

    def wait(self) -> None:
        while self.sweeping and self._under_way is not None:
            time.sleep(max(self._under_way[0] - time.monotonic(), 0))

    def trace(self, parameter: str) -> Complexes:
        """The last finished sweep, or the average that it completed."""
        _ = self.sweeping
        rows = {f"S{port}1": port - 2 for port in range(1, self.ports + 1)} | {"S12": 0}
        trace: Complexes = self._data[rows.get(parameter, 0)]
        return trace if parameter in rows else np.zeros_like(trace)

    def _sample(self, rng: np.random.Generator) -> Complexes:
        panel = self.panel
        values: Complexes = np.vstack(self._signal(self.axis), dtype=complex)
        rms = self._noise_density * panel.bandwidth_hz**0.5 / 10 ** (panel.power_dbm / 20)
        values += rng.normal(scale=rms / 2**0.5, size=(self.ports, 2 * panel.points)).view(complex)
        directivity, match, tracking = error_terms(self.axis)
        if not panel.corrected:
            values *= tracking / (1 - match * values[-1])
            values[-1] += directivity
        elif self.extrapolates and self.calibrated is not None:
            values *= tracking / error_terms(np.clip(self.axis, *self.calibrated[:2]))[2]
        return values
