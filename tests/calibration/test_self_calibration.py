"""A campaign that learns its own poses, reference and leakage, against the simulator's truth."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import meap
from calibration.cases import codes, quietly
from meap import simulation
from meap._calibration.fit.reference_antennas import standard
from meap._calibration.fit.self_calibration import hand_settings
from meap._campaign.spreads import Spreads
from meap.planning import HandSetting
from meap.simulation import Faults

SWEEP = np.linspace(2.35e9, 2.55e9, 15)


def built(folder, frequencies=SWEEP, references=64, *, steps=1, probes=16, seed=0, **faults):
    lab = simulation.laboratory(
        frequencies,
        references,
        probes=probes,
        steps=steps,
        tests=["board"],
        faults=Faults.hand_built(**faults),
        seed=seed,
    )
    return lab, meap.read_campaign(lab.write(folder))


def calibrated(campaign, **options):
    return quietly(meap.Calibration.from_campaign, campaign, **options)


def channel_error_db(room, lab):
    """How well the calibration predicts the test antenna's voltages, apart from their phase."""
    data, columns = lab.tests["board"], [lab.tests["board"].probes.index(p) for p in room.probes]
    heard = ((data.s21 - lab.actual.leakage) / (1 - data.s11))[:, columns]
    truth = lab.truth["board"].with_degree(room.degree).coefficients
    predicted = np.einsum("fpn,fn->fp", room.channel(), truth)
    predicted *= np.exp(1j * np.angle((predicted.conj() * heard).sum(axis=1)))[:, None]
    return 20 * np.log10(np.linalg.norm(predicted - heard) / np.linalg.norm(heard))


@pytest.fixture(scope="module")
def rough(tmp_path_factory):
    lab, campaign = built(tmp_path_factory.mktemp("rough"), leakage_db=-20)
    return lab, campaign, calibrated(campaign)


def test_it_beats_the_declared_campaign_without_a_warning(rough):
    lab, campaign, room = rough
    declared = calibrated(campaign, self_calibrate=False)
    assert declared.health.self_calibration is None
    assert channel_error_db(room, lab) < min(-30, channel_error_db(declared, lab) - 12)
    assert codes(room.health) == []


def test_rough_poses_taken_as_declared_are_named_as_the_cause(rough):
    health = calibrated(rough[1], self_calibrate=False).health
    assert "too_few_references" not in codes(health)
    assert "poses" in health.warnings[codes(health).index("noisy_references")]


def test_a_bent_cable_is_not_taken_for_ripple_in_the_references_level():
    hertz, rng = np.linspace(2.3e9, 2.6e9, 101), np.random.default_rng(0)
    ratio = hertz / hertz.mean()
    ohms = 70 * ratio**3 + 700j * (ratio - 1)
    delays = rng.uniform(10e-9, 60e-9, 30)
    echoes = np.exp(-2j * np.pi * np.outer(hertz, delays)) @ rng.normal(size=(30, 80)) / 12
    s11 = (ohms[:, None] + echoes - 50) / (ohms[:, None] + echoes + 50)
    s11 *= np.exp(2j * np.outer(ratio, rng.normal(size=80) * np.radians(3)))
    dipole = meap.Antenna("rod", type="dipole", length_m=0.058)
    made = standard(dipole, hertz, 50 * (1 + s11) / (1 - s11), 50.0)
    accepted = 1 - np.abs((made.impedance - 50) / (made.impedance + 50)) ** 2
    assert accepted == pytest.approx(1 - np.abs((ohms - 50) / (ohms + 50)) ** 2, rel=0.003)


def test_the_spreads_and_each_pose_are_the_true_ones(rough):
    lab, _, room = rough
    learned, actual = room.health.self_calibration, lab.actual.poses[:-1]
    assert learned.angle_spread_deg == pytest.approx(2, rel=0.25)
    assert learned.offset_spread_m == pytest.approx(0.002, rel=0.25)
    assert learned.cable_spread_deg == pytest.approx(1, rel=0.3)
    shifts = np.array(
        [np.subtract(a.offset, b.offset) for a, b in zip(actual, lab.poses, strict=True)]
    )
    assert np.corrcoef(np.linalg.norm(shifts, axis=1), learned.shift_m)[0, 1] > 0.9
    assert np.std(np.degrees(lab.actual.cable_phases[:-1]) - learned.cable_phase_deg) < 0.3
    # A dipole shows two of its three angles.
    assert learned.common_turn_deg == pytest.approx(2 * np.sqrt(1.5 / 64), rel=0.3)


