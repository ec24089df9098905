"""What a file's titles and comments state about its numbers.

A statement is a line of the form "key: value", "key = value" or "key value". Anything that only
mentions a value in passing is a mention, which can raise a doubt but settles nothing.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

from meap._errors import StrPath, file_error, warn
from meap._io.text import excerpt

FREQUENCY_UNITS = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
DECIMAL = r"(?:\d++(?:[.,]\d++|\.)?|\.\d++)(?:e[-+]?\d++)?"

_OHMS = r"(?:ohms?|ω)"
_IMPEDANCE = re.compile(
    r"(?P<key>(?:(?:ref(?:erence|\.)?|ports?|sys(?:tem)?|characteristic|normali[sz][a-z]++)"
    r"[ _-]*+)*"
    rf"(?:impedances?|resistance|z_?(?:0|o|ref))|reference|r)[ _]*+(?:in )?[(\[]?{_OHMS}?[)\]]?"
    r"(?:\s*+[:=,;\t]|\s|(?<=\s))\s*+(?:is )?(?P<value>.+)"
)
_SURELY_REFERENCE = re.compile(r"reference[ _-]*impedance|z0")
_REFERENCE_WORD = re.compile(r"system|ref|normali|port|z_?0|analy[sz]er|vna")
_NAMED_IMPEDANCE = re.compile(
    rf"(?:\bz_?(?:0|ref)|(?:reference|port|system)[ _]impedances?)[\s:=]++({DECIMAL})"
)
_FREQUENCY = re.compile(
    r"(?:^|[,;|\t] *)(?:(?:test|measurement|simulation|solution|operating) )?"
    r"(?:frequency|freq\.?|f)[ _]*+[(\[]?([kmgt]?hz)?[)\]]?[\s:=,;']*+"
    rf"({DECIMAL})(?:[\s,;]*+[(\[]?([kmgt]?hz)[)\]]?)?'?(?=\s*(?:$|[#!(]|[,;|\t](?!\s*\d)))"
)
_UNIT_LINE = re.compile(r"\bunits?\b|_units?\b|\bin (?:rad|deg|db|[kmg]?hz|[mu]?v\b)")


class Remark(NamedTuple):
    """A line that is neither the header nor a row of numbers."""

    line: int
    text: str

    @property
    def plain(self) -> str:
        """In lower case, without its comment mark, and what a spreadsheet put round it."""
        text = self.text[:500].replace('"', "").replace("\u00a0", " ")
        return text.lstrip("#!%/*;, \t").rstrip(",;| \t").casefold()


def decimal(text: str) -> float:
    """A match of DECIMAL as a number."""
    return float(text.replace(",", "."))


def stated_impedances(path: StrPath, remarks: Iterable[Remark]) -> dict[Remark, float]:
    """The remarks that state the ports' reference impedance, with its value in ohms."""
    stated = {}
    for remark in remarks:
        if not (found := _IMPEDANCE.fullmatch(remark.plain)):
            continue
        value = re.fullmatch(
            rf"'?(-?{DECIMAL})(?:\s*[-+]\s*j?0(?:\.0*)?j?)?[\s,;]*[(\[]?({_OHMS})?[)\]]?'?"
            r"(?:\s+[(#!].*)?",
            found["value"],
        )
        # "Reference: 12" and "r = 3" are more likely a count and a distance.
        if found["key"] in ("reference", "r") and not re.search(_OHMS, remark.plain):
            continue
        if value and 0 < decimal(value[1]) < 1e9:
            stated[remark] = decimal(value[1])
        elif (
            _SURELY_REFERENCE.fullmatch(found["key"])
            and re.search("[:=]", remark.text)
            and (value or " " not in found["value"])
        ):
            cause = f"the impedance must be one positive number, not {excerpt(found['value'])}"
            raise file_error(path, cause)
    return stated


def doubt_impedance(path: StrPath, remarks: Iterable[Remark], used: float) -> None:
    """Warn of a remark that speaks of a reference other than the one `used`."""
    for remark in remarks:
        text = remark.plain
        found = re.findall(rf"({DECIMAL})[ -]?{_OHMS}", text) or _NAMED_IMPEDANCE.findall(text)
        ohms = list(map(decimal, found))
        if ohms and used not in ohms and _REFERENCE_WORD.search(text):
            warn(
                f"{path}: the reference impedance is taken as {used:g} Ω, but line {remark.line} "
                f"speaks of {ohms[0]:g} Ω: {excerpt(remark.text)}. If that is the reference, "
                "correct the file's statement of it."
            )
            return


def stated_frequency(remark: Remark) -> float | None:
    """The frequency in hertz, if the remark states one with its unit."""
    found = _FREQUENCY.search(remark.plain)
    if found is None:
        return None
    value, unit = decimal(found[2]), found[3] or found[1]
    if unit is None:
        return value if value >= 1e8 else None  # in kilohertz that would be 100 GHz
    return round(value * FREQUENCY_UNITS[unit], 3)


def mentioned_frequencies(remarks: Iterable[Remark]) -> list[float]:
    """Every frequency in the remarks, in hertz."""
    spelling = re.compile(rf"(?<![\d.,])({DECIMAL})[ _]?[(\[]?([kmgt]hz)")
    return [
        decimal(value) * FREQUENCY_UNITS[unit]
        for remark in remarks
        for value, unit in spelling.findall(remark.plain)
    ]


def doubt_frequency_unit(path: StrPath, remarks: Iterable[Remark], used: str) -> None:
    """Warn of a remark that gives the frequencies another unit than the header, which is `used`."""
    if (stated := stated_unit(remarks, "[kmg]?hz", "freq")) not in ("", used):
        warn(
            f"{path}: a remark gives the frequencies' unit as {stated}, but the header says "
            f"{used}, which is followed."
        )


def stated_unit(remarks: Iterable[Remark], units: str, subject: str = "") -> str:
    """The one of `units`, a regular expression, that remarks on units give; else nothing.

    A remark counts if it names the `subject`, or no quantity at all, as "units: mV" does.
    """
    found = set()
    for remark in remarks:
        for clause in re.split(r"[,;]| and ", remark.plain):
            general = re.match(r"(?:all |data |values )*(?:units?\b|in )", clause)
            if _UNIT_LINE.search(clause) and (general or re.search(subject, clause)):
                found.update(re.findall(rf"(?<![^\s:=(\[])({units})(?:rees?|ians?)?\b", clause))
    return found.pop() if len(found) == 1 else ""
