"""A folder with a file for each probe."""

import re
from dataclasses import replace
from pathlib import Path

from meap._base.limits import MAX_PROBES, MAX_VALUES
from meap._base.probes import natural_order, probe_key
from meap._errors import InputError, StrPath, file_error, warn
from meap._io.text import format_suffix, read_utf8
from meap._measurement_files.assemble import check_same_frequencies
from meap._measurement_files.measurement_table import read_trace
from meap._measurement_files.names import (
    PROBE_WORD,
    labels_of_files,
    labels_of_names,
    stem,
    without_parameter,
)
from meap._measurement_files.ports import join_two_ports
from meap._measurement_files.touchstone import is_touchstone_name, read_touchstone
from meap._measurement_files.transmission import NotATraceError, Transmission
from meap._model.measurement import Measurement

_TRACE_SUFFIXES = (".s1p", ".csv", ".tsv", ".txt", ".dat", ".prn")


def read_folder(path: StrPath) -> Measurement:
    """Two-ports, or traces saved as .s1p files or tables. Each file's name gives its probe."""
    # Hidden files include the "._" companions that macOS leaves on memory sticks.
    entries = sorted((f for f in Path(path).iterdir() if f.name[0] not in ".~"), key=str)
    if len(entries) > 4 * MAX_PROBES:
        raise file_error(path, f"there are {len(entries)} files; the limit is {MAX_PROBES} probes")
    suffixes = {file: format_suffix(file.name) for file in entries}
    files = [f for f in entries if is_touchstone_name(f.name) and suffixes[f] != ".s1p"]
    if len(files) > MAX_PROBES:
        raise file_error(path, f"there are {len(files)} probes; the limit is {MAX_PROBES}")
    others = [f for f in entries if suffixes[f] in _TRACE_SUFFIXES and f.is_file()]
    if files and others:
        # Beside two-ports, another file counts only as a probe that none of them is.
        taken = set(map(probe_key, labels_of_files([stem(file) for file in files])))
        others = [f for f in others if _probe_of(f) not in {None, *taken}]
    sweeps: dict[Path, Transmission] = {}
    ignored: dict[Path, InputError] = {}
    count, required = 0, set(files)
    for file in files + others:
        try:
            sweeps[file] = _read(file, required=file in required)
            count += sweeps[file].s21.size
        except NotATraceError as error:
            ignored[file] = error
        if count > MAX_VALUES:
            raise file_error(path, f"the files hold more than the limit of {MAX_VALUES} values")
    sweeps, alone = _with_reflections(sweeps)
    ignored |= {file: file_error(file, "this one-port or trace has no S21") for file in alone}
    # Notes and the like need no mention, but a file that is named like the probes' does.
    shapes = set(map(_shape, sweeps)) if ignored else set()
    lost = [error for file, error in ignored.items() if _probe_of(file) or _shape(file) in shapes]
    if not sweeps:
        raise lost[0] if lost else _nothing_to_read(path, entries)
    if lost:
        more = f", as are {len(lost) - 1} more" if len(lost) > 1 else ""
        warn(f"{lost[0]}. It is left out{more}.")
    files = list(sweeps)
    names = [stem(f) if f in required else without_parameter(stem(f)) for f in files]
    labels = labels_of_files(names)
    seen: dict[str, Path] = {}
    for label, file in zip(labels, files, strict=True):
        if (first := seen.setdefault(probe_key(label), file)) != file:
            cause = f"{first.name} and {file.name} are the same probe, {label!r}; remove one"
            raise file_error(path, cause)
    order = natural_order(labels)
    files = [files[index] for index in order]
    data = join_two_ports(path, [sweeps[f] for f in files], [labels[i] for i in order], files)
    data._long_labels = dict(zip(map(probe_key, labels), labels_of_names(names), strict=True))
    return data


def _probe_of(file: Path) -> str | None:
    """The probe that a file is plainly named for."""
    name = without_parameter(stem(file))
    key = probe_key(labels_of_files([name])[0])
    return key if key[:1].isdecimal() and (name.isdecimal() or PROBE_WORD.search(name)) else None


def _shape(file: Path) -> str:
    return re.sub(r"\d+", "0", file.name.lower())


def _read(file: Path, required: bool) -> Transmission:
    try:
        data = read_utf8(file)
    except InputError as error:
        raise error if required or _probe_of(file) else NotATraceError(str(error)) from None
    if required or is_touchstone_name(file):
        return read_touchstone(file, data)
    return read_trace(file, data)


def _with_reflections(
    sweeps: dict[Path, Transmission],
) -> tuple[dict[Path, Transmission], list[Path]]:
    """Each trace of S21 with any S11 whose name differs only by that; and the S11 left over."""
    reflections = {
        without_parameter(stem(file)): (file, sweep)
        for file, sweep in sweeps.items()
        if not sweep.s21.size
    }
    joined = {file: sweep for file, sweep in sweeps.items() if sweep.s21.size}
    for file, sweep in joined.items() if reflections else ():
        other, reflection = reflections.pop(without_parameter(stem(file)), (file, None))
        if reflection is not None and not sweep.has_s11:
            check_same_frequencies([sweep.frequencies, reflection.frequencies], [file, other])
            if reflection.references[0] != sweep.references[0]:
                raise file_error(other, f"its reference impedance is not that of {file.name}")
            joined[file] = replace(sweep, s11=reflection.s11)
    return joined, [file for file, _ in reflections.values()]


def _nothing_to_read(path: StrPath, entries: list[Path]) -> InputError:
    holds = f", only {', '.join(file.name for file in entries[:3])}" if entries else ""
    return file_error(
        path,
        f"the folder has no .s2p files{holds}{', ...' if len(entries) > 3 else ''}; give a folder "
        "with a two-port or a trace of S21 for each probe, or the name of a file",
    )
