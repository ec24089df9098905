"""The imperfections of a hand-built laboratory, each against what it is defined to be."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import meap
from meap import InputError, Pose, figures
from meap.simulation import Faults, antenna, laboratory

F = np.linspace(2.3e9, 2.6e9, 5)


def lab(references=6, steps=1, **faults):
    options = {"steps": steps, "tests": ["chip"], "noise_db": None, "faults": Faults(**faults)}
    return laboratory(F, references, **options)


def stacked(run, name):
    return np.array([getattr(measurement, name) for measurement in run.references])


def level_db(values):
    return 10 * np.log10(np.mean(np.abs(values) ** 2))


@pytest.fixture(scope="module")
def clean():
    return lab()


def test_the_cables_phase_is_in_s21_once_and_in_s11_twice(clean):
    bent = lab(cable_phase=0.1)
    delay = np.exp(1j * np.outer(bent.actual.cable_phases[:-1], F / 2.45e9))[..., None]
    assert 0.03 < bent.actual.cable_phases.std() < 0.3
    assert stacked(bent, "s21") == pytest.approx(stacked(clean, "s21") * delay)
    assert stacked(bent, "s11") == pytest.approx(stacked(clean, "s11") * delay**2)


def test_leakage_is_the_same_in_every_sweep(clean):
    leaky = lab(leakage_db=-20)
    added = stacked(leaky, "s21") - stacked(clean, "s21")
    assert added == pytest.approx(np.broadcast_to(leaky.actual.leakage, added.shape))
    assert leaky.tests["chip"].s21 - clean.tests["chip"].s21 == pytest.approx(added[0])
    assert level_db(added) - level_db(stacked(clean, "s21")) == pytest.approx(-20)


def test_ripple_changes_s11_but_not_the_voltage_for_one_ampere(clean):
    rippled = lab(ripple_db=-35)
    assert level_db(stacked(rippled, "s11") - stacked(clean, "s11")) == pytest.approx(-35, abs=4)
    assert rippled.references[2].voltages() == pytest.approx(clean.references[2].voltages())


def test_a_line_delays_and_weakens_the_waves(clean):
    lined = lab(line_length=0.01, line_loss_db=0.5)
    passed = (10 ** (-0.5 / 20) * np.exp(-2j * np.pi * F / 299792458 * 0.01))[:, None]
    assert stacked(lined, "s21") == pytest.approx(stacked(clean, "s21") * passed)
    assert stacked(lined, "s11") == pytest.approx(stacked(clean, "s11") * passed**2)


def test_a_home_made_reference_differs_by_its_level_and_loses_no_power(clean):
    built = lab(reference_error_db=-18).actual.antennas["standard"]
    error = figures.compare(built, clean.actual.antennas["standard"]).error_db
    assert error == pytest.approx(-18, abs=0.5)
    assert built.radiation_resistance() == pytest.approx(built.impedance.real)


def test_the_steps_of_a_turntable_share_their_settings_errors():
    run = lab(12, steps=4, angle_error=0.03, offset_error=0.002)
    meant, real = (
        Rotation.from_euler("ZYZ", [pose.euler for pose in poses])
        for poses in (run.poses, run.actual.poses[:-1])
    )
    moves = [np.subtract(a.offset, b.offset) for a, b in zip(run.actual.poses, run.poses)]  # noqa: B905
    # In the antenna's own frame, an error that turns with the table stands still.
    for errors in ((meant.inv() * real).as_rotvec(), meant.inv().apply(moves)):
        by_setting = errors.reshape(3, 4, 3)
        assert by_setting.std(axis=1).max() < 1e-9
        assert by_setting.std(axis=0).min() > 1e-5
    assert run.actual.poses[-1] != run.actual.poses[0]


def test_the_actual_bench_explains_the_data():
    run = laboratory(F, 3, tests=(), noise_db=None, faults=Faults.hand_built(cable_phase=0))
    actual, taken = run.actual, run.references[1]
    again = actual.room.measure(actual.antennas["standard"], actual.poses[1])
    assert (taken.s21 - actual.leakage) / (1 - taken.s11) == pytest.approx(again.voltages())


def test_a_later_change_reaches_only_the_tests(clean):
    changed, before = lab(later_change_db=-25), clean.tests["chip"].s21
    assert changed.repeat.s21 == pytest.approx(clean.repeat.s21)
    assert level_db(changed.tests["chip"].s21 - before) - level_db(before) == pytest.approx(
        -25, abs=2
    )


def test_the_furnished_room_decorrelates_within_ten_megahertz(clean):
    axis = 2.45e9 + 1e6 * np.arange(120)
    heard = clean.actual.room.measure(antenna("dipole", axis), Pose((0, 1, 0))).s21
    alike = [np.abs(np.vecdot(heard[:-n].T, heard[n:].T)).sum() for n in (1, 10)]
    assert np.array(alike) / np.sum(np.abs(heard) ** 2) == pytest.approx([0.95, 0.5], abs=0.13)


def test_the_resonant_antenna_has_a_q_of_200():
    axis = 2.45e9 * 1.013 * (1 + np.array([0, -1 / 400, 1 / 400]))
    # Broadside to both wires, the parasite's field is what the dipole's own does not explain.
    field = antenna("resonant", axis, design_frequency=2.45e9).field(np.pi / 2, np.pi / 2)
    parasite = field - meap.Pattern.dipole(axis, 0.475 * 0.122364).field(np.pi / 2, np.pi / 2)
    power = np.abs(parasite[:, 0, 0]) ** 2
    assert power[1:] / power[0] == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(("name", "efficiency"), [("board", 0.9), ("chip", 0.6)])
def test_small_antennas_are_matched_and_change_over_the_band(name, efficiency):
    small = antenna(name, F)
    assert small.impedance[2] == pytest.approx(45)
    assert small.radiation_resistance() == pytest.approx(45 * efficiency)
    low, high = (a / np.linalg.norm(a) for a in small.coefficients[[0, -1]])
    assert 0.8 < abs(np.vdot(low, high)) < 0.995


def test_simulated_data_are_marked_in_their_files(clean, tmp_path):
    campaign = meap.read_campaign(clean.write(tmp_path))
    assert campaign.references[0].load().metadata["simulated"] == "yes"
    assert meap.read_measurement(tmp_path / "tests/chip.csv").simulated
    assert not meap.Measurement(F, [1], np.ones((5, 1))).simulated


def test_references_must_fill_whole_turns():
    with pytest.raises(InputError, match="whole turns of 4 steps"):
        lab(10, steps=4)


def test_the_command_gives_the_same_laboratory(cli, tmp_path):
    options = "--hand-built", "--points", 5, "--references", 6, "--test", "chip", "-o", tmp_path
    assert cli("simulate", *options).code == 0
    written = meap.read_measurement(tmp_path / "references/pose002.csv")
    assert written.s21 == pytest.approx(laboratory(F, 6, tests=()).references[1].s21, abs=1e-4)
