import csv
import errno
import io
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import meap
from meap._base.probes import probe_key, tidy_label
from meap._io.atomic import write_text
from measurement_files.known import FREQUENCIES, HEADER, PROBES, S11, S21, assert_known, save

STORED = Path(__file__).parent / "stored"
KNOWN = meap.Measurement(FREQUENCIES, PROBES, S21, S11)
TURNED = meap.PosedMeasurements((meap.Pose(), meap.Pose([1, 2, 3], [0, 0.1, 0])), (KNOWN, KNOWN))
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits and permissions")
awkward_text = st.text("=+-@'\" ,;|#:%0A\t\né1x", min_size=1, max_size=8)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("written") / "a.csv"


@given(arrays(complex, (2, 3), elements=st.complex_numbers(min_magnitude=1e-4, max_magnitude=0.99)))
def test_any_possible_numbers_read_back_exactly(scratch, s21):
    frequencies = [1e9 / 3, 2.4e9]
    meap.write_measurement(meap.Measurement(frequencies, PROBES, s21), scratch)
    back = meap.read_measurement(scratch)
    assert (back.frequencies.tolist(), back.s21.tobytes()) == (frequencies, s21.tobytes())
    assert back.s11 is None


@settings(max_examples=150)
@given(label=awkward_text, key=awkward_text, value=awkward_text | st.text())
@example(label="=1+1", key="note", value=f"x,{HEADER}")
@example(label="a;=cmd|x", key="@a", value='b,"=c",\n=d')
def test_text_reads_back_and_no_cell_is_a_formula(scratch, label, key, value):
    label = tidy_label(label.strip())
    assume(probe_key(label))
    measurement = meap.Measurement([1e9], [label], [[0.5]], metadata={key: value})
    meap.write_measurement(measurement, scratch)
    back = meap.read_measurement(scratch)
    assert (back.probes, back.metadata) == ((label,), {key: value})
    for delimiter in ",;\t":
        for row in csv.reader(io.StringIO(scratch.read_text("utf-8-sig")), delimiter=delimiter):
            assert not any(cell.lstrip(" ").startswith(("=", "+", "-", "@")) for cell in row)


