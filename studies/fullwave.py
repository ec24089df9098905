"""A room solved by the method of moments, with nec2c: a floor, metal rods and loaded probes.

Everything couples to everything, and nothing here shares a formula with meap.
"""

import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

import meap

FREQUENCY = 1e9
WAVELENGTH = 299792458 / FREQUENCY
PORT = 50.0


@dataclass(frozen=True)
class Wire:
    """Lengths are in wavelengths. An antenna is a list of wires, fed at the middle of the first."""

    centre: tuple
    half: tuple
    segments: int = 11

    def moved(self, rotation, offset):
        return Wire(rotation.apply(self.centre) + offset, rotation.apply(self.half), self.segments)


DIPOLE = [Wire((0, 0, 0), (0, 0, 0.236))]
YAGI = [
    Wire((0, 0, 0), (0, 0, 0.228)),
    Wire((-0.16, 0, 0), (0, 0, 0.25)),
    Wire((0.16, 0, 0), (0, 0, 0.215)),
]


def posed(antenna, pose):
    rotation, offset = Rotation.from_euler("ZYZ", pose.euler), np.divide(pose.offset, WAVELENGTH)
    return [wire.moved(rotation, offset) for wire in antenna]


def _run(wires, cards, read, height=None, frequencies=(FREQUENCY,)):
    lift = np.array([0, 0, height or 0])
    deck, wavelength = ["CE"], WAVELENGTH * FREQUENCY / np.mean(frequencies)
    for tag, wire in enumerate(wires, 1):
        centre = np.add(wire.centre, lift)
        ends = np.concatenate([centre - wire.half, centre + wire.half, [0.002]]) * wavelength
        deck.append(f"GW {tag} {wire.segments} " + " ".join(f"{x:.6f}" for x in ends))
    deck += ["GE 0"] if height is None else ["GE 1", "GN 1"]
    step = np.ptp(frequencies) / max(1, len(frequencies) - 1)
    deck.append(f"FR 0 {len(frequencies)} 0 0 {frequencies[0] / 1e6} {step / 1e6}")
    deck.append(f"EX 0 1 {wires[0].segments // 2 + 1} 0 1 0")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.nec").write_text("\n".join([*deck, *cards, "EN", ""]))
        subprocess.run(["nec2c", "-iin.nec", "-oout.out"], cwd=folder, check=True)
        return read(Path(folder, "out.out"))


def free_space_pattern(antenna, copy_to=None, frequencies=(FREQUENCY,)):
    """The frequencies are evenly spaced, and the antenna is cut for their middle."""

    def read(path):
        if copy_to is not None:
            Path(copy_to).write_bytes(path.read_bytes())
        return meap.read_pattern(path)

    return _run(antenna, ["RP 0 19 36 1000 0 0 10 10"], read, frequencies=frequencies)


class Room:
    """The floor lies `distance` wavelengths below the antenna, and all else as far or further."""

    def __init__(self, probes, rods, distance, seed):
        rng = np.random.default_rng(seed)
        self.distance, places = distance, []
        while len(places) < probes + rods:
            place = rng.uniform([-2, -2, -0.8], [2, 2, 1.5])
            apart = all(np.linalg.norm(place - other) > 0.3 for other in places)
            if 1 < np.linalg.norm(place) < 2 and apart:
                places.append(place)
        axes = Rotation.random(len(places), rng).apply([0, 0, 1])
        self.probes = probes
        self.wires = [
            Wire(distance * place, axis * (0.23 if index < probes else 0.24), 3)
            for index, (place, axis) in enumerate(zip(places, axes, strict=True))
        ]

    def measure(self, antenna):
        tags = range(len(antenna) + 1, len(antenna) + 1 + self.probes)
        cards = [*(f"LD 4 {tag} 2 2 {PORT} 0" for tag in tags), "XQ"]
        table = _run(antenna + self.wires, cards, Path.read_text, self.distance)
        rows = re.findall(
            r"^ +\d+ +\d+(?: +\S+){4} +(\S+) +(\S+) +\S+ +\S+$", _currents(table), re.M
        )
        currents = np.array(rows, float) @ [1, 1j]
        impedance = 1 / currents[antenna[0].segments // 2]
        s11 = (impedance - PORT) / (impedance + PORT)
        first = sum(wire.segments for wire in antenna) + 1
        s21 = PORT * currents[first::3][: self.probes] * (1 + s11)
        return meap.Measurement([FREQUENCY], range(1, self.probes + 1), [s21], [s11])


def _currents(text):
    return text[text.index("CURRENTS AND LOCATION") : text.index("POWER BUDGET")]
