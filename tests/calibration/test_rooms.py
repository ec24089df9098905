"""The full-wave rooms, which share no formula with meap."""

from dataclasses import replace

import numpy as np
import pytest

import meap
from calibration.cases import codes, error_db, quietly


@pytest.fixture(scope="module")
def calibrations(rooms):
    return {name: meap.Calibration.from_campaign(rooms / name) for name in ("garage", "workshop")}


def truth(rooms, room, test):
    return meap.read_pattern(rooms / room / "truth" / f"{test.split('.')[0]}.out")


@pytest.mark.parametrize(
    ("room", "test", "method", "bound"),
    [
        ("garage", "dipole", "auto", -26),
        ("garage", "dipole", "real-weights", -36),
        ("workshop", "yagi.csv", "auto", -27),
        ("workshop", "helix.csv", "auto", -36),
        ("workshop", "loop.csv", "auto", -36),
        ("workshop", "loop.csv", "power", -30),
        ("workshop", "yagi-turned.toml", "auto", -32),
    ],
)
def test_accuracy_without_a_warning(rooms, calibrations, room, test, method, bound):
    result = calibrations[room].reconstruct(rooms / room / "tests" / test, method)
    error = error_db(result, truth(rooms, room, test))
    assert len(error) == 3 and error.max() <= bound
    if method == "auto":
        np.testing.assert_allclose(result.estimated_error_db, error, atol=7)
    # The wires have no loss.
    assert (np.abs(result.efficiency - 1) < 0.06).all()


def test_the_long_yagi_is_too_large(rooms, calibrations):
    result = quietly(calibrations["workshop"].reconstruct, rooms / "workshop/tests/longyagi.csv")
    assert "antenna_too_large" in codes(result)
    error = error_db(result, truth(rooms, "workshop", "longyagi"))
    np.testing.assert_allclose(result.estimated_error_db, error, atol=12)


def test_chosen_probes_beat_random_ones(rooms, calibrations):
    room, rng = calibrations["workshop"], np.random.default_rng(0)
    names = ("yagi.csv", "helix.csv", "loop.csv")
    cases = [
        (meap.read_measurement(rooms / "workshop/tests" / name), truth(rooms, "workshop", name))
        for name in names
    ]

    def mean_error(probes):
        smaller = room.subset(probes)
        return np.mean([error_db(quietly(smaller.reconstruct, d), true) for d, true in cases])

    random = [mean_error(rng.choice(room.probes, 32, replace=False)) for _ in range(7)]
    assert mean_error(room.best_probes(32)) < np.median(random) - 1


def test_a_dipole_s_formula_takes_its_level_from_the_accepted_power(rooms):
    campaign = meap.read_campaign(rooms / "workshop")
    formula = {"standard": meap.Antenna("standard", type="dipole", length_m=0.05776)}
    room = meap.Calibration.from_campaign(replace(campaign, antennas=formula))
    for name in ("loop.csv", "helix.csv"):
        efficiency = room.reconstruct(rooms / "workshop/tests" / name).efficiency
        np.testing.assert_allclose(efficiency, 1, atol=0.03)
