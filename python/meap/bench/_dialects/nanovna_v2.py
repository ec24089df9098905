"""The binary protocol of the NanoVNA V2 and the LiteVNA: registers, and a queue of records."""

import struct
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from meap._base.checks import Complexes, Integers, Reals
from meap._base.frequencies import hertz
from meap._campaign import Sweep
from meap._campaign.sweep import Segment
from meap._errors import warn
from meap.bench._analyser import Settings
from meap.bench._dialects.driver import Driver, Options, split
from meap.bench._errors import InstrumentError
from meap.bench._link import Link

# Commands, and then the registers that they take.
_INDICATE, _READ, _READ_QUEUE, _WRITE, _WRITE_2, _WRITE_8 = 0x0D, 0x10, 0x18, 0x20, 0x21, 0x23
_START, _STEP, _POINTS, _REPEATS, _MODE, _QUEUE, _VERSIONS = 0, 0x10, 0x20, 0x22, 0x26, 0x30, 0xF0
# No real device writes these four registers. meap's simulated one signs them.
_SPARE = 0xF8
_BACK_TO_SCREEN, _BOOT_LOADER = 2, 0xFF
RECORD = np.dtype([("waves", "<i4", 6), ("index", "<u2"), ("spare", "u1", 5), ("check", "u1")])

_MOST_POINTS, _MOST_RECORDS = 1024, 255
# After the queue is emptied, one record is under way, and another may be half stored.
_STALE_RECORDS = 2
_LOWEST_HZ = 50e3
_RECORD_S = 0.035
_MARK = 8
_MOST_SKIPPED_BYTES = 2**16


def checksums(records: bytes) -> list[int]:
    """What the V2's firmware puts into the last byte of each record."""
    rows = np.frombuffer(records, np.uint8).reshape(-1, RECORD.itemsize)
    sums = np.full(len(rows), 0x46, np.uint8)
    for column in rows.T[:-1]:
        sums = sums ^ (sums << 1 | 1) ^ column
    return list(map(int, sums))


def describe_board(board: int, major: int, minor: int, *, simulated: bool) -> str:
    """An identity from the version registers, which are all that it tells of itself."""
    name = "LiteVNA" if board == major == 2 else "NanoVNA V2"
    return f"{name}{' (simulated)' * simulated}, board {board}, {major}.{minor}"


def speaks_binary(link: Link) -> bool:
    """Whether a carriage return gets the character 2, where a text shell would give its prompt."""
    link.send_bytes(b"\r")
    if not (first := link.poll_byte(min(0.5, link.port.timeout_s))):
        # It may have been taken for part of a command that a killed run left unfinished.
        link.send_bytes(bytes(8) + b"\r")
        first = link.poll_byte(min(0.5, link.port.timeout_s))
    return first == b"2" and link.poll_byte(0.05) in (b"", b"2")


def _synchronise(link: Link, timeout_s: float | None = None) -> None:
    """Finish any partial command, and skip whatever is still to come."""
    link.send_bytes(bytes(8) + bytes([_INDICATE] * _MARK), timeout_s=timeout_s)
    tail = link.read_bytes(_MARK)
    for _ in range(_MOST_SKIPPED_BYTES):
        if tail == b"2" * _MARK:
            link.drain(0.05)
            return
        tail = tail[1:] + link.read_bytes(1)
    raise link.garbled("it does not answer as a NanoVNA V2 does")


