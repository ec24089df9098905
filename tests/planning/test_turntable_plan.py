"""Plans for a foam jig on a turntable: their poses, their costs, and what cannot be built."""

import math
import pickle

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import meap
from meap import InputError, MeapWarning, Pose
from meap._model.turntable import split_poses
from meap.planning import Mount, plan
from meap.simulation import antenna, laboratory

WIFI = 2.4e9, 2.5e9


@pytest.fixture(scope="module")
def planned():
    return plan(0.04, WIFI, probes=16, mount="turntable")


def test_a_bench_of_16_probes_is_calibrated_in_an_hour(planned):
    assert planned.met and planned.buildable
    assert len(planned.hand_settings) <= 12
    assert planned.predicted_error_db <= -30
    assert (math.degrees(planned.angle_tolerance), planned.offset_tolerance) == (2, 0.002)
    assert planned.hand_minutes + planned.sweep_minutes < 60


def test_one_thing_changes_at_a_time_and_the_cable_never_winds_up(planned):
    rows = np.array([(*setting, angle) for setting, angle in split_poses(planned.poses)])
    changes = np.diff(rows, axis=0)
    assert set(np.count_nonzero(changes, axis=1)) == {1}
    step = 360 / planned.steps
    assert set(abs(changes[:, -1])) == {0, step}
    turns = np.sort(rows[:, -1].reshape(len(planned.hand_settings), planned.steps))
    assert np.all(turns == step * np.arange(planned.steps))


def test_the_reference_leans_both_ways(planned):
    """Otherwise a crooked dipole would pass for a turn of every pose about the vertical."""
    rotations = Rotation.from_euler("ZYZ", [pose.euler for pose in planned.poses])
    vertical = rotations.inv().apply([0, 0, 1]).mean(axis=0)
    assert np.hypot(*vertical[:2]) < 0.25


def test_the_test_antenna_is_only_turned_about_the_vertical(planned):
    count = len(planned.test_poses)
    assert planned.test_poses == tuple(
        Pose.from_degrees((360 * step / count, 0, 0)) for step in range(count)
    )


def test_the_campaign_states_what_was_planned(planned, tmp_path):
    campaign = meap.read_campaign(planned.write(tmp_path))
    found = [setting for setting, _ in split_poses(entry.pose for entry in campaign.references)]
    assert found == [planned.hand_settings[entry.setting - 1] for entry in campaign.references]
    assert (campaign.spreads.angle_deg, campaign.spreads.offset_m) == (2, 0.002)
    assert (campaign.test_radius_m, campaign.test_poses) == (0.04, tmp_path / "test-poses.toml")
    assert np.array_equal(campaign.sweep.frequencies, planned.frequencies)


def test_the_times_follow_from_the_stated_assumptions(planned):
    words = " ".join(str(planned).split())
    for assumed in ("5 min to mount", "60 s to change", "30 s to walk", "3 s for each move"):
        assert assumed in words
    assert "5 ms for each point and 0.1 s more for each sweep" in words
    settings, moves = len(planned.hand_settings), len(planned.poses)
    # The last change, back to the first setting, is of all four values.
    assert planned.hand_minutes == 5 + (settings - 1 + 4) + settings / 2
    sweep = 0.005 * len(planned.frequencies) + 0.1
    assert 60 * planned.sweep_minutes == pytest.approx((moves + 1) * 16 * sweep + 3 * moves)
    assert planned.clearance == 0.7
    assert "0.7 m all round" in words


def test_a_plan_is_shown_briefly_and_richly(planned):
    assert len(repr(planned)) < 100
    assert "hand settings" in repr(planned)
    assert "<td>16</td>" in planned._repr_html_()
    assert str(pickle.loads(pickle.dumps(planned))) == str(planned)


@pytest.mark.slow
def test_turns_of_the_test_antenna_make_up_for_probes(planned):
    few, many = (plan(0.04, WIFI, probes=count, mount="turntable") for count in (8, 64))
    assert few.met and many.met
    assert len(few.test_poses) > len(many.test_poses)


