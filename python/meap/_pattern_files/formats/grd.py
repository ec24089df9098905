"""TICRA's field on a grid (.grd), in θ and φ."""

import re

import numpy as np

from meap._base.checks import Reals
from meap._base.limits import MAX_FREQUENCIES, MAX_VALUES
from meap._io.remarks import FREQUENCY_UNITS, Remark, mentioned_frequencies
from meap._pattern_files.contents import Contents, FarField
from meap._pattern_files.formats import cut
from meap._pattern_files.formats.lines import Lines

_NAME = "TICRA grid (.grd)"
_END_OF_TEXT = r'(?m)^[ \t"]*+\+\+\+\+'
_HEAD = re.compile(rf'{_END_OF_TEXT}.*+[\s",;]++\d')
_LIST = re.compile(r"frequenc(?:y|ies)\s*[\[(]([kmgt]?hz)[\])]\s*:?(.*)")
_THETA_PHI = 7
_OTHER_GRIDS = {1: "in u and v"} | dict.fromkeys((4, 5, 6, 9, 10), "in azimuth and elevation")


def recognise(head: str) -> bool:
    return bool(_HEAD.search(head))


def _frequencies(lines: Lines) -> list[float]:
    """Those in the text above "++++", which is passed over."""
    frequencies: list[float] = []
    unit = None
    while not re.match(_END_OF_TEXT, text := lines.take("the line '++++'")):
        remark = Remark(lines.number, text)
        if listed := _LIST.fullmatch(remark.plain):
            unit, text = FREQUENCY_UNITS[listed[1]], listed[2]
        if unit and re.fullmatch(r"[-+\d.,eE\s]*", text):
            frequencies += [round(unit * lines.parse(word), 3) for word in text.split()]
            continue
        unit = None
        # Before TICRA Tools, a list or a range with its units follows on the same line.
        if re.match(r"frequency *:", remark.plain):
            frequencies = mentioned_frequencies([remark])
            if "start_frequency" in remark.plain and len(frequencies) == 2:
                count = lines.parse(re.split(r"[\s:,]", remark.plain)[-1])
                count = lines.whole(count, "the number of frequencies", 1, MAX_FREQUENCIES)
                frequencies = np.linspace(frequencies[0], frequencies[1], count).tolist()
    return frequencies


def _field(lines: Lines, centre: list[float]) -> tuple[Reals, Reals, Reals]:
    """θ, φ and the (n, 4) values of one set. X is φ, and runs fastest."""
    limits = lines.numbers("XS YS XE YE", 4)
    *sizes, limited = lines.numbers("NX NY KLIMIT", 3)
    width, height = (lines.whole(size, "NX and NY", 1, MAX_VALUES) for size in sizes)
    if lines.whole(limited, "KLIMIT", 0, 1):
        spans, pieces = [], []
        for _ in range(height):
            start, count = lines.numbers("a row's IS IN", 2)
            first = lines.whole(start, "IS", 1, width) - 1 if count else 0
            length = lines.whole(count, "IN", 0, width - first)
            pieces.append(lines.rows(length, 4) if length else np.empty((0, 4)))
            spans.append(first + np.arange(length))
        values, column = np.concatenate(pieces), np.concatenate(spans)
        row = np.repeat(np.arange(height), [len(span) for span in spans])
        if not len(values):
            raise lines.error("every row of this grid is empty")
    else:
        values = lines.rows(width * height, 4)
        row, column = np.divmod(np.arange(width * height), width)
    # The limits count from the centre, which IX and IY give in steps.
    phi = limits[0] + (limits[2] - limits[0]) * (column + centre[0]) / max(width - 1, 1)
    theta = limits[1] + (limits[3] - limits[1]) * (row + centre[1]) / max(height - 1, 1)
    return theta, phi, values


def read(lines: Lines) -> Contents:
    lines = lines.without_delimiters()
    frequencies = _frequencies(lines)
    lines.whole(lines.numbers("KTYPE", 1)[0], "KTYPE", 1, 1)
    sets, components, size, kind = lines.numbers("NSET ICOMP NCOMP IGRID", 4)
    count = lines.whole(sets, "NSET", 1, MAX_FREQUENCIES)
    basis = cut.checked_basis(lines, components, size)
    if kind != _THETA_PHI:
        raise lines.error(
            f"IGRID {kind:g} is a grid {_OTHER_GRIDS.get(int(kind), 'on a surface')}; export a "
            "spherical grid of the type theta_phi (IGRID 7), or cuts"
        )
    if frequencies and len(frequencies) != count:
        raise lines.error(
            f"there are {count} fields, but {len(frequencies)} frequencies; export one beam"
        )
    contents = Contents(_NAME)
    for index, centre in enumerate([lines.numbers("IX IY", 2) for _ in range(count)]):
        samples = cut.samples_of(*_field(lines, centre), basis)
        contents.blocks.append(FarField(samples, frequencies[index] if frequencies else None))
    lines.expect_end()
    return contents