class NanoVnaV2(Driver):
    """It sweeps without end, and gives data that its own calibration has not touched."""

    def __init__(self, link: Link, options: Options) -> None:
        _synchronise(link)
        link.send_bytes(bytes(byte for n in range(5) for byte in (_READ, _VERSIONS + n)))
        variant, _, board, major, minor = link.read_bytes(5)
        if variant != 2:
            raise link.garbled(f"it is the variant {variant}, not 2")
        if major == _BOOT_LOADER:
            raise InstrumentError(f"{link.port.resource} is in its boot loader; restart it")
        link.send_bytes(bytes(byte for n in range(4) for byte in (_READ, _SPARE + n)))
        identity = describe_board(board, major, minor, simulated=link.read_bytes(4) == b"meap")
        super().__init__(link, identity, options)
        lite = identity.startswith("LiteVNA")
        self._highest_hz = 6.3e9 if lite else 4.4e9 if board >= 4 else 3e9
        # Early firmware spoils S21 at a sweep's first point, so it gets one more.
        self._lead = int((major, minor) <= (1, 1))
        self._parts: list[Reals] = []
        self._tuned: Reals | None = None
        self._has_checksums = False

    def ask(self, query: str) -> str:
        self.link.send_bytes(bytes.fromhex(query))
        return self.link.read_bytes(1).decode("latin-1")

    def tell(self, command: str) -> None:
        # Nothing is acknowledged, so ask for a sign that it has arrived.
        if (reply := self.ask(f"{command} {_INDICATE:02x}")) != "2":
            raise self.link.garbled(f"{reply!r} is not 2")

    def begin(self) -> None:
        _synchronise(self.link, self._sweep_wait_s)

    def correction(self) -> str:
        return "off"

    def correction_on(self) -> str:
        return ""

    def prepare(self, sweep: Sweep) -> None:
        self.check_two_ports()
        if not self._parts:
            self._plan(sweep)
        self.begin()
        self.on_exit("screen", bytes([_WRITE, _MODE, _BACK_TO_SCREEN]).hex(" "))
        # A LiteVNA forgets the sweep whenever it goes back to its screen.
        self._tuned = None
        self.allow_for(_MOST_RECORDS * _RECORD_S / 2, 1)

    def settings(self) -> Settings:
        return Settings(self.identity, np.concatenate(self._parts), "off", averages=self._averages)

    def sweep(self) -> Complexes:
        return np.hstack([self._average(part) for part in self._parts])

    def _plan(self, sweep: Sweep) -> None:
        if (axis := sweep.frequencies) is None:
            raise self.failure(
                f"a {self.identity.partition(',')[0]} does not tell its own sweep; give the bench "
                "or the campaign a [sweep] with start_hz, stop_hz and points"
            )
        if axis[0] < _LOWEST_HZ:
            raise self.failure(f"it cannot sweep below {hertz(_LOWEST_HZ)}")
        if axis[-1] > self._highest_hz:
            warn(f"The sweep goes above this analyser's rated {hertz(self._highest_hz)}.")
        if sweep.if_bandwidth_hz is not None or sweep.power_dbm is not None:
            warn("This analyser's IF bandwidth and power are left as they are; use averages.")
        self._averages = sweep.averages or 1
        segments = sweep.segments or [Segment(axis[0], axis[-1], len(axis))]
        for part in split(segments, _MOST_POINTS - self._lead):
            # Its step is a whole number of hertz.
            step = round((part[-1] - part[0]) / max(len(part) - 1, 1))
            even = part[0] + step * np.arange(len(part), dtype=float)
            fits = part[0] - self._lead * step >= _LOWEST_HZ
            self._parts += [even] if fits else [even[:1], even[1:]]

    def _average(self, part: Reals) -> Complexes:
        points = len(part) + self._lead
        if self._tuned is not part:
            step = int(part[1] - part[0]) if len(part) > 1 else 0
            self.link.send_bytes(
                struct.pack("<BBQ", _WRITE_8, _START, int(part[0]) - self._lead * step)
                + struct.pack("<BBQ", _WRITE_8, _STEP, step)
                + struct.pack("<BBH", _WRITE_2, _POINTS, points)
                + struct.pack("<BBH", _WRITE_2, _REPEATS, 1)
            )
            self._tuned = part
        self.link.send_bytes(bytes([_WRITE, _QUEUE, 0]))
        self._records(_STALE_RECORDS, None)
        sums, counts = np.zeros((points, 2), complex), np.zeros(points, int)
        for index, ratios in self._ratios(counts):
            np.add.at(sums, index, ratios)
            np.add.at(counts, index, 1)
        return np.asarray(sums / counts[:, None], complex)[self._lead :].T

    def _ratios(self, counts: Integers) -> Iterator[tuple[Integers, Complexes]]:
        """Indices with their S21 and S11, until the caller has counted enough for every point."""
        # The sweep is joined wherever it happens to be, and a full queue loses records.
        while (missing := int(np.maximum(self._averages - counts, 0).sum())) > 0:
            if counts.sum() > 4 * self._averages * len(counts):
                raise self.link.garbled("some points of the sweep never come")
            records = self._records(min(missing, _MOST_RECORDS), len(counts))
            waves = records["waves"].astype(float).view(complex)
            yield records["index"].astype(int), waves[:, :0:-1] / waves[:, :1]

    def _records(self, count: int, points: int | None) -> NDArray[np.void]:
        self.link.send_bytes(bytes([_READ_QUEUE, _QUEUE, count]), timeout_s=self._sweep_wait_s)
        data = self.link.read_bytes(count * RECORD.itemsize)
        records = np.frombuffer(data, RECORD)
        # Not every firmware is known to fill in the checksum, so it counts once one has.
        sound = checksums(data) == records["check"].tolist()
        if self._has_checksums and not sound:
            raise self.link.garbled("a record fails its checksum")
        self._has_checksums |= sound and count > 3
        if points is not None and (
            records["index"].max() >= points or not records["waves"][:, :2].any(axis=1).all()
        ):
            raise self.link.garbled("a record is of another sweep, or has no forward wave")
        return records
