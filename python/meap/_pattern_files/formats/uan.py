"""Remcom's user-defined antenna (.uan), as XFdtd, Wireless InSite and XGtd exchange it."""

import re

import numpy as np

from meap._base.checks import Reals, decibels
from meap._io.remarks import Remark, stated_frequency
from meap._io.text import excerpt
from meap._pattern_files.contents import Contents, FarField
from meap._pattern_files.formats.lines import Lines
from meap._pattern_files.samples import ISOTROPIC_VOLTS, Samples
from meap._pattern_files.steps import on_grid

_NAME = "Remcom antenna (.uan)"
_BEGIN = re.compile(rb"(?i)begin_<parameters>")
_NULL = re.compile(rb"(?i)-inf(?:inity)?\b")
# What each parameter may be. The first is its default.
_CHOICES = {
    "pattern": ("gain",),
    "polarization": ("theta_phi",),
    "magnitude": ("db", "dbi", "linear"),
    "phase": ("degrees", "radians"),
    "direction": ("degrees", "radians"),
}
_NUMBERS = re.compile(r"(theta|phi)_(min|max|inc)|maximum_gain|netinputpower|referencepoint")


def recognise(head: str) -> bool:
    return bool(_BEGIN.search(head.encode()))


def _parameters(lines: Lines) -> tuple[dict[str, str], dict[str, list[float]]]:
    """Those that are words, and those that are numbers."""
    words = {key: choices[0] for key, choices in _CHOICES.items()}
    numbers: dict[str, list[float]] = {}
    lines.seek(_BEGIN)
    while "end_<parameters>" not in (line := lines.take("end_<parameters>").lower()):
        line = line.partition("//")[0]
        key, *values = line.split() or [""]
        if "real_imag" in (key, *values):
            raise lines.error("real and imaginary parts of gain are not read; export mag_phase")
        if key in _CHOICES:
            words[key] = " ".join(values)
            if words[key] not in _CHOICES[key]:
                raise lines.error(
                    f"{excerpt(line)} is not read; export {' or '.join(_CHOICES[key])}"
                )
        elif key == "frequencyhz" and values:
            numbers["frequency"] = [lines.parse(values[0])]
        elif frequency := stated_frequency(Remark(lines.number, line)):
            numbers["frequency"] = [frequency]
        elif _NUMBERS.fullmatch(key) and values:
            numbers[key] = [lines.parse(word.rstrip(",")) for word in values]
    return words, numbers


def _check_angles(lines: Lines, table: Reals, numbers: dict[str, list[float]]) -> None:
    """The rows must keep to the stated ranges, which shows if θ and φ have changed places."""
    for name, angles in zip(("theta", "phi"), table.T, strict=False):
        low, high = numbers.get(f"{name}_min"), numbers.get(f"{name}_max")
        slack = abs(numbers.get(f"{name}_inc", [0])[0]) + 0.1
        if low and high and (angles.min() < low[0] - slack or angles.max() > high[0] + slack):
            raise lines.error(
                f"{name} runs from {angles.min():g} to {angles.max():g}, but the parameters say "
                f"{low[0]:g} to {high[0]:g}; a row must start with theta, and then phi"
            )


def read(lines: Lines) -> Contents:
    lines = Lines(lines.path, _NULL.sub(b"-9999", lines.without_delimiters().data))
    words, numbers = _parameters(lines)
    if lines.skip("//") and lines.peek()[:1].isalpha():
        lines.take("a row of headings")
    if len(lines.peek().split()) == 4:
        lines.take("a row")
        raise lines.error("this file has gains and no phase; export it as complex, with mag_phase")
    table = lines.rows_to_text(6)
    lines.expect_end("//")
    _check_angles(lines, table, numbers)

    in_decibels = words["magnitude"] != "linear"
    if not in_decibels and table[:, 2:4].min() < 0:
        raise lines.error("some gains are negative, but the parameters say 'magnitude linear'")
    power = numbers.get("netinputpower", [0])[0]
    unit, phase_unit = (
        np.degrees(1) if words[k] == "radians" else 1 for k in ("direction", "phase")
    )
    theta, phi = (on_grid(unit * angles, unit)[0] for angles in table.T[:2])
    volts = ISOTROPIC_VOLTS * (power**0.5 if power > 0 else 1)
    levels, phases = table[:, 2:4], phase_unit * table[:, 4:]
    samples = Samples.from_polar(
        theta, phi, levels, phases, volts, in_decibels=in_decibels, squared=True
    )

    contents = Contents(_NAME)
    if power <= 0:
        contents.notes.append(
            "The file holds gains and no input power, so the level is that of 1 W."
        )
    contents.check_frame(np.array(numbers.get("referencepoint", [0])), axes_turned=False)
    gains = np.abs(samples.field / volts) ** 2
    peaks, stated = (
        decibels([gains.sum(axis=0).max(), gains.max()]),
        numbers.get("maximum_gain", [0])[0],
    )
    if stated and np.abs(peaks - stated).min() > 0.1:
        contents.warnings.append(
            f"maximum_gain is {stated:g}, but the rows reach {peaks[0]:.2f} dBi. They are read as "
            "they are, and not scaled to it."
        )
    frequency = numbers["frequency"][0] if "frequency" in numbers else None
    contents.blocks.append(FarField(samples, frequency, accepted_power=power if power > 0 else 1.0))
    return contents
