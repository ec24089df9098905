"""What the analyser sees besides the antenna: leakage, the room's echo in S11, a bent cable."""

import numpy as np

from meap._base.checks import Complexes, Reals, Seed, amplitude, generator
from meap._base.frequencies import wavenumbers
from meap.simulation._faults import Faults
from meap.simulation._room import Room

# The electrical length, in metres, of the paths that bypass the antenna.
_LEAK_LENGTHS = (1.0, 9.0)


class Strays:
    """Those of one bench. `level` is the references' RMS S21, and `middle` is in hertz."""

    def __init__(self, room: Room, faults: Faults, level: float, middle: float, seed: Seed) -> None:
        rng, count = generator(seed, "strays"), len(room.probes)
        self._leak = level * amplitude(faults.leakage_db, "leakage_db")
        self._lengths = rng.uniform(*_LEAK_LENGTHS, count)
        turns = np.exp(2j * np.pi * rng.uniform(size=count))
        ripple = amplitude(faults.ripple_db, "ripple_db")
        # A circular Gaussian v has ⟨|v²|²⟩ = 2⟨|v|²⟩².
        self._returned = ripple * turns / (np.sqrt(2 * count) * level**2) if ripple else None
        self._middle = middle

    def leakage(self, frequencies: Reals) -> Complexes:
        """(F, probes) S21 that does not pass through the antenna."""
        delays: Complexes = np.exp(-1j * np.outer(wavenumbers(frequencies), self._lengths))
        return self._leak * delays

    def added(
        self, frequencies: Reals, s21: Complexes, s11: Complexes, cable_phase: float
    ) -> tuple[Complexes, Complexes]:
        """(F, probes) S21 and (F,) S11 as the analyser finds them, from those of a clean bench."""
        if self._returned is not None:
            # By reciprocity an echo returns the way that it left, so it goes as S21². The feed
            # current, 1 − S11, then changes with it, and the voltage for 1 A does not.
            echoed = s11 + s21**2 @ self._returned
            s21, s11 = s21 * ((1 - echoed) / (1 - s11))[:, None], echoed
        delay = np.exp(1j * cable_phase * frequencies / self._middle)
        return s21 * delay[:, None] + self.leakage(frequencies), s11 * delay**2
