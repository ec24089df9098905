import numpy as np
import pytest
from scipy.special import sici, spherical_jn

from meap import Pattern, _core
from meap._errors import InputError
from meap.vsh import dipole, dipole_field
from motion.reference import angles, cartesian, directions, error, field

ETA = _core.FREE_SPACE_IMPEDANCE


def test_the_half_wave_dipole_has_the_known_coefficients():
    electric, magnetic = dipole(np.pi).reshape(2, -1)
    np.testing.assert_allclose(electric[[1, 11, 29]], [165.722464, 8.192352, 0.169047], atol=1e-6)
    assert not magnetic.any()
    along_x, along_y = dipole(np.pi, np.pi / 2), dipole(np.pi, np.pi / 2, np.pi / 2)
    np.testing.assert_allclose(along_x[:3], [117.183478, 0, -117.183478], atol=1e-6)
    np.testing.assert_allclose(along_y[:3], [117.183478j, 0, 117.183478j], atol=1e-6)


@pytest.mark.parametrize("kl", [1e-6, 0.3, np.pi, 5.0, 3 * np.pi, 61.0])
def test_coefficients_and_closed_form_match_the_integral_over_the_current(kl):
    points = directions(np.random.default_rng(0), 30)
    axis, tilt = points[0], np.ravel(angles(points[:1]))
    nodes, weights = np.polynomial.legendre.leggauss(80)
    z = (nodes + 1) * kl / 4
    current = np.sin(kl / 2 - z) / np.sin(kl / 2)
    moment = kl / 2 * np.cos(np.outer(points @ axis, z)) @ (weights * current)
    across = axis - points * (points @ axis)[:, None]
    expected = -1j * ETA / (4 * np.pi) * moment[:, None] * across

    assert error(field(dipole(kl, *tilt), points), expected) < 1e-12
    assert error(cartesian(dipole_field(kl, *angles(points), tilt), points), expected) < 1e-12


@pytest.mark.parametrize("kl", [1.0, np.pi, 8.0, 500.0])
def test_radiation_resistance_matches_the_sine_and_cosine_integrals(kl):
    (si, si2), (ci, ci2) = sici([kl, 2 * kl])
    integral = (
        np.euler_gamma
        + np.log(kl)
        - ci
        + np.sin(kl) / 2 * (si2 - 2 * si)
        + np.cos(kl) / 2 * (np.euler_gamma + np.log(kl / 2) + ci2 - 2 * ci)
    )
    found = Pattern.dipole(
        7 * _core.SPEED_OF_LIGHT / (2 * np.pi), kl / 7, 1, 2
    ).radiation_resistance()
    assert found == pytest.approx(ETA / (2 * np.pi) * integral / np.sin(kl / 2) ** 2, rel=1e-11)


@pytest.mark.parametrize("kl", [1e-3, 1.9, 2.0, 9.0, 301.0, 5000.0])
def test_every_degree_keeps_its_relative_accuracy(kl):
    l = np.arange(1, 201, 2)
    norm = ETA * kl / np.sin(kl / 2) * np.sqrt((2 * l + 1) / (4 * np.pi * l * (l + 1)))
    found = dipole(kl, degree=200)[l * (l + 1) - 1] / norm
    np.testing.assert_allclose(found, spherical_jn(l, kl / 2), rtol=1e-10, atol=1e-280)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0,), "above 0"),
        ((2 * np.pi,), "null of its current"),
        ((1e6,), "check the units"),
        (([1, 2],), "one number"),
        ((1, np.nan), "theta must be finite"),
        ((1, 0, 0, 0), "degree must be from 1"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        dipole(*arguments)
