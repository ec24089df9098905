"""The parts of a plan: the prior, the mount's poses and the choice among them."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from meap import InputError, Pattern, Pose, _core
from meap._model.pose import pose_steps
from meap.planning import Mount
from meap.planning._design import Spectrum
from meap.planning._mount import PoseGrid
from meap.planning._prior import degree_shares, mode_shares
from meap.planning._reference import symmetry
from meap.planning._span import ReferenceSpan
from meap.simulation import antenna, random_poses
from meap.simulation._random import complex_normal


def test_the_prior_is_the_mean_spectrum_of_short_dipoles_in_a_ball():
    short = Pattern.dipole(_core.SPEED_OF_LIGHT / (2 * np.pi), 1e-4)
    spectra = [short.posed(pose).with_degree(4).mode_power() for pose in random_poses(400, 2.0)]
    mean = np.mean(spectra, axis=0).sum(axis=(0, 1)) / short.radiated_power()
    assert mean == pytest.approx(degree_shares(2.0)[:4], rel=0.15)


def test_each_greedy_step_is_the_best_by_direct_inversion():
    rng = np.random.default_rng(0)
    problem = [(30 * complex_normal(rng, (n, 25)), rng.uniform(size=n)) for n in (6, 9)]

    def unresolved(a, chosen):
        return np.linalg.inv(np.eye(len(a)) + a[:, chosen] @ a[:, chosen].conj().T).diagonal().real

    def cost(chosen):
        return sum(power @ unresolved(a, chosen) for a, power in problem)

    greedy, history = _core.design.choose_references(problem, [3], 11)
    for size in range(1, 11):
        others = set(range(25)) - set(greedy[:size])
        assert greedy[size] == min(others, key=lambda j, size=size: cost([*greedy[:size], j]))
        assert history[1][:, size] == pytest.approx(unresolved(problem[1][0], greedy[: size + 1]))
    exchanged, history = _core.design.choose_references(problem, greedy, 11, passes=2)
    assert cost(exchanged) < cost(greedy)
    assert history[0][:, -1] == pytest.approx(unresolved(problem[0][0], exchanged))


@pytest.mark.parametrize("references", [30, 60, 200])
@pytest.mark.parametrize("rows", [20, 60, 150])
def test_the_expected_error_is_the_mean_over_random_rooms(rows, references):
    """Whole rooms are drawn and calibrated, where the prediction takes the limit of large ones."""
    rng, noise, power = np.random.default_rng(1), 1e-4, mode_shares(degree_shares(2.0), 5)
    posed = np.sqrt(power)[:, None] * complex_normal(rng, (70, references))
    rooms = complex_normal(rng, (30, rows, 70))
    heard = rooms @ posed + math.sqrt(noise) * complex_normal(rng, (30, rows, references))
    unknown = np.linalg.inv(np.eye(70) + posed @ posed.conj().T / noise)
    fitted = heard @ posed.conj().T @ unknown / noise
    level = noise + power @ unknown.diagonal().real
    posterior = np.linalg.inv(np.diag(1 / power) + fitted.conj().mT @ fitted / level)

    padded = np.vstack([posed, np.zeros(references)])
    span = ReferenceSpan(Spectrum(1e9, posed[:, 0], 5, power), padded, 1, noise)
    expected = span.error(1, np.ones(1), 1, rows, noise)
    assert expected == pytest.approx(np.trace(posterior.mean(axis=0)).real, rel=0.06)


@pytest.mark.parametrize("max_offset", [0.021, (0.03, 0.012, 0.0)])
def test_poses_keep_to_the_mount(max_offset):
    mount = Mount(
        max_offset=max_offset,
        max_tilt=math.radians(50),
        angle_step=math.radians(15),
        length_step=0.005,
    )
    grid = PoseGrid.of(mount, useful_reach=0.05, wavelength=0.12)
    poses = grid.draw(2000, np.random.default_rng(0))
    assert poses[0] == Pose()
    assert len(set(poses)) == len(poses)
    angles, offsets = np.array([p.euler_deg for p in poses]), np.array([p.offset for p in poses])
    assert not np.any(angles % 15)
    assert angles[:, 1].max() == 45
    assert offsets / 0.005 == pytest.approx(np.round(offsets / 0.005))
    if np.ndim(max_offset):
        assert abs(offsets).max(axis=0).tolist() == [0.03, 0.01, 0]
    else:
        assert 0.02 <= np.linalg.norm(offsets, axis=1).max() <= max_offset


def test_a_mount_with_few_poses_gives_each_once():
    grid = PoseGrid.of(Mount(max_offset=0, max_tilt=0, angle_step=math.pi / 2), 0.05, 0.12)
    turns = grid.spread(10, np.random.default_rng(0))
    assert sorted(pose.euler_deg[0] for pose in turns) == [-90, 0, 90, 180]


@pytest.mark.parametrize(
    "options", [{"max_offset": -1}, {"max_offset": (1, 2)}, {"max_tilt": 90}, {"angle_step": 0}]
)
def test_a_bad_mount_is_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        Mount(**options)


def test_symmetry_is_read_from_the_pattern():
    dipole = antenna("dipole", 1e9)
    assert symmetry(dipole, 1e-6) == (True, True)
    assert symmetry(dipole.posed(Pose(offset=(0, 0, 0.02))), 1e-6) == (True, False)
    assert symmetry(dipole.posed(Pose((0, 0.1, 0))), 1e-6) == (False, False)


def test_a_pose_in_words():
    assert pose_steps(Pose.from_degrees((-30, 45, 200), (0.012, 0, -0.0035))) == [
        "spin it 160° clockwise about the vertical, seen from above",
        "tilt its top 45° towards +x",
        "turn it 30° clockwise about the vertical, seen from above",
        "move it 12 mm along +x, 3.5 mm along -z",
    ]
    assert pose_steps(Pose.from_degrees((30, 0, -30))) == []


@pytest.mark.parametrize("euler_deg", [(20, -50, 270), (100, 0, 35), (-170, 180, 10), (0, 90, 0)])
def test_following_the_words_gives_the_pose(euler_deg):
    followed = Rotation.identity()
    for step in pose_steps(Pose.from_degrees(euler_deg)):
        angle = float(step.split("°")[0].split()[-1])
        sign = 1 if "anticlockwise" in step or "+x" in step else -1
        axis = "y" if step.startswith("tilt") else "z"
        followed = Rotation.from_euler(axis, sign * angle, degrees=True) * followed
    assert followed.approx_equal(Rotation.from_euler("ZYZ", euler_deg, degrees=True))
