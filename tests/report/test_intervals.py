"""The intervals that the report derives from the field's margin, against simulated truth."""

from collections import defaultdict

import numpy as np
import pytest

from meap import simulation
from meap._display.source import DEEPEST_DB, Subject

RATIOS = ("front-to-back", "side-lobe", "cross-polar", "axial-ratio")


@pytest.mark.filterwarnings("ignore::meap.MeapWarning")
def test_intervals_of_derived_figures_hold_the_truth():
    held = defaultdict(list)
    for seed in range(30):
        run = simulation.simulate(
            simulation.RandomRoom(80, seed=seed),
            [2.45e9],
            80,
            tests=("dipole", "yagi", "loop"),
            noise_db=-30 - seed,
            seed=seed,
        )
        room = run.calibrate()
        for antenna, data in run.tests.items():
            ours, true = Subject(room.reconstruct(data)), Subject(run.truth[antenna])
            for name in ("gain", "e-plane", "h-plane", *RATIOS):
                numbers = np.append(ours.estimates[name].interval, true.estimates[name].values)
                low, high, truth = (
                    numbers.clip(-DEEPEST_DB, DEEPEST_DB) if name in RATIOS else numbers
                )
                if not np.isnan(truth):
                    held[name].append(low - 1e-6 <= truth <= high + 1e-6)
    shares = {name: round(float(np.mean(inside)), 2) for name, inside in held.items()}
    assert min(shares.values()) >= 0.9, shares
