"""What meap needs of a network analyser."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from meap._base.checks import Reals, frozen
from meap._base.frequencies import frequency_axis
from meap._campaign import Sweep
from meap._errors import InputError

__all__ = ["Analyser", "Settings", "Sweep"]

# Beyond this, makers differ in how they name a parameter.
MOST_PORTS = 9


@dataclass(frozen=True, eq=False)
class Settings:
    """An analyser's settings, as read back from it. None means that it does not say.

    Attributes:
        identity: Maker, model and serial number.
        frequencies: (F,) in hertz, ascending.
        if_bandwidth_hz: The receiver's bandwidth.
        power_dbm: The source's power.
        averages: The number of sweeps that are averaged.
        correction: "on", "interpolated", "doubtful", "partial", "off" or "unknown".
    """

    identity: str
    frequencies: Reals
    correction: str = "unknown"
    if_bandwidth_hz: float | None = None
    power_dbm: float | None = None
    averages: int = 1

    def __post_init__(self) -> None:
        axis = frozen(frequency_axis(self.frequencies))
        if axis[0] <= 0 or np.any(np.diff(axis) <= 0):
            raise InputError(
                f"{self.identity}: the sweep's frequencies must be above 0 Hz and rise from point "
                "to point; turn off zero span, overlapping segments and time-domain transforms"
            )
        object.__setattr__(self, "frequencies", axis)


class Analyser(ABC):
    """A network analyser with the antenna on port 1 and the probes on port 2.

    To use another instrument, derive from this and write `settings` and `sweep`.
    """

    def listen(self, ports: tuple[int, ...]) -> None:  # noqa: B027
        """Learn which ports have probes. This is called before `open`, and is usually (2,).

        Args:
            ports: The analyser's port numbers, which count from 1.
        """

    def open(self, sweep: Sweep) -> None:  # noqa: B027
        """Take control, and apply those of the settings in `sweep` that are not None."""

    @abstractmethod
    def settings(self) -> Settings:
        """Read the settings. This is called before and after each measurement."""

    @abstractmethod
    def sweep(self) -> tuple[ArrayLike, ArrayLike | None]:
        """Start a new sweep, wait for its end, and return complex (F,) S21 and S11 (or None).

        With probes on several ports, the first is (ports, F): S21, S31 and so on, for those in use.
        """

    def close(self) -> None:  # noqa: B027
        """Put the instrument back as it was. This is called also when `open` has failed."""
