"""A VISA connection that bounds every wait, and never lets a late reply answer a later query."""

import logging
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from meap._base.checks import integer
from meap._errors import InputError
from meap.bench._errors import GarbledError, InstrumentError, SilenceError, TransientError

TRAFFIC = logging.getLogger("meap.bench.traffic")

# Above the longest sweep as text, so that a stream with no line end cannot fill the memory.
_MAX_REPLY_BYTES = 2**25
_MAX_DRAINED_BYTES = 2**16
_QUIET_S = 0.05
# VISA counts whole milliseconds, and takes less than one as no wait at all.
_SHORTEST_WAIT_S = 0.002


def seconds(value: float, name: str, *, lowest: float = 0.0) -> float:
    """A finite wait of at most a day."""
    if not isinstance(value, int | float) or not lowest <= value <= 86400:
        raise InputError(f"{name} must be from {lowest:g} to 86400 seconds, not {value!r}")
    return float(value)


def conceal(text: str) -> str:
    """`text` without a password, for logs and messages."""
    return re.sub(r"PWD=[^;]*;", "PWD=***;", text)


def log_traffic(resource: str, direction: str, text: str) -> None:
    """Record one message: > is sent and < is received."""
    if TRAFFIC.isEnabledFor(logging.DEBUG):
        TRAFFIC.debug("%s %s %r", resource, direction, conceal(text))


@dataclass(frozen=True)
class Port:
    """Where an instrument is, and how its messages end."""

    resource: str
    write_termination: str = "\n"
    read_termination: str = "\n"
    timeout_s: float = 5.0
    baud_rate: int | None = None
    open_delay_s: float = 0.0
    visa_library: str = "@py"

    def __post_init__(self) -> None:
        seconds(self.timeout_s, "timeout_s", lowest=0.01)
        seconds(self.open_delay_s, "open_delay_s")
        if self.baud_rate is not None:
            integer(self.baud_rate, "baud_rate", 50, 20_000_000)
        if not self.read_termination:
            raise InputError("read_termination cannot be empty")
        if not isinstance(self.resource, str):
            raise InputError(f"resource must be a VISA name, not {self.resource!r}")
        # Other VISA libraries also accept aliases, which have no fixed form.
        if self.visa_library == "@py":
            _check_resource(self.resource)

    @property
    def is_serial(self) -> bool:
        return self.resource.upper().startswith("ASRL")

    @property
    def is_socket(self) -> bool:
        return self.resource.upper().endswith("::SOCKET")


def _check_resource(resource: str) -> None:
    from pyvisa import rname

    try:
        rname.parse_resource_name(resource)
    except (rname.InvalidResourceName, IndexError):
        raise InputError(
            f"{resource!r} is not a VISA resource; write TCPIP::HOST::5025::SOCKET for a network "
            "instrument, and ASRL/dev/ttyACM0::INSTR or ASRL3::INSTR for a serial one"
        ) from None


