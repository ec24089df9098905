"""Keysight switch drivers: 11713, 34980A and L449x."""

from collections.abc import Sequence

from meap._base.checks import integer
from meap._errors import InputError
from meap.bench._devices.device import Device
from meap.bench._dialects.scpi import check_error_queue, explaining
from meap.bench._link import Port


def _channel_lists(lists: Sequence[Sequence[int] | int], name: str) -> list[list[int]]:
    if not isinstance(lists, Sequence) or isinstance(lists, str):
        raise InputError(f"{name} must list the channels for each position, not {lists!r}")
    return [
        [integer(channel, f"a channel in {name}", 1, 99999) for channel in channels]
        for channels in (entry if isinstance(entry, Sequence) else [entry] for entry in lists)
    ]


class KeysightSwitch(Device):
    """A switch on a Keysight driver. Call it with a position, counted from 1.

    Args:
        resource: The driver's VISA name.
        close: For each position, the channel or channels to close.
        open: For each position, the channels to open. By default there are none, as some modules
            need.
        close_first: Whether to close before opening. That depends on how the coils are wired.
        read_back: False for pulsed channels that cannot be read.
        timeout_s: The longest wait for a reply.
        visa_library: As for `VisaAnalyser`.
    """

    def __init__(
        self,
        resource: str,
        close: Sequence[Sequence[int] | int],
        *,
        open: Sequence[Sequence[int] | int] | None = None,
        close_first: bool = False,
        read_back: bool = True,
        timeout_s: float = 5.0,
        visa_library: str = "@py",
    ) -> None:
        super().__init__(Port(resource, timeout_s=timeout_s, visa_library=visa_library))
        self._closed = _channel_lists(close, "close")
        self._opened = [[]] * len(self._closed) if open is None else _channel_lists(open, "open")
        if len(self._opened) != len(self._closed):
            raise InputError(f"close has {len(close)} positions, but open has {len(self._opened)}")
        self._close_first = close_first
        self._read_back = read_back
        self._cleared_on = 0

    def identify(self) -> str:
        return self._ask("*IDN?")

    def check(self, position: int) -> None:
        if not 1 <= position <= len(self._closed):
            raise InputError(f"no channels are given for position {position}")

    def __call__(self, position: int) -> None:
        """Drive the position's channels, and read them back."""
        self.check(position)
        closed, opened = self._closed[position - 1], self._opened[position - 1]
        self._link.connect()
        if self._cleared_on != self._link.connections:
            self._ask("*CLS", "*OPC?")
            self._cleared_on = self._link.connections
        steps = [("OPEN", opened), ("CLOS", closed)]
        for verb, channels in reversed(steps) if self._close_first else steps:
            if channels:
                check_error_queue(self._link, [f"ROUT:{verb} {_list(channels)}"], send=True)
        self._ask("*OPC?")
        if self._read_back and (closed or opened):
            query = f"ROUT:CLOS? {_list(closed + opened)}"
            reply = self._ask(query).replace("+", "").replace(" ", "")
            expected = ",".join("1" * len(closed) + "0" * len(opened))
            if reply != expected:
                raise self._failure(
                    f"`{query}` gives {reply[:80]}, not {expected}; the switch may be stuck"
                )

    def _ask(self, *lines: str) -> str:
        with explaining(self._link, lines):
            self._link.send(*lines)
            return self._link.read_line()


def _list(channels: list[int]) -> str:
    return f"(@{','.join(map(str, channels))})"
