"""A parsed file's fields, one for each frequency, on their way to a Pattern."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from meap import vsh
from meap._base.checks import Complexes, Reals, decibels
from meap._base.frequencies import hertz, wavenumbers
from meap._base.limits import MAX_FREQUENCIES, MAX_VALUES, mode_count
from meap._base.modes import degree_of, spectrum, with_degree
from meap._errors import InputError
from meap._model.pattern import Pattern
from meap._pattern_files.contents import Contents, FarField
from meap._pattern_files.conventions import AS_GIVEN, Reading, possible, smoothest
from meap._pattern_files.grid import Grid
from meap._pattern_files.projection import Projection, needed_degree
from meap._pattern_files.samples import Samples

# Shares of the power. Repeats may differ as measurements do, but not as two patterns would.
_REPEATS_DOUBTFUL, _REPEATS_WRONG = 1e-3, 0.1
_UNRESOLVED = 1e-3
_BATCH_VALUES = 2**18
_CORRECTIONS = 3


class _Field(NamedTuple):
    """One frequency's coefficients of r·e^(jkr)·E, and the shares of its power in doubt."""

    coefficients: Complexes
    unresolved: float = 0.0
    disagreement: float = 0.0


class Survey:
    """`blocks` has one block for each frequency, and `grids` the grid of each, if it has one.

    `frequencies` is None unless the file states them. Doubts go to the warnings in `contents`.
    """

    def __init__(self, contents: Contents) -> None:
        self.contents = contents
        self._last: tuple[Samples, Grid] | None = None
        stated = [block.frequency for block in contents.blocks if block.frequency is not None]
        if len(contents.blocks) > MAX_FREQUENCIES:
            raise InputError(f"there are more frequencies than the limit of {MAX_FREQUENCIES}")
        if stated and min(stated) < 1e-3:
            raise InputError(f"a frequency must be above 0 Hz, but one is {min(stated):g} Hz")
        self.blocks, self.frequencies = contents.blocks, None
        if len(stated) == len(contents.blocks):
            alike: dict[float, list[FarField]] = {}
            for frequency, block in zip(stated, contents.blocks, strict=True):
                alike.setdefault(frequency, []).append(block)
            self.blocks = [self._choose(blocks) for blocks in alike.values()]
            self.frequencies = np.array(list(alike))
        self.grids = [self._grid(block) for block in self.blocks]

    def missing(self) -> str:
        """The part of the sphere that has no samples, in words; empty if there is none."""
        partial = [(i, grid.missing) for i, grid in enumerate(self.grids) if grid and grid.missing]
        if not partial:
            return ""
        index, part = partial[0]
        return part + (self._at(index) if len(partial) < len(self.grids) else "")

    def pattern(self, frequencies: Reals) -> Pattern:
        """The fields as a pattern, with zeros for whatever is missing."""
        fields: list[_Field] = []
        degree = 1
        for field in self._fields():
            if not field.coefficients.any():
                raise InputError(
                    f"the field is zero everywhere{self._at(len(fields))}; a file with only gains "
                    "has no phase, so export the fields"
                )
            fields.append(field)
            degree = max(degree, degree_of(len(field.coefficients)))
            if len(self.blocks) * mode_count(degree) > MAX_VALUES:
                raise InputError(
                    f"{len(self.blocks)} frequencies at degree {degree} are beyond the limit of "
                    f"{MAX_VALUES} coefficients; export fewer frequencies or a coarser grid"
                )
        self._check_phase(fields)
        self._check_repeats(np.array([field.disagreement for field in fields]))
        self._check_resolution(np.array([field.unresolved for field in fields]))

        coefficients = np.empty((len(fields), mode_count(degree)), complex)
        for row, field, k in zip(coefficients, fields, wavenumbers(frequencies), strict=True):
            np.multiply(with_degree(field.coefficients, degree), k, out=row)
        coefficients.flags.writeable = False
        impedances = [block.impedance for block in self.blocks if block.impedance is not None]
        return Pattern(
            frequencies,
            coefficients,
            per_ampere=self.contents.per_ampere,
            impedance=impedances if len(impedances) == len(fields) else None,
            accepted_power=_known([block.accepted_power for block in self.blocks]),
            incident_power=_known([block.incident_power for block in self.blocks]),
            notes=dict.fromkeys(self.contents.notes + self.contents.warnings),
        )

    def _at(self, index: int) -> str:
        if len(self.blocks) == 1:
            return ""
        if self.frequencies is None:
            return f" in frequency block {index + 1}"
        return f" at {hertz(self.frequencies[index])}"

    def _grid(self, block: FarField) -> Grid | None:
        """Blocks nearly always share their angles, and then they share one grid."""
        samples, last = block.data, self._last
        if not isinstance(samples, Samples):
            return None
        if not (
            last
            and np.array_equal(samples.theta, last[0].theta)
            and np.array_equal(samples.phi, last[0].phi)
        ):
            last = self._last = samples, Grid(samples.theta, samples.phi)
        return last[1]

    def _choose(self, blocks: list[FarField]) -> FarField:
        """Of several requests at one frequency: a whole sphere, or else all of them joined."""
        if len(blocks) == 1:
            return blocks[0]
        whole = [block for block in blocks if not ((grid := self._grid(block)) and grid.missing)]
        if len(whole) > 1:
            self.contents.warnings.append(
                "There are several whole patterns at one frequency, and only the first is read. "
                "Export the wanted one alone to be sure."
            )
        if whole:
            return whole[0]
        parts = [block.data for block in blocks if isinstance(block.data, Samples)]
        return replace(blocks[0], data=Samples.joined(parts))

    def _fields(self) -> Iterator[_Field]:
        for grid, run in groupby(zip(self.grids, self.blocks, strict=True), lambda pair: pair[0]):
            data = [block.data for _, block in run]
            if grid is None:
                yield from (_Field(each) for each in data if not isinstance(each, Samples))
            else:
                samples, project = [s for s in data if isinstance(s, Samples)], Projection(grid)
                reading = self._reading(samples[0], project)
                yield from _projected(project, list(map(reading.apply, samples)))

    def _reading(self, samples: Samples, project: Projection) -> Reading:
        others = possible(self.contents.readings, samples)
        if not others:
            return AS_GIVEN
        reading, clear = smoothest([AS_GIVEN, *others], samples, project)
        choice = f"The components are read as {reading.words}"
        if clear:
            self.contents.notes.append(f"{choice}, which alone makes the field smooth.")
        else:
            self.contents.warnings.append(
                f"{choice}, but the data barely show that, and the phase depends on it. Export θ "
                "and φ components, for θ from 0° to 180°, to be sure."
            )
        return reading

    def _check_phase(self, fields: list[_Field]) -> None:
        """Zero phase is right for an ideal source with one component, and for little else."""
        for block, field in zip(self.blocks, fields, strict=True):
            if isinstance(block.data, Samples) and block.data.phaseless:
                if field.disagreement > _REPEATS_DOUBTFUL or field.unresolved > _UNRESOLVED:
                    raise InputError(
                        "the file has no phase: every phase is 0, and the magnitudes alone are "
                        "not a field; export both components with their phases"
                    )
                if np.abs(block.data.field).max(axis=1).all():
                    self.contents.warnings.append(
                        "Every phase in the file is 0. If it was made from magnitudes or gains "
                        "alone, it cannot serve as a reference."
                    )

    def _check_repeats(self, disagreement: Reals) -> None:
        worst = int(disagreement.argmax())
        share = f"{decibels(disagreement[worst]):.0f} dB of their power{self._at(worst)}"
        if disagreement[worst] > _REPEATS_WRONG:
            raise InputError(
                f"samples of the same direction differ by {share}. The file may hold several "
                "patterns, or its components or the order of its angles may not be what it says"
            )
        if disagreement[worst] > _REPEATS_DOUBTFUL:
            self.contents.warnings.append(
                f"Samples of the same direction differ by {share}; they are averaged."
            )

    def _check_resolution(self, unresolved: Reals) -> None:
        worst = int(unresolved.argmax())
        if unresolved[worst] <= _UNRESOLVED:
            return
        share = f"{decibels(min(unresolved[worst], 1)):.0f} dB of the power{self._at(worst)}"
        if self.missing():
            self.contents.warnings.append(
                f"The field is strong where the zeros begin, so the pattern ripples: {share} is at "
                "or beyond the finest detail that the grid holds."
            )
        else:
            self.contents.warnings.append(
                f"The grid is too coarse for this pattern, or the data are noisy: {share} is at or "
                "beyond the finest detail that it holds. Export it with a smaller step."
            )


