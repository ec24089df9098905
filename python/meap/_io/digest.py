"""SHA-256 hashes of inputs, by which a report can be traced to its files."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from meap._errors import StrPath


def _files(path: Path) -> list[Path] | list[os.DirEntry[str]]:
    """A regular file, or the visible ones in a folder by name. A pipe cannot be read twice."""
    if not path.is_dir():
        return [path] if path.is_file() else []
    with os.scandir(path) as entries:
        visible = [file for file in entries if not file.name.startswith(".") and file.is_file()]
    return sorted(visible, key=lambda file: file.name)


def _state(path: Path) -> list[tuple[str, int, int]]:
    try:
        return [(f.name, (stat := f.stat()).st_size, stat.st_mtime_ns) for f in _files(path)]
    except OSError:
        return []


def _listing(files: Iterable[Path]) -> str:
    lines = (f"{sha256_of(file)}  {file.name}\n" for file in files)
    return hashlib.sha256(os.fsencode("".join(lines))).hexdigest()


def sha256_of(*paths: StrPath) -> str:
    """That of one file; of several, or of a folder, that of the list which `sha256sum` prints."""
    first = Path(paths[0])
    if len(paths) > 1 or first.is_dir():
        return _listing(map(Path, paths if len(paths) > 1 else _files(first)))
    with first.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def sha256_of_values(*arrays: ArrayLike) -> str:
    """That of numbers which no file holds, as little-endian complex doubles."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array, "<c16").data)
    return digest.hexdigest()


@dataclass
class Stamp:
    """A file or folder as it was when it was read. It is hashed only if a record needs that."""

    path: Path

    def __post_init__(self) -> None:
        self.path = self.path.absolute()
        self._state = _state(self.path)

    @cached_property
    def sha256(self) -> str | None:
        """None if it has changed since, because the hash would then be of other data."""
        try:
            return (
                sha256_of(self.path) if self._state and _state(self.path) == self._state else None
            )
        except OSError:
            return None
