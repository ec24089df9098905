"""Turntables on one axis of a G-code controller: Grbl and Marlin."""

import math
import re
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import takewhile

from meap._errors import InputError, warn
from meap._model.pose import Pose
from meap.bench._devices.device import MOVE_TIMEOUT_S, Device
from meap.bench._devices.dial import Dial
from meap.bench._devices.template import Commands, command_lines
from meap.bench._errors import (
    InstrumentError,
    LostPositionError,
    RefusedError,
    SilenceError,
    TransientError,
)
from meap.bench._link import Port, seconds

_AXES = "XYZABC"
# An Arduino spends up to this long in its boot loader, which text can confuse.
_BOOT_S = 2.0
_POLL_S = 0.5
# Half a step of a bare 200-step motor, to which a controller rounds its position.
_TOLERANCE_DEG = 0.9


class GcodeStage(Device, ABC):
    """A turntable whose controller counts steps, and has no other way to know its angle."""

    settle_s = 0.5
    turntable = True
    _name: str
    _greeting: str

    def __init__(
        self,
        resource: str,
        *,
        axis: str = "X",
        units_per_degree: float = 1.0,
        clockwise: bool = False,
        speed_deg_per_s: float | None = None,
        home: bool | None = None,
        startup: Commands = (),
        move_timeout_s: float = MOVE_TIMEOUT_S,
        baud_rate: int = 115200,
        open_delay_s: float | None = None,
        timeout_s: float = 5.0,
        visa_library: str = "@py",
    ) -> None:
        port = Port(resource, "\n", "\n", timeout_s, baud_rate, open_delay_s or 0.0, visa_library)
        if open_delay_s is None and port.is_serial:
            port = replace(port, open_delay_s=_BOOT_S)
        super().__init__(port)
        self._axis = str(axis).strip().upper()
        if len(self._axis) != 1 or self._axis not in _AXES:
            raise InputError(f"axis must be one of {', '.join(_AXES)}, not {axis!r}")
        for name, value in (
            ("units_per_degree", units_per_degree),
            ("speed_deg_per_s", 1 if speed_deg_per_s is None else speed_deg_per_s),
        ):
            if not (isinstance(value, int | float) and 0 < value < math.inf):
                raise InputError(f"{name} must be a number above 0, not {value!r}")
        self._per_degree = -units_per_degree if clockwise else units_per_degree
        self._feed = speed_deg_per_s and 60 * speed_deg_per_s * units_per_degree
        self._home = home
        self._startup = command_lines(startup, "startup")
        self._move_timeout_s = seconds(move_timeout_s, "move_timeout_s", lowest=0.01)
        self._started_on = 0
        self._zero = 0.0
        self._angle: float | None = None
        self._locked = False

    @abstractmethod
    def _probe(self) -> None:
        """Send something harmless that it answers."""

    @abstractmethod
    def _set_up(self, home: bool) -> None:
        """Choose absolute millimetres, and find the home switch if asked."""

    @abstractmethod
    def _count(self) -> float:
        """The axis's position in the controller's own units, once it is at rest."""

    @abstractmethod
    def _go(self, count: float) -> None:
        """Move, and wait until the motion has ended."""

    @abstractmethod
    def _judge(self, line: str) -> None:
        """Raise if the line tells of a fault."""

    def identify(self) -> str:
        return f"{self._name} at {self._link.port.resource}, axis {self._axis}"

    def __call__(self, pose: Pose, antenna: str = "") -> None:
        """Turn to a pose's first angle, never by the short way round, and wait until at rest."""
        angle, tilt, roll = pose.euler_deg
        if tilt or roll or any(pose.offset):
            raise InputError(f"a turntable can only turn about the vertical, not go to {pose}")
        if not self._started_on:
            self._start()
        with self._watching():
            self._check_count(self._angle, "it has moved or restarted since its last move")
            if angle != self._angle:
                self._dial.forget()
                self._angle = None
                self._go(self._zero + angle * self._per_degree)
                count = self._check_count(
                    angle, f"it did not reach {angle:g}°; look at its soft limits and its steps"
                )
                self._angle = angle
                self._dial.note(angle, count)

    def finish(self) -> None:
        """Turn back to 0°, which unwinds the cable and is where the next run begins."""
        try:
            # Whoever presses Ctrl-C may have seen the cable snag.
            stopped = isinstance(sys.exception(), KeyboardInterrupt)
            if self._started_on and self._angle and not stopped:
                self(Pose())
        except InstrumentError as error:
            warn(f"The turntable did not go back to 0°: {error}.")
        finally:
            self._started_on, self._angle = 0, None

    def _start(self) -> None:
        link = self._link
        self._dial, self._locked = Dial(link.port.resource, self._axis), False
        deadline = time.monotonic() + link.port.open_delay_s + link.port.timeout_s
        # A greeting is no answer: what was sent before it is lost.
        while not self._answers():
            if time.monotonic() > deadline:
                link.close()
                raise SilenceError(f"{link.port.resource}: no {self._name} controller answers")
        link.drain(0.1)
        homing = self._locked if self._home is None else self._home
        if self._locked and not homing:
            raise self._failure("it is locked until it has been homed; give it home = true")
        if homing:
            self._dial.forget()
        for command in self._startup:
            self._command(command, self._move_timeout_s)
        self._set_up(homing)
        count = self._count()
        self._angle = 0.0 if homing else self._dial.angle(count, self._per_degree)
        self._zero = count - self._angle * self._per_degree
        self._dial.note(self._angle, count)
        self._started_on = link.connections

    def _answers(self) -> bool:
        self._probe()
        for _ in range(100):
            if (line := self._link.poll_line(_POLL_S)) is None:
                break
            self._note(line)
            if line.startswith(("<", "ok")):
                self._locked = line.startswith("<Alarm")
                return True
        return False

    @contextmanager
    def _watching(self) -> Iterator[None]:
        """Turn any doubt about the count into the end of the run. Nothing is tried again."""
        link = self._link
        try:
            if not link.is_open or link.connections != self._started_on:
                raise self._failure("the connection was lost")
            yield
        except InstrumentError as error:
            self._angle = None
            with suppress(OSError):
                self._dial.forget()
            raise LostPositionError(
                f"{error}. The turntable's position is lost, so the run stops; what was stored is "
                "sound. Run the same command again, which first finds the position"
            ) from None

    def _check_count(self, angle: float | None, otherwise: str) -> float:
        count = self._count()
        found = (count - self._zero) / self._per_degree
        if angle is None or abs(found - angle) > _TOLERANCE_DEG:
            raise self._failure(f"the table reports {found + 0.0:.1f}°, so {otherwise}")
        return count

    def _motion(self, target: float) -> str:
        place = f"{self._axis}{round(target, 4) + 0.0:.4f}"
        return f"G1 {place} F{self._feed:.3f}" if self._feed else f"G0 {place}"

    def _nudge(self) -> None:
        """Called during a long silence."""

    def _note(self, line: str) -> None:
        """Learn what any line tells in passing."""

    def _lines(self, command: str, wait_s: float) -> Iterator[str]:
        """What it says, for as long as the caller waits for the answer to a command."""
        started = time.monotonic()
        while (waited := time.monotonic() - started) < wait_s:
            line = self._link.poll_line(min(max(_POLL_S, waited / 4), wait_s - waited))
            if line is None:
                self._nudge()
                continue
            if re.match(self._greeting, line):
                raise TransientError(f"{self._link.port.resource}: the controller has restarted")
            self._note(line)
            self._judge(line)
            if line.lower().startswith("error"):
                raise RefusedError(f"{self._link.port.resource} answered `{command}` with {line!r}")
            yield line
        raise self._failure(f"`{command}` did not end within {wait_s:g} s")

    def _command(self, command: str, wait_s: float | None = None) -> list[str]:
        """Send a line, and give what comes before its "ok"."""
        self._link.send(command)
        lines = self._lines(command, wait_s or self._link.port.timeout_s)
        return list(takewhile(lambda line: not line.startswith("ok"), lines))


