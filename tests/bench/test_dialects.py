"""One suite that every dialect passes, through its socket or terminal."""

import re
from contextlib import nullcontext

import numpy as np
import pytest

from bench.rig import AXIS, NOISE, assert_true, true_s21
from meap import MeapWarning
from meap.bench import InstrumentError, Sweep, measure
from meap.bench._dialects import DIALECTS
from meap.bench._simulated.dialects import ANALYSERS

NARROWER = "[sweep]\nstart_hz = 2410000001\nstop_hz = 2470000001\npoints = 7\naverages = 3\n"
SEGMENTS = "[sweep]\naverages = 2\n" + "".join(
    f"[[sweep.segments]]\nstart_hz = {start}e6\nstop_hz = {stop}e6\npoints = {points}\n"
    for start, stop, points in ((2401, 2409, 3), (2433, 2433, 1), (2471, 2499, 5))
)
IN_SEGMENTS = 1e6 * np.array([2401, 2405, 2409, 2433, 2471, 2478, 2485, 2492, 2499])
# These go on correcting beyond their calibrated range. The others turn correction off.
EXTRAPOLATING = ("ena", "copper-mountain", "librevna", "nanovna")
AWKWARD = {
    "pna": ["TRIG:SOUR EXT", "TRIG:SCOP ACT", "FORM REAL,32", "SENS:AVER:MODE POIN"],
    "ena": ["TRIG:SOUR EXT", "INIT:CONT OFF", "FORM REAL32"],
    "copper-mountain": ["TRIG:SOUR EXT", "INIT:CONT OFF"],
    "siglent": ["TRIG:AVER ON", "TRIG:SOUR EXT", "INIT:CONT OFF", "FORM REAL32"],
    "fieldfox": ["CALC:PAR:COUN 4", "FORM REAL,32", "SENS:AVER:MODE POIN"],
    "rohde-schwarz": ["TRIG:SOUR EXT", "FORM REAL,32", "FORM:BORD NORM", "CONF:CHAN:MEAS OFF"],
    "librevna": ["VNA:ACQ:SINGLE TRUE"],
    "nanovna": ["bandwidth 1"],
}


def test_every_dialect_is_simulated():
    assert tuple(ANALYSERS) == DIALECTS


def test_measures_with_the_instruments_own_sweep_and_leaves_no_trace(
    make_rig, dialect, state_folder
):
    rig = make_rig(dialect)
    before = rig.state()
    taken = measure(rig.bench())
    assert_true(taken)
    np.testing.assert_array_equal(taken.frequencies, AXIS)
    assert taken.metadata["correction"] == "on"
    assert "simulated" in taken.metadata["instrument"].lower()
    assert rig.state() == before
    assert not list(state_folder.iterdir())
    harmful = r"\*RST|PRES|DEL:ALL|cal reset|(STAR|START|STOP|POIN|POINTS|BAND|BWID|IFBW|POW) \d"
    assert not [message for message in rig.analyser.messages if re.search(harmful, message)]


@pytest.mark.parametrize("awkward", [False, True])
def test_applies_a_sweep_reads_it_back_and_restores(make_rig, dialect, awkward):
    rig = make_rig(dialect)
    rig.tell(*AWKWARD[dialect] * awkward)
    before = rig.state()
    taken = measure(rig.bench(top=NARROWER + "if_bandwidth_hz = 1000"))
    assert_true(taken)
    # Each is odd, so it would not survive single precision or six digits.
    np.testing.assert_array_equal(taken.frequencies, 2410000001 + 1e7 * np.arange(7))
    assert (taken.metadata["averages"], taken.metadata["if_bandwidth_hz"]) == ("3", "1000")
    assert rig.state() == before


def test_averaging_lowers_the_noise_and_does_not_blend_probes(make_rig, dialect):
    rig, errors = make_rig(dialect, points=51), []
    rig.receiver.instant = True
    for averages in (1, 9):
        taken = measure(rig.bench(top=f"[sweep]\naverages = {averages}"))
        truth = np.transpose([true_s21(probe, taken.frequencies) for probe in taken.probes])
        errors.append(np.sqrt(np.mean(np.abs(taken.s21 - truth) ** 2)))
    assert errors[0] < 1.3 * NOISE
    assert errors[0] / errors[1] == pytest.approx(3, rel=0.25)


def test_stores_what_the_instrument_made_of_a_setting(make_rig, dialect):
    rig = make_rig(dialect)
    with pytest.warns(MeapWarning, match="if_bandwidth_hz 1000, not 900"):
        taken = measure(rig.bench(top="[sweep]\nif_bandwidth_hz = 900"))
    assert taken.metadata["if_bandwidth_hz"] == "1000"


def test_a_range_beyond_the_old_one_is_set_in_the_right_order(make_rig, dialect):
    rig = make_rig(dialect)
    rig.receiver.calibrated = (1e9, 4e9, 11)
    before = rig.state()
    for start, stop in ((3e9, 3.1e9), (1.1e9, 1.2e9)):
        with pytest.warns(MeapWarning) if dialect in EXTRAPOLATING else nullcontext():
            taken = measure(rig.bench(top=f"[sweep]\nstart_hz = {start}\nstop_hz = {stop}"))
        np.testing.assert_array_equal(taken.frequencies, np.linspace(start, stop, 11))
        assert rig.state() == before


