"""Motors, whose true angle shapes the room: a wrong angle gives wrong data."""

import io
import os
import shutil
import socket
import subprocess
import time
from contextlib import closing

import numpy as np
import pytest

from bench.rig import PATIENT_S, Meddler, Scripted, assert_stored_are_true, drop, true_s21
from meap import InputError, MeapWarning, Pose
from meap._campaign import Antenna, Campaign, Reference
from meap._model.turntable import HandSetting
from meap.bench import (
    Bench,
    CommandTemplate,
    Grbl,
    Hamlib,
    InstrumentError,
    Marlin,
    Positioner,
    Stirrer,
    acquire,
    measure,
    read_bench,
)
from meap.bench._simulated import stages

KINDS = {"grbl": stages.Grbl, "marlin": stages.Marlin, "hamlib": stages.Rotator}
GCODE = [("grbl", Grbl), ("marlin", Marlin)]
MOVE = r"G[01] X"
# A greeting that comes after the first command is taken for a restart, so it must have time.
BOOT_S = 0.3


def turns(*angles):
    return [Pose.from_degrees((angle, 0, 0)) for angle in angles]


@pytest.fixture(autouse=True)
def brisk_rotators(monkeypatch, request):
    if "rotctld" not in request.fixturenames:
        for name in ("_POLL_S", "_AT_TARGET_S", "_NEAR_TARGET_S"):
            monkeypatch.setattr(f"meap.bench._devices.hamlib.{name}", 0.01)


class Table:
    """A simulated controller, and an analyser that notes the true angle of each measurement."""

    def __init__(self, rig, kind):
        self.fake = KINDS[kind](speed_deg_per_s=5000)
        self.motor = self.fake.azimuth if kind == "hamlib" else self.fake.motor
        self.sense = -1 if kind == "hamlib" else 1
        self.wire = Meddler(self.fake)
        self.resource = rig.serve(self.wire)
        self.swept_at, self.setting = [], HandSetting()

    @property
    def angle(self):
        return round(self.sense * self.motor.angle, 6) % 360

    def signal(self, frequencies):
        assert not self.motor.moving
        if self.swept_at[-1:] != [self.angle]:
            self.swept_at.append(self.angle)
        return true_s21("1", frequencies, self.setting.pose(self.angle))

    def bench(self, device):
        return Bench(Scripted(self.signal), positioner=Positioner(device, settle_s=0))


def campaign_of(folder, poses):
    references = [Reference("rod", pose, folder / f"{n}.csv") for n, pose in enumerate(poses)]
    antennas = {"rod": Antenna("rod", type="dipole", length_m=0.06)}
    return Campaign(folder / "campaign.toml", antennas, tuple(references))


@pytest.mark.parametrize("kind", KINDS)
def test_a_motor_does_the_steps_and_the_operator_only_the_settings(
    rig, kind, tmp_path, monkeypatch, capsys
):
    table, asked = Table(rig, kind), []
    settings = [HandSetting(30, 90, 0, 0.02, 0), HandSetting(60, 45, 0, 0.04, 0.01)]
    angles = [0, 120, 240]
    poses = [settings[0].pose(a) for a in angles] + [settings[1].pose(a) for a in angles[::-1]]

    class Operator(io.StringIO):
        def readline(self):
            request = capsys.readouterr().err
            table.setting = next(each for each in settings if each.in_words() in request)
            asked.append(table.setting)
            return "\n"

    monkeypatch.setattr("sys.stdin", Operator())
    text = f'[positioner]\ntype = "{kind}"\nresource = "{table.resource}"\nsettle_s = 0\n'
    (tmp_path / "bench.toml").write_text(f'[analyser]\nresource = "{rig.resources[0]}"\n{text}')
    device = read_bench(tmp_path / "bench.toml").positioner.device
    campaign, stops = campaign_of(tmp_path, poses), []
    acquire(campaign, table.bench(device), progress=lambda *_: stops.append(table.motor.angle))
    assert assert_stored_are_true(campaign) == 7
    assert asked == [*settings, settings[0]]
    # The cable is never wound further than the campaign's own angles go.
    assert np.ptp(stops[1:]) == pytest.approx(240)


@pytest.mark.parametrize(("kind", "driver"), GCODE)
def test_a_run_ends_at_zero_where_the_next_one_begins(rig, kind, driver):
    table = Table(rig, kind)
    for _ in range(2):
        measure(table.bench(driver(table.resource)), poses=turns(350, 10, 200))
    assert table.swept_at == [350, 10, 200] * 2
    assert table.motor.angle == 0


