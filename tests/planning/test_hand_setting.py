"""A pose as a hand setting and a table angle."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from meap import Pose
from meap._model.turntable import HandSetting, split_poses


def matrix(pose):
    return Rotation.from_euler("ZYZ", pose.euler).as_matrix()


@pytest.mark.parametrize("tilt", [0, 180, -40, 70, 250])
@pytest.mark.parametrize("reach", [0, 0.03])
def test_a_split_pose_is_put_together_again(tilt, reach):
    rng = np.random.default_rng(0)
    for _ in range(10):
        turn, roll = rng.uniform(-400, 400, 2)
        pose = Pose.from_degrees((turn, tilt, roll), [*reach * rng.normal(size=2), 0.01])
        [(setting, angle)] = split_poses([pose])
        assert 0 <= angle < 360
        assert setting.reaches(pose)
        np.testing.assert_allclose(matrix(setting.pose(angle)), matrix(pose), atol=3e-4)
        np.testing.assert_allclose(setting.pose(angle).offset, pose.offset, atol=3e-5)


@pytest.mark.parametrize(
    "setting",
    [
        HandSetting(),
        HandSetting(height=0.02),
        HandSetting(45, height=-0.01),
        HandSetting(radius=0.03),
        HandSetting(180, 0, 30, 0.03),
        HandSetting(60, -90, 20, 0.004, 0.01),
    ],
)
def test_a_rounded_turn_is_one_setting(setting):
    angles = 360 * np.arange(7) / 7
    poses = [setting.pose(angle) for angle in angles]
    rounded = [Pose.from_degrees(np.round(p.euler_deg, 4), np.round(p.offset, 6)) for p in poses]
    settings, found = zip(*split_poses(rounded), strict=True)
    assert set(settings) == {setting}
    np.testing.assert_allclose(found, angles, atol=0.01)
    assert not setting._replace(tilt_deg=setting.tilt_deg + 1).reaches(poses[1])
    assert not setting._replace(radius=setting.radius + 0.001).reaches(poses[1])


def test_words_name_the_whole_setting_or_what_changes():
    setting = HandSetting(30, -90, 0, 0.025, 0.01)
    assert setting.in_words() == "tilt 30°, heading 270°, radius 25 mm, height +10 mm"
    assert setting._replace(height=-0.02).in_words(setting) == "height -20 mm"
    assert HandSetting(45).in_words(HandSetting()) == "tilt 45°"
