"""Whole plans: what they promise, their files and the command."""

import math

import numpy as np
import pytest

import meap
from meap import InputError, MeapWarning, Pose, figures
from meap.planning import Mount, plan
from meap.simulation import BoxRoom, antenna, random_poses, simulate

F = 2.45e9
RADIUS = 0.038  # holds the built-in Yagi


@pytest.fixture(scope="module")
def planned():
    return plan(RADIUS, F)


def errors_db(probes, poses, rooms=6, test_poses=()):
    """Of antennas and rooms that the planner never saw."""
    found = []
    for seed in range(rooms):
        names = "yagi", "loop", "turnstile"
        run = simulate(
            BoxRoom(probes, seed=seed), F, poses, tests=names, test_poses=test_poses, seed=seed
        )
        calibration = run.calibrate()
        for name in (f"{name}-turned" if test_poses else name for name in names):
            pattern = calibration.reconstruct(run.tests[name]).pattern
            found.append(figures.compare(pattern, run.truth[name]).error_db[0])
    return np.array(found)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::meap.MeapWarning")
@pytest.mark.parametrize(("motorised", "gain_db"), [(False, -1), (True, 1)])
def test_the_plan_keeps_its_promise_and_its_poses_are_well_chosen(motorised, gain_db):
    planned = plan(RADIUS, F, mount=Mount(motorised=motorised))
    assert planned.met
    assert planned.degree >= meap.degree_for_size(RADIUS, F)
    assert np.mean(errors_db(planned.probes, planned.poses) <= planned.accuracy_db) > 0.8
    # With probes to spare, only the choice of poses counts. By hand, they need only match
    # random ones, which take five times the adjustments.
    ours = errors_db(3 * planned.probes, planned.poses)
    reach = max(math.hypot(*pose.offset) for pose in planned.poses)
    random = errors_db(3 * planned.probes, random_poses(len(planned.poses), reach))
    assert np.mean(ours) < np.mean(random) - gain_db


def test_by_hand_one_setting_changes_at_a_time(planned):
    rows = np.array([(*pose.euler_deg, *pose.offset) for pose in planned.poses])
    assert set(np.count_nonzero(np.diff(rows, axis=0), axis=1)) == {1}
    assert abs(rows[:, :3]).max() <= 180


def test_a_motorised_mount_goes_round_once():
    turns = [pose.euler[0] for pose in plan(0.015, F, mount=Mount(motorised=True)).poses[1:]]
    assert turns == sorted(turns)


def test_a_looser_accuracy_takes_less_work(planned):
    rough = plan(RADIUS, F, accuracy_db=-15)
    assert len(rough.poses) < len(planned.poses)
    assert rough.probes < planned.probes
    assert rough.angle_tolerance > planned.angle_tolerance


def test_poses_of_the_test_antenna_make_up_for_few_probes(tmp_path):
    few = plan(RADIUS, F, probes=16)
    assert few.met
    assert 16 * len(few.test_poses) >= few.modes
    few.write(tmp_path)
    run = simulate(
        BoxRoom(16, seed=1),
        None,
        meap.read_campaign(tmp_path),
        tests="yagi",
        test_poses=tmp_path / "test-poses.toml",
    )
    assert run.tests["yagi-turned"].poses == few.test_poses
    with pytest.warns(meap.MeapWarning, match=r"too few probes .* in several poses"):
        room = run.calibrate()
    result = room.reconstruct(run.tests["yagi-turned"])
    assert figures.compare(result.pattern, run.truth["yagi-turned"]).error_db < few.accuracy_db


def test_the_files_hold_the_plan(planned, tmp_path):
    campaign = meap.read_campaign(planned.write(tmp_path))
    assert tuple(entry.pose for entry in campaign.references) == planned.poses
    assert planned.poses[0] == Pose()
    assert (campaign.sweep.start_hz, campaign.sweep.points) == (F, 1)
    assert campaign.antennas["standard"].length_m == pytest.approx(0.0612)
    assert (campaign.test_radius_m, campaign.test_poses) == (RADIUS, None)
    assert campaign.spreads.offset_m == planned.offset_tolerance
    assert {entry.setting for entry in campaign.references} == {None}


def test_new_poses_never_go_under_old_measurements(planned, tmp_path):
    planned.write(tmp_path)
    with pytest.raises(InputError, match="exists already"):
        planned.write(tmp_path)
    planned.write(tmp_path, overwrite=True)
    (tmp_path / "references").mkdir()
    (tmp_path / "references/pose001.csv").touch()
    with pytest.raises(InputError, match="holds measurements"):
        planned.write(tmp_path, overwrite=True)


def test_a_reference_that_is_not_round_is_also_spun(tmp_path):
    turnstile = antenna("turnstile", F).posed(Pose((0, 1, 0)))
    spun = plan(0.015, F, reference=turnstile, accuracy_db=-20)
    assert spun.met
    assert any(pose.euler[2] for pose in spun.poses)
    stored = meap.read_campaign(spun.write(tmp_path)).antennas["standard"].load(F)
    assert np.array_equal(stored.coefficients, turnstile.coefficients)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"mount": Mount(max_offset=0)}, "move up to"),
        ({"mount": Mount(max_tilt=0)}, "tilt up to"),
        ({"mount": Mount(angle_error=0.3)}, "Set each pose"),
        ({"max_references": 8}, "reference poses, not 8"),
        ({"probes": 6, "max_test_poses": 1}, "poses of the test antenna"),
        ({"noise_db": -15}, "Lower the noise"),
    ],
)
def test_a_wish_out_of_reach_is_said_to_be_with_its_remedy(options, remedy):
    with pytest.warns(MeapWarning, match="cannot be met"):
        short = plan(0.015, F, **options)
    assert not short.met
    assert remedy in " ".join(short.advice)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radius": 40}, "Is the radius in metres"),
        ({"radius": -1}, "radius must be"),
        ({"band": 2.45}, "2.45 GHz is 2.45e9"),
        ({"accuracy_db": 25}, "accuracy_db must be"),
        ({"probes": 0}, "probes must be"),
        ({"reference": "horn"}, "not a file, nor one of"),
        ({"reference": "small-loop"}, "needs its size"),
        ({"mount": 0.1}, "must be a meap.planning.Mount"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        plan(**{"radius": RADIUS, "band": F} | options)


def test_the_command_keeps_to_the_mount(cli, tmp_path):
    wish = "--radius", "15mm", "--band", "2.4GHz:2.5GHz", "--accuracy-db", -18
    mount = "--angle-step-deg", 30, "--length-step", "5mm", "--max-offset", "2cm,2cm,1cm"
    outcome = cli("plan", *wish, *mount, "-o", tmp_path)
    assert (outcome.code, outcome.err) == (0, "")
    assert "meets the accuracy" in outcome.out and "within  0° " not in outcome.out
    poses = [entry.pose for entry in meap.read_campaign(tmp_path).references]
    assert not np.any(np.array([pose.euler_deg for pose in poses]) % 30)
    assert np.all(np.abs([pose.offset for pose in poses]) <= [0.02, 0.02, 0.01])


def test_an_antenna_far_smaller_than_the_wavelength():
    assert plan(0.01, 433e6).met
