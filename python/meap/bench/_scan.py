"""Sweeping every probe once, so that no trace is stored under another probe's name."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from meap._base.checks import Complexes, Reals, check_shape, complexes
from meap._base.frequencies import hertz
from meap._errors import warn
from meap.bench._analyser import Analyser
from meap.bench._errors import InstrumentError
from meap.bench._trace_statistics import agree, examine, power, spike
from meap.bench._wiring import Wiring
from meap.bench._wiring_faults import Judge

_PASSES = 3
# A trace may change by this share of its power between the start and the end of a pass.
_STEADY = 1e-2
_NOISE_SAMPLES = 16
_LARGEST_PASSIVE = 1.5


@dataclass(frozen=True, eq=False)
class Pass:
    """One sweep of each probe, as (probes, F)."""

    s21: Complexes
    s11: Complexes | None
    noise: float
    steady: bool
    """Whether the probe that was swept first gave the same trace again at the end."""


class Scanner:
    """Measures all probes, again if the result is in doubt."""

    def __init__(
        self, analyser: Analyser, wiring: Wiring, frequencies: Reals, judge: Judge
    ) -> None:
        self._analyser = analyser
        self._wiring = wiring
        self._frequencies = frequencies
        self._judge = judge
        self._last: dict[int, tuple[int, Complexes]] = {}
        self._noise: deque[float] = deque(maxlen=math.ceil(_NOISE_SAMPLES / len(frequencies)))

    def scan(self, advance: Callable[[], None]) -> Pass:
        """A pass that can be trusted. `advance` is called once for each probe."""
        earlier: list[Pass] = []
        for turn in range(_PASSES):
            # A switch that misses a move gives other data when it comes from the other side.
            taken = self.take(advance if turn == 0 else lambda: None, backwards=turn == 1)
            evidence = examine(taken.s21, taken.noise)
            repeats = [agree(taken.s21, other.s21, taken.noise, _STEADY) for other in earlier]
            if taken.steady and (any(repeats) or not self._judge.doubts(evidence)):
                self._judge.twins(evidence)
                self._judge.silence(evidence, taken.s21, taken.noise)
                if not all(repeats):
                    warn(
                        "A measurement did not repeat, so it was taken again. A switch may have "
                        "missed a move, or something moved in the room."
                    )
                return taken
            earlier.append(taken)
        self._judge.twins(evidence)
        raise InstrumentError(
            f"{_PASSES} passes over the probes gave different data, so none was stored. Keep the "
            "room and the antenna still, look for a switch that sticks, and try a longer settle_s"
        )

    def take(self, advance: Callable[[], None], *, backwards: bool = False) -> Pass:
        """One pass, with two more sweeps that show the noise and any change."""
        order = list(range(len(self._wiring.steps)))[:: -1 if backwards else 1]
        self._wiring.forget()
        s21 = np.empty((len(self._wiring.probes), len(self._frequencies)), complex)
        s11: Complexes | None = np.empty_like(s21)
        for step in order:
            probes, s21[probes], reflected = self._sweep(step)
            if s11 is None or reflected is None:
                s11 = None
            else:
                s11[probes] = reflected
            for _ in probes:
                advance()
        probes, again, _ = self._sweep(order[-1])
        self._noise.append(float(power(again - s21[probes]).mean()) / 2)
        noise = float(np.mean(self._noise))

        closing = s21.copy()
        if len(order) > 1:
            probes, closing[probes], _ = self._sweep(order[0])
        return Pass(s21, s11, noise, agree(s21, closing, noise, _STEADY))

    def _sweep(self, step: int) -> tuple[list[int], Complexes, Complexes | None]:
        """The probes that a step hears, their (probes, F) traces, and S11."""
        wiring, heard = self._wiring, self._wiring.steps[step]
        wiring.select(step)
        transmitted, reflected = self._analyser.sweep()
        rows = [transmitted] if len(wiring.ports) == 1 else list(np.atleast_2d(transmitted))
        if len(rows) != len(wiring.ports):
            raise InstrumentError(
                f"there are probes on {len(wiring.ports)} ports, but the analyser gave "
                f"{len(rows)} traces"
            )
        for receiver, probe in heard.items():
            label = wiring.probes[probe]
            s21 = self._checked(rows[receiver], f"S{wiring.ports[receiver]}1", label)
            before, trace = self._last.get(receiver, (probe, s21))
            self._last[receiver] = probe, s21
            if before != probe and s21.any() and np.array_equal(s21, trace):
                raise InstrumentError(
                    f"probes {wiring.probes[before]} and {label} gave exactly the same numbers. "
                    "The analyser returned old data, or the switch is stuck; check that the trace "
                    "is live, not held or recalled from memory"
                )
        s11 = None if reflected is None else self._checked(reflected, "S11", label)
        return list(heard.values()), np.array([self._last[each][1] for each in heard]), s11

    def _checked(self, values: object, name: str, label: str) -> Complexes:
        try:
            # A copy, as the analyser may fill the same array again.
            trace = complexes(np.array(values, ndmin=1), name)
            check_shape(trace, name, len(self._frequencies))
        except ValueError as error:
            raise InstrumentError(
                f"the analyser's trace of probe {label} does not fit its sweep: {error}"
            ) from None
        if (largest := np.abs(trace).max()) > _LARGEST_PASSIVE:
            self._judge.say_once(
                f"large {name}",
                f"|{name}| reaches {largest:.3g} on probe {label}, which no passive path gives. "
                "Check the analyser's calibration and any amplifier.",
            )
        if (index := spike(trace)) is not None:
            self._judge.say_once(
                f"spike {name}",
                f"{name} of probe {label} has an isolated spike at "
                f"{hertz(self._frequencies[index])}. Look for a transmitter nearby.",
            )
        return trace
