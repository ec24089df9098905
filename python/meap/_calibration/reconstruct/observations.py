"""A test antenna's data, matched to a calibration's frequencies and probes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from meap._base.checks import Complexes, Integers, complexes
from meap._base.frequencies import describe_band, hertz, locate
from meap._base.probes import probe_indices, probe_key
from meap._calibration.conditions import changed_conditions
from meap._calibration.messages import listed
from meap._calibration.record import Record
from meap._errors import InputError
from meap._io.text import encoding_hint
from meap._model.measurement import Measurement, PosedMeasurements
from meap._model.pose import Pose
from meap._model.results import Finding


@dataclass(frozen=True)
class PoseData:
    """The antenna in one pose."""

    s21: Complexes
    """(F, probes); or voltages per ampere, if there is no `port_impedance`."""
    probes: Integers
    """The calibration's index for each column, ascending."""
    pose: Pose
    s11: Complexes | None = None
    port_impedance: float | None = None


@dataclass(frozen=True)
class Observations:
    rows: Integers
    """The calibration's index for each frequency."""
    sweeps: tuple[PoseData, ...]
    source: str
    impedance: Complexes | None = None
    """(F,) as measured, averaged over the poses."""
    findings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()


def observe(data: Measurement | PosedMeasurements | ArrayLike, record: Record) -> Observations:
    if isinstance(data, Measurement):
        data = PosedMeasurements((Pose(),), (data,), data.source)
    found = (
        _from_files(data, record) if isinstance(data, PosedMeasurements) else _plain(data, record)
    )
    for sweep in found.sweeps:
        if (silent := ~sweep.s21.any(axis=1)).any():
            raise InputError(
                f"{found.source}: every probe reads zero at "
                f"{hertz(record.frequencies[found.rows][silent][0])}; check the antenna's cable"
            )
    return found


def _plain(data: ArrayLike, record: Record) -> Observations:
    voltages, count = complexes(data, "voltages"), len(record.frequencies)
    if voltages.ndim == 1 and count == 1:
        voltages = voltages[None]
    shape = voltages.shape
    if voltages.ndim == 2:
        voltages = voltages[:, None]
    widths = len(record.measured_probes), len(record.probes)
    if voltages.ndim != 3 or not voltages.size or shape[0] != count or shape[-1] not in widths:
        raise InputError(
            f"voltages must have shape ({count}, {widths[0]}), for the calibration's frequencies "
            f"and probes, or ({count}, steps, {widths[0]}) on a turntable, not {shape}"
        )
    if shape[-1] > widths[1]:
        column = {label: index for index, label in enumerate(record.measured_probes)}
        voltages = voltages[:, :, [column[label] for label in record.probes]]
    steps, probes = voltages.shape[1], np.arange(widths[1])
    poses = [Pose((2 * np.pi * k / steps, 0, 0)) for k in range(steps)]
    sweeps = tuple(PoseData(voltages[:, k], probes, pose) for k, pose in enumerate(poses))
    return Observations(np.arange(count), sweeps, "voltages given as an array")


def _from_files(data: PosedMeasurements, record: Record) -> Observations:
    first, source = data.measurements[0], data.source or "the measurement"
    rows = np.sort(_frequency_rows(first, record))
    sweeps, impedances = [], []
    for pose, measurement in zip(data.poses, data.measurements, strict=True):
        order = _order(measurement, rows, record)
        if (impedance := measurement.impedance()) is not None:
            impedances.append(impedance[order])
        columns, probes = _probe_columns(measurement, record)
        chosen = np.ix_(order, columns)
        s11 = None if measurement.s11 is None else measurement.s11[chosen]
        port = measurement.reference_impedance
        sweeps.append(PoseData(measurement.s21[chosen], probes, pose, s11, port))
    if 0 < len(impedances) < len(sweeps):
        raise InputError(f"{source}: only some poses have S11; record it in all of them or in none")

    findings, notes = changed_conditions(data.measurements, record.conditions), []
    heard = len(set().union(*(sweep.probes.tolist() for sweep in sweeps)))
    if heard < len(record.probes):
        notes.append(
            f"The measurement has {heard} of the calibration's {len(record.probes)} probes."
        )
    mean = np.mean(impedances, axis=0) if impedances else None
    return Observations(rows, tuple(sweeps), source, mean, tuple(findings), tuple(notes))


def _frequency_rows(data: Measurement, record: Record) -> Integers:
    rows, source = locate(data.frequencies, record.frequencies), data.source or "the measurement"
    if (rows < 0).any():
        raise InputError(
            f"{source}: the frequency {hertz(data.frequencies[rows < 0][0])} is not in the "
            f"calibration, which has {describe_band(record.frequencies)}. A room's response is "
            "never interpolated, so measure with the sweep that the references had"
        )
    if len(set(rows.tolist())) < len(rows):
        raise InputError(f"{source}: a frequency is given more than once")
    return rows


def _order(data: Measurement, rows: Integers, record: Record) -> Integers:
    own = _frequency_rows(data, record)
    if not np.array_equal(np.sort(own), rows):
        raise InputError(
            f"{data.source or 'a pose'}: it has {describe_band(data.frequencies)}, but the first "
            f"pose has {describe_band(record.frequencies[rows])}; use one sweep for all poses"
        )
    return np.argsort(own)


def _probe_columns(data: Measurement, record: Record) -> tuple[Integers, Integers]:
    """The measurement's columns that the calibration uses, and its index for each."""
    source = data.source or "the measurement"
    known, used = probe_indices(record.measured_probes), probe_indices(record.probes)
    labels = data._spelled_as(record.measured_probes)
    if unknown := [label for label in labels if probe_key(label) not in known]:
        raise InputError(
            f"{source}: unknown {listed('probe', unknown)}. The calibration has "
            f"{listed('probe', record.probes)}, and probes are matched by label"
            f"{encoding_hint(unknown[0])}"
        )
    pairs = sorted((used[key], at) for key, at in probe_indices(labels).items() if key in used)
    if not pairs:
        raise InputError(f"{source}: the calibration leaves out every probe that it has")
    probes, columns = np.array(pairs).T
    return columns, probes
