"""The largest input that meap accepts. Anything beyond is refused before memory is allocated."""

import math
from collections.abc import Iterable, Sequence

from meap._errors import InputError

MAX_DEGREE = 4095
MAX_FREQUENCIES = 200_001
MAX_PROBES = 20_000
MAX_REFERENCES = 20_000
MAX_FILE_BYTES = 2 * 2**30
MAX_UNPACKED_BYTES = 2 * 2**30
# Complex values in any one array whose size comes from a file or an argument: 4 GiB.
MAX_VALUES = 2**28
# How far from the centre an antenna may reach. This is kR = 100, where an antenna has 2·100·102
# modes: more than MAX_REFERENCES references could calibrate.
MAX_WAVELENGTHS = 16
# The same where the frequency is not known yet. No room that holds more is an ordinary one.
MAX_METRES = 10
MAX_ROOM_METRES = 200


def mode_count(degree: int) -> int:
    """N, the number of coefficients up to a degree, which may lie beyond the limit."""
    return 2 * degree * (degree + 2)


def check_problem(references: int, probes: int, degree: int, steps: int = 1) -> None:
    """Refuse a calibration that is too large at one frequency.

    On a turntable, the references are some settings in this many even `steps` each.
    """
    modes, settings = mode_count(degree), references // steps
    if settings > MAX_REFERENCES:
        counted = "references" if steps == 1 else "settings"
        raise InputError(f"there are {settings} {counted}; the limit is {MAX_REFERENCES}")
    if probes > MAX_PROBES:
        raise InputError(f"there are {probes} probes; the limit is {MAX_PROBES}")
    if max(settings * modes, probes * modes, references * probes) > MAX_VALUES:
        raise InputError(
            f"{references} references, {probes} probes and degree {degree} ({modes} modes) need a "
            f"matrix beyond the limit of {MAX_VALUES} values; check that lengths are in metres, "
            "not millimetres, and frequencies in hertz"
        )


def oversize(
    metres: float | Sequence[float], frequency: float | None = None, *, across: bool = False
) -> str:
    """Why a radius or an offset is beyond the limits, to follow its name; empty if it is not.

    `frequency` is the highest, if it is known. A length `across` the antenna, from tip to tip, may
    be twice as large.
    """
    from meap import _core  # `meap --help` imports this module, and must stay quick

    size = math.hypot(*metres) if isinstance(metres, Iterable) else abs(metres)
    factor = 1 + across
    wavelengths = size * (frequency or 0) / _core.SPEED_OF_LIGHT
    if frequency and wavelengths > factor * MAX_WAVELENGTHS:
        beyond = (
            f"or {wavelengths:.4g} wavelengths at {frequency / 1e9:.4g} GHz, and the limit is "
            f"{factor * MAX_WAVELENGTHS} wavelengths"
        )
    elif size > factor * MAX_METRES:
        beyond = f"and the limit is {factor * MAX_METRES} m"
    else:
        return ""
    return f"is {size:.4g} m, {beyond}. {millimetres_hint(size)}"


def millimetres_hint(metres: float) -> str:
    """The likeliest cause of a length that is far too large."""
    return (
        "Were millimetres meant? Please check that lengths are in metres: "
        f"{metres:.4g} mm is {metres / 1000:.4g}"
    )


def check_extent(
    metres: float | Sequence[float],
    name: str,
    frequency: float | None = None,
    *,
    across: bool = False,
) -> None:
    """Refuse what `oversize` objects to."""
    if cause := oversize(metres, frequency, across=across):
        raise InputError(f"{name} {cause}")
