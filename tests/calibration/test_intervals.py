import runpy
from pathlib import Path

import pytest


@pytest.mark.slow
def test_95_percent_intervals_hold_the_truth_in_200_rooms():
    study = runpy.run_path(str(Path(__file__).parents[2] / "studies" / "intervals.py"))
    shares = dict(zip(study["FIGURES"], study["survey"](range(200)).mean(axis=0), strict=False))
    assert all(0.90 <= share <= 0.99 for share in shares.values()), shares
