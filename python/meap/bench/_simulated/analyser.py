"""The commands that simulated SCPI analysers have in common."""

from abc import abstractmethod
from contextlib import suppress
from typing import ClassVar

import numpy as np

from meap._base.checks import Reals
from meap._errors import InputError
from meap.bench._simulated.receiver import Receiver
from meap.bench._simulated.scpi import Call, ScpiError, ScpiInstrument, short_form

FLAG = "a flag"
COUNT = "a count"


class ScpiAnalyser(ScpiInstrument):
    """Subclasses add their traces and their way of triggering."""

    bandwidth: ClassVar[tuple[str, ...]] = ("BANDwidth", "BWIDth")
    # Each FORM:DATA argument, as its query spells it, and the NumPy type that it selects.
    formats: ClassVar[dict[str, str]] = {}
    byte_orders = "NORMal|SWAPped"

    def __init__(self, receiver: Receiver) -> None:
        super().__init__()
        self.receiver, self.panel = receiver, receiver.panel
        self.waiting = False
        """Whether a sweep waits for a trigger that never comes."""
        self.numeric("SENSe#:FREQuency:STARt", "start_hz")
        self.numeric("SENSe#:FREQuency:STOP", "stop_hz")
        self.numeric("SENSe#:SWEep:POINts", "points")
        self.numeric("SENSe#:AVERage:COUNt", "averages")
        self.numeric("SOURce#:POWer[:LEVel]", "power_dbm")
        for name in self.bandwidth:
            self.numeric(f"SENSe#:{name}[:RESolution]", "bandwidth_hz")
        self.on("SENSe#:SWEep:TIME?", lambda _: f"{receiver.sweep_time_s:+.11E}")
        self.on("SENSe#:AVERage:CLEar", lambda _: receiver.clear_average())
        self.on("SENSe#:AVERage[:STATe]", self._set_averaging)
        self.on("SENSe#:AVERage[:STATe]?", lambda _: str(int(self.panel.averaging)))
        self.correction("SENSe#:CORRection[:STATe]")
        self.option("SENSe#:SWEep:TYPE", "LINear|LOGarithmic|SEGMent|POWer|CW", restarts=True)
        self.option("OUTPut[:STATe]", FLAG, "1")
        self.option("FORMat:BORDer", self.byte_orders)
        self.panel.options["FORM"] = next(iter(self.formats))
        self.on("FORMat[:DATA]", self._set_format)
        self.on("FORMat[:DATA]?", lambda _: self.panel.options["FORM"])
        self.on("*OPC?", lambda _: self._finish())
        self.on("*WAI", lambda _: receiver.wait())
        self.on("ABORt", lambda _: self.abort())
        self.on("*RST", lambda _: self._preset())
        self.on("SYSTem:PRESet", lambda _: self._preset())

    @property
    @abstractmethod
    def free_running(self) -> bool:
        """Whether it sweeps again and again without being asked."""

    def respond(self, message: str) -> bytes:
        if self.free_running:
            with suppress(InputError):
                self.receiver.trigger(free_running=True)
        return super().respond(message)

    def numeric(self, header: str, name: str) -> None:
        """A setting that is one of the panel's numbers."""

        def read(_: Call) -> str:
            value = getattr(self.panel, name)
            return f"{value:+d}" if isinstance(value, int) else f"{value:+.11E}"

        self.on(header, lambda call: self.receiver.adjust(name, call.number()))
        self.on(f"{header}?", read)

    def option(
        self, header: str, choices: str, first: str | None = None, *, restarts: bool = False
    ) -> None:
        """A setting that is a FLAG, a COUNT, or one of choices separated by |."""
        options, key = self.panel.options, short_form(header)
        options[key] = first or short_form(choices.split("|")[0])

        def write(call: Call) -> None:
            if choices == FLAG:
                options[key] = str(int(call.flag()))
            elif choices == COUNT:
                options[key] = f"{int(np.clip(call.number(), 1, 999)):+d}"
            else:
                options[key] = call.choice(choices)
            if key.startswith(("TRIG", "INIT")):
                self.abort()
            if restarts:
                self.panel.corrected = False
                self.receiver.restart()

        self.on(header, write)
        self.on(f"{header}?", lambda _: options[key])

    def correction(self, header: str) -> None:
        def write(call: Call) -> None:
            if call.flag() and not self.receiver.can_correct:
                raise ScpiError(-221, "Settings conflict; no calibration for this sweep")
            self.panel.corrected = call.flag()

        self.on(header, write)
        self.on(f"{header}?", lambda _: str(int(self.panel.corrected)))

    def abort(self) -> None:
        self.waiting = False
        self.receiver.abort()

    def selected(self) -> str:
        """The parameter of the selected trace."""
        if self.panel.selected not in self.panel.traces:
            raise ScpiError(103, "CALC measurement selection set to none")
        return self.panel.traces[self.panel.selected]

    def trace(self, parameter: str) -> str | bytes:
        return self.values(self.receiver.trace(parameter).view(float))

    def values(self, values: Reals) -> str | bytes:
        """Numbers in the present format."""
        kind = self.formats[self.panel.options["FORM"]]
        if not kind:
            return ",".join(map("{:+.11E}".format, values.tolist()))
        order = "<" if self.panel.options["FORM:BORD"] == "SWAP" else ">"
        payload = values.astype(order + kind).tobytes()
        return f"#{len(str(len(payload)))}{len(payload)}".encode() + payload

    def _set_format(self, call: Call) -> None:
        name, _, bits = call.argument.upper().replace(" ", "").replace("+", "").partition(",")
        for known in self.formats:
            known_name, _, known_bits = known.replace("+", "").partition(",")
            if name.replace("ASCII", "ASC") == known_name and bits in ("", known_bits):
                self.panel.options["FORM"] = known
                return
        raise ScpiError(-224, "Illegal parameter value")

    def _set_averaging(self, call: Call) -> None:
        self.panel.averaging = call.flag()
        self.receiver.clear_average()

    def _finish(self) -> str | None:
        if not self.free_running:
            self.receiver.wait()
        return None if self.waiting else "1"

    def _preset(self) -> None:
        self.receiver.calibrated = None
        self.receiver.adjust("points", 201)
