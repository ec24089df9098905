"""The parts of a Touchstone file, with its rows of numbers read by the core and checked."""

import io
import re
from dataclasses import dataclass, field, replace
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from meap._base.checks import Reals
from meap._base.limits import MAX_FREQUENCIES, MAX_PROBES, MAX_VALUES
from meap._errors import InputError, StrPath, file_error
from meap._io.numbers import NumberLines, check_last_number, scan_numbers
from meap._io.remarks import Remark
from meap._io.text import excerpt, line_at
from meap._measurement_files.touchstone_header import numbers_in, option_words

_KEYWORD = re.compile(r"\[([^\]]*)\](.*)")
_KEYWORDS = (
    "version",
    "number of ports",
    "two-port data order",
    "number of frequencies",
    "number of noise frequencies",
    "reference",
    "matrix format",
    "network data",
    "noise data",
    "end",
)
_NOISE_ROW = 5
_OPTION_WORD = re.compile(r"[kmg]?hz|[syzgh]|ma|db|ri|r?[\d.,]*", re.I)
_USUAL_OPTIONS = re.compile(r"#\s*[kmg]?hz\s+\w\s", re.I)
_MOST_REMARKS, _TAIL_BYTES = 2000, 2048


@dataclass
class Parts:
    """A file taken apart. `keywords` has the text that follows each.

    `remarks` are the comments and titles above the first row and below the last.
    """

    options: tuple[str, ...] = ()
    keywords: dict[str, str] = field(default_factory=dict)
    rows: NumberLines | None = None
    remarks: list[Remark] = field(default_factory=list)
    whole: bool = True


def take_apart(path: StrPath, data: bytes, *, whole: bool = True) -> Parts:
    """The parts of what `read_utf8(path)` gave.

    Unless they must be `whole`, version 1's S-parameters may be zero after the first two.
    """
    parts = Parts()
    runs: list[NumberLines] = []
    start, line, keyword, interrupted = 0, 1, "", False
    while True:
        parts.whole &= whole or bool(parts.keywords) or parts.options[1:2] != ("s",)
        needed = MAX_VALUES if parts.whole else 5
        numbers = scan_numbers(
            data, start, line, comment="!", comma=True, finite=False, needed=needed
        )
        if len(numbers.values) and keyword == "reference":
            parts.keywords[keyword] += "".join(f" {x}" for x in numbers.values[: MAX_PROBES + 2])
        elif len(numbers.values) and keyword not in ("noise data", "end"):
            if not parts.options or interrupted:
                missing = "the option line, such as '# Hz S RI R 50', is missing above the data"
                cause = "a keyword interrupts the rows of data" if interrupted else missing
                raise file_error(path, cause, int(numbers.lines[0]))
            runs.append(numbers)
        if numbers.end == len(data) or keyword == "end":
            return _with_rows(parts, data, runs)
        written, line = line_at(data, numbers.end, 2**24), numbers.end_line
        start = numbers.end + len(written)
        text = written.partition(b"!")[0].decode(errors="replace").strip()
        try:
            if _is_option_line(text):
                _add_options(parts, text, bool(runs))
            elif re.match(r"\[begin\s+information\]", text, re.I):
                end = re.compile(rb"\[end\s+information\]|\Z", re.I).search(data, start)
                assert end is not None
                line, start = line + data.count(b"\n", start, end.end()), end.end()
                _add_keyword(parts, "information", "")
            elif match := _KEYWORD.fullmatch(text):
                keyword = " ".join(match[1].lower().split())
                if keyword == "mixed-mode order":
                    raise InputError("mixed-mode data are not read; export single-ended ports")
                if keyword not in _KEYWORDS:
                    raise InputError(f"the keyword {excerpt(match[1])} is not understood")
                _add_keyword(parts, keyword, match[2].strip().lower())
                interrupted = bool(runs)
            elif not _is_remark(text):
                raise InputError(_not_a_row(text))
        except InputError as error:
            raise file_error(path, str(error), line) from None


def read_records(
    path: StrPath, parts: Parts, rows: NumberLines, ports: int, size: int
) -> tuple[Reals, NDArray[np.int32]]:
    """(F, size) numbers, and the line on which each frequency starts."""
    irregular = rows.widths != size
    count = int(irregular.argmax())
    if not irregular[count]:
        starts = rows.lines
    elif ports == 2 and not parts.keywords and _is_noise(rows, count, size):
        starts = rows.lines[:count]
    else:
        starts = _record_starts(path, rows, ports, size, version_1=not parts.keywords)
    count = len(starts)
    if count > MAX_FREQUENCIES:
        raise file_error(path, f"there are {count} frequencies; the limit is {MAX_FREQUENCIES}")
    stated = parts.keywords.get("number of frequencies", str(count))
    if stated.lstrip("0") != str(count):
        raise file_error(
            path,
            f"[Number of Frequencies] is {excerpt(stated)}, but the file holds {count}; is it cut "
            "short?",
        )
    return rows.values[: count * size].reshape(count, size), starts