@pytest.mark.slow
def test_a_wider_sweep_is_advised_where_it_helps():
    wish = {"probes": 16, "mount": "turntable", "max_test_poses": 1}
    with pytest.warns(MeapWarning, match="A wider sweep, 2.3 GHz to 2.6 GHz, would give"):
        narrow = plan(0.03, (2.44e9, 2.46e9), **wish)
    wide = plan(0.03, (2.3e9, 2.6e9), **wish)
    assert wide.met and not narrow.met
    assert not wide.advice


def test_the_jig_keeps_to_the_mount():
    limits = {"max_offset": (0.02, 0.03, 0.01), "max_tilt": math.radians(60), "length_step": 0.005}
    mount = Mount(kind="turntable", angle_step=math.radians(30), **limits)
    limited = plan(0.015, WIFI, probes=16, mount=mount, accuracy_db=-20)
    tilt, heading, _, radius, height = np.transpose(limited.hand_settings)
    assert set(abs(tilt)) <= {30, 60}
    assert not np.any(heading % 30) and 12 % limited.steps == 12 % len(limited.test_poses) == 0
    assert set(radius) <= {0.005, 0.01, 0.015, 0.02}
    assert set(abs(height)) <= {0, 0.005, 0.01}


def test_a_reference_that_lies_along_the_tilt_axis_is_rolled():
    lying = antenna("dipole", 2.45e9).posed(Pose.from_degrees((90, 90, 0)))
    rolled = plan(0.015, 2.45e9, reference=lying, probes=32, mount="turntable", accuracy_db=-20)
    assert rolled.met
    assert any(setting.roll_deg % 180 for setting in rolled.hand_settings)


@pytest.mark.filterwarnings("ignore::meap.MeapWarning")
@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"band": 169e6}, "too low for this band"),
        ({"mount": Mount(kind="turntable", offset_error=1e-4)}, "cannot be set by hand"),
        ({"band": 24e9, "radius": 0.002}, "too small to make by hand"),
        ({"band": WIFI, "points": 10001, "point_time": 0.05}, "no ordinary room stays unchanged"),
        pytest.param(
            {"radius": 0.07, "mount": "free", "accuracy_db": -25},
            "hours of hand work",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_what_cannot_be_built_is_said_plainly(options, reason):
    wish = {"radius": 0.015, "band": 2.45e9, "probes": 16, "mount": "turntable", "accuracy_db": -20}
    hopeless = plan(**wish | options)
    assert not hopeless.buildable
    assert "This plan cannot be built." in str(hopeless)
    assert reason in " ".join(hopeless.obstacles)
    assert "meets the accuracy" not in str(hopeless)


def test_a_low_ceiling_is_named_and_costs_accuracy():
    wish = {"probes": 16, "mount": "turntable", "accuracy_db": -25}
    low, high = (plan(0.056, (863e6, 870e6), room_height=h, **wish) for h in (2.5, 4))
    assert "cannot give the clearance, which takes 3.6 m" in str(low)
    assert "cannot give" not in str(high)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"kind": "gimbal"}, "'free' or 'turntable'"), ({"angle_step": 0.1}, "divide a full turn")],
)
def test_a_bad_turntable_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        Mount(**{"kind": "turntable"} | options)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::meap.MeapWarning")
def test_the_plan_keeps_its_promise_in_a_hand_built_laboratory(planned, tmp_path):
    campaign = meap.read_campaign(planned.write(tmp_path / "plan"))
    means = []
    # The common turn is one random number in each room, and the prediction a mean over rooms.
    for seed in range(3):
        steps = len(planned.test_poses)
        lab = laboratory(None, campaign, tests=["yagi"], test_steps=steps, seed=seed)
        room = meap.Calibration.from_campaign(lab.write(tmp_path / str(seed)))
        found = room.reconstruct(lab.tests["yagi-turned"]).pattern
        # No data reveal the mean error of the heights, and the prediction leaves it out.
        pairs = zip(lab.actual.poses[:-1], planned.poses, strict=True)
        raised = np.mean([real.offset[2] - asked.offset[2] for real, asked in pairs])
        moved = found.posed(Pose(offset=(0, 0, raised)))
        errors = meap.figures.compare(moved, lab.truth["yagi-turned"], fit="phase").error_db
        means.append(np.mean(10 ** (errors / 10)))
    assert 10 * np.log10(max(means)) < planned.accuracy_db
    assert 10 * np.log10(np.mean(means)) == pytest.approx(planned.predicted_error_db, abs=4)
