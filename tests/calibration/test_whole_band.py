"""One estimate for the whole band, against simulated rooms whose truth is known."""

import json
from dataclasses import replace

import numpy as np
import pytest

import meap
from calibration.cases import codes, linear, normal, quietly
from meap import simulation
from meap.simulation import Faults

SWEEP = np.linspace(2.3e9, 2.6e9, 41)


def laboratory(frequencies=SWEEP, faults=None, **options):
    faults = faults or Faults(ripple_db=-35)
    return simulation.laboratory(frequencies, 80, faults=faults, seed=3, **options)


def errors(result, truth):
    return 10 ** (meap.figures.compare(result, truth, fit="phase").error_db / 10)


def mean_db(result, truth):
    return 10 * np.log10(errors(result, truth).mean())


def estimated_db(result):
    return 10 * np.log10(np.mean(10 ** (result.estimated_error_db / 10)))


def changed(data, s21, columns=slice(None)):
    return meap.Measurement(
        data.frequencies, data.probes[columns], s21[:, columns], data.s11[:, columns]
    )


@pytest.fixture(scope="module")
def lab():
    return laboratory(tests=("board", "chip", "yagi"), test_steps=4)


@pytest.fixture(scope="module")
def room(lab, tmp_path_factory):
    campaign = lab.write(tmp_path_factory.mktemp("lab"))
    return quietly(meap.Calibration.from_campaign, campaign, self_calibrate=False)


@pytest.mark.parametrize("name", ["board", "yagi"])
def test_the_band_stands_in_for_probes(lab, room, name):
    data, truth = lab.tests[name], lab.truth[name]
    alone, together = quietly(room.reconstruct, data, whole_band=False), room.reconstruct(data)
    assert together.whole_band and not alone.whole_band and "too_few_probes" in codes(alone)
    assert mean_db(together, truth) < min(-30, mean_db(alone, truth) - 12)
    # The simulator has the ripple from which meap expects re-scattering, but scatters nothing.
    simulated = 10 ** (together.estimated_error_db / 10) - together.error_budget["rescattering"]
    assert 10 * np.log10(simulated.mean()) == pytest.approx(mean_db(together, truth), abs=4)
    np.testing.assert_allclose(
        sum(together.error_budget.values()), 10 ** (together.estimated_error_db / 10)
    )


def test_s11_is_freed_of_the_rooms_ripple(lab, room):
    data, true = lab.tests["board"], lab.truth["board"].impedance
    found, measured = (
        np.linalg.norm((z - 50) / (z + 50) - (true - 50) / (true + 50))
        for z in (room.reconstruct(data).impedance, data.impedance())
    )
    assert found < measured / 2


@pytest.mark.slow
@pytest.mark.parametrize("points", [31, 101])
def test_a_narrow_resonance_survives(points, tmp_path):
    run = laboratory(np.linspace(2.3e9, 2.6e9, points), tests=("resonant",))
    own = quietly(meap.Calibration.from_campaign, run.write(tmp_path), self_calibrate=False)
    result, truth = quietly(own.reconstruct, run.tests["resonant"]), run.truth["resonant"]
    shapes = truth.coefficients / np.linalg.norm(truth.coefficients, axis=1)[:, None]
    departure = 1 - np.abs(shapes @ shapes[0].conj()) ** 2
    peak = departure.argmax()
    assert result.whole_band and errors(result, truth)[peak] < departure[peak] / 30
    assert errors(result, truth)[peak] < 5 * 10 ** (result.estimated_error_db[peak] / 10)


def test_a_jump_at_one_frequency_is_kept_or_flagged(lab, room):
    data = lab.tests["board"]
    s21 = data.s21.copy()
    s21[17] *= 0.7
    result = quietly(room.reconstruct, changed(data, s21))
    level = result.realised_gain / room.reconstruct(data).realised_gain
    assert level[17] == pytest.approx(0.49, rel=0.1)
    np.testing.assert_allclose(np.delete(level, 17), 1, atol=0.05)


