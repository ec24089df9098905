"""Feko's far field (.ffe)."""

import re
from collections.abc import Iterator

import numpy as np

from meap._base.checks import Complexes, Reals
from meap._base.limits import MAX_VALUES
from meap._pattern_files.contents import Contents, FarField
from meap._pattern_files.formats.export import Sampled, parts, rows
from meap._pattern_files.formats.lines import NUMBER, Lines
from meap._pattern_files.samples import ISOTROPIC_VOLTS, Samples

_NAME = "Feko far field (.ffe)"
_COLUMNS = ("Theta", "Phi", "Re(Etheta)", "Im(Etheta)", "Re(Ephi)", "Im(Ephi)")
_AXES = {"u-vector": (1, 0, 0), "v-vector": (0, 1, 0)}
_NULL_DB = -1000.0


def recognise(head: str) -> bool:
    return bool(re.search(r"^## *file type *:", head, re.IGNORECASE | re.MULTILINE))


def _isotropic_power(field: Complexes) -> Reals:
    """The watts that an isotropic source would need to give each component."""
    return np.abs(field / ISOTROPIC_VOLTS) ** 2


def _header(lines: Lines) -> tuple[dict[str, str], list[str]]:
    """A block's keys and column names, in lower case."""
    keys: dict[str, str] = {}
    names: list[str] = []
    while lines.skip("**") and lines.peek().startswith("#"):
        line = lines.take("a header").lstrip("#").lower()
        if line.lstrip().startswith('"'):
            names = names or re.findall(r'"([^"]*)"', line.replace("'", ""))
            continue
        key, _, value = (part.strip() for part in line.partition(":"))
        keys[key] = value
        if key == "file type" and value != "far field":
            raise lines.error(f"this Feko file holds {value[:40]!r}; export a far field")
        if key == "coordinate system" and value != "spherical":
            raise lines.error(f"the grid is {value[:40]!r}; request a spherical one, in θ and φ")
    return keys, names


def _block(lines: Lines, contents: Contents) -> FarField:
    keys, names = _header(lines)

    def number(key: str) -> float:
        if key not in keys:
            raise lines.error(f"the header of this block lacks {key!r}")
        return lines.parse(keys[key])

    def vector(key: str) -> Reals:
        values = np.array([lines.parse(word) for word in re.findall(NUMBER, keys[key])])
        if len(values) != 3:
            raise lines.error(f"{key!r} must be three numbers")
        return values

    count = 1
    for key in ("no. of theta samples", "no. of phi samples"):
        count *= lines.whole(number(key), key, 1, MAX_VALUES)
    frequency = number("frequency")
    turned = any(not np.allclose(vector(key), axis) for key, axis in _AXES.items() if key in keys)
    contents.check_frame(vector("origin") if "origin" in keys else np.zeros(3), turned)
    result = keys.get("result type", "")
    if result == "rcs" or "incident wave direction" in keys:
        raise lines.error("this is a scattered field (RCS), not the pattern of a fed antenna")
    if absent := [name for name in _COLUMNS if name.lower() not in names]:
        raise lines.error(
            f"the column {absent[0]!r} is missing; export the fields, which have the phase"
        )
    table = lines.rows(count, len(names))
    wanted = table[:, [names.index(name.lower()) for name in _COLUMNS]]
    samples = Samples.from_parts(wanted[:, 0], wanted[:, 1], wanted[:, 2:])

    # The power that gains refer to is not stated, but follows from the field and the gain.
    power = None
    if "gain" in result and names[-1].endswith("(total)"):
        needed = _isotropic_power(samples.field).sum(axis=0)
        power = float(needed.max() / 10 ** (np.clip(table[needed.argmax(), -1], -300, 300) / 10))
    accepted, incident = (power, None) if result == "gain" else (None, power)
    return FarField(samples, frequency, accepted_power=accepted, incident_power=incident)


def read(lines: Lines) -> Contents:
    contents = Contents(_NAME)
    while lines.skip("**"):
        if not lines.peek().startswith("#"):
            lines.expect_end()
        contents.blocks.append(_block(lines, contents))
    return contents


def write(sampled: Sampled) -> Iterator[str]:
    pattern = sampled.pattern
    result, powers = "Directivity", pattern.radiated_power()
    if pattern.accepted_power is not None and np.all(pattern.accepted_power > 0):
        result, powers = "Gain", pattern.accepted_power
    names = [*_COLUMNS, *(f"{result}({part})" for part in ("Theta", "Phi", "Total"))]
    yield "##File Type: Far field\n##File Format: 6\n##Source: meap\n** File exported by meap\n"
    for frequency, power, field in zip(pattern.frequencies, powers, sampled.fields(), strict=True):
        yield (
            "\n#Configuration Name: StandardConfiguration1\n#Request Name: FarField1\n"
            f"#Frequency: {frequency:.14E}\n#Coordinate System: Spherical\n"
            f"#No. of Theta Samples: {len(sampled.theta)}\n"
            f"#No. of Phi Samples: {len(sampled.phi)}\n"
            f"#Result Type: {result}\n#No. of Header Lines: 1\n"
            "#" + "".join(f'"{name}"'.rjust(21) for name in names) + "\n"
        )
        ratios = _isotropic_power(field) / (power or 1)
        levels = 10 * np.log10(np.maximum([*ratios, ratios.sum(axis=0)], 10 ** (_NULL_DB / 10)))
        yield rows(" " + " %20.10E" * 9, *sampled.angles(), *parts(field), *levels)
