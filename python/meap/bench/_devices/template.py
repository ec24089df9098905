"""Devices that take text commands which the user spells out."""

import re
import string
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any

from meap._base.checks import integer
from meap._errors import InputError, warn
from meap._model.pose import Pose
from meap._model.turntable import HandSetting
from meap.bench._devices.device import MOVE_TIMEOUT_S, Device
from meap.bench._dialects.driver import plain
from meap.bench._errors import InstrumentError, LostPositionError, TransientError
from meap.bench._link import Port, seconds

Commands = str | Sequence[str]

_TIMEOUT_S = 5.0
_QUIET_S = 0.1
_HOMING = re.compile(r"\$H|\bG28\b|HOME", re.IGNORECASE)
# What Grbl and Marlin say when they start.
_RESTARTED = re.compile(r"^(Grbl|start\s*$)", re.MULTILINE)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_ANY = "\0"


class _Formatter(string.Formatter):
    def get_field(self, field_name: str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> Any:
        if field_name not in kwargs:
            raise ValueError(f"{{{field_name}}} is not one of {', '.join(kwargs)}")
        return kwargs[field_name], field_name

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, float) and not format_spec:
            return plain(round(value, 6) + 0.0)
        return format(value, format_spec)


def fill(template: str, fields: Mapping[str, object]) -> str:
    try:
        return _Formatter().vformat(template, (), fields)
    except ValueError as error:
        raise InputError(f"the template {template!r} is wrong: {error}") from None


def command_lines(commands: Commands, name: str) -> list[str]:
    lines = list(commands) if isinstance(commands, list | tuple) else [commands]
    if not all(isinstance(line, str) for line in lines):
        raise InputError(f"{name} must be a command or a list of commands, not {commands!r}")
    return list(map(str, lines))


def _pattern(text: str | None, name: str) -> re.Pattern[str] | None:
    try:
        return None if text is None else re.compile(text)
    except re.error as error:
        raise InputError(f"{name} is not a regular expression: {error}") from None


def _fits(reply: str, expected: str, tolerance: float | None) -> bool:
    """Whether a line is the one expected, with any text for _ANY, and numbers near enough."""
    pieces = re.split(f"({_NUMBER})", expected)
    texts = (".*?".join(map(re.escape, text.split(_ANY))) for text in pieces[::2])
    found = re.fullmatch(rf"(?<![\d.])({_NUMBER})(?![\d.])".join(texts), reply)
    if found is None or tolerance is None:
        return found is not None and list(found.groups()) == pieces[1::2]
    pairs = zip(found.groups(), pieces[1::2], strict=True)
    return all(abs(float(got) - float(wanted)) <= tolerance for got, wanted in pairs)


