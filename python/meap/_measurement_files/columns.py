"""What the headings of a measurement table mean."""

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from meap._errors import InputError, warn
from meap._io.remarks import FREQUENCY_UNITS, doubt_frequency_unit, stated_unit
from meap._io.table import Table, heading_words
from meap._io.text import excerpt
from meap._measurement_files.names import named_parameter
from meap._measurement_files.touchstone_comments import mentioned_parameters
from meap._measurement_files.transmission import NotATraceError

EXAMPLE = "frequency_hz,probe,s21_re,s21_im,s11_re,s11_im"

_SIZE = "(?:mag|magnitude|abs|amp|ampl|amplitude|mod|modulus|level)"
_ANGLE = "(?:phase|ph|pha|phi|ang|angle|arg)"
# Headings are matched in lower case, without punctuation or the parameter's name.
_PARTS = {
    "re": "(?:re|r|real)(?:part)?(?:u|lin|linear)?",
    "im": "(?:im|imag|imaginary)(?:part)?(?:u|lin|linear)?",
    "db": f"(?:log)?{_SIZE}?(?:in)?db{_SIZE}?|log{_SIZE}",
    "mag": f"(?:lin|linear)?{_SIZE}(?:u|lin|linear)?|lin|linear",
    "deg": f"{_ANGLE}?(?:in)?(?:deg|degs|degree|degrees)",
    "rad": f"{_ANGLE}?(?:in)?(?:rad|radian|radians)",
    "phase": _ANGLE,
}
_FREQUENCY = re.compile(r"(?:f|freq|frequency|frequencies|stimulus)\d?(?:in)?([kmgt]?hz)?")
_TRACE = re.compile(r"(?:trc|tr|trace|ch)\d+")
_PROBE = re.compile("probes?(?:id|no|nr|num|number|label|name|index)?")
_IMPEDANCE = re.compile("(?:(?:reference|ref|port|system)impedance|z0|zref)(?:ohms?|ω)?")
_PAIRS = [("re", "im")] + [
    (size, angle) for size in ("db", "mag") for angle in ("deg", "rad", "phase")
]


@dataclass(frozen=True)
class Pair:
    """The two columns of a parameter, and their parts as named in _PARTS; or one, "complex"."""

    first: int
    second: int
    first_part: str
    second_part: str


@dataclass(frozen=True)
class Columns:
    """Where each quantity is.

    Attributes:
        unit: The frequencies' in hertz, if the file gives one.
        probe: None in an analyser's own export, which has a row for each frequency.
        received: S21, and without a probe column S31 and so on, by the number of the port.
        impedance: The column of the reference impedance, if there is one.
    """

    frequency: int
    unit: float | None
    probe: int | None
    received: dict[int, Pair]
    s11: Pair | None
    impedance: int | None


@lru_cache(maxsize=1024)
def meaning(heading: str) -> tuple[str, str] | None:
    """The quantity and its part or unit, which is "?" if it is not understood.

    The quantity is "trace" if the heading names a part, but no parameter.
    """
    # Analysers put the trace's name in each heading.
    words = heading_words(heading[:100])
    text = "".join(word for word in words if not _TRACE.fullmatch(word))
    if frequency := _FREQUENCY.fullmatch(text):
        return "frequency", frequency[1] or ""
    if _PROBE.fullmatch(text):
        return "probe", ""
    if _IMPEDANCE.fullmatch(text):
        return "impedance", ""
    if text == "formatteddata":
        return "trace", "?"
    parameter = re.search(r"s[1-9]\d?1(?!\d)|s12(?!\d)", text)
    rest = text.replace(parameter[0], "", 1) if parameter else re.sub(r"\d", "", text)
    if parameter and rest in ("", "complex", "u"):
        return parameter[0], "mag" if "|" in heading else "complex"
    if heading.lower().startswith("ang:"):  # Rohde & Schwarz, in degrees
        rest = "deg"
    part = next((part for part, spelling in _PARTS.items() if re.fullmatch(spelling, rest)), "?")
    if parameter:
        return parameter[0], part
    return ("trace", part) if part != "?" and len(rest) > 1 else None


