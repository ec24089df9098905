"""Analysers whose traces have numbers: Keysight's ENA and FieldFox, Copper Mountain and Siglent."""

from typing import ClassVar

from meap.bench._dialects.driver import same_value, unquoted
from meap.bench._dialects.scpi import Scpi


class _NumberedTraces(Scpi):
    most_traces: ClassVar[int] = 16

    def _trace_count(self) -> int:
        return self._count(f"{self.calc}:PAR:COUN?", 256, least=0)

    def _list_traces(self) -> dict[str, str]:
        return {
            str(trace): unquoted(self.ask(f"{self.calc}:PAR{trace}:DEF?")).upper()
            for trace in range(1, self._trace_count() + 1)
        }

    def _add_trace(self, parameter: str) -> None:
        traces = self._list_traces()
        if len(traces) < self.most_traces:
            self.ensure(f"{self.calc}:PAR:COUN", len(traces) + 1)
            self.tell(f"{self.calc}:PAR{len(traces) + 1}:DEF {parameter}")
            return
        # There is no room for another, so borrow the last one that is not needed.
        needed = set(self._shown().values())
        spare = [trace for trace in traces if trace not in needed][-1]
        self.ensure(f"{self.calc}:PAR{spare}:DEF", parameter)

    def _axis_query(self) -> list[str]:
        return [f"{self.sense}:FREQ:DATA?"]


class Ena(_NumberedTraces):
    """Keysight E5061 to E5072."""

    corrects_outside = True
    binary_format: ClassVar[str | None] = "REAL"
    text_format = "ASC"

    def _remember_selection(self) -> None:
        if selected := self.ask_if_known(f"SERV:CHAN{self.channel}:TRAC:ACT?"):
            trace = int(self.numbers([selected], 1)[0])
            self.on_exit("selection", f"{self.calc}:PAR{trace}:SEL")

    def _hold(self) -> None:
        self.ensure("TRIG:SOUR", "BUS")
        self.ensure(f"INIT{self.channel}:CONT", "ON")
        self._triggers_needed = self._averages
        if self._averages > 1 and self.ensure_if_known("TRIG:AVER", "ON"):
            self._triggers_needed = 1

    def _triggers(self) -> list[str]:
        # After *TRG or TRIG, *OPC? would not wait for the sweep.
        return ["TRIG:SING\n*OPC?"] * self._triggers_needed

    def _data_query(self, parameter: str) -> list[str]:
        return [f"{self.calc}:PAR{self._traces[parameter]}:SEL", f"{self.calc}:DATA:SDAT?"]


class CopperMountain(Ena):
    """Copper Mountain's S2VNA and S4VNA programs."""

    bandwidth = "BWID"
    binary_format = None

    def _sweep_time(self) -> float:
        return self._dwell_time()

    def _triggers(self) -> list[str]:
        # It leaves the armed state for a moment after each change of a setting.
        return [f"TRIG:WAIT WTRG\n{trigger}" for trigger in super()._triggers()]


class Siglent(_NumberedTraces):
    """Siglent SNA5000A."""

    bandwidth = "BWID"
    binary_format = None
    text_format = "ASC"

    def _trace_count(self) -> int:
        if self.ask_if_known(f"{self.calc}:PAR:COUN?") is not None:
            return super()._trace_count()
        count = 0
        while count < self.most_traces and self.ask_if_known(f"{self.calc}:PAR{count + 1}:DEF?"):
            count += 1
        return count

    def _add_trace(self, parameter: str) -> None:
        if self.ask_if_known(f"{self.calc}:PAR:COUN?") is not None:
            super()._add_trace(parameter)
            return
        trace = self._trace_count() + 1
        with self.changing(f"trace {trace}", [f"DISP:WIND:TRAC{trace} 0"]):
            self.tell(f"DISP:WIND:TRAC{trace} 1")
            self.tell(f"{self.calc}:PAR{trace}:DEF {parameter}")
        self._unsupported.discard(f"{self.calc}:PAR{trace}:DEF?")

    def _remember_selection(self) -> None:
        """Data are fetched by parameter, so no trace is selected."""

    def _hold(self) -> None:
        self.ensure("TRIG:SOUR", "MAN")
        self.ensure(f"INIT{self.channel}:CONT", "1")
        if self._averages > 1:
            # Otherwise each of the triggers would run a whole average.
            self.ensure_if_known("TRIG:AVER", "OFF")

    def _triggers(self) -> list[str]:
        return ["TRIG:SING\n*OPC?"] * self._averages

    def _data_query(self, parameter: str) -> list[str]:
        return [f"{self.sense}:DATA:CORR? {parameter}"]


class FieldFox(_NumberedTraces):
    """Keysight FieldFox, in its network-analyser mode."""

    bandwidth = "BWID"
    binary_format = None
    most_traces = 4

    def correction(self) -> str:
        # SENS:CORR? would count the factory's correction too.
        state = self.ask_if_known("SENS:CORR:USER?")
        return "unknown" if state is None else "on" if same_value(state, "1") else "off"

    def correction_on(self) -> str:
        return "SENS:CORR:USER ON"

    def _channel_suffix(self) -> str:
        return ""

    def _make_linear(self) -> None:
        """It has no other kind of sweep."""

    def _check_mode(self) -> None:
        self.check_two_ports()
        mode = unquoted(self.ask("INST:SEL?")).upper()
        if mode != "NA":
            # Changing the mode from here could discard the calibration.
            raise self.failure(f"the FieldFox is in {mode} mode; select NA mode and calibrate it")

    def _remember_selection(self) -> None:
        """The FieldFox does not tell which trace is selected."""

    def _write_averages(self, count: int) -> None:
        self.ensure("SENS:AVER:COUN", count)

    def _read_averages(self) -> int:
        return self._count("SENS:AVER:COUN?", 65536)

    def _sweep_time(self) -> float:
        return min(max(self._reading("SENS:SWE:MTIM?") or 0.0, self._dwell_time()), 86400.0)

    def _hold(self) -> None:
        self.ensure("INIT:CONT", "0")
        by_point = self._averages > 1 and same_value(
            self.ask_if_known("SENS:AVER:MODE?") or "SWE", "POIN"
        )
        self._triggers_needed = 1 if by_point else self._averages

    def _triggers(self) -> list[str]:
        return ["INIT:IMM;*OPC?"] * self._triggers_needed

    def _data_query(self, parameter: str) -> list[str]:
        return [f"CALC:PAR{self._traces[parameter]}:SEL", "CALC:DATA:SDATA?"]
