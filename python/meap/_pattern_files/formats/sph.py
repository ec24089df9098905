"""Spherical wave coefficients (.sph), as TICRA's programs and Feko write them."""

import re
from collections.abc import Iterator

import numpy as np

from meap import _core
from meap._base.checks import Complexes, Integers
from meap._base.frequencies import wavenumbers
from meap._base.limits import MAX_DEGREE, MAX_VALUES, mode_count
from meap._model.pattern import Pattern
from meap._pattern_files.contents import Contents, FarField
from meap._pattern_files.formats.export import parts, rows
from meap._pattern_files.formats.lines import NUMBER, Lines

_NAME = "TICRA or Feko spherical waves (.sph)"
_UNITS = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_SIZES = re.compile(r"(?:\s*+\d++){4,5}\s*")
_FREQUENCY = re.compile(
    rf"freq(?:uency)? *+(?:[\[(]([kmg]?)hz[\])])? *+[:=]? *+({NUMBER}) *+(?:([kmg]?)hz)?",
    re.IGNORECASE,
)
# From conj(Q) for s = 1 and 2 to the magnetic and electric coefficients.
_PHASES = np.array([[-1j], [-1]])


def recognise(head: str) -> bool:
    return any(map(_SIZES.fullmatch, head.split("\n", 3)[2:3]))


def stated_frequency(lines: Lines, text: str) -> float | None:
    """The frequency in a line of TICRA's free text, if it is there with its unit."""
    found = _FREQUENCY.search(text)
    unit = found and (found[3] if found[1] is None else found[1])
    return lines.parse(found[2]) * _UNITS[unit.lower()] if found and unit is not None else None


def _modes(order: int, degree: int) -> tuple[Integers, float]:
    """For each row of the block |m| = order: its index among meap's modes, and its factor.

    The file holds Hansen's Q/√(8π) for e^(−iωt). Conjugating it turns its m into meap's −m.
    """
    l = np.arange(max(order, 1), degree + 1)[:, None]
    index = (l * (l + 1) - 1 + np.array([order, -order] if order else [0])).ravel()
    return index, (-1) ** order * np.sqrt(8 * np.pi * _core.FREE_SPACE_IMPEDANCE)


def _coefficients(lines: Lines, degree: int, top: int, contents: Contents) -> Complexes:
    blocks, stated, found = [], 0.0, 0.0
    for order in range(top + 1):
        label, power = lines.numbers(f"the heading of the block m = {order}", 2)
        if label != order:
            raise lines.error(f"expected the block m = {order}, but found m = {label:g}")
        index, factor = _modes(order, degree)
        values = lines.rows(len(index), 4)
        blocks.append((index, factor * _PHASES * (values[:, ::2] - 1j * values[:, 1::2]).T))
        stated, found = stated + power, found + (values**2).sum() / 2
    if stated and abs(stated - found) > 0.01 * found:
        contents.warnings.append(
            "The powers in the block headings do not match the coefficients, so the file may be "
            "damaged or scaled in an unusual way."
        )
    coefficients = np.zeros((2, mode_count(degree) // 2), complex)
    for index, pair in blocks:
        coefficients[::-1, index] = pair
    return coefficients.ravel()


def read(lines: Lines) -> Contents:
    contents, values = Contents(_NAME), 0
    while lines.remaining:
        frequency = stated_frequency(lines, lines.take("a title"))
        lines.take("its second line of text")
        sizes = lines.numbers("NTHE NPHI NMAX MMAX", 4, 5)
        degree = lines.whole(sizes[2], "NMAX", 1, MAX_DEGREE)
        top = lines.whole(sizes[3], "MMAX", 0, degree)
        values += mode_count(degree)
        if values > MAX_VALUES:
            raise lines.error(f"the file has more coefficients than the limit of {MAX_VALUES}")
        remark = lines.take("the rest of its header")
        frequency = stated_frequency(lines, remark) or frequency
        if remark.lower().startswith("rotation"):
            angles = map(lines.parse, re.findall(NUMBER, remark))
            contents.check_frame(np.zeros(3), any(angles))
        for _ in range(4):
            lines.take("the rest of its header")
        if hfss := re.fullmatch(r"frequency\s+(\S+)", lines.peek(), re.IGNORECASE):
            lines.take("the frequency")
            frequency = lines.parse(hfss[1])
        contents.blocks.append(FarField(_coefficients(lines, degree, top, contents), frequency))
    return contents


def write(pattern: Pattern) -> Iterator[str]:
    degree = pattern.degree
    scaled = pattern.coefficients / wavenumbers(pattern.frequencies)[:, None]
    for frequency, coefficients in zip(pattern.frequencies, scaled, strict=True):
        yield (
            f"Spherical wave expansion by meap, Freq [GHz]: {frequency / 1e9:.15g}\nSWE\n"
            f"{2 * degree + 2:6d}{2 * degree + 2:6d}{degree:6d}{degree:6d}\n"
            "Rotation angles (Theta, Phi, Chi)=(0.00000,   0.00000,   0.00000)\n"
            + "  0.0000      180.00      0.0000      359.99      0.00000\n" * 2
            + "SWEP_DUMMY_FILE_NAME\n" * 2
        )
        for order in range(degree + 1):
            index, factor = _modes(order, degree)
            q = (coefficients.reshape(2, -1)[::-1, index] / (factor * _PHASES)).conj()
            yield f"{order:6d} {(np.abs(q) ** 2).sum() / 2:23.16E}\n"
            yield rows(" %23.16E" * 4, *parts(q))