def _projected(project: Projection, samples: list[Samples]) -> Iterator[_Field]:
    size = max(1, _BATCH_VALUES // project.size)
    for start in range(0, len(samples), size):
        batch = samples[start : start + size]
        rounding = np.array([each.rounding for each in batch])
        fit = project(np.array([_at_nodes(project, each) for each in batch]), rounding)
        for i, vector in enumerate(fit.coefficients):
            degree = needed_degree(vector, max(fit.misfit[i], rounding[i] ** 2))
            unresolved = fit.misfit[i] + fit.edge[i]
            yield _Field(with_degree(vector, degree), unresolved, fit.disagreement[i])


def _at_nodes(project: Projection, samples: Samples) -> Complexes:
    """The field at the grid's nodes, from samples that were taken beside them.

    Each sample gains what the fitted field changes by between the two. A pass multiplies the error
    by about the degree times the miss in radians.
    """
    field = samples.field
    if samples.actual is None:
        return field
    for _ in range(_CORRECTIONS):
        fit = project(field[None], samples.rounding)
        by_degree = spectrum(fit.coefficients[0]).sum(axis=0)
        # Noise in the high degrees would cost time and correct nothing.
        needed = np.cumsum(by_degree[::-1]) > max(2 * fit.misfit[0], 1e-12) * by_degree.sum()
        fitted = with_degree(fit.coefficients[0], max(1, int(needed.sum())))
        at_nodes = vsh.evaluate(fitted, np.radians(samples.theta), np.radians(samples.phi))
        field = samples.field + at_nodes - vsh.evaluate(fitted, *np.radians(samples.actual))
    return field


def _known(powers: list[float | None]) -> list[float] | None:
    """Files write 0 or −1 for a power that is not known."""
    known = [power for power in powers if power is not None and power > 0]
    return known if len(known) == len(powers) else None
