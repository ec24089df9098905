"""The NanoVNA V2 and LiteVNA, and the open-short-load correction that they need."""

import io
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from bench.rig import AXIS, NOISE, assert_true, true_s11, true_s21
from meap import InputError, MeapWarning
from meap.bench import InstrumentError, SimulatedBench, check, correct, measure
from meap.bench._dialects.nanovna_v2 import checksums
from meap.bench._simulated.receiver import error_terms

SWEEP = "[sweep]\nstart_hz = 2.4e9\nstop_hz = 2.5e9\npoints = 11\n"
CORRECTION = 'correction = "port1.csv"'
READ = "^18 30"
each_model = pytest.mark.parametrize("dialect", ["nanovna-v2", "litevna"])


def serve_as_on_windows(monkeypatch):
    monkeypatch.setattr("meap.bench._simulated.servers.sys", SimpleNamespace(platform="win32"))


def connect_standards(rig, monkeypatch, reflections=(1, -1, 0)):
    """An operator who puts these on port 1, one for each request."""
    waiting = list(reflections)

    class Operator(io.StringIO):
        def readline(self):
            value = waiting.pop(0)
            rig.receiver._signal = lambda f: (np.zeros(len(f)), np.full(len(f), value))
            return "\n"

    monkeypatch.setattr("sys.stdin", Operator())


def corrected_bench(rig, monkeypatch, sweep=SWEEP, **options):
    rig.receiver.instant = True
    connect_standards(rig, monkeypatch)
    bench = rig.bench(top=sweep, analyser=CORRECTION, **options)
    correct(bench)
    rig.receiver._signal = rig.signal
    return bench


def assert_true_but_for_tracking(taken):
    """The mismatch of the source is gone from S21. What stays is the same for every antenna."""
    f = taken.frequencies
    truth = np.transpose([true_s21(probe, f) * error_terms(f)[2] for probe in taken.probes])
    np.testing.assert_allclose(taken.s21, truth, rtol=0, atol=30 * NOISE)
    assert np.abs(taken.s11 - true_s11(f)[:, None]).max() < 30 * NOISE


@each_model
@pytest.mark.parametrize(
    "sweep",
    [
        SWEEP + "averages = 3",
        SWEEP.replace("11", "1251"),
        "[sweep]\nfrequencies_hz = [0.1e9, 0.9e9, 2.4e9, 2.41e9, 2.42e9, 2.9e9]",
    ],
    ids=["averaged", "long", "list"],
)
def test_corrected_data_are_true(make_rig, monkeypatch, dialect, sweep):
    if "1251" in sweep:
        # PyVISA-py reads a serial port byte by byte, which would take many seconds.
        serve_as_on_windows(monkeypatch)
    rig = make_rig(dialect, probes=2)
    bench = corrected_bench(rig, monkeypatch, sweep)
    taken = measure(bench)
    np.testing.assert_array_equal(taken.frequencies, bench.sweep.frequencies)
    assert_true_but_for_tracking(taken)
    assert taken.metadata["correction"] == "on" and taken.simulated
    assert taken.metadata["instrument"].lower().replace(" ", "-").startswith(dialect)
    assert rig.fake.on_screen


def test_the_command_guides_the_operator(make_rig, monkeypatch, cli, tmp_path):
    rig = make_rig("litevna")
    outcome = cli("correct", "--bench", rig.file(top=SWEEP))
    assert outcome.code == 1 and 'add correction = "port1.csv"' in outcome.err
    bench = rig.file(top=SWEEP, analyser=CORRECTION)
    assert "run `meap correct`" in cli("check", "--bench", bench).err
    for _ in range(2):
        connect_standards(rig, monkeypatch)
        outcome = cli("correct", "--bench", bench)
    assert outcome.code == 0 and len(list(tmp_path.glob("port1*"))) == 2
    assert outcome.err.index("OPEN") < outcome.err.index("SHORT") < outcome.err.index("LOAD")
    assert "11 frequencies from 2.4 GHz" in cli("info", tmp_path / "port1.csv").out


@pytest.mark.parametrize(
    ("reflections", "message"),
    [((1, 1, 0), "the open and the short read the same"), ((0, -1, 1), "another order")],
)
def test_wrong_standards_write_nothing(make_rig, monkeypatch, tmp_path, reflections, message):
    rig = make_rig("nanovna-v2")
    connect_standards(rig, monkeypatch, reflections)
    with pytest.raises(InstrumentError, match=message):
        correct(rig.bench(top=SWEEP, analyser=CORRECTION))
    assert not list(tmp_path.glob("port1*"))


def test_a_correction_is_not_stretched_to_another_sweep_or_analyser(make_rig, monkeypatch):
    rig = make_rig("nanovna-v2")
    bench = corrected_bench(rig, monkeypatch)
    with pytest.raises(InputError, match=r"lacks 2\.405 GHz"):
        measure(rig.bench(top=SWEEP.replace("11", "21"), analyser=CORRECTION))
    rig.fake.board = 4
    with pytest.raises(InputError, match=r"is for '.*board 3"):
        measure(bench)
    path = bench.analyser.correction
    path.write_text(path.read_text()[:-60])
    with pytest.raises(InputError, match="not a whole port correction"):
        measure(bench)


def test_raw_data_are_marked_and_a_sweep_must_be_given(make_rig):
    rig = make_rig("nanovna-v2")
    with pytest.warns(MeapWarning, match="correction is off.*meap correct"):
        taken = measure(rig.bench(top=SWEEP))
    np.testing.assert_array_equal(taken.frequencies, AXIS)
    with pytest.raises(AssertionError):
        assert_true(taken)
    with pytest.raises(InstrumentError, match=r"give .* a \[sweep\]"):
        measure(rig.bench())
    rig.fake.firmware = (255, 0)
    with pytest.raises(InstrumentError, match="boot loader"):
        measure(rig.bench(top=SWEEP))


def test_the_checksum_as_the_firmware_computes_it():
    value = 0x46
    for byte in range(31):
        value = (value ^ (2 * value | 1) ^ byte) % 256
    assert checksums(bytes(range(32))) == [value]


@pytest.mark.parametrize("fault", ["flipped bit", "cut", "full queue"])
def test_damaged_records_are_not_stored(make_rig, monkeypatch, recwarn, fault):
    rig = make_rig("nanovna-v2")
    bench = corrected_bench(rig, monkeypatch, timeout_s=0.6)
    bench.analyser._options = replace(bench.analyser._options, sweep_timeout_s=0.6)
    damage = {
        "flipped bit": lambda m, respond: (r := respond(m))[:19] + bytes([r[19] ^ 1]) + r[20:],
        "cut": lambda m, respond: respond(m)[:-5],
        "full queue": lambda m, respond: respond("18 30 10")[:128] + respond(m)[128:],
    }
    rig.analyser.when(READ, damage[fault], skip=3)
    assert_true_but_for_tracking(measure(bench))
    assert rig.analyser.struck.is_set()


@pytest.mark.parametrize("dialect", ["nanovna", "litevna"])
def test_the_simulated_bench_as_windows_serves_it(tmp_path, monkeypatch, dialect):
    serve_as_on_windows(monkeypatch)
    with SimulatedBench(tmp_path, dialect=dialect, probes=3) as served:
        assert "ASRL" not in served.bench.read_text()
        found = check(served.bench, served.campaign)
    assert found.settings.correction == "on" and not found.problems
