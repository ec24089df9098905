"""What a Touchstone file's comments state: the names of its columns, and ports' impedances."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from meap._base.checks import Complexes, Integers
from meap._errors import InputError, StrPath, file_error, warn
from meap._io.remarks import (
    DECIMAL,
    FREQUENCY_UNITS,
    Remark,
    decimal,
    doubt_impedance,
    stated_impedances,
)
from meap._io.text import excerpt
from meap._measurement_files.touchstone_header import Layout

Parameter = tuple[int, int]

_PARAMETER = re.compile(r"s(?:(\d)(\d)(?!\d)|[(\[](\d+), ?(\d+)[)\]])")
_FORMS = {"re": "ri", "real": "ri", "mag": "ma", "lin": "ma", "db": "db"}
_FIRST_PARTS, _SECOND_PARTS = ("re", "real", "mag", "db"), ("im", "imag", "ang", "deg", "phase")
# All that a line which names the columns holds besides the parameters.
_FILLING = re.compile(
    r"re(?:al)?|im(?:ag(?:inary)?)?|(?:log|lin)?mag(?:nitude)?|lin|db|ang(?:le)?|deg|phase|arg|s|p"
    r"|f|[kmg]?hz|trc|traces?|file|measure(?:ments?|d)|params?|parameters?|data|stimulus"
)
_PORT_Z = re.compile(rf"port ?(\d+) ?[:=] ?({DECIMAL})(?: ?([-+]) ?j? ?({DECIMAL}))?")


@dataclass(frozen=True)
class Names:
    """The parameters that comments name for the columns, and the first of those comments."""

    parameters: list[Parameter]
    remark: Remark


def _parameters(text: str) -> list[Parameter]:
    found = [(int(m[1] or m[3]), int(m[2] or m[4])) for m in _PARAMETER.finditer(text)]
    return [one for one, before in zip(found, [None, *found], strict=False) if one != before]


def _names_columns(text: str) -> bool:
    rest = re.sub(r"\(.*?\)|:[a-z]\w*(?=\()", " ", _PARAMETER.sub(" ", text))
    if text.startswith("freq") or re.search(r"\b(?:columns?|order)\b", text):
        return True
    return all(map(_FILLING.fullmatch, re.findall("[a-z]+", rest)))


def column_names(remarks: Sequence[Remark], pairs: int) -> Names | None:
    """The last comment, or run of comments, that names as many parameters as a row has pairs."""
    names, run = None, None
    for remark in remarks:
        text = remark.text[: 2**16].lstrip("!#; \t").casefold()
        found = _parameters(text)
        if not found or not _names_columns(text):
            run = None
            continue
        if run and pairs > 4 and len(run.parameters) < pairs and not text.startswith("freq"):
            run = Names(run.parameters + found, run.remark)
        else:
            run = Names(found, remark)
        if len(run.parameters) == pairs:
            names = run
    return names


def mentioned_parameters(remarks: Sequence[Remark]) -> set[Parameter]:
    """Every parameter in the comments."""
    return {parameter for remark in remarks for parameter in _parameters(remark.plain)}


def named_positions(path: StrPath, names: Names, header: Layout, keyword: bool) -> Integers:
    """Layout.positions by the columns' names, where −1 is a parameter that the file lacks.

    The port with the lowest number is the antenna. A `keyword` on the order outranks the names.
    """
    ports = sorted({port for parameter in names.parameters for port in parameter})
    size = len(header.positions)
    if len(ports) > size:
        raise file_error(
            path,
            f"line {names.remark.line} names columns of {len(ports)} ports, but the file has room "
            f"for {size}; save the whole matrix of the antenna's port and the probes'",
        )
    positions = np.full((size, size), -1)
    for place, (to, source) in reversed(list(enumerate(names.parameters))):
        positions[ports.index(to), ports.index(source)] = place
    if np.array_equal(positions, header.positions):
        return positions
    listed = ", ".join(f"S{to}{source}" for to, source in names.parameters[:9])
    found = f"{path}: line {names.remark.line} labels the columns in another order than"
    if keyword:
        warn(f"{found} [Two-Port Data Order] gives: {listed}. The keyword is followed.")
        return header.positions
    warn(
        f"{found} Touchstone's: {listed}. They are read by these labels, with port {ports[0]} as "
        "the antenna. If it was on another port, correct or delete that line."
    )
    return positions


def check_named_units(path: StrPath, names: Names, header: Layout) -> bool:
    """Warn of names that contradict the option line. Say whether they put each pair backwards."""
    text = names.remark.text[:500].casefold()
    words = re.findall("[a-z]+", re.sub(r":[a-z]\w*\(.*?\)", " ", _PARAMETER.sub(" ", text)))
    forms = {_FORMS[word] for word in words if word in _FORMS}
    units = {FREQUENCY_UNITS[word] for word in words if word in FREQUENCY_UNITS}
    if (forms and header.form not in forms) or (units and header.unit not in units):
        unit = next(name for name, scale in FREQUENCY_UNITS.items() if scale == header.unit)
        warn(
            f"{path}: the option line says {unit[:-2].upper()}Hz and {header.form.upper()}, which "
            f"is followed, but line {names.remark.line} labels the columns {excerpt(text)}. "
            "Correct whichever is wrong."
        )
    parts = [word for word in words if word in _FIRST_PARTS + _SECOND_PARTS]
    backwards = len(set(parts)) == 2 and parts[0] in _SECOND_PARTS
    if backwards:
        warn(
            f"{path}: each pair is read with {parts[0]!r} first, as line {names.remark.line} says."
        )
    return backwards


def port_impedances(path: StrPath, remarks: Sequence[Remark], header: Layout) -> Complexes:
    """(ports,) in ohms. Analysers that renormalise list them after "PortZ", and leave R alone."""
    references = header.references.astype(complex)
    for remark in remarks:
        listed = _PORT_Z.findall(remark.plain) if remark.plain.startswith("portz") else []
        ohms = [complex(decimal(r), decimal(sign + x) if x else 0) for _, r, sign, x in listed]
        # The list may be of all the analyser's ports, or of fewer if they are alike.
        ohms = (ohms * len(references) if len(set(ohms)) == 1 else ohms)[: len(references)]
        if len(ohms) == len(references) and not np.array_equal(ohms, references):
            shown = " and ".join(dict.fromkeys(f"{z if z.imag else z.real:g} Ω" for z in ohms))
            warn(
                f"{path}: the option line gives a reference impedance of {references[0].real:g} Ω, "
                f"but PortZ on line {remark.line} gives {shown}, which is used. If the data were "
                "not renormalised, delete that line."
            )
            return np.array(ohms)
    used = float(header.references[0])
    for remark in remarks:
        try:
            stated = stated_impedances(path, [remark]).get(remark, used)
        except InputError:
            continue  # the option line has the number
        if stated not in header.references:
            warn(
                f"{path}: the option line gives a reference impedance of {used:g} Ω, which is "
                f"used, but line {remark.line} says {stated:g} Ω. If that is right, put it after R."
            )
            return references
    if len(set(header.references)) == 1:
        doubt_impedance(path, remarks, used)
    return references
