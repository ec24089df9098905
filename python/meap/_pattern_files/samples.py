"""A far field as a file samples it, and the ways in which files spell its components."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from meap import _core
from meap._base.checks import Complexes, Reals
from meap._base.polarisation import from_circular, from_ludwig3

# The field of 1 W where the gain is 1.
ISOTROPIC_VOLTS: float = (2 * _core.FREE_SPACE_IMPEDANCE / (4 * np.pi)) ** 0.5
# Double precision, less what a transform loses.
_FINEST_ROUNDING = 1e-14
_LARGEST_DB = 600


@dataclass(frozen=True)
class Samples:
    """A far field at n directions, in any order and with the angles as the file gives them.

    Attributes:
        theta: (n,) in degrees.
        phi: (n,) in degrees.
        field: (2, n) r·e^(jkr)·E, in the end along the θ̂ and φ̂ of those angles.
        rounding: The field's relative RMS error from being printed.
        phaseless: Whether every phase in the file is 0, as when only magnitudes were known.
        actual: (2, n) the θ and φ at which the samples were taken, if a positioner missed these.
    """

    theta: Reals
    phi: Reals
    field: Complexes
    rounding: float
    phaseless: bool
    actual: Reals | None = None

    @classmethod
    def from_parts(cls, theta: Reals, phi: Reals, columns: Reals, volts: ArrayLike = 1.0) -> Self:
        """From (n, 2·components) columns: real, imaginary and so on, each in units of `volts`."""
        scaled = columns * np.asarray(volts)
        field = (scaled[:, ::2] + 1j * scaled[:, 1::2]).T
        return cls._of(theta, phi, field, _rounding_variance(columns) * np.square(volts))

    @classmethod
    def from_polar(
        cls,
        theta: Reals,
        phi: Reals,
        levels: Reals,
        phases_deg: Reals,
        volts: ArrayLike = 1.0,
        *,
        in_decibels: ArrayLike = False,
        squared: bool = False,
    ) -> Self:
        """From (n, components) levels and phases. `squared` says that linear levels are powers."""
        linear = np.sqrt(np.abs(levels)) if squared else levels
        magnitudes = np.where(in_decibels, 10 ** (np.minimum(levels, _LARGEST_DB) / 20), linear)
        slope = 0.5 / np.maximum(linear, 1e-3 * linear.max() + 1e-100) if squared else 1.0
        slope = np.where(in_decibels, magnitudes * np.log(10) / 20, slope)
        variance = _rounding_variance(levels) * slope**2
        variance += _rounding_variance(phases_deg) * np.radians(magnitudes) ** 2
        field = (magnitudes * np.asarray(volts) * np.exp(1j * np.radians(phases_deg))).T
        return cls._of(theta, phi, field, variance * np.square(volts))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(
            np.concatenate([part.theta for part in parts]),
            np.concatenate([part.phi for part in parts]),
            np.concatenate([part.field for part in parts], axis=1),
            max(part.rounding for part in parts),
            all(part.phaseless for part in parts),
        )

    @classmethod
    def _of(cls, theta: Reals, phi: Reals, field: Complexes, variance: Reals) -> Self:
        power = np.vdot(field, field).real
        rounding = float(np.clip(np.sqrt(variance.sum() / (power or 1)), _FINEST_ROUNDING, 1))
        phaseless = not field.imag.any() and field.real.min() >= 0
        # Copies, so that the table of which they are columns can be freed.
        return cls(theta.copy(), phi.copy(), field, rounding, bool(phaseless))

    def times(self, factor: complex) -> Self:
        return replace(self, field=self.field * factor)

    def moved_to(self, theta: Reals, phi: Reals) -> Self:
        """The samples assigned to nearby nodes of a grid. The field is left as it was taken."""
        if np.array_equal(theta, self.theta) and np.array_equal(phi, self.phi):
            return self
        return replace(self, theta=theta, phi=phi, actual=np.array([self.theta, self.phi]))

    def transverse(self) -> tuple[Self, float]:
        """Along θ̂ and φ̂, given x, y and z components; and the share of their power along r̂."""
        (x, y, z), theta, phi = self.field, np.radians(self.theta), np.radians(self.phi)
        outward = x * np.cos(phi) + y * np.sin(phi)
        field = [outward * np.cos(theta) - z * np.sin(theta), y * np.cos(phi) - x * np.sin(phi)]
        radial = outward * np.sin(theta) + z * np.cos(theta)
        share = np.vdot(radial, radial).real / (np.vdot(self.field, self.field).real or 1)
        return replace(self, field=np.array(field)), float(share)

    def linear(self) -> Self:
        """The linear pair, given that the components are right- and left-hand."""
        return replace(self, field=np.array(from_circular(*self.field)))

    def spherical(self) -> Self:
        """Along θ̂ and φ̂, given that the components are co- and cross-polar."""
        co, cross = self.field
        return replace(self, field=np.array(from_ludwig3(co, cross, np.radians(self.phi))))


def _rounding_variance(values: Reals) -> Reals:
    """Each value's, from the fewest decimals or significant digits that spell all of them."""
    sizes = np.maximum(np.abs(values), 1e-100)
    sample = sizes[sizes > 1e-100]
    sample = sample[:: len(sample) // 128 + 1]
    if not len(sample):
        return np.zeros_like(values)

    def step(numbers: Reals) -> float:
        steps = 10.0 ** -np.arange(13)
        scaled = numbers / steps[:, None]
        whole = (np.abs(scaled - scaled.round()) <= 1e-15 * scaled).all(axis=1)
        return float(steps[whole.argmax()]) if whole.any() else 0.0

    def decade(numbers: Reals) -> Reals:
        return np.asarray(10 ** np.floor(np.log10(numbers)))

    quantum: Reals = np.maximum(step(sample), step(sample / decade(sample)) * decade(sizes))
    return quantum**2 / 12
