"""The room and the antenna behind the simulated instruments."""

import numpy as np
from numpy.typing import ArrayLike

from meap._base.checks import Complexes, Reals, generator
from meap._base.modes import degree_of, with_degree
from meap._campaign import Antenna
from meap._errors import InputError
from meap._model.pattern import Pattern
from meap._model.pose import Pose
from meap._model.turntable import HandSetting
from meap.bench._check import LOAD
from meap.simulation import ANTENNAS, Faults, Room, antenna
from meap.simulation._faults import as_mounted, check_faults, stepped, turned
from meap.simulation._feed import fed
from meap.simulation._reference import as_built
from meap.simulation._strays import Strays

TEST = "test"
_REMEMBERED_BYTES = 2**27


class _Remembering(Room):
    """A room that keeps its channel, which takes longer to find than a pose does."""

    def __init__(self, room: Room) -> None:
        super().__init__(room.probes, room._echoes)
        self._channels: dict[bytes, Complexes] = {}
        self._bytes = 0

    def channel(self, frequencies: ArrayLike, degree: int) -> Complexes:
        key = np.asarray(frequencies).tobytes()
        known = self._channels.get(key)
        if known is None or degree_of(known.shape[-1]) < degree:
            known = super().channel(frequencies, degree)
            self._bytes += known.nbytes
            if self._bytes < _REMEMBERED_BYTES:
                self._channels[key] = known
        return with_degree(known, degree)


class Scene:
    """Holds one antenna in one pose: a reference, the test antenna, a load or any of `ANTENNAS`.

    Attributes:
        level: The RMS S21 of the first reference antenna at home, over `sweep`.
    """

    def __init__(
        self,
        room: Room,
        references: dict[str, Antenna],
        test: str,
        sweep: Reals,
        faults: Faults,
        seed: int,
    ) -> None:
        timed = (faults.drift_db, faults.room_change_db, faults.swapped, faults.wrong_pose)
        if any(fault is not None for fault in timed):
            raise InputError(
                "a simulated bench does not know the order of a campaign, so it takes no "
                "drift_db, room_change_db, swapped or wrong_pose; later_change_db changes its room"
            )
        check_faults(faults, room.probes, 1)
        self._references, self._test, self._faults = references, test, faults
        self._middle = float(sweep.min() + sweep.max()) / 2
        self._columns = {label: column for column, label in enumerate(room.probes)}
        self._patterns: dict[tuple[str, bytes], Pattern] = {}
        self._heard: dict[bytes, tuple[Complexes, Complexes]] = {}
        self._rng = generator(seed, "mount")

        self._room, self._name = _Remembering(room), next(iter(references))
        first = self._room.measure(self.pattern(self._name, sweep))
        self.level = float(np.sqrt(np.mean(np.abs(first.s21) ** 2)))
        self._strays = Strays(room, faults, self.level, self._middle, seed)
        if faults.later_change_db is not None:
            self._room = _Remembering(room.changed(faults.later_change_db, seed=seed))
        # The jig as it was asked to be set, and as it really was.
        self._jig = Pose(), Pose()
        self._pose, self._table, self._cable_phase = Pose(), 0.0, 0.0

    def mount(self, name: str, pose: Pose) -> None:
        """Set an antenna in a pose. Where a table could turn it there, the jig is not touched."""
        names = dict.fromkeys([*self._references, TEST, *ANTENNAS, LOAD])
        if name not in names:
            raise InputError(f"the simulated bench has only the antennas {', '.join(names)}")
        faults, setting = self._faults, HandSetting.of(pose)
        if name == self._name and setting.reaches(self._jig[0]):
            self._pose = stepped(*self._jig, pose, faults, self._rng)
        else:
            # A test antenna's frame is wherever it stands at home.
            defines = name not in self._references and setting.reaches(Pose())
            self._pose = pose if defines else as_mounted([pose], faults, self._rng)[0]
            self._jig = pose, self._pose
        self._name = name
        self._bend_cable()

    def turn(self, table_deg: float) -> None:
        """Turn the table that carries the jig."""
        self._table = np.radians(table_deg) + self._rng.normal(scale=self._faults.step_error)
        self._bend_cable()

    def pattern(self, name: str, frequencies: Reals) -> Pattern:
        """An antenna in its own frame, for 1 A."""
        key = (name, frequencies.tobytes())
        if key not in self._patterns:
            if (entry := self._references.get(name)) is not None:
                declared = fed(entry.load(frequencies), entry.efficiency)
                made = as_built(declared, entry, self._faults, self._middle)
            else:
                kind = self._test if name == TEST else name
                made = antenna(kind, frequencies, design_frequency=self._middle)
            self._patterns[key] = made
        return self._patterns[key]

    def signal(self, probe: str | None, frequencies: Reals) -> tuple[Complexes, Complexes]:
        """S21 to a probe, or to an open switch, and S11. Neither has noise."""
        heard, key = self._heard, frequencies.tobytes()
        if key not in heard:
            heard[key] = self._every_probe(frequencies)
        s21, s11 = heard[key]
        if probe is None or probe == self._faults.dead_probe:
            return np.zeros(len(frequencies), complex), s11
        return s21[:, self._columns[probe]], s11

    def _bend_cable(self) -> None:
        self._cable_phase, self._heard = self._rng.normal(scale=self._faults.cable_phase), {}

    def _every_probe(self, frequencies: Reals) -> tuple[Complexes, Complexes]:
        if self._name == LOAD and LOAD not in self._references:
            return self._strays.leakage(frequencies), np.zeros(len(frequencies), complex)
        pose = turned(self._pose, self._table)
        clean = self._room.measure(self.pattern(self._name, frequencies), pose)
        assert clean.s11 is not None
        return self._strays.added(frequencies, clean.s21, clean.s11[:, 0], self._cable_phase)
