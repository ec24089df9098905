"""A simulated campaign, in memory and as files."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from meap._base.checks import Complexes, Reals
from meap._base.modes import degree_of, with_degree
from meap._calibration import Calibration
from meap._campaign import Antenna, Campaign, write_campaign
from meap._errors import InputError, StrPath
from meap._io.atomic import make_folder
from meap._measurement_files import write_measurement
from meap._model.measurement import Measurement, PosedMeasurements
from meap._model.pattern import Pattern
from meap._model.pose import Pose, posed_coefficients
from meap._pattern_files import write_pattern
from meap.simulation._layout import CAMPAIGN, REFERENCES, check_absent, laid_out
from meap.simulation._room import Room


class Standard(NamedTuple):
    """A reference antenna, and its campaign entry if it needs no pattern file."""

    pattern: Pattern
    analytic: Antenna | None


@dataclass(frozen=True, eq=False, repr=False)
class Actual:
    """The simulated bench as it really was, which a calibration has to find out.

    Attributes:
        room: The room in which the campaign began.
        poses: Those that the references really took, and last that of the repeat.
        cable_phases: (references + 1,) in radians at the middle of the band, in the same order.
        antennas: The reference antennas as built, by name, for 1 A at the connector.
        leakage: (F, probes) S21 that bypasses the antenna.
    """

    room: Room
    poses: tuple[Pose, ...]
    cable_phases: Reals
    antennas: Mapping[str, Pattern]
    leakage: Complexes


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """What `simulate` measured, and the right answers.

    Attributes:
        poses: Those of the references, as the campaign states them.
        references: Their measurements.
        repeat: The first reference again, after the last.
        tests: The test antennas' measurements, by name.
        truth: Their patterns, in the frame that a reconstruction has.
        actual: The errors of the bench itself.
    """

    poses: tuple[Pose, ...]
    references: tuple[Measurement, ...]
    repeat: Measurement
    tests: Mapping[str, Measurement | PosedMeasurements]
    truth: Mapping[str, Pattern]
    _standards: Mapping[str, Standard] = field(repr=False)
    _antennas: tuple[str, ...] = field(repr=False)
    actual: Actual = field(kw_only=True)
    _settings: tuple[int | None, ...] = field(kw_only=True)

    def calibrate(self) -> Calibration:
        """The calibration from the references, without any files. `repeat` is not looked at.

        The poses and the reference are taken as declared. To have them learned, calibrate the
        campaign that `write` gives.
        """
        frequencies, parts = self.repeat.frequencies, []
        for name, standard in self._standards.items():
            rows = [row for row, used in enumerate(self._antennas) if used == name]
            poses = [self.poses[row] for row in rows]
            parts.append(
                (rows, posed_coefficients(frequencies, standard.pattern.coefficients, poses))
            )
        modes = max(posed.shape[-1] for _, posed in parts)
        coefficients = np.empty((len(frequencies), len(self.poses), modes), complex)
        for rows, posed in parts:
            coefficients[:, rows] = with_degree(posed, degree_of(modes))
        voltages = np.stack([measurement.voltages() for measurement in self.references], axis=1)
        return Calibration.from_arrays(
            frequencies, coefficients, voltages, probes=self.repeat.probes
        )

    def write(
        self,
        folder: StrPath,
        *,
        overwrite: bool = False,
        progress: Callable[[int, int], None] | None = None,
    ) -> Path:
        """Write campaign.toml, references/, tests/ and truth/.

        Args:
            folder: Where they go.
            overwrite: Replace those that are there already.
            progress: Called with the files written and their total.

        Returns:
            The campaign's path.
        """
        for name in (*self._standards, *self.tests):
            if not re.fullmatch(r"\w[\w .+-]*", name):
                raise InputError(f"{name!r} cannot name a file; use letters, digits and hyphens")
        if not overwrite:
            check_unused(folder)
        root = make_folder(folder)
        campaign = self._campaign(root)
        # The campaign goes first and comes back last, so that a folder half written is unusable.
        campaign.path.unlink(missing_ok=True)
        files: dict[Path, Measurement | PosedMeasurements] = {
            entry.data: measurement
            for entry, measurement in zip(campaign.references, self.references, strict=True)
        }
        files[campaign.drift_check] = self.repeat
        for name, test in self.tests.items():
            suffix = "csv" if isinstance(test, Measurement) else "toml"
            files[root / "tests" / f"{name}.{suffix}"] = test
        for done, (path, data) in enumerate(files.items(), 1):
            write_measurement(data, path)
            if progress is not None:
                progress(done, len(files))
        for name, pattern in self.truth.items():
            write_pattern(pattern, root / "truth" / f"{name}.h5")
        for name, entry in campaign.antennas.items():
            if entry.pattern is not None:
                write_pattern(self._standards[name].pattern, entry.pattern)
        write_campaign(campaign, campaign.path, comment="Simulated by meap; nothing was measured.")
        return campaign.path

    def _campaign(self, root: Path) -> Campaign:
        antennas = {
            name: standard.analytic or Antenna(name, root / f"{name}.h5")
            for name, standard in self._standards.items()
        }
        plain = laid_out(root, antennas, list(zip(self._antennas, self.poses, strict=True)))
        numbered = zip(plain.references, self._settings, strict=True)
        return Campaign(plain.path, antennas, tuple(replace(r, setting=n) for r, n in numbered))

    def __repr__(self) -> str:
        return f"<Simulation: {len(self.poses)} references; tests: {', '.join(self.tests)}>"


def check_unused(folder: StrPath) -> None:
    """Refuse a folder that may hold a real campaign."""
    check_absent(folder, CAMPAIGN, REFERENCES, "tests", "truth")
