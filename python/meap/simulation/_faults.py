"""What can go wrong in a campaign."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, Self

import numpy as np
from scipy.spatial.transform import Rotation

from meap._base.checks import amplitude, bounded, integer
from meap._errors import InputError
from meap._model.pose import Pose
from meap._model.turntable import split_poses

_WRONG_TILT = np.radians(40)
# Poses are written to a degree at worst.
_SAME_TILT = np.radians(2)


@dataclass(frozen=True, kw_only=True)
class Faults:
    """Faults to plant in a simulated campaign. References count from 0.

    Attributes:
        drift_db: Each probe's gain and phase drift steadily. This is the relative error reached
            by the time that the first reference is repeated and the tests are measured.
        room_change_db: Halfway through the references, the room changes by this share of the power.
        angle_error: RMS error of each pose about each axis, in radians.
        offset_error: RMS error of each pose along each axis, in metres.
        dead_probe: The label of a probe that hears only noise.
        swapped: Two references whose data change places.
        wrong_pose: A reference that is tilted 40° more than the campaign says.
        turntable: Successive poses that differ only by a turn about the vertical share one hand
            setting, and so its errors. A campaign that numbers its settings says so itself.
        step_error: RMS error of the turntable's angle at each step, in radians.
        cable_phase: RMS change of the feed cable's phase in each pose, in radians at the middle of
            the band. It is in S21 once and in S11 twice.
        reference_error_db: The reference is home-made, with unequal, crooked arms and current on
            its coax. This is their field relative to that of the declared antenna.
        line_length: Metres of 50 Ω air line between the reference's connector and its gap.
        line_loss_db: The loss of that line, one way. The campaign does not declare it.
        leakage_db: S21 that bypasses the antenna, relative to the references' RMS S21.
        ripple_db: The RMS S11 of the room's echo, for the reference. S11 then has noise too.
        later_change_db: After the references and their repeat, the room changes by this share of
            the power.
    """

    drift_db: float | None = None
    room_change_db: float | None = None
    angle_error: float = 0.0
    offset_error: float = 0.0
    dead_probe: str | None = None
    swapped: tuple[int, int] | None = None
    wrong_pose: int | None = None
    turntable: bool = False
    step_error: float = 0.0
    cable_phase: float = 0.0
    reference_error_db: float | None = None
    line_length: float = 0.0
    line_loss_db: float = 0.0
    leakage_db: float | None = None
    ripple_db: float | None = None
    later_change_db: float | None = None

    @classmethod
    def hand_built(cls, **changes: Any) -> Self:
        """The faults of a foam jig and a home-made dipole, with any attribute changed by name.

        Poses are out by 2° and 2 mm, a turntable's steps by 0.3° and the cable's phase by 1°. The
        reference is 18 dB from the declared one and has 10 mm of line. Leakage is at −40 dB, and
        the room's ripple at −40 dB.

        Args:
            changes: Values to use instead, by the names of the attributes.

        Returns:
            The faults.
        """
        usual: dict[str, Any] = {
            "angle_error": float(np.radians(2)),
            "offset_error": 0.002,
            "step_error": float(np.radians(0.3)),
            "cable_phase": float(np.radians(1)),
            "reference_error_db": -18.0,
            "line_length": 0.01,
            "leakage_db": -40.0,
            "ripple_db": -40.0,
        }
        return cls(**usual | changes)

    def __post_init__(self) -> None:
        for name in ("drift", "room_change", "reference_error", "leakage", "later_change"):
            amplitude(getattr(self, f"{name}_db"), f"{name}_db")
        if self.ripple_db is not None:
            bounded(self.ripple_db, "ripple_db", -300, -20, "dB")
        for name in ("angle_error", "step_error", "cable_phase"):
            bounded(getattr(self, name), name, 0, np.pi, "rad")
        bounded(self.offset_error, "offset_error", 0, 1, "m")
        bounded(self.line_length, "line_length", 0, 100, "m")
        bounded(self.line_loss_db, "line_loss_db", 0, 60, "dB")
        if self.swapped is not None and (
            np.shape(self.swapped) != (2,) or self.swapped[0] == self.swapped[1]
        ):
            raise InputError("swapped must name two different references")


def check_faults(faults: Faults, probes: tuple[str, ...], references: int) -> None:
    """Require that the faults name probes and references that exist."""
    if faults.dead_probe is not None and str(faults.dead_probe) not in probes:
        raise InputError(
            f"there is no probe {faults.dead_probe!r} to kill; the labels run from "
            f"{probes[0]!r} to {probes[-1]!r}"
        )
    for index in faults.swapped or ():
        integer(index, "a swapped reference", 0, references - 1)
    if faults.wrong_pose is not None:
        integer(faults.wrong_pose, "wrong_pose", 0, references - 1)


def as_mounted(poses: Sequence[Pose], faults: Faults, rng: np.random.Generator) -> list[Pose]:
    """The poses that an imperfect mount really takes."""
    if not poses or not (faults.angle_error or faults.offset_error):
        return list(poses)
    slips = Rotation.from_rotvec(rng.normal(scale=faults.angle_error, size=(len(poses), 3)))
    x, y, z, w = (slips * Rotation.from_euler("ZYZ", [pose.euler for pose in poses])).as_quat().T
    # SciPy's own conversion warns near zero tilt, where any split of the two turns will do.
    mean, half_gap = np.arctan2(z, w), np.arctan2(-x, y)
    tilt = 2 * np.arctan2(np.hypot(x, y), np.hypot(z, w))
    offsets = rng.normal([pose.offset for pose in poses], faults.offset_error)
    return list(map(Pose, np.column_stack([mean + half_gap, tilt, mean - half_gap]), offsets))


def turned(pose: Pose, angle: float) -> Pose:
    """The pose after a turntable has turned by `angle` radians."""
    return Pose(
        np.add(pose.euler, (angle, 0, 0)), Rotation.from_euler("z", angle).apply(pose.offset)
    )


def hand_settings(poses: Sequence[Pose]) -> list[int]:
    """A number for each pose, which changes whenever the jig must be set anew."""
    settings = [setting for setting, _ in split_poses(poses)]
    return list(accumulate((int(a != b) for a, b in pairwise(settings)), initial=0))


def on_turntable(
    poses: Sequence[Pose], settings: Sequence[object], faults: Faults, rng: np.random.Generator
) -> list[Pose]:
    """The poses that a turntable really takes. Those of one setting share its errors."""
    mounted: dict[object, tuple[Pose, Pose]] = {}
    actual = []
    for pose, setting in zip(poses, settings, strict=True):
        if setting not in mounted:
            mounted[setting] = pose, as_mounted([pose], faults, rng)[0]
        actual.append(stepped(*mounted[setting], pose, faults, rng))
    return actual


def stepped(asked: Pose, real: Pose, pose: Pose, faults: Faults, rng: np.random.Generator) -> Pose:
    """Where a jig that was set to `real`, in place of `asked`, stands once turned to `pose`."""
    before, after = Rotation.from_euler("ZYZ", [asked.euler, pose.euler])
    step = (after * before.inv()).as_matrix()
    if step[2, 2] < np.cos(_SAME_TILT):
        raise InputError("the poses of one hand setting must differ only by a turn about z")
    return turned(real, np.arctan2(step[1, 0], step[0, 0]) + rng.normal(scale=faults.step_error))


def mistaken(pose: Pose) -> Pose:
    """The pose that `Faults.wrong_pose` puts in the place of the right one."""
    return Pose(np.add(pose.euler, (0, _WRONG_TILT, 0)), pose.offset)
