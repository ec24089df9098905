"""The trade between settings, steps, probes, points and poses of the test antenna."""

import bisect
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from meap._base.checks import decibels
from meap.planning._bands import Band, merged
from meap.planning._design import Designer
from meap.planning._effort import Effort, cost, effort
from meap.planning._mount import even_steps
from meap.planning._prediction import Predictor, Size
from meap.planning._requirements import Requirements

# Rooms and antennas scatter about the prediction, so a plan aims this far below what is wanted.
# A turntable has few settings, and so the mean of their errors scatters more.
_MARGIN_DB = {"free": 4.5, "turntable": 6.5}
# Near the least error that is possible, the last decibel would take most of the work.
KNEE_DB = 1.0
_POINTS = 21, 51, 101, 201, 401
_SWITCH_WAYS = 8, 16, 32, 64


class Choice(NamedTuple):
    """A campaign's size, with what it gives and takes."""

    size: Size
    bands: tuple[Band, ...]
    error_db: float
    cost: float
    effort: Effort


def cheapest(
    wish: Requirements, designer: Designer, predictor: Predictor, most: int, widened: bool = False
) -> Choice:
    """The least work that gives the accuracy, or if none does, the best that is worth the work.

    It has up to `most` settings. The predictor may be one for another number of probes.
    """
    bands = merged([band.widened() for band in wish.bands]) if widened else wish.bands
    listed = all(band.listed for band in bands)
    points = (wish.points,) if wish.points else _POINTS[:1] if listed else _POINTS

    def error_db(size: Size) -> float:
        return float(decibels(predictor.error(size, widened)))

    def search(goal: float, tilted: bool) -> tuple[Size | None, float]:
        """The cheapest size that reaches the goal, and the least error that was seen."""
        best, lowest, least = None, np.inf, 0.0
        for settings in _ladder(1, most):
            if len(designer.poses(settings)) < settings:
                break
            runs = list(_runs(wish, designer, settings, points, tilted))
            if runs and min(cost(wish, run[0], bands) for run in runs) > lowest:
                break
            for run in runs:
                del run[bisect.bisect(run, lowest, key=lambda size: cost(wish, size, bands)) :]
                if not run:
                    continue
                least = min(least, richest := error_db(run[-1]))
                if richest <= goal:
                    best = run[bisect.bisect(run, False, key=lambda s: error_db(s) <= goal)]
                    lowest = cost(wish, best, bands)
        return best, least

    def choose(tilted: bool) -> Choice:
        wanted = float(decibels(wish.error))
        size, least = search(wanted - _MARGIN_DB[wish.mount.kind], tilted)
        if size is None:
            goal = min(least + KNEE_DB, wanted if least <= wanted else least / 2)
            size, _ = search(goal, tilted)
        assert size is not None
        work = effort(wish, size, bands)
        return Choice(size, bands, error_db(size), cost(wish, size, bands), work)

    turned = choose(tilted=False)
    # Tilting bends the test antenna's cable, so it is the last resort.
    if wish.mount.kind == "free" and wish.probes and turned.error_db > decibels(wish.error):
        tilted = choose(tilted=True)
        if tilted.error_db < turned.error_db - KNEE_DB:
            return tilted
    return turned


def _runs(
    wish: Requirements, designer: Designer, settings: int, points: Sequence[int], tilted: bool
) -> Iterator[list[Size]]:
    """Sizes with so many settings, in runs along which the work rises and the error falls."""
    if tilted:
        turns = _ladder(1, wish.max_test_poses)
    else:
        steps = even_steps(float(np.degrees(wish.mount.angle_step)))
        turns = [count for count in steps if count <= wish.max_test_poses]
    for step, count in product(designer.steps, points):
        if settings * step > wish.max_references:
            continue
        if wish.probes or wish.mount.kind == "turntable":
            for probes in (wish.probes,) if wish.probes else _SWITCH_WAYS:
                run = [Size(settings, step, probes, count, each, tilted) for each in turns]
                # A second pose brings errors that one alone does not have.
                yield from filter(None, (run[:1], run[1:]))
        else:
            yield [Size(settings, step, each, count, 1) for each in _ladder(8, 3 * wish.modes)]


def _ladder(first: int, last: int) -> list[int]:
    """Whole numbers that rise by one, and later by about 6%."""
    rungs = [first]
    while rungs[-1] < last:
        rungs.append(min(last, rungs[-1] + 1 + rungs[-1] // 20))
    return rungs
