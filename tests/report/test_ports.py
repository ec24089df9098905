"""Correlation, mean effective gain and radiated power, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import sici

import meap
from meap import figures
from report.antennas import FREQUENCY, WAVELENGTH, X, Z, measured, sources, wandering

BAND = np.array([2.4e9, 2.45e9, 2.5e9])


def fed(pattern, efficiency=1.0, reactance=0.0):
    """The pattern scaled to a feed resistance of 50 Ω."""
    scale = np.sqrt(50 * efficiency / pattern.radiation_resistance())[:, None]
    ohms = np.full(len(scale), 50 + 1j * reactance)
    return meap.Pattern(pattern.frequencies, scale * pattern.coefficients, impedance=ohms)


@pytest.mark.parametrize("spacing", [0.05, 0.25, 0.5, 1.3])
def test_parallel_dipoles_correlate_as_their_mutual_resistance(spacing):
    x = 2 * np.pi * spacing
    short = 1.5 * (np.sin(x) / x + np.cos(x) / x**2 - np.sin(x) / x**3)
    reach = np.hypot(x, np.pi)
    half_wave = (2 * sici(x)[1] - sici(reach + np.pi)[1] - sici(reach - np.pi)[1]) / (
        np.euler_gamma + np.log(2 * np.pi) - sici(2 * np.pi)[1]
    )
    for dipole, rho in (
        (sources(Z), short),
        (meap.Pattern.dipole(FREQUENCY, WAVELENGTH / 2), half_wave),
    ):
        beside = dipole.posed(meap.Pose(offset=(0, spacing * WAVELENGTH, 0))).scaled(3j)
        assert_allclose(figures.envelope_correlation(dipole, beside), [rho**2], atol=1e-9)
        assert_allclose(figures.envelope_correlation(beside, dipole), [rho**2], atol=1e-9)


def test_crossed_dipoles_correlate_as_the_square_of_their_cosine():
    tilted = sources(np.cos(0.7) * Z + np.sin(0.7) * X)
    assert_allclose(figures.envelope_correlation(measured(sources(Z)), tilted), np.cos(0.7) ** 2)


def test_correlation_matches_frequencies_and_refuses_others():
    a = wandering(BAND)
    assert_allclose(figures.envelope_correlation(a, a.at(BAND[::-1])), np.ones(3))
    with pytest.raises(meap.InputError, match="same frequencies"):
        figures.envelope_correlation(a, wandering(BAND + 1e6))


def test_mean_effective_gain_of_short_dipoles():
    upright, level = fed(sources(Z), 0.5), fed(sources(X), 0.5)
    assert_allclose(figures.mean_effective_gain(level), 0.25)
    # A level dipole radiates a quarter of its power in θ, and an upright one all of it.
    ratio = 10**0.6
    assert_allclose(figures.mean_effective_gain(upright, xpr_db=6), 0.5 * ratio / (1 + ratio))
    assert_allclose(
        figures.mean_effective_gain(level, xpr_db=6), 0.5 * (ratio / 4 + 3 / 4) / (1 + ratio)
    )


@pytest.mark.parametrize("spread", [0.02, 0.35])
def test_mean_effective_gain_for_waves_near_an_elevation(spread):
    def density(theta):
        return np.exp(-0.5 * ((np.pi / 2 - 0.3 - theta) / spread) ** 2) * np.sin(theta)

    def mean(function):
        return quad(lambda t: function(t) * density(t), 0, np.pi, points=[np.pi / 2 - 0.3])[0]

    # An upward Huygens source has the gain ¾(1 + cos θ)², half of it in each polarisation.
    wanted = mean(lambda t: 0.375 * (1 + np.cos(t)) ** 2) / mean(np.ones_like)
    antenna = fed(sources(X, np.cross(Z, X)))
    found = figures.mean_effective_gain(antenna, elevation=0.3, spread=spread)
    assert_allclose(found, wanted, rtol=1e-4)


def test_match_and_radiated_power():
    # 50 + j100 Ω reflects half the power.
    result = measured(fed(sources(Z), 0.8, 100))
    vswr = (2**0.5 + 1) / (2**0.5 - 1)
    key = figures.key_figures(result)
    for found in result.total_efficiency, figures.total_efficiency(result), key.total_efficiency:
        assert_allclose(found, [0.4])
    for found in result.vswr, figures.vswr(result), key.vswr:
        assert_allclose(found, [vswr])
    assert_allclose([result.gain, result.realised_gain], [[1.2], [0.6]])
    assert_allclose(result.realised_gain_interval, result.gain_interval / 2)
    assert_allclose(figures.vswr(fed(sources(Z)), 75), 1.5)
    assert_allclose(figures.total_radiated_power(result, 0.1), 0.04)
    assert_allclose(figures.peak_eirp(result, 0.1), 0.06)
    with pytest.raises(meap.InputError, match="in watts"):
        figures.peak_eirp(result, -10)
