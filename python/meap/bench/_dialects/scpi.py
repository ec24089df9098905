"""The commands that SCPI analysers have in common."""

import re
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import ClassVar

import numpy as np

from meap._base.checks import Complexes, Reals
from meap._base.limits import MAX_FREQUENCIES
from meap._campaign import Sweep
from meap.bench._analyser import Settings
from meap.bench._dialects.driver import Options, same_value, unquoted
from meap.bench._dialects.tuned import Tuned
from meap.bench._errors import RefusedError, SilenceError, TransientError
from meap.bench._link import Link

_MAX_ERRORS = 50
# "Query interrupted" and its kin follow from a dropped connection, and blame no command.
_QUERY_ERRORS = range(-499, -399)


def check_error_queue(link: Link, commands: Sequence[str], *, send: bool) -> None:
    """Raise if the instrument has errors to report, after sending `commands` if asked."""
    errors = []
    for turn in range(_MAX_ERRORS):
        link.send(*(commands if send and turn == 0 else ()), "SYST:ERR?")
        reply = link.read_line()
        code = re.match(r'"?([+-]?\d+)\s*,', reply)
        if code is None:
            raise link.garbled(f"{reply[:60]!r} is no entry of an error queue")
        if int(code[1]) == 0:
            break
        if int(code[1]) not in _QUERY_ERRORS:
            errors.append(reply)
    if errors:
        raise RefusedError(
            f"{link.port.resource} reported {'; '.join(dict.fromkeys(errors))} "
            f"after `{'; '.join(commands)}`"
        )


@contextmanager
def explaining(link: Link, commands: Sequence[str]) -> Iterator[None]:
    """A refused query gets no reply, so after a failure ask a new connection for the reason."""
    try:
        yield
    except TransientError:
        with suppress(TransientError):
            check_error_queue(link, commands, send=False)
        raise


