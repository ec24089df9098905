"""Delimited tables with a header row, as people and spreadsheets save them."""

import csv
import re
import unicodedata
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meap import _core
from meap._base.checks import Complexes, Integers, Reals
from meap._base.limits import MAX_PROBES, MAX_VALUES
from meap._errors import InputError, StrPath, file_error, warn
from meap._io.numbers import check_last_number
from meap._io.remarks import FREQUENCY_UNITS, Remark
from meap._io.spreadsheet import cell_text
from meap._io.text import excerpt, line_at, line_number, reading

# The header is looked for this far into a file.
_PREAMBLE_LINES = 1000
_PREAMBLE_BYTES = 2**19
_MANY_PHASES = 30
_TWO_NUMBERS = re.compile(r'(?:[,;|\s]++"?\(?[-+]?\d[\d.eE+-]*+[ij]?\)?"?){2}[,;|\s]')
_SPACED_COMPLEX = re.compile(rb"(?<=[\d.]) ([-+]) (?=[\d.][\d.eE+-]*+[ij])")
# A heading may have this many words, and a header is regrouped only if it has no more than this.
_HEADING_WORDS, _HEADER_WORDS = 5, 60
_LINE = re.compile(rb"[^\n]+")
# In brackets, also what the sign becomes from the DOS, Mac and East Asian code pages.
_DEGREE_SIGN = re.compile(r"[°º˚]|(?<=[(\[])(?:ø|¡[ãÆ]?|\x81‹)(?=[)\]])")
_UNITS = {
    *FREQUENCY_UNITS,
    "db",
    "dbi",
    "deg",
    "degrees",
    "rad",
    "radians",
    "re",
    "real",
    "v",
    "mv",
}

# What a column holds: finite numbers; those or empty cells, which give NaN; anything that can be a
# level in dB or its phase, with NaN and infinity; or complex numbers, which may be empty.
Kind = Literal["number", "optional", "extended", "complex"]
_LETTERS = {"number": "n", "optional": "o", "extended": "x", "complex": "c"}
# Says what a heading means, or None if it means nothing.
Interpreter = Callable[[str], Hashable | None]


def heading_words(heading: str) -> list[str]:
    """A heading's words in lower case: ["s21", "phase", "deg"] for "S21 Phase (°)"."""
    text = unicodedata.normalize("NFKC", _DEGREE_SIGN.sub(" deg ", heading))
    return re.findall(r"[^\W_]+", text.casefold())


@dataclass(frozen=True)
class Rows:
    """The cells that were asked for.

    Attributes:
        numbers: (rows,) values for each numeric column, by the column's index.
        complexes: The same for columns of complex numbers.
        lines: The line number of each row.
        labels: The different texts in the label column, in order of appearance.
        label_indices: Which of them each row has.
        remarks: The comments and lines of text among the rows.
    """

    numbers: dict[int, Reals]
    complexes: dict[int, Complexes]
    lines: NDArray[np.int32]
    labels: list[str]
    label_indices: Integers
    remarks: list[Remark]


