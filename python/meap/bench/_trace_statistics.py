"""What a set of traces says about the switches: which are equal, and which hold no signal.

Traces are (probes, F), and `noise` is the power of the noise on one value.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, gammainc

from meap._base.checks import Complexes, Reals

# Traces that differ by less than this share of their power count as equal, however low the noise:
# relays do not repeat exactly, and idle probes load the room.
REPEATABILITY = 1e-3
# A probe is silent if it is within 10 dB of the noise, or 30 dB under the median probe.
ABOVE_NOISE = 10.0
_UNDER_MEDIAN = 1e-3
_ROWS_AT_ONCE = 256


def power(traces: Complexes) -> Reals:
    """The mean power of each trace."""
    mean: Reals = np.mean(traces.real**2 + traces.imag**2, axis=-1)
    return mean


def noise_allowance(noise: float, points: int) -> float:
    """A power that the difference between two sweeps of one probe hardly ever reaches."""
    return 2 * noise * (3 + 15 / points)


def agree(first: Complexes, second: Complexes, noise: float, share: float) -> bool:
    """Whether every pair of traces differs by no more than noise and a share of its power."""
    level = np.maximum(power(first), power(second))
    allowed = noise_allowance(noise, first.shape[-1]) + share * np.maximum(level, np.median(level))
    return bool(np.all(power(first - second) <= allowed))


@dataclass(frozen=True)
class Evidence:
    """Each finding comes with the log of the chance that a sound bench would give it."""

    twins: dict[tuple[int, int], float]
    """Pairs of probes with the same trace; each later probe appears once."""
    silent: dict[int, float]
    pairs: int
    """How many pairs were compared."""
    all_equal: bool

    def log_chance_of_twins(self) -> float:
        """For so many twins, and so close, among all the pairs."""
        total = sum(chance + math.log(self.pairs) for chance in self.twins.values())
        return total - math.lgamma(len(self.twins) + 1)


def examine(traces: Complexes, noise: float) -> Evidence:
    """Compare all probes: a stuck switch in a tree repeats probes that are far apart."""
    points, levels = traces.shape[1], power(traces)
    median = float(np.median(levels))
    is_silent = levels <= max(ABOVE_NOISE * noise, _UNDER_MEDIAN * median)
    heard = np.flatnonzero(~is_silent)
    live, level = traces[heard], levels[heard]

    close: dict[tuple[int, int], float] = {}
    overlap, distinct = 0.0, 0
    for start in range(1, len(live), _ROWS_AT_ONCE):
        rows = np.arange(start, min(start + _ROWS_AT_ONCE, len(live)))
        inner = live[rows].conj() @ live.T / points
        both = level[rows, None] + level
        distance = np.maximum(both - 2 * inner.real, 0)
        earlier = np.arange(len(live)) < rows[:, None]
        allowed = noise_allowance(noise, points) + REPEATABILITY * both / 2
        equal = earlier & (distance <= np.minimum(allowed, 0.2 * both))
        different = earlier & ~equal
        overlap += float(np.sum((np.abs(inner) ** 2 / (level[rows, None] * level))[different]))
        distinct += int(different.sum())
        for row in np.flatnonzero(equal.any(axis=1)):
            twin = int(equal[row].argmax())
            close[int(heard[twin]), int(heard[rows[row]])] = distance[row, twin] / both[row, twin]

    # Unrelated traces of n independent values overlap by 1/n. With few, some are equal by chance.
    n = min(max(distinct / overlap, 1.0), points) if overlap else points
    silent = np.flatnonzero(is_silent)
    return Evidence(
        {pair: _log(float(betainc(n, n, share / 2))) for pair, share in close.items()},
        {int(i): _log(gammainc(n, n * levels[i] / median) if median else 0) for i in silent},
        len(live) * (len(live) - 1) // 2,
        all_equal=bool(close) and not distinct,
    )


def _log(chance: float) -> float:
    return math.log(max(chance, 1e-300))


def spike(trace: Complexes) -> int | None:
    """The index of a point that stands far outside a trace that is steady around it."""
    if len(trace) < 11:
        return None
    step = np.abs(trace[1:-1] - (trace[2:] + trace[:-2]) / 2)
    usual = max(20 * float(np.median(step)), 0.3 * math.sqrt(power(trace)))
    found = np.flatnonzero(step > np.maximum(10 * np.abs(trace[2:] - trace[:-2]), usual))
    return int(found[0]) + 1 if len(found) else None
