"""What the user asks of a plan, checked."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meap import _core, vsh
from meap._base.checks import Reals
from meap._base.frequencies import hertz, wavenumbers
from meap._base.limits import check_extent
from meap._base.modes import degree_for_size
from meap._errors import InputError
from meap.planning._bands import Band
from meap.planning._mount import Mount
from meap.planning._prior import degree_holding, degree_shares

_LARGEST_SIZE = 40  # kR
# With more bands than this, some that are spread evenly among them stand for all.
_JUDGED_BANDS = 4
# At this distance the echoes that a Yagi scatters again are at −40 dB (studies/rescattering.py).
_CLEAR_WAVELENGTHS = 5


@dataclass(frozen=True, eq=False)
class Requirements:
    """The request, with levels as power ratios, lengths in metres and times in seconds."""

    radius: float
    bands: tuple[Band, ...]
    points: int | None
    probes: int | None
    error: float
    noise: float
    mount: Mount
    max_references: int
    max_test_poses: int
    room_height: float
    point_time: float

    def __post_init__(self) -> None:
        size = self.radius * wavenumbers(self.frequencies)[-1]
        if size > _LARGEST_SIZE:
            raise InputError(
                f"a radius of {self.radius:g} m is {size / (2 * np.pi):.3g} wavelengths at "
                f"{hertz(self.frequencies[-1])}, which takes more than {2 * size**2:.3g} poses; "
                f"plans stop at {_LARGEST_SIZE / (2 * np.pi):.1f} wavelengths. Is the radius in "
                "metres, or were millimetres meant?"
            )
        for name in ("max_offset", "length_step"):
            if (length := getattr(self.mount, name)) is not None:
                check_extent(length, name, self.frequencies[-1])

    @cached_property
    def frequencies(self) -> Reals:
        """(F,) rising: the ends of the sweep, and those at which the error is predicted."""
        return np.unique([self.bands[0].low, *(f for band in self.judged for f in band.judged)])

    @cached_property
    def judged(self) -> list[Band]:
        """The bands for which the error is predicted."""
        rising = sorted(self.bands, key=lambda band: band.high)
        places = np.linspace(0, len(rising) - 1, min(len(rising), _JUDGED_BANDS))
        return [rising[round(place)] for place in places]

    def shares(self, frequency: float) -> Reals:
        """The share of a test antenna's power in each degree."""
        return degree_shares(2 * math.pi * frequency / _core.SPEED_OF_LIGHT * self.radius)

    @cached_property
    def degree(self) -> int:
        """It leaves out half the error allowed at most, and is never below ⌈kR⌉ or 2."""
        by_size = degree_for_size(self.radius, self.frequencies[-1])
        return max(2, by_size, degree_holding(self.shares(self.frequencies[-1]), self.error / 2))

    @property
    def modes(self) -> int:
        return vsh.mode_count(self.degree)

    @property
    def wavelength(self) -> float:
        """At the middle of the whole sweep."""
        return float(2 * _core.SPEED_OF_LIGHT / (self.frequencies[0] + self.frequencies[-1]))

    @property
    def useful_reach(self) -> float:
        """Offsets must fill the test antenna's sphere, and let a dipole act as a loop."""
        k = wavenumbers(self.frequencies)
        return max(1.15 * self.radius, 1 / math.sqrt(k[0] * k[-1]))

    @property
    def longest_wavelength(self) -> float:
        return _core.SPEED_OF_LIGHT / self.bands[0].low

    @property
    def clearance(self) -> float:
        """What is wanted between the mount's centre and any surface, rounded up to 0.1 m."""
        return math.ceil(10 * (_CLEAR_WAVELENGTHS * self.longest_wavelength + self.radius)) / 10
