"""The public Calibration."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from meap._base.checks import Complexes, Integers, Reals, integer
from meap._base.frequencies import describe_band
from meap._base.limits import mode_count
from meap._base.modes import Modes
from meap._base.pickles import public
from meap._base.probes import probe_indices, probe_key, respelled
from meap._calibration import blocks
from meap._calibration.blocks import Arrays, Progress, Steps
from meap._calibration.fit.band import fit_band
from meap._calibration.fit.block import Block, Training
from meap._calibration.fit.from_arrays import array_training
from meap._calibration.fit.from_campaign import campaign_training
from meap._calibration.health import CAPACITY_CODES, describe
from meap._calibration.provenance import traced
from meap._calibration.reconstruct import solve
from meap._calibration.reconstruct.observations import observe
from meap._calibration.reconstruct.result import assemble
from meap._calibration.record import Record
from meap._calibration.stored import CalibrationFile, CalibrationWriter, writing
from meap._calibration.verify import Verification, verify
from meap._campaign import Campaign, read_campaign
from meap._core import calibration as core
from meap._errors import InputError, StrPath, warn
from meap._io.digest import Stamp
from meap._measurement_files import as_measurement
from meap._model.measurement import Measurement, PosedMeasurements, probe_labels
from meap._model.results import CalibrationHealth, Reconstruction
from meap.linalg import information

# More than this stays on disk, and is read a block of frequencies at a time.
_IN_MEMORY_BYTES = 256 * 2**20
_PROBE_CHOICE_FREQUENCIES = 32


@public
class Calibration:
    """A room's map from coefficients to probe voltages, factored once at each frequency.

    Make one with `from_campaign`, `from_arrays`, `from_turntable` or `load`. It never changes, and
    may be shared between threads and pickled. Whatever needs attention is issued as a MeapWarning,
    and kept in `health.findings`.

    Long calls take `progress`, which is called with the steps done and their total, and
    `executor`, any `concurrent.futures` executor, to which frequencies are sent in blocks.
    """

    _record: Record
    _health: Arrays
    _store: list[core.FrequencyCalibration] | CalibrationFile
    _source: str | None
    _stamp: Stamp | None = None

    def __init__(self) -> None:
        raise TypeError(
            "make a Calibration with from_campaign, from_arrays, from_turntable or load"
        )

    @classmethod
    def from_arrays(
        cls,
        frequencies: ArrayLike,
        coefficients: ArrayLike,
        voltages: ArrayLike,
        *,
        probes: Iterable[object] | None = None,
        progress: Progress | None = None,
        executor: Executor | None = None,
    ) -> Self:
        """Calibrate from known antennas, as they were posed.

        Args:
            frequencies: (F,) in hertz.
            coefficients: (F, references, N) for 1 A, at their full degree.
            voltages: (F, references, probes) per ampere, as `Measurement.voltages` gives them.
            probes: Their labels; by default "1", "2" and so on.
            progress: Called with the frequencies done and their total.
            executor: Takes the frequencies in blocks.

        Returns:
            The calibration. Its references are named by their index, counted from 0.

        Example:
            >>> rng = np.random.default_rng(0)
            >>> channel, antennas = rng.normal(size=(6, 10)), rng.normal(size=(13, 6))
            >>> heard = antennas @ channel  # (13 antennas, 10 probes)
            >>> room = meap.Calibration.from_arrays([1e9], [antennas[1:]], [heard[1:]])
            >>> np.allclose(room.reconstruct([heard[0]]).pattern.coefficients, antennas[0])
            True
        """
        training = array_training(frequencies, coefficients, voltages, probes)
        steps = Steps(progress, len(training.record.frequencies))
        return cls._fitted(training, steps, executor)._announced()

    @classmethod
    def from_turntable(
        cls,
        frequencies: ArrayLike,
        coefficients: ArrayLike,
        voltages: ArrayLike,
        *,
        probes: Iterable[object] | None = None,
        progress: Progress | None = None,
        executor: Executor | None = None,
    ) -> Self:
        """Calibrate from known antennas that were each turned about z in the same even steps.

        Step k is turned by 2πk/steps, anticlockwise as seen from +z. The result is that of
        `from_arrays` with every step as a reference, but it is found one azimuthal order at a time,
        which makes harmonic degrees of 100 and more possible.

        Args:
            frequencies: (F,) in hertz.
            coefficients: (F, settings, N) for 1 A at step 0, at their full degree.
            voltages: (F, settings, steps, probes) per ampere.
            probes: Their labels; by default "1", "2" and so on.
            progress: Called with the frequencies done and their total.
            executor: Takes the frequencies in blocks.

        Returns:
            The calibration. Its `reconstruct` also takes (F, steps, probes) voltages, and its
            `health` is for an antenna that is turned in that way. References are named
            "SETTING:STEP", counted from 0.

        Example:
            >>> rng = np.random.default_rng(0)
            >>> channel, antennas = rng.normal(size=(30, 8)), rng.normal(size=(13, 30))
            >>> turns = [meap.vsh.rotate(antennas, (2 * np.pi * k / 7, 0, 0)) for k in range(7)]
            >>> heard = np.stack(turns, axis=1) @ channel  # (13 antennas, 7 steps, 8 probes)
            >>> room = meap.Calibration.from_turntable([1e9], [antennas[1:]], [heard[1:]])
            >>> np.allclose(room.reconstruct([heard[0]]).pattern.coefficients, antennas[0])
            True
        """
        training = array_training(frequencies, coefficients, voltages, probes, turned=True)
        steps = Steps(progress, len(training.record.frequencies))
        return cls._fitted(training, steps, executor)._announced()

    @classmethod
    def from_campaign(
        cls,
        campaign: Campaign | StrPath,
        *,
        output: StrPath | None = None,
        self_calibrate: bool = True,
        progress: Progress | None = None,
        executor: Executor | None = None,
    ) -> Self:
        """Calibrate from a campaign's files.

        Args:
            campaign: A campaign, or the path of its file.
            output: A file to write the calibration to as it is made, so that a wide band need not
                fit in memory.
            self_calibrate: Learn the true poses, the reference's pattern and the leakage, and use
                them if they predict data that were left out better than the declared ones do.
            progress: Called with the steps done and their total: first of the references read,
                then of the self-calibration, and then of the frequencies.
            executor: Takes the frequencies in blocks.

        Returns:
            The calibration. Its `health` says how good it is, and what was learned.
        """
        if not isinstance(campaign, Campaign):
            campaign = read_campaign(campaign)
        campaign = campaign._measured()
        with ExitStack() as stack:
            # The system's temporary folder may itself lie in memory.
            folder = None if output is None else str(Path(output).absolute().parent)
            folder = folder if folder and os.access(folder, os.W_OK) else None
            scratch = stack.enter_context(SpooledTemporaryFile(_IN_MEMORY_BYTES // 4, dir=folder))
            training = campaign_training(campaign, scratch, progress, self_calibrate)
            count = len(training.record.frequencies)
            if output is None:
                return cls._fitted(training, Steps(progress, count), executor)._announced()
            if count * training.record.bytes_each <= _IN_MEMORY_BYTES:
                with writing(output, count) as file:
                    made = cls._fitted(training, Steps(progress, count), executor)
                    made._write(file)
                made._source = str(output)
                return made._announced()
            with writing(output, count) as file:
                file.finish(*fit_band(training, file.add, Steps(progress, count), executor))
        return cls.load(output)._announced()

    @classmethod
    def load(cls, path: StrPath) -> Self:
        """Open a stored calibration. A large one is read as it is used, so its file must stay.

        Args:
            path: A file that this or any earlier release wrote.

        Returns:
            The calibration.
        """
        file = CalibrationFile(path)
        loaded = cls._of(file.record, file.health, file, str(path))
        loaded._stamp = Stamp(Path(path))
        count = len(file.record.frequencies)
        # One frequency has to fit in memory anyway, and a turntable's is slow to restore.
        single = count == 1 and file.record.steps > 1
        if single or count * file.record.bytes_each <= _IN_MEMORY_BYTES:
            loaded._store = file.rooms(np.arange(count))
        return loaded

    def save(self, path: StrPath) -> None:
        """Write it as HDF5, atomically.

        Args:
            path: The file. Only an earlier calibration is replaced.

        Raises:
            InputError: If it is being read from a file that has since been changed or deleted.
        """
        store = self._store
        if isinstance(store, CalibrationFile) and store.path.resolve() == Path(path).resolve():
            store.check_unchanged()
            return
        with writing(path, len(self.frequencies)) as file:
            self._write(file)

    @property
    def frequencies(self) -> Reals:
        """(F,) in hertz."""
        return self._record.frequencies

    @property
    def probes(self) -> tuple[str, ...]:
        """The labels of the probes in use. A dead one is not among them."""
        return self._record.probes

    @property
    def degree(self) -> int:
        """That of the references and of results. `health.supported_degree` is what it resolves."""
        return self._record.degree

    @property
    def health(self) -> CalibrationHealth:
        """How good it is."""
        return describe(self._record, self._health)

    def reconstruct(
        self,
        data: Measurement | PosedMeasurements | StrPath | ArrayLike,
        method: str = "auto",
        *,
        modes: Modes | None = None,
        symmetrize: bool = False,
        resistance: ArrayLike | None = None,
        loss: ArrayLike = 0.0,
        whole_band: bool = True,
        progress: Progress | None = None,
        executor: Executor | None = None,
    ) -> Reconstruction:
        """The pattern of an antenna measured in this room, and how far to believe it.

        Args:
            data: A measurement or its path, at some or all of the calibration's frequencies and
                probes; scikit-rf networks; (F, probes) voltages per ampere; or (F, steps,
                probes) voltages of an antenna that was turned by 2πk/steps about z at step k.
            method: "auto", "inverse", "lstsq", "weights", "real-weights", "unit-weights", "power"
                or "sparse".
            modes: The only modes that the antenna has.
            symmetrize: Assume that its currents are all in phase.
            resistance: For "power": the feed resistance in ohms, if not the measured one.
            loss: For "power": the part of it that does not radiate. Each may be (F,).
            whole_band: Fit all the frequencies together, where that predicts left-out data better
                than each alone. It applies to "auto" without `modes` or `symmetrize`.
            progress: Called with the steps done and their total.
            executor: Where each frequency's own estimate is made.

        Returns:
            The pattern for 1 A, with its figures, their intervals and any findings.
        """
        data = as_measurement(data)
        observed = observe(data, self._record)
        options = solve.checked_options(
            self._record, observed, method, modes, symmetrize, resistance, loss, whole_band
        )
        solution = solve.solve(self._rooms, self._record, observed, options, progress, executor)
        inputs = (("Measurement", observed.source), *self._record.inputs)
        if self._source is not None:
            inputs = (inputs[0], ("Calibration", self._source), *inputs[1:])
        solved = solution.arrays
        own = {name: solved.get(name, each[observed.rows]) for name, each in self._health.items()}
        health = describe(self._record, own, observed.rows)
        result = assemble(self._record, health, observed, options, solution, inputs)
        for warning in result.warnings:
            warn(warning)
        return traced(result, data, self._stamp)

    def verify(self, data: Measurement | StrPath) -> Verification:
        """Whether the room is still as it was calibrated.

        Setting the pose again, as roughly as the campaign did, is no change. A change of the room
        above −30 dB is one, and so is a change of a single probe.

        Args:
            data: The reference antenna, measured again in the campaign's first pose.

        Returns:
            The verdict, which is true if the room holds, and prints as one line.
        """
        taken = as_measurement(data)
        if isinstance(taken, PosedMeasurements) and len(taken.poses) == 1:
            taken = taken.measurements[0]
        if not isinstance(taken, Measurement):
            raise InputError("to verify, give one measurement: the reference in its first pose")
        return verify(self._record, self._rooms, taken)

    def channel(self) -> Complexes:
        """The fitted map from an antenna's coefficients to the probes' voltages.

        Returns:
            (F, probes, N), in voltage per ampere for each V/m.
        """
        return np.array([room.channel() for room in self._each_room()])

    def condition_numbers(self, modes: Modes | None = None) -> dict[str, Reals]:
        """How well conditioned the calibration's matrices are.

        Args:
            modes: Those over which the references and the channel are taken. By default they are
                all up to the supported harmonic degree.

        Returns:
            (F,) for each of the keys "references", "voltages" and "channel".
        """
        modes = Modes(self._degree_alone()) if modes is None else modes
        chosen, rows = solve.mode_indices(modes, self.degree), []
        for room in self._each_room():
            arrays = core.pack([room], references=True)
            matrices = (
                arrays["references/coefficients"][0][:, chosen],
                arrays["references/voltages"][0],
                room.channel()[:, chosen],
            )
            rows.append([information(matrix, 1.0).condition for matrix in matrices])
        return dict(zip(("references", "voltages", "channel"), np.transpose(rows), strict=True))

    def best_probes(self, count: int) -> tuple[str, ...]:
        """The probes that together tell most over the band.

        Args:
            count: How many to choose.

        Returns:
            Their labels, best first.
        """
        count = integer(count, "count", 1, len(self.probes))
        rows = blocks.sample(
            len(self.frequencies), self._record.bytes_each, _PROBE_CHOICE_FREQUENCIES
        )
        return tuple(self.probes[i] for i in core.best_probes(self._rooms(rows), count)[0])

    def subset(self, probes: Iterable[object]) -> Self:
        """The calibration of just some probes.

        Args:
            probes: Their labels.

        Returns:
            A new calibration, whose `health` says how good they are.
        """
        index = probe_indices(self.probes)
        labels = probe_labels([probes] if isinstance(probes, str) else probes)
        labels = tuple(respelled(labels, self._record.measured_probes))
        if unknown := [label for label in labels if probe_key(label) not in index]:
            raise InputError(f"the calibration has no probe {unknown[0]!r} in use")
        columns = sorted(index[key] for key in probe_indices(labels))
        kept = tuple(self.probes[column] for column in columns)

        def block(rows: Integers) -> Block:
            whole = Block.of(self._rooms(rows), self._record, rows)
            return replace(whole, voltages=np.ascontiguousarray(whole.voltages[:, :, columns]))

        findings = tuple(f for f in self._record.findings if f.code not in CAPACITY_CODES)
        record = replace(self._record, measured_probes=kept, probes=kept, findings=findings)
        if record.leakage is not None:
            record = replace(record, leakage=record.leakage[:, columns])
        smaller = self._fitted(Training(record, block), Steps(None, 0), None)
        # Measurements may still hold the other probes.
        smaller._record = replace(smaller._record, measured_probes=self._record.measured_probes)
        return smaller

    def __repr__(self) -> str:
        return (
            f"<Calibration: {len(self._record.references)} references, {len(self.probes)} probes, "
            f"{describe_band(self.frequencies)}>"
        )

    def _repr_html_(self) -> str:
        return self.health._repr_html_()

    @classmethod
    def _of(
        cls,
        record: Record,
        health: Arrays,
        store: list[core.FrequencyCalibration] | CalibrationFile,
        source: str | None = None,
    ) -> Self:
        made = cls.__new__(cls)
        made._record, made._health, made._store, made._source = record, health, store, source
        return made

    @classmethod
    def _fitted(cls, training: Training, steps: Steps, executor: Executor | None) -> Self:
        rooms: dict[int, core.FrequencyCalibration] = {}

        def keep(rows: Integers, fitted: list[core.FrequencyCalibration]) -> None:
            rooms.update(zip(rows.tolist(), fitted, strict=True))

        record, health = fit_band(training, keep, steps, executor)
        return cls._of(record, health, [rooms[row] for row in sorted(rooms)])

    def _announced(self) -> Self:
        for finding in self._record.findings:
            warn(str(finding))
        return self

    def _write(self, file: CalibrationWriter) -> None:
        for rows in self._blocks():
            file.add(rows, self._rooms(rows))
        file.finish(self._record, self._health)

    def _degree_alone(self) -> int:
        """The supported degree, as far as the probes reach it at one frequency and in one pose."""
        supported = max(1, self.health.supported_degree.min())
        return next(
            l
            for l in range(1, supported + 1)
            if l == supported or mode_count(l) >= len(self.probes)
        )

    def _blocks(self) -> list[Integers]:
        return blocks.split(np.arange(len(self.frequencies)), self._record.bytes_each)

    def _rooms(self, rows: Integers) -> list[core.FrequencyCalibration]:
        store = self._store
        return [store[row] for row in rows] if isinstance(store, list) else store.rooms(rows)

    def _each_room(self) -> Iterator[core.FrequencyCalibration]:
        for rows in self._blocks():
            yield from self._rooms(rows)
