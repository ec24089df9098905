"""Frequency axes: checking, matching and naming them."""

import numpy as np
from numpy.typing import ArrayLike

from meap import _core
from meap._base.checks import Integers, Reals, check_shape, reals
from meap._base.limits import MAX_FREQUENCIES
from meap._errors import InputError

# Covers single precision and seven printed digits, and is far inside any room's coherence band.
TOLERANCE = 5e-7


def frequency_axis(frequencies: ArrayLike) -> Reals:
    """(F,) frequencies in hertz, none negative."""
    axis = np.atleast_1d(reals(frequencies, "frequencies"))
    check_shape(axis, "frequencies", "F")
    if len(axis) > MAX_FREQUENCIES:
        raise InputError(f"there are {len(axis)} frequencies; the limit is {MAX_FREQUENCIES}")
    if axis.min() < 0:
        raise InputError(f"frequencies cannot be negative, but one is {axis.min():g} Hz")
    return axis


def wavenumbers(frequencies: Reals) -> Reals:
    """k in rad/m. A far field has no meaning at 0 Hz, so that is refused."""
    if np.any(frequencies <= 0):
        raise InputError("frequencies must be above 0 Hz")
    return 2 * np.pi * frequencies / _core.SPEED_OF_LIGHT


def locate(wanted: Reals, axis: Reals, tolerance: float = TOLERANCE) -> Integers:
    """The index in `axis` of each wanted frequency, or −1 where it is absent."""
    order = np.argsort(axis, kind="stable")
    ascending = axis[order]
    nearest = np.searchsorted((ascending[1:] + ascending[:-1]) / 2, wanted)
    return np.where(np.abs(ascending[nearest] - wanted) <= tolerance * wanted, order[nearest], -1)


def hertz(frequency: float) -> str:
    """A frequency as engineers write it: "2.45 GHz"."""
    for scale, unit in ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz")):
        if frequency >= scale:
            return f"{frequency / scale:.9g} {unit}"
    return f"{frequency:.9g} Hz"


def describe_band(frequencies: Reals) -> str:
    """One frequency, or their number and range."""
    low, high = hertz(frequencies.min()), hertz(frequencies.max())
    return low if len(frequencies) == 1 else f"{len(frequencies)} frequencies from {low} to {high}"
