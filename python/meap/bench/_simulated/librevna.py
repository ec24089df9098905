"""The simulated SCPI server of LibreVNA's desktop program."""

from contextlib import suppress

import numpy as np

from meap._errors import InputError
from meap.bench._simulated.receiver import Receiver
from meap.bench._simulated.scpi import Call, ScpiError, ScpiInstrument, short_form

_NUMBERS = {
    "FREQuency:START": "start_hz",
    "FREQuency:STOP": "stop_hz",
    "ACQuisition:POINTS": "points",
    "ACQuisition:IFBW": "bandwidth_hz",
    "ACQuisition:AVG": "averages",
    "STIMulus:LVL": "power_dbm",
}
_STATES = {
    "DEVice:CONNect": "SIMULATED",
    "DEVice:MODE": "VNA",
    "VNA:SWEEP": "FREQUENCY",
    "DEVice:STAtus:UNLOcked": "FALSE",
    "DEVice:STAtus:UNLEVel": "FALSE",
    "VNA:ACQuisition:SINGLE": "FALSE",
    "VNA:ACQuisition:RUN": "TRUE",
}


class LibreVna(ScpiInstrument):
    identity = "LibreVNA,LibreVNA-GUI,SIMULATED,1.6.5"

    def __init__(self, receiver: Receiver) -> None:
        super().__init__()
        self.forget("SYST:ERR")
        self.receiver, self.panel = receiver, receiver.panel
        self.panel.averaging = True
        receiver.extrapolates, receiver.fewest_points = True, 2
        # No query tells that the user's S21 is gated, or that the first is loaded from a file.
        self.panel.traces.update({"Loaded": "S11", "S11": "S11", "S21": "S21"})
        self.calibration = "SOLT_12"
        for header, name in _NUMBERS.items():
            self._numeric(f"VNA:{header}", name)
        for header, value in _STATES.items():
            self._state(header, value)
        self.on("*OPC?", lambda _: self._finish())
        self.on("VNA:ACQuisition:RUN", lambda _: self._run("TRUE"))
        self.on("VNA:ACQuisition:STOP", lambda _: self._run("FALSE"))
        self.on("VNA:ACQuisition:SINGLE", self._single)
        self.on("VNA:ACQuisition:FINished?", lambda _: str(not receiver.sweeping).upper())
        self.on("VNA:CALibration:ACTIVE?", self._active)
        self.on("VNA:CALibration:ACTivate", self._activate)
        self.on("VNA:TRACe:LIST?", lambda _: ",".join(self.panel.traces))
        self.on("VNA:TRACe:NEW", lambda call: self.panel.traces.update({call.argument: "S11"}))
        self.on("VNA:TRACe:DELete", self._delete)
        self.on("VNA:TRACe:PARAMeter", self._define)
        self.on("VNA:TRACe:PARAMeter?", lambda call: self._parameter(call.argument))
        self.on("VNA:TRACe:PAUSED?", lambda call: self._parameter(call.argument) and "FALSE")
        self.on("VNA:TRACe:TYPE?", lambda call: self._parameter(call.argument) and "OVERWRITE")
        self.on("VNA:TRACe:DATA?", self._data)
        self.overloaded = False
        self.on("DEVice:STAtus:ADCOVERload?", lambda _: str(self._shows_overload).upper())
        self._shows_overload = False

    def respond(self, message: str) -> bytes:
        options = self.panel.options
        if options["VNA:ACQ:RUN"] == "TRUE" and options["VNA:ACQ:SINGLE"] == "FALSE":
            with suppress(InputError):
                self.receiver.trigger(free_running=True)
        return super().respond(message)

    def _numeric(self, header: str, name: str) -> None:
        self.on(header, lambda call: self.receiver.adjust(name, call.number()))
        self.on(f"{header}?", lambda _: f"{getattr(self.panel, name):f}")

    def _state(self, header: str, value: str) -> None:
        self.panel.options[short_form(header)] = value
        self.on(f"{header}?", lambda _: self.panel.options[short_form(header)])

    def _finish(self) -> str:
        self.receiver.wait()
        return "1"

    def _run(self, running: str) -> None:
        self.panel.options["VNA:ACQ:RUN"] = running
        self.receiver.abort()

    def _single(self, call: Call) -> None:
        options = self.panel.options
        # A single sweep counts as running until it is stopped, and a request for another is lost.
        if call.flag() and options["VNA:ACQ:SINGLE"] == options["VNA:ACQ:RUN"] == "TRUE":
            return
        options["VNA:ACQ:SINGLE"] = str(call.flag()).upper()
        self._run("TRUE")
        if call.flag():
            self._shows_overload = self.overloaded
            self.receiver.clear_average()
            self.receiver.trigger(self.panel.averages)

    def _active(self, _: Call) -> str:
        return self.calibration if self.panel.corrected else "None"

    def _activate(self, call: Call) -> None:
        if call.argument != self.calibration or not self.receiver.can_correct:
            raise ScpiError(-221, "Settings conflict")
        self.panel.corrected = True

    def _parameter(self, name: str) -> str:
        if name not in self.panel.traces:
            raise ScpiError(-224, "Illegal parameter value")
        return self.panel.traces[name]

    def _delete(self, call: Call) -> None:
        self._parameter(call.argument)
        del self.panel.traces[call.argument]

    def _define(self, call: Call) -> None:
        name, _, parameter = call.argument.partition(" ")
        self._parameter(name)
        self.panel.traces[name] = Call(parameter, 1).choice(self.receiver.parameters)

    def _data(self, call: Call) -> str:
        # The device is idle by now, and has sent a fresh status.
        self._shows_overload = False
        trace = self.receiver.trace(self._parameter(call.argument))
        if call.argument in ("Loaded", "S21"):
            trace = np.full_like(trace, trace.mean())
        # With no span, the first column holds times.
        span = self.panel.stop_hz > self.panel.start_hz
        axis = self.receiver.axis if span else np.arange(len(trace)) / self.panel.bandwidth_hz
        points = zip(axis.tolist(), trace.tolist(), strict=True)
        return ",".join(f"[{hz:.12g},{value.real:g},{value.imag:g}]" for hz, value in points)
