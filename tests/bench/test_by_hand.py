"""What an operator is asked, and what they can answer."""

import io
import math
import re

import numpy as np
import pytest

import meap
from bench.rig import HOME, Scripted, assert_stored_are_true, assert_true, make_campaign, true_s21
from meap import InputError, MeapWarning, Pose
from meap._model.turntable import HandSetting
from meap.bench import Bench, Positioner, Prompt, SimulatedBench, Switch, acquire, measure
from meap.simulation._faults import turned
from meap.simulation._layout import laid_out

SETTINGS = [
    HandSetting(30, 90, 0, 0.02, 0),
    HandSetting(60, 90, 0, 0.02, 0),
    HandSetting(60, 90, 0, 0.03, 0.01),
]


class Room:
    """A bench whose operator does what they confirm."""

    def __init__(self, motor=False, **options):
        self.probe, self.jig, self.angles = 1, HOME, [0.0]
        if motor:
            options["positioner"] = Positioner(self.turn, settle_s=0, turntable=True)
        switch = Switch(lambda port: setattr(self, "probe", port), 4, settle_s=0)
        self.bench = Bench(Scripted(self.signal), switch, rehearsal=self.set, **options)

    def set(self, pose, antenna):
        self.jig = pose

    def turn(self, pose, antenna):
        assert pose == Pose((pose.euler[0], 0, 0))
        self.angles.append(pose.euler_deg[0])

    def signal(self, frequencies):
        return true_s21(self.probe, frequencies, turned(self.jig, np.radians(self.angles[-1])))


@pytest.fixture
def answers(monkeypatch):
    """Sets what is typed. Each answer must be used."""
    typed = []

    def give(*lines):
        typed.append(io.StringIO("".join(f"{line}\n" for line in lines)))
        monkeypatch.setattr("sys.stdin", typed[-1])

    yield give
    assert not any(each.read() for each in typed)


@pytest.fixture
def turntable(tmp_path):
    poses = [("rod", setting.pose(angle)) for setting in SETTINGS for angle in (0, 120, 240)]
    return laid_out(tmp_path, make_campaign(tmp_path).antennas, poses)


def test_a_motor_leaves_the_operator_only_the_settings(turntable, answers, capsys):
    room = Room(motor=True)
    answers(*[""] * 4)
    acquire(turntable, room.bench)
    assert assert_stored_are_true(turntable) == 10
    assert room.angles[1:] == [0, 120, 240] * 3 + [0]
    said = capsys.readouterr().err
    assert re.findall(r"setting (\d) of 3", said) == ["1", "2", "3", "1"]
    assert "(what changes: tilt 60°)" in said and "turn the table" not in said


def test_a_table_turned_by_hand_is_asked_for_by_its_angle(turntable, answers, capsys):
    answers(*[""] * 10)
    acquire(turntable, Room().bench)
    assert assert_stored_are_true(turntable) == 10
    said = capsys.readouterr().err
    assert re.findall(r"turn the table to (\d+)°", said) == ["0", "120", "240"] * 3 + ["0"]
    assert said.count("set the jig") == 4 and said.count("mount the antenna") == 1


def test_redo_replaces_the_last_pose_and_keeps_the_old_file(tmp_path, answers):
    campaign, room, counts = make_campaign(tmp_path), Room(), []
    right = room.set
    slips = iter([False, True])
    room.bench.rehearsal = lambda pose, name: right(
        Pose((1, 2, 3)) if next(slips, 0) else pose, name
    )
    answers("redo", "", "", "what?", "R", "", "", "")
    done = acquire(campaign, room.bench, progress=lambda done, total: counts.append(done / 4))
    assert assert_stored_are_true(campaign) == len(done.measured) == 4
    assert (tmp_path / "references/pose2.csv.old1").exists()
    assert [n for n in counts if n % 1 == 0] == [0, 0, 1, 2, 1, 2, 3, 4]


def test_skip_and_redo_take_a_motors_whole_turn(turntable, answers):
    room = Room(motor=True)
    answers("", "redo", "", "skip", "", "")
    done = acquire(turntable, room.bench)
    assert done.skipped == tuple(entry.data for entry in turntable.references[3:6])
    assert assert_stored_are_true(turntable) == 7 and len(room.angles) == 11


def test_a_skipped_reference_is_left_out_until_it_is_measured(tmp_path, answers):
    campaign, room = make_campaign(tmp_path, 6), Room()
    answers("skip", "", "", "s", "", "")
    done = acquire(campaign, room.bench)
    assert len(done.skipped) == 3 and math.isnan(done.drift_db)
    with pytest.warns(MeapWarning) as caught:
        assert len(meap.Calibration.from_campaign(campaign).health.references) == 4
    assert "skipped 2 of the 6" in str(caught[0].message)
    answers("", "", "")
    assert acquire(campaign, room.bench).measured == done.skipped
    assert assert_stored_are_true(campaign) == 7 and not list(tmp_path.rglob("*.skipped"))


