"""Work on a band in blocks of frequencies, here or on an executor."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from meap._base.checks import Integers
from meap._errors import InputError

Arrays = dict[str, NDArray[Any]]
Progress = Callable[[int, int], None]

_Input = TypeVar("_Input")
_Output = TypeVar("_Output")

# The core keeps a turntable's coefficients for every step up to this many.
MOST_POSED_VALUES = 2**22
_BLOCK_BYTES = 32 * 2**20
# An executor gets small blocks, so that all its workers have some, and few are held at once.
_SENT_BYTES, _SENT_BLOCKS, _IN_FLIGHT = 8 * 2**20, 16, 32
_SAMPLE = 5


def room_bytes(references: int, probes: int, modes: int, steps: int = 1) -> int:
    """The memory that a calibration takes at one frequency, with references in even `steps`."""
    factors = min(probes, modes) * (probes + modes)
    if steps == 1 or references * modes <= MOST_POSED_VALUES:
        return 16 * (references * (probes + modes) + factors)
    return 16 * (references * probes + references // steps * modes + 2 * factors)


def split(rows: Integers, bytes_each: int, executor: Executor | None = None) -> list[Integers]:
    """The rows in blocks of a bounded size."""
    size = _BLOCK_BYTES // bytes_each
    if executor is not None:
        size = min(_SENT_BYTES // bytes_each, len(rows) // _SENT_BLOCKS)
    size = max(1, size)
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def sample(count: int, bytes_each: int, most: int = _SAMPLE) -> Integers:
    """A few rows spread over the band, for a search that would cost too much on all of them."""
    size = max(1, min(most, count, 8 * _BLOCK_BYTES // bytes_each))
    return (2 * np.arange(size) + 1) * count // (2 * size)


def runs(rows: Integers) -> Iterator[slice]:
    """The rows as slices of consecutive ones."""
    for run in np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1):
        yield slice(int(run[0]), int(run[-1]) + 1)


def joined(parts: list[Arrays]) -> Arrays:
    """Blocks of named arrays, joined along frequency."""
    if len(parts) == 1:
        return parts[0]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def in_order(
    task: Callable[[_Input], _Output],
    inputs: Iterable[_Input],
    executor: Executor | None,
    ahead: int = _IN_FLIGHT,
) -> Iterator[_Output]:
    """Like `map`, but an executor is given no more than `ahead` inputs at a time."""
    if executor is None:
        yield from map(task, inputs)
        return
    if not callable(getattr(executor, "submit", None)):
        raise InputError(
            f"executor must be a concurrent.futures one, not {type(executor).__name__}"
        )
    pending: deque[Future[_Output]] = deque()
    try:
        for item in inputs:
            pending.append(executor.submit(task, item))
            if len(pending) >= ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


class Steps:
    """Counts finished steps for a `progress(done, total)` callback."""

    def __init__(self, progress: Progress | None, total: int) -> None:
        self._progress, self._done, self._total = progress, 0, total
        self.advance(0)

    def reach(self, done: int) -> None:
        if done > self._done:
            self.advance(done - self._done)

    def advance(self, count: int) -> None:
        self._done += count
        if self._progress is not None:
            self._progress(self._done, self._total)
