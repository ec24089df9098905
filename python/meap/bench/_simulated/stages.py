"""Simulated turntables: Grbl, Marlin, and a rotator behind Hamlib's rotctld."""

import math
import re
import time
from collections.abc import Callable

from meap.bench._simulated.servers import Instrument

OnAngle = Callable[[float], object]


class Motor:
    """An axis that takes time to turn. `on_angle` is told each angle at which it comes to rest."""

    def __init__(self, on_angle: OnAngle, speed_deg_per_s: float) -> None:
        self.speed = speed_deg_per_s
        self._on_angle = on_angle
        self._from = self._to = self._since = 0.0
        self._told = True

    @property
    def angle(self) -> float:
        """Where it truly is, in degrees."""
        way, made = self._to - self._from, self.speed * (time.monotonic() - self._since)
        if made < abs(way):
            return self._from + math.copysign(made, way)
        if not self._told:
            self._told = True
            self._on_angle(self._to)
        return self._to

    @property
    def moving(self) -> bool:
        return self.angle != self._to

    def go(self, angle: float) -> None:
        self._from, self._to, self._since, self._told = self.angle, angle, time.monotonic(), False

    def wait(self) -> None:
        while self.moving:
            time.sleep(abs(self._to - self.angle) / self.speed)


class _Controller(Instrument):
    """It counts steps from wherever it stood when it started, which each connection makes it do."""

    def __init__(self, on_angle: OnAngle = lambda _: None, speed_deg_per_s: float = 1e5) -> None:
        self.motor = Motor(on_angle, speed_deg_per_s)
        self.zero = 0.0

    def greet(self) -> bytes:
        self.motor.go(self.motor.angle)
        self.zero = self.motor.angle
        return self.greeting

    def _home(self) -> None:
        self.zero = 0.0
        self.motor.go(0.0)
        self.motor.wait()


class Grbl(_Controller):
    """Grbl 1.1h, with the table on X. With `homing` it starts locked."""

    greeting = b"\r\nGrbl 1.1h ['$' for help]\r\n"
    homing = False
    work_origin = 0.0
    _locked, _reports = False, 0

    def greet(self) -> bytes:
        self._locked, self._reports = self.homing, 0
        return super().greet() + b"[MSG:'$H'|'$X' to unlock]\r\n" * self.homing

    def split(self, data: bytes) -> tuple[list[str], bytes]:
        # A question mark is picked out of the stream at once, and needs no line end.
        lines, rest = super().split(data.replace(b"?", b""))
        return ["?"] * data.count(b"?") + lines, rest

    def respond(self, message: str) -> bytes:
        return f"{self._answer(message.upper().replace(' ', ''))}\r\n".encode()

    def _answer(self, line: str) -> str:
        if line == "?":
            state = "Alarm" if self._locked else "Run" if self.motor.moving else "Idle"
            origin = "" if self._reports % 10 else f"|WCO:{self.work_origin:.3f},0.000,0.000"
            self._reports += 1
            return f"<{state}|MPos:{self.motor.angle - self.zero:.3f},0.000,0.000|FS:0,0{origin}>"
        if line == "$H":
            if not self.homing:
                return "error:5"
            self._home()
            self._locked = False
        elif self._locked and line:
            return "error:9"
        elif found := re.fullmatch(r"(?:G90)?G[01]X(-?[\d.]+)(F[\d.]+)?", line):
            self.motor.go(self.zero + self.work_origin + float(found[1]))
        elif re.fullmatch(r"G4P[\d.]+", line):
            self.motor.wait()
        elif line not in ("", "G21", "G90"):
            return "error:20"
        return "ok"


class Marlin(_Controller):
    """Marlin 2, with the table on X. It stops at its soft limit without a word."""

    greeting = b"start\necho:Marlin 2.1.2\n"
    limit = 400.0

    def respond(self, message: str) -> bytes:
        said = ""
        if found := re.fullmatch(r"G[01] X(-?[\d.]+)( F[\d.]+)?", message):
            self.motor.go(self.zero + max(-self.limit, min(float(found[1]), self.limit)))
        elif message == "M400":
            said = "echo:busy: processing\n" * self.motor.moving
            self.motor.wait()
        elif message == "M114":
            count = self.motor.angle - self.zero
            said = f"X:{count:.2f} Y:0.00 Z:0.00 E:0.00 Count X:{80 * count:.0f} Y:0 Z:0\n"
        elif message.startswith("G28"):
            self._home()
        elif message not in ("", "G21", "G90", "M84 S0"):
            said = f'echo:Unknown command: "{message}"\n'
        return f"{said}ok\n".encode() if message else b""


class Rotator(Instrument):
    """rotctld 4.5. Its azimuth is a compass's, so `on_angle` is told the opposite."""

    def __init__(self, on_angle: OnAngle = lambda _: None, speed_deg_per_s: float = 1e5) -> None:
        self.azimuth = Motor(lambda azimuth: on_angle(-azimuth), speed_deg_per_s)
        self.elevation = Motor(lambda _: None, speed_deg_per_s)
        self.limits = {"min_az": 0.0, "max_az": 360.0, "min_el": 0.0, "max_el": 0.0}

    def respond(self, message: str) -> bytes:
        return f"{self._answer(message)}\n".encode()

    def _answer(self, line: str) -> str:
        if line == "p":
            return f"{self.azimuth.angle:.2f}\n{self.elevation.angle:.2f}"
        if line == "\\dump_state":
            limits = (f"{name}={value:f}" for name, value in self.limits.items())
            return "\n".join(["1", "1", *limits, "south_zero=0", "done"])
        if line == "S":
            place = self.azimuth.angle, self.elevation.angle
        elif found := re.fullmatch(r"P (-?[\d.]+) (-?[\d.]+)", line):
            place = float(found[1]), float(found[2])
        else:
            return "RPRT -1"
        left, right, low, high = self.limits.values()
        if not (left <= place[0] <= right and low <= place[1] <= high):
            return "RPRT -1"
        self.azimuth.go(place[0])
        self.elevation.go(place[1])
        return "RPRT 0"