def test_a_table_is_plain_csv(tmp_path):
    meap.write_measurement(KNOWN, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().startswith(HEADER + "\n2401000000,1,")
    numbers = np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(numbers[:, 2] + 1j * numbers[:, 3], S21.ravel())


def test_a_gzipped_table(tmp_path):
    meap.write_measurement(KNOWN, tmp_path / "new/a.csv.gz")
    assert (tmp_path / "new/a.csv.gz").read_bytes().startswith(b"\x1f\x8b")
    assert_known(meap.read_measurement(tmp_path / "new/a.csv.gz"))


def test_poses_read_back_and_spare_the_tables_of_an_earlier_list(tmp_path):
    earlier = save(tmp_path / "a/pose1.csv", "earlier")
    meap.write_measurement(TURNED, tmp_path / "a.toml")
    back = meap.read_measurement(tmp_path / "a.toml")
    np.testing.assert_allclose(back.poses[1].euler + back.poses[1].offset, [1, 2, 3, 0, 0.1, 0])
    assert_known(back.measurements[1])
    assert earlier.read_text() == "earlier"


def one_value(frequencies=(1e9,), probes=("1",)):
    return meap.Measurement(frequencies, probes, np.ones((len(frequencies), len(probes))))


@pytest.mark.parametrize(
    ("measurement", "name", "cause"),
    [
        (KNOWN, "a.s2p", "ending in .csv"),
        (TURNED, "a.csv", "ending in .toml"),
        (S21, "a.csv", "must be a Measurement"),
        (one_value(probes=["a\0"]), "a.csv", "cannot hold the probe label"),
        (one_value([1e9, 1e9]), "a.csv", "frequency is repeated"),
        (meap.PosedMeasurements(TURNED.poses, (KNOWN, one_value(probes=[""]))), "a.toml", "label"),
    ],
)
def test_what_would_not_read_back_is_not_written(measurement, name, cause, tmp_path):
    with pytest.raises(meap.InputError, match=cause):
        meap.write_measurement(measurement, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_stored_files_of_the_first_release_still_read():
    posed = meap.read_measurement(STORED / "turned.toml")
    assert posed.poses == (meap.Pose.from_degrees([10, 20, 30], [0, 0, 0.1]),)
    campaign = meap.read_campaign(STORED / "campaign.toml")
    assert (campaign.sweep.points, campaign.antennas["dipole"].length_m) == (2, 0.06)
    assert campaign.references[0].pose == posed.poses[0]
    for measurement in (posed.measurements[0], campaign.references[0].load()):
        assert (measurement.probes, measurement.reference_impedance) == (("=2", "Tür, links"), 75)
        assert measurement.metadata == {"analyser": "Maker,Model,1", "note": "two\nlines"}
        assert measurement.frequencies.tolist() == [2.4e9, 2.5e9]
        assert measurement.s21.tolist() == [[0.01, 0.02j], [-0.03, 0.1 / 3]]
        assert measurement.s11.tolist() == [[0.5j, 0.5j], [-0.25, -0.25]]


def write_under_a_size_limit(path, on_limit):
    """The system stops the write partway: with an error, as on a full disk, or by a kill."""
    script = f"""
import resource, signal, sys, numpy, meap
measurement = meap.Measurement(range(1, 1001), "ab", numpy.ones((1000, 2)))
write = meap.write_measurement
signal.signal(signal.SIGXFSZ, signal.{on_limit})
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (9999, 9999))
write(measurement, sys.argv[1])
"""
    meap.write_measurement(KNOWN, path)
    return subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)


@posix
def test_a_full_disk_leaves_the_earlier_file_and_nothing_else(tmp_path):
    path = tmp_path / "a.csv"
    outcome = write_under_a_size_limit(path, "SIG_IGN")
    assert outcome.stderr.endswith(f"{os.strerror(errno.EFBIG)}: '{path}'\n")
    assert_known(meap.read_measurement(path))
    assert list(tmp_path.iterdir()) == [path]


@posix
def test_a_kill_in_mid_write_leaves_the_earlier_file(tmp_path):
    assert write_under_a_size_limit(tmp_path / "a.csv", "SIG_DFL").returncode == -signal.SIGXFSZ
    assert_known(meap.read_measurement(tmp_path / "a.csv"))


@posix
def test_replacing_keeps_links_and_permissions(tmp_path):
    target, link = save(tmp_path / ("a" * 250), "old"), tmp_path / "link"
    target.chmod(0o640)
    link.symlink_to(target)
    write_text(link, "new")
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o640)


def hold_open(monkeypatch, attempts):
    """Renaming fails so many times, as on Windows while another program has the file open."""
    rename, left = Path.replace, iter(range(attempts))

    def refuse(self, target):
        if next(left, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied", str(self))
        return rename(self, target)

    monkeypatch.setattr(Path, "replace", refuse)
    monkeypatch.setattr("time.sleep", lambda seconds: None)


def test_a_file_that_is_open_for_a_moment_is_replaced(tmp_path, monkeypatch):
    hold_open(monkeypatch, 3)
    write_text(path := save(tmp_path / "a.csv", "old"), "new")
    assert [file.read_text() for file in path.parent.iterdir()] == ["new"]


def test_a_file_that_stays_open_costs_neither_version(tmp_path, monkeypatch):
    hold_open(monkeypatch, 1000)
    with pytest.raises(PermissionError, match=r"has it open\. The new file is .*a-new\.csv"):
        write_text(save(tmp_path / "a.csv", "old"), "new")
    assert {f.name: f.read_text() for f in tmp_path.iterdir()} == {
        "a.csv": "old",
        "a-new.csv": "new",
    }


@pytest.mark.parametrize(
    "command",
    [
        "calibrate campaign.toml -o new/",
        "calibrate campaign.toml -o room.h5 --report new.html/",
        "convert a.ffs new.h5/",
        "measure --bench bench.toml -o new/",
        "measure --bench bench.toml -o a.csv --log new/",
        "select-probes room.h5 4 -o new/.",
    ],
)
def test_no_command_takes_a_folders_name_for_a_file(command, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = cli(*command.split())
    assert outcome.code == 1 and "this is a folder; give the name of a file" in outcome.err
    assert not list(tmp_path.iterdir())


def test_a_folder_or_file_in_the_way_is_named(tmp_path):
    with pytest.raises(meap.InputError, match="this is a folder"):
        write_text(tmp_path, "text")
    with pytest.raises(meap.InputError, match="a file is in the way"):
        write_text(save(tmp_path / "a", "") / "b", "text")
