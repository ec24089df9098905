"""The text shell of the NanoVNA, -H, -H4 and -F."""

import re
import secrets
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from meap._base.checks import Complexes, Reals
from meap._campaign import Sweep
from meap._campaign.sweep import Segment
from meap._errors import warn
from meap.bench._analyser import Settings
from meap.bench._dialects.driver import Driver, split, within
from meap.bench._errors import RefusedError
from meap.bench._journal import Change
from meap.bench._link import Link

_MOST_POINTS = {"NANOVNA-H4": 401, "NANOVNA-F_V2": 301, "NANOVNA-F_V3": 801}
_USUAL_POINTS = 101
_REFUSALS = ("usage", "command not recogni", "incorrect command", "sweep points exceeds")
_SHIFTS = {"edelay": "an electrical delay", "s21offset": "an S21 offset"}


def _read_to_prompt(link: Link) -> list[str]:
    # The link reads up to ">", which can also stand inside a reply.
    text = link.read_line()
    for _ in range(100):
        if text.endswith("ch"):
            return [line.strip() for line in text[:-2].splitlines() if line.strip()]
        text += ">" + link.read_line()
    raise link.garbled("it has no prompt")


def _synchronise(link: Link, timeout_s: float | None = None) -> None:
    """Skip whatever is still to come. Reopening a serial port does not lose a late reply."""
    token = f"meap{secrets.token_hex(3)}"
    link.send("", token, timeout_s=timeout_s)
    for _ in range(20):
        # Every shell echoes the word, though each refuses it in its own way.
        if {token, f"{token}?"} & set(_read_to_prompt(link)):
            return
    raise link.garbled("it answers other commands than those sent")


def _shell(link: Link, command: str, timeout_s: float | None = None) -> list[str]:
    link.send(command, timeout_s=timeout_s)
    # The -F family can give a second prompt after a reply.
    echo, *lines = _read_to_prompt(link) or _read_to_prompt(link) or [""]
    if echo != command:
        raise link.garbled(f"it echoes {echo[:60]!r}")
    if lines and (lines[0] == f"{command.split()[0]}?" or lines[0].lower().startswith(_REFUSALS)):
        raise RefusedError(f"{link.port.resource} answered `{command}` with {lines[0]!r}")
    return lines


def shell_identity(link: Link) -> str:
    """The board and its firmware version."""
    _synchronise(link)
    version = " ".join(_shell(link, "version"))
    board = None
    # Firmware before 0.7.1 has no `info`.
    with suppress(RefusedError):
        board = re.search(r"(?:Board|Model):\s*(.+)", "\n".join(_shell(link, "info")))
    return f"{board[1] if board else 'NanoVNA'}, {version}"


