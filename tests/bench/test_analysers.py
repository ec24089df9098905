"""What only some analysers or firmware do."""

from dataclasses import replace

import numpy as np
import pytest

from bench.rig import BAND, assert_true
from meap import InputError, MeapWarning
from meap.bench import InstrumentError, Sweep, VisaAnalyser, measure
from meap.bench._dialects import dialect_of
from meap.bench._simulated.nanovna import Firmware


def hang_up_on_refusals(rig):
    """A refused query gets no reply. Breaking the connection spares the wait for the timeout."""

    def respond(message, inner):
        if not (reply := inner(message)):
            raise ConnectionResetError
        return reply

    rig.analyser.when(r"\?", respond, times=np.inf)


@pytest.mark.parametrize(
    ("identity", "dialect"),
    [
        ("Keysight Technologies,N5247A,MY1,A.10.49.04", "pna"),
        ("Agilent Technologies,E8362B,MY1,A.07.50.67", "pna"),
        ("Keysight Technologies,P9374A,MY1,A.13", "pna"),
        ("Keysight Technologies,P5004B,MY1,A.15", "pna"),
        ("Keysight Technologies,E5080B,MY1,A.15", "pna"),
        ("Agilent Technologies,E5071C,MY1,B.13.30", "ena"),
        ("Keysight Technologies,N9918A,MY1,A.12.16", "fieldfox"),
        ("Rohde-Schwarz,ZNA67-4Port,1,2.73", "rohde-schwarz"),
        ("Rohde&Schwarz,ZVA8-4Port,1,3.50", "rohde-schwarz"),
        ("CMT, M5180, 1, 25.3.1/2", "copper-mountain"),
        ("Siglent Technologies,SNA5014A,1,1.0", "siglent"),
        ("LibreVNA,LibreVNA-GUI,1,1.6.5", "librevna"),
        ("Keysight Technologies,N9020A,MY1,A.1", None),
        ("", None),
    ],
)
def test_dialect_follows_the_model(identity, dialect):
    assert dialect_of(identity) == dialect


def test_an_unknown_model_needs_its_dialect_named(rig):
    rig.fake.identity = "Acme,VNA-1,0,1"
    with pytest.raises(InstrumentError, match=r"'Acme,VNA-1,0,1'.*set dialect"):
        measure(rig.bench())
    assert rig.analyser.messages == ["*IDN?"]
    assert_true(measure(rig.bench(analyser='dialect = "PNA"')))


@pytest.mark.parametrize(
    ("real", "named"), [("ena", "pna"), ("pna", "ena"), ("rohde-schwarz", "fieldfox")]
)
def test_the_wrong_dialect_reports_the_refused_command(make_rig, real, named):
    rig = make_rig(real)
    hang_up_on_refusals(rig)
    before = rig.state()
    with pytest.raises(InstrumentError, match=r'reported -113,"Undefined header" after `\w+:'):
        measure(rig.bench(analyser=f'dialect = "{named}"'))
    assert rig.state() == before


@pytest.mark.parametrize(
    ("dialect", "missing", "correction"),
    [
        ("pna", ["CALC:X", "CALC:CORR:IND", "TRIG:SCOP", "SENS:AVER:MODE"], "on"),
        ("ena", ["SENS:CORR", "TRIG:AVER", "FORM:BORD", "OUTP"], "unknown"),
        ("siglent", ["CALC:PAR:COUN", "SENS:CORR", "SENS:SWE:TIME"], "unknown"),
        ("fieldfox", ["SENS:SWE:MTIM", "SENS:AVER:MODE", "SENS:CORR:USER"], "unknown"),
        ("rohde-schwarz", ["SENS:CORR:SST", "CONF:CHAN:MEAS"], "on"),
    ],
)
def test_unconfirmed_commands_have_fallbacks(make_rig, dialect, missing, correction):
    rig = make_rig(dialect)
    rig.fake.forget(*missing)
    hang_up_on_refusals(rig)
    before = rig.state()
    taken = measure(rig.bench(top="[sweep]\naverages = 2"))
    assert_true(taken)
    assert taken.metadata["correction"] == correction
    assert rig.state() == before


