"""Measurement tables: one row for each frequency and probe."""

import gzip
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meap._base.checks import Complexes, Integers, Reals
from meap._base.frequencies import TOLERANCE, hertz
from meap._base.probes import probe_key, tidy_label
from meap._errors import InputError, StrPath, file_error
from meap._io.atomic import replacing
from meap._io.remarks import Remark, doubt_impedance, stated_impedances, stated_unit
from meap._io.spreadsheet import format_rows, metadata_lines, read_metadata
from meap._io.table import Kind, Rows, Table, doubt_phase_unit, find_table, first_line
from meap._io.text import excerpt
from meap._measurement_files.assemble import (
    ascending,
    assemble,
    check_possible,
    check_same_frequencies,
    from_pairs,
    in_hertz,
)
from meap._measurement_files.columns import EXAMPLE, Columns, Pair, find_columns, meaning, missing
from meap._measurement_files.names import stem
from meap._measurement_files.ports import split_multiport
from meap._measurement_files.transmission import NotATraceError, Transmission
from meap._model.measurement import Measurement

_IMPEDANCE_KEY = "reference_impedance_ohm"
# Frequencies without a unit can only be hertz from here up: in kilohertz this is 100 GHz.
_SURELY_HERTZ = 1e8
_LONGEST_LABEL = 1000
_BLOCK = re.compile(rb'(?m)^"?BEGIN\b')
_MOST_BLOCKS = 200


def read_table(path: StrPath, data: bytes) -> Measurement:
    """The measurement in what `read_utf8(path)` gave."""
    table = _find(path, data)
    if not _has_probes(table):
        sweep = read_trace(path, data)
        if not sweep.s21.size:
            raise missing(table, "s21_re")
        return split_multiport(path, sweep, stem(Path(path)))
    columns = find_columns(table)
    rows = _rows(table, columns)
    labels, probes = _probes(table, rows)
    frequencies, grid = _grid(table, rows, _frequencies(table, rows, columns), labels, probes)

    def arrange(pair: Pair, optional: bool = False) -> Complexes:
        values = _parameter(table, rows, pair, optional)
        if grid is not None:
            return values[grid]
        # In place, because a measurement would copy a view.
        values.resize((len(frequencies), len(labels)), refcheck=False)
        return values

    s21 = arrange(columns.received[2])
    s11 = arrange(columns.s11, optional=True) if columns.s11 else None
    impedance, others = _impedance(table, rows, columns)
    metadata = read_metadata([remark.text for remark in others])
    return assemble(path, frequencies, labels, s21, s11, impedance, metadata)


def read_trace(path: StrPath, data: bytes) -> Transmission:
    """One sweep with a row for each frequency, as analysers export it.

    Keysight's give each channel a block of its own between BEGIN and END. They are joined.
    """
    starts = [found.start() for found in islice(_BLOCK.finditer(data), _MOST_BLOCKS)]
    blocks = [data]
    if len(starts) > 1:
        # Each keeps the remarks above the first, and its line numbers.
        head, spans = data[: starts[0]], pairwise([*starts, len(data)])
        blocks = [head + b"\n" * data.count(b"\n", starts[0], a) + data[a:b] for a, b in spans]
    sweeps, failures = [], []
    for block in blocks:
        try:
            sweeps.append(_trace(_find(path, block)))
        except NotATraceError as error:
            failures.append(error)
    if not sweeps:
        raise failures[0]
    received = [sweep for sweep in sweeps if sweep.s21.size]
    if len(received) > 1:
        raise file_error(path, f"{len(received)} channels hold S21; save only the wanted one")
    reflected = [sweep for sweep in sweeps if sweep.has_s11]
    if not received or not reflected or received[0].has_s11:
        return (received or sweeps)[0]
    axes = [received[0].frequencies, reflected[0].frequencies]
    check_same_frequencies(axes, [f"{path}, S21", f"{path}, S11"])
    return replace(received[0], s11=reflected[0].s11)


def _find(path: StrPath, data: bytes) -> Table:
    if table := find_measurement(path, data):
        return table
    raise NotATraceError(
        f"{path}: this is not a measurement: it has no header like {EXAMPLE}, and starts with "
        f"{excerpt(first_line(data))}. Touchstone files need a name ending in .s2p, .s3p, ..."
    )