class Scpi(Tuned):
    """A SCPI analyser. Subclasses find its traces and trigger it."""

    bandwidth: ClassVar[str] = "BAND"
    binary_format: ClassVar[str | None] = "REAL,64"
    text_format: ClassVar[str] = "ASC,0"

    def __init__(self, link: Link, identity: str, options: Options) -> None:
        super().__init__(link, identity, options)
        self.channel = self._channel_suffix()
        self.sense = f"SENS{self.channel}"
        self.calc = f"CALC{self.channel}"
        self._binary = options.binary and self.binary_format is not None
        self._unsupported: set[str] = set()
        self._answered: set[str] = set()
        self._traces: dict[str, str] = {}
        self._points = 0
        self._averages = 1
        self._longest_s = 0.0
        self._timed: set[tuple[float, int]] = set()
        self._segmented = False
        self._zero_span = False

    @abstractmethod
    def _list_traces(self) -> dict[str, str]:
        """The parameter that each trace of the channel shows, by its name or number."""

    @abstractmethod
    def _add_trace(self, parameter: str) -> None: ...

    @abstractmethod
    def _remember_selection(self) -> None: ...

    @abstractmethod
    def _hold(self) -> None:
        """Make the channel wait for meap's trigger."""

    @abstractmethod
    def _triggers(self) -> list[str]:
        """Messages that complete the average, each of which answers 1 when its sweeps end."""

    @abstractmethod
    def _data_query(self, parameter: str) -> list[str]: ...

    @abstractmethod
    def _axis_query(self) -> list[str]: ...

    def ask(self, query: str) -> str:
        return self._ask([query])

    def tell(self, command: str) -> None:
        check_error_queue(self.link, [command], send=True)

    def ask_if_known(self, *lines: str) -> str | None:
        """The reply to a query that not every model or firmware has."""
        query = lines[-1]
        for _ in range(0 if query in self._unsupported else 2):
            try:
                reply = unquoted(self._ask(lines))
            except RefusedError:
                break
            except SilenceError:
                if query in self._answered:
                    raise
                # Silent twice while it answers something else, it has no such query.
                self.ask("*IDN?")
            else:
                self._answered.add(query)
                return reply
        self._unsupported.add(query)
        return None

    def ensure_if_known(self, header: str, value: str) -> bool:
        """Write a setting that not every model has. Returns whether this one does."""
        if self.ask_if_known(f"{header}?") is None:
            return False
        self.ensure(header, value)
        return True

    def begin(self) -> None:
        self._wait_for(["*CLS", "*OPC?"])

    def correction(self) -> str:
        state = self.ask_if_known(f"{self.sense}:CORR:STAT?")
        return "unknown" if state is None else "on" if same_value(state, "1") else "off"

    def correction_on(self) -> str:
        return f"{self.sense}:CORR:STAT ON"

    def prepare(self, sweep: Sweep) -> None:
        self.begin()
        self._check_mode()
        self._remember_selection()
        for parameter in self.options.parameters:
            if parameter not in self._shown():
                self._add_trace(parameter)
        self._traces = self._find_traces()
        self._timed = set()
        with self.keeping_correction():
            self._apply(sweep)
        self._averages = self._read_averages()
        self._hold()
        self._points, self._longest_s = self._read_points(), self._sweep_time()
        self.allow_for(self._longest_s, self._averages)
        self.begin()
        self._choose_format()
        self._apply_segments(sweep)

    def settings(self) -> Settings:
        if self._find_traces() != self._traces:
            raise self.link.garbled("the traces were changed on the analyser")
        self._check_mode()
        return Settings(
            self.identity,
            *self._axis_and_correction(),
            self._reading(f"{self.sense}:{self.bandwidth}?"),
            self._reading(f"SOUR{self.channel}:POW?"),
            self._read_averages(),
        )

    def _headers(self) -> tuple[str, str, str]:
        return f"{self.sense}:FREQ:STAR", f"{self.sense}:FREQ:STOP", f"{self.sense}:SWE:POIN"

    def _read_axis(self) -> Reals:
        self._points = self._read_points()
        axis = self.measured(self._values(self._axis_query(), self._points))
        if (axis[0], self._points) not in self._timed:
            self._timed.add((axis[0], self._points))
            self._longest_s = max(self._longest_s, self._sweep_time())
        self.allow_for(self._longest_s, self._averages)
        # Some analysers cannot take fewer than two points, even at one frequency.
        self._zero_span = bool(np.all(axis == axis[0]))
        return axis[:1] if self._zero_span else axis

    def _make_linear(self) -> None:
        self.ensure(f"{self.sense}:SWE:TYPE", "LIN", on_axis=True)
        self._segmented = False

    def _sweep_once(self) -> Complexes:
        clear = [f"{self.sense}:AVER:CLE"] if self._averages > 1 else []
        triggers = self._triggers()
        for turn, trigger in enumerate(triggers):
            self._wait_for([*(clear if turn == 0 else []), *trigger.split("\n")])
        queries = [self._data_query(parameter) for parameter in self.options.parameters]
        rows = [self.measured(self._values(query, 2 * self._points)) for query in queries]
        # A refused trigger still answers *OPC?, and a refused selection still gives a trace.
        sent = [*triggers[0].split("\n"), *(line for query in queries for line in query)]
        check_error_queue(self.link, sent, send=False)
        traces = np.array(rows).view(complex)
        return traces.mean(axis=1, keepdims=True) if self._zero_span else traces

    def _channel_suffix(self) -> str:
        return str(self.options.channel)

    def _check_mode(self) -> None:
        # Asked first, because in CW mode some analysers do not answer for the range.
        kind = unquoted(self.ask(f"{self.sense}:SWE:TYPE?")).upper()
        if not kind.startswith(("LIN", "LOG", "SEG")):
            raise self.failure(
                f"the sweep type is {kind}; choose a linear, log or segmented frequency sweep"
            )
        self._segmented = kind.startswith("SEG")
        if same_value(self.ask_if_known("OUTP?") or "1", "0"):
            raise self.failure("the analyser's source is off; turn its RF power on")

    def _apply(self, sweep: Sweep) -> None:
        if self._segmented and (sweep.start_hz or sweep.stop_hz or sweep.points):
            self._make_linear()
        self._apply_axis(sweep)
        self.ensure(f"{self.sense}:{self.bandwidth}", sweep.if_bandwidth_hz)
        self.ensure(f"SOUR{self.channel}:POW", sweep.power_dbm)
        if sweep.averages is not None:
            self._write_averages(sweep.averages)

    def _write_averages(self, count: int) -> None:
        if count > 1:
            self.ensure(f"{self.sense}:AVER:COUN", count)
        self.ensure(f"{self.sense}:AVER:STAT", "ON" if count > 1 else "OFF")

    def _read_averages(self) -> int:
        if not self.number(f"{self.sense}:AVER:STAT?"):
            return 1
        return self._count(f"{self.sense}:AVER:COUN?", 65536)

    def _read_points(self) -> int:
        return self._count(f"{self.sense}:SWE:POIN?", MAX_FREQUENCIES)

    def _count(self, query: str, most: int, least: int = 1) -> int:
        count = self.number(query)
        if not least <= count <= most:
            raise self.link.garbled(f"{count:g} is not from {least} to {most}")
        return int(count)

    def _reading(self, query: str) -> float | None:
        reply = self.ask_if_known(query)
        return None if reply is None else float(self.numbers([reply], 1)[0])

    def _sweep_time(self) -> float:
        stated = self._reading(f"{self.sense}:SWE:TIME?")
        return min(max(stated or 0.0, self._dwell_time()), 86400.0)

    def _dwell_time(self) -> float:
        bandwidth = self._reading(f"{self.sense}:{self.bandwidth}?") or 10.0
        return self._read_points() / max(bandwidth, 1.0)

    def _shown(self) -> dict[str, str]:
        """The first trace that shows each of the parameters needed, where there is one."""
        traces = reversed(self._list_traces().items())
        return {shown: trace for trace, shown in traces if shown in self.options.parameters}

    def _find_traces(self) -> dict[str, str]:
        shown = self._shown()
        for parameter in self.options.parameters:
            if parameter not in shown:
                raise self.link.garbled(f"no trace shows {parameter}")
        return shown

    def _choose_format(self) -> None:
        if self._binary:
            with suppress(RefusedError):
                self.ensure("FORM:DATA", self.binary_format)
                self.ensure("FORM:BORD", "SWAP")
                if self._axis_decodes():
                    return
        self._binary = False
        self.ensure("FORM:DATA", self.text_format)

    def _axis_decodes(self) -> bool:
        """Whether blocks have the width and byte order that were asked for."""
        try:
            axis = self._values(self._axis_query(), self._points)
        except TransientError:
            return False
        if self._segmented:
            return bool(np.all((axis >= 1) & (axis < 1e13)))
        start = self.number(f"{self.sense}:FREQ:STAR?")
        return bool(abs(axis[0] - start) <= 1e-6 * start)

    def _ask(self, lines: Sequence[str], timeout_s: float | None = None) -> str:
        with explaining(self.link, lines):
            self.link.send(*lines, timeout_s=timeout_s)
            return self.link.read_line()

    def _wait_for(self, lines: Sequence[str]) -> None:
        reply = self._ask(lines, self._sweep_wait_s)
        if not same_value(reply, "1"):
            raise self.link.garbled(f"expected 1, not {reply[:60]!r}")

    def _values(self, lines: Sequence[str], count: int) -> Reals:
        if not self._binary:
            return self.numbers(self._ask(lines).split(","), count)
        with explaining(self.link, lines):
            self.link.send(*lines)
            return np.frombuffer(self.link.read_block(8 * count), "<f8").astype(float)
