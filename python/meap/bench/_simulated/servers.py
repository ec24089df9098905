"""Serving a simulated instrument on a loopback socket or a pseudo-terminal."""

import os
import select
import socket
import struct
import sys
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress

_LOOPBACK = "127.0.0.1"
_MAX_MESSAGE_BYTES = 2**16


class Instrument(ABC):
    """Something that answers messages, one at a time."""

    terminator = b"\n"
    greeting = b""
    serial = False

    def greet(self) -> bytes:
        """What it says to a new connection."""
        return self.greeting

    def split(self, data: bytes) -> tuple[list[str], bytes]:
        """The whole messages in these bytes, and what is left over."""
        *messages, rest = data.split(self.terminator)
        return [message.decode("utf-8", "replace").strip() for message in messages], rest

    @abstractmethod
    def respond(self, message: str) -> bytes:
        """The reply, if any. ConnectionError breaks the connection."""


class Server(ABC):
    """Serves from threads of its own until it is closed. `resource` is its VISA name."""

    resource: str

    def __init__(self, instrument: Instrument) -> None:
        self.instrument = instrument
        self._busy = threading.Lock()
        self._closed, self._closer = socket.socketpair()
        self._threads: list[threading.Thread] = []

    def close(self) -> None:
        self._closer.close()
        # The first thread starts the others, so all are listed once it has ended.
        for thread in self._threads:
            thread.join()
        self._closed.close()

    def _start(self, work: Callable[..., None], *arguments: object) -> None:
        thread = threading.Thread(target=work, args=arguments, daemon=True)
        thread.start()
        self._threads.append(thread)

    def _readable(self, source: socket.socket | int) -> bool:
        """Wait for input. False means that the server is closing."""
        sources: list[socket.socket | int] = [source, self._closed]
        return self._closed not in select.select(sources, [], [])[0]

    def _converse(
        self,
        source: socket.socket | int,
        read: Callable[[int], bytes],
        write: Callable[[bytes], object],
    ) -> None:
        pending = b""
        while self._readable(source) and (received := read(4096)):
            messages, pending = self.instrument.split(pending + received)
            pending = pending[-_MAX_MESSAGE_BYTES:]
            with self._busy:
                reply = b"".join(map(self.instrument.respond, messages))
            if reply:
                write(reply)


class SocketServer(Server):
    """On a free TCP port of this computer only."""

    def __init__(self, instrument: Instrument) -> None:
        super().__init__(instrument)
        listener = socket.create_server((_LOOPBACK, 0))
        self.resource = f"TCPIP::{_LOOPBACK}::{listener.getsockname()[1]}::SOCKET"
        self._start(self._accept, listener)

    def _accept(self, listener: socket.socket) -> None:
        with listener:
            while self._readable(listener):
                with suppress(ConnectionError):
                    self._start(self._serve, listener.accept()[0])

    def _serve(self, connection: socket.socket) -> None:
        with connection:
            try:
                connection.settimeout(30)
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                connection.sendall(self.instrument.greet())
                self._converse(connection, connection.recv, connection.sendall)
            except OSError:
                # Without lingering, the client is told at once that the connection is broken.
                with suppress(OSError):
                    connection.setsockopt(
                        socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
                    )


class TerminalServer(Server):
    """On a pseudo-terminal, which a client opens as a serial port."""

    def __init__(self, instrument: Instrument) -> None:
        if sys.platform == "win32":
            raise NotImplementedError("Windows has no pseudo-terminals")
        import tty

        super().__init__(instrument)
        # Holding the client's end open keeps the terminal alive between clients.
        self._own_end, self._client_end = os.openpty()
        tty.setraw(self._client_end)
        os.set_blocking(self._own_end, False)
        self.resource = f"ASRL{os.ttyname(self._client_end)}::INSTR"
        self._start(self._converse, self._own_end, self._read, self._write)

    def close(self) -> None:
        super().close()
        os.close(self._own_end)
        os.close(self._client_end)

    def _read(self, count: int) -> bytes:
        return os.read(self._own_end, count)

    def _write(self, data: bytes) -> None:
        while data and not select.select([self._closed], [self._own_end], [])[0]:
            with suppress(BlockingIOError):
                data = data[os.write(self._own_end, data) :]


def serve(instrument: Instrument) -> Server:
    """Start serving on the kind of port that the instrument has. On Windows all get a socket."""
    terminal = instrument.serial and sys.platform != "win32"
    return (TerminalServer if terminal else SocketServer)(instrument)
