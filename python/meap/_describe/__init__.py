"""Says what any of meap's files holds."""

import re
from collections.abc import Mapping
from pathlib import Path

from meap._describe import measured, patterns, setups, summaries
from meap._describe.layout import Description
from meap._errors import InputError, StrPath, file_error
from meap._io import hdf5
from meap._io.table import first_line
from meap._io.text import excerpt, format_suffix, read_utf8
from meap._io.toml import read_toml
from meap._measurement_files.measurement_table import find_measurement
from meap._measurement_files.touchstone import is_touchstone_name
from meap._pattern_files.formats import detect, openems
from meap._pattern_files.reading import naming

_TOML_TABLE = re.compile(
    rb"(?im)^[ \t]*\[\[?[ \t]*(?:antennas|references|poses|analyser|switches)\b"
)
_TOUCHSTONE_OPTIONS = re.compile(rb"(?im)^[ \t]*(?:\[version\]|#[ \t]*[kmg]?hz\b)")
_HEAD_BYTES = 2**16


def describe(path: StrPath, *, columns: Mapping[str, str] | None = None) -> str:
    """Say in a few lines what a file holds, as `meap info` does.

    It may be a pattern, a measurement, a campaign, a bench file, a calibration, a summary or a
    folder of results. A pattern is described even if it lacks its frequency or part of the
    sphere. No instrument is contacted, and no code that a bench file names is run.

    Args:
        path: The file or folder.
        columns: For a pattern table, as for read_pattern.

    Returns:
        The description, as lines of text.
    """
    with naming(path):
        file = _main_file(Path(path))
    with naming(file):
        return _description(file, columns).text(file)


def _main_file(path: Path) -> Path:
    inside = (path / name for name in ("campaign.toml", "pattern.h5", "summary.json"))
    return next((file for file in inside if file.is_file()), path)


def _description(path: Path, columns: Mapping[str, str] | None) -> Description:
    if path.is_dir():
        return measured.measurement(path)
    if hdf5.is_hdf5(path):
        if simulated := openems.read(path):
            return patterns.parsed(simulated)
        is_calibration = hdf5.kind_of(path) == "calibration"
        return measured.calibration(path) if is_calibration else patterns.stored(path)
    if format_suffix(path) == ".toml":
        return _toml(path)
    if format_suffix(path) == ".json":
        return summaries.summary(path)
    if format_suffix(path) in (".html", ".htm") and path.is_file():
        raise InputError("this is a page; open it in a browser, or give the .h5 file beside it")
    data = read_utf8(path)
    if data.startswith(b"# meap port correction"):
        return setups.port_correction(data.decode())
    if contents := detect.parse(path, data, columns):
        return patterns.parsed(contents)
    if _TOML_TABLE.search(data, 0, _HEAD_BYTES):
        return _toml(path)
    if (
        is_touchstone_name(path)
        or _TOUCHSTONE_OPTIONS.search(data, 0, _HEAD_BYTES)
        or find_measurement(path, data)
    ):
        return measured.measurement(path)
    raise file_error(
        path,
        "this is no pattern, measurement, campaign, bench file or calibration that meap knows: it "
        f"starts with {excerpt(first_line(data))}. If it is a pattern table, say what its headings "
        "mean with `columns` (--column)",
    )


def _toml(path: Path) -> Description:
    document = read_toml(path)
    if "references" in document or "antennas" in document:
        return setups.campaign(path)
    if "poses" in document:
        return measured.poses(path)
    if "analyser" in document or "switches" in document:
        return setups.bench(document)
    raise InputError(
        "this TOML file has no [[references]] of a campaign, no [[poses]] of a measurement and no "
        "[analyser] of a bench"
    )