class Link:
    """Connects on first use. Any failure or interruption drops the connection with its replies."""

    def __init__(self, port: Port) -> None:
        self.port = port
        self.connections = 0
        self._session: Any = None
        self._timeout_s = port.timeout_s
        self._sent = ""

    @property
    def is_open(self) -> bool:
        return self._session is not None

    def connect(self) -> None:
        """Connect, unless connected."""
        if self._session is not None:
            return
        import pyvisa

        port = self.port
        try:
            manager = pyvisa.ResourceManager(port.visa_library)
            session = manager.open_resource(port.resource, open_timeout=int(port.timeout_s * 1e3))
        except Exception as error:  # PyVISA-py raises a bare Exception for some failures.
            kind = InstrumentError if isinstance(error, ValueError) else TransientError
            cause = " ".join(str(error).split()).rstrip(".")
            raise kind(f"{port.resource}: cannot connect: {cause}") from None
        self._session = session
        self._sent = ""
        self.connections += 1
        with self._guard():
            self._session.read_termination = port.read_termination[-1]
            if port.is_serial and port.baud_rate:
                self._session.baud_rate = port.baud_rate
            if not (port.is_serial or port.is_socket):
                # On these buses an unread reply outlives the connection.
                self._session.clear()
            time.sleep(port.open_delay_s)
            if port.is_serial or port.open_delay_s:
                self.drain(_QUIET_S)
            self._set_timeout(port.timeout_s)

    def close(self) -> None:
        """Disconnect. The next use connects again."""
        session, self._session = self._session, None
        if session is not None:
            with suppress(Exception):
                session.close()

    def send(self, *lines: str, timeout_s: float | None = None) -> None:
        """Send messages, and set how long each of their replies may take."""
        self.connect()
        self._sent = conceal("; ".join(lines))
        messages = [line + self.port.write_termination for line in lines]
        if self.port.is_socket:
            # One packet: a second would wait 40 ms for a delayed acknowledgement of the first.
            messages = ["".join(messages)]
        with self._guard():
            wait = timeout_s or self.port.timeout_s
            if wait != self._timeout_s:
                self._set_timeout(wait)
            for message in messages:
                log_traffic(self.port.resource, ">", message)
                self._session.write_raw(message.encode("utf-8"))

    def send_bytes(self, data: bytes, *, timeout_s: float | None = None) -> None:
        """Send exactly these bytes, with no termination."""
        self.connect()
        self._sent = data.decode() if re.fullmatch(rb"[ -~]+", data) else data.hex(" ")
        log_traffic(self.port.resource, ">", self._sent)
        with self._guard():
            self._set_timeout(timeout_s or self.port.timeout_s)
            self._session.write_raw(data)

    def read_bytes(self, count: int) -> bytes:
        """Exactly this many bytes, whatever they are."""
        with self._guard():
            data: bytes = self._session.read_bytes(count)
        log_traffic(self.port.resource, "<", data.hex(" ") if count <= 32 else f"{count} bytes")
        return data

    def poll_byte(self, wait_s: float) -> bytes:
        """The next byte, or none if it does not come in time. Silence keeps the connection."""
        import pyvisa

        self.connect()
        with self._guard():
            usual, data = self._timeout_s, b""
            self._set_timeout(max(wait_s, _SHORTEST_WAIT_S))
            try:
                data = self._session.read_bytes(1)
            except pyvisa.VisaIOError as error:
                if error.error_code != pyvisa.constants.StatusCode.error_timeout:
                    raise
            self._set_timeout(usual)
        return data

    def poll_line(self, wait_s: float = 0.0) -> str | None:
        """The next line that is not blank, or None if none begins in time."""
        for _ in range(_MAX_DRAINED_BYTES):
            if not (first := self.poll_byte(wait_s)):
                return None
            if not first.isspace():
                return self.read_line(first)
        raise self.garbled("it has only blank lines")

    def read_line(self, begun: bytes = b"") -> str:
        """The next reply, without its termination and surrounding space."""
        data = begun
        if not begun.endswith(self.port.read_termination[-1].encode()):
            with self._guard():
                data += self._session.read_bytes(_MAX_REPLY_BYTES, break_on_termchar=True)
        if len(data) >= _MAX_REPLY_BYTES:
            raise self.garbled("it has no end")
        text = data.decode("latin-1")
        log_traffic(self.port.resource, "<", text)
        return text.removesuffix(self.port.read_termination).strip()

    def read_filled_line(self) -> str:
        """The next reply that is not blank."""
        for _ in range(8):
            if line := self.read_line():
                return line
        raise self.garbled("it has only blank lines")

    def read_block(self, size: int) -> bytes:
        """A definite-length block, which must hold `size` bytes."""
        with self._guard():
            start = self._session.read_bytes(2)
            if not re.fullmatch(rb"#[1-9]", start):
                raise self.garbled(f"it starts with {start!r}, not with a block's length")
            declared = self._session.read_bytes(int(start[1:]))
            if not declared.isdigit() or int(declared) != size:
                raise self.garbled(f"it declares {declared.decode('latin-1')} bytes, not {size}")
            payload: bytes = self._session.read_bytes(size)
        log_traffic(self.port.resource, "<", f"block of {size} bytes")
        if self.read_line():
            raise self.garbled("the block is longer than it declares")
        return payload

    def drain(self, quiet_s: float) -> None:
        """Drop what arrives, until nothing has for this long."""
        import pyvisa

        with self._guard(), suppress(pyvisa.VisaIOError):
            self._set_timeout(quiet_s)
            for _ in range(_MAX_DRAINED_BYTES):
                self._session.read_bytes(1)

    def unasked(self) -> str:
        """Take what has arrived and not been read, so that it answers no later query."""
        data = b""
        # Other buses pass whole messages, and take a read with no query for an error.
        while (self.port.is_serial or self.port.is_socket) and len(data) < _MAX_DRAINED_BYTES:
            if not (byte := self.poll_byte(0)):
                break
            data += byte
        if text := data.decode("latin-1"):
            log_traffic(self.port.resource, "<", text)
        return text

    def garbled(self, why: str) -> GarbledError:
        """The error for a reply that makes no sense. What follows it is dropped."""
        self.close()
        return GarbledError(f"{self.port.resource}: bad reply to `{self._sent}`: {why}")

    def _set_timeout(self, wait: float) -> None:
        self._session.timeout = wait * 1e3
        self._timeout_s = wait

    @contextmanager
    def _guard(self) -> Iterator[None]:
        import pyvisa

        try:
            yield
        except BaseException as error:
            self.close()
            if isinstance(error, InstrumentError) or not isinstance(error, Exception):
                raise
            if getattr(error, "error_code", None) == pyvisa.constants.StatusCode.error_timeout:
                cause = f"no complete reply to `{self._sent}` within {self._timeout_s:.3g} s"
                raise SilenceError(f"{self.port.resource}: {cause}") from None
            # Each back end has exceptions of its own.
            cause = f"the connection failed ({getattr(error, 'strerror', None) or error})"
            raise TransientError(f"{self.port.resource}: {cause}") from None
