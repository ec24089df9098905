"""The C interface gives Python's answers."""

import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import meap
from embedding.library import (
    CONSTANTS,
    DECLARED,
    LIBRARY,
    Handle,
    Refused,
    call,
    measurement_of,
    pattern_of,
    reconstruct,
    same,
    same_result,
    six,
)
from meap import figures, vsh

pytestmark = pytest.mark.filterwarnings("ignore::meap.MeapWarning")

HERTZ = np.array([1e9, 1.01e9, 1.02e9])
METHODS = ["auto", "lstsq", "weights", "real-weights", "unit-weights", "power", "sparse"]


def draw(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


class Room:
    """A random channel of degree 2, calibrated in Python and in C."""

    def __init__(self):
        self.rng = rng = np.random.default_rng(0)
        self.channel, known = 1e-4 * draw(rng, 3, 16, 30), 100 * draw(rng, 3, 40, 16)
        self.antenna = meap.Pattern(HERTZ, np.tile(300 * draw(rng, 16), (3, 1)))
        heard = self.noisy(known @ self.channel)
        self.python = meap.Calibration.from_arrays(HERTZ, known, heard)
        self.c = Handle("calibration", "calibration_create", 3, HERTZ, 40, 1, 30, 2, known, heard)

    def noisy(self, voltages):
        return voltages + 1e-4 * draw(self.rng, *voltages.shape)

    def measure(self, euler=(0, 0, 0), rows=slice(None), columns=slice(None), ohms=50, s11=True):
        a = self.antenna.posed(meap.Pose(euler)).coefficients
        s21 = self.noisy(np.einsum("fn,fnp->fp", a, self.channel))[rows][:, columns]
        reflected = 0.3 + 1e-3 * draw(self.rng, *s21.shape) if s11 else None
        probes = np.array(self.python.probes)[columns].tolist()
        return meap.Measurement(HERTZ[rows], probes, s21, reflected, reference_impedance=ohms)


@pytest.fixture
def room():
    return Room()


def test_the_library_is_of_this_release():
    assert LIBRARY.meap_abi_version() == CONSTANTS["ABI_VERSION"] == 1
    assert LIBRARY.meap_version().decode() == meap.__version__


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("nm"), reason="needs nm on Linux")
def test_it_exports_what_the_header_declares_and_no_more():
    listing = subprocess.check_output(["nm", "-D", "--defined-only", meap.get_library()], text=True)
    exported = {line.split()[-1] for line in listing.splitlines()}
    assert exported == {f"meap_{name}" for _, name, _ in DECLARED}


