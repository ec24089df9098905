"""Mini-Circuits switches, over Telnet or HTTP."""

import http.client
import re
from urllib.parse import quote, urlsplit

from meap._errors import InputError
from meap.bench._devices.device import Device
from meap.bench._errors import RefusedError, TransientError
from meap.bench._link import Port, conceal, log_traffic

_NAME = re.compile(r"SP(?P<ways>D|\d+)T(?:(?P<letter>[A-H])|:(?P<slot>\w+))?")


class MiniCircuitsSwitch(Device):
    """One switch of a Mini-Circuits box. Call it with a port; each move is read back.

    Args:
        resource: "TCPIP::HOST::23::SOCKET" for Telnet, or "http://HOST".
        switch: Its kind and place: "SP6TA" or "SPDTB" in a box of mechanical switches, "SP8T" for
            a single solid-state one, or "SP4T:2" for slot 2 of a rack.
        password: If the box has one.
        timeout_s: The longest wait for a reply.
    """

    def __init__(
        self, resource: str, switch: str, *, password: str | None = None, timeout_s: float = 5.0
    ) -> None:
        name = _NAME.fullmatch(switch.strip().upper())
        if name is None:
            raise InputError(f"switch must be like SP6TA, SPDTB, SP8T or SP4T:2, not {switch!r}")
        self._host = None
        if resource.lower().startswith("http://"):
            self._host = urlsplit(resource).netloc
            super().__init__(Port(resource, timeout_s=timeout_s, visa_library="http"))
        else:
            super().__init__(Port(resource, "\r\n", timeout_s=timeout_s))
        self._ways = 2 if name["ways"] == "D" else int(name["ways"])
        self._letter = name["letter"]
        self._header = f"{'' if self._letter else ':'}{name[0]}:STATE"
        self._login = "" if password is None else f"PWD={password};"
        self._logged_in_on = 0
        self._by_bits = bool(self._letter) and self._ways == 2
        self._echoes = not self._by_bits
        self.settle_s = 0.05 if self._letter or name["slot"] else 0.005

    def identify(self) -> str:
        return " ".join(self._ask(query).partition("=")[2] for query in ("MN?", "SN?"))

    def check(self, position: int) -> None:
        if not (1 if self._ways == 2 else 0) <= position <= self._ways:
            raise InputError(f"a switch with {self._ways} ports has no port {position}")

    def __call__(self, position: int) -> None:
        """Connect the common port to `position`. With 0, a switch that can opens all ports."""
        self.check(position)
        if not self._by_bits:
            try:
                self._set(f"{self._header}:{position}", position)
            except RefusedError:
                if not (self._letter and self._ways == 4):
                    raise
                # Older SP4T firmware has only the commands that set a byte.
                self._by_bits = True
        reached = self._move_by_bits(position) if self._by_bits else self._read(f"{self._header}?")
        if reached != position:
            raise self._failure(
                f"told to go to port {position}, the switch reports port {reached}; it may be stuck"
            )

    def _move_by_bits(self, position: int) -> int:
        index = ord(self._letter) - ord("A")
        if self._ways == 2:
            self._set(f"SET{self._letter}={position - 1}", position)
            return 1 + (self._read("SWPORT?") >> index & 1)
        others = self._read("SWPORT?") & ~(15 << 4 * index)
        self._set(f"SETP={others | (1 << position >> 1) << 4 * index}", position)
        return (self._read("SWPORT?") >> 4 * index & 15).bit_length()

    def _set(self, command: str, position: int) -> None:
        # Racks answer "1 - Success". One model answers with the port instead, but from the others
        # a 2 means that the relays have no supply.
        reply = self._ask(command)
        if re.match(r"1\b", reply):
            self._echoes &= position == 1
        elif not (self._echoes and reply == str(position)):
            raise RefusedError(
                f"{self._link.port.resource} answered `{command}` with {reply[:80]!r}; check the "
                "switch's name, its supply and the password"
            )

    def _read(self, query: str) -> int:
        reply = self._ask(query)
        if not reply.isdecimal():
            raise self._link.garbled(f"{reply[:80]!r} is not a number")
        return int(reply)

    def _ask(self, command: str) -> str:
        if self._host is not None:
            return self._get(self._host, self._login + command)
        link = self._link
        link.connect()
        if self._login and self._logged_in_on != link.connections:
            link.send(self._login)
            if link.read_filled_line() == "0":
                raise self._failure("the password was not accepted")
            self._logged_in_on = link.connections
        link.send(command)
        return link.read_filled_line()

    def _get(self, host: str, command: str) -> str:
        # Unlike URL libraries, http.client keeps a query's final question mark.
        port = self._link.port
        log_traffic(port.resource, ">", command)
        try:
            connection = http.client.HTTPConnection(host, timeout=port.timeout_s)
            try:
                connection.request("GET", "/" + quote(command, safe=":;=?"))
                reply = connection.getresponse().read(4096).decode("latin-1").strip()
            finally:
                connection.close()
        except (OSError, UnicodeError, http.client.HTTPException) as error:
            raise TransientError(
                f"{port.resource}: no reply to `{conceal(command)}` ({error})"
            ) from None
        log_traffic(port.resource, "<", reply)
        return reply
