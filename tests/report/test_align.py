"""Finding the pose that lays one pattern over another."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import meap
from meap import figures
from report.antennas import X, Y, measured, panel, wandering

BAND = np.array([2.4e9, 2.5e9])


def rotation(pose):
    return Rotation.from_euler("ZYZ", pose.euler)


@pytest.mark.slow
@pytest.mark.parametrize(
    "euler", [(0, 0, 0), (2.0, 1.1, -2.7), (0.3, np.pi, 0), (np.pi, 0, 0), (-1.0, 2.6, 0.4)]
)
def test_a_pose_is_found_through_noise_and_any_level(euler):
    pattern, pose = wandering(BAND), meap.Pose(euler, (0.04, -0.02, 0.03))
    target = pattern.posed(pose).scaled([3j, -0.2])
    noise = wandering(BAND, target.degree, seed=5).coefficients * [[0.06], [0.004]]
    found = figures.align(pattern, meap.Pattern(BAND, target.coefficients + noise))
    assert np.degrees((rotation(found) * rotation(pose).inv()).magnitude()) < 0.5
    assert_allclose(found.offset, pose.offset, atol=3e-4)


def test_a_narrow_beam_is_found():
    pattern = panel(6, 3, X + 0.3j * Y)
    target = pattern.posed(meap.Pose((1.0, 2.0, -0.6), (0.05, 0, 0.02)))
    moved = pattern.posed(figures.align(pattern, target))
    assert figures.compare(moved, target, fit="scale").error_db < -50


def test_a_symmetric_antenna_is_turned_no_further_than_needed():
    upright, tilted = (meap.Pattern.dipole(BAND, 0.06, theta, 1.0) for theta in (0, 2.7))
    found = figures.align(upright, tilted)
    assert rotation(found).magnitude() == pytest.approx(np.pi - 2.7, abs=0.01)
    assert_allclose(found.offset, 0, atol=1e-5)


def test_the_commands_state_the_alignment(cli, tmp_path):
    pattern = wandering(BAND[:1], degree=2)
    target = pattern.posed(meap.Pose.from_degrees((20, 50, -70), (0.01, 0, 0)))
    meap.write_pattern(pattern, tmp_path / "model.h5")
    meap.write_results(measured(target), tmp_path, overlay=tmp_path / "model.h5", align=True)
    done = cli("compare", tmp_path / "model.h5", tmp_path, "--align")
    for text in done.out, (tmp_path / "report.html").read_text("utf-8"):
        assert "(20.0, 50.0, -70.0)°, then moved by (10.0, 0.0, 0.0) mm" in text
