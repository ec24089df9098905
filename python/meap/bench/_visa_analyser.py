"""The analysers that meap knows, behind one class that reconnects and restores."""

import copy
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Self, TypeVar

from meap._base.checks import Complexes, integer
from meap._campaign import Sweep
from meap._errors import InputError, StrPath, warn
from meap.bench._analyser import MOST_PORTS, Analyser, Settings
from meap.bench._dialects import DIALECTS, connect
from meap.bench._dialects.driver import Driver, Options
from meap.bench._errors import InstrumentError, with_retries
from meap.bench._journal import state_file
from meap.bench._link import Port, seconds
from meap.bench._lock import exclusive
from meap.bench._port_correction import PortCorrection, corrected

_Result = TypeVar("_Result")


class VisaAnalyser(Analyser):
    """An analyser reached through PyVISA. Nothing is sent until it is opened.

    Args:
        resource: Its VISA name, such as "TCPIP::HOST::5025::SOCKET".
        dialect: "auto" to choose from its identity, or "pna", "ena", "copper-mountain", "siglent",
            "fieldfox", "rohde-schwarz", "librevna", "nanovna", "nanovna-v2" or "litevna".
        channel: The channel that holds your calibration.
        correction: The file in which `correct` stores an open-short-load correction, which is
            then applied to every sweep. A NanoVNA V2 or LiteVNA needs one.
        timeout_s: The longest wait for an ordinary reply.
        sweep_timeout_s: The longest wait for a sweep. By default it follows the sweep time.
        binary: False to transfer traces as text, also where blocks are possible.
        baud_rate: For a serial port.
        visa_library: "@py" for PyVISA-py, "@ivi" for an installed VISA, or a library's path.
    """

    def __init__(
        self,
        resource: str,
        *,
        dialect: str = "auto",
        channel: int = 1,
        correction: StrPath | None = None,
        timeout_s: float = 5.0,
        sweep_timeout_s: float | None = None,
        binary: bool = True,
        baud_rate: int = 115200,
        visa_library: str = "@py",
    ) -> None:
        self._dialect = dialect.strip().lower()
        if self._dialect not in ("auto", *DIALECTS):
            raise InputError(f"dialect must be auto, {', '.join(DIALECTS)}; not {dialect!r}")
        if sweep_timeout_s is not None:
            seconds(sweep_timeout_s, "sweep_timeout_s", lowest=0.01)
        self._port = Port(
            resource, timeout_s=timeout_s, baud_rate=baud_rate, visa_library=visa_library
        )
        self._options = Options(integer(channel, "channel", 1, 1000), sweep_timeout_s, binary)
        self._driver: Driver | None = None
        self._wanted = Sweep()
        self._prepared = False
        self._lock = ExitStack()
        self.correction = None if correction is None else Path(correction)
        self._stored: PortCorrection | None = None
        self._terms: Complexes | None = None

    def uncorrected(self) -> Self:
        """The same analyser, without the file that `correction` names."""
        raw = copy.copy(self)
        raw.correction = None
        return raw

    def listen(self, ports: tuple[int, ...]) -> None:
        """Choose the ports whose transmissions `sweep` gives.

        Args:
            ports: The analyser's port numbers, which count from 1.
        """
        receivers = tuple(integer(port, "a receiver port", 2, MOST_PORTS) for port in ports)
        self._options = replace(self._options, receivers=receivers)

    def open(self, sweep: Sweep) -> None:
        """Connect, undo what a killed run left behind, and prepare for triggered sweeps.

        Args:
            sweep: The settings to make. What it leaves open stays as the analyser has it.
        """
        resource = self._port.resource
        self._stored = None if self.correction is None else PortCorrection.read(self.correction)
        self._terms = None
        self._lock.enter_context(exclusive(state_file(resource, ".lock"), resource))
        self._wanted, self._prepared = sweep, False
        self._driver = with_retries(lambda: connect(self._port, self._dialect, self._options))
        with_retries(self._driver.undo_earlier_run)
        self._run(lambda driver: None)
        if self._stored is not None:
            self.settings()

    def settings(self) -> Settings:
        """Read the settings from the instrument."""
        own = self._run(lambda driver: driver.settings())
        if self._stored is None or self.correction is None:
            return own
        self._terms = self._stored.terms_for(
            self.correction, own.identity, own.correction, own.frequencies
        )
        return replace(own, correction="on")

    def sweep(self) -> tuple[Complexes, Complexes]:
        """Clear the average, trigger, wait, and fetch (F,) S21, or (ports, F), and (F,) S11."""
        traces = self._run(lambda driver: driver.sweep())
        if self._terms is not None:
            traces = corrected(self._terms, traces)
        return traces[0] if len(traces) == 2 else traces[:-1], traces[-1]

    def close(self) -> None:
        """Restore the instrument. If it cannot be reached, the next run does so."""
        driver, self._driver = self._driver, None
        with self._lock:
            if driver is None:
                return
            try:
                with_retries(driver.restore)
            except InstrumentError:
                warn(
                    f"{self._port.resource} could not be put back as it was. Its settings are "
                    "saved, and the next run restores them."
                )
            finally:
                driver.link.close()

    def _run(self, action: Callable[[Driver], _Result]) -> _Result:
        driver = self._driver
        if driver is None:
            raise InstrumentError(f"{self._port.resource} is not open; call open() first")

        def attempt() -> _Result:
            prepared, self._prepared = self._prepared, False
            try:
                if not prepared:
                    driver.prepare(self._wanted)
                result = action(driver)
            except BaseException:
                # A reply may be on its way, and a new connection is the only way to lose it.
                driver.link.close()
                raise
            self._prepared = True
            return result

        return with_retries(attempt)
