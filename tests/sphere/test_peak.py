import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

from meap import InputError, vsh
from meap._base.modes import degree_of, with_degree
from meap.multipath import channel_matrix
from sphere.reference import random_coefficients


def power(a, theta, phi):
    return (np.abs(vsh.evaluate(a, theta, phi)) ** 2).sum(axis=-2)


def directivity(a):
    return 4 * np.pi * vsh.peak(a)[0] / (np.abs(a) ** 2).sum(axis=-1)


def exhaustive_peak(a):
    """SciPy's optimiser, from the best node of a very fine grid."""
    steps = 30 * degree_of(len(a))
    grid = vsh.Transform(degree_of(len(a)), steps + 1, 2 * steps, "equiangular")
    samples = (np.abs(grid.synthesize(a)) ** 2).sum(axis=0)
    ring, point = np.unravel_index(samples.argmax(), samples.shape)
    start = [grid.theta[ring], grid.phi[point]]
    return -minimize(lambda x: -power(a, *x)[0] / samples.max(), start).fun * samples.max()


def beam(degree, theta, phi):
    """The most directive pattern of a degree: D = degree·(degree + 2) towards (theta, phi)."""
    return channel_matrix(degree, [[theta]], [[phi]], [[0.3]], [[1]])[0].conj()


def unit_vector(theta, phi):
    return np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])


@pytest.mark.parametrize("theta", [0, 1e-3, 0.05, 1, np.pi / 2, 3])
def test_the_ring_of_a_half_wave_dipole(theta):
    a = vsh.dipole(np.pi, theta, 2.0)
    assert directivity(a) == pytest.approx(1.640922377, abs=1e-9)
    assert unit_vector(*vsh.peak(a)[1:]) @ unit_vector(theta, 2.0) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("degree", [1, 4, 25, 120])
@pytest.mark.parametrize("theta", [0, 1e-4, 0.02, 1.3, np.pi / 2, 2.5, np.pi])
def test_a_beam_is_found_wherever_it_points(degree, theta):
    a = beam(degree, theta, 6.28)
    assert directivity(a) == pytest.approx(degree * (degree + 2), rel=1e-11)
    _, found_theta, found_phi = vsh.peak(a)
    assert 0 <= found_theta <= np.pi
    assert 0 <= found_phi < 2 * np.pi
    assert_allclose(unit_vector(found_theta, found_phi), unit_vector(theta, 6.28), atol=1e-6)


@pytest.mark.parametrize("degree", [1, 2, 3, 6, 12])
def test_no_search_beats_it_among_many_lobes(degree):
    for a in random_coefficients(degree, 12):
        found, theta, phi = vsh.peak(a)
        assert found == pytest.approx(power(a, theta, phi)[0], rel=1e-12)
        assert found >= exhaustive_peak(a) * (1 - 1e-12)


@pytest.mark.parametrize("kl", [np.pi, 3 * np.pi])
@pytest.mark.parametrize("ripple", [1e-2, 1e-4, 1e-6])
def test_the_top_of_an_almost_level_ring(kl, ripple):
    """The longer dipole's rings are cones, so their ridges curve."""
    dipole = vsh.dipole(kl, degree=9)
    noises = random_coefficients(9, 6) * ripple * np.linalg.norm(dipole) / 20
    theta = vsh.peak(dipole)[1]
    phi = np.linspace(0, 2 * np.pi, 2000)
    for a, euler in zip(dipole + noises, np.geomspace([1, 0.01, 1], [5, 2, 3], 6), strict=True):
        upright = vsh.peak(a)[0]
        assert upright >= power(a, [[theta], [np.pi - theta]], phi).max() * (1 - 1e-9)
        assert vsh.peak(vsh.rotate(a, euler))[0] == pytest.approx(upright, rel=1e-9)


def test_the_highest_of_many_nearly_equal_fringes():
    dipole = vsh.dipole(np.pi)
    pair = vsh.translate(dipole, (30, 0, 0)) + vsh.translate(dipole, (-30, 0, 0))
    assert vsh.peak(vsh.rotate(pair, (1, 1, 1)))[0] == pytest.approx(4 * vsh.peak(dipole)[0], 1e-10)


def test_equal_peaks_give_the_same_direction_at_every_frequency():
    _, theta, phi = vsh.peak([vsh.dipole(kl, degree=9) for kl in np.linspace(1, 6, 30)])
    assert_allclose(theta, np.pi / 2, atol=1e-7)
    assert_allclose(phi, 0, atol=1e-7)


def test_padding_and_scale_change_nothing():
    a = random_coefficients(3)
    found = vsh.peak(a)
    assert_allclose(vsh.peak(with_degree(a, 40)), found, rtol=1e-6)
    assert_allclose(vsh.peak(a * 1e-200)[1:], found[1:], rtol=1e-7)
    assert_allclose(vsh.peak(a * 1e150)[0], found[0] * 1e300, rtol=1e-12)


def test_batches_and_threads_change_nothing():
    a = random_coefficients(5, 2, 3)
    a[1, 1] = 0
    singly = [[vsh.peak(row, threads=1) for row in rows] for rows in a]
    assert_array_equal(np.stack(vsh.peak(a, threads=3), axis=-1), singly)
    assert singly[1][1] == (0, 0, 0)
    assert vsh.peak(a[:0])[0].shape == (0, 3)


def test_bad_input_is_named():
    with pytest.raises(InputError, match="no degree has 5"):
        vsh.peak(np.ones(5))
    with pytest.raises(InputError, match="must be finite"):
        vsh.peak(np.full(6, np.nan))
