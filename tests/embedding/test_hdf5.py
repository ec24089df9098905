"""The optional HDF5 component: `pip install . -Ccmake.define.MEAP_HDF5=ON` builds it."""

import os
import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest

import meap
from embedding.library import Handle, Refused, call, pattern_of, reconstruct, same, same_result

ROOT = Path(__file__).resolve().parents[2]
STORED = ROOT / "tests" / "calibration" / "stored"


def load(path):
    return Handle("calibration", "calibration_load", path)


def is_built():
    with pytest.raises(Refused, match=r"BAD_FILE|UNAVAILABLE.*-DMEAP_HDF5=ON") as refusal:
        load(STORED / "absent.h5")
    return "BAD_FILE" in str(refusal.value)


pytestmark = [
    pytest.mark.skipif(not is_built(), reason="the HDF5 component was not built"),
    pytest.mark.filterwarnings("ignore::meap.MeapWarning"),
]


@pytest.fixture
def copy(tmp_path):
    return Path(shutil.copy(STORED / "calibration-v2.h5", tmp_path / "Ω room.h5"))


@pytest.fixture
def dipole():
    return pattern_of(meap.Pattern.dipole([1e9, 2e9], 0.1))


@pytest.mark.parametrize(
    ("room", "table"), [("calibration-v1.h5", "dipole.csv"), ("calibration-v2.h5", "dipole-v2.csv")]
)
def test_each_format_gives_the_python_result(room, table):
    data = meap.read_measurement(STORED / table)
    expected = meap.Calibration.load(STORED / room).reconstruct(data)
    same_result(reconstruct(load(STORED / room), data), expected)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix" or not shutil.which("cc"), reason="needs cc")
def test_the_example_station_gives_the_python_result_on_a_hand_built_bench(tmp_path):
    library, program = Path(meap.get_library()), tmp_path / "station"
    build = ["cc", ROOT / "cpp" / "examples" / "station.c", f"-I{meap.get_include()}", library]
    subprocess.run([*build, f"-Wl,-rpath,{library.parent}", "-lm", "-o", program], check=True)
    bench = meap.simulation.laboratory(np.linspace(2.3e9, 2.6e9, 13), 40, probes=12, seed=1)
    room, table, output = (tmp_path / name for name in ("room.h5", "yagi.csv", "pattern.h5"))
    calibration = meap.Calibration.from_campaign(bench.write(tmp_path / "campaign"), output=room)
    meap.write_measurement(bench.tests["yagi"], table)
    expected = calibration.reconstruct(table)

    run = subprocess.run([program, room, table, output], capture_output=True, text=True)
    assert run.returncode == (2 if expected.findings else 0), run.stderr
    assert f"{expected.gain_dbi[-1]:.2f}" in run.stdout.splitlines()[-1]
    written = meap.read_pattern(output)
    for name in ("frequencies", "coefficients", "impedance", "accepted_power", "incident_power"):
        same(getattr(written, name), getattr(expected.pattern, name))
    same_result(reconstruct(load(room), meap.read_measurement(table)), expected)