@dataclass(frozen=True)
class Table:
    """A table whose header has been found. `rows` reads the rest.

    Attributes:
        headings: The header's cells as written, with the units from any row of them below.
        header_line: Its line number.
        remarks: The lines above it.
    """

    path: StrPath
    headings: list[str]
    header_line: int
    remarks: list[Remark]
    _data: bytes
    _header: bytes
    _body: int
    _delimiter: str
    _meaning: Interpreter

    def error(self, cause: str) -> InputError:
        """An error about the header."""
        return file_error(self.path, cause, self.header_line)

    def has_complex_cells(self) -> bool:
        """Whether any of the first rows has a number with an imaginary part."""
        spelling = rb"[\d.] ?\*?[ijI]\b|[-+] ?[ij]\*?[\d.]|\([-+\d.eE]++, ?[-+\d.eE]++\)"
        return bool(re.compile(spelling).search(self._data, self._body, self._body + 2**20))

    def rows(self, columns: Mapping[int, Kind], *, label: int | None = None) -> Rows:
        """Read columns of numbers, and one of labels."""
        wanted = {column: _LETTERS[kind] for column, kind in columns.items()}
        if label is not None:
            wanted[label] = "l"
        kinds = "".join(wanted.get(column, "-") for column in range(len(self.headings)))
        data, body = self._data, self._body
        if self._delimiter == " " and "c" in kinds:
            data, body = _SPACED_COMPLEX.sub(rb"\1", data[body:]), 0
        with reading(self.path):
            values, lines, labels, texts, places, (fault, line, column, cell) = (
                _core.text.scan_table(
                    data, body, self._delimiter, kinds, self._header, MAX_VALUES, MAX_PROBES
                )
            )
        first = line_number(self._data, self._body)
        remarks = [Remark(first + place, text) for place, text in zip(places, texts, strict=True)]
        self._check_later_headers(remarks)
        if fault:
            raise self._explain(fault, first + line, column, cell)
        if not len(lines):
            raise self.error("there are no rows of data below the header")
        lines += first
        if kinds[-1] in "nox" and not (remarks and remarks[-1].line > lines[-1]):
            self._check_ending(int(lines[-1]))
        parts = iter(values.reshape(len(lines), -1).T)
        numbers, complexes = {}, {}
        for index in sorted(wanted):
            if wanted[index] == "c":
                complexes[index] = next(parts) + 1j * next(parts)
            else:
                numbers[index] = next(parts)
        indices = (np.zeros(0) if label is None else numbers.pop(label)).astype(np.int64)
        return Rows(numbers, complexes, lines, list(map(cell_text, labels)), indices, remarks)

    def _check_later_headers(self, remarks: list[Remark]) -> None:
        """Tables that were joined must agree in their columns' order and units."""
        own = [self._meaning(heading) for heading in self.headings]
        names = [heading_words(heading) for heading in self.headings]
        for text, line in {remark.text: remark.line for remark in reversed(remarks)}.items():
            cells = _split(text.lstrip("#!% "), self._delimiter)
            meanings = [self._meaning(cell) for cell in cells]
            known = sum(meaning is not None for meaning in meanings)
            # Below a header with a row of units, its repeat has only the first words.
            same = all(
                one == other or set(heading_words(cell)) <= set(name)
                for one, other, cell, name in zip(own, meanings, cells, names, strict=False)
            )
            if (
                known > max(2, len(cells) // 2)
                and not same
                and cells != _split(self._header.decode(), self._delimiter)
            ):
                cause = (
                    f"this is a second header, and it differs from the one on line "
                    f"{self.header_line}; give all rows the same columns and units"
                )
                raise file_error(self.path, cause, line)

    def _check_ending(self, line: int) -> None:
        if self._data[-1:].isdigit() or self._data.endswith(b"."):
            start = max(self._body, len(self._data) - 2**13)
            tail = self._data[start:].decode(errors="replace").split("\n")[1:]
            rows = [_split(text, self._delimiter) for text in tail]
            if rows and len(rows[-1]) == len(self.headings):
                column = [row[-1] for row in rows if len(row) == len(self.headings)]
                check_last_number(self.path, column, line)

    def _explain(self, fault: str, line: int, column: int, cell: bytes) -> InputError:
        width = len(self.headings)
        name = excerpt(self.headings[min(column, width - 1)])
        if fault == "few":
            cause = f"the row has {column} cells and the header {width}; is the file cut short?"
        elif fault == "many":
            cause = f"the row has more cells than the header's {width}"
            if self._delimiter == ",":
                cause += "; with decimal commas, separate the cells by semicolons or tabs"
        elif fault == "quote":
            cause = "a quotation mark opens here and never closes"
        elif fault == "marks":
            cause = (
                f"{excerpt(cell)} in column {name} is ambiguous, as the table has both points and "
                "commas in its numbers; use one decimal mark and no thousands separators"
            )
        elif fault == "size":
            cause = f"the table is beyond the limit of {MAX_VALUES} numbers or {MAX_PROBES} probes"
        elif not cell:
            cause = f"column {name} is empty, but a number is needed"
        elif re.fullmatch(rb"[-+]?(nan|inf|infinity)", cell.lower()):
            cause = f"column {name} holds {excerpt(cell)}; NaN and infinity are not finite numbers"
        else:
            cause = f"column {name} holds {excerpt(cell)}, which is not a finite number"
            if re.fullmatch(rb"[-+]?\d+([^\deE]+\d{3})+([.,]\d*)?", cell):
                cause += "; write it without thousands separators"
        return file_error(self.path, cause, line)


class _Header(NamedTuple):
    rank: tuple[bool, int]
    found: re.Match[bytes]
    above: int
    delimiter: str
    cells: list[str]


def find_table(
    path: StrPath,
    data: bytes,
    meaning: Interpreter,
    suffices: Callable[[Sequence[str]], bool] = bool,
) -> Table | None:
    """Find the header in what `read_utf8(path)` gave, with its delimiter.

    It is the row before the data with the most headings that have a `meaning`, so it is not a
    title. It needs two, and must be one that `suffices`. A comment wins only if nothing else can
    be the header.
    """

    def count(cells: Sequence[str]) -> int:
        known = len({found for cell in cells[:200] if (found := meaning(cell)) is not None})
        return known if known > 1 and suffices(cells[:200]) else 0

    best: _Header | None = None
    lines: list[Remark] = []
    for found in _preamble(data):
        text = found[0].decode(errors="replace")
        comment = text.lstrip('" ').startswith(("#", "!", "%"))
        if best and not comment and _TWO_NUMBERS.search("," + text[:200] + ","):
            width = len(_split(_SPACED_COMPLEX.sub(rb"\1", found[0]).decode(), best.delimiter))
            if best.delimiter == " ":
                best = best._replace(cells=_regrouped(best.cells, width, meaning))
            if width >= min(best.rank[1], len(best.cells)):
                break
            continue
        # NumPy's savetxt writes the header as a comment, and a FieldFox after "! DATA".
        bare = re.sub(r"^[#!%]++(?: ?DATA )?", "", text)
        splits = [(mark, _split(bare, mark)) for mark in "\t;,|" if mark in text]
        if not any(count(cells) for _, cells in splits):
            words, aligned = _split(bare, " "), re.split(r"\s{2,}", bare.strip())
            splits = [(" ", aligned if count(aligned) >= max(1, count(words)) else words)]
        for delimiter, cells in splits:
            rank = not comment, count(cells)
            if rank[1] and (best is None or rank > best.rank):
                while not cells[-1]:
                    cells.pop()
                best = _Header(rank, found, len(lines), delimiter, cells)
        lines.append(Remark(line_number(data, found.start()), text))
    if best is None:
        return None
    cells, body = best.cells, best.found.end()
    below = line_at(data, body + 1)
    if headings := _with_units(cells, _split(below.decode(errors="replace"), best.delimiter)):
        cells, body = headings, body + 1 + len(below)
    line, above = line_number(data, best.found.start()), lines[: best.above]
    return Table(path, cells, line, above, data, best.found[0], body, best.delimiter, meaning)


def _regrouped(words: list[str], width: int, meaning: Interpreter) -> list[str]:
    """Headings that hold spaces, where spaces also part the columns.

    The words are joined into as many headings as a row has cells, if only one way of doing so
    explains the most of them.
    """
    if not width < len(words) <= _HEADER_WORDS:
        return words
    # By the words used and the headings made: how many mean nothing, and the ways to get there.
    ways: dict[tuple[int, int], tuple[int, list[list[str]]]] = {(0, 0): (0, [[]])}
    for start, made in ((start, made) for start in range(len(words)) for made in range(width)):
        unknown, heads = ways.get((start, made), (0, []))
        for stop in range(start + 1, min(start + _HEADING_WORDS, len(words)) + 1) if heads else ():
            heading = " ".join(words[start:stop])
            own = meaning(heading)
            cost = unknown + (stop - start) * (own is None)
            fresh = [[*h, heading] for h in heads if own is None or own not in map(meaning, h)]
            least, others = ways.get((stop, made + 1), (len(words) + 1, []))
            if fresh and cost <= least:
                ways[stop, made + 1] = cost, (fresh + others if cost == least else fresh)[:8]
    unknown, heads = ways.get((len(words), width), (0, []))
    readings = {tuple(map(meaning, head)) for head in heads}
    alone = sum(meaning(word) is None for word in words)
    # Otherwise the row only lacks its last cells, which are not needed.
    return heads[0] if len(readings) == 1 and (unknown < alone or not unknown) else words


def first_line(data: bytes) -> bytes:
    """The first line that is neither empty nor a comment, to show when no header is found."""
    lines = (found[0] for found in _preamble(data))
    return next((line for line in lines if line.strip()[:1] not in b"#"), line_at(data, 0))


def _with_units(headings: list[str], below: list[str]) -> list[str] | None:
    """The headings joined with the row below them, if that is a row of units."""
    units = [heading_words(cell) for cell in below[: len(headings)]]
    words = {word for unit in units for word in unit}
    if len(units) < len(headings) or not words & _UNITS or re.search(r"\d", "".join(words)):
        return None
    return [
        heading if set(unit) <= set(heading_words(heading)) else f"{heading} [{cell.strip('()[]')}]"
        for heading, unit, cell in zip(headings, units, below, strict=False)
    ]


def _preamble(data: bytes) -> Iterator[re.Match[bytes]]:
    lines = _LINE.finditer(data, 0, _PREAMBLE_BYTES)
    return (line for _, line in zip(range(_PREAMBLE_LINES), lines, strict=False))


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        # A unit in brackets belongs to the word before it.
        cells = re.findall(r'"[^"]*"|\S+(?:\s[(\[][^\s()\[\]]*[)\]])?', line)
        return [cell.strip('"') for cell in cells]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def doubt_phase_unit(path: StrPath, heading: str, phases: Reals, in_radians: bool) -> None:
    """Warn if many phases span just the range that the other unit would give them."""
    sizes = np.abs(phases[np.isfinite(phases)])
    low, high = (170, 360) if in_radians else (3, 2 * np.pi)
    if len(sizes) >= _MANY_PHASES and low < sizes.max() <= high:
        stated, likely = ("radians", "degrees") if in_radians else ("degrees", "radians")
        warn(
            f"{path}: {excerpt(heading)} is read as {stated}, but it reaches {sizes.max():.4g}, as "
            f"if in {likely}. If so, correct its heading."
        )
