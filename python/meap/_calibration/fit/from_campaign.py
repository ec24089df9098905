"""References from a campaign's files."""

import math
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from meap._base.checks import Complexes, Integers
from meap._base.frequencies import wavenumbers
from meap._base.limits import MAX_DEGREE, MAX_VALUES, check_problem, mode_count
from meap._calibration.blocks import MOST_POSED_VALUES, Progress, Steps
from meap._calibration.conditions import mixed_conditions
from meap._calibration.fit.block import Block, Posing, Repeat, Training, even_steps, repeated
from meap._calibration.fit.reference_antennas import Standard, standard
from meap._calibration.fit.reference_data import Sweeps
from meap._calibration.fit.self_calibration import self_calibrated
from meap._calibration.messages import listed
from meap._calibration.provenance import campaign_provenance
from meap._calibration.record import Record, noise_gain, per_current
from meap._campaign import Campaign
from meap._errors import InputError, file_error, warn
from meap._io.toml import read_toml
from meap._measurement_files import read_single
from meap._measurement_files.poses import posed_entries
from meap._model.pose import Pose, posed_degree
from meap._model.results import Finding

# A probe is kept if at least this share of the references has it.
_ENOUGH = 0.8


def campaign_training(
    campaign: Campaign, scratch: IO[bytes], progress: Progress | None, self_calibrate: bool
) -> Training:
    sweeps = Sweeps(campaign.references, scratch, Steps(progress, len(campaign.references)))
    frequencies, poses = sweeps.frequencies, [entry.pose for entry in campaign.references]
    campaign._check_sizes(frequencies.max())
    # Finding the degree is slow where sizes are absurd, and it is at least this.
    size = wavenumbers(frequencies).max() * _extent(campaign)
    names = list(dict.fromkeys(entry.antenna for entry in campaign.references))
    antenna_of = np.array([names.index(entry.antenna) for entry in campaign.references])
    _, starts = _check_size(campaign, sweeps, antenna_of, int(min(size, 1e9)))
    standards, degree = [], 1
    shifts = np.zeros_like(sweeps.impedance)
    # Voltages without S11 are put right by the impedance that their antenna is taken to have.
    corrections = np.ones_like(sweeps.impedance)
    gains, impedance = sweeps.noise_gain.copy(), sweeps.impedance.copy()
    for index, name in enumerate(names):
        rows = np.flatnonzero(antenna_of == index)
        port = sweeps.port_impedance[rows[0]]
        made = standard(campaign.antennas[name], frequencies, sweeps.impedance[:, rows], port)
        standards.append(made)
        own_poses = [poses[row] for row in rows[starts[rows]]]
        degree = max(degree, posed_degree(frequencies, made.coefficients, own_poses))
        shifts[:, rows] = made.shifts
        for row in rows[np.isnan(sweeps.impedance[0, rows])]:
            corrections[:, row] = per_current(made.impedance, sweeps.port_impedance[row])
            impedance[:, row] = made.impedance
            gains[:, row] = noise_gain(made.impedance, sweeps.port_impedance[row])
    groups, phase_names = _phase_groups(standards, names)
    steps, _ = _check_size(campaign, sweeps, antenna_of, degree, len(phase_names) > 1)

    def block(rows: Integers) -> Block:
        antennas = [made.coefficients[rows] for made in standards]
        return Block(
            Posing(frequencies[rows], degree, antennas, antenna_of, poses),
            sweeps.voltages(rows) * corrections[rows, :, None],
            shifts[rows] if shifts.any() else None,
            sweeps.missing if sweeps.missing.any() else None,
            groups[antenna_of] if len(phase_names) > 1 else None,
        )

    probes, gaps, gap_notes = _usable_probes(campaign, sweeps)
    labels = _labels([entry.data for entry in campaign.references])
    record = Record(
        frequencies,
        degree,
        sweeps.probes,
        probes,
        labels,
        gains.mean(axis=1),
        np.zeros(len(frequencies)),
        {key: min(values) for key, values in sweeps.conditions.items() if len(values) == 1},
        (
            *(f for made in standards for f in made.findings),
            *gaps,
            *mixed_conditions(sweeps.conditions),
        ),
        (*(note for made in standards for note in made.notes), *gap_notes),
        _inputs(campaign, names, antenna_of) + campaign_provenance(campaign, sweeps.metadata),
        level_variance=_level_variance(campaign),
        steps=steps,
    )
    repeats = _repeats(campaign, sweeps, labels, corrections)
    declared = Training(
        record,
        block,
        repeats,
        phase_names,
        test_poses=_test_poses(campaign),
        test_radius=campaign.test_radius_m,
    )
    if not self_calibrate:
        return declared
    whole = Posing(
        frequencies, degree, [made.coefficients for made in standards], antenna_of, poses
    )
    port = float(sweeps.port_impedance[0])
    s11 = (impedance - port) / (impedance + port)
    return self_calibrated(declared, whole, s11, port, campaign, progress)