@pytest.mark.parametrize("name", [None, "antenna.toml"])
def test_a_test_antennas_list_has_only_the_poses_taken(tmp_path, answers, name):
    poses = [Pose.from_degrees((angle, 0, 0)) for angle in (0, 90, 180)]
    answers("", "redo", "", "skip", "")
    taken = measure(Room().bench, name and tmp_path / name, poses=poses)
    taken = meap.read_measurement(tmp_path / name) if name else taken
    assert taken.poses == (poses[0], poses[2])
    assert_true(taken.measurements[1], poses[2])


@pytest.mark.parametrize(
    "options", [{"countdown_s": 20}, {"positioner": Positioner(Prompt(), settle_s=20)}]
)
def test_the_countdown_comes_before_each_sweep(tmp_path, answers, monkeypatch, capsys, options):
    waits = []
    monkeypatch.setattr("time.sleep", waits.append)
    answers("", "5", "")
    acquire(make_campaign(tmp_path, 2), Room(**options).bench)
    assert [wait for wait in waits if wait] == [20, 5, 5]
    assert "Leave the room: sweeping in 20 s" in capsys.readouterr().err


def test_a_resumed_run_counts_the_whole_campaign(rig, cli, tmp_path):
    campaign = make_campaign(tmp_path)
    acquire(campaign, rig.bench())
    campaign.references[2].data.unlink()
    campaign.drift_check.unlink()
    outcome = cli("acquire", campaign.path, "--bench", rig.file())
    assert re.findall(r"Stored (\d) of 4", outcome.err) == ["3", "4"]


def test_a_rehearsals_references_are_not_mixed_with_real_ones(rig, tmp_path):
    campaign = make_campaign(tmp_path)
    acquire(campaign, rig.bench())
    campaign.drift_check.unlink()
    with pytest.raises(InputError, match="is from a rehearsal"):
        acquire(campaign, Room().bench)


@pytest.mark.parametrize(("positioner", "requests"), [("turntable", 4), ("hand", 10), (None, 10)])
def test_the_simulated_room_follows_the_operator(turntable, answers, positioner, requests):
    meap._campaign.write_campaign(turntable, turntable.path)
    perfect = {"probes": 3, "noise_db": -100, "faults": meap.simulation.Faults()}
    with SimulatedBench(
        turntable.path.parent, positioner=positioner or "automatic", **perfect
    ) as served:
        if positioner is None:
            served.bench.write_text(served.bench.read_text().split("[positioner]")[0])
        answers(*[""] * requests)
        acquire(turntable, served.bench)
    taken = turntable.references[7].load()
    rod = turntable.antennas["rod"].load(taken.frequencies)
    wanted = meap.simulation.BoxRoom(3).measure(rod, turntable.references[7].pose)
    assert taken.s21 == pytest.approx(wanted.s21, abs=1e-6) and taken.simulated


def test_the_planned_poses_are_the_default_for_a_list(tmp_path, answers):
    path, poses = make_campaign(tmp_path).path, tmp_path / "steps.toml"
    path.write_text(f'test_poses = "steps.toml"\n{path.read_text()}')
    poses.write_text("[[poses]]\neuler_deg = [0, 0, 0]\n[[poses]]\neuler_deg = [90, 0, 0]\n")
    answers("", "")
    taken = measure(Room().bench, tmp_path / "antenna.toml", campaign=path)
    assert_true(taken.measurements[1], Pose.from_degrees((90, 0, 0)))


@pytest.mark.slow
def test_an_empty_folder_gets_a_turntables_plan(tmp_path):
    with SimulatedBench(tmp_path, positioner="turntable") as served:
        bench, campaign = meap.bench.read_bench(served.bench), meap.read_campaign(served.campaign)
    assert bench.positioner.turntable and len(bench.probes) == 16
    assert len({entry.setting for entry in campaign.references}) <= 12 < len(campaign.references)


def test_a_motor_that_needs_nobody_still_counts_down_once(monkeypatch):
    waits = []
    monkeypatch.setattr("time.sleep", waits.append)
    poses = [Pose.from_degrees((angle, 0, 0)) for angle in (0, 120, 240)]
    measure(Room(motor=True, countdown_s=20).bench, poses=poses)
    assert [wait for wait in waits if wait] == [20]
