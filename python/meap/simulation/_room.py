"""A simulated room, and what an analyser records in it."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from meap import _core, multipath
from meap._base.checks import Complexes, Reals, Seed, amplitude, check_size, generator, integer
from meap._base.frequencies import frequency_axis, hertz, wavenumbers
from meap._base.limits import MAX_DEGREE, mode_count
from meap._base.modes import with_degree
from meap._errors import InputError
from meap._model.measurement import SIMULATED, Measurement, PosedMeasurements
from meap._model.pattern import Pattern
from meap._model.pose import Pose, posed_coefficients, posed_degree
from meap.simulation._feed import PORT_IMPEDANCE, fed, reflection
from meap.simulation._random import complex_normal

# By Friis, a matched isotropic probe turns k·E for 1 A into S21/(1 − S11) with this factor over k².
_RECEPTION = np.sqrt(np.pi / (PORT_IMPEDANCE * _core.FREE_SPACE_IMPEDANCE))
# A room hears this many more degrees than a calibration keeps, so that its truncation is felt.
_SPARE_DEGREES = 6
# In wavelengths. Rooms hear the far field, so an antenna must stay near the centre.
_FARTHEST = 20


class Echoes(NamedTuple):
    """(probes, paths) arrays: the paper's paths, with `rho` in 1/m and each one's length in m."""

    theta: Reals
    phi: Reals
    alpha: Reals
    rho: Complexes
    length: Reals


class Room:
    """Fixed probes that hear an antenna along many paths. Make a `RandomRoom` or a `BoxRoom`.

    Attributes:
        probes: The probes' labels.

    Args:
        probes: The probes' labels.
        echoes: The paths to each probe, which the subclass makes.
    """

    def __init__(self, probes: tuple[str, ...], echoes: Echoes) -> None:
        self.probes = probes
        self._echoes = echoes

    def channel(self, frequencies: ArrayLike, degree: int) -> Complexes:
        """(F, probes, N): takes coefficients for 1 A to `Measurement.voltages()`.

        Args:
            frequencies: (F,) in hertz.
            degree: The highest harmonic degree, with N = 2·degree·(degree + 2).

        Returns:
            The (F, probes, N) channel.
        """
        axis = wavenumbers(frequency_axis(frequencies))
        degree = integer(degree, "degree", 1, MAX_DEGREE)
        shape = len(axis), len(self.probes), mode_count(degree)
        check_size(shape, f"these probes and frequencies at degree {degree}")
        theta, phi, alpha, rho, length = self._echoes
        channel = np.empty(shape, complex)
        for row, k in enumerate(axis):
            delayed = _RECEPTION / k**2 * rho * np.exp(-1j * k * length)
            channel[row] = multipath.channel_matrix(degree, theta, phi, alpha, delayed)
        return channel

    def changed(self, level_db: float, *, seed: Seed = 0) -> Self:
        """The room after something moved.

        Args:
            level_db: The change's share of the power, 0 dB or less.
            seed: The same seed gives the same change.

        Returns:
            A new room with the same probes.
        """
        kept = 1 - amplitude(level_db, "level_db") ** 2 / 2
        new = complex_normal(generator(seed, "change"), self._echoes.rho.shape)
        room = copy.copy(self)
        room._echoes = self._echoes._replace(
            rho=self._echoes.rho * (kept + np.sqrt(1 - kept**2) * new)
        )
        return room

    def measure(
        self,
        pattern: Pattern,
        pose: Pose | None = None,
        *,
        noise_floor_db: float | None = None,
        seed: Seed = None,
    ) -> Measurement:
        """What the analyser records at the pattern's frequencies.

        Args:
            pattern: The antenna. If it has no impedance, it is taken as resonant.
            pose: How it is mounted; at home by default.
            noise_floor_db: The RMS S21 of the noise. None is no noise.
            seed: For the noise. None gives other noise each time.

        Returns:
            S21 as (F, probes), and S11.
        """
        poses = [Pose() if pose is None else pose]
        posed = self.measure_poses(pattern, poses, noise_floor_db=noise_floor_db, seed=seed)
        return posed.measurements[0]

    def measure_poses(
        self,
        pattern: Pattern,
        poses: Sequence[Pose],
        *,
        noise_floor_db: float | None = None,
        seed: Seed = None,
    ) -> PosedMeasurements:
        """One antenna in many poses. This is much quicker than measuring each in turn.

        Args:
            pattern: The antenna, in its own axes.
            poses: The poses in which it is measured.
            noise_floor_db, seed: As for `measure`.

        Returns:
            A measurement for each pose.
        """
        noise, rng = amplitude(noise_floor_db, "noise_floor_db"), generator(seed, "noise")
        pattern, poses = fed(pattern), checked_poses(poses)
        setups = [Setup(self, pattern, pose) for pose in poses]
        sweeps = zip(setups, transmission(setups), strict=True)
        return PosedMeasurements(poses, tuple(each.record(s21, noise, rng) for each, s21 in sweeps))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self.probes)} probes>"


class Setup(NamedTuple):
    """What stands where during one sweep. The pattern is one that `fed` gave."""

    room: Room
    pattern: Pattern
    pose: Pose

    def record(
        self,
        s21: Complexes,
        noise: float | Reals,
        rng: np.random.Generator,
        s11: Complexes | None = None,
    ) -> Measurement:
        """The sweep with the analyser's noise added, marked as simulated."""
        return Measurement(
            self.pattern.frequencies,
            self.room.probes,
            s21 + noise * complex_normal(rng, s21.shape),
            reflection(self.pattern) if s11 is None else s11,
            metadata={"instrument": "meap simulation", **SIMULATED},
        )