def test_falls_back_to_text_if_the_byte_order_is_ignored(rig):
    rig.analyser.when("FORM:BORD SWAP", lambda *_: b"", times=np.inf)
    assert_true(measure(rig.bench()))


@pytest.mark.parametrize("dialect", ["pna", "ena", "rohde-schwarz"])
@pytest.mark.parametrize("binary", [True, False])
def test_long_traces_as_blocks_and_as_text(make_rig, dialect, binary):
    rig, replies = make_rig(dialect, probes=2, points=2001), []
    rig.receiver.instant = True

    def record(message, respond):
        replies.append(respond(message))
        return replies[-1][:-1] + b"\r\n"

    rig.analyser.when("SDAT", record, times=np.inf)
    assert_true(measure(rig.bench(analyser=f"binary = {str(binary).lower()}")))
    assert all(reply.startswith(b"#") == (b"\n" in reply[:-1]) == binary for reply in replies)


def test_a_log_sweep_is_read_not_computed(rig):
    rig.panel.options["SENS:SWE:TYPE"] = "LOG"
    rig.receiver.restart()
    np.testing.assert_array_equal(measure(rig.bench()).frequencies, np.geomspace(*BAND, 11))


@pytest.mark.parametrize("dialect", ["pna", "ena", "rohde-schwarz"])
def test_works_in_the_users_channel(make_rig, dialect):
    rig = make_rig(dialect)
    rig.fake.channel = 2
    assert_true(measure(rig.bench(analyser="channel = 2")))


def test_a_channel_with_no_traces(rig):
    rig.panel.traces.clear()
    rig.panel.selected = ""
    before = rig.state()
    assert_true(measure(rig.bench()))
    assert rig.state() == before


@pytest.mark.parametrize(
    ("dialect", "option", "value", "message"),
    [
        ("pna", "SENS:SWE:TYPE", "CW", "the sweep type is CW"),
        ("ena", "SENS:SWE:TYPE", "POW", "the sweep type is POW"),
        ("rohde-schwarz", "OUTP", "0", "source is off"),
        ("fieldfox", "INST", "SA", "select NA mode"),
        ("librevna", "DEV:CONN", "Not connected", "no device is connected"),
        ("librevna", "DEV:MODE", "SA", "choose the VNA mode"),
        ("librevna", "DEV:STA:UNLO", "TRUE", "unlocked"),
    ],
)
def test_a_state_that_cannot_measure_is_named_and_left(make_rig, dialect, option, value, message):
    rig = make_rig(dialect)
    rig.panel.options[option] = value
    before = rig.state()
    with pytest.raises(InstrumentError, match=message):
        measure(rig.bench())
    assert rig.state() == before


def test_an_old_librevna_is_refused(make_rig):
    rig = make_rig("librevna")
    rig.fake.identity = "LibreVNA,LibreVNA-GUI,1,1.6.0"
    with pytest.raises(InstrumentError, match=r"1\.6\.1 or later"):
        measure(rig.bench())


def test_a_librevnas_overload_is_seen_before_it_is_cleared(make_rig):
    rig = make_rig("librevna")
    rig.fake.overloaded = True
    with pytest.raises(InstrumentError, match="overloaded"):
        measure(rig.bench())


@pytest.mark.parametrize(
    ("dialect", "calibration", "state"),
    [
        ("librevna", "ThroughNormalization_12", "partial"),
        ("librevna", "OSL_1", "partial"),
        ("librevna", "SOLT_1", "partial"),
        ("librevna", "SOLT_2", "off"),
        ("nanovna", "Et", "partial"),
        ("nanovna", "load Er Et", "partial"),
        ("nanovna", "thru", "partial"),
    ],
)
def test_a_calibration_that_leaves_a_parameter_raw(make_rig, dialect, calibration, state):
    rig = make_rig(dialect)
    if dialect == "librevna":
        rig.fake.calibration = calibration
    else:
        rig.fake.install(Firmware(calibration=calibration))
    with pytest.warns(MeapWarning, match=f"error correction is {state}"):
        assert measure(rig.bench()).metadata["correction"] == state