def find_measurement(path: StrPath, data: bytes) -> Table | None:
    """The table in a file, if its header is that of a measurement."""

    def suffices(cells: Sequence[str]) -> bool:
        meanings = [meant for meant in map(meaning, cells) if meant]
        names = [name for name, _ in meanings if name not in ("trace", "impedance")]
        return len(names) > 1 or "frequency" in names

    def understood(heading: str) -> tuple[str, str] | None:
        meant = meaning(heading)
        return None if meant and meant[1] == "?" and meant[0] != "trace" else meant

    return find_table(path, data, understood, suffices)


def _has_probes(table: Table) -> bool:
    return ("probe", "") in map(meaning, table.headings)


def _trace(table: Table) -> Transmission:
    columns = find_columns(table)
    rows = _rows(table, columns)
    if len(set(map(probe_key, rows.labels))) > 1:
        raise NotATraceError(f"{table.path}: this is a whole measurement, not one probe's sweep")
    frequencies = _frequencies(table, rows, columns)
    if columns.probe is None and 2 * len(np.unique(frequencies)) <= len(frequencies):
        raise missing(table, "probe")
    order = ascending(table.path, frequencies, rows.lines)
    s21 = np.empty((len(frequencies), len(columns.received)), complex)
    for index, pair in enumerate(columns.received.values()):
        s21[:, index] = _parameter(table, rows, pair, optional=False)
    s11 = np.full(len(frequencies), np.nan + 0j)
    if columns.s11:
        s11 = _parameter(table, rows, columns.s11, optional=True)
    references = np.full(1 + s21.shape[1], _impedance(table, rows, columns)[0])
    names = {place: f"probe {port - 1}" for place, port in enumerate(columns.received, 2)}
    return Transmission(frequencies, s11, s21, references, names).take(order)


def _rows(table: Table, columns: Columns) -> Rows:
    kinds: dict[int, Kind] = {columns.frequency: "number"}
    if columns.impedance is not None:
        kinds[columns.impedance] = "optional"
    for pair in filter(None, [*columns.received.values(), columns.s11]):
        kind: Kind = "extended" if pair.first_part == "db" or pair is columns.s11 else "number"
        kinds[pair.first] = kinds[pair.second] = "complex" if pair.first == pair.second else kind
    rows = table.rows(kinds, label=columns.probe)
    _check_bare_phases(table, rows, columns)
    return rows


def write_table(measurement: Measurement, path: StrPath) -> None:
    """Write CSV, gzipped if the name ends in .gz."""
    for label in measurement.probes:
        if not 0 < len(label) <= _LONGEST_LABEL or re.search("[\0\r\ufeff\ud800-\udfff]", label):
            raise InputError(f"a table cannot hold the probe label {excerpt(label)}; rename it")
    if len(np.unique(measurement.frequencies)) < len(measurement.frequencies):
        raise InputError("a frequency is repeated, so the table could not be read back")
    parameters = [s for s in (measurement.s21, measurement.s11) if s is not None]
    width = 2 + 2 * len(parameters)
    values = np.empty((*measurement.s21.shape, width))
    values[..., 0] = measurement.frequencies[:, None]
    values[..., 1] = np.arange(len(measurement.probes))
    for index, parameter in enumerate(parameters, 1):
        values[..., 2 * index], values[..., 2 * index + 1] = parameter.real, parameter.imag
    metadata = {
        key: text for key, text in measurement.metadata.items() if not _is_impedance(key, text)
    }
    if measurement.reference_impedance != 50:
        metadata[_IMPEDANCE_KEY] = repr(measurement.reference_impedance)
    head = metadata_lines(metadata) + ",".join(EXAMPLE.split(",")[:width]) + "\n"
    rows = format_rows(values.reshape(-1, width), "wlnnnn"[:width], measurement.probes)
    # Excel takes CSV without a byte order mark to be in the local code page.
    data = (head + rows).encode("utf-8" if head.isascii() and rows.isascii() else "utf-8-sig")
    with replacing(path) as temporary:
        packed = Path(path).suffix.lower() == ".gz"
        temporary.write_bytes(gzip.compress(data, 1, mtime=0) if packed else data)


def _is_impedance(key: object, text: object) -> bool:
    """Whether an entry of the metadata would be read back as the reference impedance."""
    try:
        return bool(stated_impedances("", [Remark(0, f"{key}: {text}")]))
    except InputError:
        return True


