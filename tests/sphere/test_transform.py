import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import roots_legendre

from meap import InputError, vsh
from meap._base.modes import with_degree
from sphere import reference
from sphere.reference import random_coefficients, relative_error

GRIDS = ["gauss", "equiangular"]


def on_grid(transform, function):
    theta, phi = np.meshgrid(transform.theta, transform.phi, indexing="ij")
    return function(theta, phi).reshape(2, *theta.shape)


@pytest.mark.parametrize("degree", [1, 2, 30, 255])
def test_the_default_grids(degree):
    gauss, even = vsh.Transform(degree), vsh.Transform(degree, grid="equiangular")
    assert_allclose(np.cos(gauss.theta), roots_legendre(degree + 1)[0][::-1], rtol=0, atol=1e-15)
    assert_allclose(gauss.phi, np.linspace(0, 2 * np.pi, 2 * degree + 2, endpoint=False))
    assert_allclose(even.theta, np.linspace(0, np.pi, degree + 2))
    assert (even.theta[0], even.theta[-1]) == (0, np.pi)


@pytest.mark.parametrize("degree", [1, 2, 5, 20])
def test_both_ways_agree_with_scipy(degree):
    transform, a = vsh.Transform(degree), random_coefficients(degree)
    field = on_grid(transform, lambda theta, phi: reference.field(a, theta, phi))
    assert relative_error(transform.synthesize(a), field) < 1e-13
    assert relative_error(transform.analyze(field), a) < 1e-13


@given(st.integers(1, 40), st.integers(0, 100), st.integers(0, 200), st.sampled_from(GRIDS))
def test_any_fine_enough_grid_is_exact(degree, more_rings, more_points, grid):
    rings = degree + 1 + (grid == "equiangular") + more_rings
    transform = vsh.Transform(degree, rings, 2 * degree + 1 + more_points, grid)
    a = random_coefficients(degree)
    field = on_grid(transform, lambda theta, phi: vsh.evaluate(a, theta, phi))
    assert relative_error(transform.synthesize(a), field) < 1e-13
    assert relative_error(transform.analyze(field), a) < 1e-13


@pytest.mark.parametrize(
    ("degree", "grid", "bound"),
    [(180, "gauss", 2e-13), (180, "equiangular", 2e-13), (2047, "gauss", 1e-11)],
)
def test_round_trip(degree, grid, bound):
    transform, a = vsh.Transform(degree, grid=grid), random_coefficients(degree)
    assert relative_error(transform.analyze(transform.synthesize(a)), a) < bound


@pytest.mark.parametrize("grid", GRIDS)
def test_the_column_at_a_full_turn_is_averaged_with_the_first(grid):
    transform, a = vsh.Transform(17, 19, 36, grid), random_coefficients(17, 2)
    field = transform.synthesize(a)
    closed = np.concatenate([field, field[..., :1]], axis=-1)
    assert relative_error(transform.analyze(closed), a) < 1e-13
    closed[..., [0, -1]] += [0.5, -0.5]
    assert relative_error(transform.analyze(closed), a) < 1e-13


@pytest.mark.parametrize("grid", GRIDS)
def test_higher_degrees_that_the_grid_resolves_do_not_leak(grid):
    a = random_coefficients(17)
    field = vsh.Transform(17, 19, 36, grid).synthesize(a)
    assert relative_error(vsh.Transform(6, 19, 36, grid).analyze(field), with_degree(a, 6)) < 1e-13