@pytest.mark.skipif(sys.platform != "linux", reason="unloads by dlclose")
def test_a_host_may_unload_it_while_its_threads_are_busy():
    script = f"""
import ctypes, _ctypes, time
from ctypes import byref, c_double, c_int64, c_void_p
library, plan = ctypes.CDLL({meap.get_library()!r}), c_void_p()
a, field = (c_double * 10**6)(), (c_double * 10**7)()
assert library.meap_set_threads(4) == 0
assert library.meap_transform_create(127, c_int64(0), c_int64(0), b"gauss", byref(plan)) == 0
assert library.meap_transform_synthesize(plan, c_int64(8), a, field) == 0
_ctypes.dlclose(library._handle)
assert "libmeap" in open("/proc/self/maps").read()
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


@pytest.mark.parametrize("grid", ["gauss", "equiangular"])
def test_transforms(grid):
    plan, a = vsh.Transform(4, 9, 11, grid), draw(np.random.default_rng(0), 3, 48)
    made = Handle("transform", "transform_create", 4, 9, 11, grid)
    same(made["theta"], plan.theta)
    same(made["phi"], plan.phi)
    fields, back = np.empty((3, 2, 9, 11), complex), np.empty_like(a)
    call("transform_synthesize", made, 3, a, fields)
    call("transform_analyze", made, 3, fields, back)
    same(fields, plan.synthesize(a))
    same(back, a)


def test_fields_gain_and_efficiency():
    rng = np.random.default_rng(0)
    pattern = meap.Pattern(HERTZ, 300 * draw(rng, 3, 30), impedance=[60 + 9j, 20 - 40j, -1])
    made, (theta, phi) = pattern_of(pattern), rng.uniform(0, 3, (2, 7))
    for name in ("frequencies", "degree", "coefficients", "impedance"):
        same(made[name], getattr(pattern, name))
    for name in ("radiation_resistance", "directivity", "peak_direction"):
        same(made[name], np.array(getattr(pattern, name)()))
    same(made["efficiency"], figures.efficiency(pattern))
    field, gain = np.empty((3, 2, 7), complex), np.empty((3, 7))
    call("pattern_field", made, 7, theta, phi, field)
    same(field, pattern.field(theta, phi))
    for kind in ("directivity", "gain", "realised_gain"):
        call("pattern_gain", made, kind, 7, theta, phi, gain)
        same(gain, getattr(figures, kind)(pattern, theta, phi))


def test_a_posed_dipole():
    pose = meap.Pose((0.3, 1.1, -2), (0.02, -0.05, 0.04))
    dipole = Handle("pattern", "pattern_dipole", 3, HERTZ, 0.14, 0.5, 2.0)
    posed = Handle("pattern", "pattern_posed", dipole, six(pose), 6)
    expected = meap.Pattern.dipole(HERTZ, 0.14, 0.5, 2.0).posed(pose).with_degree(6)
    same(posed["coefficients"], expected.coefficients)


def test_health(room):
    health = room.python.health
    errors = ("leave_one_out", "leave_one_out_by_reference", "leave_one_out_by_probe")
    for name in (
        "frequencies",
        "supported_degree",
        "predicted_error_db",
        *(f"{e}_db" for e in errors),
    ):
        same(room.c[name], getattr(health, name))
    assert room.c["degree"] == room.python.degree
    assert room.c.lines("probes") == room.c.lines("measured_probes") == list(room.python.probes)


@pytest.mark.parametrize("method", METHODS)
def test_each_method(room, method):
    data = room.measure()
    same_result(reconstruct(room.c, data, method), room.python.reconstruct(data, method))


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"rows": [2, 1], "columns": slice(27, 2, -1)},
        {"ohms": 75},
        {"s11": False},
        {"columns": slice(8)},
    ],
    ids=str,
)
def test_measurements_are_matched_by_label_and_frequency(room, how):
    data = room.measure(**how)
    same_result(reconstruct(room.c, data), room.python.reconstruct(data))


@pytest.mark.parametrize(
    ("flag", "options"),
    [("SYMMETRIZE", {"symmetrize": True}), ("EACH_FREQUENCY", {"whole_band": False})],
)
def test_flags(room, flag, options):
    data = room.measure()
    found = reconstruct(room.c, data, flags=CONSTANTS[flag])
    same_result(found, room.python.reconstruct(data, **options))


def test_several_poses(room):
    eulers = [(0, 0, 0), (1, 2, 0), (2, 1, 3)]
    sweeps = [room.measure(euler, columns=slice(i, 12)) for i, euler in enumerate(eulers)]
    data = meap.PosedMeasurements(tuple(map(meap.Pose, eulers)), tuple(sweeps))
    same_result(reconstruct(room.c, data), room.python.reconstruct(data))


def test_a_turntable(room):
    settings, turns = 100 * draw(room.rng, 3, 8, 16), 2 * np.pi * np.arange(5) / 5

    def turned(a):
        posed = np.stack([vsh.rotate(a, (turn, 0, 0)) for turn in turns], axis=-2)
        return room.noisy(np.einsum("f...n,fnp->f...p", posed, room.channel[..., :9]))

    heard, voltages = turned(settings), turned(room.antenna.coefficients)
    made = Handle("calibration", "calibration_create", 3, HERTZ, 8, 5, 9, 2, settings, heard)
    data = Handle("measurement", "measurement_create", 3, HERTZ)
    for step, turn in enumerate(turns):
        pose = six(meap.Pose((turn, 0, 0)))
        call("measurement_add_voltages", data, 9, None, voltages[:, step], pose)
    expected = meap.Calibration.from_turntable(HERTZ, settings, heard).reconstruct(voltages)
    same_result(reconstruct(made, data), expected)


def learn(bench, folder):
    """The C interface's calibration of a laboratory, Python's, and the declared poses."""
    campaign = meap.read_campaign(bench.write(folder))
    campaign.drift_check.unlink()
    python = meap.Calibration.from_campaign(campaign)

    (antenna,) = campaign.antennas.values()
    poses = np.array([six(reference.pose) for reference in campaign.references])
    sweeps = [reference.load() for reference in campaign.references]
    s21 = np.stack([sweep.s21 for sweep in sweeps], axis=1)
    s11 = np.stack([sweep.s11.mean(axis=1) for sweep in sweeps], axis=1)
    level = antenna.efficiency, antenna.efficiency_uncertainty
    declared = pattern_of(antenna.load(python.frequencies))
    _, references, probes = s21.shape
    arguments = declared, *level, references, poses, None, probes, s21, s11
    return Handle("calibration", "calibration_learn", *arguments), python, poses


@pytest.mark.slow
def test_a_learned_calibration_expects_the_error_that_python_expects(tmp_path):
    """With this many probes, much of it is the turn that all poses share."""
    bench = meap.simulation.laboratory([2.45e9], 80, probes=100, seed=1)
    made, python, _ = learn(bench, tmp_path)
    assert made["self_calibrated"]
    assert made["predicted_error_db"] == pytest.approx(python.health.predicted_error_db, abs=0.05)


@pytest.mark.slow
def test_self_calibration_learns_what_python_learns(tmp_path):
    bench = meap.simulation.laboratory(np.linspace(2.3e9, 2.6e9, 13), 40, seed=1)
    made, python, poses = learn(bench, tmp_path)

    assert made["self_calibrated"] and not made["left_out"].any()
    learned, moves = python.health.self_calibration, made["poses"].reshape(-1, 6) - poses
    same(np.linalg.norm(moves[:, 3:], axis=1), learned.shift_m, 0.01)
    same(np.degrees(made["cable_phases"]), learned.cable_phase_deg, 0.01)
    found, expected = (
        reconstruct(made, bench.tests["board"]),
        python.reconstruct(bench.tests["board"]),
    )
    same(found["gain"], expected.gain, 0.01)
    same(found["estimated_error_db"], expected.estimated_error_db, 0.02)


def test_plain_voltages(room):
    voltages = room.measure().voltages()
    data = Handle("measurement", "measurement_create", 3, HERTZ)
    call("measurement_add_voltages", data, 30, None, voltages, None)
    same_result(reconstruct(room.c, data), room.python.reconstruct(voltages))


def test_a_dead_probe_is_named(room):
    sound = room.measure()
    data = meap.Measurement(HERTZ, sound.probes, sound.s21 * (np.arange(30) != 11), sound.s11)
    found = reconstruct(room.c, data)
    assert found.lines("dead_probes") == ["12"]
    same_result(found, room.python.reconstruct(data))


def test_threads_share_a_calibration_and_keep_their_own_errors(room):
    data = measurement_of(room.measure())

    def work(number):
        with pytest.raises(Refused, match=f"'method {number}'"):
            reconstruct(room.c, data, f"method {number}")
        return reconstruct(room.c, data)["gain"].tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(12))) == 12 * [work(0)]


@pytest.mark.parametrize(
    ("hertz", "count", "labels", "value", "message"),
    [
        ([1.005e9], 30, None, 1, "1005000000 Hz is not in the calibration"),
        ([1e9, 1e9 + 1], 30, None, 1, "more than once"),
        ([np.nan], 30, None, 1, "finite"),
        ([1e9], 29, None, 1, "29 probes and the calibration 30"),
        ([1e9], 2, "1,2", 1, "1 probe labels for 2"),
        ([1e9], 2, "1\r\n31", 1, "no probe '31'"),
        ([1e9], 2, "4\n4", 1, "'4' is given more than once"),
        ([1e9], 30, None, np.inf, "s21 must be finite"),
        ([1e9], 30, None, 0, "zero"),
    ],
)
def test_a_measurement_that_does_not_fit_is_refused(room, hertz, count, labels, value, message):
    s21 = np.full((len(hertz), count), value, complex)
    with pytest.raises(Refused, match=f"BAD_INPUT.*{message}"):
        data = Handle("measurement", "measurement_create", len(hertz), np.array(hertz))
        call("measurement_add", data, count, labels, s21, 0, None, 50, None)
        reconstruct(room.c, data)


@pytest.mark.parametrize(
    "name",
    [name for returned, name, _ in DECLARED if returned == "meap_status" and name != "set_threads"],
)
def test_every_function_refuses_null_and_zero(name):
    kinds = getattr(LIBRARY, f"meap_{name}").argtypes
    with pytest.raises(Refused, match="BAD_INPUT"):
        call(name, *(kind() for kind in kinds))