def _impedance(table: Table, rows: Rows, columns: Columns) -> tuple[float, list[Remark]]:
    """The reference impedance in ohms, and the remarks above the header that do not state it."""
    stated = stated_impedances(table.path, table.remarks + rows.remarks)
    values = set(stated.values())
    if columns.impedance is not None:
        cells = rows.numbers[columns.impedance]
        values.update(np.unique(cells[~np.isnan(cells)]).tolist())
    if len(values) > 1 or min(values, default=50) <= 0:
        shown = " and ".join(f"{value:g}" for value in sorted(values)[:4])
        raise file_error(table.path, f"{_IMPEDANCE_KEY} must be one positive number, not {shown}")
    ohms = values.pop() if values else 50.0
    others = [remark for remark in table.remarks if remark not in stated]
    doubt_impedance(table.path, others + rows.remarks, ohms)
    return ohms, others


def _probes(table: Table, rows: Rows) -> tuple[list[str], Integers]:
    """Each probe's first spelling, and each row's probe."""
    indices: dict[str, int] = {}
    labels: list[str] = []
    merged = []
    for spelling, label in enumerate(rows.labels):
        if not label.strip() or len(label) > _LONGEST_LABEL:
            line = rows.lines[(rows.label_indices == spelling).argmax()]
            cause = f"is over {_LONGEST_LABEL} characters long" if label.strip() else "is empty"
            raise file_error(table.path, f"the probe's label {cause}", int(line))
        merged.append(indices.setdefault(probe_key(label), len(indices)))
        if len(labels) < len(indices):
            labels.append(tidy_label(label))
    if len(labels) == len(merged):
        return labels, rows.label_indices
    return labels, np.array(merged)[rows.label_indices]


def _frequencies(table: Table, rows: Rows, columns: Columns) -> Reals:
    values = in_hertz(np.ascontiguousarray(rows.numbers[columns.frequency]), columns.unit or 1)
    check_possible(table.path, values, rows.lines)
    if columns.unit is None and values.max() < _SURELY_HERTZ:
        raise table.error(
            f"the column {excerpt(table.headings[columns.frequency])} has no unit, so its values "
            "are ambiguous; name it frequency_hz, frequency_mhz or frequency_ghz"
        )
    return values


def _check_bare_phases(table: Table, rows: Rows, columns: Columns) -> None:
    """Phases without a unit are degrees if they range as only degrees do.

    Radians stay below 2π, and unwrapping takes them down from there.
    """
    pairs = [*columns.received.values(), columns.s11]
    bare = [p.second for p in pairs if p and _phase_unit(table, p) == "phase"]
    angles = np.nan_to_num([rows.numbers[column] for column in bare])
    if angles.any() and not (90 < angles.max() <= 360 and angles.min() >= -360):
        raise table.error(
            f"the column {excerpt(table.headings[bare[0]])} has no unit, so it is ambiguous; add "
            "_deg or _rad"
        )


def _phase_unit(table: Table, pair: Pair) -> str:
    """The second part, with any unit that a remark gives to a phase without one."""
    stated = stated_unit(table.remarks, "deg|rad", "phase|angle")
    if stated and {stated, pair.second_part} == {"deg", "rad"}:
        raise table.error(
            f"a remark says that phases are in {stated}, but a heading is "
            f"{excerpt(table.headings[pair.second])}; correct one of them"
        )
    return stated if stated and pair.second_part == "phase" else pair.second_part


