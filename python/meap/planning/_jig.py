"""The sizes of the foam jig's parts and of the reference dipole, in millimetres.

An arm lies on the post. A round foot is pinned to it at the radius, and turns to the heading. On
the foot stands an upright, to which a disc is pinned at the height. The disc turns to the tilt.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

from meap import _core
from meap._base.checks import Reals
from meap._model.turntable import HandSetting

# The foam's thickness, the radii of the dial, foot and disc, and the room left around moving parts.
_FOAM, _DIAL, _FOOT, _DISC, _SPARE = 10, 85, 45, 35, 10
# Long parts are printed in pieces that fit A4 and Letter, with an overlap to glue.
_PIECE, _OVERLAP, _PIECES_ON_A_PAGE = 190, 10, 3
# A quarter-wave balun serves frequencies up to this ratio apart.
_BALUN_RATIO = 1.3


class Mark(NamedTuple):
    """A labelled place: millimetres along a strip, or degrees anticlockwise from a disc's right."""

    label: float
    place: float


class Jig(NamedTuple):
    """The marks on each part. A disc that turns past a pointer is numbered against its turning."""

    dial: list[Mark]
    headings: list[Mark]
    tilts: list[Mark]
    radii: list[Mark]
    heights: list[Mark]
    axis: float  # along the arm
    centre: float  # of the test volume, above the arm
    foam: float = _FOAM
    dial_radius: float = _DIAL
    foot_radius: float = _FOOT
    disc_radius: float = _DISC

    @classmethod
    def of(
        cls, settings: Sequence[HandSetting], steps: Iterable[int], dipole_length: float
    ) -> Self:
        """For these settings, turns in each of these numbers of steps, and a length in metres."""
        tilts, headings, _, radii, heights = map(_distinct, zip(*settings, strict=True))
        radii, heights = ([1000 * value for value in each] for each in (radii, heights))
        # At the lowest hole, the disc and an upright dipole must clear the foot.
        zero = _FOAM * math.ceil((max(_DISC, 500 * dipole_length) + _SPARE - heights[0]) / _FOAM)
        axis = 3 * _SPARE
        return cls(
            [Mark(a, -a) for a in _distinct(360 * step / n for n in steps for step in range(n))],
            [Mark(heading % 360, -heading) for heading in headings],
            [Mark(tilt, 90 + tilt) for tilt in tilts],
            [Mark(radius, axis + radius) for radius in radii],
            [Mark(height, zero + height) for height in heights],
            axis,
            _FOAM + zero,
        )


class Dipole(NamedTuple):
    """From tip to tip, the gap between its arms, its wire's diameter, and a quarter wavelength."""

    length: float
    gap: float
    wire: float
    quarter: float
    narrow: bool  # whether a quarter-wave balun covers the sweep

    @classmethod
    def of(cls, length: float, frequencies: Reals) -> Self:
        low, high = frequencies[0], frequencies[-1]
        quarter = round(500 * _core.SPEED_OF_LIGHT / (low + high), 1)
        gap, wire = (1.0, 0.5) if length < 0.04 else (2.0, 1.0) if length < 0.2 else (4.0, 2.0)
        return cls(1000 * length, gap, wire, quarter, bool(high < _BALUN_RATIO * low))


class Piece(NamedTuple):
    """The stretch of a long part that is printed in one go."""

    part: str
    length: float
    start: float
    stop: float
    number: int
    total: int
    overlap: float = _OVERLAP
    pitch: float = _PIECE - _OVERLAP


def strip_pages(jig: Jig | None, dipole: Dipole | None) -> list[list[Piece]]:
    """The long parts, cut into pieces and shared among pages."""
    lengths = {}
    if jig:
        # Each must show its line beyond the disc that is read against it.
        lengths["Arm"] = jig.radii[-1].place + _FOOT + 2 * _SPARE
        lengths["Upright"] = jig.heights[-1].place + _DISC + 2 * _SPARE
    if dipole and dipole.length + 2 * _SPARE <= _PIECE:
        lengths["Dipole gauge"] = dipole.length + 2 * _SPARE
    pieces, pitch = [], _PIECE - _OVERLAP
    for part, length in lengths.items():
        count = math.ceil((length - _OVERLAP) / pitch)
        pieces += [
            Piece(part, length, n * pitch, min(length, n * pitch + _PIECE), n + 1, count)
            for n in range(count)
        ]
    return [pieces[n : n + _PIECES_ON_A_PAGE] for n in range(0, len(pieces), _PIECES_ON_A_PAGE)]


def _distinct(values: Iterable[float]) -> list[float]:
    return sorted({0.0, *values})
