"""Far-field listings from NSI2000 chambers."""

import re

import numpy as np

from meap._pattern_files.contents import Contents, FarField
from meap._pattern_files.conventions import FOLDED
from meap._pattern_files.formats.lines import NUMBER, Lines
from meap._pattern_files.samples import Samples

_NAME = "NSI2000 listing"
_TABLE = "data starts on next line"
_MOST_SETTINGS = 5000
_BEAM = re.compile(rf"^\d+ +({NUMBER}) +([gm])hz", re.MULTILINE)


def recognise(head: str) -> bool:
    return _TABLE in head.lower() or "nsi2000 v" in head.lower()


def _is_ludwig3(lines: Lines, settings: str) -> bool:
    """Check the settings that give the tables their meaning."""
    if settings.lstrip().startswith("near-field") or "far-field" not in settings:
        raise lines.error("this lists a near field; list the far field")
    system = re.search(r"coordinate system: *([^;\n]*); *polarization: *([^,\n]*)", settings)
    if not system:
        raise lines.error("the settings lack the line 'Coordinate system: …; Polarization: …'")
    ludwig3 = system[2].startswith("l3")
    if system[1].strip() != "th-phi" or not (ludwig3 or "eth-eph" in system[2]):
        raise lines.error(
            f"the grid is {system[1][:20]!r} with the polarisation {system[2][:20]!r}; list the "
            "far field with Th-Phi and Eth-Eph"
        )
    sense = re.search(r"eprincipal: *(\w+)", settings)
    turns = re.findall(rf"(?:tau|plot rotation) *= *({NUMBER})", settings)
    if (sense and sense[1] != "linear") or any(map(lines.parse, turns)):
        raise lines.error(
            "the tables hold circular or turned components; list the far field with linear "
            "polarisation, and with Tau and the plot rotation at 0"
        )
    return ludwig3


def _samples(lines: Lines, settings: str) -> Samples:
    tables = []
    counts = [int(count) for count in re.findall(r"#pts *= *(\d{1,12})", settings)[:2]]
    for name in ("p-pol", "x-pol"):
        lines.skip()
        heading = lines.take(f"the {name} table, the second polarisation").lower()
        if not (heading.startswith("theta") and name in heading and "phase" in heading):
            raise lines.error(
                f"expected the {name} table with θ, φ, amplitude and phase; list both "
                "polarisations, with phase"
            )
        known = len(counts) == 2 and min(counts) > 0
        tables.append(lines.rows(counts[0] * counts[1], 4) if known else lines.rows_to_text(4))
    if not np.array_equal(tables[0][:, :2], tables[1][:, :2]):
        raise lines.error("the two polarisations are not listed at the same angles")
    both = np.stack(tables, axis=-1)
    return Samples.from_polar(
        both[:, 0, 0], both[:, 1, 0], both[:, 2], both[:, 3], in_decibels=True
    )


def read(lines: Lines) -> Contents:
    contents = Contents(
        _NAME, notes=["The level is arbitrary: 0 dB in the listing is read as 1 V."]
    )
    while lines.skip():
        above: list[str] = []
        while _TABLE not in lines.peek().lower():
            if len(above) > _MOST_SETTINGS:
                raise lines.error("no table of amplitude and phase follows the settings")
            above.append(lines.take("its tables").lower())
        settings = "\n".join(above)
        beams = _BEAM.findall(settings)
        frequency = None
        if len(beams) == 1:
            frequency = lines.parse(beams[0][0]) * (1e9 if beams[0][1] == "g" else 1e6)
        ludwig3, samples = _is_ludwig3(lines, settings), _samples(lines, settings)
        contents.blocks.append(FarField(samples.spherical() if ludwig3 else samples, frequency))
        contents.readings = [] if ludwig3 else [*FOLDED]
        scan = rf"measured data:\ntheta.*\n.*\nstart= *({NUMBER}) *deg, stop *= *({NUMBER})"
        found = re.search(scan, settings)
        if found and (reach := max(abs(float(end)) for end in found.groups())) < 179:
            contents.notes.append(
                f"The scan reached only θ = {reach:g}°; the field beyond is extrapolated."
            )
    return contents
