"""The references as the core takes them, and their fit at a block of frequencies."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from meap._base.checks import Complexes, Integers, Reals
from meap._base.frequencies import wavenumbers
from meap._base.limits import mode_count
from meap._base.modes import degree_of, with_degree
from meap._calibration.blocks import MOST_POSED_VALUES, Arrays
from meap._calibration.record import Record
from meap._core import calibration as core
from meap._model.pose import Pose, posed_coefficients
from meap.vsh import rotate


@dataclass(frozen=True)
class Posing:
    """Antennas in their own frames. Posing is left to whoever fits the block."""

    frequencies: Reals
    degree: int
    antennas: list[Complexes]
    """(F, N) each."""
    antenna_of: Integers
    poses: list[Pose]

    def coefficients(self) -> Complexes:
        """(F, references, N)."""
        if len(self.antennas) == 1:
            return posed_coefficients(self.frequencies, self.antennas[0], self.poses, self.degree)
        shape = len(self.frequencies), len(self.poses), mode_count(self.degree)
        posed = np.empty(shape, complex)
        for index, antenna in enumerate(self.antennas):
            rows = np.flatnonzero(self.antenna_of == index)
            poses = [self.poses[row] for row in rows]
            posed[:, rows] = posed_coefficients(self.frequencies, antenna, poses, self.degree)
        return posed

    def arrays(self, references: Integers | slice, phases: Reals | None) -> Arrays:
        """Some references as the core takes and stores them, each turned by its (F,) phase."""
        degree = max(degree_of(antenna.shape[1]) for antenna in self.antennas)
        antennas = np.stack([with_degree(antenna, degree) for antenna in self.antennas], axis=1)
        poses = np.array([(*pose.euler, *pose.offset) for pose in self.poses])
        return {
            "posing/antennas": antennas,
            "posing/gains": antennas[:, :0, 0] if phases is None else np.exp(1j * phases),
            "posing/wavenumber": wavenumbers(self.frequencies),
            "posing/poses": np.column_stack([poses, self.antenna_of])[references],
            "posing/degree": np.array(self.degree),
        }

    def of_reference(self, index: int) -> Complexes:
        """(F, N)."""
        antenna, pose = self.antennas[self.antenna_of[index]], self.poses[index]
        return posed_coefficients(self.frequencies, antenna, [pose], self.degree)[:, 0]


@dataclass(frozen=True)
class Turning:
    """Settings on a turntable. Reference i is setting i // steps, at step i % steps."""

    settings: Complexes
    """(F, settings, N) at step 0."""
    steps: int

    def coefficients(self) -> Complexes:
        """(F, references, N)."""
        turned = [self._turned(self.settings, step) for step in range(self.steps)]
        return np.stack(turned, axis=2).reshape(len(self.settings), -1, self.settings.shape[2])

    def arrays(self, references: Integers | slice, phases: Reals | None) -> Arrays:
        """Some references as the core takes and stores them: by setting, if each is whole."""
        settings = self.settings
        if not isinstance(references, slice):
            kept = np.unique(references // self.steps)
            if len(references) < len(kept) * self.steps:
                return {"references/coefficients": self.coefficients()[:, references]}
            settings = settings[:, kept]
        return {"turntable/settings": settings, "turntable/steps": np.array(self.steps)}

    def of_reference(self, index: int) -> Complexes:
        """(F, N)."""
        return self._turned(self.settings[:, index // self.steps], index % self.steps)

    def _turned(self, coefficients: Complexes, step: int) -> Complexes:
        return rotate(coefficients, (2 * np.pi * step / self.steps, 0, 0))


@dataclass(frozen=True)
class Fit:
    rooms: list[core.FrequencyCalibration]
    phases: Reals
    """(F, phase groups) that were solved for."""
    deviations: Reals


@dataclass(frozen=True)
class Block:
    """Some frequencies of a campaign. It can be sent to another process."""

    patterns: Complexes | Posing | Turning
    voltages: Complexes
    """(F, references, probes)."""
    shifts: Complexes | None = None
    """(F, references): see the core's References::impedance_shifts."""
    missing: NDArray[np.bool_] | None = None
    """(references, probes) that were not measured."""
    phase_groups: Integers | None = None
    """For each reference; those of one group share a phase reference."""
    references: Integers | None = None
    """Those to use, if not all."""
    probes: Integers | None = None
    test_steps: int = 1
    """See the core's References::test_steps."""

    @classmethod
    def of(cls, rooms: list[core.FrequencyCalibration], record: Record, rows: Integers) -> Self:
        """The references from which these rooms were fitted, at these rows of the record."""
        arrays = core.pack(rooms, references=True, compact=True)
        if "posing/gains" in arrays and arrays["posing/gains"].size:
            arrays = core.pack(rooms, references=True)
        patterns: Complexes | Posing | Turning
        if "turntable/settings" in arrays:
            patterns = Turning(arrays["turntable/settings"], int(arrays["turntable/steps"]))
        elif "posing/poses" in arrays:
            table = arrays["posing/poses"]
            poses = [Pose(row[:3], row[3:6]) for row in table]
            antennas, owners = list(arrays["posing/antennas"].swapaxes(0, 1)), table[:, 6]
            frequencies = record.frequencies[rows]
            patterns = Posing(frequencies, record.degree, antennas, owners.astype(int), poses)
        else:
            patterns = arrays["references/coefficients"]
        shifts = arrays["references/impedance_shifts"]
        return cls(
            patterns,
            arrays["references/voltages"],
            shifts if shifts.size else None,
            test_steps=int(arrays.get("test_steps", 1)),
        )

    def solvable(self, references: Integers) -> Integers:
        """Those references, less the rest of each setting that must be left out whole."""
        if (setting_of := _inseparable(self.patterns)) is None:
            return references
        return np.flatnonzero(~np.isin(setting_of, np.delete(setting_of, references)))

    def using(self, references: Integers, probes: Integers) -> Self:
        all_used = (len(references), len(probes)) == self.voltages.shape[1:]
        return self if all_used else replace(self, references=references, probes=probes)

    def coefficients(self) -> Complexes:
        patterns = self.patterns
        return patterns if isinstance(patterns, np.ndarray) else patterns.coefficients()

    def of_reference(self, index: int) -> Complexes:
        """(F, N)."""
        own = self.patterns
        return own[:, index] if isinstance(own, np.ndarray) else own.of_reference(index)

    def fit(self) -> Fit:
        rows: Integers | slice = slice(None)
        if self.references is not None and len(self.references) < self.voltages.shape[1]:
            rows = self.references
        columns = slice(None) if self.probes is None else self.probes
        voltages = self.voltages[:, rows][:, :, columns]
        missing = None if self.missing is None else self.missing[rows][:, columns]
        phases, deviations = np.zeros((2, len(voltages), 1))
        posed, turns = cache(lambda: self.coefficients()[:, rows]), None
        if self.phase_groups is not None:
            groups = self.phase_groups[rows]
            phases, deviations = _solve_phases(posed(), voltages, groups, missing)
            turns = phases[:, groups]

        def phased() -> Complexes:
            return posed() if turns is None else posed() * np.exp(1j * turns[:, :, None])

        if missing is not None and missing.any():
            gaps = [np.flatnonzero(column).tolist() for column in missing.T]
            pairs = zip(phased(), voltages, strict=True)
            voltages = np.array([core.fill_missing(a.T, v.T, gaps).T for a, v in pairs])
        shifts = voltages[:, :0, 0] if self.shifts is None else self.shifts[:, rows]
        arrays: Arrays = {"references/voltages": voltages, "references/impedance_shifts": shifts}
        arrays["test_steps"] = np.array(self.test_steps)
        if isinstance(self.patterns, np.ndarray):
            arrays["references/coefficients"] = phased()
        else:
            arrays |= self.patterns.arrays(rows, turns)
        rooms = core.fit({name: np.asarray(a, order="C") for name, a in arrays.items()})
        return Fit(rooms, phases, deviations)


def even_steps(
    poses: list[Pose], antenna_of: Integers, degree: int, frequency: float
) -> tuple[int, Integers, str]:
    """The number of a turntable's even steps that the poses make, or 1 and the reason why not.

    Between those two comes each pose's place: its setting times that number, plus its step.
    """
    table = np.array([(*pose.euler, *pose.offset) for pose in poses])
    k = float(wavenumbers(np.array([frequency]))[0])
    steps, places, obstacle = core.even_steps(table, antenna_of.tolist(), degree, k)
    return steps, np.array(places if steps > 1 else range(len(poses))), obstacle


def _inseparable(patterns: Complexes | Posing | Turning) -> Integers | None:
    """Each reference's setting, if they are a turntable's and are solved quickly only as such."""
    if isinstance(patterns, Turning):
        count, modes = patterns.settings.shape[1] * patterns.steps, patterns.settings.shape[2]
        return np.arange(count) // patterns.steps if count * modes > MOST_POSED_VALUES else None
    if isinstance(patterns, np.ndarray):
        return None
    poses, degree = patterns.poses, patterns.degree
    if len(poses) * mode_count(degree) <= MOST_POSED_VALUES:
        return None
    steps, places, _ = even_steps(poses, patterns.antenna_of, degree, patterns.frequencies.max())
    return places // steps if steps > 1 else None


def _solve_phases(
    coefficients: Complexes,
    voltages: Complexes,
    groups: Integers,
    missing: NDArray[np.bool_] | None,
) -> tuple[Reals, Reals]:
    if missing is not None and not missing.any(axis=0).all():
        voltages = voltages[:, :, ~missing.any(axis=0)]
    pairs = zip(coefficients, voltages, strict=True)
    solved = np.array([core.reference_phases(a.T, v.T, groups.tolist()) for a, v in pairs])
    return solved[:, 0], solved[:, 1]


@dataclass(frozen=True)
class Repeat:
    """A reference that was measured again."""

    reference: int
    again: int | None
    """The later reference, or None for the campaign's drift check."""
    name: str
    voltages: Callable[[], tuple[Complexes, Complexes]]
    """Gives the earlier and the later (F, probes) voltages, zero where either lacks a probe."""
    remounting: Callable[[Integers], Complexes] | None = None
    """Gives the (rows, N) change of pattern between the two, if their true poses are known."""


@dataclass(frozen=True)
class Training:
    """Everything that a calibration is made from."""

    record: Record
    block: Callable[[Integers], Block]
    repeats: tuple[Repeat, ...] = ()
    phase_names: tuple[str, ...] = ()
    """The antenna of each phase group."""
    wrong: tuple[int, ...] = ()
    """References that are already known not to agree with the others."""
    test_poses: tuple[Pose, ...] = (Pose(),)
    """Those in which test antennas will be measured."""
    test_radius: float | None = None
    """In metres, that was planned for them."""


def repeated(identities: Iterable[Hashable]) -> list[tuple[int, int]]:
    """The first and the last index of each identity that occurs more than once."""
    first: dict[Hashable, int] = {}
    last = {first.setdefault(identity, index): index for index, identity in enumerate(identities)}
    return [(earlier, later) for earlier, later in last.items() if earlier != later]