class NanoVna(Driver):
    """Long sweeps are split, and averaging is done here, as the device has none."""

    _own_sweep: tuple[int, int, int] | None = None
    _parts: list[tuple[str, int, int]]

    def ask(self, query: str) -> str:
        return "\n".join(_shell(self.link, query))

    def tell(self, command: str) -> None:
        self.ask(command)

    def begin(self) -> None:
        _synchronise(self.link, self._sweep_wait_s)

    def correction(self) -> str:
        flags = set(self.ask("cal").split())
        if "cal'ed" not in flags:
            return "off"
        # That is said after any one standard. Most firmware then lists error terms in place of the
        # standards that it has used up; the -F family lists only standards.
        reflection = flags >= {"Es", "Er"} or flags >= {"open", "short", "load"}
        return "on" if reflection and flags & {"Et", "thru"} else "partial"

    def correction_on(self) -> str:
        return "cal on"

    def is_as_left(self, change: Change) -> bool:
        if change.name != "sweep":
            return super().is_as_left(change)
        # A scan overwrites the number of points, and on an -F the range too.
        ranges = [" ".join(change.undo[0].split()[1:3]), *(change.left or ())]
        return " ".join(self.ask("sweep").split()[:2]) in ranges

    def prepare(self, sweep: Sweep) -> None:
        self.check_two_ports()
        self.begin()
        if self._own_sweep is None:
            self._own_sweep = self._learn(sweep)
        start, stop, points = self._own_sweep
        change = self.on_exit("sweep", f"sweep {start} {stop} {points}", "resume")
        if sweep.if_bandwidth_hz is not None:
            self._write_bandwidth(sweep.if_bandwidth_hz)
        self._averages = sweep.averages or 1
        low, high = sweep.start_hz or start, sweep.stop_hz or stop
        even = Segment(low, high, 1 if low == high else sweep.points or points)
        with self.keeping_correction():
            while True:
                self._plan(sweep.segments or (even,))
                change.left = [ends for ends, _, _ in self._parts]
                self._journal.save()
                try:
                    self._axis = self._scan()[:, 0]
                    break
                except RefusedError as refusal:
                    if not self._learn_from(str(refusal)):
                        raise

    def settings(self) -> Settings:
        correction = self.correction()
        # Beyond its calibration it goes on with the error terms of the nearest end.
        if correction == "on" and self._own_sweep and not within(self._axis, *self._own_sweep[:2]):
            correction = "doubtful"
        return Settings(
            self.identity, self._axis, correction, self._bandwidth()[1], None, self._averages
        )

    def sweep(self) -> Complexes:
        scans = np.array([self._scan() for _ in range(self._averages)])
        if np.any(scans[:, :, 0] != self._axis):
            raise self.link.garbled("the scan has other frequencies than the first one")
        mean = scans.mean(axis=0)
        return np.array([mean[:, 3] + 1j * mean[:, 4], mean[:, 1] + 1j * mean[:, 2]])

    def _learn(self, sweep: Sweep) -> tuple[int, int, int]:
        """Guess what this firmware can do, and give the sweep that it shows."""
        start, stop, points = map(int, self.numbers(self.ask("sweep").split(), 3))
        name = self.identity.upper().replace(" ", "")
        most = next((most for board, most in _MOST_POINTS.items() if board in name), _USUAL_POINTS)
        self._limits = (1, most)
        version = tuple(map(int, re.findall(r"\d+", self.identity.split(",")[-1])[:3]))
        self._has_mask = (version >= (0, 7, 1) or "NANOVNA-F_V" in name) and name[:2] != "SV"
        for command, shift in _SHIFTS.items():
            with suppress(RefusedError, ValueError):
                if float(self.ask(command).replace(",", ".")):
                    warn(
                        f"The NanoVNA is set to {shift}, which is in its data but is not stored. "
                        "Set it to 0, or keep it the same for every measurement in this room."
                    )
        if sweep.power_dbm is not None:
            warn("A NanoVNA's power cannot be set in dBm, so it is left as it is.")
        return start, stop, points

    def _learn_from(self, refusal: str) -> bool:
        """Whether a scan's refusal tells how to ask better."""
        before = self._limits, self._has_mask
        if found := re.search(r"exceeds range *(?:(\d+) *- *)?(\d*)", refusal):
            least, most = int(found[1] or 1), int(found[2] or _USUAL_POINTS)
            self._limits = (max(least, self._limits[0]), max(1, min(most, self._limits[1])))
        elif "usage" in refusal.lower():
            self._has_mask = False
        return (self._limits, self._has_mask) != before

    def _plan(self, segments: Sequence[Segment]) -> None:
        """Each scan's ends and points, and which of its rows are wanted."""
        least, most = self._limits
        self._parts = []
        for axis in split(segments, most):
            # Below the fewest points that it takes, scan a multiple of the steps.
            steps = len(axis) - 1
            stride = max(1, -(-(least - 1) // steps)) if steps else least
            points = steps * stride + 1 if steps else least
            self._parts.append((f"{axis[0]:.0f} {axis[-1]:.0f}", points, stride))
        longest = max(points for _, points, _ in self._parts)
        self.allow_for(longest * (1 / (self._bandwidth()[1] or 100) + 2e-3), 1)

    def _bandwidth(self) -> tuple[int | None, float | None]:
        """Its index, if the firmware has one, and its value in hertz."""
        try:
            reply = self.ask("bandwidth")
        except RefusedError:
            return None, None
        if indexed := re.search(r"(\d+) \((\d+)Hz\)", reply):
            return int(indexed[1]), float(indexed[2])
        return None, float(reply) if reply.isdigit() else None

    def _write_bandwidth(self, wanted: float) -> None:
        index, current = self._bandwidth()
        if current is None:
            warn("This NanoVNA does not tell its IF bandwidth, so it is left as it is.")
        elif current != wanted:
            undo = f"bandwidth {current if index is None else index:.0f}"
            with self.changing("bandwidth", [undo], ["bandwidth"]):
                if index is not None:
                    # Index k gives the widest over k + 1. That depends on the build, and other
                    # indices show it only rounded.
                    self.tell("bandwidth 0")
                    wanted = min(max(round((self._bandwidth()[1] or 0) / wanted) - 1, 0), 511)
                self.tell(f"bandwidth {wanted:.0f}")

    def _scan(self) -> Reals:
        """Rows of frequency, then S11 and S21 as real and imaginary parts."""
        return np.vstack([self._scan_part(ends, n)[::stride] for ends, n, stride in self._parts])

    def _scan_part(self, ends: str, points: int) -> Reals:
        scan = f"scan {ends} {points}"
        if self._has_mask:
            return self._table(f"{scan} 7", points, 5)
        if said := _shell(self.link, scan, self._sweep_wait_s):
            raise RefusedError(f"{self.link.port.resource} answered `{scan}` with {said[0]!r}")
        columns = (("frequencies", 1), ("data 0", 2), ("data 1", 2))
        return np.hstack([self._table(command, points, width) for command, width in columns])

    def _table(self, command: str, rows: int, columns: int) -> Reals:
        # A menu setting makes the device print decimal commas.
        lines = [
            line.replace(",", ".").split()
            for line in _shell(self.link, command, self._sweep_wait_s)
        ]
        if len(lines) == 1 and lines[0][0].isalpha():
            raise RefusedError(
                f"{self.link.port.resource} answered `{command}` with {' '.join(lines[0])!r}"
            )
        if any(len(line) != columns for line in lines):
            raise self.link.garbled(f"a line does not hold {columns} numbers")
        fields = [field for line in lines for field in line]
        return self.numbers(fields, rows * columns).reshape(rows, columns)
