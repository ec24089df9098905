"""A cursor over the lines of a solver's output, whose errors say where they arose."""

import re
from collections.abc import Callable

import numpy as np

from meap._base.checks import Reals
from meap._errors import InputError, StrPath, file_error
from meap._io.numbers import check_last_number, scan_numbers
from meap._io.text import excerpt, line_at

# Far beyond any field, and small enough to square and sum.
LARGEST_NUMBER = 1e30
NUMBER = r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"

_MAX_LINES = 2**25
_LINES_AT_ONCE = 2048
# Fortran leaves out the E before an exponent of three digits.
_BARE_EXPONENT = re.compile(r"(\.\d++)([-+]\d{3})$")
_TEXT_LINE = re.compile(rb"\n[ \t]*+(?![-+]?\.?\d)\S")

Tidy = Callable[[bytes], bytes]


class Lines:
    """`number` is that of the line last taken, counting from 1."""

    def __init__(self, path: StrPath, data: bytes) -> None:
        if data.count(b"\n") > _MAX_LINES:
            raise file_error(path, f"the file has more lines than the limit of {_MAX_LINES}")
        self.path, self.data, self.number = path, data, 0
        end = len(data.rstrip())
        breaks = np.flatnonzero(np.frombuffer(data, np.uint8, end) == ord("\n"))
        self._starts = np.concatenate([[0], breaks + 1, [end]])
        self._total = len(breaks) + 1

    @property
    def remaining(self) -> int:
        return self._total - self.number

    def without_delimiters(self) -> "Lines":
        """The same lines with spaces for what a spreadsheet puts between and round the cells."""
        rows = self.data[-2000:]
        # A comma is a decimal mark where semicolons or blanks part the numbers.
        commas = b";" not in rows and (b"." in rows or not re.search(rb"\d[ \t]+[-+\d]", rows))
        marks = b';",' if commas else b';"'
        return Lines(self.path, self.data.translate(bytes.maketrans(marks, b" " * len(marks))))

    def error(self, cause: str) -> InputError:
        """An error at the line last taken."""
        return file_error(self.path, cause, self.number or None)

    def cut_short(self, missing: str) -> InputError:
        """The error for a file that ends too soon."""
        cause = f"the file is cut short: it ends without {missing}; copy or export it again"
        return file_error(self.path, cause, self._total)

    def peek(self) -> str:
        """The next line, stripped, without taking it; nothing at the end of the file."""
        line = line_at(self.data, self._offset) if self.remaining else b""
        return line.decode(errors="replace").strip()

    def take(self, what: str) -> str:
        """The next line, stripped."""
        if not self.remaining:
            raise self.cut_short(what)
        line = self.peek()
        self.number += 1
        return line

    def seek(self, pattern: re.Pattern[bytes]) -> bool:
        """Go on to the next line with a match, and say whether there is one."""
        self.number = self._line_of(pattern.search(self.data, self._offset))
        return self.remaining > 0

    def skip(self, comment: str = "") -> bool:
        """Pass over blank lines and comments, and say whether anything is left."""
        unless = f"(?!{re.escape(comment)})" if comment else ""
        return self.seek(re.compile(rf"(?m)^[^\S\n]*+{unless}\S".encode()))

    def expect_end(self, comment: str = "") -> None:
        """Refuse whatever the header did not announce."""
        if self.skip(comment):
            found = excerpt(self.take("a line"))
            raise self.error(f"the data should have ended here, but the file goes on with {found}")

    def parse(self, word: str) -> float:
        """A finite number that stands on the line last taken."""
        spelled = _BARE_EXPONENT.sub(r"\1e\2", word).encode()
        found = scan_numbers(spelled, comma=True)
        if len(found.values) != 1 or abs(found.values[0]) >= LARGEST_NUMBER:
            raise self.error(f"{excerpt(word)} is not a finite number below {LARGEST_NUMBER:g}")
        return float(found.values[0])

    def whole(self, value: float, name: str, lowest: int, highest: int) -> int:
        """A count or code from the line last taken."""
        if value != int(value) or not lowest <= value <= highest:
            raise self.error(
                f"{name} must be a whole number from {lowest} to the limit of {highest}, "
                f"not {value:.12g}"
            )
        return int(value)

    def numbers(self, what: str, count: int, most: int = 0, tidy: Tidy = bytes) -> list[float]:
        """The first `count` numbers of the next line that is not blank, which may have `most`."""
        self.skip()
        line = self.take(what)
        words = tidy(line.encode()).decode().split()
        if not count <= len(words) <= max(count, most):
            if not self.remaining and len(words) < count:
                raise self.cut_short(f"all of {what}")
            wanted = "1 number" if count == 1 else f"{count} numbers"
            raise self.error(f"expected {what} ({wanted}), but found {excerpt(line)}")
        return [self.parse(word) for word in words[:count]]

    def rows(self, count: int, width: int) -> Reals:
        """(count, width) from the next lines. Nothing is allocated unless they exist."""
        if count > self.remaining:
            raise self.error(
                f"{count} rows should follow, but only {self.remaining} lines do; the file is cut "
                "short or its header is wrong"
            )
        pieces = []
        while count:
            pieces.append(self._some_rows(count, width, bytes))
            count -= len(pieces[-1])
        return self._joined(pieces)

    def rows_to_text(self, width: int, tidy: Tidy = bytes) -> Reals:
        """The rows up to the next line of text or the end. `tidy` leaves only their numbers."""
        stop = self._line_of(_TEXT_LINE.search(self.data, self._offset - 1))
        pieces = []
        while self.skip() and self.number < stop:
            pieces.append(self._some_rows(stop - self.number, width, tidy))
        if not pieces:
            if not self.remaining:
                raise self.cut_short("any rows of data")
            found = excerpt(self.take("a line"))
            raise self.error(f"expected a row of data ({width} numbers), but found {found}")
        return self._joined(pieces)

    @property
    def _offset(self) -> int:
        return int(self._starts[self.number])

    def _line_of(self, found: re.Match[bytes] | None) -> int:
        """How many lines lie before the one in which a match ends."""
        if found is None:
            return self._total
        return int(self._starts.searchsorted(found.end() - 1, "right")) - 1

    def _some_rows(self, most: int, width: int, tidy: Tidy) -> Reals:
        """The plain rows that come next, read by the core, or else one odd row, read with care."""
        end = self._starts[min(self.number + min(most, _LINES_AT_ONCE), self._total)]
        found = scan_numbers(tidy(self.data[self._offset : end]), comma=True)
        count = int(np.cumprod(found.widths == width).sum())
        values = found.values[: count * width].reshape(count, width)
        if count and np.abs(values).max() >= LARGEST_NUMBER:
            count = int((np.abs(values) >= LARGEST_NUMBER).argmax()) // width
        if not count:
            return np.array([self.numbers("a row of data", width, tidy=tidy)])
        self.number += int(found.lines[count - 1])
        return values[:count]

    def _joined(self, pieces: list[Reals]) -> Reals:
        """All the rows, unless the end of the file has clipped the last number."""
        table = np.concatenate(pieces)
        if not self.remaining and not self.data[-1:].isspace():
            tail = self.data[self._starts[self.number - min(len(table), 100)] :].decode()
            column = [word for row in tail.split("\n") for word in row.split()[-1:]]
            check_last_number(self.path, column, self.number)
        return table
