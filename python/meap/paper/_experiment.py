"""The paper's experiment: calibrate a random room with turned dipoles, then measure another."""

from functools import partial
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial.transform import Rotation

from meap import _core, figures, multipath, vsh
from meap._base.checks import Complexes, Reals
from meap._base.modes import Modes
from meap._calibration import Calibration
from meap._model.pattern import Pattern
from meap.paper._orientations import optimised_directions

# Nothing depends on the frequency, as all lengths are in wavelengths. This one makes k = 1 rad/m.
_FREQUENCY = _core.SPEED_OF_LIGHT / (2 * np.pi)
_PATH_SIGMA = 1e-3
# A half-wave dipole's field above this degree is 1e-9 of the whole.
_FULL_DEGREE = 9

Axis = tuple[float, float]


class Errors(NamedTuple):
    """One reconstruction, by the paper's three measures."""

    rms_field_error: float
    radiation_resistance_ohm: float
    directivity: float


def dipole(axis: Axis) -> Pattern:
    """A half-wave dipole along (θ, φ)."""
    return Pattern(_FREQUENCY, vsh.dipole(np.pi, *axis, _FULL_DEGREE))


def _voltages(axis: Axis, paths: multipath.Paths) -> Complexes:
    """From the dipole's closed form, which no degree limits."""
    return multipath.voltages(partial(vsh.dipole_field, np.pi, axis=axis), *paths)


class References:
    """Half-wave dipoles along (count, 3) directions, for the odd electric modes to a degree."""

    def __init__(self, degree: int, directions: Reals) -> None:
        self.modes = Modes(degree, kind="electric", odd=True)
        self._directions = directions
        # A dipole is its own opposite, so each axis is named by its upper end.
        x, y, z = directions.T * np.where(directions[:, 2] < 0, -1, 1)
        theta, phi = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x) % (2 * np.pi)
        self.axes: list[Axis] = list(zip(theta, phi, strict=True))
        self.coefficients = np.concatenate([dipole(axis).coefficients for axis in self.axes])
        self.matrix = self.coefficients[:, self.modes.indices(_FULL_DEGREE)].T

    @classmethod
    def optimised(cls, degree: int, count: int, starts: int, rng: np.random.Generator) -> Self:
        """The best conditioned that are found from this many random starts."""
        power = dipole((0, 0)).mode_power()[0, 0, :degree] * (np.arange(degree) % 2 == 0)
        return cls(degree, optimised_directions(power / power.sum(), count, starts, rng))

    def turned(self, rng: np.random.Generator) -> Self:
        """The whole set turned at random, which is just as well conditioned."""
        return type(self)(self.modes.degree, Rotation.random(rng=rng).apply(self._directions))


class Experiment:
    """The calibration of the room, among `draws`, whose voltages are best conditioned."""

    def __init__(self, references: References, draws: int, rng: np.random.Generator) -> None:
        count = len(references.axes)
        paths = multipath.random_paths(draws * count, count, _PATH_SIGMA, rng)
        heard = [_voltages(axis, paths) for axis in references.axes]
        voltages = np.transpose(heard).reshape(draws, count, count)
        conditions = np.linalg.cond(voltages)
        best = int(conditions.argmin())
        self._paths = multipath.Paths._make(
            each[best * count : (best + 1) * count] for each in paths
        )
        self.references = references
        self._calibration = Calibration.from_arrays(
            [_FREQUENCY], references.coefficients[None], voltages[best].T[None]
        )
        self.condition_voltages = float(conditions[best])
        fitted = voltages[best] @ np.linalg.pinv(references.matrix)
        self.condition_channel = float(np.linalg.cond(fitted))

    def reconstruct(self, axis: Axis, method: str, symmetrize: bool = False) -> Pattern:
        """The pattern found for a test dipole along this axis."""
        return self._calibration.reconstruct(
            _voltages(axis, self._paths)[None],
            method,
            modes=self.references.modes,
            symmetrize=symmetrize,
            resistance=dipole(axis).radiation_resistance() if method == "power" else None,
        ).pattern


def judge(pattern: Pattern, truth: Pattern) -> Errors:
    """The paper's figures for a reconstruction."""
    rms: Reals = figures.compare(pattern, truth).rms_magnitude_error
    resistance, directivity = pattern.radiation_resistance(), pattern.directivity()
    return Errors(float(rms[0]), float(resistance[0]), float(directivity[0]))