class CommandTemplate(Device):
    """A switch, stirrer or positioner that is driven by text commands.

    For a switch or stirrer the templates may hold `{position}`. For a positioner they may hold
    `{alpha}`, `{beta}` and `{gamma}` in degrees, `{x}`, `{y}` and `{z}` in metres, `{x_mm}`,
    `{y_mm}`, `{z_mm}` and `{antenna}`. Python's formats apply, as in `{position:02d}`.

    Args:
        resource: Its VISA name.
        command: The template, or several to send in order.
        commands: In place of `command`, what to send for each position.
        offset: Added to the position, which counts from 1.
        echo: Whether the device repeats each command before it answers.
        acknowledge: A regular expression for the line that answers each command, if one does.
        ignore: A regular expression for lines that answer nothing, such as "echo:busy".
        query: Asks for the state. It is repeated until the reply is `expect`.
        expect: The template of the reply's first lines, in which `{any}` stands for any text.
        tolerance: How far the reply's numbers may be from those of `expect`. The reply must then
            also have stopped changing.
        move_timeout_s: How long a move may take. By default this is `timeout_s` if that is given,
            and otherwise 5 s for a switch and 120 s for a positioner or stirrer.
        startup: Sent on each new connection.
        shutdown: Sent at the end.
        keeps_position: Whether a positioner or stirrer still knows where it is on a new
            connection. If not, a failure stops the run. By default this is true only if `startup`
            holds `$H`, `G28` or `HOME`.
        write_termination: Ends each command.
        read_termination: Ends each line of a reply.
        baud_rate: For a serial port.
        open_delay_s: A wait after connecting, for boards that then restart.
        timeout_s: The longest wait for a connection, by default 5 s.
        visa_library: As for `VisaAnalyser`.
    """

    def __init__(
        self,
        resource: str,
        command: Commands | None = None,
        *,
        commands: Sequence[Commands] | None = None,
        offset: int = 0,
        echo: bool = False,
        acknowledge: str | None = None,
        ignore: str | None = None,
        query: str | None = None,
        expect: str | None = None,
        tolerance: float | None = None,
        move_timeout_s: float | None = None,
        startup: Commands = (),
        shutdown: Commands = (),
        keeps_position: bool | None = None,
        write_termination: str = "\n",
        read_termination: str = "\n",
        baud_rate: int = 9600,
        open_delay_s: float = 0.0,
        timeout_s: float | None = None,
        visa_library: str = "@py",
    ) -> None:
        terminations = (write_termination, read_termination)
        wait = _TIMEOUT_S if timeout_s is None else timeout_s
        super().__init__(Port(resource, *terminations, wait, baud_rate, open_delay_s, visa_library))
        if (command is None) == (commands is None) or not (command or commands):
            raise InputError("give either command, a template, or commands, one for each position")
        if not isinstance(commands, list | tuple | None):
            raise InputError(f"commands must be a list, one for each position, not {commands!r}")
        if (query is None) != (expect is None):
            raise InputError("query and expect go together; give both or neither")
        if tolerance is not None and (query is None or not 0 <= tolerance < float("inf")):
            raise InputError("tolerance must be a number of at least 0, and goes with expect")
        self._acknowledge = _pattern(acknowledge, "acknowledge")
        self._ignore = _pattern(ignore, "ignore")
        self._tolerance = tolerance
        self._templates = command_lines(command or (), "command")
        self._each = [command_lines(entry, "an entry of commands") for entry in commands or ()]
        self._offset = integer(offset, "offset", -(2**31), 2**31)
        self._echo = echo
        self._state = [] if query is None or expect is None else [query, expect]
        self._move_timeout_s = seconds(move_timeout_s or wait, "move_timeout_s")
        self._timeout_stated = bool(move_timeout_s or timeout_s)
        self._startup, self._shutdown = (
            command_lines(startup, "startup"),
            command_lines(shutdown, "shutdown"),
        )
        homes = any(map(_HOMING.search, self._startup))
        self._keeps_position = homes if keeps_position is None else keeps_position
        self._carries = False
        self._started_on = 0
        self._unfinished = False
        self._has_spare_lines: bool | None = None

    @property
    def mounts_antennas(self) -> bool:
        """Whether it is told which antenna to mount."""
        return any("{antenna" in template for template in self._templates)

    def check(self, position: int) -> None:
        self.spell(position)

    def carry(self) -> None:
        self._carries = True
        if not self._timeout_stated:
            self._move_timeout_s = MOVE_TIMEOUT_S

    def expect(self, poses: Sequence[Pose]) -> None:
        told: dict[tuple[str, ...], Pose] = {}
        for pose in poses:
            first = told.setdefault(tuple(self.spell(pose)), pose)
            if not HandSetting.of(first).reaches(pose):
                warn(
                    "The positioner's command is the same for different poses, so it cannot set "
                    "them. If it only turns the table, give the positioner turntable = true."
                )
                return

    def spell(self, target: int | Pose, antenna: str = "") -> list[str]:
        """The commands that a move would send.

        Args:
            target: A switch's or stirrer's position, or a positioner's pose.
            antenna: The name of the antenna that is being moved.

        Returns:
            The commands in order. None is sent.
        """
        fields = self._fields(target, antenna)
        for template in self._state:
            fill(template, {**fields, "any": _ANY})
        if not self._each:
            return [fill(template, fields) for template in self._templates]
        if isinstance(target, Pose) or not 1 <= target <= len(self._each):
            raise InputError(f"commands has {len(self._each)} entries, and none is for {target}")
        return self._each[target - 1]

    def __call__(self, target: int | Pose, antenna: str = "") -> None:
        """Move to a position or a pose, and wait until the device confirms it."""
        commands, link = self.spell(target, antenna), self._link
        if self._started_on and not (link.is_open and self._started_on == link.connections):
            self._check_position("the connection was lost")
        link.connect()
        try:
            self._move(commands, {**self._fields(target, antenna), "any": _ANY})
        except TransientError as error:
            self._check_position(str(error).removeprefix(f"{link.port.resource}: "))
            raise

    def finish(self) -> None:
        started, self._started_on = self._started_on, 0
        # A new connection could restart it, and a closing move would then go astray.
        if started and not (self._can_be_lost and not self._link.is_open):
            with suppress(InstrumentError):
                for command in self._shutdown:
                    self._send(command)

    @property
    def _can_be_lost(self) -> bool:
        return self._carries and not self._keeps_position

    def _check_position(self, cause: str) -> None:
        if self._can_be_lost:
            self._link.close()
            raise LostPositionError(
                f"{self._link.port.resource}: {cause}. The move is not repeated, because a "
                "controller that restarts takes the place where it stands for zero. Put it back "
                "at zero, and run the same command again. Or give it a startup command that homes "
                "it, or keeps_position = true if it cannot lose its place"
            )

    def _move(self, commands: list[str], fields: Mapping[str, object]) -> None:
        link = self._link
        failed, self._unfinished = self._unfinished, True
        if _RESTARTED.search(link.unasked()) and self._started_on == link.connections:
            raise link.garbled("the controller has restarted")
        if self._started_on != link.connections:
            for command in self._startup:
                self._send(command)
            self._started_on = link.connections
        for command in commands:
            self._send(command)
        if self._state:
            self._await(*(fill(text, fields) for text in self._state))
        if failed and link.port.is_serial:
            # What was just read may have been the late reply. The real one must not be left to
            # confirm the next move.
            link.drain(self._move_timeout_s if self._timeout_stated else _TIMEOUT_S)
        self._unfinished = False

    def _fields(self, target: int | Pose, antenna: str) -> dict[str, object]:
        if not isinstance(target, Pose):
            return {"position": target + self._offset}
        if not antenna.isprintable():
            raise InputError(f"the antenna's name {antenna!r} cannot be sent in a command")
        return {
            **dict(zip(("alpha", "beta", "gamma"), target.euler_deg, strict=True)),
            **dict(zip("xyz", target.offset, strict=True)),
            **{f"{axis}_mm": 1e3 * d for axis, d in zip("xyz", target.offset, strict=True)},
            "antenna": antenna,
        }

    def _write(self, command: str) -> None:
        self._link.send(command, timeout_s=self._move_timeout_s)
        if self._echo and not (echo := self._read()).endswith(command.strip()):
            raise self._link.garbled(f"it echoes {echo[:80]!r}")

    def _read(self) -> str:
        deadline = time.monotonic() + self._move_timeout_s
        while True:
            line = self._link.read_filled_line()
            if _RESTARTED.match(line) and self._started_on == self._link.connections:
                raise self._link.garbled("the controller has restarted")
            if self._ignore is None or not self._ignore.match(line):
                return line
            if time.monotonic() > deadline:
                raise self._link.garbled(f"it still says {line[:80]!r}")

    def _send(self, command: str) -> None:
        self._write(command)
        if self._acknowledge is not None and not self._acknowledge.match(reply := self._read()):
            raise self._link.garbled(f"{reply[:200]!r} is not {self._acknowledge.pattern!r}")

    def _ask(self, query: str, count: int) -> list[str]:
        """The first lines of a reply. Any more must not be left to answer the next query."""
        self._write(query)
        lines, port = [self._read() for _ in range(count)], self._link.port
        if self._has_spare_lines is not False and (port.is_serial or port.is_socket):
            spare = list(islice(iter(lambda: self._link.poll_line(_QUIET_S), None), 100))
            if any(map(_RESTARTED.match, spare)):
                raise self._link.garbled("the controller has restarted")
            self._has_spare_lines = self._has_spare_lines or bool(spare)
        return lines

    def _await(self, query: str, expected: str) -> None:
        wanted = [line.strip() for line in expected.strip().split("\n")]
        started, before = time.monotonic(), None
        while True:
            late = time.monotonic() - started > self._move_timeout_s
            lines = self._ask(query, len(wanted))
            fits = all(map(partial(_fits, tolerance=self._tolerance), lines, wanted))
            if fits and (self._tolerance is None or lines == before):
                return
            if late:
                self._link.close()
                raise self._failure(
                    f"`{query}` still gives {' '.join(lines)[:80]!r} after "
                    f"{self._move_timeout_s:g} s, not {expected.replace(_ANY, '{any}')!r}; it may "
                    "be stuck, or need a longer move_timeout_s"
                )
            before = lines
            time.sleep(0.02 if self._tolerance is None else _QUIET_S)
