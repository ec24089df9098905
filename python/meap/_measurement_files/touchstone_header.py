"""The option line and keywords of a Touchstone file, as scikit-rf's parser reads them."""

import io
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from meap._base.checks import Integers, Reals
from meap._errors import InputError
from meap._io.numbers import scan_numbers
from meap._io.remarks import FREQUENCY_UNITS
from meap._io.text import excerpt

_OPTIONS = (("ghz", "hz", "khz", "mhz"), ("s", "y", "z", "g", "h"), ("ma", "db", "ri"))


@dataclass(frozen=True)
class Layout:
    """How to read the numbers.

    Attributes:
        unit: Of the frequencies, in hertz.
        parameter: "s", "y", "z", "g" or "h".
        form: "ri", "ma" or "db".
        positions: (ports, ports) index of each matrix entry among one frequency's pairs.
        references: (ports,) in ohms.
    """

    unit: float
    parameter: str
    form: str
    positions: Integers
    references: Reals


@lru_cache(maxsize=8)
def option_words(line: str) -> tuple[str, ...]:
    """The option line in full. Its words may come in any order, but scikit-rf needs the usual."""
    text = line.lower().lstrip("# \t").replace(",", ".")
    text = re.sub(r"\(([\d.]++)\+0j\)", r"\1", text)  # as older scikit-rf wrote it
    stated = re.search(r"\br\s*+((?:[-+]?[\d.][\d.e+-]*+\s*+)+)", text)
    words = text.split()
    if stated:
        # Words after the impedance are a remark, unless they are options.
        before, after = text[: stated.start()].split(), text[stated.end() :].split()
        words = before + (after if set(after[:1]) & set(sum(_OPTIONS, ("ohm", "ohms"))) else [])
    chosen = []
    for choices in _OPTIONS:
        chosen.append(next((word for word in words if word in choices), choices[0]))
        if chosen[-1] in words:
            words.remove(chosen[-1])
    if set(words) - {"r", "ohm", "ohms"}:
        raise InputError(
            f"the option line {excerpt(line)} is not understood; it should be like '# Hz S RI R 50'"
        )
    ohms = stated[1].split() if stated else ["50"]
    # One spelling, so that two option lines can be compared.
    return (*chosen, "r", *(re.sub(r"\.0*$", "", value) for value in ohms))


def keyword_lines(keywords: Mapping[str, str], ports: int) -> str:
    """The keywords that decide the layout, in the spelling and order that scikit-rf needs."""
    if not keywords:
        return ""
    shape = keywords.get("matrix format", "full")
    if shape not in ("full", "lower", "upper"):
        raise InputError(f"[Matrix Format] must be Full, Lower or Upper, not {excerpt(shape)}")
    # Half a matrix has no order, and scikit-rf leaves it unfilled under "21_12".
    ordered = shape == "full" and ports == 2
    order = keywords.get("two-port data order", "21_12") if ordered else "12_21"
    if order not in ("12_21", "21_12"):
        raise InputError(f"[Two-Port Data Order] must be 12_21 or 21_12, not {excerpt(order)}")
    lines = f"[Number of Ports] {ports}\n[Matrix Format] {shape}\n[Two-Port Data Order] {order}\n"
    if "reference" in keywords:
        references = numbers_in(keywords["reference"])
        if len(references) != ports:
            raise InputError(f"[Reference] needs {ports} numbers, with [Network Data] after them")
        lines += f"[Reference] {' '.join(map(str, references))}\n"
    return lines + "[Network Data]"


def numbers_in(text: str) -> Reals:
    """The numbers on a line, or none if it holds anything else."""
    return scan_numbers(text.encode(), comma=True).values


def parse(text: str, name: str) -> Any:
    """Run scikit-rf's parser on text. Its Network(path) would try to unpickle the file."""
    from skrf.io.touchstone import Touchstone

    stream = io.StringIO(text)
    stream.name = name
    try:
        with np.errstate(all="ignore"):
            return Touchstone(stream)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"this is not valid Touchstone: {str(error)[:200]}") from None


@lru_cache(maxsize=8)
def layout(options: tuple[str, ...], keywords: str, ports: int, pairs: int) -> Layout:
    """Have scikit-rf read the header above one frequency whose values are their own positions."""
    unit, parameter, form, *reference = options
    if len(reference) - 1 not in (1, ports):
        raise InputError("the option line needs one impedance after R, or one for each port")
    record = " ".join(f"{position} 0" for position in range(pairs))
    lines = [f"# {unit} s ri {' '.join(reference)}", keywords, f"1 {record}\n"]
    parsed = parse("\n".join(["[Version] 2.0", *lines] if keywords else lines), f"header.s{ports}p")
    references = np.asarray(parsed.z0[0], dtype=complex)
    if not (np.isfinite(references).all() and (references.real > 0).all()):
        raise InputError("the reference impedance must be a positive number of ohms")
    positions = parsed.s[0].real.astype(np.int64)
    return Layout(FREQUENCY_UNITS[unit], parameter, form, positions, references.real)
