"""Array types, and the checks of a caller's arrays, numbers and seeds."""

import math
import operator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from meap._base.limits import MAX_VALUES, millimetres_hint
from meap._errors import InputError

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]

_Scalar = TypeVar("_Scalar", bound=np.generic)


def _finite(values: ArrayLike, name: str, dtype: type[_Scalar], kinds: str) -> NDArray[_Scalar]:
    try:
        given = np.asarray(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a regular array of numbers: {error}") from None
    if given.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers"
        raise InputError(f"{name} must hold {wanted}, not {given.dtype}")
    array = np.asarray(given, dtype=dtype, order="C")
    finite = np.isfinite(array)
    if not finite.all():
        first = [int(i) for i in np.argwhere(~finite)[0]]
        where = f" at index {first}" if first else ""
        raise InputError(f"{name} must be finite, but there is NaN or infinity{where}")
    return array


def reals(values: ArrayLike, name: str) -> Reals:
    """Finite, contiguous float64 values; no copy if they already are."""
    return _finite(values, name, np.float64, "iuf")


def complexes(values: ArrayLike, name: str) -> Complexes:
    """Finite, contiguous complex128 values; no copy if they already are."""
    return _finite(values, name, np.complex128, "iufc")


def check_shape(array: NDArray[Any], name: str, *shape: int | str) -> None:
    """Require a shape. A string names an axis that may have any length above zero."""
    fits = array.ndim == len(shape) and all(
        got > 0 if isinstance(wanted, str) else got == wanted
        for got, wanted in zip(array.shape, shape, strict=True)
    )
    if not fits:
        raise InputError(
            f"{name} must have shape ({', '.join(map(str, shape))}), not {array.shape}"
        )


def frozen(array: NDArray[_Scalar]) -> NDArray[_Scalar]:
    """A read-only array that the caller's later writes cannot reach."""
    # A read-only view, such as pandas hands out, still changes with the array behind it.
    if array.flags.writeable or not array.flags.owndata:
        array = array.copy()
        array.flags.writeable = False
    return array


def refrozen(state: dict[str, Any]) -> dict[str, Any]:
    """A pickle's attributes, whose arrays come back writable, with those read-only again."""
    return {key: frozen(v) if isinstance(v, np.ndarray) else v for key, v in state.items()}


def integer(value: Any, name: str, lowest: int, highest: int) -> int:
    """A whole number within the bounds, both included."""
    try:
        number = operator.index(value)
    except TypeError:
        raise InputError(f"{name} must be a whole number, not {value!r}") from None
    if not lowest <= number <= highest:
        raise InputError(f"{name} must be from {lowest} to {highest}, not {number}")
    return number


def thread_count(threads: int | None) -> int:
    """The core's form of a `threads` argument, where 0 is the default."""
    return 0 if threads is None else integer(threads, "threads", 1, 1024)


def decibels(power_ratio: ArrayLike) -> Reals:
    """10·log10, held at −300 dB so that zero stays finite."""
    result: Reals = 10 * np.log10(np.maximum(power_ratio, 1e-30))
    return result


Seed = int | np.random.Generator | None


def real(value: Any, name: str) -> float:
    """One finite real number."""
    number = reals(value, name)
    if number.ndim:
        raise InputError(f"{name} must be one number, not an array of shape {number.shape}")
    return float(number)


def bounded(value: Any, name: str, lowest: float, highest: float, unit: str = "") -> float:
    """One real number within the bounds, both included."""
    number = reals(value, name)
    if number.ndim or not lowest <= number <= highest:
        limits = f"{lowest:g} to {highest:g} {unit}".strip()
        too_long = unit == "m" and not number.ndim and number > highest
        hint = f". {millimetres_hint(float(number))}" if too_long else ""
        raise InputError(f"{name} must be a number from {limits}, not {value}{hint}")
    return float(number)


def amplitude(level_db: Any, name: str) -> float:
    """The amplitude ratio of a level at or below 0 dB. None is silence."""
    return 0.0 if level_db is None else float(10 ** (bounded(level_db, name, -300, 0, "dB") / 20))


def check_size(shape: tuple[int, ...], what: str) -> None:
    """Refuse a complex array that would need more memory than meap's limit."""
    if (values := math.prod(shape)) > MAX_VALUES:
        raise InputError(
            f"{what} would take {16 * values / 2**30:.3g} GiB, and the limit is "
            f"{16 * MAX_VALUES / 2**30:g} GiB; ask for fewer"
        )


def generator(seed: Seed, stream: str) -> np.random.Generator:
    """Random numbers for one purpose. Different streams of one seed are independent."""
    if seed is None or isinstance(seed, np.random.Generator):
        return np.random.default_rng(seed)
    return np.random.default_rng([integer(seed, "seed", 0, 2**64 - 1), *stream.encode()])
