"""The references' measurements, read once and then served by frequency."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import IO

import numpy as np
from numpy.typing import NDArray

from meap import _core
from meap._base.checks import Complexes, Integers, Reals
from meap._base.frequencies import describe_band, hertz, locate
from meap._base.probes import natural_order, probe_indices, probe_key
from meap._calibration.blocks import Steps, in_order, runs
from meap._calibration.conditions import conditions_of
from meap._calibration.record import noise_gain
from meap._campaign import Reference
from meap._errors import file_error
from meap._model.measurement import Measurement

_READERS = 4


class Sweeps:
    """Holds the voltages in a scratch file, so that a wide band need not fit in memory.

    Attributes:
        probes: Those of any reference, in natural order.
        impedance: (F, references), NaN where S11 is missing. Those voltages assume a match.
        noise_gain: (F, references), the mean of 1/|1 − S11|².
        port_impedance: (references,).
        missing: (references, probes).
        conditions: For each condition, the values that the references recorded.
    """

    def __init__(self, references: Sequence[Reference], scratch: IO[bytes], steps: Steps) -> None:
        self._scratch, self._lock = scratch, threading.Lock()
        self._places: list[tuple[int, list[str]]] = []
        self._labels: dict[str, str] = {}
        self.conditions: dict[str, set[str]] = {}
        self.metadata: list[dict[str, str]] = []
        workers = min(_READERS, _core.default_threads())
        with ThreadPoolExecutor(workers) as pool:
            for index, data in enumerate(in_order(Reference.load, references, pool, workers + 1)):
                if index == 0:
                    self._begin(data, len(references))
                self._add(index, data)
                self.metadata.append(data.metadata)
                steps.advance(1)
        labels = list(self._labels.values())
        self.probes = tuple(labels[index] for index in natural_order(labels))
        self._position = probe_indices(self.probes)
        self._columns = [
            np.array([self._position[key] for key in keys]) for _, keys in self._places
        ]
        self.missing: NDArray[np.bool_] = np.ones((len(references), len(labels)), bool)
        for row, columns in zip(self.missing, self._columns, strict=True):
            row[columns] = False

    def voltages(self, rows: Integers, references: Sequence[int] | None = None) -> Complexes:
        """(rows, references, probes), zero where a probe is missing."""
        chosen = range(len(self._places)) if references is None else references
        block = np.zeros((len(rows), len(chosen), len(self.probes)), complex)
        spans = list(runs(rows))
        for place, index in enumerate(chosen):
            columns = self._columns[index]
            data = b"".join(
                self._read(self._places[index][0], len(columns), span) for span in spans
            )
            block[:, place, columns] = np.frombuffer(data, complex).reshape(-1, len(columns))
        return block

    def aligned(self, data: Measurement) -> Complexes:
        """(F, probes) voltages of another measurement, zero where it lacks a probe."""
        voltages = np.zeros((len(self.frequencies), len(self.probes)), complex)
        labels = data._spelled_as(self.probes)
        for label, values in zip(labels, data.voltages()[self._order(data)].T, strict=True):
            if probe_key(label) in self._position:
                voltages[:, self._position[probe_key(label)]] = values
        return voltages

    def _begin(self, first: Measurement, count: int) -> None:
        self.frequencies: Reals = first.frequencies
        self._first = first.source
        self.impedance: Complexes = np.full((len(first.frequencies), count), np.nan, complex)
        self.noise_gain: Reals = np.ones(self.impedance.shape)
        self.port_impedance: Reals = np.empty(count)

    def _order(self, data: Measurement) -> Integers:
        order = locate(self.frequencies, data.frequencies)
        if len(data.frequencies) != len(order) or (order < 0).any():
            lacking = f", without {hertz(self.frequencies[order < 0][0])}" if min(order) < 0 else ""
            raise file_error(
                data.source or "a reference",
                f"it has {describe_band(data.frequencies)}{lacking}, but {self._first} has "
                f"{describe_band(self.frequencies)}. A room's response is never interpolated, so "
                "measure every reference with the same sweep",
            )
        return order

    def _add(self, index: int, data: Measurement) -> None:
        order = self._order(data)
        keys = list(probe_indices(data._spelled_as(self._labels.values())))
        for key, label in zip(keys, data.probes, strict=True):
            self._labels.setdefault(key, label)
        self._places.append((self._scratch.tell(), keys))
        self._scratch.write(np.ascontiguousarray(data.voltages()[order]).data)
        self.port_impedance[index] = data.reference_impedance
        if (impedance := data.impedance()) is not None:
            self.impedance[:, index] = impedance[order]
            self.noise_gain[:, index] = noise_gain(impedance[order], data.reference_impedance)
        for key, value in conditions_of(data).items():
            self.conditions.setdefault(key, set()).add(value)

    def _read(self, start: int, width: int, span: slice) -> bytes:
        with self._lock:
            self._scratch.seek(start + 16 * width * span.start)
            return self._scratch.read(16 * width * (span.stop - span.start))
