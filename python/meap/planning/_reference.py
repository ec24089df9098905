"""The reference antenna at hand."""

import os
from pathlib import Path

import numpy as np

from meap import vsh
from meap._base.checks import bounded
from meap._base.modes import Modes
from meap._campaign.antenna import SIZE_KEYS, Antenna
from meap._errors import InputError, StrPath
from meap._model.pattern import Pattern
from meap._model.results import Reconstruction

NAME = "standard"


def reference_antenna(
    given: Antenna | Pattern | StrPath | None, size: float | None, wavelength: float
) -> Antenna | Pattern:
    """The campaign's entry for it, or the pattern itself if it has no file yet."""
    given = "dipole" if given is None else given
    if isinstance(given, str) and given in SIZE_KEYS:
        if size is None and given != "dipole":
            raise InputError(f"a {given} needs its size: give reference_size (--reference-size)")
        size = float(f"{wavelength / 2:.3g}") if size is None else size
        size = bounded(size, "reference_size", 1e-6, 1e4, "m")
        if given == "small-loop":
            return Antenna(NAME, type=given, radius_m=size)
        return Antenna(NAME, type=given, length_m=size)
    if size is not None:
        raise InputError(f"reference_size is only for the types {', '.join(SIZE_KEYS)}")
    if isinstance(given, Reconstruction):
        return given.pattern
    if isinstance(given, Antenna | Pattern):
        return given
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"reference must be a name, a file or a meap.Pattern, not {given!r}")
    if not Path(given).exists():
        raise InputError(
            f"the reference antenna {os.fspath(given)!r} is not a file, nor one of "
            f"{', '.join(SIZE_KEYS)}"
        )
    return Antenna(NAME, Path(given).absolute())


def symmetry(pattern: Pattern, neglected: float) -> tuple[bool, bool]:
    """Whether the antenna is round about z, and whether turning it over only changes its sign."""
    power = np.abs(pattern.coefficients) ** 2
    power /= power.sum(axis=1, keepdims=True)
    axial = np.array([vsh.mode_index(l, 0) for l in range(1, pattern.degree + 1)])
    axial = np.concatenate([axial, axial + power.shape[1] // 2])
    odd = np.intersect1d(axial, Modes(pattern.degree, odd=True).indices(pattern.degree))
    round_about_z, reversible = (power[:, part].sum(axis=1).min() for part in (axial, odd))
    return bool(round_about_z > 1 - neglected), bool(reversible > 1 - neglected)


def home_made_length(entry: Antenna | Pattern) -> float | None:
    """The length in metres, if it is a dipole that the user may have to make."""
    return entry.length_m if isinstance(entry, Antenna) else None


def describe_reference(entry: Antenna | Pattern) -> str:
    """What to put on the mount."""
    if isinstance(entry, Pattern):
        return "the pattern given"
    if entry.pattern is not None:
        return f"as in {entry.pattern.name}"
    if entry.length_m is not None:
        return f"dipole {1000 * entry.length_m:g} mm long, along its own z axis"
    return f"loop of radius {1000 * (entry.radius_m or 0):g} mm, about its own z axis"
