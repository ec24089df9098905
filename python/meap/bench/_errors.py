"""How instruments fail, and which failures are worth another try."""

import time
from collections.abc import Callable
from typing import TypeVar

from meap._errors import warn

_Result = TypeVar("_Result")

_ATTEMPTS = 3
_PAUSE_S = 0.1


class InstrumentError(OSError):
    """An instrument failed, or gave data that cannot be trusted. Nothing doubtful was stored."""


class TransientError(InstrumentError):
    """A reply was late, cut or garbled, or the connection was lost."""

    advice = "; check the address, the cable and that the instrument's remote interface is on"


class SilenceError(TransientError):
    """The connection held, but no reply came in time."""


class GarbledError(TransientError):
    """A reply came, but made no sense."""

    advice = ""


class RefusedError(InstrumentError):
    """The instrument said that it did not accept a command."""


class LostPositionError(InstrumentError):
    """A motor's controller may have restarted, so what it counts from is no longer known."""


def with_retries(action: Callable[[], _Result]) -> _Result:
    """Run `action`, again after a transient failure. It must be safe to repeat."""
    failures: list[TransientError] = []
    while True:
        try:
            result = action()
        except TransientError as error:
            failures.append(error)
            if len(failures) == _ATTEMPTS:
                cause = f"{failures[0]}. {_ATTEMPTS} tries failed{error.advice}"
                raise InstrumentError(cause) from error
            time.sleep(_PAUSE_S * len(failures))
        else:
            if failures:
                warn(f"{failures[0]}. The step was repeated, and then succeeded.")
            return result
