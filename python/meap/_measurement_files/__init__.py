"""Measurements to and from files and scikit-rf networks."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from meap._errors import InputError, StrPath, file_error
from meap._io.digest import Stamp
from meap._io.text import format_suffix
from meap._measurement_files.measurement_table import write_table
from meap._measurement_files.networks import from_networks, to_networks
from meap._measurement_files.poses import read_poses, write_pose_list, write_poses
from meap._measurement_files.single import read_single
from meap._model.measurement import Measurement, PosedMeasurements

__all__ = [
    "as_measurement",
    "from_networks",
    "read_measurement",
    "read_single",
    "to_networks",
    "write_measurement",
    "write_pose_list",
]


def read_measurement(path: StrPath) -> Measurement | PosedMeasurements:
    """Read what an analyser recorded for one antenna, which is on port 1.

    Args:
        path: A table, an analyser's CSV export, a Touchstone file, a folder with such a file for
            each probe, or a TOML list of [[poses]]. Any file may be gzipped.

    Returns:
        PosedMeasurements for a list of poses, and otherwise a Measurement. Its frequencies ascend
        and its probes are in natural order, with 2 before 10. A probe whose S21 is a filler or is
        impossible is left out, with a warning.

    Raises:
        InputError: If the file is faulty or ambiguous. The message names the line and the cause.

    Example:
        >>> import tempfile, meap
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     data = meap.Measurement([2.4e9], ["10", "2"], [[0.003j, 0.004j]])
        ...     meap.write_measurement(data, f"{folder}/yagi.csv")
        ...     meap.read_measurement(f"{folder}/yagi.csv").probes
        ('2', '10')
    """
    if not isinstance(path, str) and not hasattr(path, "__fspath__"):
        raise InputError(f"path must name a file or folder, not {type(path).__name__}")
    data = read_poses(path) if format_suffix(path) == ".toml" else read_single(path)
    for part in (data, *getattr(data, "measurements", ())):
        vars(part)["_stamp"] = Stamp(Path(part.source or path))
    return data


def as_measurement(data: Any) -> Measurement | PosedMeasurements | ArrayLike:
    """What a path or scikit-rf networks hold. Anything else is returned as it is."""
    if isinstance(data, str | os.PathLike):
        return read_measurement(data)
    several = data.values() if isinstance(data, Mapping) else data
    first = next(iter(several), None) if isinstance(data, list | tuple | Mapping) else data
    kinds = (kind.__module__.partition(".")[0] for kind in type(first).__mro__)
    return from_networks(data) if "skrf" in kinds else data


def write_measurement(measurement: Measurement | PosedMeasurements, path: StrPath) -> None:
    """Write a measurement, with numbers that read back exactly.

    Args:
        measurement: One antenna, in one pose or in several.
        path: Ends in .csv or .csv.gz for one pose. For several it ends in .toml, and their tables
            go into a new folder beside it.
    """
    if isinstance(measurement, PosedMeasurements):
        if Path(path).suffix.lower() != ".toml":
            raise file_error(path, "a measurement in several poses needs a name ending in .toml")
        write_poses(measurement, path)
    elif isinstance(measurement, Measurement):
        if format_suffix(path) != ".csv":
            raise file_error(path, "a measurement needs a name ending in .csv or .csv.gz")
        write_table(measurement, path)
    else:
        raise InputError(f"measurement must be a Measurement, not {type(measurement).__name__}")
