"""A whole campaign, measured in a simulated room."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from meap import _core
from meap._base.checks import Complexes, Reals, Seed, amplitude, generator
from meap._base.frequencies import frequency_axis
from meap._base.limits import check_extent
from meap._campaign import Antenna, Campaign
from meap._errors import InputError, StrPath
from meap._io.toml import read_toml
from meap._measurement_files.poses import posed_entries
from meap._model.measurement import Measurement, PosedMeasurements
from meap._model.pattern import Pattern
from meap._model.pose import Pose
from meap._pattern_files import read_pattern
from meap.simulation._antennas import ANTENNAS, antenna, middle
from meap.simulation._faults import (
    Faults,
    as_mounted,
    check_faults,
    hand_settings,
    mistaken,
    on_turntable,
    stepped,
)
from meap.simulation._feed import fed, reflection
from meap.simulation._random import complex_normal, random_poses
from meap.simulation._reference import as_built
from meap.simulation._result import Actual, Simulation, Standard
from meap.simulation._room import Room, Setup, checked_poses, transmission
from meap.simulation._strays import Strays

# How far random reference poses lie from the centre, in wavelengths.
REFERENCE_REACH = 0.3


def simulate(
    room: Room,
    frequencies: ArrayLike | None,
    references: int | Sequence[Pose] | Campaign = 100,
    *,
    reference: Pattern | None = None,
    tests: Iterable[StrPath] | Mapping[str, Pattern] = ("dipole", "yagi"),
    test_poses: int | Sequence[Pose] | StrPath = 0,
    noise_db: float | None = -50.0,
    faults: Faults | None = None,
    seed: Seed = 0,
    progress: Callable[[int, int], None] | None = None,
) -> Simulation:
    """Measure the references, the first of them again, and then the test antennas.

    Args:
        room: A `RandomRoom` or a `BoxRoom`.
        frequencies: In hertz. None takes the sweep of the campaign given as `references`.
        references: A number of random poses within 0.3 wavelength of the centre; the poses
            themselves; or a campaign, whose antennas and poses are used.
        reference: The antenna that takes those poses, a half-wave dipole by default.
        tests: Names from `ANTENNAS` or pattern files, each mounted in a random orientation; or
            patterns by name, mounted as they are.
        test_poses: Poses, a TOML list of them, or a number of random orientations. Each test
            antenna is then also measured in all of them, as the test NAME-turned.
        noise_db: Relative to the references' RMS S21. None is no noise.
        faults: What goes wrong.
        seed: The same seed gives the same poses, noise and faults.
        progress: Called with the frequencies done and their total.

    Returns:
        The measurements and the right answers.

    Example:
        >>> from meap.simulation import RandomRoom
        >>> simulate(RandomRoom(4), 2.45e9, 6, tests=["loop"])
        <Simulation: 6 references; tests: loop>
    """
    if not isinstance(room, Room):
        raise InputError(f"room must be a RandomRoom or a BoxRoom, not {type(room).__name__}")
    axis, faults = sweep_axis(frequencies, references), faults or Faults()
    if not isinstance(faults, Faults):
        raise InputError(f"faults must be a meap.simulation.Faults, not {type(faults).__name__}")
    noise = amplitude(noise_db, "noise_db")
    standards, names, poses = _references(axis, references, reference, seed)
    check_faults(faults, room.probes, len(poses))
    subjects = _subjects(axis, tests, seed)
    turns = _poses(test_poses, 0.0, generator(seed, "test poses"))
    for pose in (*poses, *turns):
        check_extent(pose.offset, "a pose's offset", axis.max())

    later = (
        room if faults.room_change_db is None else room.changed(faults.room_change_db, seed=seed)
    )
    last = later
    if faults.later_change_db is not None:
        last = later.changed(faults.later_change_db, seed=generator(seed, "later change"))
    built = {
        name: as_built(standard.pattern, standard.analytic, faults, middle(axis))
        for name, standard in standards.items()
    }
    stated: tuple[int | None, ...] = (None,) * len(poses)
    if isinstance(references, Campaign):
        stated = tuple(entry.setting for entry in references.references)
    mount, count = generator(seed, "mount"), len(poses)
    turntable = faults.turntable or any(number is not None for number in stated)
    if turntable:
        settings = _settings(poses, names, stated)
        actual = on_turntable([*poses, poses[0]], [*settings, "repeat"], faults, mount)
    else:
        actual = as_mounted([*poses, poses[0]], faults, mount)
    if faults.wrong_pose is not None:
        actual[faults.wrong_pose] = mistaken(actual[faults.wrong_pose])
    setups = [
        Setup(room if 2 * index < count else later, built[name], pose)
        for index, (name, pose) in enumerate(zip([*names, names[0]], actual, strict=True))
    ]
    for pattern, mounting in subjects.values():
        taken_poses = _turns(turns, turntable, faults, mount)
        setups += [Setup(last, pattern, pose) for pose in (mounting, *taken_poses)]
    phases = generator(seed, "cable").normal(scale=faults.cable_phase, size=len(setups))
    # A phase common to a whole measurement cannot be known, so the truth is given that phase.
    phases[count + 1 :: len(turns) + 1] = 0

    sweeps = transmission(setups, progress)
    level = float(np.sqrt(np.mean(np.abs(sweeps[:count]) ** 2)))
    strays = Strays(room, faults, level, middle(axis), seed)
    taken = iter(_record(setups, sweeps, phases, strays, count, noise, faults, seed))
    *measured, repeat = islice(taken, count + 1)
    results: dict[str, Measurement | PosedMeasurements] = {}
    truth = {}
    for name, (pattern, mounting) in subjects.items():
        results[name], truth[name] = next(taken), pattern.posed(mounting)
        if turns:
            results[f"{name}-turned"] = PosedMeasurements(turns, tuple(islice(taken, len(turns))))
            truth[f"{name}-turned"] = pattern
    return Simulation(
        poses,
        tuple(measured),
        repeat,
        results,
        truth,
        standards,
        names,
        actual=Actual(room, tuple(actual), phases[: count + 1], built, strays.leakage(axis)),
        _settings=stated,
    )


def _settings(
    poses: Sequence[Pose], names: Sequence[str], stated: Sequence[int | None]
) -> list[object]:
    """What the references that share a hand setting have in common."""
    if all(number is None for number in stated):
        return list(zip(names, hand_settings(poses), strict=True))
    return [("alone", row) if number is None else number for row, number in enumerate(stated)]


def _turns(
    turns: Sequence[Pose], turntable: bool, faults: Faults, rng: np.random.Generator
) -> list[Pose]:
    """The poses that a test antenna really takes. On a turntable, the first defines its frame."""
    if not turntable or not turns:
        return as_mounted(turns, faults, rng)
    settings = hand_settings(turns)
    first = [stepped(turns[0], turns[0], pose, faults, rng) for pose in turns[: settings.count(0)]]
    return first + on_turntable(turns[len(first) :], settings[len(first) :], faults, rng)


def _record(
    setups: list[Setup],
    sweeps: Complexes,
    cable_phases: Reals,
    strays: Strays,
    references: int,
    noise: float,
    faults: Faults,
    seed: Seed,
) -> list[Measurement]:
    """The sweeps as saved, with the instruments' faults. The references come first."""
    axis, probes = setups[0].pattern.frequencies, setups[0].room.probes
    power = np.vecdot(sweeps[:references], sweeps[:references]).real.mean(axis=0) / len(probes)
    floor, rng = noise * np.sqrt(power)[:, None], generator(seed, "noise")
    s11 = np.array([reflection(setup.pattern) for setup in setups])
    for row, phase in enumerate(cable_phases):
        sweeps[row], s11[row] = strays.added(axis, sweeps[row], s11[row], phase)
    if faults.ripple_db is not None:
        s11 += floor.T * complex_normal(generator(seed, "S11 noise"), s11.shape)
    drift = complex_normal(generator(seed, "drift"), (len(probes),))
    elapsed = np.minimum(np.arange(len(setups)) / references, 1)
    sweeps *= 1 + amplitude(faults.drift_db, "drift_db") * elapsed[:, None, None] * drift
    if faults.dead_probe is not None:
        sweeps[..., probes.index(str(faults.dead_probe))] = 0
    taken = [
        setup.record(s21, floor, rng, reflected)
        for setup, s21, reflected in zip(setups, sweeps, s11, strict=True)
    ]
    if faults.swapped is not None:
        first, second = faults.swapped
        taken[first], taken[second] = taken[second], taken[first]
    return taken