def test_the_half_wave_dipole_has_its_check_values():
    transform = vsh.Transform(21)
    field = np.zeros((2, 22, 44), complex)
    theta = transform.theta[:, None]
    field[0] = 376.730313668j / (2 * np.pi) * np.cos(np.pi / 2 * np.cos(theta)) / np.sin(theta)
    a = transform.analyze(field)
    axial = [vsh.mode_index(l, 0) for l in (1, 3, 5)]
    assert_allclose(a[axial], [165.722464, 8.192352, 0.169047], atol=1e-6)
    assert_allclose(a[len(a) // 2 :], 0, atol=1e-12)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("threads", [2, 3, 8])
def test_batches_and_threads_change_nothing(grid, threads):
    a = random_coefficients(70, 2, 2)
    serial, shared = (vsh.Transform(70, grid=grid, threads=count) for count in (1, threads))
    fields = shared.synthesize(a)
    found = shared.analyze(fields)
    for index in np.ndindex(2, 2):
        assert_array_equal(fields[index], serial.synthesize(a[index]))
        assert_array_equal(fields[index], shared.synthesize(a[index]))
        assert_array_equal(found[index], serial.analyze(fields[index]))
        assert_array_equal(found[index], shared.analyze(fields[index]))


def test_the_memory_of_a_result_is_used_again_only_when_no_view_of_it_is_left():
    transform, a = vsh.Transform(200), random_coefficients(200)
    field = transform.synthesize(a)
    address, ring = field.ctypes.data, field[0, 100]
    wanted = ring.copy()
    del field
    doubled = transform.synthesize(2 * a)
    assert_array_equal(ring, wanted)
    del ring
    negated = transform.synthesize(-a)
    assert negated.ctypes.data == address
    del transform
    assert_array_equal(doubled, -2 * negated)


def test_threads_share_a_plan():
    transform, a = vsh.Transform(60, grid="equiangular"), random_coefficients(60, 40)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda row: transform.analyze(transform.synthesize(row)), a))
    assert relative_error(np.array(found), a) < 1e-13


def test_a_plan_cannot_be_changed_and_can_be_sent_to_another_process():
    transform, a = vsh.Transform(3, 7, 9, "equiangular"), random_coefficients(3)
    with pytest.raises(ValueError, match="read-only"):
        transform.theta[0] = 1
    with pytest.raises(AttributeError):
        transform.degree = 4
    copy = pickle.loads(pickle.dumps(transform))
    assert repr(copy) == "<Transform: degree 3, equiangular grid of 7 by 9>"
    assert_array_equal(copy.synthesize(a), transform.synthesize(a))


def test_any_layout_of_numbers_is_taken_and_left_alone():
    transform, a = vsh.Transform(4), np.arange(144).reshape(3, 48)
    wanted = transform.synthesize(a.astype(complex))
    for given_as in (a.tolist(), a.astype("f4"), a.astype(">c16"), np.asfortranarray(a + 0j)):
        assert_array_equal(transform.synthesize(given_as), wanted)
    before = wanted.copy()
    assert_array_equal(transform.analyze(wanted[::-1])[::-1], transform.analyze(wanted))
    assert_array_equal(wanted, before)
    assert transform.analyze(transform.synthesize(np.empty((0, 48)))).shape == (0, 48)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("bad", [np.nan, np.inf, complex(0, np.nan)])
def test_one_bad_value_anywhere_is_found(grid, bad):
    transform = vsh.Transform(3, grid=grid)
    a = random_coefficients(3, 2)
    for call, values in ((transform.synthesize, a), (transform.analyze, transform.synthesize(a))):
        for index in np.ndindex(values.shape):
            spoilt = values.copy()
            spoilt[index] = bad
            with pytest.raises(InputError, match="must be finite"):
                call(spoilt)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: vsh.Transform(0), "degree must be from 1 to 4095, not 0"),
        (lambda: vsh.Transform(2.5), "degree must be a whole number"),
        (lambda: vsh.Transform(5, 5), "n_theta must be at least 6 for degree 5 on a Gauss grid"),
        (lambda: vsh.Transform(5, 6, grid="equiangular"), "n_theta must be at least 7"),
        (lambda: vsh.Transform(5, n_phi=10), "n_phi must be at least 11"),
        (lambda: vsh.Transform(5, n_phi=10**9), "n_phi must be from 1 to"),
        (lambda: vsh.Transform(5, 30000, 30000), "the limit is 4 GiB"),
        (lambda: vsh.Transform(5, grid="healpix"), "'gauss' or 'equiangular'"),
        (lambda: vsh.Transform(5, threads=0), "threads must be from 1"),
        (lambda: vsh.Transform(1).synthesize(np.ones(16)), r"shape \(..., 6\) for degree 1"),
        (lambda: vsh.Transform(1).synthesize("abcdef"), "must hold numbers"),
        (lambda: vsh.Transform(2).synthesize(np.full(16, 1.7e308)), "overflow"),
        (lambda: vsh.Transform(1).analyze(np.ones((2, 4, 2))), r"shape \(..., 2, 2, 4\)"),
        (lambda: vsh.Transform(1).analyze(np.ones((2, 4))), r"not \(2, 4\)"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