def _check_size(
    campaign: Campaign, sweeps: Sweeps, antenna_of: Integers, degree: int, phases: bool = False
) -> tuple[int, NDArray[np.bool_]]:
    """Refuses a campaign that is too large, which a turntable's even steps may save it from.

    Returns the number of steps on which a large campaign relies, and the references at step 0.
    `phases` says that those between its antennas are unknown.
    """
    count, probes, modes = len(antenna_of), len(sweeps.probes), mode_count(degree)
    if count * modes <= MOST_POSED_VALUES or degree > MAX_DEGREE:
        check_problem(count, probes, degree)
        return 1, np.ones(count, bool)
    poses = [entry.pose for entry in campaign.references]
    steps, places, obstacle = even_steps(poses, antenna_of, degree, sweeps.frequencies.max())
    starts = places % steps == 0
    if steps > 1 and sweeps.missing.any():
        steps, obstacle = 1, "some references lack a probe"
    elif steps > 1 and phases:
        steps, obstacle = 1, "the phase between the reference antennas has to be solved for"
    try:
        check_problem(count, probes, degree, steps)
    except InputError as error:
        if steps > 1 or probes * modes > MAX_VALUES:
            raise
        advice = f"A turntable's even steps would split it into small problems, but {obstacle}"
        raise InputError(f"{error}. {advice}") from None
    return steps, starts


def _test_poses(campaign: Campaign) -> tuple[Pose, ...]:
    if campaign.test_poses is None:
        return (Pose(),)
    if not campaign.test_poses.exists():
        warn(
            f"The campaign's test_poses, {campaign.test_poses}, is missing, so the calibration is "
            "judged for a test antenna in one pose."
        )
        return (Pose(),)
    return tuple(pose for _, pose, _ in posed_entries(read_toml(campaign.test_poses), "poses"))


def _level_variance(campaign: Campaign) -> float:
    """Home-made antennas share their unknown losses, so the uncertainties do not average out."""
    antennas = [campaign.antennas[entry.antenna] for entry in campaign.references]
    return float(np.mean([each.efficiency_uncertainty / each.efficiency for each in antennas]) ** 2)


def _extent(campaign: Campaign) -> float:
    """How far from the centre the references are known to reach, in metres."""
    antennas = [campaign.antennas[entry.antenna] for entry in campaign.references]
    radii = [(antenna.length_m or 0) / 2 + (antenna.radius_m or 0) for antenna in antennas]
    return max(*radii, *(math.hypot(*entry.pose.offset) for entry in campaign.references))


def _phase_groups(standards: list[Standard], names: list[str]) -> tuple[Integers, tuple[str, ...]]:
    """Antennas with a known feed current share group 0. Each of the others has its own."""
    known = [name for name, made in zip(names, standards, strict=True) if made.phase_known]
    leaders = (*known[:1], *(name for name in names if name not in known))
    return np.array([0 if name in known else leaders.index(name) for name in names]), leaders


def _usable_probes(
    campaign: Campaign, sweeps: Sweeps
) -> tuple[tuple[str, ...], list[Finding], list[str]]:
    present = 1 - sweeps.missing.mean(axis=0)
    labels = np.array(sweeps.probes, object)
    if (present < _ENOUGH).all():
        raise file_error(
            campaign.path,
            "its references have almost no probes in common; probes are matched by label, so "
            "give each the same label in every file",
        )
    findings, notes = [], []
    if rare := list(labels[present < _ENOUGH]):
        message = f"Left out, as too many references lack it: {listed('probe', rare)}."
        findings.append(Finding("missing_probe", message, "Check the labels in those files."))
    if patchy := list(labels[(present >= _ENOUGH) & (present < 1)]):
        notes.append(
            f"Calibrated from only the references that have it: {listed('probe', patchy)}."
        )
    return tuple(labels[present >= _ENOUGH]), findings, notes


def _labels(paths: list[Path]) -> tuple[str, ...]:
    """The shortest ending of the paths that tells them apart."""
    for depth in (1, 2, 3):
        labels = tuple("/".join(path.parts[-depth:]) for path in paths)
        if len(set(labels)) == len(labels):
            return labels
    return tuple(map(str, paths))


def _inputs(
    campaign: Campaign, names: list[str], antenna_of: Integers
) -> tuple[tuple[str, str], ...]:
    inputs = [("Campaign", str(campaign.path))]
    for name, count in zip(names, np.bincount(antenna_of), strict=True):
        antenna = campaign.antennas[name]
        source = antenna.pattern or f"analytic {antenna.type}"
        inputs.append(("Reference antenna", f"{name} ({source}) in {count} poses"))
    return tuple(inputs)


def _repeats(
    campaign: Campaign, sweeps: Sweeps, labels: tuple[str, ...], corrections: Complexes
) -> tuple[Repeat, ...]:
    rows = np.arange(len(sweeps.frequencies))

    def read(index: int) -> Complexes:
        voltages: Complexes = sweeps.voltages(rows, [index])[:, 0] * corrections[:, index, None]
        return voltages

    def pair(earlier: int, later: int | None) -> tuple[Complexes, Complexes]:
        if later is None:
            data = read_single(campaign.drift_check)
            second = sweeps.aligned(data) * (corrections[:, :1] if data.s11 is None else 1)
        else:
            second = read(later)
        first = read(earlier)
        shared = first.any(axis=0) & second.any(axis=0)
        return first * shared, second * shared

    identities = [repr((entry.antenna, entry.pose)) for entry in campaign.references]
    repeats = [Repeat(a, b, labels[b], partial(pair, a, b)) for a, b in repeated(identities)]
    if campaign.drift_check.exists():
        repeats.append(Repeat(0, None, campaign.drift_check.name, partial(pair, 0, None)))
    return tuple(repeats)
