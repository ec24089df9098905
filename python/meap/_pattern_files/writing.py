"""From a Pattern to the format that a file's extension names."""

import gzip
from collections.abc import Iterable
from contextlib import nullcontext, suppress
from pathlib import Path

from meap._errors import InputError, StrPath, file_error
from meap._io.atomic import replacing
from meap._io.text import format_suffix, read_utf8
from meap._measurement_files.measurement_table import find_measurement
from meap._model.pattern import Pattern
from meap._model.results import PatternLike, as_pattern
from meap._pattern_files import pattern_h5
from meap._pattern_files.formats import cut, ffd, ffe, ffs, pattern_table, sph
from meap._pattern_files.formats.export import Sampled

_GRIDDED = {
    ".cut": cut.write,
    ".ffs": ffs.write,
    ".ffe": ffe.write,
    ".ffd": ffd.write,
    ".csv": pattern_table.write,
}
_STORED = (".h5", ".hdf5")


def _is_packed(path: StrPath) -> bool:
    return Path(path).suffix.lower() == ".gz"


def output_suffix(path: StrPath) -> str:
    """The extension, provided that it names a format that can be written."""
    suffix = format_suffix(path)
    if suffix not in (*_STORED, ".sph", *_GRIDDED) or (suffix in _STORED and _is_packed(path)):
        raise file_error(
            path,
            f"the extension must name a format that meap writes: .h5, or one of .sph, "
            f"{', '.join(_GRIDDED)}, which may be followed by .gz",
        )
    return suffix


def write_pattern(
    pattern: PatternLike, path: StrPath, *, step_deg: float | None = None
) -> list[str]:
    """Write a pattern atomically.

    Args:
        pattern: What to write.
        path: Ends in .h5, which keeps everything, or in .sph, .cut, .ffs, .ffe, .ffd or .csv,
            each of which may be followed by .gz.
        step_deg: The step in θ and φ of a gridded format. It must divide 180. The default is 5°,
            or less if the pattern's degree needs it.

    Returns:
        A sentence for each thing that the format does not keep.
    """
    pattern = as_pattern(pattern)
    suffix = output_suffix(path)
    if step_deg is not None and suffix not in _GRIDDED:
        raise file_error(path, f"a {suffix} file holds coefficients and has no grid; give no step")
    if suffix in _STORED:
        pattern_h5.write(pattern, path)
        return []
    if suffix == ".csv":
        check_not_a_measurement(path)
    if suffix == ".sph":
        write_pieces(path, sph.write(pattern))
    else:
        write_pieces(path, _GRIDDED[suffix](Sampled(pattern, step_deg)))
    return _losses(pattern, suffix)


def check_not_a_measurement(path: StrPath) -> None:
    """A slip in the name of a table must not cost measured data."""
    if _holds_a_measurement(path):
        raise file_error(path, "this holds a measurement, not a pattern; give another name")


def _holds_a_measurement(path: StrPath) -> bool:
    with suppress(InputError):
        if Path(path).is_file() and (found := find_measurement(path, read_utf8(path))):
            # A measurement may have no more than a frequency's heading, and so has a pattern.
            return not ",".join(found.headings).startswith("frequency_hz,theta_deg,phi_deg,")
    return False


def write_pieces(path: StrPath, pieces: Iterable[str]) -> None:
    """Write text atomically, and packed if the name ends in .gz."""
    with (
        replacing(path) as temporary,
        temporary.open("wb") as raw,
        gzip.GzipFile("", "wb", 6, raw, mtime=0) if _is_packed(path) else nullcontext(raw) as file,
    ):
        for piece in pieces:
            file.write(piece.encode())


def _losses(pattern: Pattern, suffix: str) -> list[str]:
    lost = {
        "the fact that the field is for 1 A": pattern.per_ampere,
        "the impedance": pattern.impedance is not None,
        "the accepted power": pattern.accepted_power is not None and suffix not in (".ffs", ".ffe"),
        "the incident power": pattern.incident_power is not None and suffix != ".ffs",
        "the notes": bool(pattern.notes),
    }
    names = [name for name, is_lost in lost.items() if is_lost]
    sentences = [f"A {suffix} file does not keep: {'; '.join(names)}."] if names else []
    if suffix == ".ffs" and pattern.accepted_power is None:
        sentences.append("The accepted power is unknown, so the header shows a lossless antenna.")
    if suffix == ".ffs" and pattern.incident_power is None:
        source = "a matched source" if pattern.impedance is None else "a 50 Ω source"
        sentences.append(f"The stimulated power in the header is that of {source}.")
    if suffix == ".cut":
        sentences.append("The field keeps its level: the numbers are gains only for 4π W.")
    return sentences
