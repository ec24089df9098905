"""TICRA's tabulated cuts (.cut)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from meap import _core
from meap._base.checks import Reals
from meap._base.limits import MAX_VALUES
from meap._pattern_files.contents import Contents, FarField
from meap._pattern_files.formats.export import Sampled, parts, rows
from meap._pattern_files.formats.lines import NUMBER, Lines
from meap._pattern_files.formats.sph import stated_frequency
from meap._pattern_files.samples import Samples

_NAME = "TICRA cuts (.cut)"
_VOLTS = (2 * _core.FREE_SPACE_IMPEDANCE) ** 0.5
_HEADER = re.compile(rf"\s*+(?:{NUMBER}\s++){{2}}\d++\s++{NUMBER}(?:\s++-?\d++){{3}}\s*")
_THETA_PHI, _CIRCULAR = 1, 2


def recognise(head: str) -> bool:
    return any(map(_HEADER.fullmatch, head.split("\n", 2)[1:2]))


@dataclass(frozen=True)
class _Cut:
    frequency: float | None
    # Its start, its constant angle and its kind, which return when the next frequency begins.
    place: tuple[float, float, int]
    basis: int
    theta: Reals
    phi: Reals
    values: Reals


def checked_basis(lines: Lines, icomp: float, ncomp: float) -> int:
    """ICOMP, if with NCOMP it gives a far field and its phase."""
    if lines.whole(ncomp, "NCOMP", 2, 3) == 3:
        raise lines.error("this is a near field (NCOMP 3); export the far field")
    if 4 <= abs(icomp) <= 9:
        raise lines.error(
            f"ICOMP {icomp:g} holds magnitudes or ratios, with no absolute phase; export "
            "θφ, circular or linear components (ICOMP 1, 2 or 3)"
        )
    if icomp < 0:
        raise lines.error(
            f"ICOMP {icomp:g} refers the polarisation to another coordinate system; export it "
            "in that of the cut or grid"
        )
    return lines.whole(icomp, "ICOMP", 1, 3)


def samples_of(theta: Reals, phi: Reals, values: Reals, basis: int) -> Samples:
    """From TICRA's (n, 4) values, which are the field over √(2η), in the basis ICOMP."""
    for pole in (0, 180) if basis == _THETA_PHI else ():
        # GRASP 10 fills a ring round a pole with the components of φ = 0.
        ring = values[theta == pole]
        if len(ring) > 1 and np.abs(ring - ring[0]).max() <= 1e-6 * np.abs(ring).max():
            phi = np.where(theta == pole, 0, phi)
    samples = Samples.from_parts(theta, phi, values, _VOLTS)
    if basis == _CIRCULAR:
        samples = samples.linear()
    return samples if basis == _THETA_PHI else samples.spherical()


def _cut(lines: Lines) -> _Cut:
    frequency = stated_frequency(lines, lines.take("a cut's line of text"))
    header = lines.numbers("V_INI V_INC V_NUM C ICOMP ICUT NCOMP", 7)
    start, step, _, constant = header[:4]
    count = lines.whole(header[2], "V_NUM", 1, MAX_VALUES)
    basis, kind = checked_basis(lines, header[4], header[6]), lines.whole(header[5], "ICUT", 1, 2)
    values = lines.rows(count, 4)
    along, across = start + step * np.arange(count), np.full(count, constant)
    theta, phi = (along, across) if kind == 1 else (across, along)
    return _Cut(frequency, (start, constant, kind), basis, theta, phi, values)


def _block(lines: Lines, cuts: list[_Cut]) -> FarField:
    if len({cut.basis for cut in cuts}) > 1:
        raise lines.error("the cuts differ in ICOMP; export them all with the same components")
    theta, phi = np.concatenate([(cut.theta, cut.phi) for cut in cuts], axis=1)
    values = np.concatenate([cut.values for cut in cuts])
    return FarField(samples_of(theta, phi, values, cuts[0].basis), cuts[0].frequency)


def read(lines: Lines) -> Contents:
    sets = [[_cut(lines)]]
    while lines.remaining:
        cut = _cut(lines)
        if cut.place == sets[0][0].place or cut.frequency not in (None, sets[-1][0].frequency):
            sets.append([])
        sets[-1].append(cut)
    if len(sets[-1]) < len(sets[0]):
        raise lines.cut_short(f"all {len(sets[0])} cuts of its last frequency")
    return Contents(_NAME, [_block(lines, cuts) for cuts in sets])


def write(sampled: Sampled) -> Iterator[str]:
    theta = sampled.theta
    for frequency, field in zip(sampled.pattern.frequencies, sampled.fields(), strict=True):
        for column, phi in enumerate(sampled.phi[:-1]):
            yield (
                f"Field data in cuts, Frequency = {frequency:.14E} Hz\n"
                f" {0:17.10E} {theta[1]:17.10E} {len(theta):4d} {phi:17.10E}    1    1    2\n"
            )
            yield rows(" %17.10E" * 4, *parts(field[:, column] / _VOLTS))
