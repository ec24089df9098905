"""The constants of `rescattering_error`: python studies/rescattering_constants.py. It needs nec2c.

An echo changes the currents that the feed does not hold. For wires and boards in full-wave rooms,
this finds the error that they radiate, over the echo as meap sizes it, and fits a + b·(1 − 1.5/D)
to that ratio, where D is the directivity. No calibration enters, and no room of the manual.
"""

import re
from pathlib import Path

import fullwave
import numpy as np
from fullwave import Wire
from scipy.optimize import minimize

from meap.simulation import random_poses

ROOMS, ORIENTATIONS = range(100, 104), 4
DRIVEN, REFLECTOR, DIRECTOR = fullwave.YAGI
# A circuit board of 0.2 by 0.3 wavelengths as a grid, with a feed at one corner.
BOARD = [
    Wire((0, 0.1, 0.175), (0, 0, 0.025), 1),
    *(Wire((0, y, 0), (0, 0, 0.15), 6) for y in (-0.1, 0, 0.1)),
    *(Wire((0, 0, z), (0, 0.1, 0), 4) for z in (-0.15, -0.05, 0.05, 0.15)),
]
ANTENNAS = {
    "Short dipole": [Wire((0, 0, 0), (0, 0, 0.15))],
    "Dipole": fullwave.DIPOLE,
    "Long dipole": [Wire((0, 0, 0), (0, 0, 0.33))],
    "Bent dipole": [
        Wire((0, 0, 0), (0, 0, 0.1), 5),
        *(Wire((0.075, 0, z), (0.075, 0, 0), 3) for z in (-0.1, 0.1)),
    ],
    "Square loop": [
        *(Wire((0, 0, z), (0, 0.135, 0), 7) for z in (-0.135, 0.135)),
        *(Wire((0, y, 0), (0, 0, 0.135), 7) for y in (-0.135, 0.135)),
    ],
    "Board with a monopole": [*BOARD, Wire((0, 0.1, 0.29), (0, 0, 0.09), 4)],
    "Board with an inverted L": [*BOARD, Wire((0, 0, 0.2), (0, 0.1, 0), 4)],
    "With a short rod": [DRIVEN, Wire((0.1, 0, 0), (0, 0.1, 0.15))],
    "With a reflector": [DRIVEN, REFLECTOR],
    "With a director": [DRIVEN, DIRECTOR],
    "Yagi of 3": fullwave.YAGI,
    "Yagi of 4": [*fullwave.YAGI, Wire((0.4, 0, 0), (0, 0, 0.21))],
}


def driven(antenna, others=(), height=None):
    """The far field for 1 A in evenly spread directions, and the feed impedance."""
    text = fullwave._currents(fullwave._run([*antenna, *others], ["XQ"], Path.read_text, height))
    rows = re.findall(r"^ +\d+ +\d+(?: +\S+){4} +(\S+) +(\S+) +\S+ +\S+$", text, re.M)
    steps = [np.multiply(wire.half, 2 / wire.segments) for wire in antenna]
    places = [
        wire.centre + np.outer(np.arange(wire.segments) - (wire.segments - 1) / 2, step)
        for wire, step in zip(antenna, steps, strict=True)
    ]
    moments = np.repeat(steps, [wire.segments for wire in antenna], axis=0)
    currents = (np.array(rows, float) @ [1, 1j])[: len(moments)]
    feed = currents[antenna[0].segments // 2]
    z, turn = np.linspace(-1, 1, 1001)[1::2], np.pi * (3 - np.sqrt(5)) * np.arange(500)
    r = np.c_[np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z]
    potential = np.exp(2j * np.pi * r @ np.vstack(places).T) * (currents / feed) @ moments
    return np.cross(r, potential), 1 / feed


def survey(antenna):
    """Its directivity, and the mean error and |impedance shift / resistance|² in the rooms."""
    rows = []
    for seed in ROOMS:
        room = fullwave.Room(0, 30, 5, seed)
        for pose in random_poses(ORIENTATIONS, 0, seed=seed):
            wires = fullwave.posed(antenna, pose)
            (free, impedance), (field, shifted) = driven(wires), driven(wires, room.wires, 5)
            power = (np.abs(free) ** 2).sum(axis=1)
            error = (np.abs(field - free) ** 2).sum() / power.sum()
            shift = abs((shifted - impedance) / impedance.real) ** 2
            rows.append((power.max() / power.mean(), error, shift))
    return np.mean(rows, axis=0)


def main():
    directivity, error, shift = np.transpose([survey(each) for each in ANTENNAS.values()])
    # meap adds the references' mean echo to what it can predict of the antenna's own, which lies
    # between none of it and all. This takes the middle, in decibels.
    usual = shift[list(ANTENNAS).index("Dipole")]
    ratio = error / np.sqrt(usual * (usual + shift))
    parasitic = np.maximum(0, 1 - 1.5 / directivity)

    def misses_db(logs):
        return 10 * np.log10((np.exp(logs[0]) + np.exp(logs[1]) * parasitic) / ratio)

    def cost(logs):
        """Of exponentially distributed powers, so that the fit is their mean."""
        misses = misses_db(logs) * np.log(10) / 10
        return np.sum(misses + np.exp(-misses))

    logs = minimize(cost, [-3, 0]).x
    print(
        "| Antenna | Directivity | Error over echo, dB | The fit less that, dB |\n|---|---|---|---|"
    )
    for row in zip(ANTENNAS, directivity, 10 * np.log10(ratio), misses_db(logs), strict=True):
        print("| {} | {:.2f} | {:.1f} | {:+.1f} |".format(*row))
    print("\na = {:.2g}, b = {:.2g}".format(*np.exp(logs)))


if __name__ == "__main__":
    main()
