"""The poses that the user's mount can reach."""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from scipy.spatial.transform import Rotation

from meap._base.checks import Reals, bounded, reals
from meap._errors import InputError
from meap._model.pose import Pose, Triple
from meap.simulation._random import directions


@dataclass(frozen=True, kw_only=True)
class Mount:
    """What the antenna's mount can do, in metres and radians.

    Attributes:
        kind: "turntable" is a foam jig on a table that turns about the vertical. "free" is any
            mount that tilts, turns and moves along x, y and z.
        motorised: Whether a motor turns the table, or moves every axis of a free mount. None is
            yes for a turntable and no for a free mount.
        max_offset: How far the antenna can move from the centre: one distance, or a limit along
            each of x, y and z. None is as far as is useful.
        max_tilt: How far its z axis can lean from the vertical.
        angle_step: Every angle is a multiple of this.
        length_step: Every offset is a multiple of this. None picks a round step for the band.
        angle_error: RMS error of a pose about each axis. None is 2° on a turntable, and
            otherwise lets the plan say what is needed.
        offset_error: RMS error of a pose along each axis. None is 2 mm on a turntable (less above
            6 GHz), and otherwise as for angles.
    """

    kind: Literal["free", "turntable"] = "free"
    motorised: bool | None = None
    max_offset: float | Triple | None = None
    max_tilt: float = math.pi
    angle_step: float = math.radians(5)
    length_step: float | None = None
    angle_error: float | None = None
    offset_error: float | None = None

    def __post_init__(self) -> None:
        if self.kind not in ("free", "turntable"):
            raise InputError(f"a mount's kind must be 'free' or 'turntable', not {self.kind!r}")
        if self.max_offset is not None:
            limits = reals(self.max_offset, "max_offset")
            if limits.shape not in ((), (3,)) or limits.min() < 0:
                raise InputError(
                    f"max_offset must be one length or three, none negative, not {self.max_offset}"
                )
        bounded(self.max_tilt, "max_tilt", 0, math.pi, "rad")
        bounded(self.angle_step, "angle_step", math.radians(0.01), math.pi, "rad")
        if self.length_step is not None:
            bounded(self.length_step, "length_step", 1e-5, 100, "m")
        if self.angle_error is not None:
            bounded(self.angle_error, "angle_error", 0, math.pi, "rad")
        if self.offset_error is not None:
            bounded(self.offset_error, "offset_error", 0, 1, "m")
        if self.kind == "turntable" and len(even_steps(math.degrees(self.angle_step))) == 1:
            raise InputError(
                f"a turntable's angle_step must divide a full turn, which "
                f"{math.degrees(self.angle_step):g}° does not"
            )


def by_hand(mount: Mount) -> bool:
    """Whether there is no motor."""
    return mount.kind == "free" if mount.motorised is None else not mount.motorised


def even_steps(step_deg: float) -> list[int]:
    """The numbers of even steps in a turn that are multiples of this angle, and easy to mark."""
    counts = 1, 2, 3, 4, 5, 6, 8, 9, 10, 12, 15, 18, 20, 24, 30, 36, 45, 60, 72, 90, 120
    return [n for n in counts if n == 1 or abs(math.remainder(360 / n, step_deg)) < 1e-6]