class Grbl(GcodeStage):
    """A turntable on one axis of a Grbl controller. Give it to a `Positioner`.

    Without homing, the table must stand at 0° when meap first uses it. Each run turns it back
    there. A restart, an alarm or a lost connection stops the run.

    Args:
        resource: Its VISA name, such as "ASRL3::INSTR".
        axis: The table's axis.
        units_per_degree: How far the controller must be told to go for one degree.
        clockwise: True if a rising count turns the table clockwise, seen from above.
        speed_deg_per_s: By default the controller's own speed.
        home: Whether to find the home switch first, whose place is then 0°. By default only a
            controller that starts locked does so.
        startup: Commands to send first.
        move_timeout_s: How long a move may take.
        baud_rate: For a serial port.
        open_delay_s: A wait after connecting, by default 2 s on a serial port.
        timeout_s: The longest wait for an ordinary reply.
        visa_library: As for `VisaAnalyser`.
    """

    _name, _greeting = "Grbl", "Grbl"
    # Commands count from a work origin, but only the machine's count starts again from zero.
    _work_origin = 0.0

    def _probe(self) -> None:
        self._link.send_bytes(b"?")

    _nudge = _probe

    def _set_up(self, home: bool) -> None:
        if home:
            self._command("$H", self._move_timeout_s)
        self._command("G21")

    def _count(self) -> float:
        self._probe()
        lines = self._lines("?", self._link.port.timeout_s)
        status = next(line for line in lines if line.startswith("<Idle"))
        own = self._places(status)
        if not own.keys() & {"MPos", "WPos"}:
            raise self._failure(f"its status, {status[:100]!r}, has no axis {self._axis}")
        return own["MPos"] if "MPos" in own else own["WPos"] + self._work_origin

    def _places(self, status: str) -> dict[str, float]:
        """The axis's machine position, work position and work origin, where a report has them."""
        index = _AXES.index(self._axis)
        lists = re.findall(r"(MPos|WPos|WCO):(-?\d+\.?\d*(?:,-?\d+\.?\d*)*)", status)
        return {
            name: float(values.split(",")[index])
            for name, values in lists
            if index <= values.count(",")
        }

    def _note(self, line: str) -> None:
        # Grbl 1.1 gives the origin in its first report and then seldom; 0.9 gives both positions.
        own = self._places(line)
        if "WCO" in own or len(own) == 2:
            self._work_origin = own["WCO"] if "WCO" in own else own["MPos"] - own["WPos"]

    def _go(self, count: float) -> None:
        self._command(f"G90 {self._motion(count - self._work_origin)}", self._move_timeout_s)
        # A move is acknowledged when it is queued, but a dwell only when all motion has ended.
        self._command("G4 P0.01", self._move_timeout_s)

    def _judge(self, line: str) -> None:
        if line.startswith("ALARM") or (self._started_on and line.startswith("<Alarm")):
            raise self._failure(f"the controller reports {line[:100]!r}")


