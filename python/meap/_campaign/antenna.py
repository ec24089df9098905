"""A campaign's reference antenna: a pattern file, or one of the analytic kinds."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from meap import _core, vsh
from meap._base.checks import Reals
from meap._base.frequencies import frequency_axis, hertz, wavenumbers
from meap._base.limits import check_extent
from meap._errors import InputError, MissingFileError, warn
from meap._model.pattern import Pattern

# The key that gives the size of each analytic kind.
SIZE_KEYS = {"dipole": "length_m", "short-dipole": "length_m", "small-loop": "radius_m"}
# In wavelengths of wire. Beyond it the current is not the one assumed, and the field is 3% off.
_SMALL = 0.2


@dataclass(frozen=True)
class Antenna:
    """A reference antenna in its own frame. It has either a `pattern` or a `type`.

    Attributes:
        name: As the campaign's references call it.
        pattern: Any file that read_pattern reads.
        type: "dipole" (thin, with a sinusoidal current) or "short-dipole" (with a triangular one),
            both along z, or "small-loop", about z.
        length_m: A dipole's length from tip to tip.
        radius_m: A loop's radius.
        frequencies_hz: For a pattern file that states none.
        fill_zeros: Take the field as zero where the file does not cover the sphere.
        efficiency: Radiated over accepted power at the connector, with any balun or line.
        efficiency_uncertainty: The standard uncertainty of `efficiency`: 0.02 for 0.9 ± 0.02.
    """

    name: str
    pattern: Path | None = None
    _: KW_ONLY
    type: str | None = None
    length_m: float | None = None
    radius_m: float | None = None
    frequencies_hz: tuple[float, ...] | None = None
    fill_zeros: bool = False
    efficiency: float = 1.0
    efficiency_uncertainty: float = 0.0
    # "FILE, line N: " where it was read, for messages.
    _origin: str = field(default="", compare=False, repr=False)

    def __post_init__(self) -> None:
        if (self.pattern is None) == (self.type is None):
            raise InputError(f"{self._title} needs either a pattern file or a type, but not both")
        if self.type is not None:
            if self.type not in SIZE_KEYS:
                raise InputError(f"{self._title} must have one of the types {', '.join(SIZE_KEYS)}")
            if not 0 < self._size < np.inf:
                raise InputError(f"{self._title} needs a positive {SIZE_KEYS[self.type]}")
        if not 0 < self.efficiency <= 1:
            raise InputError(f"{self._title} needs an efficiency above 0 and at most 1")
        if not 0 <= self.efficiency_uncertainty <= 0.5:
            raise InputError(f"{self._title} needs an efficiency_uncertainty from 0 to 0.5")

    def load(self, frequencies: ArrayLike) -> Pattern:
        """The pattern at exactly these frequencies; for 1 A if the antenna is analytic.

        Args:
            frequencies: (F,) in hertz.

        Returns:
            The pattern in the antenna's own axes.
        """
        from meap._pattern_files import read_pattern

        axis = frequency_axis(frequencies)
        self._check_size(axis.max())
        try:
            if self.pattern is not None:
                stored = read_pattern(self.pattern, self.frequencies_hz, fill_zeros=self.fill_zeros)
                return stored.at(axis)
            return Pattern.dipole(axis, self._size) if self.type == "dipole" else self._small(axis)
        except InputError as error:
            kind = MissingFileError if isinstance(error, MissingFileError) else InputError
            unnamed = self.pattern is not None and str(self.pattern) not in str(error)
            raise kind(f"{self._title}: {f'{self.pattern}: ' if unnamed else ''}{error}") from None

    def _check_size(self, frequency: float | None) -> None:
        if self.type is not None:
            name = f"{self._title}: {SIZE_KEYS[self.type]}"
            check_extent(self._size, name, frequency, across=self.type != "small-loop")

    @property
    def _title(self) -> str:
        return f"{self._origin}antenna {self.name!r}"

    @property
    def _size(self) -> float:
        return (self.radius_m if self.type == "small-loop" else self.length_m) or 0.0

    def _small(self, frequencies: Reals) -> Pattern:
        k, loop = wavenumbers(frequencies), self.type == "small-loop"
        wire = k.max() * self._size / (1 if loop else 2 * np.pi)
        if wire > _SMALL:
            warn(
                f"{self._title} has {wire:.2g} wavelengths of wire at {hertz(frequencies.max())}, "
                f"too much for a {self.type}; use type 'dipole' or a simulated pattern file."
            )
        # r·E = (η·k/4π)·moment·sin θ, along φ̂ for the loop and θ̂ for the dipole.
        moment = k * np.pi * self._size**2 if loop else 0.5j * self._size
        transform = vsh.Transform(1)
        shape = np.zeros((2, len(transform.theta), len(transform.phi)), complex)
        shape[int(loop)] = np.sin(transform.theta)[:, None]
        level = _core.FREE_SPACE_IMPEDANCE * k**2 * moment / (4 * np.pi)
        return Pattern(frequencies, np.outer(level, transform.analyze(shape)))
