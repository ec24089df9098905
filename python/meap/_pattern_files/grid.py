"""Brings any file's directions to one form: rings of constant θ, with each direction once."""

from dataclasses import dataclass

import numpy as np

from meap._base.checks import Complexes, Integers, Reals
from meap._base.polarisation import to_ludwig3
from meap._errors import InputError

# Angles this close are one angle, in degrees. Files print as few as two decimals.
SAME_ANGLE = 0.011
# Samples further apart than this are separate cuts, such as the principal planes.
WIDEST_STEP = 60.0
MAX_RINGS = 2049
_MAX_RING_SAMPLES = 4100

Span = tuple[float, float]


def _distinct(angles: Reals) -> tuple[Reals, Integers]:
    """The different angles, ascending, and the index of each given one among them."""
    values, inverse = np.unique(angles, return_inverse=True)
    first = np.diff(values, prepend=-np.inf) > SAME_ANGLE
    low, high = values[first], values[np.roll(first, -1)]
    if (high - low).max() > 2 * SAME_ANGLE:
        raise InputError(f"the angles are closer than {SAME_ANGLE}°; export a coarser grid")
    return (low + high) / 2, (np.cumsum(first) - 1)[inverse]


def evened(angles: Reals, even: Reals) -> Reals:
    """`even` if the angles differ from it only by rounding, and otherwise the angles."""
    return even if np.abs(angles - even).max() <= SAME_ANGLE else angles


def _holes(nodes: Reals, neighbour: Reals) -> list[tuple[Span, float]]:
    """The gaps between nodes that are too wide for the step beside them, each with that step."""
    gaps = np.diff(nodes)
    wide = (gaps > 1.5 * neighbour) | (gaps > WIDEST_STEP + SAME_ANGLE)
    steps = np.where((neighbour > 0) & (neighbour <= WIDEST_STEP), neighbour, WIDEST_STEP / 2)
    return [((nodes[i], nodes[i + 1]), steps[i]) for i in np.flatnonzero(wide)]


def _phi_holes(phi: Reals) -> list[tuple[Span, float]]:
    nodes = np.append(phi, phi[0] + 360)
    gaps = np.diff(nodes)
    return _holes(nodes, np.maximum(np.roll(gaps, 1), np.roll(gaps, -1)))


def _theta_holes(theta: Reals) -> list[tuple[Span, float]]:
    gaps = np.pad(np.diff(theta), 1)
    holes = _holes(theta, np.maximum(gaps[:-2], gaps[2:]))
    # A grid may stop up to one step short of a pole.
    for cap, step in (((0.0, theta[0]), gaps[1]), ((theta[-1], 180.0), gaps[-2])):
        if cap[1] - cap[0] > min(step, WIDEST_STEP) + 2 * SAME_ANGLE:
            holes.append((cap, step if 0 < step <= WIDEST_STEP else WIDEST_STEP / 2))
    return sorted(holes)


def _filling(holes: list[tuple[Span, float]]) -> Reals:
    """Nodes that continue the grid through its holes."""
    inner = [
        np.linspace(low, high, max(2, round((high - low) / step)) + 1)[1:-1]
        for (low, high), step in holes
    ]
    return np.concatenate([[], *inner])


def _spans(name: str, holes: list[tuple[Span, float]]) -> str:
    spans = [
        f"{low:.5g}° and {high if high <= 360 else high - 360:.5g}°" for (low, high), _ in holes
    ]
    more = f", and in {len(spans) - 4} more gaps" if len(spans) > 4 else ""
    return f"{name} between {', between '.join(spans[:4])}{more}"


@dataclass(frozen=True)
class Rings:
    """Rings that are sampled at the same φ.

    Attributes:
        index: (rings,) into the grid's θ.
        phi: (n,) ascending, in degrees.
        nodes: (rings, n) indices into the grid's merged samples; −1 where zero is filled in.
    """

    index: Integers
    phi: Reals
    nodes: Integers