@dataclass(frozen=True)
class PoseGrid:
    """The part of a mount's range that a plan draws on. Angles are in degrees, to stay round."""

    reach: float
    limits: Triple
    length_step: float
    max_tilt_deg: float
    step_deg: float
    spins: bool = True

    @classmethod
    def of(cls, mount: Mount, useful_reach: float, wavelength: float) -> Self:
        """The mount's poses within the distance that is of any use."""
        reach, limits = useful_reach, np.full(3, useful_reach)
        if mount.max_offset is not None:
            limits = np.minimum(limits, mount.max_offset)
            reach = reach if np.ndim(mount.max_offset) else float(limits[0])
        step = mount.length_step or max(1e-5, 10.0 ** math.floor(math.log10(wavelength / 25)))
        tilt, turn = (round(math.degrees(angle), 9) for angle in (mount.max_tilt, mount.angle_step))
        return cls(reach, (limits[0], limits[1], limits[2]), step, tilt, turn)

    def symmetric(self, reversible: bool) -> Self:
        """Without the poses that are nothing new to an antenna that is round about its z axis."""
        tilt = min(self.max_tilt_deg, 90) if reversible else self.max_tilt_deg
        return replace(self, spins=False, max_tilt_deg=tilt)

    def angles(self, spacing_deg: float, low: float, high: float) -> list[float]:
        """Round angles from `low` to `high`, about so far apart, or 0 if there are none."""
        step = self.step_deg * max(1, min(spacing_deg, high) // self.step_deg)
        multiples = range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)
        return [round(step * n, 9) for n in multiples] or [0.0]

    def lengths(self, count: int, limit: float) -> list[float]:
        """At least about so many round lengths above 0 and up to `limit`, if the step allows."""
        steps = max(1.0, limit / count / self.length_step)
        decade = 10 ** math.floor(math.log10(steps))
        step = self.length_step * decade * max(n for n in (1, 2, 3, 5) if n * decade <= steps)
        return [round(step * n, 9) for n in range(1, math.floor(limit / step + 1e-9) + 1)]

    def draw(self, count: int, rng: np.random.Generator) -> list[Pose]:
        """Home, then up to `count` − 1 other poses at random, all different."""
        rows = np.hstack([self._angles(count, rng), self._offsets(count, rng)]) + 0.0
        rows[0] = 0
        _, first = np.unique(rows, axis=0, return_index=True)
        return [Pose.from_degrees(row[:3], row[3:]) for row in rows[np.sort(first)]]

    def spread(self, count: int, rng: np.random.Generator) -> tuple[Pose, ...]:
        """Home, then up to `count` − 1 orientations, each as far as it can be from those before."""
        poses = replace(self, reach=0.0).draw(40 * count, rng)
        quaternions = Rotation.from_euler("ZYZ", [pose.euler for pose in poses]).as_quat()
        chosen = [0]
        while len(chosen) < count:
            nearness = np.abs(quaternions @ quaternions[chosen].T).max(axis=1)
            if nearness.min() > 1 - 1e-12:
                break
            # Half turns are the farthest, but a symmetric antenna looks the same after them.
            chosen.append(int(np.argmax(nearness <= max(nearness.min(), 0.6))))
        return tuple(poses[index] for index in chosen)

    def _angles(self, count: int, rng: np.random.Generator) -> Reals:
        lowest = math.cos(math.radians(self.max_tilt_deg))
        tilt = np.degrees(np.arccos(rng.uniform(lowest, 1, count)))
        tilt = _snapped(tilt, self.step_deg, self.max_tilt_deg)
        turn, spin = _snapped(rng.uniform(-180, 180, (2, count)), self.step_deg, 180)
        # Upright or upside down, spinning and turning are the same thing.
        upright = tilt % 180 == 0
        spin[upright | (not self.spins)] = 0
        turn[upright & (not self.spins)] = 0
        angles = np.column_stack([turn, tilt, spin])
        return np.where(angles == -180, 180, angles)

    def _offsets(self, count: int, rng: np.random.Generator) -> Reals:
        wanted = self.reach * np.sqrt(rng.uniform(size=(count, 1))) * directions(rng, count)
        offsets = _snapped(wanted, self.length_step, np.array(self.limits))
        outside = np.linalg.norm(offsets, axis=1) > self.reach * (1 + 1e-9)
        offsets[outside] = _snapped(wanted, self.length_step, np.minimum(self.limits, abs(wanted)))[
            outside
        ]
        return offsets


def _snapped(values: Reals, step: float, limit: float | Reals) -> Reals:
    """The nearest multiples of `step` that lie within ±`limit`."""
    most = np.floor(limit / step + 1e-9)
    snapped: Reals = (np.clip(np.round(values / step), -most, most) * step).round(9)
    return snapped
