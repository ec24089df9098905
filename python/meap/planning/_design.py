"""The choice of reference poses, from those that the mount can reach.

Poses are chosen to lower Σ pₙ·Sₙₙ, where p is a test antenna's expected power in each mode, and
S = (I + Σ a·aᴴ/σ²)⁻¹ is what the references a leave unknown of the room (Bayesian A-optimal
design; Chaloner and Verdinelli, Statistical Science 10, 1995).
"""

import cmath
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from meap import _core
from meap._base.checks import Complexes, Integers, Reals, Seed, check_size, generator
from meap._base.modes import spectrum
from meap._model.pattern import Pattern
from meap._model.pose import Pose, posed_coefficients
from meap._model.turntable import HandSetting
from meap.planning._mount import PoseGrid, by_hand, even_steps
from meap.planning._prior import degree_holding, mode_shares
from meap.planning._requirements import Requirements

# Moved references radiate up to this many degrees more than the test antenna.
_SPILL = 4
# Bounds on the search's effort: multiplications in all, chains that are kept, changes that are
# tried on each, and candidates for each pose of a motorised mount.
_WORK, _CHAINS, _CHANGES, _CHOICE = 1e9, 48, 48, 12

# At most so many more settings lean to one side than to the other.
_IMBALANCE = 2.0

_Values = tuple[float, ...]


class Spectrum(NamedTuple):
    """The reference and the test antenna at one frequency."""

    frequency: float
    reference: Complexes  # of unit norm
    degree: int
    power: Reals  # (N,) the test antenna's share in each mode

    def posed(self, poses: Sequence[Pose]) -> Complexes:
        """(N + 1, poses). The last row is zero, for the padding of `order_classes`."""
        frequency = np.array([self.frequency])
        posed = posed_coefficients(frequency, self.reference[None], poses, self.degree)[0]
        return np.vstack([posed.T, np.zeros(len(poses))])


@cache
def orders(degree: int) -> Integers:
    """(N,) the order m of each mode."""
    return np.tile(np.concatenate([np.arange(-l, l + 1) for l in range(1, degree + 1)]), 2)


@cache
def order_classes(degree: int, steps: int) -> Integers:
    """Rows of the modes that so many even steps of a turn cannot tell apart, padded with −1."""
    remainders = orders(degree) % steps
    classes = [np.flatnonzero(remainders == each) for each in np.unique(remainders)]
    width = max(map(len, classes))
    return np.array([np.pad(row, (0, width - len(row)), constant_values=-1) for row in classes])


