"""Choosing the reader for an antenna in one pose."""

import os
import re
from pathlib import Path

from meap._errors import StrPath, file_error
from meap._io.text import format_suffix, read_utf8, reading
from meap._measurement_files.folder import read_folder
from meap._measurement_files.measurement_table import read_table
from meap._measurement_files.names import stem
from meap._measurement_files.ports import split_multiport
from meap._measurement_files.touchstone import is_touchstone_name, read_touchstone
from meap._model.measurement import Measurement

_TOUCHSTONE_START = re.compile(rb"(?:\s*+![^\n]*+)*+\s*+(?:\[version\]|#\s*[kmg]?hz\s+s\s)", re.I)


def read_single(path: StrPath) -> Measurement:
    """Read any measurement but a list of poses."""
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on some names)
        with reading(path):
            return read_folder(path)
    if format_suffix(path) == ".toml":
        raise file_error(path, "one pose is needed here: a table, a folder or a Touchstone file")
    data = read_utf8(path)
    with reading(path):
        if is_touchstone_name(path) or _TOUCHSTONE_START.match(data):
            sweep = read_touchstone(path, data)
            if not sweep.s21.size:
                raise file_error(
                    path,
                    "this is a one-port file, which has no S21; save two ports or more, with the "
                    "antenna on port 1. If it is a trace of S21, say so in a first line '! S21'",
                )
            return split_multiport(path, sweep, stem(Path(path)))
        return read_table(path, data)
