"""Deciding, from what the traces show over several measurements, that the wiring has failed."""

import math

import numpy as np

from meap._base.checks import Complexes, decibels
from meap._errors import warn
from meap.bench._errors import InstrumentError
from meap.bench._trace_statistics import ABOVE_NOISE, Evidence, power
from meap.bench._wiring import Wiring

# How seldom a sound bench may be stopped, or have a probe reported, in one measurement.
_LOG_CHANCE_TO_STOP = math.log(1e-6)
_LOG_CHANCE_TO_REPORT = math.log(1e-4)
# A probe with this share of the median power has been heard clearly.
_CLEAR = 0.1


class Judge:
    """Raises for faults that would put wrong data under a probe's name, and warns of the others."""

    def __init__(self, wiring: Wiring, strict: bool) -> None:
        self._wiring = wiring
        self._strict = strict
        self._twins: dict[tuple[int, int], tuple[float, int]] = {}
        self._silent: dict[int, float] = {}
        self._heard: set[int] = set()
        self._said: set[str] = set()
        self.dead: set[int] = set()

    def suspect(self, topic: str, finding: str) -> None:
        """Stop for what is almost surely a fault; on a bench that is not strict, only warn."""
        if self._strict:
            raise InstrumentError(f"{finding}. If nothing is wrong, give the bench strict = false")
        self.say_once(topic, f"{finding[0].upper()}{finding[1:]}.")

    def say_once(self, topic: str, message: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            warn(message)

    def doubts(self, evidence: Evidence) -> bool:
        """Whether there is anything new that a missed move would explain."""
        twins = bool(evidence.twins) and "twins" not in self._said
        return twins or bool(evidence.silent.keys() - self.dead)

    def remember(self, traces: Complexes) -> None:
        """Note which probes are heard clearly in these (probes, F) traces."""
        levels = power(traces)
        self._heard.update(np.flatnonzero(levels > _CLEAR * np.median(levels)).tolist())

    def twins(self, evidence: Evidence) -> None:
        """Judge the probes that gave the same trace."""
        # With one frequency, equal values prove little until they recur in the next measurement.
        history = {pair: self._twins.get(pair, (0.0, 0)) for pair in evidence.twins}
        self._twins = {p: (c + evidence.twins[p], n + 1) for p, (c, n) in history.items()}
        if not evidence.twins:
            return
        pair = min(self._twins, key=self._twins.__getitem__)
        chance, times = self._twins[pair]
        least = min(chance + math.log(evidence.pairs), evidence.log_chance_of_twins())
        if least > (_LOG_CHANCE_TO_REPORT if evidence.all_equal else _LOG_CHANCE_TO_STOP):
            return
        first, second = (self._wiring.probes[probe] for probe in pair)
        others = len(evidence.twins) - 1
        more = f", as do {others} more pairs" if others else ""
        earlier = "; the measurements just before show it too, so delete them" if times > 1 else ""
        self.suspect(
            "twins",
            f"probes {first} and {second} give the same trace{more}, so a switch is stuck or is "
            "not being driven, whatever it reports. Check its supply, its control cable and the "
            f"bench file{earlier}",
        )

    def silence(self, evidence: Evidence, traces: Complexes, noise: float) -> None:
        """Judge the probes that gave next to nothing."""
        probes, silent = self._wiring.probes, evidence.silent
        # One or two values can lie in a fade.
        if 2 * len(silent) > len(probes) and len(silent) * traces.shape[1] > 2:
            self.suspect(
                "silence",
                f"{len(silent)} of {len(probes)} probes give no signal that repeats from sweep to "
                f"sweep (the noise is at {decibels(noise):.0f} dB). Check the cables to both ports "
                "and that no switch is stuck; then try more power, a narrower IF bandwidth or a "
                "longer settle_s",
            )
        self._silent = {probe: self._silent.get(probe, 0.0) + silent[probe] for probe in silent}
        chances = {p: c + math.log(len(probes)) for p, c in self._silent.items()}
        dead = [p for p in chances if chances[p] < _LOG_CHANCE_TO_REPORT and p not in self.dead]
        if dead:
            self._check_branches(set(silent))
        for probe in dead:
            lost = probe in self._heard and power(traces[probe]) <= ABOVE_NOISE * noise
            if lost and chances[probe] < _LOG_CHANCE_TO_STOP:
                self.suspect(
                    f"lost {probe}",
                    f"probe {probes[probe]} was heard before, but now gives only noise. Check its "
                    "cable and its switch port, without moving the probe",
                )
            else:
                warn(
                    f"Probe {probes[probe]} gives next to no signal. Check its cable and its "
                    "switch port. If that moves it, start the campaign again."
                )
            self.dead.add(probe)
        self.remember(traces)

    def _check_branches(self, silent: set[int]) -> None:
        wiring = self._wiring
        for switch in wiring.switches:
            behind = [probe for probe, path in enumerate(wiring.paths) if switch in path]
            if len(behind) > 2 and silent.issuperset(behind):
                self.suspect(
                    "silence",
                    f"none of the probes {wiring.probes[behind[0]]} to {wiring.probes[behind[-1]]} "
                    "gives a signal, so their switch is stuck or its cable is off",
                )