@pytest.mark.parametrize(("kind", "driver"), GCODE)
def test_gearing_sense_and_speed(rig, kind, driver):
    table = Table(rig, kind)
    stage = driver(table.resource, units_per_degree=0.5, clockwise=True, speed_deg_per_s=20)
    with closing(stage):
        stage(*turns(90))
        assert table.motor.angle == -45
    assert any(message.endswith("G1 X-45.0000 F600.000") for message in table.wire.messages)


def restart(table):
    return lambda message, respond: table.fake.greet()


@pytest.mark.parametrize(("kind", "driver"), GCODE)
@pytest.mark.parametrize("fault", ["drop", "restart", "silent restart", "limit"])
def test_a_lost_position_stops_the_run_and_is_asked_for_by_the_next(
    rig, kind, driver, fault, tmp_path, monkeypatch
):
    table, poses = Table(rig, kind), turns(40, 80, 120, 160)
    bench = table.bench(driver(table.resource))
    faults = {
        "drop": drop,
        "restart": restart(table),
        "limit": lambda *_: b"ALARM:1\r\n" if kind == "grbl" else b"ok\n",
    }
    if fault in faults:
        table.wire.when(MOVE, faults[fault], skip=2)
    with pytest.raises(InstrumentError, match="position is lost"):
        measure(
            bench,
            tmp_path / "out.toml",
            poses=poses,
            progress=lambda done, _: fault not in faults and done == 2 and table.fake.greet(),
        )
    assert table.swept_at == [40, 80]
    table.motor.wait()
    for typed in ("", "\n"):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        with pytest.warns(MeapWarning), pytest.raises(InstrumentError, match="is not known"):
            measure(bench, tmp_path / "out.toml", poses=poses)
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{table.angle}\n"))
    with pytest.warns(MeapWarning, match="are kept"):
        measure(bench, tmp_path / "out.toml", poses=poses)
    assert table.swept_at == [40, 80, 120, 160]


@pytest.mark.parametrize(("kind", "driver"), GCODE)
def test_an_interrupted_run_leaves_the_table_and_remembers_where(rig, kind, driver, monkeypatch):
    table = Table(rig, kind)

    def interrupt(done, total):
        if done == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        measure(table.bench(driver(table.resource)), poses=turns(70, 140), progress=interrupt)
    assert table.angle == 70
    monkeypatch.setattr("sys.stdin", io.StringIO())
    with pytest.warns(MeapWarning, match="standing at 70°"):
        measure(table.bench(driver(table.resource)), poses=turns(140, 210))
    assert table.swept_at == [70, 140, 210]


def test_a_locked_grbl_is_homed_and_its_work_origin_allowed_for(rig):
    table = Table(rig, "grbl")
    table.fake.homing, table.fake.work_origin = True, -25.0
    table.motor.go(33)
    table.motor.wait()
    with pytest.raises(InstrumentError, match="locked"):
        measure(table.bench(Grbl(table.resource, home=False)))
    measure(table.bench(Grbl(table.resource)), poses=turns(10, 20, 30, 40, 50, 60))
    assert table.swept_at == [10, 20, 30, 40, 50, 60]


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(("kind", "driver"), GCODE)
def test_on_a_serial_port_with_a_move_that_outlasts_the_timeout(rig, kind, driver, monkeypatch):
    monkeypatch.setattr(KINDS[kind], "serial", True)
    table = Table(rig, kind)
    table.motor.speed = 100
    with closing(driver(table.resource, open_delay_s=0, timeout_s=0.6)) as stage:
        stage(*turns(80))
        assert table.angle == 80
        table.motor.speed = 1e4


def template(table, **options):
    commands = ["G90 G0 X{alpha}", "G4 P0.01"]
    options |= {"acknowledge": "ok", "open_delay_s": BOOT_S}
    return CommandTemplate(table.resource, commands, **options)


@pytest.mark.parametrize("fault", ["drop", "restart", "silence"])
def test_a_template_does_not_repeat_a_move_after_a_restart(rig, fault):
    table = Table(rig, "grbl")
    faults = {"drop": drop, "restart": restart(table), "silence": lambda *_: b""}
    table.wire.when(MOVE, faults[fault], skip=1)
    device = template(table, move_timeout_s=0.6, shutdown="G0 X0")
    with pytest.raises(InstrumentError, match="move is not repeated"):
        measure(table.bench(device), poses=turns(40, 80, 120))
    assert table.swept_at == [40]
    assert "G0 X0" not in table.wire.messages


def test_a_template_that_homes_goes_on(rig):
    table = Table(rig, "grbl")
    table.fake.homing = True
    table.wire.when(MOVE, drop, skip=1)
    with pytest.warns(MeapWarning, match="repeated"):
        measure(table.bench(template(table, startup="$H")), poses=turns(40, 80, 120))
    assert table.swept_at == [40, 80, 120]