class Grid:
    """The layout of a file's samples. Where part of the sphere is missing, zeros stand in.

    Attributes:
        theta: The rings' angles in degrees, ascending from 0 to 180.
        groups: The rings other than the poles.
        poles: For each pole that was sampled, its index in `theta` and among the merged samples.
        missing: Which part of the sphere has no samples, in words; empty if none.
    """

    def __init__(self, theta: Reals, phi: Reals) -> None:
        # Beyond a pole the unit vectors carry on, so both components change sign.
        theta = theta % 360
        beyond = theta > 180
        self._sign = np.where(beyond, -1.0, 1.0)
        phi = (phi + 180 * beyond + SAME_ANGLE) % 360 - SAME_ANGLE
        rings, ring = _distinct(np.where(beyond, 360 - theta, theta))
        rings[rings < SAME_ANGLE], rings[rings > 180 - SAME_ANGLE] = 0, 180
        is_pole = rings % 180 == 0

        # A pole is one direction, so its samples are turned to the basis of φ = 0 and merged.
        self._at_pole = np.flatnonzero(is_pole[ring])
        self._turn = np.radians(phi * np.where(rings[ring] == 0, 1, -1))[self._at_pole]
        columns, column = _distinct(phi)
        column[self._at_pole] = 0
        keys, self._node, self._counts = np.unique(
            ring * len(columns) + column, return_inverse=True, return_counts=True
        )
        self._order = np.argsort(self._node, kind="stable")
        starts = np.searchsorted(keys, np.arange(len(rings) + 1) * len(columns))

        holes = _theta_holes(rings)
        ends = [end for span, _ in holes for end in span if end % 180 == 0]
        self.theta = np.unique(np.concatenate([rings, _filling(holes), ends]))
        place = np.searchsorted(self.theta, rings)
        self.poles = [(int(place[i]), int(starts[i])) for i in np.flatnonzero(is_pole)]
        missing = [_spans("θ", holes)] if holes else []

        alike: dict[bytes, list[int]] = {}
        ring_columns = np.split(keys % len(columns), starts[1:-1])
        for i in np.flatnonzero(~is_pole):
            alike.setdefault(ring_columns[i].tobytes(), []).append(int(i))
        self.groups: list[Rings] = []
        for members in alike.values():
            angles = columns[ring_columns[members[0]]]
            nodes = starts[members][:, None] + np.arange(len(angles))
            if holes := _phi_holes(angles):
                low, high = rings[members[0]], rings[members[-1]]
                where = f" at θ = {low:.5g}°" + (f" to {high:.5g}°" if high > low else "")
                missing.append(_spans("φ", holes) + (where if len(alike) > 1 else ""))
            self.groups.append(Rings(place[members], angles, nodes))
        self.missing = "; ".join(missing[:3]) + ("; and more" if len(missing) > 3 else "")

    def whole_groups(self) -> list[Rings]:
        """The groups with their gaps in φ filled, once the grid is known to be within limits."""
        if len(self.theta) > MAX_RINGS:
            raise InputError(
                f"this step in θ makes {len(self.theta)} rings from pole to pole, and the limit "
                f"is {MAX_RINGS}; export a step of 0.1° or more"
            )
        groups = []
        for rings in self.groups:
            phi = np.concatenate([rings.phi, _filling(_phi_holes(rings.phi))])
            if len(phi) > _MAX_RING_SAMPLES:
                raise InputError(
                    f"this step in φ makes {len(phi)} samples round a ring, and the limit is "
                    f"{_MAX_RING_SAMPLES}; export a step of 0.1° or more"
                )
            nodes = np.pad(
                rings.nodes, ((0, 0), (0, len(phi) - len(rings.phi))), constant_values=-1
            )
            order = np.argsort(phi)
            groups.append(Rings(rings.index, phi[order], nodes[:, order]))
        return groups

    def merge(self, field: Complexes) -> tuple[Complexes, Reals]:
        """Average the repeats in a (B, 2, n) field.

        Returns the merged samples, followed by one zero, and (B,) the power by which the repeats
        differ from their means, as a share of their own power or of the field's average.
        """
        field = field * self._sign
        pole = field[..., self._at_pole]
        field[..., self._at_pole] = np.stack(to_ludwig3(pole[:, 0], pole[:, 1], self._turn), axis=1)
        starts = np.cumsum(self._counts) - self._counts
        merged = np.add.reduceat(field[..., self._order], starts, axis=-1) / self._counts

        repeated = self._counts[self._node] > 1
        power = (np.abs(field) ** 2).sum(axis=1)
        spread = np.abs(field[..., repeated] - merged[..., self._node[repeated]]) ** 2
        scale = np.maximum(power[:, repeated].sum(axis=1), power.mean(axis=1) * repeated.sum())
        disagreement = spread.sum(axis=(1, 2)) / np.maximum(scale, 1e-300)
        return np.pad(merged, ((0, 0), (0, 0), (0, 1))), disagreement
