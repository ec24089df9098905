"""Keeps fillers and impossible S-parameters out of a measurement."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from meap._base.checks import Complexes, Reals, decibels
from meap._base.frequencies import describe_band, hertz
from meap._errors import InputError, StrPath, warn

Mask = NDArray[np.bool]

# Analysers fill what they did not measure with 0, with −200 dB or with 1. SCPI's NaN is 9.91e37.
_FLOOR, _CEILING = 1.001e-10, 1e30
# A constant real S-parameter at or below this, −99 dB, is some program's floor.
_CONSTANT_FLOOR = 1.13e-5
# An amplitude that a passive network cannot exceed, with an allowance for a poor calibration: at
# one frequency, and over half of the sweep.
_PASSIVE, _PASSIVE_THROUGHOUT = 1.1, 1.03
# An S21 below this is over 1 dB from unity, where misread parts and magnitudes lie.
_LOSSY = 0.8
# No calibration is this poor, whereas decibels and degrees that are taken as parts give far more.
_ABSURD_REFLECTION = 2.0
# Nor does an amplifier give a net gain of 30 dB across a room.
_ABSURD_TRANSMISSION = 30.0


def unmeasured(values: Complexes) -> Mask:
    """Which columns of (F, n) values hold only what stands in for a missing parameter."""
    first = values[0]
    # The first row nearly always settles it.
    size = np.abs(first)
    absent: Mask = (first.imag == 0) | ~(size > _FLOOR) | (size > _CEILING)
    if absent.any():
        part = values[:, absent]
        level = part[0].real
        # A filler of (1, 0) may also stand under a header that says decibels.
        odd = (level >= 1) | ((np.abs(level) <= _CONSTANT_FLOOR) & (len(part) > 1))
        blank = (~(np.abs(part) > _FLOOR) | is_filler(part)).all(axis=0)
        absent[absent] = blank | (odd & (part == level).all(axis=0))
    return absent


def is_filler(values: Complexes) -> Mask:
    """Which values are exactly what an analyser writes for a point that it did not measure."""
    real = np.abs(values.real)
    found: Mask = (values.imag == 0) & ((real <= _FLOOR) | (values.real == 1))
    return found | ~(real < _CEILING)


def screen(
    source: StrPath,
    frequencies: Reals,
    labels: Sequence[str],
    s21: Complexes,
    s11: Complexes | None,
) -> tuple[Reals, Sequence[str], Complexes, Complexes | None]:
    """The measurement without the probes and frequencies that hold no data, with a warning of each.

    The arrays are (F, P). NaN marks a value that was not recorded.
    """
    if _plainly_sound(s21, s11):
        return frequencies, labels, s21, s11
    blank = unmeasured(s21) & bool(frequencies.any())  # nothing is sent at 0 Hz
    if blank.all():
        raise InputError(
            f"S21 was not measured: it is {_shown(s21[0, 0])} throughout, which is what analysers "
            "write for a parameter that is switched off. Measure S21, and save it again"
        )
    copied = ~blank & (False if s11 is None else (s21 == s11).all(axis=0))
    if (blank | copied).all():
        raise InputError(
            "S21 equals S11 at every frequency, so the program saved S11 twice; update it, or "
            "save the measurement again"
        )
    gaps = _gaps(frequencies, s21) & ~(blank | copied)
    rows = ~(gaps | blank | copied).all(axis=1)
    broken = gaps[rows].any(axis=0)
    if not rows.any() or (blank | copied | broken).all():
        raise InputError(
            "every probe has a filler in place of S21 at some frequencies, first at "
            f"{hertz(frequencies[gaps.any(axis=1).argmax()])}; measure it again"
        )
    if not rows.all():
        warn(
            f"{source}: S21 was not measured at {describe_band(frequencies[~rows])}, where the "
            "file has a filler. That part of the sweep is left out."
        )
        frequencies, s21, s11 = frequencies[rows], s21[rows], None if s11 is None else s11[rows]
    dropped = blank | copied | broken
    wild = _wild(s21, s11, ~dropped)
    for probes, cause in (
        (blank, "S21 was not measured, and the file has a filler in its place"),
        (copied, "S21 equals S11, which was saved twice"),
        (broken, "S21 is a filler at some frequencies, as when a sweep is interrupted"),
        (wild, "the S-parameters return more power than was sent, which is impossible"),
    ):
        if probes.any():
            names = [f"probe {labels[index]}" for index in np.flatnonzero(probes).tolist()]
            listed = ", ".join(names[:20]) + (f" and {len(names) - 20} more" * (len(names) > 20))
            warn(f"{source}: for {listed}, {cause}. These data are left out; measure them again.")
    if (dropped := dropped | wild).any():
        labels = [label for label, gone in zip(labels, dropped, strict=True) if not gone]
        s21, s11 = s21[:, ~dropped], None if s11 is None else s11[:, ~dropped]
    if s11 is not None:
        s11 = _complete_reflection(source, frequencies, s11)
    _check_passive(source, frequencies, s21, s11)
    return frequencies, labels, s21, s11


def _plainly_sound(s21: Complexes, s11: Complexes | None) -> bool:
    """Most data show in two passes that no check applies: they are passive, and none is real."""
    present = [s21] if s11 is None else [s21, s11]
    peaks = [float(np.abs(values).max()) for values in present]
    return (
        peaks[0] <= _LOSSY
        and math.hypot(*peaks) <= 1
        and all(values.imag.all() and np.abs(values[0]).min() > _FLOOR for values in present)
        and (s11 is None or bool((s21[0] != s11[0]).all()))
    )


def _shown(value: complex) -> str:
    return f"{decibels(abs(value) ** 2):.0f} dB" if 0 < abs(value) < 1 else f"{value.real:g}"


def _gaps(frequencies: Reals, s21: Complexes) -> Mask:
    """The single fillers. Zeros are not among them if printing few decimals explains them."""
    gaps: Mask = is_filler(s21) & (frequencies > 0)[:, None]
    zeros = gaps & (s21 == 0)
    if zeros.any() and s21.size >= 100:
        values = np.where(gaps, 0, s21)
        live = values.any(axis=0)
        for step in 10.0 ** -np.arange(2, 9):
            if np.allclose(values / step, np.round(values / step), rtol=0, atol=1e-6):
                # A complex Gaussian of power p lies in the square that rounds to 0 with the
                # probability step²/(πp).
                power = np.mean(np.abs(values[:, live]) ** 2, axis=0)
                expected = len(values) * step**2 / (np.pi * power)
                rounded = (expected > 1e-4) & (zeros[:, live].sum(axis=0) <= 1 + 5 * expected)
                gaps[:, np.flatnonzero(live)[rounded]] &= ~zeros[:, np.flatnonzero(live)[rounded]]
                break
    return gaps


def _wild(s21: Complexes, s11: Complexes | None, usable: Mask) -> Mask:
    """The probes that give back more than was sent, where the rest show that nothing amplifies."""
    peaks = np.abs(s21).max(axis=0)
    sound = usable & (peaks <= 1)
    wild = np.zeros_like(usable)
    if sound.any():
        wild = usable & (peaks > max(1.0, 10 * float(np.median(peaks[sound]))))
    if s11 is not None:
        reflections = np.where(is_filler(s11) | unmeasured(s11), 0, np.abs(s11)).max(axis=0)
        if (usable & ~wild & (reflections > 0) & (reflections <= 1)).any():
            wild |= usable & (reflections > _PASSIVE)
    return wild


def _complete_reflection(source: StrPath, frequencies: Reals, s11: Complexes) -> Complexes | None:
    """S11 belongs to the antenna, so the probes that have it can stand in for those that do not."""
    absent, fillers = unmeasured(s11), is_filler(s11)
    if absent.all():
        return None
    # A simulated antenna may be matched exactly, but then it is for every probe.
    missing = absent | (fillers & ~((s11 == 0) | absent).all(axis=1, keepdims=True))
    if not missing.any():
        return s11
    counts = (~missing).sum(axis=1)
    if not counts.all():
        raise InputError(
            f"S11 is missing at {hertz(frequencies[counts.argmin()])}, or is a filler there; give "
            "it at every frequency or at none"
        )
    warn(
        f"{source}: S11 is missing for {missing.any(axis=0).sum()} of {s11.shape[1]} probes, so "
        "the mean of the others is used for them."
    )
    mean = np.where(missing, 0, s11).sum(axis=1) / counts
    return np.where(missing, mean[:, None], s11)


def _check_passive(
    source: StrPath, frequencies: Reals, s21: Complexes, s11: Complexes | None
) -> None:
    """An amplifier can explain a large S21, and a poor calibration an S11 a little above 1."""
    # Passive parts or magnitudes that are taken as decibels all come out within 1 dB of unity.
    if s21.size > 1 and abs(s21[0, 0]) > _LOSSY:
        level, angle = decibels(np.abs(s21) ** 2), np.angle(s21, deg=True)
        if np.abs(level).max() <= 1 and (level.min() > 0 or np.abs(angle).max() <= 1):
            raise InputError(
                "S21 is near 0 dB throughout, as if all the power that was sent arrived without "
                "loss. If the numbers are not decibels, correct the header"
            )
    reflected = np.zeros(s21.shape) if s11 is None else np.abs(s11)
    returned = np.sqrt((reflected**2 + np.abs(s21) ** 2).max(axis=1))
    if returned.max() <= _PASSIVE and np.median(returned) <= _PASSIVE_THROUGHOUT:
        return
    advice = "Check that the numbers are what the header says, and the analyser's calibration"
    if (typical := np.median(reflected)) > _ABSURD_REFLECTION:
        raise InputError(
            f"|S11| is about {typical:.3g}, but an antenna's is at most 1: it cannot return more "
            f"power than was sent. {advice}"
        )
    if (typical := np.median(np.abs(s21))) > _ABSURD_TRANSMISSION:
        raise InputError(f"|S21| is about {typical:.3g}: far more power than was sent. {advice}")
    row = returned.argmax()
    warn(
        f"{source}: these S-parameters return more power than was sent, which only an amplifier "
        f"can: at {hertz(frequencies[row])}, |S21| reaches {np.abs(s21[row]).max():.4g}"
        + ("" if s11 is None else f" and |S11| {reflected[row].max():.4g}")
        + f". {advice}."
    )