def check_ending(path: StrPath, data: bytes, rows: NumberLines) -> None:
    """Refuse a file that stops in the middle of its last number."""
    if data[-1:].isdigit() and rows.end == len(data):
        tail = data[-(2**12) :].decode(errors="replace").split("\n")[1:]
        cells = [line.split() for line in tail if line.strip() and "!" not in line]
        if cells and "!" not in tail[-1]:
            ends = [row[-1] for row in cells if len(row) == len(cells[-1])]
            check_last_number(path, ends, int(rows.lines[-1]))


def _add_keyword(parts: Parts, keyword: str, value: str) -> None:
    if keyword in parts.keywords:
        raise InputError(f"the keyword [{keyword}] is repeated")
    parts.keywords[keyword] = value


def _is_option_line(text: str) -> bool:
    """People also begin remarks with "#", as they do in other files."""
    if not text.startswith("#"):
        return False
    if _USUAL_OPTIONS.match(text):
        return True
    words = text[1:200].split()
    known = sum(_OPTION_WORD.fullmatch(word) is not None for word in words)
    return not words or (2 * known > len(words) and not words[0][0].isdigit())


def _add_options(parts: Parts, text: str, below_data: bool) -> None:
    if parts.options and not text.strip("# \t"):
        return
    options = option_words(text)
    if below_data:
        raise InputError("there is a second option line; were two files joined?")
    if parts.options not in ((), options, option_words("#")):
        raise InputError("this second option line contradicts the first; delete the wrong one")
    parts.options = options


def _is_remark(text: str) -> bool:
    """A line of words, as against a row with a faulty number."""
    words = text.split()[:1000]
    numbers = sum(len(numbers_in(word)) for word in words)
    return text.startswith(("#", "%", "//")) or (text[:1].isalpha() and 2 * numbers <= len(words))


def _with_rows(parts: Parts, data: bytes, runs: list[NumberLines]) -> Parts:
    if not runs:
        return parts
    parts.rows = runs[0]
    if len(runs) > 1:
        parts.rows = replace(
            runs[-1],
            values=np.concatenate([run.values for run in runs]),
            widths=np.concatenate([run.widths for run in runs]),
            lines=np.concatenate([run.lines for run in runs]),
        )
    count = min(int(runs[0].lines[0]) - 1, _MOST_REMARKS)
    for number, line in zip(range(1, count + 1), io.BytesIO(data), strict=False):
        text = line.decode(errors="replace").strip()
        if text.startswith("[") or _is_option_line(text.partition("!")[0]):
            text = text.partition("!")[2]
        if text:
            parts.remarks.append(Remark(number, text))
    # From the end, as counting the lines of a large file takes time.
    tail = data[-_TAIL_BYTES:].decode(errors="replace").rstrip().split("\n")[1:]
    below = list(takewhile(lambda text: text.lstrip()[:1] in "!#", reversed(tail)))[::-1]
    first = int(runs[-1].lines[-1]) + 1
    parts.remarks += [Remark(number, text) for number, text in enumerate(below, first)]
    return parts


def _not_a_row(text: str) -> str:
    words = text.split()[:1000] or [text]
    word = next((word for word in words if not len(numbers_in(word))), None)
    if word is None:
        return "the numbers are ambiguous, with both points and commas; use one decimal mark"
    return (
        f"{excerpt(word)} is not a finite number; a Touchstone row has numbers between spaces, "
        "and a comment starts with '!'"
    )


def _is_noise(rows: NumberLines, first: int, size: int) -> bool:
    """Noise rows follow a two-port's data, and start again from a lower frequency."""
    shaped = first > 0 and (rows.widths[first:] == _NOISE_ROW).all()
    return bool(shaped and rows.values[first * size] <= rows.values[(first - 1) * size])


def _record_starts(
    path: StrPath, rows: NumberLines, ports: int, size: int, *, version_1: bool
) -> NDArray[np.int32]:
    """The line on which each frequency starts, where it may run over several."""
    widths = rows.widths
    ends = np.cumsum(widths, dtype=np.int64)
    before = (ends - widths) % size
    bad = before + widths > size
    if version_1:  # which never parts a pair
        bad |= (widths % 2 == 1) != (before == 0)
    if bad.any() or ends[-1] % size:
        row = int(bad.argmax()) if bad.any() else len(widths) - 1
        # A short row shows only when the next one does not fit.
        if bad.any() and before[row] and widths[row] == widths[0]:
            row -= 1
        last = row == len(widths) - 1
        raise file_error(
            path,
            f"a file of {ports} ports needs {size} numbers for each frequency, and this line's "
            f"{widths[row]} do not fit; "
            + ("is the file cut short?" if last else "check the line, and the file's extension"),
            int(rows.lines[row]),
        )
    starts: NDArray[np.int32] = rows.lines[before == 0]
    return starts
