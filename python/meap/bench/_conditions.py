"""What must stay the same from the first reference to the last antenna under test."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from meap._base.checks import Reals
from meap._base.frequencies import TOLERANCE, describe_band, hertz, locate
from meap._base.probes import probe_key
from meap._campaign import Sweep
from meap._model.measurement import SIMULATED, Measurement, is_simulated
from meap.bench._analyser import Settings
from meap.bench._bench import Bench
from meap.bench._dialects.driver import plain

_NAMES = {
    "if_bandwidth_hz": "the IF bandwidth in hertz",
    "power_dbm": "the power in dBm",
    "averages": "the number of averages",
    "correction": "error correction",
    "wiring": "the wiring",
}


@dataclass(frozen=True, eq=False)
class Conditions:
    """The frequencies and probes, and the settings as they are stored in a measurement."""

    frequencies: Reals
    probes: frozenset[str]
    stored: dict[str, str]

    @classmethod
    def of_bench(cls, bench: Bench, settings: Settings) -> Self:
        numbers = {
            "if_bandwidth_hz": settings.if_bandwidth_hz,
            "power_dbm": settings.power_dbm,
            "averages": settings.averages,
        }
        stored = {
            "instrument": settings.identity,
            **{key: plain(value + 0.0) for key, value in numbers.items() if value is not None},
            "correction": settings.correction,
            "wiring": bench.wiring,
        }
        return cls(settings.frequencies, frozenset(map(probe_key, bench.probes)), stored)

    @classmethod
    def of_measurement(cls, measurement: Measurement) -> Self:
        probes = frozenset(map(probe_key, measurement.probes))
        return cls(measurement.frequencies, probes, measurement.metadata)

    @property
    def simulated(self) -> bool:
        return is_simulated(self.stored)

    def metadata(self) -> dict[str, str]:
        """The lines to store with a measurement."""
        mark = SIMULATED if self.simulated else {}
        return {"sweep": describe_band(self.frequencies), **self.stored, **mark}

    def difference(self, earlier: "Conditions", ignore: tuple[str, ...] = ()) -> str | None:
        """The first thing that differs, in words. What either does not record is not compared."""
        now, then = self.frequencies, earlier.frequencies
        if now.shape != then.shape or not np.allclose(now, then, rtol=TOLERANCE, atol=0):
            bands = describe_band(now), describe_band(then)
            spacing = ", spaced differently" if bands[0] == bands[1] else ""
            return f"the sweep is {bands[0]}, but was {bands[1]}{spacing}"
        for key, name in _NAMES.items():
            values = self.stored.get(key), earlier.stored.get(key)
            if key not in ignore and None not in values and values[0] != values[1]:
                return f"{name} is {values[0]!r}, but was {values[1]!r}"
        # A file from elsewhere records no wiring, and may lack probes, but cannot have others.
        if "wiring" not in earlier.stored and (unknown := earlier.probes - self.probes):
            return f"the bench has no probe {min(unknown)!r}, but there was one"
        return None

    def departures(self, wanted: Sweep) -> str:
        """Where the analyser has rounded or clamped a setting by more than a trifle."""
        found = [
            f"{name} {hertz(got)}, not {hertz(asked)}"
            for name, asked, got in (
                ("start", wanted.start_hz, self.frequencies[0]),
                ("stop", wanted.stop_hz if wanted.points != 1 else None, self.frequencies[-1]),
            )
            if asked is not None and not math.isclose(asked, got, rel_tol=TOLERANCE)
        ]
        axis = wanted.frequencies
        if (
            axis is not None
            and not found
            and (wanted.segments or len(axis) == len(self.frequencies))
        ):
            missing = axis[locate(axis, self.frequencies) < 0]
            found += [f"no point at {hertz(frequency)}" for frequency in missing[:1]]
        readings = {**self.stored, "points": str(len(self.frequencies))}
        for key in ("points", "if_bandwidth_hz", "power_dbm", "averages"):
            asked = getattr(wanted, key)
            if asked is not None and key in readings and abs(float(readings[key]) - asked) > 0.05:
                found.append(f"{key} {readings[key]}, not {plain(asked)}")
        return "; ".join(found)
