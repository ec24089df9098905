"""The simulated text shells of the NanoVNA family."""

from collections.abc import Callable
from dataclasses import dataclass

from meap._errors import InputError
from meap.bench._simulated.receiver import Receiver
from meap.bench._simulated.servers import Instrument

_LONGEST_COMMAND = 63
_NOT_RECOGNISED = "Command not recognised.  Enter 'help' to view a list of available commands."


@dataclass(frozen=True)
class Firmware:
    """How one build differs from the others. The default is a recent NanoVNA-H."""

    board: str = "Board: NanoVNA-H"
    version: str = "1.2.52"
    points: tuple[int, int] = (1, 101)
    widest_bandwidth_hz: int = 4000
    calibration: str = "load isoln Es Er Et"
    lacks: tuple[str, ...] = ()
    """Commands, and "mask" for the last argument of a scan."""
    decimal_mark: str = "."
    delay_s: float = 0.0

    @property
    def is_f(self) -> bool:
        """The -F family has a shell of its own."""
        return self.board.startswith("Model")


class NanoVna(Instrument):
    terminator = b"\r"
    serial = True

    def __init__(self, receiver: Receiver) -> None:
        self.receiver, self.panel = receiver, receiver.panel
        receiver.extrapolates = True
        self.panel.options["paused"] = "no"
        # A scan has a range of its own, which the `sweep` command does not show.
        self._range = (self.panel.start_hz, self.panel.stop_hz)
        self.install(Firmware())
        self._commands: dict[str, Callable[..., list[str]]] = {
            "version": lambda: [f"{self.firmware.version} (simulated)"],
            "info": lambda: [self.firmware.board, "Platform: STM32F072xB"],
            "help": lambda: [f"Commands: {' '.join(self._commands)}"],
            "sweep": self._sweep,
            "scan": self._scan,
            "frequencies": lambda: self._rows(1),
            "data": lambda port=0: self._rows(4 if port else 2),
            "bandwidth": self._bandwidth,
            "edelay": lambda: [f"{1e12 * self.firmware.delay_s:f}"],
            "cal": lambda: [self.firmware.calibration + " cal'ed" * self.panel.corrected],
            "pause": lambda: self._pause("yes"),
            "resume": lambda: self._pause("no"),
        }

    def install(self, firmware: Firmware) -> None:
        least, most = firmware.points
        self.firmware, self.panel.bandwidth_hz = firmware, firmware.widest_bandwidth_hz
        self.receiver.adjust("points", max(least, min(self.panel.points, most)))

    def respond(self, message: str) -> bytes:
        echo = message[:_LONGEST_COMMAND]
        prompts = ["ch> "] * (1 + self.firmware.is_f)
        return "\r\n".join([echo, *self._execute(*echo.split()), *prompts]).encode()

    def _execute(self, name: str = "", *words: str) -> list[str]:
        if name not in self._commands or name in self.firmware.lacks:
            return [_NOT_RECOGNISED if self.firmware.is_f else f"{name}?"] if name else []
        least, most = self.firmware.points
        try:
            if name == "scan" and words[2:] and not least <= int(words[2]) <= most:
                return [f"sweep points exceeds range {f'{least} -' * self.firmware.is_f}{most}"]
            return self._commands[name](*map(int, words))
        except InputError as error:
            return [f"error: {error}"]
        except (TypeError, ValueError):
            return [f"usage: {name} ..."]

    def _pause(self, paused: str) -> list[str]:
        self.panel.options["paused"] = paused
        return []

    def _tune(self, start: float, stop: float, points: int) -> None:
        if not 1 <= points <= self.firmware.points[1] or not 0 < start <= stop:
            raise ValueError
        for name, value in (("stop_hz", stop), ("start_hz", start), ("points", points)):
            self.receiver.adjust(name, value)

    def _sweep(self, *given: int) -> list[str]:
        if not given:
            return [f"{self._range[0]:.0f} {self._range[1]:.0f} {self.panel.points}"]
        self._tune(*given)
        self._range = (self.panel.start_hz, self.panel.stop_hz)
        return []

    def _scan(self, start: int, stop: int, points: int, mask: int = 0) -> list[str]:
        if mask and "mask" in self.firmware.lacks:
            raise ValueError
        self._tune(start, stop, points)
        if self.firmware.is_f:
            self._range = (start, stop)
        self._pause("yes")
        self.receiver.trigger()
        self.receiver.wait()
        return self._rows(mask) if mask else []

    def _rows(self, mask: int) -> list[str]:
        columns = [[f"{hz:.0f}" for hz in self.receiver.axis]] if mask & 1 else []
        for bit, parameter in ((2, "S11"), (4, "S21")):
            if mask & bit:
                trace = self.receiver.trace(parameter).tolist()
                columns.append([f"{value.real:.9f} {value.imag:.9f}" for value in trace])
        mark = self.firmware.decimal_mark
        return [" ".join(row).replace(".", mark) for row in zip(*columns, strict=True)]

    def _bandwidth(self, index: int | None = None) -> list[str]:
        widest = self.firmware.widest_bandwidth_hz
        if index is not None:
            self.panel.bandwidth_hz = widest / (min(max(index, 0), 511) + 1)
        hertz = self.panel.bandwidth_hz
        return [f"bandwidth {round(widest / hertz) - 1} ({int(hertz)}Hz)"]