class Designer:
    """Gives any number of poses. On a turntable they are hand settings, with the table at 0°.

    Attributes:
        spectra: By frequency.
        steps: The numbers of steps in a turn that are worth trying; 1 on a free mount.
        most: Beyond this many poses, more only average the noise, slowly.
    """

    def __init__(self, wish: Requirements, reference: Pattern, grid: PoseGrid, seed: Seed) -> None:
        self._wish, self._grid, self._rng = wish, grid, generator(seed, "candidates")
        judged = sorted({frequency for band in wish.judged for frequency in band.judged})
        self.spectra = {frequency: self._spectrum(reference, frequency) for frequency in judged}
        self.settings: dict[Pose, HandSetting] = {}
        self._designs: list[tuple[Pose, ...]] = []
        if wish.mount.kind == "turntable":
            # The test antenna's 2·degree + 1 orders each want a step.
            fitting = [n for n in even_steps(grid.step_deg) if n <= wish.max_references / 1.5]
            self.steps = sorted(sorted(fitting, key=lambda n: abs(n - 2.4 * wish.degree))[:3])
            self.most = min(wish.max_references // self.steps[0], 4 * wish.degree + 8)
            self._next = self._turntable()
        else:
            self.steps, self.most = [1], min(wish.max_references, 4 * wish.modes)
            self._next = self._by_hand() if by_hand(wish.mount) else self._by_motor()
        size = 8 * _CHOICE * self.most, wish.modes, len(judged)
        check_size(size, "so many references this large")

    def poses(self, count: int) -> tuple[Pose, ...]:
        """In the order to measure them. There are fewer if the mount has no more."""
        self._designs += islice(self._next, max(0, count - len(self._designs)))
        return self._designs[:count][-1]

    def _spectrum(self, reference: Pattern, frequency: float) -> Spectrum:
        wish, own = self._wish, reference.coefficients[reference.frequencies == frequency][0]
        shares = wish.shares(frequency)
        least = degree_holding(shares, wish.error / 2) + 1
        farthest = Pose((0, 1, 0), (0, 0, self._grid.reach))
        posed = posed_coefficients(np.array([frequency]), own[None], [farthest], least + _SPILL - 1)
        heard = degree_holding(spectrum(posed[0]).sum(axis=(0, 1)), wish.error / 100)
        degree = max(heard, least)
        return Spectrum(frequency, own / np.linalg.norm(own), degree, mode_shares(shares, degree))

    def _turntable(self) -> Iterator[tuple[Pose, ...]]:
        # Upright or on the axis, a turn of the table would show the room nothing new.
        grid, count = self._grid, max(4, self._wish.degree)
        tilts = grid.angles(15, 1, min(grid.max_tilt_deg, 179))
        radii = grid.lengths(count, min(grid.limits[:2])) or [0.0]
        headings = grid.angles(30, -179, 180) if tilts[0] and radii[0] else [0.0]
        tilts = sorted({*tilts, *(0 - tilt for tilt in tilts)})
        rolls = grid.angles(90, -179, 180) if grid.spins else [0.0]
        levels = tilts, headings, rolls, radii, _signed(grid.lengths(count, grid.limits[2]))

        def pose(values: _Values) -> Pose:
            setting = HandSetting(*values)
            self.settings[placed := setting.pose(0)] = setting
            return placed

        start = tuple(each[self._rng.integers(len(each))] for each in levels[:3])
        start = *start, radii[len(radii) // 2], 0.0
        return self._chains(levels, start, pose, fixed=False, allowed=_leans_both_ways)

    def _by_hand(self) -> Iterator[tuple[Pose, ...]]:
        grid, count = self._grid, max(6, self._wish.degree)
        turns = grid.angles(15, -179, 180)
        angles = turns, grid.angles(15, 0, grid.max_tilt_deg), turns if grid.spins else [0.0]
        levels = *angles, *(_signed(grid.lengths(count, limit)) for limit in grid.limits)
        return self._chains(levels, (0.0,) * 6, lambda v: Pose.from_degrees(v[:3], v[3:]))

    def _by_motor(self) -> Iterator[tuple[Pose, ...]]:
        affordable = _WORK / (self.most * 2 * self._wish.modes * len(self.spectra))
        count = max(2 * self.most, min(_CHOICE * self.most, int(affordable)), 200)
        poses = self._grid.draw(count, self._rng)
        scale = 1 / math.sqrt(self._noise)
        problem = [(scale * each.posed(poses)[:-1], each.power) for each in self.spectra.values()]
        ranked, _ = _core.design.choose_references(problem, [0], min(self.most, len(poses)))
        for size in range(1, len(ranked) + 1):
            # Home, and then once round, so that the cable never winds up.
            others = sorted((poses[index] for index in ranked[1:size]), key=lambda p: p.euler)
            yield poses[0], *others

    @property
    def _noise(self) -> float:
        # A mode that is only heard faintly would be lost again in the errors of the poses.
        return max(self._wish.noise, self._wish.error / 3)

    def _chains(
        self,
        levels: Sequence[Sequence[float]],
        start: _Values,
        pose: Callable[[_Values], Pose],
        fixed: bool = True,
        allowed: Callable[[tuple[_Values, ...]], bool] = lambda _: True,
    ) -> Iterator[tuple[Pose, ...]]:
        """Ever longer sequences in which each pose differs from the last in just one setting.

        It is a beam search. Each chain holds its S as I − X·Xᴴ, in blocks by order, and a pose a
        adds the column S·a / √(1 + aᴴ·S·a) to X (Sherman and Morrison).
        """
        steps, spectra = self.steps[len(self.steps) // 2], list(self.spectra.values())
        classes = [order_classes(each.degree, steps) for each in spectra]
        powers = [np.append(s.power, 0)[rows] for s, rows in zip(spectra, classes, strict=True)]
        work = self.most**2 * _CHANGES * sum(rows.size for rows in classes)
        width = 1 if fixed else int(np.clip(_WORK / work, 1, _CHAINS))
        pose = cache(pose)

        @cache
        def coefficients(values: _Values) -> list[Complexes]:
            scale = math.sqrt(steps / self._noise)
            return [scale * each.posed([pose(values)])[:, 0] for each in spectra]

        def changes(chain: tuple[_Values, ...]) -> list[_Values]:
            if not chain and fixed:
                return [start]
            last, done = chain[-1] if chain else start, set(chain)
            near = {(*last[:n], v, *last[n + 1 :]) for n, each in enumerate(levels) for v in each}
            # Both kinds of mount have their three angles first.
            inside = [
                v for v in sorted(near - done) if math.hypot(*v[3:]) <= self._grid.reach + 1e-9
            ]
            inside = [values for values in inside if allowed((*chain, values))]
            return [inside[n] for n in self._rng.permutation(len(inside))[:_CHANGES]]

        beam = [_Chain((), 0.0, [np.zeros((*rows.shape, 0), complex) for rows in classes])]
        while True:
            longer = []
            for chain in beam:
                if not (options := changes(chain.values)):
                    continue
                posed = zip(*map(coefficients, options), strict=True)
                gains, columns = np.full(len(options), chain.gain), []
                for each, rows, power, x in zip(posed, classes, powers, chain.factors, strict=True):
                    a = np.array(each).T[rows]
                    left = a - x @ (x.conj().swapaxes(1, 2) @ a)
                    columns.append(left / np.sqrt(1 + np.abs((a.conj() * left).sum(1)))[:, None])
                    gains += np.tensordot(power, np.abs(columns[-1]) ** 2)
                longer += [(gains[n], chain, v, columns, n) for n, v in enumerate(options)]
            if not longer:
                return
            longer.sort(key=lambda option: -option[0])
            beam = [
                _Chain(
                    (*chain.values, values),
                    gain,
                    [np.dstack([x, c[..., n]]) for x, c in zip(chain.factors, added, strict=True)],
                )
                for gain, chain, values, added, n in longer[:width]
            ]
            if fixed:
                # A free mount has too many poses to keep them all.
                coefficients.cache_clear()
            yield tuple(map(pose, beam[0].values))


class _Chain(NamedTuple):
    values: tuple[_Values, ...]
    gain: float
    factors: list[Complexes]


def _leans_both_ways(settings: tuple[_Values, ...]) -> bool:
    """Whether the vertical, seen from the antenna, lies about as often on each side of its z axis.

    If it were always on one side, a crooked reference could not be told from a turn of all poses.
    """
    sides = (cmath.rect(math.sin(math.radians(s[0])), math.radians(s[2])) for s in settings)
    return abs(sum(sides)) <= _IMBALANCE


def _signed(lengths: list[float]) -> list[float]:
    return sorted([0.0, *lengths, *(-length for length in lengths)])
