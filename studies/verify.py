"""How often `meap verify` is right: python studies/verify.py [SEED].

Each laboratory is calibrated once. Its reference is then mounted again and again, in the unchanged
room, in one changed by −25 dB, and with one probe's gain changed by 1 dB. The last column is the
highest change that was found in the unchanged room.
"""

import sys
import tempfile
import warnings

import numpy as np

import meap
from meap.simulation import Faults, laboratory
from meap.simulation._faults import as_mounted

TRIALS = 10
BAND = 2.45e9 * np.linspace(0.94, 1.06, 41)
ROUGH = Faults.hand_built(angle_error=0.087, offset_error=0.005, cable_phase=0.052)
LABORATORIES = {
    "default": {},
    "turntable": {"references": 100, "steps": 10},
    "5°, 5 mm": {"faults": ROUGH},
    "noise at -35 dB": {"noise_db": -35},
    "40 references": {"references": 40},
    "perfect, 1 frequency": {"frequencies": [2.45e9], "probes": 60, "faults": Faults()},
}


def remounted(lab, faults, noise_db, rng, change_db=None, probe_gain=1.0):
    actual, first = lab.actual, lab.references[0]
    room = actual.room if change_db is None else actual.room.changed(change_db, seed=rng)
    pose = as_mounted(lab.poses[:1], faults, rng)[0]
    floor = noise_db + 10 * np.log10(np.mean([np.abs(m.s21) ** 2 for m in lab.references]))
    taken = room.measure(actual.antennas["standard"], pose, noise_floor_db=floor, seed=rng)
    delay = np.exp(1j * rng.normal(scale=faults.cable_phase) * first.frequencies[:, None] / 2.45e9)
    s21 = taken.s21 * delay + actual.leakage
    s21[:, 6] *= probe_gain
    return meap.Measurement(first.frequencies, first.probes, s21, taken.s11 * delay**2)


def main():
    seed = int(sys.argv[1]) if sys.argv[1:] else 0
    warnings.simplefilter("ignore", meap.MeapWarning)
    print(f"{'Of ' + str(TRIALS):<36}{'yes':>5}{'no':>5}{'probe':>7}{'dB':>6}")
    for name, options in LABORATORIES.items():
        given = {"frequencies": BAND, "faults": Faults.hand_built(), "noise_db": -50} | options
        lab = laboratory(**given, tests=(), seed=seed)
        with tempfile.TemporaryDirectory() as folder:
            rooms = {"": meap.Calibration.from_campaign(lab.write(folder))}
        rooms[", as declared"] = lab.calibrate()
        for kind, room in rooms.items():
            rng, bench = np.random.default_rng(seed), (lab, given["faults"], given["noise_db"])
            same, changed, probe = (
                [room.verify(remounted(*bench, rng, **fault)) for _ in range(TRIALS)]
                for fault in ({}, {"change_db": -25}, {"probe_gain": 1.122})
            )
            print(
                f"{name + kind:<36}{sum(map(bool, same)):5}{TRIALS - sum(map(bool, changed)):5}"
                f"{sum(v.changed_probes == ('7',) for v in probe):7}"
                f"{max(v.change_db for v in same):6.0f}"
            )


if __name__ == "__main__":
    main()