def checked_poses(poses: Sequence[Pose]) -> tuple[Pose, ...]:
    """At least one pose, and nothing else."""
    listed = tuple(poses) if np.iterable(poses) else ()
    if not listed or not all(isinstance(pose, Pose) for pose in listed):
        raise InputError("poses must list at least one meap.Pose, and nothing else")
    return listed


def transmission(
    setups: Sequence[Setup], progress: Callable[[int, int], None] | None = None
) -> Complexes:
    """(setups, F, probes) S21 without noise. All the patterns have the same frequencies."""
    frequencies = setups[0].pattern.frequencies
    shape = len(setups), len(frequencies), len(setups[0].room.probes)
    check_size(shape, "these poses, frequencies and probes")
    batches = _batches(setups)
    degree = max(batch.degree for batch in batches)
    s21 = np.empty(shape, complex)
    for row in range(len(frequencies)):
        at = slice(row, row + 1)
        channels = {
            room: room.channel(frequencies[at], degree) for room in {each.room for each in batches}
        }
        for room, indices, coefficients, poses, own_degree in batches:
            posed = posed_coefficients(frequencies[at], coefficients[at], poses, own_degree)
            s21[indices, row] = (posed @ with_degree(channels[room], own_degree).mT)[0]
        if progress is not None:
            progress(row + 1, len(frequencies))
    for sweep, setup in zip(s21, setups, strict=True):
        sweep *= 1 - reflection(setup.pattern)[:, None]
    return s21


class _Batch(NamedTuple):
    """The setups that share a room and an antenna, and the degree that holds all their poses."""

    room: Room
    indices: list[int]
    coefficients: Complexes
    poses: list[Pose]
    degree: int


def _batches(setups: Sequence[Setup]) -> list[_Batch]:
    groups: dict[tuple[Room, Pattern], list[int]] = {}
    for index, (room, pattern, _) in enumerate(setups):
        groups.setdefault((room, pattern), []).append(index)
    batches = []
    for (room, pattern), indices in groups.items():
        axis, poses = pattern.frequencies, [setups[index].pose for index in indices]
        reach = max(math.hypot(*pose.offset) for pose in poses)
        if reach * axis.max() > _FARTHEST * _core.SPEED_OF_LIGHT:
            raise InputError(
                f"an offset of {reach:g} m is over {_FARTHEST} wavelengths at {hertz(axis.max())}, "
                "too far to simulate; offsets are in metres"
            )
        held = posed_degree(axis, pattern.coefficients, [Pose()]) + _SPARE_DEGREES
        coefficients = with_degree(pattern.coefficients, min(held, pattern.degree))
        degree = posed_degree(axis, coefficients, poses) + _SPARE_DEGREES
        check_size((len(poses), 2 * degree, degree + 2), f"{len(poses)} poses at degree {degree}")
        batches.append(_Batch(room, indices, coefficients, poses, degree))
    return batches
