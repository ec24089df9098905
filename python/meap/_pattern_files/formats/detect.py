"""Tells a text file's format from its content."""

from collections.abc import Mapping

from meap._errors import StrPath, file_error
from meap._io.table import first_line
from meap._io.text import excerpt, read_utf8
from meap._pattern_files.contents import Contents
from meap._pattern_files.formats import (
    cst,
    cut,
    ffd,
    ffe,
    ffs,
    grd,
    nec,
    nsi,
    pattern_table,
    sph,
    uan,
)
from meap._pattern_files.formats.lines import Lines

# Those with a signature come before those known only by the shape of their first lines.
_FORMATS = (ffs, ffe, uan, grd, nsi, nec, cst, cut, ffd, sph)
_HEAD_BYTES = 2**15


def parse(path: StrPath, data: bytes, columns: Mapping[str, str] | None) -> Contents | None:
    """What `read_utf8(path)` gave, or None if it holds no pattern."""
    if not columns:
        head = data[:_HEAD_BYTES].decode(errors="replace")
        for module in _FORMATS:
            if module.recognise(head):
                contents: Contents = module.read(Lines(path, data))
                return contents
    found = pattern_table.find(path, data, columns)
    return None if found is None else pattern_table.read(found, columns)


def read(path: StrPath, columns: Mapping[str, str] | None) -> Contents:
    """What a text file says, which must be a pattern."""
    data = read_utf8(path)
    if contents := parse(path, data, columns):
        return contents
    raise file_error(
        path,
        f"this is not a pattern in a format that meap knows: it starts with "
        f"{excerpt(first_line(data))}. meap reads .sph, .cut, .grd, .ffs, .ffe, .ffd, .uan, "
        "CST ASCII exports, NEC output (not the input deck), NSI2000 listings, openEMS's .h5 and "
        "its own, and "
        f"tables with headings such as {pattern_table.HEADER}; for other headings use `columns` "
        "(--column)",
    )
