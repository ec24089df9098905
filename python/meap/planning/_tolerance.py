"""How well poses are set, and what that costs."""

from typing import NamedTuple, Self

import numpy as np

from meap._base.checks import Reals
from meap._base.frequencies import wavenumbers
from meap._base.modes import squared_momentum
from meap._model.pattern import Pattern
from meap.planning._mount import Mount, by_hand

# Angles and offsets may each disturb a reference's field by this share of the error allowed. The
# calibration learns most of that, but the poses of a test antenna are only averaged.
_SHARE = 1 / 2
# Self-calibration is tested with errors up to these, in radians and wavelengths.
_ROUGHEST = np.radians(5), 1 / 25


class Tolerance(NamedTuple):
    """RMS errors of a pose, about and along each axis, in radians and metres."""

    angle: float
    offset: float

    @classmethod
    def needed(cls, mount: Mount, reference: Pattern, error: float) -> Self:
        """For this relative squared error, but no finer than the mount can be set."""
        return cls._possible(mount, reference, _SHARE * error / _sensitivity(reference).max(axis=1))

    @classmethod
    def of(cls, mount: Mount, reference: Pattern, error: float) -> Self:
        """The mount's own errors, and for those that it leaves open, what the plan asks for."""
        usual = cls.needed(mount, reference, error)
        if mount.kind == "turntable":
            usual = cls._possible(mount, reference, np.square(_FOAM))
        return cls(
            usual.angle if mount.angle_error is None else mount.angle_error,
            usual.offset if mount.offset_error is None else mount.offset_error,
        )

    @classmethod
    def _possible(cls, mount: Mount, reference: Pattern, variances: Reals) -> Self:
        """To two figures, within what self-calibration can learn and a person can set."""
        wavelength = 2 * np.pi / wavenumbers(reference.frequencies).max()
        angle, offset = np.minimum(np.sqrt(variances), np.multiply(_ROUGHEST, (1, wavelength)))
        if by_hand(mount) or mount.kind == "turntable":
            angle, offset = np.maximum((angle, offset), FINEST_BY_HAND)
        return cls(float(np.radians(float(f"{np.degrees(angle):.2g}"))), float(f"{offset:.2g}"))

    def disturbances(self, reference: Pattern) -> Reals:
        """(F, 2) relative power of the change in the reference's field, by angles and offsets."""
        return np.square(self) * _sensitivity(reference).T

    def __str__(self) -> str:
        return f"{np.degrees(self.angle):.3g}° and {1000 * self.offset:.3g} mm"


_FOAM = Tolerance(float(np.radians(2)), 0.002)
FINEST_BY_HAND = Tolerance(float(np.radians(0.5)), 0.0005)


def _sensitivity(reference: Pattern) -> Reals:
    """(2, F): the mean l(l + 1) and k², which turn squared angles and offsets into power."""
    coefficients = reference.coefficients
    turning = squared_momentum(coefficients) / np.linalg.norm(coefficients, axis=1) ** 2
    return np.array([turning, wavenumbers(reference.frequencies) ** 2])
