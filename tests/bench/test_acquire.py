import io
import re
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from bench.rig import HOME, Scripted, assert_stored_are_true, make_campaign, true_s21
from meap import InputError, MeapWarning, Measurement, Pose, read_measurement, write_measurement
from meap._campaign import Antenna, Campaign
from meap.bench import Bench, InstrumentError, Positioner, Stirrer, Sweep, Switch, acquire


class Room:
    """A bench of Python callables."""

    def __init__(self, **options):
        self.probe, self.pose, self.paddle, self.gain, self.moves = 1, HOME, None, 1, []
        usual = {"positioner": Positioner(self.move, settle_s=0)}
        switch = Switch(lambda port: setattr(self, "probe", port), 4, settle_s=0)
        self.bench = Bench(Scripted(self.signal), switch, **usual | options)

    def move(self, pose, antenna):
        self.pose = pose
        self.moves.append(antenna)

    def signal(self, frequencies):
        label = self.probe if self.paddle is None else f"{self.probe}@{self.paddle}"
        return self.gain * true_s21(label, frequencies, self.pose)


def contents(folder):
    return {path.name: path.read_bytes() for path in (folder / "references").iterdir()}


def with_references(campaign, references, **antennas):
    return Campaign(campaign.path, campaign.antennas | antennas, tuple(references))


def test_stores_each_reference_with_how_it_was_measured(rig, tmp_path):
    campaign, calls = make_campaign(tmp_path, sweep=Sweep(points=21)), []

    def progress(done, total):
        calls.append((done, total))
        assert assert_stored_are_true(campaign) == done // 4

    started = datetime.now(UTC).replace(microsecond=0)
    bench = rig.file(top="[sweep]\npoints = 5\npower_dbm = -3")
    done = acquire(campaign.path, bench, progress=progress)
    assert calls == [(n, 16) for n in range(17)]
    assert done.measured == (*(entry.data for entry in campaign.references), campaign.drift_check)
    assert done.drift_db < -80
    metadata = dict(read_measurement(done.measured[1]).metadata)
    assert started <= datetime.fromisoformat(metadata.pop("time")) <= datetime.now(UTC)
    assert metadata.pop("software").startswith("meap ")
    assert metadata.pop("wiring").startswith("4 probes")
    assert metadata == {
        "antenna": "rod",
        "euler_deg": "70 50 0",
        "offset_m": "0.01 0 0",
        "sweep": "21 frequencies from 2.4 GHz to 2.5 GHz",
        "instrument": rig.fake.identity,
        "if_bandwidth_hz": "10000",
        "power_dbm": "-3",
        "averages": "1",
        "correction": "interpolated",
        "simulated": "yes",
    }


def test_measures_only_what_is_missing(rig, tmp_path):
    campaign = make_campaign(tmp_path)
    acquire(campaign, rig.bench())
    before, messages = contents(tmp_path), len(rig.analyser.messages)
    assert acquire(campaign, rig.bench()).measured == ()
    assert (contents(tmp_path), len(rig.analyser.messages)) == (before, messages)

    second = campaign.references[1].data
    second.rename(second.with_name(f".{second.name}.0badf00d.part"))
    assert acquire(campaign, rig.bench()).measured == (second,)
    after = contents(tmp_path)
    assert after.keys() == before.keys()
    assert [name for name in before if before[name] != after[name]] == [second.name]
    assert assert_stored_are_true(campaign) == 4


def test_overwriting_keeps_the_old_files_and_never_mixes_them_in(tmp_path):
    campaign, room = make_campaign(tmp_path), Room()
    acquire(campaign, room.bench)
    old = contents(tmp_path)
    for stop, new in ((2, 0), (6, 1)):
        with pytest.raises(ZeroDivisionError):
            acquire(campaign, room.bench, overwrite=True, progress=lambda n, _, s=stop: 1 / (n - s))
        assert (contents(tmp_path) == old) == (not new)
    assert assert_stored_are_true(campaign) == 1
    assert all(contents(tmp_path)[f"{name}.old1"] == data for name, data in old.items())


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("SENS:SWE:POIN 21", "the sweep is 21 frequencies .* but was 11"),
        ("SENS:FREQ:STOP 2.49e9", r"to 2\.49 GHz, but was"),
        ("SENS:BAND 1000", "the IF bandwidth in hertz is '1000', but was '10000'"),
        ("SOUR:POW -10", "the power"),
        ("SENS:AVER:COUN 4;STAT ON", "the number of averages"),
        ("SENS:CORR OFF", "error correction is 'off', but was 'on'"),
    ],
)
@pytest.mark.filterwarnings("ignore:The analyser's error correction is off")
def test_changed_settings_are_refused(rig, tmp_path, command, message):
    campaign = make_campaign(tmp_path, 2)
    acquire(campaign, rig.bench())
    campaign.references[1].data.unlink()
    rig.tell(command)
    with pytest.raises(InputError, match=rf"changed since .*pose1\.csv was measured: .*{message}"):
        acquire(campaign, rig.bench())
    assert not campaign.references[1].data.exists()


def test_changed_wiring_is_refused(rig, tmp_path):
    campaign, bench = make_campaign(tmp_path, 2), rig.file()
    acquire(campaign, bench)
    campaign.drift_check.unlink()
    bench.write_text(bench.read_text().replace('"1", "2"', '"2", "1"'))
    with pytest.raises(InputError, match="the wiring is"):
        acquire(campaign, bench)


