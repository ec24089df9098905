"""The simulated registers and queue of a NanoVNA V2 or LiteVNA."""

import numpy as np

from meap._base.checks import Complexes
from meap.bench._dialects.nanovna_v2 import RECORD, checksums
from meap.bench._simulated.receiver import Receiver
from meap.bench._simulated.servers import Instrument

_LENGTHS = {0x10: 2, 0x11: 2, 0x12: 2, 0x18: 3, 0x20: 3, 0x21: 4, 0x22: 6, 0x23: 10}
_FORWARD = 2**28 * np.exp(0.7j)
# It goes on sweeping between requests, so a reading seldom begins at the first point.
_POINTS_BETWEEN_READINGS = 3


class NanoVnaV2(Instrument):
    """Its messages are commands in hexadecimal. Its data are never corrected."""

    serial = True
    board, firmware, most_points = 3, (1, 1), 1024

    def __init__(self, receiver: Receiver) -> None:
        self.receiver, self.panel = receiver, receiver.panel
        self.panel.corrected = False
        self.on_screen = True
        self._registers = bytearray(256)
        self._next = 0
        self._stale: Complexes | None = None
        self._sweep: Complexes | None = None

    def split(self, data: bytes) -> tuple[list[str], bytes]:
        commands, at = [], 0
        while at < len(data) and at + (size := _LENGTHS.get(data[at], 1)) <= len(data):
            commands.append(data[at : at + size].hex(" "))
            at += size
        return commands, data[at:]

    def respond(self, message: str) -> bytes:
        code, *rest = bytes.fromhex(message)
        if code == 0x0D:
            return b"2"
        if 0x10 <= code <= 0x12:
            self._registers[0xF0:0xF5] = bytes([2, 1, self.board, *self.firmware])
            self._registers[0xF8:0xFC] = b"meap"
            return bytes(self._registers[rest[0] : rest[0] + 2 ** (code - 0x10)])
        if code == 0x18:
            records = np.frombuffer(
                bytearray().join(self._record() for _ in range(rest[1])), RECORD
            )
            records["check"] = checksums(records.tobytes())
            return records.tobytes()
        if 0x20 <= code <= 0x23:
            self._write(rest[0], bytes(rest[1:]))
        return b""

    def _write(self, address: int, value: bytes) -> None:
        self._registers[address : address + len(value)] = value
        self.on_screen = address == 0x26 and value == b"\2"
        if address in (0, 0x10, 0x20, 0x22):
            self._next, self._stale, self._sweep = 0, None, None
        elif address == 0x30:
            self._next += _POINTS_BETWEEN_READINGS
            self._stale, self._sweep = self._sweep, None

    def _take_sweep(self) -> Complexes:
        start, step, points = (
            int.from_bytes(self._registers[at : at + size], "little")
            for at, size in ((0, 8), (0x10, 8), (0x20, 2))
        )
        points = min(max(points, 1), self.most_points)
        receiver, stop = self.receiver, start + step * (points - 1)
        for name, value in (("stop_hz", stop), ("start_hz", start), ("points", points)):
            receiver.adjust(name, value)
        receiver.trigger()
        receiver.wait()
        sweep = np.array([np.ones(points), receiver.trace("S11"), receiver.trace("S21")])
        if self.firmware <= (1, 1):
            sweep[2, 0] += 0.1
        return sweep

    def _record(self) -> bytes:
        if self._stale is not None:
            sweep, self._stale = self._stale, None
        else:
            if self._sweep is None or self._next % self._sweep.shape[1] == 0:
                self._sweep = self._take_sweep()
            sweep = self._sweep
        index = self._next % sweep.shape[1]
        self._next = index + 1
        record = np.zeros(1, RECORD)
        record["waves"], record["index"] = (_FORWARD * sweep[:, index]).view(float).round(), index
        return record.tobytes()


class LiteVna(NanoVnaV2):
    """It forgets the sweep when it goes back to its screen."""

    board, firmware, most_points = 2, (2, 2), 65535

    def _write(self, address: int, value: bytes) -> None:
        super()._write(address, value)
        if self.on_screen:
            self._registers[:0x24] = bytes(0x24)
