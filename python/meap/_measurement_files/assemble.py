"""The steps that every source of a measurement shares."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from meap._base.checks import Complexes, Integers, Reals
from meap._base.frequencies import TOLERANCE, describe_band, hertz
from meap._base.probes import natural_order
from meap._errors import InputError, StrPath, file_error
from meap._measurement_files.fillers import screen
from meap._model.measurement import Measurement


def in_hertz(values: Reals, unit: float) -> Reals:
    """Frequencies in hertz, without the rounding that would make 2.401 GHz miss 2401 MHz."""
    if unit == 1:
        return values
    with np.errstate(all="ignore"):
        scaled = values * unit
        whole = np.rint(scaled)
        return np.where(np.abs(scaled - whole) <= 4e-16 * scaled, whole, scaled)


def check_possible(path: StrPath, frequencies: Reals, lines: NDArray[np.integer]) -> None:
    """Refuse frequencies, in hertz, that no analyser has."""
    if not 0 <= frequencies.min() <= frequencies.max() <= 1e15:
        row = ((frequencies >= 0) & (frequencies <= 1e15)).argmin()
        cause = f"{frequencies[row]:g} Hz is not a possible frequency; check it and its stated unit"
        raise file_error(path, cause, int(lines[row]))


def ascending(path: StrPath, frequencies: Reals, lines: NDArray[np.int32]) -> Integers | slice:
    """The order of the rows of one sweep, in which no frequency may come twice."""
    check_possible(path, frequencies, lines)
    if (frequencies[1:] > frequencies[:-1]).all():
        return slice(None)
    order = np.argsort(frequencies, kind="stable")
    for place in np.flatnonzero(np.diff(frequencies[order]) == 0):
        first, again = order[place : place + 2]
        cause = f"{hertz(frequencies[first])} is repeated: line {lines[first]} has it already"
        raise file_error(path, cause, int(lines[again]))
    return order


def from_pairs(first: Reals, second: Reals, form: str) -> Complexes:
    """Complex values from Touchstone's "ri", "ma" or "db" pairs, whose angles are degrees."""
    values = np.empty(first.shape, complex)
    if form == "ri":
        values.real, values.imag = first, second
        return values
    with np.errstate(all="ignore"):  # overflow is refused later, as not finite
        size = np.exp(first * (np.log(10) / 20)) if form == "db" else first
        angle = np.where(size == 0, 0, np.radians(second))  # a null may have no phase
        np.multiply(size, np.cos(angle), out=values.real)
        np.multiply(size, np.sin(angle), out=values.imag)
    return values


def check_same_frequencies(axes: Sequence[Reals], names: Sequence[StrPath]) -> None:
    """Refuse ascending axes that differ, naming one that is in the minority."""

    def same(one: Reals, other: Reals) -> bool:
        if one.tobytes() == other.tobytes():
            return True
        return len(one) == len(other) and bool((np.abs(one - other) <= TOLERANCE * one).all())

    agree = [same(axes[0], axis) for axis in axes]
    if all(agree):
        return
    odd, usual = agree.index(False), 0
    if 2 * sum(agree) < len(axes):
        odd, usual = usual, odd
    found, wanted = describe_band(axes[odd]), describe_band(axes[usual])
    if found == wanted:
        worst = np.abs(axes[odd] - axes[usual]).argmax()
        found, wanted = hertz(axes[odd][worst]), hertz(axes[usual][worst])
    raise file_error(
        names[odd],
        f"the frequencies do not match: it has {found}, where {names[usual]} has {wanted}. "
        "A room's response cannot be interpolated, so measure both with the same sweep",
    )


def assemble(
    source: StrPath,
    frequencies: Reals,
    labels: Sequence[str],
    s21: Complexes,
    s11: Complexes | None,
    impedance: float,
    metadata: Mapping[str, str] | None = None,
    scales: Mapping[str, float] | None = None,
) -> Measurement:
    """The measurement with its probes in natural order. It takes the (F, P) arrays over.

    NaN marks a value that was not recorded. Fillers and impossible values are left out. After
    that, `scales` multiply the S21 of the probes with those labels.
    """
    try:
        frequencies, labels, s21, s11 = screen(source, frequencies, labels, s21, s11)
        if scales:
            s21 = s21 * [scales[label] for label in labels]
        order = natural_order(labels)
        if order != list(range(len(order))):
            s21, s11 = s21.take(order, axis=1), None if s11 is None else s11.take(order, axis=1)
        for array in (s21, s11):
            if array is not None:
                array.flags.writeable = False  # spares Measurement a copy
        return Measurement(
            frequencies,
            [labels[index] for index in order],
            s21,
            s11,
            reference_impedance=impedance,
            metadata=metadata,
            source=str(source),
        )
    except InputError as error:
        raise file_error(source, str(error)) from None
