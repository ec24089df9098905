"""What all dialects share: changing a setting so that it can be undone, and reading numbers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from meap._base.checks import Complexes, Reals
from meap._base.frequencies import TOLERANCE
from meap._campaign import Sweep
from meap._campaign.sweep import Segment
from meap._errors import warn
from meap.bench._analyser import Settings
from meap.bench._errors import InstrumentError, RefusedError
from meap.bench._journal import Change, Journal, state_file
from meap.bench._link import Link

_CORRECTED = ("on", "interpolated", "doubtful")
# SCPI writes 9.9e37 for infinity and 9.91e37 for a missing value.
_MARKER = 9e37
_BOOLEANS = {"ON": "1", "TRUE": "1", "OFF": "0", "FALSE": "0"}


@dataclass(frozen=True)
class Options:
    """The user's choices, as described for `VisaAnalyser`."""

    channel: int
    sweep_timeout_s: float | None
    binary: bool
    receivers: tuple[int, ...] = (2,)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The transmission to each receiver port, and lastly S11."""
        return (*(f"S{port}1" for port in self.receivers), "S11")


def within(axis: Reals, low: float, high: float) -> bool:
    """Whether all the frequencies lie in this range."""
    return bool(low * (1 - TOLERANCE) <= axis.min() and axis.max() <= high * (1 + TOLERANCE))


def split(segments: Iterable[Segment], most: int) -> list[Reals]:
    """The segments' frequencies in whole hertz, as even runs of at most so many points."""
    return [
        part
        for segment in segments
        for part in np.array_split(segment.frequencies.round(), -(-segment.points // most))
    ]


def plain(value: float) -> str:
    """A number at full precision, with no exponent and whatever the locale."""
    return np.format_float_positional(float(value), trim="-")


def unquoted(reply: str) -> str:
    """A reply without the quotes that some instruments put around it."""
    return reply.strip().strip("\"'").strip()


def same_value(first: str, second: str) -> bool:
    """Whether two spellings mean the same, as ON and +1 do, or REAL,64 and REAL,+64."""

    def same_field(a: str, b: str) -> bool:
        a, b = (_BOOLEANS.get(field, field) for field in (unquoted(a), unquoted(b)))
        try:
            return float(a) == float(b)
        except ValueError:
            return a == b or (min(len(a), len(b)) >= 3 and (a.startswith(b) or b.startswith(a)))

    fields = [text.upper().split(",") for text in (first, second)]
    return len(fields[0]) == len(fields[1]) and all(map(same_field, *fields))


class Driver(ABC):
    """One family's commands. `prepare` may be repeated, as it is after every lost connection."""

    def __init__(self, link: Link, identity: str, options: Options) -> None:
        self.link = link
        self.identity = identity
        self.options = options
        self._journal = Journal(state_file(link.port.resource, ".journal"), identity)
        self._sweep_wait_s = options.sweep_timeout_s or 6 * link.port.timeout_s

    @abstractmethod
    def ask(self, query: str) -> str:
        """The reply to a query."""

    @abstractmethod
    def tell(self, command: str) -> None:
        """Send a command, and check that it was accepted."""

    @abstractmethod
    def begin(self) -> None:
        """Forget old errors and replies, and wait for a sweep that is under way."""

    @abstractmethod
    def correction(self) -> str:
        """The state of error correction, as in `Settings`."""

    @abstractmethod
    def correction_on(self) -> str:
        """The command that turns error correction on again, if it is on now."""

    @abstractmethod
    def prepare(self, sweep: Sweep) -> None:
        """Apply the settings asked for, and leave the analyser idle."""

    @abstractmethod
    def settings(self) -> Settings:
        """Read the settings back."""

    @abstractmethod
    def sweep(self) -> Complexes:
        """(parameters, F) of a sweep that starts now."""

    def check_two_ports(self) -> None:
        """Refuse a wiring that needs more ports."""
        if self.options.receivers != (2,):
            raise self.failure(f"it has only two ports, and no port {self.options.receivers[-1]}")

    def failure(self, cause: str) -> InstrumentError:
        """An error that names this analyser."""
        return InstrumentError(f"{self.link.port.resource}: {cause}")

    def numbers(self, fields: Sequence[str], count: int) -> Reals:
        """Exactly `count` measured values."""
        if len(fields) != count:
            raise self.link.garbled(f"it holds {len(fields)} values, not {count}")
        try:
            return self.measured(np.array(fields, dtype=float))
        except ValueError as error:
            raise self.link.garbled(str(error)[:100]) from None

    def measured(self, values: Reals) -> Reals:
        """`values`, if none of them stands for a missing one."""
        if not np.all(np.abs(values) < _MARKER):
            raise self.link.garbled("it marks values as missing or infinite")
        return values

    def number(self, query: str) -> float:
        """The numeric or Boolean reply to a query."""
        return self.value(self.ask(query))

    def value(self, reply: str) -> float:
        """A reply as a number."""
        reply = unquoted(reply).upper()
        return float(self.numbers([_BOOLEANS.get(reply, reply)], 1)[0])

    def allow_for(self, sweep_time_s: float, averages: int) -> None:
        """Set the longest wait for a sweep. Full correction sweeps from every port."""
        ports = max(self.options.receivers)
        wait = self.link.port.timeout_s + 2 * sweep_time_s * averages * ports
        self._sweep_wait_s = self.options.sweep_timeout_s or math.ceil(wait * 10) / 10

    @contextmanager
    def changing(
        self, name: str, undo: list[str], queries: Sequence[str] = (), redo: list[str] | None = None
    ) -> Iterator[None]:
        """Store how to undo what the block does, and afterwards what `queries` then give."""
        change = self._journal.record(Change(name, undo, list(queries), redo=redo))
        yield
        if queries:
            change.left = [self.ask(query) for query in queries]
            self._journal.save()

    def on_exit(self, name: str, *undo: str) -> Change:
        """Have `undo` sent when the analyser is restored."""
        return self._journal.record(Change(name, list(undo), []))

    def ensure(self, header: str, value: str | float | None, *, on_axis: bool = False) -> None:
        """Write a setting, if one is asked for and it differs."""
        if value is None:
            return
        wanted = value if isinstance(value, str) else plain(value)
        current = self.ask(f"{header}?")
        if not same_value(current, wanted):
            redo = [f"{header} {wanted}"] if on_axis else None
            with self.changing(header, [f"{header} {current}"], [f"{header}?"], redo):
                self.tell(f"{header} {wanted}")

    @contextmanager
    def keeping_correction(self) -> Iterator[None]:
        """Stop if the block turns error correction off. Restoring then turns it on again."""
        journal, before = self._journal, self.correction()
        if not any(change.on_axis for change in journal.changes):
            journal.correction = before
        if journal.correction not in _CORRECTED:
            yield
            return
        change = journal.record(Change("correction", [self.correction_on()], []))
        yield
        if self.correction() not in _CORRECTED:
            raise self.failure(
                "the sweep asked for turns the analyser's error correction off, so meap puts its "
                "settings back. Calibrate the analyser over that sweep, or ask for one inside the "
                "calibrated range"
            )
        journal.changes.remove(change)
        journal.save()

    def undo_earlier_run(self) -> None:
        """Undo what a killed run left, except for what someone has changed since."""
        if self._journal.changes:
            self.begin()
            self._journal.changes = list(filter(self.is_as_left, self._journal.changes))
            self._undo()

    def restore(self) -> None:
        """Undo every change, the last one first."""
        if self._journal.changes:
            self.begin()
            for refusal in self._undo():
                warn(f"A setting was not restored: {refusal}")

    def is_as_left(self, change: Change) -> bool:
        """Whether nobody has touched the setting since meap changed it."""
        try:
            return change.left is None or list(map(self.ask, change.queries)) == change.left
        except RefusedError:
            return False

    def _undo(self) -> list[RefusedError]:
        journal, refusals = self._journal, []
        while journal.changes:
            last = journal.changes[-1]
            changes = [c for c in journal.changes if c.on_axis] if last.on_axis else [last]
            try:
                if last.on_axis:
                    self._undo_axis(changes)
                elif last.name != "correction" or self.correction() not in _CORRECTED:
                    self._tell_all(last.undo)
            except RefusedError as refusal:
                refusals.append(refusal)
            journal.changes = [change for change in journal.changes if change not in changes]
            journal.save()
        journal.save()
        return refusals

    def _undo_axis(self, changes: list[Change]) -> None:
        """Put the sweep back, unless the analyser is calibrated only for the present one."""
        corrected = self.correction() in _CORRECTED
        if corrected and self._journal.correction not in _CORRECTED:
            return
        turn_on = self.correction_on()
        self._tell_all(command for change in reversed(changes) for command in change.undo)
        if corrected and self.correction() not in _CORRECTED:
            self._tell_all(command for change in changes for command in change.redo or ())
            self.tell(turn_on)

    def _tell_all(self, commands: Iterable[str]) -> None:
        for command in commands:
            self.tell(command)
