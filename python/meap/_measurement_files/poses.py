"""TOML lists of an antenna's poses, each with the data measured in it."""

import itertools
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from meap._base.limits import MAX_REFERENCES, oversize
from meap._errors import InputError, MissingFileError, StrPath
from meap._io.atomic import write_text
from meap._io.toml import Section, read_toml, relative_path, toml_lines
from meap._measurement_files.assemble import check_same_frequencies
from meap._measurement_files.measurement_table import write_table
from meap._measurement_files.single import read_single
from meap._model.measurement import PosedMeasurements
from meap._model.pose import Pose

POSE_KEYS = ("euler_deg", "offset_m", "data")


def posed_entries(
    document: Section, key: str, *other_keys: str
) -> list[tuple[Section, Pose, Path]]:
    """Each [[key]] with its pose and the path of its data, which no other entry may share."""
    sections = document.tables(key)
    if not sections:
        raise document.error(f"there are no [[{key}]]; each needs euler_deg and data", key)
    if len(sections) > MAX_REFERENCES:
        raise document.error(f"there are {len(sections)} {key}; the limit is {MAX_REFERENCES}")
    entries = []
    seen: dict[str, Section] = {}
    for section in sections:
        section.allow(*other_keys, *POSE_KEYS)
        offset = section.numbers("offset_m", (0.0, 0.0, 0.0), count=3)
        if cause := oversize(offset):
            raise section.error(f"offset_m {cause}", "offset_m")
        pose = Pose.from_degrees(section.numbers("euler_deg", count=3), offset)
        data: Path = section.path("data")
        if (first := seen.setdefault(identity(data), section)) is not section:
            raise section.error(
                f"{section.title} names the same data as line {first.line('data')}, {data}; "
                "each pose needs a measurement of its own",
                "data",
            )
        entries.append((section, pose, data))
    return entries


def identity(path: Path) -> str:
    """The same text for any two names of one file."""
    return os.path.normcase(os.path.realpath(path))


def pose_lines(pose: Pose, data: StrPath, file: StrPath) -> str:
    """The keys of one entry in the TOML file `file`."""
    return toml_lines(
        euler_deg=pose.euler_deg, offset_m=pose.offset, data=relative_path(data, file)
    )


def read_poses(path: StrPath) -> PosedMeasurements:
    document = read_toml(path)
    if "poses" not in document and ("references" in document or "antennas" in document):
        raise document.error(
            "this is a campaign, which is for calibrating; a measurement in TOML lists [[poses]]"
        )
    document.allow("poses")
    sections, poses, files = zip(*posed_entries(document, "poses"), strict=True)
    measurements = []
    for section, file in zip(sections, files, strict=True):
        try:
            measurements.append(read_single(file))
        except MissingFileError as error:
            raise MissingFileError(str(section.error(str(error), "data"))) from None
    for section, pose, measurement in zip(sections, poses, measurements, strict=True):
        if cause := oversize(pose.offset, measurement.frequencies.max()):
            raise section.error(f"offset_m {cause}", "offset_m")
    check_same_frequencies([measurement.frequencies for measurement in measurements], files)
    return PosedMeasurements(poses, tuple(measurements), str(path))


def write_pose_list(path: StrPath, poses: Sequence[Pose], files: Sequence[StrPath]) -> None:
    """Write only the list, for data that are already in `files`."""
    entries = zip(poses, files, strict=True)
    write_text(path, "\n".join("[[poses]]\n" + pose_lines(*entry, path) for entry in entries))


def write_poses(posed: PosedMeasurements, path: StrPath) -> None:
    # Tables of an earlier list stay untouched, so an interrupted write cannot mix the two.
    base = Path(path).with_suffix("")
    names = itertools.chain([base], (Path(f"{base}-{number}") for number in itertools.count(2)))
    folder = next(name for name in names if not os.path.lexists(name))
    files = [folder / f"pose{index + 1}.csv" for index in range(len(posed.poses))]
    try:
        for measurement, file in zip(posed.measurements, files, strict=True):
            write_table(measurement, file)
        write_pose_list(path, posed.poses, files)
    except (InputError, OSError):
        shutil.rmtree(folder, ignore_errors=True)
        raise
