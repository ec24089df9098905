"""References from a caller's arrays."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from meap._base.checks import Complexes, Integers, check_shape, complexes, frozen
from meap._base.frequencies import frequency_axis, hertz, locate, wavenumbers
from meap._base.limits import check_problem
from meap._base.modes import degree_of
from meap._base.probes import probe_indices
from meap._calibration.blocks import runs
from meap._calibration.fit.block import Block, Repeat, Training, Turning, repeated
from meap._calibration.record import Record
from meap._errors import InputError
from meap._model.measurement import probe_labels


def array_training(
    frequencies: ArrayLike,
    coefficients: ArrayLike,
    voltages: ArrayLike,
    probes: Iterable[object] | None,
    turned: bool = False,
) -> Training:
    """With `turned`, the voltages have an axis of even steps before that of the probes."""
    axis = frozen(frequency_axis(frequencies))
    wavenumbers(axis)
    twins = locate(axis, axis) != np.arange(len(axis))
    if twins.any():
        raise InputError(f"the frequency {hertz(axis[twins][0])} is given more than once")
    patterns, heard = complexes(coefficients, "coefficients"), complexes(voltages, "voltages")
    check_shape(patterns, "coefficients", len(axis), "settings" if turned else "references", "N")
    check_shape(heard, "voltages", len(axis), patterns.shape[1], *["steps"] * turned, "probes")
    steps = heard.shape[2] if turned else 1
    heard = heard.reshape(len(axis), -1, heard.shape[-1])
    _, count, width = heard.shape
    degree = degree_of(patterns.shape[2])
    check_problem(count, width, degree, steps)
    labels = probe_labels(range(1, width + 1) if probes is None else probes)
    if len(probe_indices(labels)) != width:
        raise InputError(f"there are {len(labels)} probe labels for {width} columns of voltages")

    def block(rows: Integers) -> Block:
        consecutive = list(runs(rows))
        chosen = consecutive[0] if len(consecutive) == 1 else rows
        own = Turning(patterns[chosen], steps) if steps > 1 else patterns[chosen]
        return Block(own, heard[chosen], test_steps=steps)

    def pair(earlier: int, later: int) -> tuple[Complexes, Complexes]:
        return heard[:, earlier], heard[:, later]

    names = tuple(map(str, range(count)))
    if turned:
        names = tuple(f"{s}:{k}" for s in range(count // steps) for k in range(steps))
    hashes = [hash(row.tobytes()) for row in patterns[0]]
    twice = [(a * steps + k, b * steps + k) for a, b in repeated(hashes) for k in range(steps)]
    repeats = (Repeat(a, b, names[b], partial(pair, a, b)) for a, b in twice)
    counted = f"{count // steps} settings in {steps} steps" if turned else count
    inputs = (("References", f"{counted}, given as arrays"),)
    ones = np.ones(len(axis))
    record = Record(axis, degree, labels, labels, names, ones, 0 * ones, inputs=inputs, steps=steps)
    return Training(record, block, tuple(repeats))
