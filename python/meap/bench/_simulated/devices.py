"""A simulated rack of switches, and a simulated positioner."""

import re
import time
from collections.abc import Callable

from meap._model.pose import Pose
from meap.bench._simulated.servers import Instrument

WAYS = 8
SETTLE_S = 1e-4
_STATE = re.compile(rf":?SP{WAYS}T:(\d{{1,4}}):STATE(?:\?|:(\d{{1,4}}))", re.IGNORECASE)


class SwitchRack(Instrument):
    """A tree of SP8T switches that speaks as a Mini-Circuits rack does over Telnet.

    Attributes:
        outputs: For each slot, what is on its ports: a probe's label, or another slot. The
            analyser is on slot 1.
    """

    greeting = b"\r\n"

    def __init__(self, probes: tuple[str, ...]) -> None:
        self.outputs: dict[int, list[str | int]] = {}
        self._wire(probes)
        # For each slot: the port that it is leaving, the one that it is told, and when it is there.
        self._moves = dict.fromkeys(self.outputs, (0, 0, 0.0))

    def connected(self) -> str | None:
        """The probe on the analyser's port 2 at this moment."""
        at: str | int | None = 1
        while isinstance(at, int):
            old, new, settled = self._moves[at]
            port = new if time.monotonic() >= settled else old
            at = self.outputs[at][port - 1] if 1 <= port <= len(self.outputs[at]) else None
        return at

    def respond(self, message: str) -> bytes:
        return f"{self._answer(message)}\n\r".encode() if message else b""

    def _answer(self, message: str) -> str:
        found = _STATE.fullmatch(message)
        if found is None:
            names = {"MN?": "MN=ZTM-SIMULATED", "SN?": "SN=0", "FIRMWARE?": "A0"}
            return names.get(message.upper().lstrip(":"), "-99 Unrecognized Command")
        slot = int(found[1])
        if slot not in self._moves or int(found[2] or 0) > WAYS:
            return "0 - Failed"
        port = self._moves[slot][1]
        if found[2] is None:
            return str(port)
        self._moves[slot] = (port, int(found[2]), time.monotonic() + SETTLE_S)
        return "1 - Success"

    def _wire(self, probes: tuple[str, ...]) -> int:
        slot, share = len(self.outputs) + 1, 1
        outputs = self.outputs[slot] = []
        while share * WAYS < len(probes):
            share *= WAYS
        for start in range(0, len(probes), share):
            behind = probes[start : start + share]
            outputs.append(self._wire(behind) if len(behind) > 1 else behind[0])
        return slot


class Mount(Instrument):
    """A positioner that also changes antennas. `mount` raises ValueError for one that it lacks."""

    template = "MOVE {alpha} {beta} {gamma} {x} {y} {z} {antenna}"

    def __init__(self, mount: Callable[[str, Pose], None]) -> None:
        self._mount = mount

    def respond(self, message: str) -> bytes:
        words = message.split(maxsplit=7)
        if len(words) < 8 or words[0].upper() != "MOVE":
            return f"ERROR expected {self.template}\n".encode()
        try:
            numbers = [float(word) for word in words[1:7]]
            self._mount(words[7], Pose.from_degrees(numbers[:3], numbers[3:]))
        except ValueError as error:
            return f"ERROR {error}\n".encode()
        return b"OK\n"
