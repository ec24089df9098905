"""Whether a room still holds: remounting is a yes, and a change is a no."""

import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import meap
from meap import InputError, MeapWarning, Measurement, Pose
from meap.bench import SimulatedBench
from meap.simulation import Faults, antenna, laboratory
from meap.simulation._faults import as_mounted

F = np.linspace(2.35e9, 2.55e9, 15)
STORED = Path(__file__).parent / "stored"


class Lab:
    def __init__(self, folder, faults):
        self.faults, self.path = faults, folder / "room.h5"
        self.run = laboratory(F, 70, tests=(), faults=faults)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MeapWarning)
            self.room = meap.Calibration.from_campaign(self.run.write(folder), output=self.path)

    def again(self, seed=0, change_db=None, pose=None, gains=1, phase=0.0, s11=True):
        actual = self.run.actual
        room = actual.room if change_db is None else actual.room.changed(change_db, seed=seed)
        pose = pose or as_mounted(self.run.poses[:1], self.faults, np.random.default_rng(seed))[0]
        taken = room.measure(actual.antennas["standard"], pose, noise_floor_db=-90, seed=seed)
        delay = np.exp(1j * phase * F / F.mean())[:, None]
        s21 = gains * (taken.s21 * delay + actual.leakage)
        return Measurement(F, taken.probes, s21, taken.s11 * delay**2 if s11 else None)


@pytest.fixture(scope="module")
def perfect(tmp_path_factory):
    return Lab(tmp_path_factory.mktemp("perfect"), Faults())


@pytest.fixture(scope="module")
def rough(tmp_path_factory):
    return Lab(tmp_path_factory.mktemp("rough"), Faults.hand_built())


@pytest.mark.parametrize("seed", range(4))
def test_remounting_within_the_scatter_is_a_yes(rough, seed):
    again = rough.again(seed, phase=0.03)
    first = rough.run.references[0].s21
    assert np.sum(np.abs(again.s21 - first) ** 2) > 10**-2.5 * np.sum(np.abs(first) ** 2)
    verdict = rough.room.verify(again)
    assert verdict and str(verdict).startswith("Yes") and "\n" not in str(verdict)


@pytest.mark.parametrize("seed", range(4))
def test_a_change_of_minus_25_db_is_a_no(perfect, seed):
    verdict = perfect.room.verify(perfect.again(seed, change_db=-25))
    assert not verdict and "the room has changed" in str(verdict) and not verdict.changed_probes
    assert verdict.change_db == pytest.approx(-25, abs=1.5)
    assert verdict.change_db < verdict.expected_error_db < verdict.change_db + 2


def test_a_calibration_of_rough_poses_as_declared_still_tells_the_two_apart(rough):
    with pytest.warns(MeapWarning):
        room = rough.run.calibrate()
    assert room.verify(rough.run.repeat)
    assert not room.verify(rough.again(change_db=-25, pose=rough.run.actual.poses[0]))
    assert not room.verify(rough.again(change_db=-25))
    assert not room.verify(rough.again(gains=0.7))


@pytest.mark.parametrize("seed", range(4))
def test_a_change_or_a_probe_is_seen_behind_remounting(rough, seed):
    verdict = rough.room.verify(rough.again(seed, change_db=-25, phase=0.03))
    assert not verdict and verdict.change_db == pytest.approx(-25, abs=2)
    gains = np.where(np.arange(16) == seed, 0.8, 1)
    assert rough.room.verify(rough.again(seed, gains=gains)).changed_probes == (str(seed + 1),)


@pytest.mark.parametrize("gain", [0, 0.85, 1j, 30])
def test_a_single_probe_is_named(perfect, gain):
    verdict = perfect.room.verify(perfect.again(gains=np.where(np.arange(16) == 6, gain, 1)))
    assert not verdict and verdict.changed_probes == ("7",) and "probe 7 has" in str(verdict)


