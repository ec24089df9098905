"""Checks a reconstruction's options, and runs the core."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from meap._base.checks import Integers, Reals, reals
from meap._base.frequencies import hertz
from meap._base.modes import Modes
from meap._calibration import blocks
from meap._calibration.blocks import Arrays, Progress
from meap._calibration.reconstruct.observations import Observations
from meap._calibration.record import Record
from meap._core import antenna as core
from meap._core.calibration import FrequencyCalibration
from meap._errors import InputError

METHODS = core.Method.__members__

_Rooms = Callable[[Integers], list[FrequencyCalibration]]


@dataclass(frozen=True)
class Options:
    method: str = "auto"
    modes: tuple[int, ...] = ()
    symmetrize: bool = False
    resistance: Reals | None = None
    """(F,) radiation resistance for the method "power"."""
    whole_band: bool = True


def checked_options(
    record: Record,
    data: Observations,
    method: str,
    modes: Modes | None,
    symmetrize: bool,
    resistance: ArrayLike | None,
    loss: ArrayLike,
    whole_band: bool,
) -> Options:
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    wanted = None
    if method == "power":
        wanted = _radiation_resistance(record.frequencies[data.rows], data, resistance, loss)
    elif resistance is not None or reals(loss, "loss").any():
        raise InputError(f"resistance and loss belong to the method 'power', not {method!r}")
    indices = () if modes is None else tuple(mode_indices(modes, record.degree).tolist())
    return Options(method, indices, bool(symmetrize), wanted, bool(whole_band))


def mode_indices(modes: Modes, degree: int) -> Integers:
    if not isinstance(modes, Modes):
        raise InputError(f"modes must be a meap.Modes, such as Modes(3), not {modes!r}")
    if modes.degree > degree:
        raise InputError(
            f"the modes reach degree {modes.degree}, but the references reach only degree {degree}"
        )
    return modes.indices(degree)


def _radiation_resistance(
    frequencies: Reals, data: Observations, resistance: ArrayLike | None, loss: ArrayLike
) -> Reals:
    def series(values: ArrayLike, name: str) -> Reals:
        array = reals(values, name)
        if array.shape not in ((), (1,), frequencies.shape) or (array < 0).any():
            raise InputError(
                f"{name} must be ohms, 0 or more: one value, or one for each frequency"
            )
        return np.broadcast_to(array, frequencies.shape)

    if resistance is not None:
        feed = series(resistance, "resistance")
    elif data.impedance is not None:
        feed = data.impedance.real
    else:
        raise InputError("the method 'power' needs the feed resistance: record S11, or give it")
    radiating = feed - series(loss, "loss")
    if (radiating <= 0).any():
        row = radiating.argmin()
        raise InputError(
            f"the loss leaves nothing of the feed resistance, {feed[row]:.3g} Ω at "
            f"{hertz(frequencies[row])}, to radiate"
        )
    return radiating


@dataclass(frozen=True)
class Solution:
    """What the core's `reconstruct_antenna` gives."""

    arrays: Arrays
    probes: list[int]
    """The calibration's index of each voltage that was used."""
    diagnoses: list[tuple[str, list[int], list[int]]]
    """Each one's code, the frequencies where it applies, and the probes or poses it names."""


def solve(
    rooms: _Rooms,
    record: Record,
    data: Observations,
    options: Options,
    progress: Progress | None,
    executor: Executor | None,
) -> Solution:
    # The core fits a band only if its frequencies ascend, and a calibration's need not.
    order = np.argsort(record.frequencies[data.rows], kind="stable")
    rows, nothing = data.rows[order], np.zeros((0, 0), complex)
    known = {
        "frequencies": record.frequencies[rows],
        "noise_gain": record.noise_gain[rows],
        "gain_variance": record.gain_variance[rows],
        "leakage": nothing if record.leakage is None else record.leakage[rows].T,
        "level_variance": record.level_variance,
        "turn_variance": record.turn_variance,
        "cable_variance": record.cable_variance,
    }
    sweeps = [
        (
            sweep.s21[order].T,
            nothing if sweep.s11 is None else sweep.s11[order].T,
            sweep.probes.tolist(),
            sweep.pose.euler,
            sweep.pose.offset,
            sweep.port_impedance or 50.0,
            sweep.port_impedance is None,
        )
        for sweep in data.sweeps
    ]
    arrays, probes, diagnoses = core.reconstruct(
        _Reader(rooms, rows, record.bytes_each),
        known,
        sweeps,
        METHODS[options.method],
        options.modes,
        options.symmetrize,
        np.zeros(0) if options.resistance is None else options.resistance[order],
        options.whole_band,
        progress,
        None if executor is None else partial(_solve_on, executor, rooms, rows, record),
    )
    return Solution(
        {name: array[np.argsort(order)] for name, array in arrays.items()},
        probes,
        [(code, order[where].tolist(), subjects) for code, where, subjects in diagnoses],
    )


class _Reader:
    """Gives the calibration at one measured frequency, and reads ahead along a run of them."""

    def __init__(self, rooms: _Rooms, rows: Integers, bytes_each: int) -> None:
        self._rooms, self._rows, self._bytes_each = rooms, rows, bytes_each
        self._first, self._held = 0, list[FrequencyCalibration]()

    def __call__(self, index: int) -> FrequencyCalibration:
        end = self._first + len(self._held)
        if not self._first <= index < end:
            wanted = self._rows[index:] if index == end else self._rows[index : index + 1]
            self._first, self._held = index, self._rooms(blocks.split(wanted, self._bytes_each)[0])
        return self._held[index - self._first]


def _solve_on(
    executor: Executor,
    rooms: _Rooms,
    rows: Integers,
    record: Record,
    chosen: list[int],
    requests: list[object],
) -> Arrays:
    parts = blocks.split(np.arange(len(chosen)), record.bytes_each, executor)
    jobs = ((rooms(rows[chosen][part]), [requests[i] for i in part]) for part in parts)
    return blocks.joined(list(blocks.in_order(_solve_job, jobs, executor)))


def _solve_job(job: tuple[list[FrequencyCalibration], list[object]]) -> Arrays:
    return core.solve(*job)
