"""What a calibration knows besides its numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meap._base.checks import Complexes, Reals
from meap._base.limits import mode_count
from meap._calibration.blocks import room_bytes
from meap._model.results import Finding


@dataclass(frozen=True, eq=False)
class Record:
    frequencies: Reals
    degree: int
    measured_probes: tuple[str, ...]
    """All that the references had, in order."""
    probes: tuple[str, ...]
    """Those in use."""
    references: tuple[str, ...]
    noise_gain: Reals
    """(F,) mean of 1/|1 − S11|², by which the references' receiver noise was multiplied."""
    gain_variance: Reals
    """(F,) of the gain between the references and a later measurement."""
    conditions: Mapping[str, str] = field(default_factory=dict)
    """Metadata that a test measurement should share."""
    findings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()
    inputs: tuple[tuple[str, str], ...] = ()
    leakage: Complexes | None = None
    """(F, probes in use) S21 that bypasses the antenna. It is taken from every measurement."""
    level_variance: float = 0.0
    """Of ln(power), from the uncertainty of the reference antenna's efficiency."""
    turn_variance: float = 0.0
    """In rad² about each axis, of a turn common to all the references, which no data reveal."""
    shift_variance: float = 0.0
    """The same for a shift, in m² along each axis."""
    cable_variance: float = 0.0
    """In rad² at the mean frequency, of the feed cable's phase from one pose to the next."""
    self_calibrated: bool = False
    """The poses and the reference's pattern were learned, not taken as declared."""
    learned: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    """Small arrays of numbers, of any shape, that self-calibration found. Stored by name."""
    steps: int = 1
    """The even steps of a turntable that the references make, as far as that saves memory."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"learned": {}} | state)  # which pickles of release 0.1 lack

    @property
    def bytes_each(self) -> int:
        """The memory that the calibration takes at one frequency."""
        modes = mode_count(self.degree)
        return room_bytes(len(self.references), len(self.probes), modes, self.steps)


def per_current(impedance: Complexes, port_impedance: float) -> Complexes:
    """1/(1 − S11), which turns S21 into a voltage per ampere."""
    return (impedance + port_impedance) / (2 * port_impedance)


def noise_gain(impedance: Complexes, port_impedance: float) -> Reals:
    """The factor by which normalising to the feed current multiplies the noise power."""
    gain: Reals = np.abs(per_current(impedance, port_impedance)) ** 2
    return gain
