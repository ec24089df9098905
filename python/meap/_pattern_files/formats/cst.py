"""CST's ASCII export of a far-field plot."""

import re

import numpy as np

from meap._pattern_files.contents import Contents, FarField
from meap._pattern_files.conventions import LUDWIG3
from meap._pattern_files.formats.lines import Lines
from meap._pattern_files.samples import ISOTROPIC_VOLTS, Samples

_NAME = "CST ASCII export"
_HEAD = re.compile(r"abs\([^\n]*+\s*+-{20}", re.IGNORECASE)
_LABEL = re.compile(r"([^][]{1,40})\[([^][]{0,40})\]")
_GAINS = ("abs(dir.)", "abs(gain)", "abs(grlz)")
_FIELDS = {"v": 1.0, "v/m": 1.0, "dbv": 1.0, "dbv/m": 1.0, "dbmv/m": 1e-3, "dbuv/m": 1e-6}
_LUDWIG3_PAIRS = (("horiz", "verti"), ("copol", "cross"))


def recognise(head: str) -> bool:
    return bool(_HEAD.search(head[:1500]))


def _labels(lines: Lines) -> tuple[list[str], list[str]]:
    """The columns' names and units, without spaces and in lower case."""
    lines.seek(re.compile(rb"(?i)abs\("))
    header = lines.take("its header").lower()
    labels = _LABEL.findall(re.sub(r"\s", "", header))
    names, units = [name for name, _ in labels], [unit for _, unit in labels]
    if names[:2] != ["theta", "phi"]:
        raise lines.error(
            f"the angles are {' and '.join(names[:2]) or 'unnamed'}, as on an elevation and "
            "azimuth grid; export with the coordinate system set to spherical (θ, φ) or Ludwig 3"
        )
    if len(names) < 7 or not (names[4].startswith("phase(") and names[6].startswith("phase(")):
        raise lines.error("this export has no phase; export both components with their phases")
    return names, units


def read(lines: Lines) -> Contents:
    names, units = _labels(lines)
    quantity, unit = names[2], units[3]
    pair = names[3][4:-1], names[5][4:-1]
    is_gain = quantity in _GAINS and unit in ("", "db", "dbi")
    if units[5] != unit or not (is_gain or (quantity in ("abs(v)", "abs(e)") and unit in _FIELDS)):
        raise lines.error(
            f"{quantity} in [{unit}] is not read; export the E-pattern, the E-field, the "
            "directivity or a gain"
        )
    if pair[0] in ("cross", "left"):
        columns, pair = [5, 3], pair[::-1]
    else:
        columns = [3, 5]
    if pair not in (("theta", "phi"), ("right", "left"), *_LUDWIG3_PAIRS):
        raise lines.error(f"the components {' and '.join(pair)} are not read; export θ and φ")
    lines.skip("---")
    table = lines.rows_to_text(len(names))
    lines.expect_end()

    levels, in_decibels = table[:, columns], unit.startswith("db")
    if not in_decibels and levels.min() < 0:
        raise lines.error("some magnitudes are negative, but the header does not say dB")
    samples = Samples.from_polar(
        table[:, 0],
        table[:, 1],
        levels,
        table[:, np.add(columns, 1)],
        ISOTROPIC_VOLTS if is_gain else _FIELDS[unit],
        in_decibels=in_decibels,
        squared=is_gain,
    )

    contents = Contents(_NAME)
    if pair[0] == "right":
        samples = samples.linear()
        contents.readings.append(LUDWIG3)
    elif pair in _LUDWIG3_PAIRS:
        samples = samples.spherical()
    if pair[0] == "copol":
        contents.warnings.append("The co-polar direction is not in the file; it is taken as x.")
    if quantity != "abs(v)":
        contents.notes.append(
            f"The level is that of {'1 W' if is_gain else 'the field at 1 m'}, and the phase "
            "includes the path to CST's reference distance, which the file does not state."
        )
    accepted, incident = (1.0 if quantity == name else None for name in _GAINS[1:])
    contents.blocks.append(FarField(samples, accepted_power=accepted, incident_power=incident))
    return contents
