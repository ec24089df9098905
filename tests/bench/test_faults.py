"""Each injected fault ends in correct data or a clear error."""

import itertools
import re
import subprocess
import sys
import threading
import time
import warnings

import numpy as np
import pytest

from bench.rig import PATIENT_S, assert_stored_are_true, assert_true, drop, make_campaign
from meap import MeapWarning
from meap._campaign import Sweep
from meap.bench import InstrumentError, acquire, measure

FETCH = r"SDAT|DATA:CORR|TRAC:DATA|^scan"
TRIGGER = r"MODE SING|TRIG:SING|INIT1?:IMM|SINGLE TRUE"
MOVE = r"STATE:\d"
# Only where a wait must run out. On a loaded machine others may too, which costs a retry.
IMPATIENT_S = 0.6
ALWAYS = np.inf


def recovers(rig, **options):
    before = rig.state()
    with pytest.warns(MeapWarning, match="repeated, and then succeeded"):
        assert_true(measure(rig.bench(**options)))
    assert rig.state() == before


def test_a_late_reply_does_not_answer_the_next_query(make_rig, dialect):
    rig, held = make_rig(dialect), []

    def hold(message, respond):
        held.append(respond(message))
        if rig.fake.serial:
            # It comes when the client has given up, and is asking something else.
            rig.analyser.when("", lambda text, inner: held.pop() + inner(text))
            return b""
        time.sleep(1.3 * IMPATIENT_S)
        return held.pop()

    rig.analyser.when(FETCH, hold, skip=4)
    recovers(rig, timeout_s=IMPATIENT_S)


@pytest.mark.parametrize("dialect", ["pna", "fieldfox", "nanovna"])
def test_a_reply_that_is_cut_off(make_rig, dialect):
    rig = make_rig(dialect)
    rig.analyser.when(FETCH, lambda message, respond: respond(message)[:-9], skip=4)
    recovers(rig, timeout_s=IMPATIENT_S)


def shortened(reply):
    if reply.startswith(b"#"):
        return b"#3160" + reply[5:165] + b"\n"
    return reply[:40] + reply[-60:]


def marked(reply):
    if reply.startswith(b"#"):
        return reply[:5] + np.float64(9.91e37).tobytes() + reply[13:]
    return re.sub(rb"[-+]?\d\.\d+(E.\d+)?", b"9.91E37", reply, count=1)


def corrupted(reply):
    return b"#0" + reply[5:] if reply.startswith(b"#") else reply.replace(b".", b".0.", 1)


@pytest.mark.parametrize("damage", [shortened, marked, corrupted])
def test_a_damaged_trace_is_taken_again(make_rig, dialect, damage):
    rig = make_rig(dialect)
    rig.analyser.when(FETCH, lambda message, respond: damage(respond(message)), skip=4)
    recovers(rig)


def test_damage_that_persists_is_an_error(rig, tmp_path):
    before = rig.state()
    rig.analyser.when(FETCH, lambda message, respond: marked(respond(message)), times=ALWAYS)
    with pytest.raises(InstrumentError, match=r"bad reply to .*SDATA.*missing.*3 tries failed"):
        measure(rig.bench(), tmp_path / "out.csv")
    assert not (tmp_path / "out.csv").exists()
    assert rig.state() == before


@pytest.mark.parametrize("where", [TRIGGER, FETCH], ids=["trigger", "fetch"])
def test_a_dropped_connection(make_rig, socket_dialect, where):
    rig = make_rig(socket_dialect)
    rig.analyser.when(where, drop, skip=3)
    recovers(rig)


@pytest.mark.parametrize("dialect", ["pna", "ena", "librevna"])
@pytest.mark.slow
def test_a_connection_dropped_at_any_message(make_rig, dialect):
    rig = make_rig(dialect, probes=2)
    rig.receiver.instant = True
    before, bench = rig.state(), rig.bench(top="[sweep]\nstop_hz = 2.48e9\naverages = 2")
    measure(bench)
    for skip in range(0, len(rig.analyser.messages), 3):
        rig.analyser.rules.clear()
        rig.analyser.when("", drop, skip=skip)
        with warnings.catch_warnings(action="ignore", category=MeapWarning):
            assert_true(measure(bench))
        assert rig.state() == before, skip


@pytest.mark.parametrize(("part", "where"), [("switches", MOVE), ("mount", "MOVE")])
def test_a_device_that_drops_its_connection(rig, part, where):
    getattr(rig, part).when(where, drop)
    recovers(rig)


def test_a_refused_trigger_is_an_error_and_not_old_data(make_rig, socket_dialect):
    rig = make_rig(socket_dialect)
    before = rig.state()

    def refuse(message, respond):
        return respond("NO:SUCH:TRIGGER" + ";*OPC?" * ("*OPC?" in message))

    rig.analyser.when(TRIGGER, refuse, skip=3)
    with pytest.raises(InstrumentError, match=rf"reported .* after `.*({TRIGGER})"):
        measure(rig.bench())
    assert rig.state() == before


def test_a_trigger_that_is_ignored_in_silence(make_rig, scpi_dialect):
    rig = make_rig(scpi_dialect)
    rig.analyser.when(TRIGGER, lambda message, _: b"1\n" * ("*OPC?" in message), skip=2)
    with pytest.raises(InstrumentError, match="probes 2 and 3 gave exactly the same numbers"):
        measure(rig.bench())