@pytest.mark.slow
def test_uneven_frequencies_in_separate_bands():
    rng = np.random.default_rng(0)
    bands = [np.sort(rng.uniform(low, 1.1 * low, 25)) for low in (1.6e9, 2.3e9)]
    pattern = meap.Pattern.dipole(np.concatenate(bands), 0.06, 1.0, 2.0)
    pattern = pattern.posed(meap.Pose(offset=(0.01, -0.01, 0.005)))
    run = laboratory(pattern.frequencies, Faults(), tests={"dipole": pattern})
    result = quietly(quietly(run.calibrate).reconstruct, run.tests["dipole"])
    assert result.whole_band and errors(result, run.truth["dipole"]).max() < 1e-3


def test_missing_probes(lab, room):
    data = lab.tests["chip"]
    result = room.reconstruct(changed(data, data.s21, slice(3, 14)))
    assert result.whole_band and mean_db(result, lab.truth["chip"]) < -30


@pytest.mark.slow
def test_the_test_antennas_own_poses_and_cable_are_learned(lab, room):
    data, truth, rng = lab.tests["yagi-turned"], lab.truth["yagi"], np.random.default_rng(0)
    slips, phases = np.radians(3) * rng.normal(size=(2, 4))
    poses, measurements = [], []
    for pose, each, slip, phase in zip(
        data.poses, data.measurements, slips - slips.mean(), phases - phases[0], strict=True
    ):
        cable = np.exp(1j * phase * SWEEP / SWEEP.mean())[:, None]
        poses.append(meap.Pose((pose.euler[0] + slip, *pose.euler[1:]), pose.offset))
        measurements.append(
            meap.Measurement(SWEEP, each.probes, each.s21 * cable, each.s11 * cable**2)
        )
    result = room.reconstruct(meap.PosedMeasurements(tuple(poses), tuple(measurements)))
    assert mean_db(result, truth) < -36
    # A turn that all four poses share could not have been seen.
    # Each of three axes has a third of their variance, and turns this Yagi by about as much.
    assert result.error_budget["poses"].mean() == pytest.approx(slips.var(ddof=1) / 4, rel=0.3)


@pytest.mark.parametrize("count", [1, 3])
def test_a_few_frequencies_are_solved_alone(lab, room, count):
    data = lab.tests["board"]
    few = meap.Measurement(SWEEP[:count], data.probes, data.s21[:count], data.s11[:count])
    result, alone = (quietly(room.reconstruct, few, whole_band=flag) for flag in (True, False))
    assert not result.whole_band
    np.testing.assert_array_equal(result.pattern.coefficients, alone.pattern.coefficients)


def test_frequencies_in_any_order():
    case, order = linear(frequencies=3, noise=0.01), [2, 0, 1]
    voltages = case.heard(case.antenna())
    arrays = (each[order] for each in (case.frequencies, case.references, case.voltages))
    result = meap.Calibration.from_arrays(*arrays).reconstruct(voltages[order])
    expected = case.calibrate().reconstruct(voltages).pattern.coefficients[order]
    np.testing.assert_allclose(result.pattern.coefficients, expected)


def test_an_antenna_that_the_model_cannot_hold_is_solved_alone():
    case = linear(frequencies=21, noise=0.01)
    own, voltages = case.calibrate(), case.heard(case.antenna())
    result, alone = (own.reconstruct(voltages, whole_band=flag) for flag in (True, False))
    assert not result.whole_band
    np.testing.assert_array_equal(result.pattern.coefficients, alone.pattern.coefficients)


@pytest.mark.slow
def test_poses_that_were_never_refined_do_no_harm():
    run = laboratory(faults=Faults(angle_error=0.05, offset_error=0.003), tests=("board",))
    own, truth = quietly(run.calibrate), run.truth["board"]
    result, alone = (
        quietly(own.reconstruct, run.tests["board"], whole_band=flag) for flag in (True, False)
    )
    assert mean_db(result, truth) <= mean_db(alone, truth)
    assert estimated_db(result) == pytest.approx(mean_db(result, truth), abs=4)


def with_record(room, **changes):
    record = replace(room._record, **changes)
    return meap.Calibration._of(record, room._health, room._store)


def test_leakage_is_taken_from_the_measurement(lab, room):
    data = lab.tests["chip"]
    leakage = data.s21.std() * normal(np.random.default_rng(0), *data.s21.shape)
    leaky = with_record(room, leakage=leakage)
    result = quietly(leaky.reconstruct, changed(data, data.s21 + leakage), whole_band=False)
    clean = quietly(room.reconstruct, data, whole_band=False)
    # With so few probes, rounding moves the point at which the solver's iteration stops.
    assert errors(result, clean.pattern).max() < 1e-4