def _parameter(table: Table, rows: Rows, pair: Pair, optional: bool) -> Complexes:
    """(rows,) values, with NaN where an `optional` parameter is absent."""
    if pair.first_part == "complex":
        values = rows.complexes[pair.first]
        if not optional and np.isnan(values).any():
            cause = f"column {excerpt(table.headings[pair.first])} is empty, but a number is needed"
            raise file_error(table.path, cause, int(rows.lines[np.isnan(values).argmax()]))
        return values
    first, second = rows.numbers[pair.first], rows.numbers[pair.second]
    if pair.first_part == "re" and np.isfinite(values := from_pairs(first, second, "ri")).all():
        return values
    first_name, second_name = (excerpt(table.headings[i]) for i in (pair.first, pair.second))

    def refuse(bad: NDArray[np.bool], cause: str) -> None:
        if bad.any():
            raise file_error(table.path, cause, int(rows.lines[bad.argmax()]))

    null = (first == -np.inf) & (pair.first_part == "db")
    for name, cells in ((first_name, first), (second_name, second)):
        infinite = np.isinf(cells) & ~null
        refuse(infinite, f"column {name} holds '{cells[infinite.argmax()]}', which is not finite")
        if not optional:
            refuse(
                np.isnan(cells) & ~null, f"column {name} is empty or NaN, but a number is needed"
            )
    radians = _phase_unit(table, pair) == "rad"
    if pair.first_part == "mag":
        refuse(first < 0, f"{first_name} is negative; if it is in dB, say so in its heading")
    if pair.first_part == "db":
        refuse(first > 300, f"{first_name} is too large to be a level in dB")
    if pair.first_part != "re":
        doubt_phase_unit(table.path, table.headings[pair.second], second, radians)
    with np.errstate(all="ignore"):
        angle = np.degrees(second) if radians else second
    values = from_pairs(first, angle, {"re": "ri", "mag": "ma", "db": "db"}[pair.first_part])
    if np.isnan(values).any():
        lone = np.isnan(first) != np.isnan(second)
        refuse(
            lone & ~null,
            f"one of {first_name} and {second_name} is NaN or empty, but not the other",
        )
    return values


def _grid(
    table: Table, rows: Rows, frequencies: Reals, labels: list[str], probes: Integers
) -> tuple[Reals, Integers | None]:
    """The ascending frequencies, and the (F, P) row of each value; None if they are in order."""
    width = len(labels)
    axis = frequencies[::width]
    if (
        len(frequencies) == len(axis) * width
        and (probes.reshape(-1, width) == np.arange(width)).all()
        and (frequencies.reshape(-1, width) == axis[:, None]).all()
        and (np.diff(axis) > 0).all()
    ):
        return axis, None
    axis, places = np.unique(frequencies, return_inverse=True)
    if len(axis) * width > len(frequencies):
        # Probes exported one by one may have their frequencies rounded differently.
        starts = np.diff(axis, prepend=-1.0) > TOLERANCE * axis
        if starts.sum() * width == len(frequencies):
            axis, places = axis[starts], (np.cumsum(starts) - 1)[places]
    cells = places * width + probes
    order = np.argsort(cells, kind="stable")
    wrong = cells[order] != np.arange(len(cells))
    if len(cells) == len(axis) * width and not wrong.any():
        return axis, order.reshape(-1, width)
    repeats = np.flatnonzero(np.diff(cells[order]) == 0)
    if len(repeats):
        first = repeats[order[repeats + 1].argmin()]
        raise _repeated(table, rows, frequencies, order[first], order[first + 1])
    place, probe = divmod(int(wrong.argmax()) if wrong.any() else len(cells), width)
    raise _missing(table, rows, axis, labels, places, probes, place, probe)


def _repeated(table: Table, rows: Rows, frequencies: Reals, first: int, again: int) -> InputError:
    earlier, label = (rows.labels[rows.label_indices[row]] for row in (first, again))
    cause = (
        f"probe {excerpt(label)} at {hertz(frequencies[again])} is repeated: line "
        f"{rows.lines[first]} has it already"
    )
    if earlier != label:
        cause += f", as {excerpt(earlier)}, which is the same label"
    else:
        cause += ". Keep one row; if a spreadsheet rounded the frequencies, save more digits"
    return file_error(table.path, cause, int(rows.lines[again]))


def _missing(
    table: Table,
    rows: Rows,
    axis: Reals,
    labels: list[str],
    places: Integers,
    probes: Integers,
    place: int,
    probe: int,
) -> InputError:
    # A mistyped label or frequency shows as one that has a single row.
    for indices, others, what in ((probes, len(axis), "label"), (places, len(labels), "frequency")):
        counts = np.bincount(indices)
        if others > 2 and counts.min() == 1 and np.median(counts) > 1:
            row = (indices == counts.argmin()).argmax()
            return file_error(
                table.path,
                f"probe {excerpt(labels[probes[row]])} at {hertz(axis[places[row]])} is the only "
                f"row with its {what}: either it is mistyped or the other rows are missing",
                int(rows.lines[row]),
            )
    count = len(axis) * len(labels) - len(probes)
    return file_error(
        table.path,
        f"the row for probe {excerpt(labels[probe])} at {hertz(axis[place])} is missing"
        f"{f', with {count - 1} more' if count > 1 else ''}. Every probe needs the same "
        "frequencies: check that the file is not cut short, or remove all rows of that probe",
    )
