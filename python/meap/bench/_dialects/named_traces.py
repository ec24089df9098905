"""Analysers whose traces have names: Keysight's PNA family, and Rohde & Schwarz."""

from abc import abstractmethod
from typing import ClassVar

from meap.bench._dialects.driver import same_value, unquoted
from meap.bench._dialects.scpi import Scpi
from meap.bench._errors import RefusedError


class _NamedTraces(Scpi):
    define: ClassVar[str]

    @abstractmethod
    def _catalogue(self) -> str:
        """Each trace's name and parameter, between commas."""

    def _list_traces(self) -> dict[str, str]:
        # An empty channel answers with one field, such as NO CATALOG, which makes no pair.
        fields = unquoted(self._catalogue()).split(",")
        pairs = zip(fields[::2], fields[1::2], strict=False)
        return {name.strip(): shown.strip().upper().replace("_", "") for name, shown in pairs}

    def _add_trace(self, parameter: str) -> None:
        # Names are shared between channels, and defining one again would replace its trace.
        name, taken = f"meap{self.channel}_{parameter.lower()}", self._list_traces()
        while name in map(str.lower, taken):
            name += "_"
        # Deleting needs a selected trace, and deleting that one may leave none.
        undo = [f"{self.calc}:PAR:{verb} '{name}'" for verb in ("SEL", "DEL")]
        change = self.on_exit(name, *undo)
        try:
            self.tell(f"{self.calc}:PAR:{self.define} '{name}','{parameter}'")
        except RefusedError:
            # It has no such port, so there is no trace to delete.
            self._journal.changes.remove(change)
            self._journal.save()
            raise

    def _remember_selection(self) -> None:
        if self._list_traces() and (selected := self.ask_if_known(f"{self.calc}:PAR:SEL?")):
            self.on_exit("selection", f"{self.calc}:PAR:SEL '{selected}'")

    def _select(self, parameter: str) -> str:
        return f"{self.calc}:PAR:SEL '{self._traces[parameter]}'"

    def _data_query(self, parameter: str) -> list[str]:
        return [self._select(parameter), f"{self.calc}:DATA? SDATA"]

    def _ask_each_trace(self, query: str) -> list[str | None]:
        names = self._shown().values()
        replies = [self.ask_if_known(f"{self.calc}:PAR:SEL '{name}'", query) for name in names]
        return replies or [None]

    def correction(self) -> str:
        states = set(self._corrections())
        if "off" in states:
            return "off" if len(states) == 1 else "partial"
        return next(s for s in ("unknown", "doubtful", "interpolated", "on") if s in states)

    def _corrections(self) -> list[str]:
        """The state of each trace."""
        return [super().correction()]


class Pna(_NamedTraces):
    """Keysight PNA, PNA-X, Streamline and E5080."""

    define = "DEF:EXT"

    def _catalogue(self) -> str:
        # Without DEF, which older firmware lacks, a trace's title takes the place of its name.
        query = f"{self.calc}:PAR:CAT:EXT?"
        return self.ask_if_known(f"{query} DEF") or self.ask(query)

    def _corrections(self) -> list[str]:
        names = {"NONE": "off", "MAST": "on", "INT": "interpolated"}
        replies = self._ask_each_trace(f"{self.calc}:CORR:IND?")
        if None not in replies:
            return [names.get(str(reply).upper(), "doubtful") for reply in replies]
        return [
            "unknown" if state is None else "on" if same_value(state, "1") else "off"
            for state in self._ask_each_trace(f"{self.calc}:CORR:STAT?")
        ]

    def _hold(self) -> None:
        # Each trigger changes the mode, so it must be restored even from HOLD.
        mode = self.ask(f"{self.sense}:SWE:MODE?")
        self.on_exit("mode", f"{self.sense}:SWE:MODE {mode}")
        self.tell(f"{self.sense}:SWE:MODE HOLD")
        self.ensure("TRIG:SOUR", "IMM")
        self.ensure_if_known("TRIG:SCOP", "ALL")
        if self._averages > 1:
            self.ensure_if_known(f"{self.sense}:AVER:MODE", "SWEEP")
            self.ensure(f"{self.sense}:SWE:GRO:COUN", self._averages)

    def _triggers(self) -> list[str]:
        return [f"{self.sense}:SWE:MODE {'GRO' if self._averages > 1 else 'SING'};*OPC?"]

    def _axis_query(self) -> list[str]:
        return [self._select("S11"), f"{self._axis_owner}:X?"]

    def _choose_format(self) -> None:
        self._axis_owner = self.calc
        self.ensure("FORM:DATA", self.text_format)
        if self.ask_if_known(*self._axis_query()) is None:
            self._axis_owner = self.sense
        super()._choose_format()


class RohdeSchwarz(_NamedTraces):
    """Rohde & Schwarz ZNB, ZNA, ZNL and ZVA."""

    define = "SDEF"

    def _catalogue(self) -> str:
        return self.ask(f"{self.calc}:PAR:CAT?")

    def _corrections(self) -> list[str]:
        names = {"CAL": "on", "CAL INT": "interpolated", "CAI": "interpolated", "": "off"}
        labels = self._ask_each_trace(f"{self.sense}:CORR:SST?")
        if None in labels:
            return super()._corrections()
        return [
            "off" if "OFF" in label else names.get(label, "doubtful")
            for label in (str(label).upper() for label in labels)
        ]

    def _hold(self) -> None:
        self.ensure(f"INIT{self.channel}:CONT", "OFF")
        self.ensure(f"TRIG{self.channel}:SOUR", "IMM")
        self.ensure(f"{self.sense}:SWE:COUN", 1)
        if self._averages > 1:
            # Left to itself it may average magnitude and phase, which biases a weak probe.
            self.ensure_if_known(f"{self.sense}:AVER:MODE", "RED")
        if ",ZV" in self.identity.replace(" ", ""):
            self.ensure_if_known(f"INIT{self.channel}:SCOP", "SING")
        else:
            self.ensure_if_known(f"CONF:CHAN{self.channel}:MEAS", "ON")

    def _triggers(self) -> list[str]:
        return [f"INIT{self.channel}:IMM;*OPC?"] * self._averages

    def _data_query(self, parameter: str) -> list[str]:
        return [self._select(parameter), f"{self.calc}:DATA? SDAT"]

    def _axis_query(self) -> list[str]:
        return [self._select("S11"), f"{self.calc}:DATA:STIM?"]
