import numpy as np
from numpy.typing import NDArray

_Reals = NDArray[np.float64]
_Counts = NDArray[np.int32]

def unify_line_ends(data: bytes, /) -> bytes: ...
def scan_numbers(
    data: bytes, start: int, comment: str, comma: bool, most: int, finite: bool, needed: int, /
) -> tuple[_Reals, _Counts, _Counts, int, int]: ...
def scan_table(
    data: bytes,
    start: int,
    delimiter: str,
    kinds: str,
    header: bytes,
    most_values: int,
    most_labels: int,
    /,
) -> tuple[_Reals, _Counts, list[str], list[str], list[int], tuple[str, int, int, bytes]]: ...
def format_table(values: _Reals, kinds: str, labels: list[str], /) -> str: ...
