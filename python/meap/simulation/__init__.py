"""Simulated rooms, antennas and whole campaigns, with faults if wanted."""

from meap.simulation._antennas import ANTENNAS, antenna
from meap.simulation._faults import Faults
from meap.simulation._laboratory import laboratory
from meap.simulation._random import random_poses
from meap.simulation._result import Actual, Simulation
from meap.simulation._room import Room
from meap.simulation._rooms import BoxRoom, RandomRoom
from meap.simulation._simulate import simulate

__all__ = [
    "ANTENNAS",
    "Actual",
    "BoxRoom",
    "Faults",
    "RandomRoom",
    "Room",
    "Simulation",
    "antenna",
    "laboratory",
    "random_poses",
    "simulate",
]