F_V2 = Firmware(
    "Model:        NanoVNA-F_V2",
    "0.3.0",
    (11, 201),
    calibration="load open short thru",
    lacks=("bandwidth",),
)
NANOVNAS = {
    "decimal commas": Firmware(decimal_mark=","),
    "original": Firmware(version="0.4.5", lacks=("info", "mask", "bandwidth")),
    "no mask": Firmware(lacks=("mask",)),
    "older H4": Firmware("Board: NanoVNA-H 4"),
    "F V2": F_V2,
    "F V3": replace(F_V2, board="Model:        NanoVNA-F_V3", points=(51, 801)),
}


@pytest.mark.parametrize("firmware", NANOVNAS)
@pytest.mark.parametrize("points", [1, 21, 251])
def test_every_nanovna_takes_any_number_of_points(make_rig, firmware, points):
    rig = make_rig("nanovna", probes=2)
    rig.receiver.instant = True
    rig.fake.install(NANOVNAS[firmware])
    before = rig.state()
    with pytest.warns(MeapWarning, match="power cannot be set"):
        taken = measure(rig.bench(top=f"[sweep]\npoints = {points}\npower_dbm = 0"))
    np.testing.assert_array_equal(taken.frequencies, np.linspace(*BAND, points))
    assert_true(taken)
    assert taken.metadata["correction"] == "on"
    assert rig.state() == before


def test_a_nanovna_f_is_restored_after_a_kill(make_rig):
    rig = make_rig("nanovna")
    rig.fake.install(F_V2)
    before, killed = rig.state(), rig.bench().analyser
    killed.open(Sweep(2.42e9, 2.46e9, 21))
    killed._driver.link.close()
    killed._lock.close()
    np.testing.assert_array_equal(measure(rig.bench()).frequencies, np.linspace(*BAND, 11))
    assert rig.state() == before


def test_a_nanovnas_bandwidth_and_delay(make_rig):
    rig = make_rig("nanovna")
    rig.receiver.instant = True
    rig.fake.install(Firmware(widest_bandwidth_hz=2000, delay_s=1e-9))
    with pytest.warns(MeapWarning, match="set to an electrical delay"):
        taken = measure(rig.bench(top="[sweep]\nif_bandwidth_hz = 100"))
    assert taken.metadata["if_bandwidth_hz"] == "100"


def test_an_optional_query_may_go_unanswered_with_no_error(make_rig):
    rig = make_rig("ena")
    rig.analyser.when("CORR:STAT", lambda *_: b"", times=np.inf)
    assert measure(rig.bench(timeout_s=0.6)).metadata["correction"] == "unknown"


def test_rohde_schwarz_averages_complex_values(make_rig):
    rig, modes = make_rig("rohde-schwarz"), set()
    bench = rig.bench(top="[sweep]\naverages = 2")
    measure(bench, progress=lambda *_: modes.add(rig.panel.options["SENS:AVER:MODE"]))
    assert modes == {"RED"}


def test_two_runs_cannot_share_an_analyser(rig):
    first = rig.bench().analyser
    first.open(Sweep())
    try:
        with pytest.raises(InstrumentError, match="in use by another meap run"):
            measure(rig.bench())
    finally:
        first.close()


def test_a_setting_that_the_user_changed_after_a_kill_is_left(rig):
    killed = rig.bench().analyser
    killed.open(Sweep(points=5, power_dbm=-7))
    killed._driver.link.close()
    killed._lock.close()
    rig.tell("SOUR:POW -3")
    measure(rig.bench())
    assert (rig.panel.points, rig.panel.power_dbm) == (11, -3)


@pytest.mark.parametrize(
    "options", [{"dialect": "hp"}, {"channel": 0}, {"timeout_s": np.nan}, {"sweep_timeout_s": -1}]
)
def test_bad_arguments(rig, options):
    with pytest.raises(InputError, match=next(iter(options))):
        VisaAnalyser(rig.resources[0], **options)
