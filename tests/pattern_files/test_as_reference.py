"""A reference pattern calibrates a room equally well in any format."""

import numpy as np
import pytest

import meap
from meap.simulation import BoxRoom, antenna, simulate
from pattern_files.made import grid


def gain_pattern(result):
    """(F, directions) as a ratio."""
    power = np.sum(np.abs(result.pattern.field(*np.radians(grid()))) ** 2, axis=1)
    return 4 * np.pi * power / (376.730313 * result.impedance.real[:, None])


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    run = simulate(BoxRoom(67), 1e9, 66, reference=antenna("dipole", 1e9), tests=["yagi"])
    return run.write(tmp_path_factory.mktemp("example")).parent


@pytest.fixture(scope="module")
def room(example):
    return meap.Calibration.from_campaign(example / "campaign.toml")


@pytest.mark.parametrize("suffix", [".ffs", ".sph"])
def test_the_example_from_a_converted_reference(example, room, cli, tmp_path, suffix):
    campaign, yagi = tmp_path / "campaign.toml", example / "tests/yagi.csv"
    assert cli("convert", example / "standard.h5", tmp_path / f"dipole{suffix}").code == 0
    text = (example / "campaign.toml").read_text("utf-8").replace("standard.h5", f"dipole{suffix}")
    campaign.write_text(text.replace('data = "', f'data = "{example.as_posix()}/'), "utf-8")

    result = meap.Calibration.from_campaign(campaign).reconstruct(yagi)
    offset_db = 10 * np.log10(gain_pattern(result) / gain_pattern(room.reconstruct(yagi)))
    assert np.abs(offset_db).max() < 0.05


def test_info_on_a_calibration(room, cli, tmp_path):
    room.save(tmp_path / "room.h5")
    outcome = cli("info", tmp_path / "room.h5")
    assert outcome.code == 0
    for phrase in ("a calibration", "Probes 67:", "References 66", "Leave-one-out", "1 GHz"):
        assert phrase in " ".join(outcome.out.split())
