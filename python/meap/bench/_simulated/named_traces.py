"""Simulated analysers whose traces have names."""

from collections.abc import Mapping
from typing import ClassVar

from meap.bench._simulated.analyser import COUNT, FLAG, ScpiAnalyser
from meap.bench._simulated.receiver import Receiver
from meap.bench._simulated.scpi import Call, ScpiError


class _NamedTraces(ScpiAnalyser):
    formats: ClassVar = {"ASC,+0": "", "REAL,+32": "f4", "REAL,+64": "f8"}
    quote: ClassVar[str]
    titles: Mapping[str, str] = {}

    def __init__(self, receiver: Receiver, catalogue: str, define: str, data: str) -> None:
        super().__init__(receiver)
        # The names mislead, as they do once a user has changed what a trace shows.
        self.panel.traces.update(CH1_S21_1="S22", CH1_S22_2="S11")
        self.panel.selected = "CH1_S21_1"
        self.on(f"CALCulate#:PARameter:{catalogue}?", self._catalogue)
        self.on(f"CALCulate#:PARameter{define}", self._define)
        self.on("CALCulate#:PARameter:DELete", self._delete)
        self.on("CALCulate#:PARameter:SELect", self._select)
        self.on("CALCulate#:PARameter:SELect?", lambda _: self._quoted(self.panel.selected))
        self.on("CALCulate#:DATA?", lambda call: self._data(call, data))

    def _axis(self, _: Call) -> str | bytes:
        self.selected()
        return self.values(self.receiver.axis)

    def _quoted(self, text: str) -> str:
        return f"{self.quote}{text}{self.quote}"

    def _catalogue(self, call: Call) -> str:
        titles = {} if "DEF" in call.texts() else self.titles
        pairs = (f"{titles.get(name, name)},{shown}" for name, shown in self.panel.traces.items())
        return self._quoted(",".join(pairs) or "NO CATALOG")

    def _define(self, call: Call) -> None:
        name, *parameter = call.texts()
        if name in self.panel.traces:
            raise ScpiError(108, "Duplicate measurement name")
        self.panel.traces[name] = Call("".join(parameter), 1).choice(self.receiver.parameters)

    def _select(self, call: Call) -> None:
        if call.texts()[0] not in self.panel.traces:
            raise ScpiError(106, "Requested trace not found")
        self.panel.selected = call.texts()[0]

    def _delete(self, call: Call) -> None:
        self.selected()
        if self.panel.traces.pop(call.texts()[0], None) is None:
            raise ScpiError(106, "Requested trace not found")
        if self.panel.selected not in self.panel.traces:
            self.panel.selected = ""

    def _data(self, call: Call, kind: str) -> str | bytes:
        call.choice(kind)
        return self.trace(self.selected())

    def _grade(self, off: str, exact: str, interpolated: str) -> str:
        self.selected()
        if not self.panel.corrected:
            return off
        return interpolated if self.receiver.interpolates else exact


class Pna(_NamedTraces):
    identity = "Keysight Technologies,N5222B,SIMULATED,A.14.10.09"
    quote = '"'
    titles: Mapping[str, str] = {"CH1_S22_2": "Match"}

    def __init__(self, receiver: Receiver) -> None:
        super().__init__(receiver, "CATalog[:EXTended]", "[:DEFine]:EXTended", "SDATA")
        self.option("TRIGger[:SEQuence]:SOURce", "IMMediate|MANual|EXTernal")
        self.option("TRIGger[:SEQuence]:SCOPe", "ALL|CURRent|ACTive")
        self.option("SENSe#:AVERage:MODE", "SWEEP|POINt")
        self.option("SENSe#:SWEep:GROups:COUNt", COUNT, "+1")
        self.option("SENSe#:SWEep:MODE", "CONTinuous|HOLD")
        self.on("SENSe#:SWEep:MODE", self._set_mode)
        self.on("SENSe#:SWEep:MODE?", self._mode)
        self.on("CALCulate#:X[:VALues]?", self._axis)
        self.on("SENSe#:X[:VALues]?", lambda _: self.values(receiver.axis))
        self.on("CALCulate#:CORRection:INDicator?", lambda _: self._grade("NONE", "MAST", "INT"))
        self.correction("CALCulate#:CORRection[:STATe]")

    @property
    def free_running(self) -> bool:
        options = self.panel.options
        return options["SENS:SWE:MODE"] == "CONT" and options["TRIG:SOUR"] == "IMM"

    def _mode(self, _: Call) -> str:
        busy = self.waiting or (self.receiver.sweeping and not self.free_running)
        return "SING" if busy else self.panel.options["SENS:SWE:MODE"]

    def _set_mode(self, call: Call) -> None:
        mode, options = call.choice("CONTinuous|HOLD|SINGle|GROups"), self.panel.options
        self.abort()
        options["SENS:SWE:MODE"] = "CONT" if mode == "CONT" else "HOLD"
        if mode in ("SING", "GRO"):
            self.waiting = options["TRIG:SOUR"] != "IMM"
            if not self.waiting:
                self.receiver.trigger(int(options["SENS:SWE:GRO:COUN"]) if mode == "GRO" else 1)


class RohdeSchwarz(_NamedTraces):
    identity = "Rohde-Schwarz,ZNB8-2Port,SIMULATED,3.45"
    quote = "'"
    byte_orders = "SWAPped|NORMal"

    def __init__(self, receiver: Receiver) -> None:
        super().__init__(receiver, "CATalog", ":SDEFine", "SDATa")
        self.option("TRIGger#[:SEQuence]:SOURce", "IMMediate|MANual|EXTernal")
        self.option("INITiate#:CONTinuous", FLAG, "1")
        self.option("SENSe#:SWEep:COUNt", COUNT, "+2")
        self.option("SENSe#:AVERage:MODE", "AUTO|FLATten|REDuce|MOVing")
        self.option("CONFigure:CHANnel#:MEASure[:STATe]", FLAG, "1")
        self.on("INITiate#[:IMMediate]", self._initiate)
        self.on("CALCulate#:DATA:STIMulus?", self._axis)
        self.on(
            "SENSe#:CORRection:SSTate?", lambda _: self._grade("'Cal Off'", "'Cal'", "'Cal int'")
        )

    @property
    def free_running(self) -> bool:
        return self.panel.options["INIT:CONT"] == "1" and self.panel.options["TRIG:SOUR"] == "IMM"

    def _initiate(self, _: Call) -> None:
        options = self.panel.options
        if options["INIT:CONT"] == "1":
            raise ScpiError(-213, "Init ignored")
        self.waiting = options["TRIG:SOUR"] != "IMM"
        if not self.waiting and options["CONF:CHAN:MEAS"] == "1":
            self.receiver.trigger(int(options["SENS:SWE:COUN"]))
