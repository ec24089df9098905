"""Lines of numbers, read by the core without the GIL."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from meap import _core
from meap._base.checks import Reals
from meap._base.limits import MAX_VALUES
from meap._errors import StrPath, file_error
from meap._io.text import excerpt

_NUMBER = re.compile(r"([-+]?\d+(?:[.,](\d*))?(?:[eE][-+]?(\d+))?)")


@dataclass(frozen=True)
class NumberLines:
    """A run of lines that hold only numbers.

    Attributes:
        values: All the numbers, in order.
        widths: How many are on each line that has any.
        lines: The line number of each such line.
        end: The offset of the first line that holds anything else, or the size of the data.
        end_line: That line's number.
    """

    values: Reals
    widths: NDArray[np.int32]
    lines: NDArray[np.int32]
    end: int
    end_line: int


def scan_numbers(
    data: bytes,
    start: int = 0,
    line: int = 1,
    *,
    comment: str = "\n",
    comma: bool = False,
    finite: bool = True,
    needed: int = MAX_VALUES,
) -> NumberLines:
    """Read numbers between blanks, from offset `start`, which is on line `line`.

    Empty lines are passed over, `comment` hides the rest of its line, and `comma` allows decimal
    commas. NaN and infinity count as numbers only if `finite` is false. Beyond the first `needed`
    of a line, a number may be only checked, and given as zero.
    """
    values, widths, lines, end, end_line = _core.text.scan_numbers(
        data, start, comment, comma, MAX_VALUES, finite, needed
    )
    return NumberLines(values, widths, lines + line, end, end_line + line)


def check_last_number(path: StrPath, column: list[str], line: int) -> None:
    """Refuse a file without a final line end if its last number looks cut short.

    `column` holds that number, after those in the same place in the rows above it.
    """
    spellings = [match for cell in column if (match := _NUMBER.fullmatch(cell))]
    if len(spellings) < 2 or spellings[-1].string != column[-1]:
        return
    *decimals, last_decimals = (len(match[2] or "") for match in spellings)
    *powers, last_power = (len(match[3] or "") for match in spellings)
    *sizes, last_size = (abs(float(match[1].replace(",", "."))) for match in spellings)
    if min(powers) > 0:  # every row has an exponent
        cut = last_power < min(powers)
    elif max(powers) == 0 and len(set(decimals)) == 1 and len(set(column[:-1])) > 2:  # fixed point
        cut = last_decimals < decimals[0]
    else:  # as few digits as each number needs
        lost_exponent = max(powers) > 0 and last_size > 10 * max(sizes)
        cut = lost_exponent or (last_power == 0 and last_decimals < min(decimals) - 2)
    if cut:
        raise file_error(
            path,
            f"the file seems cut short: it stops without a line end at {excerpt(column[-1])}, "
            f"where the row above has {excerpt(column[-2])}. Copy it again or, if it is whole, "
            "end its last line",
            line,
        )
