"""What plans predict, against what follows: python studies/planned_poses.py [ROOMS [CASE ...]].

Each plan is carried out in simulated hand-built laboratories, with the pose errors that it allows.
The constants that planning/_prediction.py marks as fitted were set to make the columns agree.
"""

import sys
import tempfile
import warnings

import numpy as np
from scipy.optimize import minimize

from meap import Calibration, MeapWarning, Pattern, Pose, figures
from meap.planning import plan
from meap.simulation import Faults, antenna, laboratory, random_poses

WIFI, WIDE = (2.4e9, 2.5e9), (2.3e9, 2.6e9)
TABLE = {"mount": "turntable", "probes": 16}
CASES = {
    "40 mm, 2.4 to 2.5 GHz": (0.04, WIFI, TABLE),
    "The same, for −20 dB": (0.04, WIFI, TABLE | {"accuracy_db": -20}),
    "The same, with 8 probes": (0.04, WIFI, TABLE | {"probes": 8}),
    "The same, with noise at −35 dB": (0.04, WIFI, TABLE | {"noise_db": -35, "accuracy_db": -25}),
    "40 mm, 2.3 to 2.6 GHz, not turned": (0.04, WIDE, TABLE | {"max_test_poses": 1}),
    "40 mm, 2.45 GHz alone": (0.04, 2.45e9, TABLE | {"accuracy_db": -25}),
    "56 mm, 863 to 870 MHz": (0.056, (863e6, 870e6), TABLE | {"room_height": 4}),
    "83 mm, 2.4 to 2.5 GHz": (0.083, WIFI, TABLE),
    "17 mm, 5.15 to 5.85 GHz": (0.017, (5.15e9, 5.85e9), TABLE),
    "40 mm, 2.4 to 2.5 GHz, free mount": (0.04, WIFI, {"probes": 16}),
    "40 mm, 2.45 GHz alone, free mount": (0.04, 2.45e9, {}),
}
SOURCES = 12


def filling(frequencies, radius, rng):
    """Short dipoles with random places, axes and phases in the ball, each broadly resonant."""
    short, middle = Pattern.dipole(frequencies, radius / 100), frequencies.mean()
    total = 0
    for pose in random_poses(SOURCES, radius, seed=rng):
        detuning = frequencies / (middle * rng.uniform(0.85, 1.15)) - 1
        current = np.exp(2j * np.pi * rng.random()) / (1 + 2j * rng.uniform(1, 6) * detuning)
        total = total + current[:, None] * short.posed(pose).with_degree(14).coefficients
    resistance = Pattern(frequencies, total).radiation_resistance()
    return Pattern(
        frequencies, total * np.sqrt(50 / resistance)[:, None], impedance=0 * resistance + 50
    )


def error(found, truth):
    """The mean across the band, once the phase and the origin are aligned, which no user knows."""

    def shifted(millimetres):
        moved = found.posed(Pose(offset=millimetres / 1000))
        return np.log(np.mean(10 ** (figures.compare(moved, truth, fit="phase").error_db / 10)))

    best = minimize(shifted, np.zeros(3), bounds=[(-2, 2)] * 3, options={"eps": 1e-4, "maxiter": 6})
    return np.exp(best.fun)


def errors(planned, seed):
    """Of an antenna that fills the sphere, and of a board and a Yagi that just fit in it."""
    rng, frequencies = np.random.default_rng(seed), planned.frequencies
    tests = {"filling": filling(frequencies, planned.radius, rng)}
    size = planned.radius * frequencies.mean() / 299792458
    if size > 0.3:
        names = "board", "long-yagi" if size > 0.67 else "yagi"
        mountings = zip(names, random_poses(2, seed=rng), strict=True)
        tests |= {name: antenna(name, frequencies).posed(pose) for name, pose in mountings}
    rough = {"angle_error": planned.angle_tolerance, "offset_error": planned.offset_tolerance}
    run = laboratory(
        frequencies,
        planned.poses,
        probes=planned.probes,
        steps=planned.steps,
        tests=tests,
        test_steps=len(planned.test_poses),
        noise_db=planned.noise_db,
        faults=Faults.hand_built(**rough),
        seed=seed,
    )
    with tempfile.TemporaryDirectory() as folder:
        room = Calibration.from_campaign(run.write(folder))
    names = [name + "-turned" * (len(planned.test_poses) > 1) for name in tests]
    return [error(room.reconstruct(run.tests[name]).pattern, run.truth[name]) for name in names]


def row(radius, band, options, rooms):
    planned = plan(radius, band, **options)
    found = np.array([errors(planned, seed) for seed in range(1, rooms + 1)])
    means = found.mean(axis=0)
    poses = f"{len(planned.poses) // planned.steps} × {planned.steps}".removesuffix(" × 1")
    cells = [poses, planned.probes, len(planned.frequencies), len(planned.test_poses)]
    cells += [f"{planned.predicted_error_db:.1f}", *(f"{10 * np.log10(m):.1f}" for m in means)]
    return [*map(str, cells), *[""] * (3 - len(means))]


def main():
    rooms = int(sys.argv[1]) if len(sys.argv) > 1 else 8
    chosen = [list(CASES)[int(number)] for number in sys.argv[2:]] or CASES
    # The truth is known here, so a poor calibration is counted and need not be announced.
    warnings.simplefilter("ignore", MeapWarning)
    print(
        "| Request | Reference poses | Probes | Points | Test poses | Predicted | Filling antenna "
        "| Board | Yagi |\n" + "|---" * 9 + "|"
    )
    for name in chosen:
        print(f"| {name} | {' | '.join(row(*CASES[name], rooms))} |".replace("-", "−"), flush=True)


if __name__ == "__main__":
    main()
