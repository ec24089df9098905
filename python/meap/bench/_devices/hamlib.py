"""Antenna rotators, through Hamlib's rotctld."""

import math
import re
import time
from collections.abc import Sequence
from contextlib import suppress

from meap._errors import InputError
from meap._model.pose import Pose, signed_degrees
from meap.bench._devices.device import MOVE_TIMEOUT_S, Device
from meap.bench._errors import InstrumentError, LostPositionError, RefusedError
from meap.bench._link import Port, seconds

_POLL_S = 0.1
# How long a reading must stay the same. Off the target it may only be a coarse sensor's step.
_AT_TARGET_S, _NEAR_TARGET_S, _STALLED_S = 0.3, 1.5, 10.0
_SAME_DEG = 0.05
_LIMITS = {
    "min_az": r"min_az=|Minimum Azimuth:",
    "max_az": r"max_az=|Maximum Azimuth:",
    "min_el": r"min_el=|Minimum Elevation:",
    "max_el": r"max_el=|Maximum Elevation:",
}


class Hamlib(Device):
    """A rotator that Hamlib's `rotctld` serves. Give it to a `Positioner`.

    It is a turntable, whose 0° is the azimuth 0. If it has an elevation axis, and a run's poses
    need nothing but a turn and a tilt, it tilts the antenna too.

    Args:
        resource: Such as "TCPIP::localhost::4533::SOCKET".
        clockwise: Whether its azimuth rises clockwise seen from above, as on a compass. A pose's
            angle rises anticlockwise, so 30° is then the azimuth −30° or 330°.
        tolerance_deg: How far from its target it may come to rest.
        move_timeout_s: How long a move may take.
        timeout_s: The longest wait for an ordinary reply.
        visa_library: As for `VisaAnalyser`.
    """

    settle_s = 0.5
    turntable = True

    def __init__(
        self,
        resource: str,
        *,
        clockwise: bool = True,
        tolerance_deg: float = 1.0,
        move_timeout_s: float = MOVE_TIMEOUT_S,
        timeout_s: float = 5.0,
        visa_library: str = "@py",
    ) -> None:
        super().__init__(Port(resource, timeout_s=timeout_s, visa_library=visa_library))
        if not (isinstance(tolerance_deg, int | float) and 0 < tolerance_deg <= 45):
            raise InputError(f"tolerance_deg must be above 0 and at most 45, not {tolerance_deg!r}")
        self._sense = -1 if clockwise else 1
        self._tolerance = tolerance_deg
        self._move_timeout_s = seconds(move_timeout_s, "move_timeout_s", lowest=0.01)
        self._limits: dict[str, float] = {}
        self._turns = 0
        self._rest: tuple[float, float] | None = None
        self._moving = False

    def identify(self) -> str:
        return f"Hamlib rotator at {self._link.port.resource}"

    def tilts_to(self, poses: Sequence[Pose]) -> bool:
        """Whether some of the poses are tilted, and its two axes reach them all.

        Args:
            poses: Those of a run.

        Returns:
            True if the rotator can set them with no help by hand.
        """
        angles = [_turn_and_tilt(pose) for pose in poses]
        tilts = [pair[1] for pair in angles if pair is not None]
        if len(tilts) < len(poses) or not any(tilts):
            return False
        limits = self._read_limits()
        return limits["min_el"] <= min(tilts) and max(tilts) <= limits["max_el"]

    def expect(self, poses: Sequence[Pose]) -> None:
        # If the whole run fits between the stops, it need not go round in the middle of a turn.
        limits = self._read_limits()
        azimuths = [self._sense * self._angles(pose)[0] for pose in poses]
        for turns in (1, -1, 0):
            if all(limits["min_az"] <= az + 360 * turns <= limits["max_az"] for az in azimuths):
                self._turns = turns
        for pose in poses:
            self._target(pose)

    def __call__(self, pose: Pose, antenna: str = "") -> None:
        """Go to a pose that is a turn and a tilt, and wait until it is at rest there."""
        target = self._target(pose)
        # Each rest may be a tolerance off, and a sensor may flicker by as much.
        if self._rest is not None and self._apart(now := self._position(), self._rest) > 2:
            was, self._rest = self._rest, None
            raise LostPositionError(
                f"{self._link.port.resource}: the rotator was left at {_words(was)}, but reports "
                f"{_words(now)}, so its position is lost. Check it against its marks. If it has "
                "moved, delete the last measurement; then run the same command again"
            )
        self._rest, self._moving = None, True
        self._ask(f"P {target[0]:.2f} {target[1]:.2f}")
        self._rest, self._moving = self._await(target), False

    def finish(self) -> None:
        """Stop it, if the run ends during a move."""
        moving, self._moving = self._moving, False
        self._rest, self._limits, self._turns = None, {}, 0
        if moving:
            with suppress(InstrumentError):
                self._ask("S")

    def _await(self, target: tuple[float, float]) -> tuple[float, float]:
        started = changed = time.monotonic()
        seen = [self._position()]
        while True:
            time.sleep(_POLL_S)
            now, at = time.monotonic(), self._position()
            # A sensor may flicker between two values, so only a new one is motion.
            if at not in seen:
                changed, seen = now, [seen[-1], at]
            off = self._apart(at, target)
            wait = _AT_TARGET_S if off * self._tolerance <= _SAME_DEG else _NEAR_TARGET_S
            if abs(at[0] - target[0]) > 180 and len(seen) == 1:
                # It points the right way, but may be about to begin a whole turn.
                wait = _STALLED_S / 2
            if off <= 1 and now - changed >= wait:
                return at
            if now - changed > _STALLED_S or now - started > self._move_timeout_s:
                raise self._failure(
                    f"told to go to {_words(target)}, the rotator is at {_words(at)} after "
                    f"{now - started:.0f} s. It may be stuck, or need a larger tolerance_deg or "
                    "move_timeout_s"
                )

    def _apart(self, first: tuple[float, float], second: tuple[float, float]) -> float:
        """In tolerances. Some report 350° as −10°, and some an elevation that they lack."""
        tilts = self._limits["max_el"] > self._limits["min_el"]
        turned = abs(signed_degrees(first[0] - second[0]))
        return max(turned, abs(first[1] - second[1]) * tilts) / self._tolerance

    def _angles(self, pose: Pose) -> tuple[float, float]:
        if (angles := _turn_and_tilt(pose)) is None:
            raise InputError(f"a rotator can only turn and tilt, not go to {pose}")
        return angles

    def _target(self, pose: Pose) -> tuple[float, float]:
        limits, (angle, tilt) = self._read_limits(), self._angles(pose)
        for turns in (self._turns, 0, 1, -1):
            azimuth = self._sense * angle + 360 * turns + 0.0
            level = not tilt or limits["min_el"] <= tilt <= limits["max_el"]
            if level and limits["min_az"] <= azimuth <= limits["max_az"]:
                return azimuth, tilt
        raise InputError(
            f"{self._link.port.resource}: the rotator cannot reach "
            f"{_words((self._sense * angle % 360, tilt))}. Its azimuth goes from "
            f"{limits['min_az']:g}° to {limits['max_az']:g}°, and its elevation from "
            f"{limits['min_el']:g}° to {limits['max_el']:g}°"
        )

    def _read_limits(self) -> dict[str, float]:
        if not self._limits:
            self._link.send("\\dump_state")
            # Versions differ in how the list ends, if they have one at all.
            lines = [self._link.read_filled_line()]
            while not lines[-1].startswith(("done", "RPRT")) and len(lines) < 100:
                if (line := self._link.poll_line(0.5)) is None:
                    break
                lines.append(line)
            text = "\n".join(lines)
            limits = {"min_az": 0.0, "max_az": 360.0, "min_el": 0.0, "max_el": 0.0}
            # Before version 4 they are bare numbers, after those of the protocol and the model.
            bare = re.findall(r"(?m)^-?\d+\.\d+$", text)
            limits |= zip(limits, map(float, bare), strict=False)
            for name, label in _LIMITS.items():
                if found := re.search(rf"(?:{label})\s*(-?\d+\.?\d*)", text):
                    limits[name] = float(found[1])
            if re.search(r"(?m)^rot_type=Az$", text):
                limits["min_el"] = limits["max_el"] = 0.0
            self._limits = limits
        return self._limits

    def _position(self) -> tuple[float, float]:
        lines = [self._ask("p"), self._link.read_filled_line()]
        with suppress(ValueError):
            azimuth, elevation = (float(line.replace(",", ".")) for line in lines)
            if math.isfinite(azimuth + elevation):
                return azimuth, elevation
        raise self._link.garbled(f"{' '.join(lines)[:80]!r} is not an azimuth and an elevation")

    def _ask(self, command: str) -> str:
        self._link.send(command)
        reply = self._link.read_filled_line()
        if reply.startswith("RPRT -"):
            raise RefusedError(
                f"{self._link.port.resource} answered `{command}` with {reply[:40]!r}; check the "
                "rotator's limits, its supply and its cable"
            )
        if (reply == "RPRT 0") == (command == "p"):
            raise self._link.garbled(f"{reply[:80]!r} answers another command")
        return reply


def _turn_and_tilt(pose: Pose) -> tuple[float, float] | None:
    """In degrees, from 0 to below 360 and from −180 to 180; or None if the pose needs more."""
    turn, tilt, roll = pose.euler_deg
    if not signed_degrees(tilt):
        turn, roll = turn + roll, 0.0
    if signed_degrees(roll) or any(pose.offset):
        return None
    return round(turn, 2) % 360, signed_degrees(tilt) + 0.0


def _words(place: tuple[float, float]) -> str:
    return f"azimuth {place[0]:g}°" + (f" and elevation {place[1]:g}°" if place[1] else "")
