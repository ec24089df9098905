"""How an antenna is mounted: the pose, its effect on coefficients, and the pose in words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from meap._base.checks import Complexes, Reals, check_shape, reals
from meap._base.frequencies import wavenumbers
from meap._base.limits import mode_count
from meap._base.pickles import public
from meap._core import pose as _pose

Triple = tuple[float, float, float]


def _triple(values: ArrayLike, name: str) -> Triple:
    array = reals(values, name)
    check_shape(array, name, 3)
    return float(array[0]), float(array[1]), float(array[2])


@public
@dataclass(frozen=True, init=False)
class Pose:
    """An active rotation Rz(α)·Ry(β)·Rz(γ) by `euler` in radians, then a move by `offset` in m."""

    euler: Triple
    offset: Triple

    def __init__(self, euler: ArrayLike = (0, 0, 0), offset: ArrayLike = (0, 0, 0)) -> None:
        object.__setattr__(self, "euler", _triple(euler, "euler"))
        object.__setattr__(self, "offset", _triple(offset, "offset"))

    @classmethod
    def from_degrees(cls, euler_deg: ArrayLike, offset: ArrayLike = (0, 0, 0)) -> Self:
        """The pose with its angles given in degrees.

        Args:
            euler_deg: The three Euler angles of `Pose`, in degrees.
            offset: The move along x, y and z, in metres.

        Returns:
            The pose, whose own angles are radians.
        """
        return cls(np.radians(_triple(euler_deg, "euler_deg")), offset)

    @property
    def euler_deg(self) -> Triple:
        """The angles in degrees, rounded to undo the conversion's last bit."""
        return _triple(np.degrees(self.euler).round(10), "euler")


# The share of a posed antenna's power that may lie above its degree: −80 dB, under any analyser's
# noise. Truncating sooner would turn the higher modes into calibration error.
_TAIL = 1e-8


def _columns(poses: Sequence[Pose]) -> tuple[Reals, Reals]:
    return np.array([pose.euler for pose in poses]), np.array([pose.offset for pose in poses])


def posed_degree(frequencies: Reals, coefficients: Complexes, poses: Sequence[Pose]) -> int:
    """The degree that holds (F, N) coefficients in all these poses."""
    # The need grows with frequency, apart from resonances, which a few samples catch well enough.
    rows = np.argsort(frequencies)[::-1][:: max(1, len(frequencies) // 4)]
    k, (euler, offset) = wavenumbers(frequencies), _columns(poses)
    return max(_pose.posed_degree(coefficients[i], euler, offset, k[i], _TAIL, 0) for i in rows)


def posed_coefficients(
    frequencies: Reals, coefficients: Complexes, poses: Sequence[Pose], degree: int | None = None
) -> Complexes:
    """(F, poses, N) from (F, N), at a given degree or at `posed_degree`."""
    degree = degree or posed_degree(frequencies, coefficients, poses)
    euler, offset = _columns(poses)
    posed = np.empty((len(frequencies), len(poses), mode_count(degree)), complex)
    for row, k in enumerate(wavenumbers(frequencies)):
        posed[row] = _pose.apply_poses(coefficients[row], euler, offset, k, degree, 0).T
    return posed


AXES = (
    "The x, y and z axes are fixed in the room: z points up, and from above y is a quarter turn "
    "anticlockwise from x. Each pose starts from home, with the antenna's own axes along the "
    "room's and its origin on the mount's centre."
)


def signed_degrees(angle: float) -> float:
    """The same angle from −180° to 180°, to the precision that is printed."""
    return round(180 - (180 - angle) % 360, 2)


def _turn(verb: str, angle: float) -> str:
    sense = "anticlockwise" if angle > 0 else "clockwise"
    return f"{verb} it {abs(angle):g}° {sense} about the vertical, seen from above"


def pose_steps(pose: Pose) -> list[str]:
    """The actions that take an antenna from home to the pose, in order. None for home itself."""
    turn, tilt, roll = pose.euler_deg
    tilt = signed_degrees(tilt)
    if tilt == 0:
        turn, roll = turn + roll, 0
    turn, roll = signed_degrees(turn), signed_degrees(roll)
    steps = []
    if roll:
        steps.append(_turn("spin", roll))
    if tilt:
        steps.append(f"tilt its top {abs(tilt):g}° towards {'+' if tilt > 0 else '-'}x")
    if turn:
        steps.append(_turn("turn", turn))
    millimetres = [round(1000 * metres, 2) for metres in pose.offset]
    moves = [
        f"{abs(length):g} mm along {'+' if length > 0 else '-'}{axis}"
        for length, axis in zip(millimetres, "xyz", strict=True)
        if length
    ]
    if moves:
        steps.append(f"move it {', '.join(moves)}")
    return steps
