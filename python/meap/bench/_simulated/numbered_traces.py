"""Simulated analysers whose traces have numbers."""

from typing import ClassVar

from meap.bench._simulated.analyser import FLAG, ScpiAnalyser
from meap.bench._simulated.receiver import Receiver
from meap.bench._simulated.scpi import Call, ScpiError


class _NumberedTraces(ScpiAnalyser):
    most_traces: ClassVar[int] = 16

    def __init__(self, receiver: Receiver) -> None:
        super().__init__(receiver)
        receiver.fewest_points = 2
        self.panel.traces.update({"1": "S22", "2": "S11"})
        self.panel.selected = "1"
        self.on("CALCulate#:PARameter:COUNt", lambda call: self._resize(int(call.number())))
        self.on("CALCulate#:PARameter:COUNt?", lambda _: f"{len(self.panel.traces):+d}")
        self.on("CALCulate#:PARameter@:DEFine", self._define)
        self.on("CALCulate#:PARameter@:DEFine?", lambda call: self.panel.traces[self._name(call)])
        self.on("CALCulate#:PARameter@:SELect", self._select)
        self.on("SENSe#:FREQuency:DATA?", lambda _: self.values(receiver.axis))
        self.option("INITiate#:CONTinuous", FLAG, "1")

    def _name(self, call: Call) -> str:
        if str(call.suffix) not in self.panel.traces:
            raise ScpiError(-114, "Header suffix out of range")
        return str(call.suffix)

    def _resize(self, count: int) -> None:
        panel = self.panel
        names = map(str, range(1, min(max(count, 1), self.most_traces) + 1))
        panel.traces = {name: panel.traces.get(name, "S11") for name in names}
        if panel.selected not in panel.traces:
            panel.selected = "1"

    def _define(self, call: Call) -> None:
        self.panel.traces[self._name(call)] = call.choice(self.receiver.parameters)

    def _select(self, call: Call) -> None:
        self.panel.selected = self._name(call)


class _BusTriggered(_NumberedTraces):
    formats: ClassVar = {"ASC": "", "REAL": "f8", "REAL32": "f4"}
    remote_source: ClassVar[str] = "BUS"

    def __init__(self, receiver: Receiver) -> None:
        super().__init__(receiver)
        self.option("TRIGger[:SEQuence]:SOURce", "INTernal|EXTernal|MANual|BUS")
        self.on("TRIGger[:SEQuence]:SINGle", self._trigger)

    @property
    def free_running(self) -> bool:
        return self.panel.options["INIT:CONT"] == "1" and self.panel.options["TRIG:SOUR"] == "INT"

    def _trigger(self, _: Call) -> None:
        panel, options = self.panel, self.panel.options
        armed = options["INIT:CONT"] == "1" and not self.receiver.sweeping
        if not armed or options["TRIG:SOUR"] != self.remote_source:
            raise ScpiError(-211, "Trigger ignored")
        whole_average = panel.averaging and options.get("TRIG:AVER") == "1"
        self.receiver.trigger(panel.averages if whole_average else 1)

    def _by_parameter(self, call: Call) -> str | bytes:
        return self.trace(call.choice(self.receiver.parameters))


class Ena(_BusTriggered):
    identity = "Agilent Technologies,E5071C,SIMULATED,B.13.30"

    def __init__(self, receiver: Receiver) -> None:
        super().__init__(receiver)
        self.option("TRIGger[:SEQuence]:AVERage", FLAG, "0")
        receiver.extrapolates = True
        self.on("CALCulate#[:SELected]:DATA:SDATa?", lambda _: self.trace(self.selected()))
        self.on("SERVice:CHANnel#:TRACe:ACTive?", lambda _: f"+{self.panel.selected}")


class CopperMountain(Ena):
    identity = "CMT, M5180, SIMULATED, 25.3.1/2"
    bandwidth = ("BWIDth",)
    formats: ClassVar = {"ASC": ""}

    def __init__(self, receiver: Receiver) -> None:
        super().__init__(receiver)
        self.forget("SENS:SWE:TIME")
        self.on("TRIGger[:SEQuence]:WAIT", lambda _: receiver.wait())
        self.on("SENSe#:DATA:CORRdata?", self._by_parameter)


class Siglent(_BusTriggered):
    identity = "Siglent Technologies,SNA5014A,SIMULATED,1.0.0.2"
    bandwidth = ("BWIDth",)
    remote_source = "MAN"

    def __init__(self, receiver: Receiver) -> None:
        super().__init__(receiver)
        self.option("TRIGger[:SEQuence]:AVERage", FLAG, "0")
        self.on("DISPlay:WINDow:TRACe@", lambda call: self._resize(call.suffix - (not call.flag())))
        self.on("SENSe#:DATA:CORRdata?", self._by_parameter)


class FieldFox(_NumberedTraces):
    identity = "Keysight Technologies,N9918A,SIMULATED,A.12.16"
    bandwidth = ("BWIDth",)
    formats: ClassVar = {"ASC,0": "", "REAL,32": "f4", "REAL,64": "f8"}
    byte_orders = "SWAPped"
    most_traces = 4

    def __init__(self, receiver: Receiver) -> None:
        super().__init__(receiver)
        self.forget("SENS:AVER", "SENS:SWE:TYPE", "SENS:SWE:TIME", "OUTP", "FORM:BORD")
        self.panel.averaging = True
        self.option("INSTrument[:SELect]", "NA|SA|CAT")
        self.on("INSTrument[:SELect]?", lambda _: f'"{self.panel.options["INST"]}"')
        self.option("SENSe:AVERage:MODE", "SWEep|POINt")
        self.on("SENSe:SWEep:MTIMe?", lambda _: f"{receiver.sweep_time_s:+.6E}")
        self.on("INITiate[:IMMediate]", self._initiate)
        self.on("CALCulate[:SELected]:DATA:SDATA?", lambda _: self.trace(self.selected()))
        self.correction("SENSe:CORRection:USER[:STATe]")
        # The factory's correction is always on.
        self.on("SENSe#:CORRection[:STATe]?", lambda _: "1")

    @property
    def free_running(self) -> bool:
        return self.panel.options["INIT:CONT"] == "1"

    def _initiate(self, _: Call) -> None:
        if self.free_running:
            raise ScpiError(-213, "Init ignored")
        by_point = self.panel.options["SENS:AVER:MODE"] == "POIN"
        self.receiver.trigger(self.panel.averages if by_point else 1)