def test_the_learned_reference_is_the_one_that_was_built(rough):
    lab, _, room = rough
    ((declared, learned),) = room.health.self_calibration.antennas
    (actual,) = lab.actual.antennas.values()
    actual = actual.at(learned.frequencies)
    errors = [meap.figures.compare(p, actual, fit="phase").error_db for p in (declared, learned)]
    assert (errors[1] < np.minimum(errors[0] - 10, -28)).all()


def test_leakage_is_found_and_taken_from_measurements(rough):
    lab, _, room = rough
    np.testing.assert_allclose(room.health.self_calibration.leakage_db.mean(), -20, atol=1)
    result = quietly(room.reconstruct, lab.tests["board"])
    assert result.self_calibrated and result.residual_db.mean() < -30


def test_what_was_learned_is_stored(rough, tmp_path):
    rough[2].save(tmp_path / "room.h5")
    before = rough[2].health.self_calibration
    after = meap.Calibration.load(tmp_path / "room.h5").health.self_calibration
    np.testing.assert_array_equal(after.turn_deg, before.turn_deg)
    np.testing.assert_array_equal(after.leakage_db, before.leakage_db)
    assert repr(after) == repr(before)


@pytest.mark.slow
def test_a_stated_zero_is_exact_and_a_hopeful_spread_is_overruled(rough):
    hopeful = calibrated(replace(rough[1], spreads=Spreads(angle_deg=0.7)))
    assert hopeful.health.self_calibration.angle_spread_deg == pytest.approx(2, rel=0.3)
    rigid = calibrated(replace(rough[1], spreads=Spreads(cable_phase_deg=0)))
    assert np.abs(rigid.health.self_calibration.cable_phase_deg).max() < 0.1


@pytest.mark.slow
def test_a_turntable_shares_each_setting_s_error(tmp_path):
    lab, campaign = built(tmp_path, references=72, steps=8, leakage_db=None)
    unlabelled = [replace(entry, setting=None) for entry in campaign.references]
    campaign = replace(campaign, references=tuple(unlabelled))
    assert hand_settings(campaign) == [index // 8 for index in range(72)]
    room = calibrated(campaign)
    learned = room.health.self_calibration
    assert learned.step_spread_deg == pytest.approx(0.3, rel=0.5) and learned.leakage_db is None
    assert np.ptp(learned.shift_m.reshape(9, 8), axis=1).max() < 6e-4
    assert channel_error_db(room, lab) < -28


@pytest.mark.slow
def test_a_reference_that_always_leans_one_way_leaves_a_larger_common_turn(tmp_path):
    rng, turns = np.random.default_rng(0), []
    tilts, headings, radii, heights = rng.uniform(
        [35, 0, 0.01, -0.02], [75, 360, 0.03, 0.02], (8, 4)
    ).T
    for name, rolls in (("one way", [0] * 8), ("all ways", [0, 90, 180, 270] * 2)):
        settings = map(HandSetting, tilts, headings, rolls, radii, heights)
        poses = [setting.pose(45 * step) for setting in settings for step in range(8)]
        _, campaign = built(tmp_path / name, references=poses, steps=8)
        turns.append(calibrated(campaign).health.self_calibration.common_turn_deg)
    # The table's axis is known, so only one of the three angles is left.
    assert turns[1] == pytest.approx(
        2 / np.sqrt(3 * 8 * np.mean(np.sin(np.radians(tilts)) ** 2)), rel=0.4
    )
    assert turns[0] > 2 * turns[1]


def test_settings_are_found_only_where_poses_show_them(rough):
    campaign = rough[1]
    assert set(hand_settings(campaign)) == {-1}
    start = Rotation.from_euler("ZYZ", [0.3, 1.0, -2.0])
    turns = Rotation.from_euler("z", [[0], [90], [180], [0], [90], [180], [0]], degrees=True)
    poses = [meap.Pose((t * start).as_euler("ZYZ"), t.apply([0.01, 0.02, 0.0])) for t in turns]
    entries = tuple(replace(e, pose=p) for e, p in zip(campaign.references, poses, strict=False))
    assert hand_settings(replace(campaign, references=entries)) == [0, 0, 0, 1, 1, 1, -1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "code", "name"),
    [
        ({"wrong_pose": 11}, "wrong_reference", "pose012"),
        ({"swapped": (4, 40)}, "swapped_references", "pose041"),
        ({"dead_probe": "7"}, "dead_probe", "Probe 7"),
        ({"room_change_db": -22}, "room_changed", "pose001"),
    ],
)
def test_a_fault_among_rough_poses_is_named(tmp_path, fault, code, name):
    lab, campaign = built(tmp_path, **fault)
    room = calibrated(campaign)
    assert name in room.health.warnings[codes(room.health).index(code)]
    if code != "room_changed":
        assert codes(room.health) == [code] and channel_error_db(room, lab) < -28


