"""The calibration file. docs/stored-files.md describes its layout."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from meap._base.checks import Integers, frozen
from meap._base.limits import check_problem, mode_count
from meap._base.modes import degree_of
from meap._calibration.blocks import Arrays, joined, runs
from meap._calibration.record import Record
from meap._core import calibration as core
from meap._errors import InputError, StrPath, file_error
from meap._io import hdf5
from meap._model.results import Finding

_KIND, _VERSION = "calibration", 2
# Up to this many singular values, the channel's SVD takes longer to compute than to read, but only
# milliseconds, and it would make up most of the file. Beyond, it is stored.
_QUICK_RANK = 256
_SPREADS = ("level_variance", "turn_variance", "shift_variance", "cable_variance")

# Each dataset's type, and its axes after frequency: references, probes, modes, and K = min(P, N).
_Layout = dict[str, tuple[type, str]]
_POSED: _Layout = {"references/coefficients": (complex, "RN")}
_POSING: _Layout = {
    "posing/antennas": (complex, "??"),
    "posing/gains": (complex, "?"),
    "posing/wavenumber": (float, ""),
}
_TURNTABLE: _Layout = {"turntable/settings": (complex, "?N")}
# These have no axis of frequency.
_SHARED = ("posing/poses", "posing/degree", "turntable/steps", "test_steps")
_SVD: _Layout = {
    "factors/left": (complex, "KP"),
    "factors/values": (float, "K"),
    "factors/right": (complex, "KN"),
}
_ROOM: _Layout = {
    "references/voltages": (complex, "RP"),
    "references/impedance_shifts": (complex, "?"),
    "factors/prior": (float, "N"),
    "factors/probe_noise": (float, "P"),
    "factors/noise_transfer": (float, "N"),
    "factors/unresolved": (float, "N"),
    "factors/echo_weights": (complex, "?"),
    "factors/noise": (float, ""),
    "factors/coherent_share": (float, ""),
    "factors/channel_power": (float, ""),
    "factors/echo_level": (float, ""),
}
_HEALTH: _Layout = {
    "health/leave_one_out": (float, ""),
    "health/by_reference": (float, "R"),
    "health/by_probe": (float, "P"),
    "health/reference_surprise": (float, "R"),
    "health/noise": (float, ""),
    "health/spare_references": (float, ""),
    "health/predicted_error": (float, ""),
    "health/singular_values": (float, "?"),
    "health/degrees_of_freedom": (int, ""),
    "health/entropy": (float, ""),
    "health/supported_degree": (int, ""),
    "health/supported_size": (float, ""),
}


class CalibrationWriter:
    """Takes the rooms block by block, in any order, and then the rest."""

    def __init__(self, file: hdf5.Writer, count: int) -> None:
        self._file, self._count = file, count
        self._reserved: set[str] = set()
        self._numbers: Arrays = {}

    def add(self, rows: Integers, rooms: list[core.FrequencyCalibration]) -> None:
        levels = core.pack(rooms[:1], factors=True, svd=False)
        rank = min(levels["factors/prior"].size, levels["factors/probe_noise"].size)
        self._add(rows, core.pack(rooms, references=True, compact=True))
        self._add(rows, core.pack(rooms, factors=True, svd=rank > _QUICK_RANK))

    def _add(self, rows: Integers, arrays: Arrays) -> None:
        for name, array in arrays.items():
            if name in _SHARED:
                self._numbers[name] = array
            elif array.ndim == 1:
                self._numbers.setdefault(name, np.empty(self._count, array.dtype))[rows] = array
            else:
                if name not in self._reserved:
                    self._file.reserve(name, (self._count, *array.shape[1:]), array.dtype)
                    self._reserved.add(name)
                done = 0
                for span in runs(rows) if array.size else ():
                    self._file.rows(name, span.start, array[done : done + span.stop - span.start])
                    done += span.stop - span.start

    def finish(self, record: Record, health: Arrays) -> None:
        none = np.empty((self._count, 0), complex)
        series = {
            "frequencies_hz": record.frequencies,
            "noise_gain": record.noise_gain,
            "gain_variance": record.gain_variance,
            "leakage": none if record.leakage is None else record.leakage,
            "reference_steps": np.array(record.steps),
            "self_calibrated": np.array(record.self_calibrated),
            **{name: np.array(getattr(record, name), float) for name in _SPREADS},
            **{f"learned/{name}": array for name, array in record.learned.items()},
        }
        for name, array in (series | self._numbers | health).items():
            self._file.array(name, array)
        texts = {
            "measured_probes": record.measured_probes,
            "probes": record.probes,
            "references/labels": record.references,
            "notes": record.notes,
            "learned_names": list(record.learned),
            "conditions/names": list(record.conditions),
            "conditions/values": list(record.conditions.values()),
            "findings/codes": [finding.code for finding in record.findings],
            "findings/messages": [finding.message for finding in record.findings],
            "findings/remedies": [finding.remedy for finding in record.findings],
            "inputs/roles": [role for role, _ in record.inputs],
            "inputs/descriptions": [description for _, description in record.inputs],
        }
        for name, values in texts.items():
            self._file.texts(name, values)


@contextmanager
def writing(path: StrPath, count: int) -> Iterator[CalibrationWriter]:
    """Write a calibration of `count` frequencies. The file appears only if the block ends well."""
    with hdf5.create(path, _KIND, _VERSION) as file:
        yield CalibrationWriter(file, count)


class CalibrationFile:
    """The record and health of a stored calibration, and its rooms on demand."""

    def __init__(self, path: StrPath) -> None:
        self.path = Path(path).absolute()
        with hdf5.open_file(path, _KIND, _VERSION) as file:
            self._stamp = self._current_stamp()
            self.record = _read_record(file)
            self.health = self._read(file, _HEALTH, slice(None))

    def check_unchanged(self) -> None:
        """Raise unless the file is still the one that was loaded."""
        try:
            change = "has changed" if self._current_stamp() != self._stamp else ""
        except FileNotFoundError:
            change = "has been moved or deleted"
        if change:
            raise file_error(
                self.path,
                f"the file {change} since it was loaded, and a calibration this large is read "
                "from its file as it is used; load it again",
            )

    def rooms(self, rows: Integers) -> list[core.FrequencyCalibration]:
        self.check_unchanged()
        with hdf5.open_file(self.path, _KIND, _VERSION) as file:
            self.check_unchanged()
            layout, shared = self._layout(file)
            arrays = joined([self._read(file, layout, span) for span in runs(rows)]) | shared
        try:
            return core.unpack(arrays | {name: array[rows] for name, array in self.health.items()})
        except InputError as error:
            raise file_error(self.path, f"the calibration is damaged: {error}") from None

    def _layout(self, file: hdf5.Reader) -> tuple[_Layout, Arrays]:
        """What this file holds for each frequency, and the values that all frequencies share."""
        if file.version == 1:
            return _ROOM | _POSED | _SVD, {}
        layout = _ROOM | {"factors/solver": (int, "")}
        layout |= _SVD if any(name in file for name in _SVD) else {}
        shared: Arrays = {"test_steps": file.integers("test_steps")} if "test_steps" in file else {}
        if "turntable/settings" in file:
            shared["turntable/steps"] = file.integers("turntable/steps")
            return layout | _TURNTABLE, shared
        if "posing/antennas" in file:
            shared["posing/poses"] = file.reals("posing/poses", len(self.record.references), 7)
            shared["posing/degree"] = file.integers("posing/degree")
            return layout | _POSING, shared
        return layout | _POSED, shared

    def _current_stamp(self) -> tuple[int, int, int]:
        status = os.stat(self.path)  # noqa: PTH116
        return status.st_ino, status.st_size, status.st_mtime_ns

    def _read(self, file: hdf5.Reader, names: _Layout, rows: slice) -> Arrays:
        record = self.record
        probes, modes = len(record.probes), mode_count(record.degree)
        sizes = {"R": len(record.references), "P": probes, "N": modes, "K": min(probes, modes)}
        readers = {complex: file.complexes, float: file.reals, int: file.integers}
        return {
            name: readers[kind](  # type: ignore[operator]
                name, len(record.frequencies), *(sizes.get(axis, "any") for axis in axes), rows=rows
            )
            for name, (kind, axes) in names.items()
        }


def _read_record(file: hdf5.Reader) -> Record:
    def table(*names: str) -> list[tuple[str, ...]]:
        columns = [file.texts(name) for name in names]
        if len(set(map(len, columns))) > 1:
            raise file_error(file.path, f"the calibration is damaged: {names[0]!r} is incomplete")
        return list(zip(*columns, strict=True))

    def pairs(first: str, second: str) -> tuple[tuple[str, str], ...]:
        return tuple((row[0], row[1]) for row in table(first, second))

    frequencies = frozen(file.reals("frequencies_hz", "F"))
    probes, measured = file.texts("probes"), file.texts("measured_probes")
    references = file.texts("references/labels")
    steps = 1 if file.version == 1 else int(file.integers("reference_steps"))
    try:
        degree = degree_of((file.shape("factors/prior") or (0,))[-1])
        if steps < 1:
            raise InputError("its steps are impossible")
        check_problem(len(references), len(probes), degree, steps)
        if not (
            len(frequencies) and frequencies.min() > 0 and set() < set(probes) <= set(measured)
        ):
            raise InputError("its frequencies or probes are impossible")
    except InputError as error:
        raise file_error(file.path, f"the calibration is damaged: {error}") from None
    findings = table("findings/codes", "findings/messages", "findings/remedies")
    record = Record(
        frequencies,
        degree,
        measured,
        probes,
        references,
        file.reals("noise_gain", len(frequencies)),
        file.reals("gain_variance", len(frequencies)),
        dict(pairs("conditions/names", "conditions/values")),
        tuple(Finding(*row) for row in findings),
        file.texts("notes"),
        pairs("inputs/roles", "inputs/descriptions"),
        steps=steps,
    )
    return record if file.version == 1 else _with_self_calibration(record, file)


def _with_self_calibration(record: Record, file: hdf5.Reader) -> Record:
    leaks = file.shape("leakage")[1:] != (0,)
    leakage = file.complexes("leakage", len(record.frequencies), len(record.probes) * leaks)
    spreads: dict[str, Any] = {name: float(file.reals(name)) for name in _SPREADS}
    if min(spreads.values()) < 0:
        raise file_error(file.path, "the calibration is damaged: it holds a negative variance")
    return replace(
        record,
        leakage=leakage if leaks else None,
        self_calibrated=bool(file.integers("self_calibrated")),
        learned={name: file.numbers(f"learned/{name}") for name in file.texts("learned_names")},
        **spreads,
    )