def find_columns(table: Table) -> Columns:
    """Interpret the header, and refuse one that is incomplete or ambiguous."""
    found: dict[str, dict[str, list[int]]] = {}
    for column, heading in enumerate(table.headings):
        if meant := meaning(heading):
            found.setdefault(meant[0], {}).setdefault(meant[1], []).append(column)
    if "trace" in found and not any(name.startswith("s") for name in found):
        found[_trace_name(table, found["trace"])] = found["trace"]
    ports = {int(name[1:-1]): name for name in found if re.fullmatch(r"s\d+1", name)}
    ports.pop(1, None)
    if "probe" in found:
        ports = {2: "s21"} if 2 in ports else {}
    if "frequency" not in found or not (ports or ("s11" in found and "probe" not in found)):
        name = "s21_re" if "frequency" in found else "frequency_hz"
        swapped = ". It has S12: put the antenna on port 1" * (name == "s21_re" and "s12" in found)
        raise NotATraceError(str(missing(table, name)) + swapped)
    # Of several frequency columns, the one in the smallest unit has lost the fewest digits.
    unit = min(found["frequency"], key=lambda name: FREQUENCY_UNITS.get(name, float("inf")))
    if unit:
        doubt_frequency_unit(table.path, table.remarks, unit)
    received = {}
    for port, name in sorted(ports.items()):
        if (pair := _pair(table, found[name])) is not None:
            received[port] = pair
        elif port == 2:
            raise _incomplete(table, name, found[name])
    s11 = _pair(table, found["s11"]) if "s11" in found else None
    if "s11" in found and s11 is None:
        if {"re", "im"} & set(found["s11"]):
            raise _incomplete(table, "s11", found["s11"])
        warn(f"{table.path}: S11 is not used, as the table has no magnitude and phase for it.")
    return Columns(
        found["frequency"][unit][0],
        FREQUENCY_UNITS.get(unit or stated_unit(table.remarks, "[kmg]?hz", "freq")),
        _only(table, found["probe"][""]) if "probe" in found else None,
        received,
        s11,
        found["impedance"][""][0] if "impedance" in found else None,
    )


def missing(table: Table, name: str) -> InputError:
    """The error for a header that lacks a column."""
    return table.error(
        f"the column {name!r} is missing from {excerpt(', '.join(table.headings))}; the header "
        f"should be like {EXAMPLE}"
    )


def _trace_name(table: Table, parts: dict[str, list[int]]) -> str:
    """The parameter of columns such as "Real" and "Imag", from the remarks or the file's name."""
    if "?" in parts:
        raise table.error(
            "'Formatted Data' says neither which S-parameter this is nor its format. Save it as "
            "Touchstone, or change the header to one like frequency_hz,s21_re,s21_im"
        )
    named = named_parameter(Path(table.path))
    mentioned = mentioned_parameters(table.remarks) or ({named} if named else set())
    return "s{}{}".format(*mentioned.pop()) if len(mentioned) == 1 else ""


def _only(table: Table, columns: list[int]) -> int:
    if len(columns) > 1:
        both = " and ".join(excerpt(table.headings[column]) for column in columns[:2])
        raise table.error(
            f"the columns {both} repeat one quantity; keep one, and give each probe rows of its own"
        )
    return columns[0]


def _pair(table: Table, parts: dict[str, list[int]]) -> Pair | None:
    for first, second in _PAIRS:
        if first in parts and second in parts:
            return Pair(_only(table, parts[first]), _only(table, parts[second]), first, second)
    if "complex" in parts and table.has_complex_cells():
        column = _only(table, parts["complex"])
        return Pair(column, column, "complex", "complex")
    for part in set(parts) - {"?"}:
        _only(table, parts[part])
    return None


def _incomplete(table: Table, name: str, parts: dict[str, list[int]]) -> InputError:
    given = " and ".join(excerpt(table.headings[i]) for columns in parts.values() for i in columns)
    cause = "a column is missing or misspelt"
    if set(parts) <= {"db", "mag", "complex"}:
        cause = "meap cannot work from levels alone, without a vector analyser's phase"
    return table.error(
        f"{name.upper()} needs the columns {name}_re and {name}_im, or {name}_db and the phase "
        f"{name}_deg, but there is only {given}: {cause}"
    )