def test_a_stored_turntable_gives_the_python_result(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "room.h5"
    channel, settings = rng.normal(size=(16, 9)), rng.normal(size=(9, 16)) + 1j
    turns = 2 * np.pi * np.arange(5) / 5
    heard = np.stack([meap.vsh.rotate(settings, (turn, 0, 0)) @ channel for turn in turns], axis=1)
    heard += 1e-3 * rng.normal(size=heard.shape)
    room = meap.Calibration.from_turntable([1e9], [settings[1:]], [heard[1:]])
    room.save(path)
    data = meap.PosedMeasurements(
        tuple(meap.Pose((turn, 0, 0)) for turn in turns),
        tuple(meap.Measurement([1e9], room.probes, [sweep]) for sweep in heard[0]),
    )
    same_result(reconstruct(load(path), data), room.reconstruct(data))


@pytest.mark.slow
def test_a_large_calibration_is_read_as_it_is_used(tmp_path):
    rng, path, count = np.random.default_rng(0), tmp_path / "room.h5", 700
    known = rng.normal(size=(1, 101, 70)) + 0j
    heard = known @ rng.normal(size=(70, 100)) + 1e-2 * rng.normal(size=(101, 100))
    room = meap.Calibration.from_arrays([1e9], known[:, 1:], heard[:, 1:])
    room.save(path)
    with h5py.File(path, "r+") as file:
        groups = ("references", "factors", "health")
        names = [f"{group}/{name}" for group in groups for name in file[group] if name != "labels"]
        for name in (*names, "noise_gain", "gain_variance", "leakage"):
            replace(name, lambda a: a.repeat(count, axis=0))(file)
        replace("frequencies_hz", lambda a: a + 1e6 * np.arange(-1, count - 1))(file)
        file["factors/noise"][-1] = np.nan
    large = load(path)
    data = meap.Measurement([1e9], room.probes, heard[:, 0])
    same_result(reconstruct(large, data), room.reconstruct(data))
    with pytest.raises(Refused, match=r"BAD_FILE.*NaN"):
        reconstruct(large, meap.Measurement(large["frequencies"][-1:], room.probes, heard[:, 0]))


def test_a_pattern_is_written_with_its_checksums(dipole, tmp_path):
    path = tmp_path / "new" / "Ω.h5"
    for _ in range(2):
        call("pattern_save", dipole, path)
    assert list(path.parent.iterdir()) == [path]
    written = meap.read_pattern(path)
    assert written.per_ampere and written.impedance is None
    same(dipole["coefficients"], written.coefficients, 0)
    with h5py.File(path, "r+") as file:
        file["coefficients"][1, 0] = 7
    with pytest.raises(meap.InputError, match="checksum"):
        meap.read_pattern(path)


def test_saving_spares_what_is_not_a_writable_pattern(dipole, copy, tmp_path):
    table, protected = tmp_path / "antenna.csv", tmp_path / "kept.h5"
    table.write_text("a day's work")
    call("pattern_save", dipole, protected)
    protected.chmod(0o444)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for path, message in [
        (copy, "is not a pattern"),
        (table, "is not a pattern"),
        (protected, "write-protected"),
        (tmp_path, "folder"),
        (table / "pattern.h5", "cannot be written"),
    ]:
        with pytest.raises(Refused, match=f"BAD_FILE.*{message}"):
            call("pattern_save", dipole, path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def replace(name, change):
    def edit(file):
        values = change(file[name][()])
        del file[name], file[f"crc32/{name}"]
        if values is not None:
            file[name] = values

    return edit


def flip(file):
    file["references/voltages"][-1, 0, 0] = 1


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (flip, "do not match their checksum"),
        (lambda file: file.attrs.modify("version", 99), "upgrade meap"),
        (lambda file: file.attrs.pop("format"), "not one that meap wrote"),
        (replace("factors/prior", lambda a: None), "lacks the dataset 'factors/prior'"),
        (replace("factors/prior", lambda a: a[:, :-1]), "damaged"),
        (replace("factors/noise", lambda a: a[:0]), "too short"),
        (replace("factors/noise", lambda a: a * np.nan), "NaN"),
        (replace("factors/noise", lambda a: a + 1j), "wrong type"),
        (replace("references/voltages", lambda a: a[0]), "wrong shape"),
        (replace("probes", lambda a: a[:-1]), "probes"),
        (replace("level_variance", lambda a: -1.0), "negative variance"),
        (replace("noise_gain", lambda a: h5py.SoftLink("/gain_variance")), "follows no links"),
    ],
)
def test_a_damaged_calibration_is_refused_in_silence(copy, edit, message, capfd):
    with h5py.File(copy, "r+") as file:
        edit(file)
    with pytest.raises(Refused, match=f"BAD_FILE.*Ω room.h5: .*{message}"):
        load(copy)
    assert capfd.readouterr() == ("", "")


def test_other_files_are_named_for_what_they_are(copy, dipole, tmp_path):
    copy.write_bytes(copy.read_bytes()[:5000])
    call("pattern_save", dipole, tmp_path / "pattern.h5")
    for path, message in [
        (copy, "cut short"),
        (tmp_path / "pattern.h5", "holds a pattern, but a calibration is needed"),
        (STORED / "dipole.csv", "not an HDF5 file"),
    ]:
        with pytest.raises(Refused, match=f"BAD_FILE.*{message}"):
            load(path)


def test_a_dataset_that_another_program_rewrote_is_read(copy):
    with h5py.File(copy, "r+") as file:
        replace("references/voltages", lambda a: a.astype(">c8"))(file)
    data = meap.read_measurement(STORED / "dipole-v2.csv")
    same_result(reconstruct(load(copy), data), meap.Calibration.load(copy).reconstruct(data))
