"""How the estimate for a whole band fares: python studies/whole_band.py [FIRST_SEED [SEEDS]].

Each row is a simulated hand-built laboratory that calibrates itself. The table gives the true error
with each frequency alone and with the whole band, how far the estimated error is from the true one,
and how often the 95% intervals hold. Run it after changing a constant in cpp/src/band.
"""

import sys
import tempfile
import warnings

import numpy as np

import meap
from meap.simulation import Faults, laboratory

ANTENNAS = ("board", "chip", "yagi", "resonant")
ROWS = {
    "16 probes, 80 references": {},
    "8 probes": {"probes": 8},
    "40 references": {"references": 40},
    "Noise at −35 dB": {"noise_db": -35},
    "A band of 4%": {"frequencies": np.linspace(2.4e9, 2.5e9, 41)},
    "101 frequencies": {"frequencies": np.linspace(2.3e9, 2.6e9, 101)},
    "Poses out by 5° and 5 mm": {
        "faults": Faults.hand_built(angle_error=np.radians(5), offset_error=0.005)
    },
}


def mean_db(values):
    return 10 * np.log10(np.mean(10 ** (values / 10)))


def judged(room, data, truth):
    """The errors alone and together, the estimate's excess, and how often intervals hold."""
    alone, result = (room.reconstruct(data, whole_band=flag) for flag in (False, True))
    errors = [
        mean_db(meap.figures.compare(r, truth, fit="phase").error_db) for r in (alone, result)
    ]
    efficiency = truth.radiation_resistance() / truth.impedance.real
    pairs = (
        (result.directivity_interval, truth.directivity()),
        (result.efficiency_interval, efficiency),
        (result.gain_interval, efficiency * truth.directivity()),
    )
    held = [(ends[:, 0] <= true) & (true <= ends[:, 1]) for ends, true in pairs]
    return *errors, mean_db(result.estimated_error_db) - errors[1], np.mean(held)


def survey(options, seeds):
    rows = []
    for seed in seeds:
        lab = laboratory(tests=ANTENNAS, seed=seed, **options)
        with tempfile.TemporaryDirectory() as folder:
            room = meap.Calibration.from_campaign(lab.write(folder))
        rows += [judged(room, lab.tests[name], lab.truth[name]) for name in ANTENNAS]
    return np.array(rows)


def main():
    warnings.simplefilter("ignore", meap.MeapWarning)
    first, count = [*map(int, sys.argv[1:]), *(0, 3)[len(sys.argv) - 1 :]]
    print("| Laboratory | Alone, dB | Whole band, dB | Estimated less true, dB | Intervals hold |")
    print("|---|---|---|---|---|")
    for name, options in ROWS.items():
        alone, together, excess, held = survey(options, range(first, first + count)).T
        print(
            f"| {name} | {np.median(alone):.0f} | {np.median(together):.0f} | "
            f"{excess.min():+.1f} to {excess.max():+.1f} | {held.mean():.0%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
