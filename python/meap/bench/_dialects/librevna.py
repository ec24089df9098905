"""LibreVNA, through the SCPI server of its desktop program."""

import re
import time
from contextlib import suppress

import numpy as np

from meap._base.checks import Complexes, Reals
from meap._campaign import Sweep
from meap.bench._analyser import Settings
from meap.bench._dialects.driver import Options, same_value
from meap.bench._dialects.tuned import Tuned
from meap.bench._errors import RefusedError, TransientError
from meap.bench._link import Link

_FAILED = 32 | 16
_LEVELS = ("ACQ:IFBW", "STIM:LVL", "ACQ:AVG")
_HEALTH = {
    "ADCOVER": "its receiver is overloaded; lower the power",
    "UNLO": "an oscillator is unlocked",
    "UNLEV": "its source cannot reach the level; lower the power",
}


class LibreVna(Tuned):
    """LibreVNA-GUI 1.6.1 or later, the first that can delete a trace."""

    corrects_outside = True

    def __init__(self, link: Link, identity: str, options: Options) -> None:
        super().__init__(link, identity, options)
        self._traces: dict[str, str] = {}
        self._axes: dict[tuple[float, ...], Reals] = {}
        self._axis = np.empty(0)
        self._points = 0
        self._zero_span = False

    def ask(self, query: str) -> str:
        try:
            self.link.send(query)
            return self.link.read_line()
        except TransientError:
            with suppress(TransientError):
                self._check_status(query)
            raise

    def tell(self, command: str) -> None:
        self._check_status(command, command)

    def begin(self) -> None:
        version = tuple(map(int, re.findall(r"\d+", self.identity.split(",")[-1])[:3]))
        if version < (1, 6, 1):
            raise self.failure(f"{self.identity} is too old; LibreVNA-GUI 1.6.1 or later is needed")
        self.ask("*ESR?")

    def correction(self) -> str:
        # Such as SOLT_12, OSL_1 or ThroughNormalization_12: the kind, and its ports.
        kind, _, ports = self.ask("VNA:CAL:ACTIVE?").upper().partition("_")
        kind = kind if "1" in ports else "NONE"
        corrected = [kind in ("SOLT", "OSL", "TRL")]
        corrected += [
            kind not in ("NONE", "OSL") and str(port) in ports for port in self.options.receivers
        ]
        return "on" if all(corrected) else "partial" if any(corrected) else "off"

    def correction_on(self) -> str:
        return f"VNA:CAL:ACTIVATE {self.ask('VNA:CAL:ACTIVE?')}"

    def prepare(self, sweep: Sweep) -> None:
        self.begin()
        self._check_mode()
        for parameter in self.options.parameters:
            self._add_trace(parameter)
        running = "RUN" if self.number("VNA:ACQ:RUN?") else "STOP"
        single = self.ask("VNA:ACQ:SINGLE?")
        self.on_exit("mode", f"VNA:ACQ:SINGLE {single}", f"VNA:ACQ:{running}")
        with self.keeping_correction():
            self._apply_axis(sweep)
            self.ensure("VNA:ACQ:IFBW", sweep.if_bandwidth_hz)
            self.ensure("VNA:STIM:LVL", sweep.power_dbm)
            self.ensure("VNA:ACQ:AVG", sweep.averages)
        self._axes = {}
        self._apply_segments(sweep)
        self.settings()

    def settings(self) -> Settings:
        self._check_mode()
        if not all(self._shows(name, parameter) for parameter, name in self._traces.items()):
            raise self.link.garbled("the traces were changed on the analyser")
        bandwidth, power, averages = (self.number(f"VNA:{header}?") for header in _LEVELS)
        return Settings(
            self.identity, *self._axis_and_correction(), bandwidth, power, int(averages)
        )

    def _headers(self) -> tuple[str, str, str]:
        return "VNA:FREQ:START", "VNA:FREQ:STOP", "VNA:ACQ:POINTS"

    def _read_axis(self) -> Reals:
        headers = (*self._headers(), *(f"VNA:{header}" for header in _LEVELS))
        values = tuple(self.number(f"{header}?") for header in headers)
        start, stop, points, bandwidth, _, averages = values
        self._points, self._zero_span = int(points), start == stop
        self.allow_for(points * (1 / max(bandwidth, 1) + 1e-3), int(averages))
        if values not in self._axes:
            # Only a trace tells the frequencies, so a sweep is needed to learn them. It also
            # outlasts the flags of the earlier settings.
            self._trigger()
            # With no span, the first column holds times.
            axis = np.array([start]) if self._zero_span else self._fetch("S11")[0]
            if abs(axis[0] - start) > 1e-4 * start:
                raise self.failure("the traces are not over frequency; turn off their transforms")
            self._axes[values] = axis
        self._axis = self._axes[values]
        return self._axis

    def _sweep_once(self) -> Complexes:
        if faults := self._trigger():
            raise self.failure(f"the sweep cannot be trusted, as {_HEALTH[min(faults)]}")
        axes, rows = zip(*map(self._fetch, self.options.parameters), strict=True)
        traces: Complexes = np.array(rows)
        if self._zero_span:
            traces = traces.mean(axis=1, keepdims=True)
        elif not all(np.array_equal(axis, self._axis) for axis in axes):
            raise self.link.garbled("the trace has other frequencies than the sweep")
        return traces

    def _check_status(self, blamed: str, *commands: str) -> None:
        self.link.send(*commands, "*ESR?")
        if int(self.numbers([self.link.read_line()], 1)[0]) & _FAILED:
            raise RefusedError(f"{self.link.port.resource} reported an error after `{blamed}`")

    def _check_mode(self) -> None:
        if self.ask("DEV:CONN?").lower() == "not connected":
            raise self.failure("LibreVNA-GUI is running, but no device is connected to it")
        if self.ask("DEV:MODE?").upper() != "VNA" or self.ask("VNA:SWEEP?").upper() != "FREQUENCY":
            raise self.failure("choose the VNA mode and a frequency sweep in LibreVNA-GUI")

    def _shows(self, name: str, parameter: str) -> bool:
        """Whether a trace is live, and shows the parameter as measured."""
        wanted = {"PARAM": parameter, "PAUSED": "FALSE", "TYPE": "OVERWRITE"}
        try:
            return all(same_value(self.ask(f"VNA:TRAC:{q}? {name}"), wanted[q]) for q in wanted)
        except RefusedError:
            return False

    def _add_trace(self, parameter: str) -> None:
        """No query shows whether another's trace is gated, filtered or loaded from a file."""
        names = [name.strip() for name in self.ask("VNA:TRAC:LIST?").split(",")]
        name = self._traces.get(parameter, f"meap_{parameter.lower()}")
        while name in names and parameter not in self._traces:
            name += "_"
        self._traces[parameter] = name
        with self.changing(name, [f"VNA:TRAC:DELETE {name}"]):
            if name in names:
                self.tell(f"VNA:TRAC:DELETE {name}")
            self.tell(f"VNA:TRAC:NEW {name}")
            self.tell(f"VNA:TRAC:PARAM {name} {parameter}")

    def _trigger(self) -> set[str]:
        """Sweep, and give the flags that were raised meanwhile."""
        # A request for a single sweep is ignored while the last one counts as running.
        if self.number("VNA:ACQ:RUN?"):
            self.tell("VNA:ACQ:STOP")
            self._poll("VNA:ACQ:RUN?", until=False)
        self.tell("VNA:ACQ:SINGLE TRUE")
        # The device clears its flags once it is idle, so they are read with each poll.
        return self._poll("VNA:ACQ:FIN?", *_HEALTH, until=True)

    def _poll(self, query: str, *flags: str, until: bool) -> set[str]:
        started, raised = time.monotonic(), set()
        while True:
            # The program answers each line in turn, so these can share one round trip.
            self.link.send(query, *(f"DEV:STA:{flag}?" for flag in flags))
            state = bool(self.value(self.link.read_line()))
            raised |= {flag for flag in flags if self.value(self.link.read_line())}
            if state == until:
                return raised
            waited = time.monotonic() - started
            if waited > self._sweep_wait_s:
                raise self.link.garbled(f"the sweep did not end within {self._sweep_wait_s:g} s")
            time.sleep(min(0.001 + waited / 20, 0.1))

    def _fetch(self, parameter: str) -> tuple[Reals, Complexes]:
        reply = self.ask(f"VNA:TRAC:DATA? {self._traces[parameter]}")
        if not (reply.startswith("[") and reply.endswith("]")):
            raise self.link.garbled(f"{reply[:40]!r} is not a whole trace")
        fields = reply[1:-1].replace("],[", ",").split(",")
        rows = self.numbers(fields, 3 * self._points).reshape(-1, 3)
        return rows[:, 0], rows[:, 1] + 1j * rows[:, 2]
