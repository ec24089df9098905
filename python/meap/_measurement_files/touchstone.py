"""Touchstone files, versions 1 and 2.

scikit-rf's parser decides what the numbers mean: their order, and the ports' references. The core
converts them, because that parser would spend several times a whole calibration's time on a large
campaign (see benchmarks/test_files.py), holds the GIL, and names no line when a number is missing.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meap._base.checks import Complexes, Integers, Reals
from meap._base.limits import MAX_PROBES
from meap._errors import InputError, StrPath, file_error, warn
from meap._io.remarks import doubt_frequency_unit
from meap._io.text import excerpt, format_suffix, line_number
from meap._measurement_files.assemble import ascending, from_pairs, in_hertz
from meap._measurement_files.fillers import unmeasured
from meap._measurement_files.names import named_parameter
from meap._measurement_files.touchstone_comments import (
    Names,
    check_named_units,
    column_names,
    mentioned_parameters,
    named_positions,
    port_impedances,
)
from meap._measurement_files.touchstone_header import Layout, keyword_lines, layout, parse
from meap._measurement_files.touchstone_parts import Parts, check_ending, read_records, take_apart
from meap._measurement_files.transmission import NotATraceError, Transmission, from_matrices

_SUFFIX = re.compile(r"\.(?:[syzgh](\d{1,9})p|ts|snp)")
_PORT_NAME = re.compile(rb"! *+Port *+\[(\d{1,9})\] *+=([^\n]*)")
# HFSS states its ports' impedances in a comment at each frequency.
_PORT_IMPEDANCE = re.compile(rb"(?m)! (?i:Port Impedance)(?: *+[-+.\d][-+.\deE]*+){2,}+\s*?$")


def is_touchstone_name(path: StrPath) -> bool:
    return _SUFFIX.fullmatch(format_suffix(path)) is not None


def read_touchstone(path: StrPath, data: bytes) -> Transmission:
    """What port 1 sends to every port, from what `read_utf8(path)` gave.

    A one-port gives no S21, unless its comments or its name say that this is what it holds.
    """
    # S12 and S22 are half of a two-port's numbers, and are converted only if they are needed.
    named = _SUFFIX.fullmatch(format_suffix(path))
    parts = take_apart(path, data, whole=not (named and named[1] == "2"))
    ports = _port_count(path, parts, named and named[1])
    if parts.rows is None:
        raise file_error(path, "this Touchstone file has no rows of data")
    full = parts.keywords.get("matrix format", "full") == "full"
    pairs = ports**2 if full else ports * (ports + 1) // 2
    if ports == 1 and parts.rows.widths[0] != 3:
        cause = f"this is a one-port file by its name, but a row has {parts.rows.widths[0]} numbers"
        raise NotATraceError(str(file_error(path, cause, int(parts.rows.lines[0]))))
    records, lines = read_records(path, parts, parts.rows, ports, 1 + 2 * pairs)
    check_ending(path, data, parts.rows)
    try:
        header = layout(parts.options, keyword_lines(parts.keywords, ports), ports, pairs)
    except InputError as error:
        raise file_error(path, str(error)) from None
    frequencies = in_hertz(records[:, 0].copy(), header.unit)
    order = ascending(path, frequencies, lines)
    doubt_frequency_unit(path, parts.remarks, parts.options[0])
    above = [remark for remark in parts.remarks if remark.line < lines[0]]
    names = column_names(above, pairs) if full and header.parameter == "s" else None
    swapped = names and check_named_units(path, names, header)

    def pairs_at(positions: Integers) -> tuple[Reals, Reals]:
        values = records
        if not parts.whole and positions.max(initial=0) > 1:
            rows = take_apart(path, data).rows
            assert rows is not None
            values = rows.values[: records.size].reshape(records.shape)
        first, second = values[:, 1::2][:, positions], values[:, 2::2][:, positions]
        return (second, first) if swapped else (first, second)

    if names and ports > 1:
        keyword = ports == 2 and "two-port data order" in parts.keywords
        header = replace(header, positions=named_positions(path, names, header, keyword))
    if header.form != "ri" or not np.isfinite(records).all():
        used = header.positions[:, 0] if header.parameter == "s" else header.positions.ravel()
        _check_numbers(path, header, *pairs_at(used[used >= 0]), lines)
    try:
        sweep = _sweep(path, data, parts, header, frequencies, pairs_at).take(order)
    except InputError as error:
        raise file_error(path, str(error)) from None
    if ports == 1 and _holds_transmission(path, parts, names):
        absent = np.full_like(sweep.s11, np.nan)
        return Transmission(
            sweep.frequencies, absent, sweep.s11[:, None], sweep.references.repeat(2), {}
        )
    return sweep


def _port_count(path: StrPath, parts: Parts, named: str | None) -> int:
    stated = parts.keywords.get("number of ports") or named
    if not stated:
        raise file_error(
            path,
            "the number of ports is unknown; a Touchstone file needs a name ending in .s2p, .s3p, "
            "... or the keyword [Number of Ports]",
        )
    if not re.fullmatch("[0-9]{1,9}", stated) or not 1 <= int(stated) <= MAX_PROBES + 1:
        cause = f"the number of ports is {excerpt(stated)}; the limit is 2 to {MAX_PROBES + 1}"
        raise file_error(path, cause)
    return int(stated)


def _holds_transmission(path: StrPath, parts: Parts, names: Names | None) -> bool:
    """Analysers save any one trace as a one-port, and say in a comment which it is."""
    if parameter := names.parameters[0] if names else named_parameter(Path(path)):
        return parameter[0] != parameter[1]
    if mentioned_parameters(parts.remarks) != {(2, 1)}:
        return False
    warn(f"{path}: this one-port file is read as a trace of S21, which a comment mentions.")
    return True


def _check_numbers(
    path: StrPath, header: Layout, first: Reals, second: Reals, lines: NDArray[np.int32]
) -> None:
    """Refuse what cannot be S11 and S21 in the stated form. The other columns may hold anything."""
    faulty = ~(np.isfinite(first) & np.isfinite(second) | np.isnan(first).all(axis=0))
    if header.form == "db":
        faulty &= first != -np.inf
    if faulty.any():
        cause = "S11 or S21 is NaN or infinity here, and those are not finite numbers"
        raise file_error(path, cause, int(lines[faulty.any(axis=1).argmax()]))
    measured = ~unmeasured(from_pairs(first, second, header.form))
    if header.form == "ma" and (first[:, measured] < 0).any():
        raise file_error(
            path, "a magnitude is negative, so the option line's MA should be RI or DB"
        )
    # As decibels and degrees, the parts or magnitudes of passive S-parameters come out near 1.
    levels = first[:, measured]
    small = (np.hypot(first, second)[:, measured] <= 1).all() or (abs(levels - 0.5) < 0.5).all()
    if header.form == "db" and header.parameter == "s" and measured.sum() > 1 and small:
        raise file_error(
            path,
            "as decibels, these numbers return more power than was sent, with |S11| and |S21| both "
            "near 1. They look like real and imaginary parts, or magnitudes; if so, change DB in "
            "the option line to RI or MA",
        )


def _sweep(
    path: StrPath,
    data: bytes,
    parts: Parts,
    header: Layout,
    frequencies: Reals,
    pairs_at: Callable[[Integers], tuple[Reals, Reals]],
) -> Transmission:
    def entries(positions: Integers) -> Complexes:
        values = from_pairs(*pairs_at(positions), header.form)
        values[:, positions < 0] = 0
        return values

    ports = len(header.references)
    last_comment = data.rfind(b"!")
    names = _PORT_NAME.findall(data, 0, last_comment + 200)
    port_names = {int(port): name.decode(errors="replace").strip() for port, name in names}
    comments_end = data.find(b"\n", last_comment + 1) + 1 or len(data)
    by_frequency = any(
        parts.rows and line_number(data, found.start()) > parts.rows.lines[0]
        for found in islice(_PORT_IMPEDANCE.finditer(data, 0, comments_end), 2)
    )
    references: Reals | Complexes = header.references
    if not by_frequency:
        references = port_impedances(path, parts.remarks, header)
    if header.parameter == "s" and not by_frequency and not references.imag.any():
        outward, inward = entries(header.positions[:, 0]), header.positions[0, 1:]
        if references.real.min() > 0:
            return Transmission.of(
                frequencies, outward, lambda: entries(inward), references.real, port_names
            )
    matrices = entries(header.positions)
    definition = "power"
    if by_frequency:
        parsed = parse(data.decode(), f"data.s{ports}p")
        references, definition = parsed.z0, parsed.s_def or definition
        if references.shape != matrices.shape[:2]:
            raise InputError("the 'Port Impedance' comments do not cover every port and frequency")
    if header.parameter != "s":
        from skrf import network

        # Version 1 stores them divided by the reference, which scikit-rf undoes rightly only for Z.
        convert = getattr(network, f"{header.parameter}2s")
        if header.parameter in "gh" and ports != 2:
            raise InputError("G and H parameters exist for two ports only")
        try:
            with np.errstate(all="ignore"):
                matrices = convert(matrices, references if parts.keywords else 1)
        except ValueError:
            raise InputError("these parameters cannot be converted to S-parameters") from None
        definition = "power"
    return from_matrices(frequencies, matrices, references, definition, port_names)
