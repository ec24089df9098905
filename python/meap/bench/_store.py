"""The files of a run: which exist, whether they fit, and keeping old ones safe."""

import glob
import itertools
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from meap._errors import InputError, file_error
from meap._io.atomic import make_folder
from meap._io.text import format_suffix
from meap._measurement_files import read_single
from meap._model.measurement import Measurement
from meap._model.pose import Pose
from meap.bench._dialects.driver import plain

_TABLE_SUFFIXES = ("", ".csv", ".txt", ".dat")


@dataclass(frozen=True)
class Step:
    """One antenna in one pose, and where its data belong."""

    title: str
    antenna: str
    pose: Pose
    path: Path | None
    repeats: "Step | None" = None
    """The step that it takes again, and without which it is of no use."""

    def metadata(self) -> dict[str, str]:
        """The lines by which its file is known again."""
        return {
            "antenna": self.antenna,
            "euler_deg": " ".join(map(plain, self.pose.euler_deg)),
            "offset_m": " ".join(map(plain, self.pose.offset)),
        }

    @property
    def is_stored(self) -> bool:
        return self.path is not None and self.path.exists()

    def load(self) -> Measurement:
        """The stored measurement, unless it says that it is of something else."""
        assert self.path is not None
        remedy = "delete it to measure it again"
        try:
            stored = read_single(self.path)
        except InputError as error:
            raise InputError(f"{error}. If it cannot be mended, {remedy}") from None
        for key, wanted in self.metadata().items():
            found = stored.metadata.get(key, wanted)
            if not _same(found, wanted):
                raise file_error(
                    self.path,
                    f"this was measured with {key} {found}, but {self.title} has {wanted}; "
                    f"put the entry back, or {remedy}",
                )
        return stored


def _same(first: str, second: str) -> bool:
    try:
        numbers = np.array([first.split(), second.split()], dtype=float)
    except ValueError:
        return first.split() == second.split()
    return bool(np.allclose(numbers[0], numbers[1], rtol=0, atol=1e-6))


def check_writable(path: Path) -> None:
    """Fail now, and not after a measurement has been taken."""
    if format_suffix(path) not in _TABLE_SUFFIXES:
        raise file_error(path, "a measurement is written as a table; give a name ending in .csv")
    if not os.access(make_folder(path.parent), os.W_OK | os.X_OK):
        raise file_error(path, "this folder cannot be written to")


def remove_leftovers(path: Path) -> None:
    """Delete the temporary file of a write that was killed."""
    for part in path.parent.glob(f".{glob.escape(path.name)}.*.part"):
        part.unlink(missing_ok=True)


def set_aside(paths: list[Path]) -> None:
    """Rename files with one free suffix, such as .old1, so that new data never mix with them."""
    for number in itertools.count(1):
        names = [path.with_name(f"{path.name}.old{number}") for path in paths]
        if not any(map(os.path.lexists, names)):
            break
    for path, name in zip(paths, names, strict=True):
        path.rename(name)
