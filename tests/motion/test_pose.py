import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.stats import binom

from meap import _core
from meap._base.modes import degree_of, spectrum, with_degree
from meap._errors import InputError
from meap.vsh import rotate, translate
from motion.reference import directions, draw, error, field

EULERS = [(0.3, 1.1, -2.0), (1.0, 0, 0.5), (0.4, np.pi, 2.0), (2.0, 1e-9, 1.0), (-7, -4.0, 30)]
SHIFTS = [(1.0, -2.0, 0.5), (0, 0, 3.0), (0, 0, -3.0), (1e-9, 0, -2.0), (1e-7, 0, 0), (20, 25, -9)]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def matrix(euler):
    return Rotation.from_euler("ZYZ", euler).as_matrix()


@pytest.mark.parametrize("degree", [1, 2, 9, 140])
@pytest.mark.parametrize("euler", EULERS)
def test_rotation_turns_the_field(rng, degree, euler):
    a, points, turn = draw(rng, degree), directions(rng, 12), matrix(euler)
    assert error(field(rotate(a, euler), points), field(a, points @ turn) @ turn.T) < 1e-12


@pytest.mark.slow
def test_rotation_matches_the_binomial_law_where_the_start_values_underflow():
    degree, beta = 1100, 1.0
    a = np.zeros(2 * degree * (degree + 2))
    a[-1] = 1
    expected = np.sqrt(binom.pmf(np.arange(2 * degree + 1), 2 * degree, np.cos(beta / 2) ** 2))
    assert error(rotate(a, (0, beta, 0))[-2 * degree - 1 :], expected) < 1e-12


def test_rotations_compose_at_high_degree(rng):
    a, first, second = draw(rng, 360), (0.3, 1.1, -2.0), (2.5, 2.2, 0.1)
    both = Rotation.from_matrix(matrix(second) @ matrix(first)).as_euler("ZYZ")
    assert error(rotate(rotate(a, first), second), rotate(a, both)) < 1e-12


@pytest.mark.parametrize("degree", [1, 4, 30])
@pytest.mark.parametrize("shift", SHIFTS)
def test_translation_multiplies_the_field_by_a_plane_wave(rng, degree, shift):
    a, points = draw(rng, degree), directions(rng, 12)
    expected = field(a, points) * np.exp(1j * points @ shift)[:, None]
    assert error(field(translate(a, shift), points), expected) < 1e-12


def test_a_long_move_at_high_degree_keeps_the_power_and_can_be_undone(rng):
    a, shift = draw(rng, 200), np.array([100.0, -120, 90])
    moved = translate(a, shift)
    assert np.linalg.norm(moved) == pytest.approx(np.linalg.norm(a), rel=1e-13)
    assert error(translate(moved, -shift, 200), a) < 1e-12


@pytest.mark.parametrize("degree", [1, 3, 6, 11, 80])
def test_a_given_degree_only_cuts_or_pads(rng, degree):
    a, shift = draw(rng, 6), (4.0, 9.0, -5.0)
    assert error(translate(a, shift, degree), with_degree(translate(a, shift), degree)) < 1e-13


def test_no_motion_changes_nothing(rng):
    a = draw(rng, 5)
    np.testing.assert_array_equal(rotate(a, (0, 0, 0)), a)
    np.testing.assert_array_equal(translate(a, (0, 0, 0)), a)


@pytest.mark.parametrize("batch", [(), (0,), (2, 3)])
def test_batches_and_threads_give_the_same_bits(rng, batch):
    a = draw(rng, 50, *batch)
    moved = translate(rotate(a, EULERS[0], threads=3), SHIFTS[0], 52, threads=3)
    assert moved.shape == (*batch, 2 * 52 * 54)
    for index in np.ndindex(batch):
        alone = translate(rotate(a[index], EULERS[0], threads=1), SHIFTS[0], 52, threads=1)
        np.testing.assert_array_equal(moved[index], alone)


def test_a_pose_turns_and_then_moves(rng):
    a, points, k = draw(rng, 3), directions(rng, 12), 2.0
    euler, offset = np.array(EULERS), np.array(SHIFTS[:5]) / k
    posed = _core.pose.apply_poses(a, euler, offset, k, 30, 0)
    for column, turn, move in zip(posed.T, matrix(euler), offset, strict=True):
        expected = field(a, points @ turn) @ turn.T * np.exp(1j * k * points @ move)[:, None]
        assert error(field(column, points), expected) < 1e-12


@pytest.mark.parametrize("share", [0.3, 1e-3, 1e-8, 1e-20])
def test_the_posed_degree_is_the_lowest_that_holds_every_pose(rng, share):
    a, euler, offset = draw(rng, 3), rng.normal(size=(20, 3)), rng.normal(size=(20, 3))
    degree = _core.pose.posed_degree(a, euler, offset, 3.0, share, 0)
    power = spectrum(_core.pose.apply_poses(a, euler, offset, 3.0, 50, 0).T).sum(axis=1)
    power /= np.vdot(a, a).real
    assert power[:, degree:].sum(axis=1).max() <= share < power[:, degree - 1 :].sum(axis=1).max()


def test_a_very_long_move_to_a_given_degree_is_cheap(rng):
    moved = translate(draw(rng, 2), (1e9, 0, 0), 4)
    assert degree_of(len(moved)) == 4
    assert 0 < np.linalg.norm(moved) < 1e-6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rotate(np.ones(7), (0, 0, 0)), "no degree has 7"),
        (lambda: rotate(np.ones(6), (0, 0)), "euler must have shape"),
        (lambda: rotate(np.full(6, np.nan), (0, 0, 0)), "finite"),
        (lambda: translate(np.ones(6), (np.inf, 0, 0)), "k_offset must be finite"),
        (lambda: translate(np.ones(6), (1e300, 0, 0)), "check the units"),
        (lambda: translate(np.ones(6), (1, 0, 0), 0), "degree must be from 1"),
        (lambda: translate(np.ones((99, 6)), (4000, 0, 0), 4095), "moving to degree 4095"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
