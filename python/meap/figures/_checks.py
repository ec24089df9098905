"""Checks on the arguments that figures and plots share."""

from collections.abc import Iterable

from meap._base.frequencies import hertz
from meap._errors import InputError
from meap._model.pattern import Pattern
from meap._model.results import as_pattern

# NEC prints five digits of a frequency, and an antenna in free space does not change within that.
SAME_FREQUENCY = 5e-5


def checked_pattern(given: object, name: str = "pattern") -> Pattern:
    """A pattern, or that of a result, which radiates at each of its frequencies."""
    pattern = as_pattern(given, name)
    silent = ~pattern.coefficients.any(axis=1)
    if silent.any():
        raise InputError(f"{name} is zero everywhere at {hertz(pattern.frequencies[silent][0])}")
    return pattern


def check_choice(value: object, name: str, choices: Iterable[str | None]) -> None:
    """Require one of the choices."""
    choices = tuple(choices)
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