class Marlin(GcodeStage):
    """A turntable on one axis of a Marlin controller. Give it to a `Positioner`.

    It homes only if asked to. Its motors are kept on between moves.

    Args:
        resource, axis, units_per_degree, clockwise, speed_deg_per_s, startup: As for `Grbl`.
        home: Whether to find the home switch first, whose place is then 0°.
        move_timeout_s, baud_rate, open_delay_s, timeout_s, visa_library: As for `Grbl`.
    """

    _name, _greeting = "Marlin", r"start$"

    def _probe(self) -> None:
        self._link.send("M114")

    def _nudge(self) -> None:
        # Only a write shows that a network connection is gone. Marlin skips leading spaces.
        if self._link.port.is_socket:
            self._link.send_bytes(b" ")

    def _set_up(self, home: bool) -> None:
        # Without the last, it lets go of the table while the operator works on the jig.
        for command in ("G21", "G90", "M84 S0"):
            self._command(command)
        if home:
            self._command(f"G28 {self._axis}", self._move_timeout_s)

    def _count(self) -> float:
        reply = " ".join(self._command("M114"))
        found = re.search(rf"\b{self._axis}: ?(-?\d+\.?\d*)", reply.partition("Count")[0])
        if found is None:
            raise self._failure(f"its position, {reply[:100]!r}, has no axis {self._axis}")
        return float(found[1])

    def _go(self, count: float) -> None:
        self._command(self._motion(count), self._move_timeout_s)
        self._command("M400", self._move_timeout_s)

    def _judge(self, line: str) -> None:
        if re.match(r"!!|echo: ?Home .*first", line, re.IGNORECASE) or (
            self._started_on and "endstops hit" in line
        ):
            raise self._failure(f"the controller reports {line[:100]!r}")