def sweep_axis(frequencies: ArrayLike | None, references: object) -> Reals:
    """The frequencies given, or else those of the campaign's sweep."""
    if frequencies is not None:
        return frequency_axis(frequencies)
    sweep = references.sweep if isinstance(references, Campaign) else None
    if sweep is None or (axis := sweep.frequencies) is None:
        raise InputError(
            "give the frequencies, or a campaign whose [sweep] has start_hz, stop_hz and points"
        )
    return frequency_axis(axis)


def _poses(given: int | Sequence[Pose] | StrPath, reach: float, seed: Seed) -> tuple[Pose, ...]:
    if isinstance(given, str | os.PathLike):
        return tuple(pose for _, pose, _ in posed_entries(read_toml(given), "poses"))
    if not isinstance(given, Iterable):
        return random_poses(given, reach, seed=seed) if given else ()
    return checked_poses(given) if len(given) else ()


def _references(
    axis: Reals, references: int | Sequence[Pose] | Campaign, pattern: Pattern | None, seed: Seed
) -> tuple[dict[str, Standard], tuple[str, ...], tuple[Pose, ...]]:
    """The reference antennas by name, and the antenna's name and pose in each reference."""
    if isinstance(references, Campaign):
        if pattern is not None:
            raise InputError("a campaign names its own reference antennas; leave out `reference`")
        names = tuple(entry.antenna for entry in references.references)
        standards = {
            name: Standard(
                fed(given.load(axis), given.efficiency), None if given.pattern else given
            )
            for name, given in references.antennas.items()
            if name in names
        }
        return standards, names, tuple(entry.pose for entry in references.references)
    wavelength = _core.SPEED_OF_LIGHT / max(middle(axis), 1)
    if pattern is None:
        dipole = Antenna("standard", type="dipole", length_m=wavelength / 2)
        standard = Standard(antenna("dipole", axis), dipole)
    else:
        standard = Standard(fed(pattern).at(axis), None)
    poses = _poses(references, REFERENCE_REACH * wavelength, seed)
    if not poses:
        raise InputError("a campaign needs at least one reference")
    return {"standard": standard}, ("standard",) * len(poses), poses


def _subjects(
    axis: Reals, tests: Iterable[StrPath] | Mapping[str, Pattern], seed: Seed
) -> dict[str, tuple[Pattern, Pose]]:
    """Each test antenna, and how it is mounted."""
    if isinstance(tests, Mapping):
        return {name: (fed(pattern).at(axis), Pose()) for name, pattern in tests.items()}
    rng = generator(seed, "mounting")
    subjects = {}
    for given in [tests] if isinstance(tests, str | os.PathLike) else tests:
        if given not in ANTENNAS and Path(given).suffix:
            name, pattern = Path(given).stem, fed(read_pattern(given)).at(axis)
        else:
            name, pattern = str(given), antenna(str(given), axis)
        if name in subjects:
            raise InputError(f"two test antennas are named {name!r}")
        subjects[name] = pattern, random_poses(1, seed=rng)[0]
    return subjects