def test_a_sweep_that_never_ends(rig):
    before = rig.state()
    rig.analyser.when(TRIGGER, lambda *_: b"", times=ALWAYS)
    with pytest.raises(InstrumentError, match=r"no complete reply to `.*` within 0\.3 s"):
        measure(rig.bench(analyser="sweep_timeout_s = 0.3"))
    rig.analyser.rules.clear()
    measure(rig.bench())
    assert rig.state() == before


def test_a_switch_that_reports_being_stuck(rig):
    rig.switches.when("STATE:3", lambda *_: b"1\n")
    with pytest.raises(InstrumentError, match="told to go to port 3, the switch reports port 2"):
        measure(rig.bench())


def lie(rig, slot, ports, times=ALWAYS):
    """The switch stays where it is, but confirms the move."""

    def ignore(message, respond):
        rig.switches.when(rf"SP8T:{slot}:STATE\?", lambda *_: message[-1:].encode() + b"\n")
        return b"1\n"

    rig.switches.when(rf"SP8T:{slot}:STATE:[{ports}]", ignore, times=times)


@pytest.mark.parametrize(
    ("slot", "ports"), [(1, "2"), (1, "1-8"), (2, "2-8"), (2, "1-8"), (3, "2"), (2, "8")]
)
def test_a_stuck_switch_that_lies(make_rig, tmp_path, slot, ports):
    rig = make_rig(probes=12)
    lie(rig, slot, ports)
    with pytest.raises(InstrumentError, match=r"is stuck|switch that sticks"):
        measure(rig.bench(), tmp_path / "out.csv")
    assert not (tmp_path / "out.csv").exists()


@pytest.mark.parametrize("port", "1234")
def test_a_switch_that_misses_one_move(rig, port):
    rig.rack.respond("SP8T:1:STATE:3")
    lie(rig, 1, port, times=1)
    with pytest.warns(MeapWarning, match="did not repeat"):
        assert_true(measure(rig.bench()))


def test_a_pulled_network_cable_and_the_run_after_it(rig, tmp_path):
    campaign, before = make_campaign(tmp_path, sweep=Sweep(points=21)), rig.state()

    def pull(done, total):
        if done == 6:
            rig.analyser.when("", drop, times=ALWAYS)

    with (
        pytest.warns(MeapWarning, match="could not be put back"),
        pytest.raises(InstrumentError, match=r"the connection failed.*check the address"),
    ):
        acquire(campaign, rig.bench(), progress=pull)
    assert assert_stored_are_true(campaign) == 1
    rig.analyser.rules.clear()
    assert len(acquire(campaign, rig.bench()).measured) == 3
    assert assert_stored_are_true(campaign) == 4
    assert rig.state() == before


def test_a_pulled_probe_cable_stops_this_run_and_the_next(rig, tmp_path):
    campaign = make_campaign(tmp_path)
    for _ in range(2):
        with pytest.raises(InstrumentError, match="probe 3 was heard before"):
            acquire(
                campaign, rig.bench(), progress=lambda done, _: done == 4 and rig.unplugged.add("3")
            )
        assert assert_stored_are_true(campaign) == 1
    rig.unplugged.clear()
    acquire(campaign, rig.bench())
    assert assert_stored_are_true(campaign) == 4


def test_a_stuck_positioner_stops_this_run_and_the_next(rig, tmp_path):
    campaign = make_campaign(tmp_path)
    rig.mount.when("MOVE", lambda *_: b"OK\n", skip=2, times=2)
    for _ in range(2):
        with pytest.raises(InstrumentError, match="reference 3 of 3 gives the same data as ref"):
            acquire(campaign, rig.bench())
        assert assert_stored_are_true(campaign) == 2


def stop_at(rig, command, skip, stop):
    """Run a command, and stop it while the analyser is handling a message."""
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        stopped = threading.Event()

        def strike(message, respond):
            stop(process)
            stopped.set()
            return respond(message)

        rig.analyser.when("", strike, skip=skip)
        errors = process.communicate(timeout=10 * PATIENT_S)[1]
    assert stopped.is_set(), errors
    return process.returncode, errors


def acquire_command(rig, campaign):
    arguments = ["acquire", str(campaign.path), "--bench", str(rig.file())]
    return [sys.executable, "-c", "from meap._cli import main; main()", *arguments]


def test_kills_at_random_moments(rig, tmp_path):
    campaign = make_campaign(tmp_path, 12, Sweep(2.41e9, 2.49e9, 9, averages=2))
    before, counts, stored = rig.state(), [0], {}
    for skip in np.random.default_rng(0).integers([20, 60, 150, 150], [60, 150, 350, 350]):
        stop_at(rig, acquire_command(rig, campaign), skip, subprocess.Popen.kill)
        counts.append(assert_stored_are_true(campaign))
        stored = {path: path.read_bytes() for path in tmp_path.glob("references/*.csv")} | stored
    assert all(a <= b for a, b in itertools.pairwise(counts)) and 0 < counts[-1] < 13
    assert len(acquire(campaign, rig.bench()).kept) == counts[-1]
    assert assert_stored_are_true(campaign) == 13
    assert all(path.read_bytes() == data for path, data in stored.items())
    assert rig.state() == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_terminated_command_restores_the_analyser(rig, tmp_path):
    campaign, before = make_campaign(tmp_path, 30), rig.state()
    code, errors = stop_at(rig, acquire_command(rig, campaign), 300, subprocess.Popen.terminate)
    assert code == 130
    assert "run the same command again" in errors and "Traceback" not in errors
    assert assert_stored_are_true(campaign) > 0
    assert rig.state() == before
