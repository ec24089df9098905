import json
import sys

import numpy as np
import pytest

import meap
from calibration.cases import BAND, error_db, quietly, simulated
from meap._report import folder as _result_files


@pytest.fixture(scope="module")
def run():
    return simulated(tests=("yagi", "long-yagi"))


@pytest.fixture(scope="module")
def folder(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("campaign")
    meap.Calibration.from_campaign(run.write(folder), output=folder / "room.h5")
    return folder


def test_from_files_to_a_pattern(run, folder, tmp_path, cli):
    done = cli("calibrate", folder / "campaign.toml", "-o", tmp_path / "new/room.h5")
    assert (done.code, done.err) == (0, "")
    assert "70 references and 70 probes" in done.out and "Leave-one-out" in done.out
    assert (tmp_path / "new/room.html").exists()

    out = tmp_path / "yagi"
    done = cli("reconstruct", tmp_path / "new/room.h5", folder / "tests/yagi.csv", "-o", out)
    assert (done.code, done.err) == (0, "")
    assert sorted(path.name for path in out.iterdir()) == [
        "figures.csv",
        "pattern.h5",
        "report.html",
        "summary.json",
    ]
    truth = run.truth["yagi"]
    assert meap.figures.compare(meap.read_pattern(out / "pattern.h5"), truth).error_db.max() < -35
    summary = json.loads((out / "summary.json").read_text())
    columns = {
        key: [row[key] for row in summary["frequencies"]] for key in summary["frequencies"][0]
    }
    assert summary["warnings"] == [] and columns["frequency_hz"] == BAND
    dbi = 10 * np.log10(truth.directivity())
    np.testing.assert_allclose(columns["directivity_dbi"], dbi, atol=0.1)
    np.testing.assert_allclose(
        columns["radiation_resistance_ohm"], truth.radiation_resistance(), 0.02
    )
    np.testing.assert_allclose(columns["efficiency"], 1, atol=0.02)
    assert max(columns["estimated_error_db"]) < -35 and max(columns["residual_db"]) < -40


def test_warnings_go_to_standard_error_and_the_summary(folder, tmp_path, cli):
    done = cli("reconstruct", folder / "room.h5", folder / "tests/long-yagi.csv", "-o", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert done.code == 0 and summary["warning_codes"][0] == "antenna_too_large"
    assert done.err == "".join(f"Warning: {warning}\n" for warning in summary["warnings"])


def test_options_reach_the_method(run, folder, tmp_path, cli):
    flags = (
        "--method",
        "power",
        "--resistance",
        30,
        "--loss",
        4,
        "--degree",
        3,
        "--kind",
        "electric",
    )
    done = cli("reconstruct", folder / "room.h5", folder / "tests/yagi.csv", "-o", tmp_path, *flags)
    pattern = meap.read_pattern(tmp_path / "pattern.h5")
    assert done.code == 0
    np.testing.assert_allclose(pattern.radiation_resistance(), 26)
    assert not pattern.mode_power()[:, 1].any() and not pattern.mode_power()[:, :, 3:].any()


def test_select_probes_writes_a_calibration_that_serves(run, folder, tmp_path, cli):
    done = cli("select-probes", folder / "room.h5", 45, "-o", tmp_path / "fewer.h5")
    bits = [float(line.split("bits")[0].split()[-1]) for line in done.out.splitlines()[2:5]]
    assert done.code == 0 and bits == sorted(bits, reverse=True)
    result = quietly(meap.Calibration.load(tmp_path / "fewer.h5").reconstruct, run.tests["yagi"])
    assert len(result.probes) == 45 and error_db(result, run.truth["yagi"]).max() < -30


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("calibrate nowhere.toml -o OUT", "nowhere.toml: there is no such file"),
        ("calibrate tests/yagi.csv -o OUT", "this is a measurement"),
        ("calibrate campaign.toml -o campaign.toml", "needs a file of its own"),
        ("reconstruct tests/yagi.csv room.h5 -o OUT", "not an HDF5 file"),
        ("reconstruct truth/yagi.h5 tests/yagi.csv -o OUT", "holds a pattern, but a calibration"),
        ("reconstruct room.h5 tests/none.csv -o OUT", "none.csv: there is no such file"),
        ("reconstruct room.h5 tests/yagi.csv -o OUT --method best", "choose from auto, inverse"),
        ("reconstruct room.h5 tests/yagi.csv -o campaign.toml", "a file is in the way"),
        ("reconstruct room.h5 tests/yagi.csv -o OUT --scheduler x", "needs Dask"),
        ("select-probes room.h5 71 -o OUT", "from 1 to 70"),
    ],
)
def test_a_mistake_gets_one_message_and_leaves_nothing(
    folder, tmp_path, cli, monkeypatch, line, message
):
    monkeypatch.chdir(folder)
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = cli(*(tmp_path / "out" if word == "OUT" else word for word in line.split()))
    assert done.code == 1 and done.err.count("\n") == 1 and message in done.err
    assert not list(tmp_path.iterdir())


def test_a_failed_write_leaves_earlier_results_whole(run, tmp_path, monkeypatch):
    result = run.calibrate().reconstruct(run.tests["yagi"])
    (tmp_path / "pattern.h5").write_text("earlier")

    def full_disk(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(_result_files, "render", full_disk)
    for folder in (tmp_path, tmp_path / "new"):
        with pytest.raises(OSError, match="No space left"):
            meap.write_results(result, folder)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("pattern.h5", "earlier")
    ]
