"""A hand-built laboratory, in one call."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from meap import _core
from meap._base.checks import Seed, generator, integer
from meap._base.limits import MAX_REFERENCES
from meap._campaign import Campaign
from meap._errors import InputError
from meap._model.pattern import Pattern
from meap._model.pose import Pose
from meap.simulation._antennas import antenna, middle
from meap.simulation._faults import Faults, turned
from meap.simulation._random import random_poses
from meap.simulation._result import Simulation
from meap.simulation._rooms import furnished_room
from meap.simulation._simulate import REFERENCE_REACH, simulate, sweep_axis

_SWEEP = 2.45e9 * np.linspace(0.94, 1.06, 41)


def laboratory(
    frequencies: ArrayLike | None = None,
    references: int | Sequence[Pose] | Campaign = 80,
    *,
    probes: int = 16,
    steps: int = 1,
    tests: Iterable[str] | Mapping[str, Pattern] = ("board", "yagi"),
    test_steps: int = 1,
    noise_db: float | None = -50.0,
    faults: Faults | None = None,
    seed: Seed = 0,
    progress: Callable[[int, int], None] | None = None,
) -> Simulation:
    """Simulate a campaign in a furnished room, with rough poses and a home-made reference.

    Args:
        frequencies: In hertz. The default is the campaign's sweep, or else 41 frequencies over 12%
            about 2.45 GHz.
        references: A number of random poses, the poses themselves, or a campaign.
        probes: How many there are.
        steps: With a number of references, a turntable takes each hand setting through so many
            even steps. With poses or a campaign, any value above 1 says that they are a
            turntable's, as a campaign's own `setting` numbers do.
        tests: Names from `ANTENNAS`, each mounted in a random orientation, or patterns by name.
        test_steps: Above 1, each test antenna is also measured in so many even steps of the
            turntable, as the test NAME-turned. Both tests have the same true pattern.
        noise_db: Relative to the references' RMS S21. None is no noise.
        faults: What goes wrong. The default is `Faults.hand_built()`.
        seed: The same seed gives the same room, poses, noise and faults.
        progress: Called with the frequencies done and their total.

    Returns:
        The measurements, with the true patterns in `truth` and the bench's errors in `actual`.

    Example:
        >>> lab = laboratory([2.4e9, 2.5e9], 6, probes=4, steps=3, tests=["chip"])
        >>> lab.tests["chip"].s21.shape
        (2, 4)
        >>> lab.actual.poses[0] == lab.poses[0]
        False
    """
    planned = isinstance(references, Campaign) and references.sweep is not None
    axis = sweep_axis(_SWEEP if frequencies is None and not planned else frequencies, references)
    steps = integer(steps, "steps", 1, MAX_REFERENCES)
    test_steps = integer(test_steps, "test_steps", 1, MAX_REFERENCES)
    faults = Faults.hand_built() if faults is None else faults
    if steps > 1 and isinstance(faults, Faults):
        faults = replace(faults, turntable=True)
    if steps > 1 and not isinstance(references, Iterable | Campaign):
        settings, spare = divmod(integer(references, "references", 1, MAX_REFERENCES), steps)
        if spare:
            raise InputError(f"{references} references are not whole turns of {steps} steps")
        reach = REFERENCE_REACH * _core.SPEED_OF_LIGHT / middle(axis)
        hand = random_poses(settings, reach, seed=seed)
        references = [pose for setting in hand for pose in _turn(setting, steps)]
    if not isinstance(tests, Mapping):
        rng = generator(seed, "mounting")
        names = [tests] if isinstance(tests, str) else tests
        tests = {name: antenna(name, axis).posed(random_poses(1, seed=rng)[0]) for name in names}
    return simulate(
        furnished_room(probes, seed),
        axis,
        references,
        tests=tests,
        test_poses=_turn(Pose(), test_steps) if test_steps > 1 else 0,
        noise_db=noise_db,
        faults=faults,
        seed=seed,
        progress=progress,
    )


def _turn(pose: Pose, steps: int) -> list[Pose]:
    return [turned(pose, 2 * np.pi * step / steps) for step in range(steps)]