@pytest.mark.slow
def test_a_whole_setting_that_is_wrong_is_named_and_used(tmp_path):
    lab, campaign = built(tmp_path, references=72, steps=8)
    entries = list(campaign.references)
    for index in range(16, 24):
        pose = entries[index].pose
        entries[index] = replace(
            entries[index], pose=meap.Pose(pose.euler, np.add(pose.offset, [0, 0, 0.025]))
        )
    room = calibrated(replace(campaign, references=tuple(entries)))
    assert codes(room.health) == ["wrong_reference"] and "pose017" in room.health.warnings[0]
    assert len(room.health.references) == 72 and channel_error_db(room, lab) < -28


@pytest.mark.slow
def test_references_may_lack_probes(tmp_path):
    lab, campaign = built(tmp_path)
    for index, (entry, data) in enumerate(
        zip(campaign.references[:40], lab.references, strict=False)
    ):
        kept = np.delete(np.arange(16), index % 16)
        fewer = np.array(data.probes)[kept], data.s21[:, kept], data.s11[:, kept]
        meap.write_measurement(meap.Measurement(SWEEP, *fewer), entry.data)
    assert channel_error_db(calibrated(campaign), lab) < -29


@pytest.mark.slow
def test_two_reference_antennas_are_both_learned(tmp_path):
    antennas = {
        "long": meap.Antenna("long", type="dipole", length_m=0.061),
        "loop": meap.Antenna("loop", tmp_path / "loop.h5"),
    }
    meap.write_pattern(simulation.antenna("loop", SWEEP), tmp_path / "loop.h5")
    entries = tuple(
        meap.Reference(("long", "loop")[index % 2], pose, tmp_path / f"{index}.csv")
        for index, pose in enumerate(simulation.random_poses(72, 0.03, seed=0))
    )
    plan = meap.Campaign(tmp_path / "plan.toml", antennas, entries)
    lab, campaign = built(tmp_path / "lab", references=plan)
    room = calibrated(campaign)
    assert len(room.health.self_calibration.antennas) == 2
    assert channel_error_db(room, lab) < -28


@pytest.mark.parametrize(
    ("frequencies", "references", "probes"),
    [(SWEEP[:1], 64, 16), (SWEEP[::7], 64, 16), (SWEEP, 10, 16), (SWEEP, 24, 4), (SWEEP, 40, 1)],
)
def test_scant_data_are_never_made_worse(tmp_path, frequencies, references, probes):
    lab, campaign = built(tmp_path, frequencies, references, probes=probes)
    declared = channel_error_db(calibrated(campaign, self_calibrate=False), lab)
    assert channel_error_db(calibrated(campaign), lab) < declared + 1


def test_a_perfect_campaign_is_left_as_declared(tmp_path):
    lab = simulation.laboratory(SWEEP, 64, tests=[], faults=Faults())
    assert calibrated(lab.write(tmp_path)).health.self_calibration is None


@pytest.mark.parametrize("loss_db", [0, 0.5])
def test_a_line_before_the_dipole_leaves_the_level_right(tmp_path, loss_db):
    faults = Faults(line_length=0.02, line_loss_db=loss_db)
    lab = simulation.laboratory([2.45e9], probes=70, tests=["loop"], faults=faults)
    campaign = meap.read_campaign(lab.write(tmp_path))
    ((name, antenna),) = campaign.antennas.items()
    accepting = lab.references[0].impedance().real
    efficiency = min(1, (lab.actual.antennas[name].radiation_resistance() / accepting).item())
    assert (efficiency < 0.9) == (loss_db > 0)
    results = []
    for uncertainty in (0, 0.03):
        stated = replace(antenna, efficiency=efficiency, efficiency_uncertainty=uncertainty)
        room = meap.Calibration.from_campaign(replace(campaign, antennas={name: stated}))
        results.append(room.reconstruct(lab.tests["loop"]))
    truth = lab.truth["loop"].radiation_resistance() / lab.truth["loop"].impedance.real
    np.testing.assert_allclose(results[0].efficiency, truth, rtol=0.02)
    sure, unsure = (np.diff(np.log(r.efficiency_interval)) / (2 * 1.96) for r in results)
    np.testing.assert_allclose(np.sqrt(unsure**2 - sure**2), 0.03 / efficiency, rtol=0.1)