def test_a_mount_that_has_moved_is_measured_and_is_not_blamed_on_the_room(perfect):
    first = perfect.run.poses[0]
    meant = Rotation.from_euler("ZYZ", first.euler)
    slip = Rotation.from_rotvec(meant.apply([8, 0, 0]), degrees=True)
    pose = Pose((slip * meant).as_euler("ZYZ"), slip.apply(first.offset) + np.array([0, 0.006, 0]))
    verdict = perfect.room.verify(perfect.again(pose=pose))
    assert not verdict and "the room is unchanged" in str(verdict)
    assert (verdict.turn_deg, verdict.shift_m) == pytest.approx((8, 0.006), rel=0.05)


def test_a_bent_cable_is_harmless_but_a_lost_decibel_is_not(perfect):
    assert perfect.room.verify(perfect.again(phase=0.3)).change_db < -40
    # A cable's phase φ changes the voltages by jφZ/50, which imitates sin²(arg Z) of a loss.
    unexplained = 0.1**2 * np.cos(np.angle(73 + 42j)) ** 2
    found = perfect.room.verify(perfect.again(gains=0.9)).change_db
    assert found == pytest.approx(10 * np.log10(unexplained), abs=0.5)


def test_other_poses_and_antennas_are_told_from_a_change(perfect):
    assert "pose of reference pose005.csv" in str(perfect.room.verify(perfect.run.references[4]))
    loop = perfect.run.actual.room.measure(antenna("loop", F))
    assert "little in common" in str(perfect.room.verify(loop))


def test_part_of_a_measurement_serves_with_a_warning(perfect):
    with pytest.warns(MeapWarning, match="has no S11"):
        assert perfect.room.verify(perfect.again(s11=False))
    with pytest.warns(MeapWarning, match="has no S11"):
        assert not perfect.room.verify(perfect.again(change_db=-25, s11=False))
    taken = perfect.again()
    part = Measurement(F[::-2], taken.probes[:0:-1], taken.s21[::-2, :0:-1], taken.s11[::-2, 0])
    with pytest.warns(MeapWarning, match="lacks probe 1,"):
        assert perfect.room.verify(part)
    with pytest.raises(InputError, match="too few to tell"):
        perfect.room.verify(Measurement(F[:1], taken.probes[:3], taken.s21[:1, :3]))


def test_a_calibration_of_format_1():
    room = meap.Calibration.load(STORED / "calibration-v1.h5")
    with h5py.File(STORED / "calibration-v1.h5") as file:
        first = file["references/voltages"][:, 0]
    zero = np.zeros(len(room.frequencies))
    change = 10 ** (-25 / 20) * np.random.default_rng(0).choice([1, -1, 1j, -1j], first.shape)
    assert room.verify(Measurement(room.frequencies, room.probes, first, zero))
    assert not room.verify(Measurement(room.frequencies, room.probes, first * (1 + change), zero))


def test_the_command_answers_in_one_line_and_by_its_exit_code(perfect, cli, tmp_path):
    for change_db, code, word in ((None, 0, "Yes"), (-25, 3, "No")):
        meap.write_measurement(perfect.again(change_db=change_db), tmp_path / "today.csv")
        outcome = cli("verify", perfect.path, tmp_path / "today.csv")
        assert (outcome.code, outcome.err, outcome.out.count("\n")) == (code, "", 1)
        assert outcome.out.startswith(word) and "expect errors of" in outcome.out
    assert "either MEASUREMENT or --bench" in cli("verify", perfect.path).err


@pytest.mark.slow
def test_the_bench_measures_the_first_pose_even_without_its_campaign(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    campaign = laboratory(F[::7], 12, probes=2, tests=()).write(tmp_path / "poses")
    room, text = tmp_path / "room.h5", campaign.read_text()
    (tmp_path / "campaign.toml").write_text(
        f"{text}\n[sweep]\nstart_hz = 2.4e9\nstop_hz = 2.5e9\npoints = 3\n"
    )
    with SimulatedBench(tmp_path, probes=8) as served:
        assert cli("acquire", served.campaign, "--bench", served.bench).code == 0
    assert cli("calibrate", served.campaign, "-o", room).code == 0
    with SimulatedBench(tmp_path, probes=8, faults=Faults(later_change_db=-25)) as served:
        assert "the room has changed" in cli("verify", room, "--bench", served.bench).out
    with SimulatedBench(tmp_path, probes=8) as served:
        served.campaign.unlink()
        assert cli("verify", room, "--bench", served.bench).code == 0