def test_what_no_data_reveal_enters_the_error(lab, room):
    unsure = with_record(room, level_variance=0.1**2, turn_variance=0.02**2)
    result = unsure.reconstruct(lab.tests["chip"])
    np.testing.assert_allclose(result.error_budget["reference"], 0.05**2, rtol=0.01)
    np.testing.assert_allclose(
        np.log(result.gain_interval[:, 1] / result.gain), 1.96 * 0.1, rtol=0.05
    )
    turns = [(0.02, 0, 0), (0, 0.02, 0), (-np.pi / 2, 0.02, np.pi / 2)]
    moved = sum(
        10 ** (meap.figures.compare(result.pattern.posed(meap.Pose(turn)), result).error_db / 10)
        for turn in turns
    )
    np.testing.assert_allclose(result.error_budget["poses"], moved, rtol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("rows", [slice(None), slice(28, None)])
def test_a_probe_that_fails_is_named_among_only_16(lab, room, rows):
    data = lab.tests["board"]
    s21 = data.s21.copy()
    s21[rows, 7] *= -1
    result = quietly(room.reconstruct, changed(data, s21))
    assert codes(result) == ["dead_probe"] and "Probe 8 " in result.warnings[0]
    assert mean_db(result, lab.truth["board"]) < -30


def test_a_probe_that_fails_in_part_of_the_band():
    band = np.linspace(2.4e9, 2.5e9, 21)
    box = simulation.RandomRoom(80, seed=1)
    run = simulation.simulate(box, band, 90, tests=["dipole"], noise_db=-50, seed=1)
    s21 = run.tests["dipole"].s21.copy()
    s21[14:, 7] = 1e-7
    result = quietly(run.calibrate().reconstruct, changed(run.tests["dipole"], s21))
    assert codes(result) == ["dead_probe"] and "at 7 of 21 frequencies" in result.warnings[0]
    assert errors(result, run.truth["dipole"]).max() < 1e-4


@pytest.mark.slow
def test_a_pose_with_the_wrong_sign_is_named_first(lab, room):
    data = lab.tests["yagi-turned"]
    poses = (data.poses[0], meap.Pose((-np.pi / 2, 0, 0)), *data.poses[2:])
    result = quietly(room.reconstruct, meap.PosedMeasurements(poses, data.measurements))
    assert codes(result) == ["wrong_pose"] and result.warnings[0].startswith("Pose 2 ")
    assert mean_db(result, lab.truth["yagi"]) < -30


def test_data_without_phase(lab, room):
    data = lab.tests["board"]
    assert codes(quietly(room.reconstruct, changed(data, np.abs(data.s21)))) == ["no_phase"]


@pytest.mark.slow
def test_data_from_another_room(room):
    other = simulation.laboratory(SWEEP, 1, tests=("board",), faults=Faults(), seed=4)
    result = quietly(room.reconstruct, other.tests["board"])
    assert codes(result) == ["wrong_room"] and result.estimated_error_db.min() > -10


@pytest.mark.slow
def test_a_room_that_has_changed_is_not_blamed_on_size():
    run = laboratory(faults=Faults(later_change_db=-18), tests=("board",))
    result = quietly(quietly(run.calibrate).reconstruct, run.tests["board"])
    assert codes(result) == ["room_changed"]
    # All that does not fit is counted as error, although the band averages much of it away.
    assert estimated_db(result) > mean_db(result, run.truth["board"])


def test_the_command_says_what_it_used(lab, room, tmp_path, cli):
    room.save(tmp_path / "room.h5")
    meap.write_measurement(lab.tests["chip"], tmp_path / "chip.csv")
    for flags, used in (((), True), (("--no-whole-band",), False)):
        files = tmp_path / "room.h5", tmp_path / "chip.csv"
        assert cli("reconstruct", *files, "-o", tmp_path / "out", *flags).code == 0
        assert json.loads((tmp_path / "out/summary.json").read_text())["whole_band"] is used


def test_progress_only_rises_and_can_stop_the_fit(lab, room):
    calls = []

    def progress(done, total):
        calls.append(done)
        if done > total // 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        room.reconstruct(lab.tests["chip"], progress=progress)
    assert calls == sorted(set(calls)) and calls[-1] < len(SWEEP)
