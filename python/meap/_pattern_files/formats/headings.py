"""What the headings of a pattern table mean."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from math import degrees
from typing import NamedTuple

from meap._errors import InputError
from meap._io.remarks import DECIMAL, FREQUENCY_UNITS, decimal
from meap._io.table import heading_words
from meap._io.text import excerpt

VOLT_UNITS = {"": 1.0, "v": 1.0, "kv": 1e3, "mv": 1e-3, "uv": 1e-6, "nv": 1e-9, "pv": 1e-12}

_COMPONENTS = {
    "theta": "theta(?:pol)?|th|t",
    "phi": "phi(?:pol)?|ph|p",
    "co": "copolar|copol|co|l3x",
    "cross": "crosspolar|crosspol|cross|xpol|cx|l3y",
    "right": "rhcp|rhc|right",
    "left": "lhcp|lhc|left",
    "elevation": "elevation|el",
    "azimuth": "azimuth|az",
    "x": "x",
    "y": "y",
    "z": "z",
}
_PARTS = {
    "re": "realpart|real|re",
    "im": "imaginarypart|imaginary|imagpart|imag|im",
    "magnitude": "magnitude|amplitude|mag|ampl|amp|abs",
    "phase": "phase|phs|pha|angle|c?ang|arg",
}
_ANGLE_UNIT = "(?:(?P<unit>deg|rad)(?:rees?|ians?|s)?)?"
_COORDINATES = {
    "theta": rf"(?:theta|th)(?:angle)?{_ANGLE_UNIT}",
    "phi": rf"(?:phi|ph)(?:angle)?{_ANGLE_UNIT}",
    "elevation": rf"(?:elevation|elev|el)(?:angle)?{_ANGLE_UNIT}",
    "azimuth": rf"(?:azimuth|azim|az)(?:angle)?{_ANGLE_UNIT}",
    "frequency": rf"(?:frequency|freq|f)(?P<unit>{'|'.join(FREQUENCY_UNITS)})?",
}
_GAIN = "(?:reali[sz]ed)?gain|directivity|dir"
_UNIT = (
    r"(?:db(?:20|i[cl]?|d)?|dbm|deg(?:rees?)?|rad(?:ians?)?|lin(?:ear)?|"
    r"[kmunp]?v(?:olts?|m|perm)?){0,2}"
)


def _any(choices: dict[str, str]) -> str:
    return "|".join(f"(?P<{name}>{spellings})" for name, spellings in choices.items())


_PART, _COMPONENT = (
    f"(?:{_any(_PARTS)})",
    f"(?:(?P<gain>{_GAIN})|r?e(?:field)?)?(?:{_any(_COMPONENTS)})",
)
# The part follows the component, comes before it, or is implied by the unit.
_FIELDS = (
    rf"{_COMPONENT}{_PART}(?P<unit>{_UNIT})",
    rf"(?P<before>{_UNIT}){_COMPONENT}(?P<unit>{_UNIT})",
    rf"r?{_PART}(?P<before>{_UNIT}){_COMPONENT}(?P<unit>{_UNIT})",
)
_FILLING = ("complex", "component", "of", "in")
_FIXED_ANGLE = re.compile(
    rf"(?<![^\W_])(theta|phi|θ|φ)[ _]?=? ?'?([-+]?{DECIMAL}) ?(deg|rad|°)?'?", re.IGNORECASE
)
_FIXED_FREQUENCY = re.compile(
    rf"(?:\b(?:frequency|freq|f) ?= ?|\bat )?'?(?<![\d.])({DECIMAL}) ?([kmgt]?hz)'?", re.IGNORECASE
)
_VARIABLE = re.compile(r"([\w$]+)='[^']*'")


class Fixed(NamedTuple):
    """What a heading fixes for its whole column, in hertz and degrees."""

    frequency: float | None = None
    theta: float | None = None
    phi: float | None = None


_NOTHING = Fixed()


@dataclass(frozen=True)
class Heading:
    """A coordinate, such as "theta" or "frequency", or one part of a field's component.

    Attributes:
        name: The coordinate or the component.
        part: Empty for a coordinate; else "re", "im", "magnitude", "gain" or "phase".
        unit: Such as "deg", "ghz" or "mv"; empty if none is stated.
        in_decibels: Whether a magnitude or a gain is in dB.
        fixed: The coordinates that the heading gives.
        called_elevation: Whether the file's name for a column that is mapped to θ is elevation.
    """

    name: str
    part: str = ""
    unit: str = ""
    in_decibels: bool = False
    fixed: Fixed = _NOTHING
    called_elevation: bool = False


def _field(found: dict[str, str | None]) -> Heading | None:
    name = next(name for name in _COMPONENTS if found[name])
    part = next((part for part in _PARTS if found.get(part)), None)
    units = (found.get("before") or "") + (found["unit"] or "")
    angle, in_decibels = re.search("deg|rad", units), "db" in units
    if part == "phase" or (angle and not part):
        return Heading(name, "phase", angle[0] if angle else "")
    over_dipole = re.search("dbd(?!eg)", units)
    if found["gain"] or "dbi" in units or over_dipole:
        unit = "dbd" if over_dipole else ""
        return Heading(name, "gain", unit, in_decibels) if part in (None, "magnitude") else None
    if angle or (in_decibels and part in ("re", "im")):
        return None
    volts = re.search("[kmunp]?v", re.sub("lin(ear)?", "", units))
    return Heading(name, part or "magnitude", volts[0] if volts else "", in_decibels)


def _fixed(heading: str) -> tuple[str, Fixed]:
    """The heading without what it fixes, as HFSS does in "re(rEPhi) [V] - Freq='2GHz'"."""
    values = {}
    for name, number, unit in _FIXED_ANGLE.findall(heading):
        angle = degrees(decimal(number)) if unit.lower() == "rad" else decimal(number)
        values["theta" if name.lower() in ("theta", "θ") else "phi"] = angle
    heading = re.sub(r"(Freq='[\d.eE+]+)'", r"\1Hz'", heading)
    # Other variables of the design may be frequencies too.
    rest = _FIXED_ANGLE.sub("", heading)
    rest = _VARIABLE.sub(lambda v: v[0] if v[1].lower() in ("freq", "frequency") else "", rest)
    if found := _FIXED_FREQUENCY.search(rest.replace("_", " ")):
        values["frequency"] = round(decimal(found[1]) * FREQUENCY_UNITS[found[2].lower()], 3)
        rest = rest[: found.start()] + rest[found.end() :]
    return re.sub(r" - .*(?:Setup|LastAdaptive|Sweep).*", "", rest), Fixed(**values)


@lru_cache(maxsize=4096)
def understand(heading: str) -> Heading | None:
    """The meaning of a heading such as "Theta [deg]", "re(rEPhi) [mV]" or "e_theta_db"."""
    if len(heading) > 1000:
        return None
    heading, fixed = _fixed(heading)
    words = [word for word in heading_words(heading) if word not in _FILLING]
    greek = {ord("θ"): "theta", ord("φ"): "phi", ord("μ"): "u"}
    text = "".join(words).translate(greek)
    for name, form in _COORDINATES.items():
        if found := re.fullmatch(form, text):
            return Heading(name, "", found["unit"] or "") if fixed == _NOTHING else None
    # "re" alone is the real part, whereas "rETheta" is the product r·E.
    forms = _FIELDS[::2] if words[:1] == ["re"] or heading.startswith("Re") else _FIELDS
    for form in forms:
        if (found := re.fullmatch(form, text)) and not re.fullmatch(f"[tpxyz]{_UNIT}", text):
            meaning = _field(found.groupdict())
            return meaning and replace(meaning, fixed=fixed)
    return None


def mapped(meaning: Heading, heading: str) -> Heading:
    """The user's meaning for a heading, with the unit and the values that the heading states."""
    rest, fixed = _fixed(heading)
    words = heading_words(rest.replace("µ", "u").replace("μ", "u"))
    if meaning.name == "frequency":
        units = "|".join(FREQUENCY_UNITS)
    else:
        units = (
            "(deg|rad)(?:rees?|ians?)?" if meaning.part in ("", "phase") else "(?:db)?([kmunp]?v)"
        )
    # A first word is a name, as the V of "V pol" is.
    stated = [m[m.lastindex or 0] for word in words[1:] if (m := re.fullmatch(units, word))]
    in_decibels = any(re.fullmatch("db(?:20|i[cl]?|m|[mu]?v)?", word) for word in words)
    level = meaning.part in ("magnitude", "gain")
    if (stated and meaning.unit not in ("", stated[0])) or (in_decibels and not level):
        raise InputError(
            f"the heading {excerpt(heading)} states another unit than the name that is mapped to "
            "it; correct one of them"
        )
    if level and "dbd" in words:
        return replace(meaning, part="gain", unit="dbd", in_decibels=True, fixed=fixed)
    return replace(
        meaning,
        part="gain" if level and any(word.startswith("dbi") for word in words) else meaning.part,
        unit=stated[0] if stated else meaning.unit,
        in_decibels=meaning.in_decibels or in_decibels,
        fixed=fixed if meaning.part else _NOTHING,
        called_elevation=bool({"elevation", "elev", "el", "latitude", "altitude"} & set(words)),
    )


def is_cst_gain(heading: str) -> bool:
    """Whether this is the total in CST's export of a gain, whose components are gains too."""
    return heading_words(heading)[:2] in (["abs", "dir"], ["abs", "gain"], ["abs", "grlz"])