def test_data_of_another_pose_or_cut_short_are_not_taken_as_done(tmp_path):
    campaign, room = make_campaign(tmp_path), Room()
    acquire(campaign, room.bench)
    first, second, third = campaign.references
    edited = with_references(campaign, [first, replace(second, pose=Pose((1, 0, 0))), third])
    with pytest.raises(InputError, match=r"pose2\.csv: .* euler_deg 70 50 0, but reference 2 of 3"):
        acquire(edited, room.bench)
    third.data.write_bytes(third.data.read_bytes()[:-500])
    with pytest.raises(InputError, match=r"pose3\.csv.*delete it to measure it again"):
        acquire(campaign, room.bench)


def test_goes_on_from_data_that_were_saved_by_hand(tmp_path):
    campaign, room = make_campaign(tmp_path), Room()
    axis = room.bench.analyser.frequencies
    s21 = np.transpose([true_s21(probe, axis) for probe in (4, 2, 1)])
    write_measurement(Measurement(axis, ["Probe 4", "02", "1"], s21), campaign.references[0].data)
    assert acquire(campaign, room.bench).drift_db < -80


def test_the_drift_check_shows_a_change(tmp_path):
    room = Room()

    def warm_up(done, total):
        room.gain = 1.1 if done >= 8 else 1

    with pytest.warns(MeapWarning, match="has changed by -20 dB"):
        done = acquire(make_campaign(tmp_path), room.bench, progress=warm_up)
    assert done.drift_db == pytest.approx(-20, abs=0.01)


def test_each_stirrer_position_gives_more_probes(tmp_path):
    room = Room(stirrer=Stirrer(lambda n: setattr(room, "paddle", n), 3, settle_s=0))
    campaign = make_campaign(tmp_path)
    acquire(campaign, room.bench)
    assert assert_stored_are_true(campaign) == 4
    probes = read_measurement(campaign.drift_check).probes
    assert sorted(probes) == [f"{probe}@{n}" for probe in "1234" for n in "123"]


def test_a_stuck_stirrer(tmp_path):
    room = Room(stirrer=Stirrer(lambda n: setattr(room, "paddle", min(n, 2)), 3, settle_s=0))
    with pytest.raises(InstrumentError, match="stirrer positions 2 and 3 give the same data"):
        acquire(make_campaign(tmp_path), room.bench)


def test_poses_that_the_antennas_symmetry_makes_equal_are_no_fault(tmp_path):
    room, campaign = (
        Room(positioner=Positioner(lambda *_: None, settle_s=0)),
        make_campaign(tmp_path),
    )
    spun = [replace(entry, pose=Pose((n, 0, 0))) for n, entry in enumerate(campaign.references)]
    assert len(acquire(with_references(campaign, spun), room.bench).measured) == 4


def test_the_operator_is_told_each_pose_in_words(tmp_path, monkeypatch, capsys):
    room, campaign, requests = Room(positioner=None), make_campaign(tmp_path, 2), []

    class Operator(io.StringIO):
        def readline(self):
            room.pose = campaign.references[len(requests) % 2].pose
            requests.append(" ".join(capsys.readouterr().err.split()))
            return "\n"

    monkeypatch.setattr("sys.stdin", Operator())
    acquire(campaign, room.bench)
    assert ["z points up" in request for request in requests] == [True, False, False]
    assert re.search(r"reference 2 of 2.*'rod'.*tilt its top 50°.*turn it 70°.*10 mm", requests[1])
    assert "the drift check" in requests[2]


def test_the_operator_changes_antennas_that_the_positioner_cannot(
    rig, tmp_path, monkeypatch, capsys
):
    campaign, bench = make_campaign(tmp_path), rig.file()
    *rods, last = campaign.references
    ring = Antenna("ring", type="small-loop", radius_m=0.002)
    bench.write_text(bench.read_text().replace("{antenna}", "any"))
    monkeypatch.setattr("sys.stdin", io.StringIO("\n" * 3))
    acquire(with_references(campaign, [*rods, replace(last, antenna="ring")], ring=ring), bench)
    assert re.findall(r"Put the antenna '(\w+)'", capsys.readouterr().err) == ["rod", "ring", "rod"]


def test_what_would_fail_later_is_said_before_the_first_sweep(tmp_path):
    room, campaign = Room(), make_campaign(tmp_path)
    first = campaign.references[0]
    with pytest.raises(InputError, match=r"a\.s2p: a measurement is written as a table"):
        acquire(with_references(campaign, [replace(first, data=tmp_path / "a.s2p")]), room.bench)
    missing = with_references(campaign, [first], rod=Antenna("rod", tmp_path / "rod.out"))
    with pytest.raises(MeapWarning, match=r"Calibration will fail.*rod\.out"):
        acquire(missing, room.bench)
    assert not room.moves and room.bench.analyser.closed


def test_two_runs_cannot_share_a_campaign(tmp_path):
    campaign = make_campaign(tmp_path)
    with pytest.raises(InstrumentError, match="in use by another meap run"):
        acquire(campaign, Room().bench, progress=lambda *_: acquire(campaign, Room().bench))
