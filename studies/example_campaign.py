"""Writes examples/campaign: python studies/example_campaign.py FOLDER. It needs nec2c.

The poses are those of meap's plan for a turntable, and the bench is its simulated hand-built
laboratory. The Yagi is solved by the method of moments.
"""

import shutil
import sys
from pathlib import Path

import fullwave
import numpy as np

import meap
from meap.planning import plan
from meap.simulation import laboratory

RADIUS, BAND, POINTS, PROBES = 0.04, (2.35e9, 2.55e9), 21, 16
# Enough for noise at −50 dB, and few enough to keep the files small.
S21_DIGITS, S11_DIGITS = 6, 4


def main():
    folder = Path(sys.argv[1])
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "truth").mkdir(parents=True)
    planned = plan(RADIUS, BAND, probes=PROBES, mount="turntable", points=POINTS)
    campaign = meap.read_campaign(planned.write(folder))
    (folder / "poses.html").unlink()

    yagi = fullwave.free_space_pattern(fullwave.YAGI, frequencies=planned.frequencies)
    # The whole sweep would take 2 MB.
    fullwave.free_space_pattern(
        fullwave.YAGI, folder / "truth" / "yagi.out", planned.frequencies[:: POINTS // 2]
    )
    steps = len(planned.test_poses)
    lab = laboratory(None, campaign, probes=PROBES, tests={"yagi": yagi}, test_steps=steps)

    for entry, data in zip(campaign.references, lab.references, strict=True):
        meap.write_measurement(rounded(data), entry.data)
    meap.write_measurement(rounded(lab.repeat), campaign.drift_check)
    meap.write_measurement(rounded(lab.tests["yagi"]), folder / "tests" / "yagi.csv")
    turned = lab.tests["yagi-turned"]
    turned = meap.PosedMeasurements(turned.poses, tuple(map(rounded, turned.measurements)))
    meap.write_measurement(turned, folder / "tests" / "yagi-turned.toml")


def rounded(data):
    s21, s11 = np.round(data.s21, S21_DIGITS), np.round(data.s11, S11_DIGITS)
    return meap.Measurement(data.frequencies, data.probes, s21, s11, metadata=data.metadata)


if __name__ == "__main__":
    main()