@pytest.mark.parametrize("failure", [RuntimeError, KeyboardInterrupt])
def test_restores_after_an_error_or_an_interrupt(make_rig, dialect, failure):
    rig = make_rig(dialect)
    before = rig.state()

    def progress(done, total):
        if done == 2:
            assert rig.state() != before
            raise failure

    with pytest.raises(failure):
        measure(rig.bench(top=NARROWER), progress=progress)
    assert rig.state() == before


def test_the_next_run_restores_what_a_killed_run_left(make_rig, dialect):
    rig = make_rig(dialect)
    before = rig.state()
    killed = rig.bench().analyser
    killed.open(Sweep(2.42e9, 2.46e9, 5, 1000, averages=2))
    killed.sweep()
    killed._driver.link.close()
    killed._lock.close()
    taken = measure(rig.bench())
    assert_true(taken)
    np.testing.assert_array_equal(taken.frequencies, AXIS)
    assert rig.state() == before


@pytest.mark.parametrize(
    "sweep", ["stop_hz = 3e9", "frequencies_hz = [2.3e9, 2.45e9, 2.46e9, 2.47e9]"]
)
def test_a_sweep_beyond_the_calibration_never_counts_as_corrected(make_rig, dialect, sweep):
    rig = make_rig(dialect)
    before, bench = rig.state(), rig.bench(top=f"[sweep]\n{sweep}")
    if dialect in EXTRAPOLATING:
        with pytest.warns(MeapWarning, match="error correction is doubtful"):
            assert measure(bench).metadata["correction"] == "doubtful"
    else:
        with pytest.raises(InstrumentError, match="turns the analyser's error correction off"):
            measure(bench)
    assert rig.state() == before
    assert rig.panel.corrected


def test_segments_are_swept_in_turn(make_rig, dialect):
    rig = make_rig(dialect)
    before = rig.state()
    taken = measure(rig.bench(top=SEGMENTS))
    np.testing.assert_array_equal(taken.frequencies, IN_SEGMENTS)
    assert_true(taken)
    assert taken.metadata["correction"] in ("on", "interpolated")
    assert rig.state() == before


def test_segments_survive_a_kill_and_a_garbled_reply(make_rig, dialect):
    rig = make_rig(dialect)
    before, bench = rig.state(), rig.bench(top=SEGMENTS)
    bench.analyser.open(bench.sweep)
    bench.analyser.sweep()
    bench.analyser._driver.link.close()
    bench.analyser._lock.close()
    rig.analyser.when(
        "SDAT|DATA:CORR|TRAC:DATA|^scan",
        lambda message, respond: respond(message).replace(b".", b".0.").replace(b"#", b"#0"),
        skip=10,
    )
    with pytest.warns(MeapWarning, match="repeated"):
        assert_true(measure(rig.bench(top=SEGMENTS)))
    assert rig.state() == before


@pytest.mark.parametrize("dialect", ["pna", "ena", "rohde-schwarz"])
def test_an_analysers_own_segments_are_used_as_they_are(make_rig, dialect):
    rig = make_rig(dialect)
    rig.panel.segmented, rig.panel.points = (2.4e9, *IN_SEGMENTS), 10
    rig.panel.options["SENS:SWE:TYPE"] = "SEGM"
    rig.receiver.restart()
    rig.receiver.calibrate()
    taken = measure(rig.bench(top=SEGMENTS))
    np.testing.assert_array_equal(taken.frequencies, IN_SEGMENTS)
    assert_true(taken)
    assert taken.metadata["correction"] == "on"
    assert not [line for line in rig.analyser.messages if re.search(r"(STAR|TYPE) \w", line)]


@pytest.mark.parametrize("dialect", ["pna", "siglent", "fieldfox", "rohde-schwarz"])
def test_a_sweep_is_left_if_the_calibration_now_depends_on_it(make_rig, dialect):
    rig = make_rig(dialect)
    analyser = rig.bench().analyser
    analyser.open(Sweep(2.42e9, 2.46e9, 5))
    rig.receiver.calibrate()
    analyser.close()
    assert (rig.panel.start_hz, rig.panel.points, rig.panel.corrected) == (2.42e9, 5, True)


def test_warns_of_an_uncorrected_analyser_and_stores_that(make_rig, dialect):
    rig = make_rig(dialect)
    rig.panel.corrected = False
    with pytest.warns(MeapWarning, match="error correction is off"):
        assert measure(rig.bench()).metadata["correction"] == "off"
    assert not rig.panel.corrected


def test_a_change_during_the_measurement_is_refused(make_rig, dialect, tmp_path):
    rig = make_rig(dialect)

    def progress(done, total):
        if done == 2:
            rig.panel.bandwidth_hz = 1000.0

    with pytest.raises(InstrumentError, match="changed during the run: the IF bandwidth"):
        measure(rig.bench(), tmp_path / "out.csv", progress=progress)
    assert not (tmp_path / "out.csv").exists()


def test_one_frequency(make_rig, dialect):
    taken = measure(
        make_rig(dialect).bench(top=NARROWER.replace("247", "241").replace("= 7", "= 1"))
    )
    assert taken.frequencies.tolist() == [2410000001]
    assert_true(taken)
