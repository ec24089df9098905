"""meap's default estimator, with its cross-validation and error figures, beside plain algebra."""

import runpy
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from turntable_data import TURNTABLE_NOISE, turntable_campaign

import meap

NOISE = 1e-4


@cache
def campaign(degree, count, frequencies):
    """Random references and a test antenna in a random room, with `count` references and probes."""
    rng = np.random.default_rng(0)

    def normal(*shape):
        return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)

    modes = meap.vsh.mode_count(degree)
    antennas = normal(frequencies, count + 1, modes)
    voltages = antennas @ normal(frequencies, modes, count)
    voltages += NOISE * voltages.std() * normal(*voltages.shape)
    references, heard, test = antennas[:, 1:].copy(), voltages[:, 1:].copy(), voltages[:, 0].copy()
    return np.linspace(1e9, 2e9, frequencies), references, heard, test


def with_meap(frequencies, references, heard, test):
    calibration = meap.Calibration.from_arrays(frequencies, references, heard)
    return calibration.reconstruct(test).pattern.coefficients


def with_numpy(_, references, heard, test):
    return [
        np.linalg.lstsq(v.T @ np.linalg.pinv(a.T), measured)[0]
        for a, v, measured in zip(references, heard, test, strict=True)
    ]


@pytest.mark.parametrize("library", ["meap", "NumPy"])
@pytest.mark.parametrize(
    ("degree", "count", "frequencies", "target"), [(20, 1100, 1, 2.5), (5, 100, 201, 4)]
)
def test_calibrate_and_reconstruct(race, library, degree, count, frequencies, target):
    data = campaign(degree, count, frequencies)
    solve = {"meap": with_meap, "NumPy": with_numpy}[library]
    work = f"Calibrate and reconstruct, degree {degree}, {count} references and probes"
    work += f", {frequencies} frequencies" if frequencies > 1 else ""
    # The two estimators treat the noise differently, so they agree only to its level.
    race(work, library, lambda: solve(*data), tolerance=3 * NOISE, target=target)


@cache
def prototype():
    """The NumPy program that solves by order, which is not distributed."""
    path = Path(__file__).resolve().parents[2] / "shared" / "lab" / "prototype" / "turntable.py"
    if not path.exists():
        pytest.skip("needs ../shared/lab/prototype/turntable.py")
    return runpy.run_path(str(path))["solve"]


@pytest.mark.parametrize("library", ["meap", "NumPy"])
def test_turntable(race, library):
    degree, count, steps = 100, 250, 201
    solve = prototype() if library == "NumPy" else None
    references, voltages, _, heard = turntable_campaign(degree, count, steps)

    def by_order():
        if solve is not None:
            return solve(references, voltages, heard, degree)
        room = meap.Calibration.from_turntable([1e9], references[None], voltages[None])
        return room.reconstruct(heard[None]).pattern.coefficients[0]

    work = f"Turntable, degree {degree}, {count} settings and probes, {steps} steps"
    race(work, library, by_order, tolerance=TURNTABLE_NOISE, target=3)
