"""A slip in an output's name costs no data."""

import shutil
from pathlib import Path

import h5py
import pytest

import meap

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "campaign"


@pytest.fixture(scope="module")
def room():
    return meap.Calibration.from_campaign(EXAMPLE)


@pytest.mark.parametrize(
    "line",
    [
        "calibrate campaign.toml -o probe1.s2p",
        "calibrate campaign.toml -o dipole.h5",
        "calibrate campaign.toml -o protected.h5",
        "calibrate campaign.toml -o new.h5 --report tests/yagi.csv",
        "select-probes room.h5 8 -o room.h5",
        "select-probes room.h5 8 -o campaign.toml",
        "convert truth/yagi.out room.h5",
        "convert truth/yagi.out tests/yagi.csv",
    ],
)
def test_no_other_file_is_replaced(cli, room, line, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLE, tmp_path / "copy"))
    room.save("room.h5")
    room.save("protected.h5")
    Path("protected.h5").chmod(0o444)
    Path("probe1.s2p").write_text("# Hz S RI R 50\n1e9 0 0 1 0 1 0 0 0\n")
    meap.write_pattern(meap.read_pattern("truth/yagi.out"), "dipole.h5")

    def contents():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    before, outcome = contents(), cli(*line.split())
    assert outcome.code == 1 and line.split()[-1] in outcome.err
    assert contents() == before


def test_a_damaged_calibration_can_be_made_again_and_read_while_open(room, tmp_path):
    path = tmp_path / "room.h5"
    path.write_text("damaged")
    room.save(path)
    with h5py.File(path):
        assert meap.Calibration.load(path).probes == room.probes
