"""Scores hand-built laboratories: python studies/laboratory.py PROGRAMS FOLDER SEED...

PROGRAMS is the folder of an independent method-of-moments simulator, ../shared/lab. Its campaigns
are kept in FOLDER. Each row gives medians over the seeds, and the intervals' share over all.
"""

import importlib
import sys
import warnings
from pathlib import Path

import numpy as np

import meap

ROWS = {
    "default": {},
    "probes80": {"probes": 80},
    "rough": {"angle_deg": 5, "offset_mm": 5, "flex_deg": 3},
    "noisy": {"noise_db": -35, "drift_mm": 2},
    "leak": {"leak_db": -20},
    "narrow": {"span": 0.04},
    "garage": {"room": "garage", "centre_hz": 868e6, "span": 0.08, "offset_mm": 4},
    "probes8": {"probes": 8, "span": 0.2},
    "turntable": {"turntable": 10, "references": 100, "test_steps": 6},
    "refs40": {"references": 40},
}


def judged(room, test, score):
    """The error, the estimate's excess, the gain's RMS error, and how often intervals hold."""
    result, truth = room.reconstruct(test), np.load(test.parents[1] / "truth" / f"{test.stem}.npz")
    error = score.mean_db(
        score.errors_db(result.pattern.field(truth["theta"], truth["phi"]), truth)
    )
    gain, level = score.gain_errors_db(result.pattern, truth, result.efficiency)
    field = truth["field"].astype(complex).reshape(len(gain), 2, 16, 32)[:, :, ::-1]
    true = meap.Pattern(truth["frequencies"], meap.vsh.Transform(15).analyze(field))
    efficiency = result.efficiency / 10 ** (level / 10)
    pairs = (
        (result.directivity_interval, true.directivity()),
        (result.efficiency_interval, efficiency),
        (result.gain_interval, efficiency * true.directivity()),
    )
    held = np.mean([(ends[:, 0] <= value) & (value <= ends[:, 1]) for ends, value in pairs])
    excess = score.mean_db(result.estimated_error_db) - error
    codes = {finding.code for finding in (*room.health.findings, *result.findings)}
    return (error, excess, np.sqrt(np.mean(gain**2)), held), codes


def survey(folder, score):
    """Each antenna's figures, with the Yagi's last, and the codes of all the warnings."""
    room = meap.Calibration.from_campaign(folder / "campaign.toml")
    tests = sorted(folder.glob("tests/*.*"), key=lambda path: (path.stem == "yagi", path))
    rows, codes = zip(*(judged(room, test, score) for test in tests), strict=True)
    return rows, set().union(*codes)


def main():
    warnings.simplefilter("ignore", meap.MeapWarning)
    sys.path.append(sys.argv[1])
    make, score = map(importlib.import_module, ("make", "score"))
    for name, options in ROWS.items():
        folders = {int(seed): Path(sys.argv[2], f"{name}-{seed}") for seed in sys.argv[3:]}
        for seed, folder in folders.items():
            if not folder.exists():
                make.make(make.Lab(seed=seed, **options), folder)
        rows, codes = zip(*(survey(folder, score) for folder in folders.values()), strict=True)
        error, excess, gain, _ = np.median(rows, axis=0).T
        print(
            f"| {name} | {error[:-1].max():.1f} to {error[:-1].min():.1f} | {error[-1]:.1f} "
            f"| {gain.max():.2f} | {excess.min():+.1f} to {excess.max():+.1f} "
            f"| {np.mean(rows, axis=(0, 1))[3]:.1%} | {', '.join(sorted(set().union(*codes)))} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