def test_a_stirrer_is_not_moved_again_after_a_restart(rig):
    table = Table(rig, "marlin")
    table.wire.when(MOVE, drop, skip=1)
    options = {"acknowledge": "ok", "ignore": "echo|start", "open_delay_s": BOOT_S}
    device = CommandTemplate(table.resource, ["G0 X{position}0", "M400"], **options)
    with pytest.raises(InstrumentError, match="move is not repeated"):
        measure(Bench(Scripted(table.signal), stirrer=Stirrer(device, 3, settle_s=0)))
    assert table.swept_at == [10]


def test_a_template_that_cannot_tell_poses_apart_says_so(rig):
    table, poses = Table(rig, "grbl"), [Pose.from_degrees((10, tilt, 0)) for tilt in (0, 30)]
    with pytest.warns(MeapWarning) as caught:
        measure(table.bench(template(table)), poses=poses)
    assert "turntable = true" in str(caught[0].message)


@pytest.mark.parametrize(
    "options",
    [
        {"expect": "{alpha:.2f}"},
        {"expect": "{alpha:.2f}\n{any}"},
        {"expect": "{alpha}\n{beta}", "tolerance": 0.5},
    ],
)
def test_a_templates_query_may_have_two_lines(rig, options):
    table = Table(rig, "hamlib")
    table.sense, table.motor.speed = 1, 40
    device = CommandTemplate(
        table.resource, "P {alpha} {beta}", acknowledge="RPRT 0", query="p", **options
    )
    # On the way to 0 the elevation's line already reads as expected.
    measure(table.bench(device), poses=turns(8, 0))
    assert table.swept_at == [8, 0]


def test_a_rotator_that_sticks_slips_or_cannot_reach(rig, monkeypatch):
    monkeypatch.setattr("meap.bench._devices.hamlib._STALLED_S", 0.2)
    table = Table(rig, "hamlib")
    bench = table.bench(Hamlib(table.resource))
    table.wire.when("^P", lambda *_: b"RPRT 0\n", skip=1)
    with pytest.raises(InstrumentError, match="azimuth 280°, the rotator is at azimuth 320°"):
        measure(bench, poses=turns(40, 80))
    assert table.wire.messages[-1] == "S"

    def slip(done, total):
        if done == 1:
            table.motor.go(0)
            table.motor.wait()

    with pytest.raises(InstrumentError, match="position is lost"):
        measure(bench, poses=turns(40, 80), progress=slip)
    assert table.swept_at == [40]
    table.fake.limits["max_az"], table.wire.messages = 180, []
    with pytest.raises(InputError, match="cannot reach azimuth 270°"):
        measure(bench, poses=turns(270, 90))
    assert table.wire.messages == ["\\dump_state"]


def test_a_rotator_that_is_slow_to_begin_a_whole_turn(rig):
    table = Table(rig, "hamlib")
    table.wire.when("^P", lambda *_: b"RPRT 0\n")
    table.wire.when("^p", lambda _, respond: respond("P 360 0") and respond("p"), skip=5)
    with closing(Hamlib(table.resource)) as rotator:
        rotator.expect(turns(0, 90))
        rotator(Pose())
    assert table.motor.angle == 360


@pytest.fixture
def rotctld():
    """The port of Hamlib's dummy rotator, which turns at 6° a second."""
    if shutil.which("rotctld") is None and not os.environ.get("MEAP_REQUIRE_ROTCTLD"):
        pytest.skip("needs Hamlib's rotctld")
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    with subprocess.Popen(["rotctld", "-m", "1", "-T", "127.0.0.1", "-t", str(port)]) as daemon:
        try:
            deadline = time.monotonic() + PATIENT_S
            while True:
                with socket.socket() as attempt:
                    if attempt.connect_ex(("127.0.0.1", port)) == 0:
                        break
                assert time.monotonic() < deadline and daemon.poll() is None
                time.sleep(0.02)
            yield port
        finally:
            daemon.terminate()


@pytest.mark.slow
def test_hamlibs_own_rotator(rotctld):
    seen = []

    def signal(frequencies):
        with socket.create_connection(("127.0.0.1", rotctld)) as own, own.makefile("rw") as lines:
            print("p", file=lines, flush=True)
            place = float(lines.readline()), float(lines.readline())
        seen.append(place)
        return true_s21(str(place), frequencies)

    rotator = Hamlib(f"TCPIP::127.0.0.1::{rotctld}::SOCKET", timeout_s=PATIENT_S)
    bench = Bench(Scripted(signal), positioner=Positioner(rotator, settle_s=0))
    measure(bench, poses=[Pose.from_degrees((6, 3, 0)), Pose.from_degrees((3, 3, 0))])
    measure(bench, poses=turns(1.5, 0))
    assert list(dict.fromkeys(seen)) == [(-6, 3), (-3, 3), (-1.5, 0), (0, 0)]
    assert seen[::2] == seen[1::2]
