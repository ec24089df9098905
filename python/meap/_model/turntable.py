"""A pose as a turntable sees it: a setting made by hand, and the table's angle about z."""

import cmath
import math
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from meap._model.pose import Pose, signed_degrees

# Poses in files are rounded. Differences below these, in degrees and metres, are no difference.
_SAME_ANGLE, _SAME_PLACE = 0.02, 2e-5

TABLE_AXES = (
    "The table turns anticlockwise, seen from above, and at 0° its arrow points along the room's "
    "x axis. The radius is the distance of the antenna's centre from the table's axis, along the "
    "arrow, and the height is measured from the centre of the test volume. The tilt is the angle "
    "of the antenna's z axis from the vertical, and the heading is the way that its top leans, "
    "anticlockwise from the arrow. With a negative tilt it leans the opposite way."
)


class HandSetting(NamedTuple):
    """What is set by hand on a turntable, in degrees and metres. The default is home.

    With the table at 0°, the antenna is rotated by Rz(heading)·Ry(tilt)·Rz(roll), and its origin
    is at (radius, 0, height).

    Attributes:
        tilt_deg: The angle of the antenna's z axis from the vertical; negative leans the other way.
        heading_deg: The way that its top leans, anticlockwise from the table's arrow.
        roll_deg: Its turn about its own z axis, which a dipole never needs.
        radius: The distance of its origin from the table's axis, along the arrow.
        height: The height of its origin above the centre of the test volume.
    """

    tilt_deg: float = 0.0
    heading_deg: float = 0.0
    roll_deg: float = 0.0
    radius: float = 0.0
    height: float = 0.0

    @classmethod
    def of(cls, pose: Pose) -> Self:
        """The setting of a pose. Whatever the table can do is left to the table.

        Args:
            pose: In the room's axes, with the table turning about z.

        Returns:
            What must be set by hand for it.
        """
        heading, tilt, roll = pose.euler_deg
        x, y, height = pose.offset
        tilt = signed_degrees(tilt)
        radius = math.hypot(x, y) if math.hypot(x, y) > _SAME_PLACE else 0.0
        heading = heading - math.degrees(math.atan2(y, x)) if radius else 0.0
        if tilt in (0, 180):
            # A vertical antenna leans no way, and a turn about the vertical is a roll.
            heading, roll = 0.0, (roll + (-heading if tilt else heading) if radius else 0.0)
        heading, roll = signed_degrees(heading), signed_degrees(roll)
        return cls(tilt, heading, roll, round(radius, 5), round(height, 5) + 0.0)

    def pose(self, table_deg: float) -> Pose:
        """The pose with the table at this angle.

        Args:
            table_deg: The table's angle in degrees.

        Returns:
            The pose in the room's axes.
        """
        turn = math.radians(table_deg)
        offset = np.array([self.radius * math.cos(turn), self.radius * math.sin(turn), self.height])
        euler = (self.heading_deg + table_deg, self.tilt_deg, self.roll_deg)
        return Pose.from_degrees(euler, offset.round(9) + 0.0)

    def table_angle(self, pose: Pose) -> float:
        """The angle in degrees, from 0 to below 360, that turns this setting nearest to `pose`."""
        about_z, _ = _between(self.pose(0), pose)
        return round(round(math.degrees(-2 * cmath.phase(about_z)), 2) % 360, 2)

    def reaches(self, pose: Pose) -> bool:
        """Whether turning the table is enough to give this pose, to within a file's rounding.

        Args:
            pose: In the room's axes.

        Returns:
            True if no change by hand is needed.
        """
        slack = 2 * _SAME_PLACE + self.radius * math.radians(_SAME_ANGLE)
        x, y, height = pose.offset
        if max(abs(height - self.height), abs(math.hypot(x, y) - self.radius)) > slack or (
            abs(abs(signed_degrees(math.degrees(pose.euler[1]))) - abs(self.tilt_deg))
            > 2 * _SAME_ANGLE
        ):
            return False
        nearest = self.pose(self.table_angle(pose))
        about_z, across = _between(nearest, pose)
        turned = math.degrees(2 * math.hypot(about_z.imag, abs(across)))
        return turned < _SAME_ANGLE and math.dist(nearest.offset, pose.offset) < slack

    def in_words(self, before: "HandSetting | None" = None) -> str:
        """For an operator: the whole setting, or only what differs from the one `before`."""
        values, old = self._words(), {"roll": "0°"} if before is None else before._words()
        return ", ".join(f"{name} {new}" for name, new in values.items() if old.get(name) != new)

    def _words(self) -> dict[str, str]:
        return {
            "tilt": f"{self.tilt_deg:g}°",
            "heading": f"{self.heading_deg % 360:g}°",
            "roll": f"{self.roll_deg % 360:g}°",
            "radius": f"{1000 * self.radius:g} mm",
            "height": f"{1000 * self.height:+g} mm" if self.height else "0 mm",
        }


def split_poses(poses: Iterable[Pose]) -> list[tuple[HandSetting, float]]:
    """Each pose as a hand setting and a table angle in degrees, from 0 to below 360.

    Poses that differ only by a turn of the table get equal settings, even if they were rounded.
    """
    known: list[HandSetting] = []
    split = []
    for pose in poses:
        setting = next((each for each in reversed(known) if each.reaches(pose)), None)
        if setting is None:
            known.append(setting := HandSetting.of(pose))
        split.append((setting, setting.table_angle(pose)))
    return split


def _between(start: Pose, end: Pose) -> tuple[complex, complex]:
    """The rotation from one to the other, as the first column of its spin-½ matrix.

    SciPy's rotations would add a third of a second to every calibration, just to be imported.
    """
    (a, b), (c, d) = (
        (
            cmath.rect(math.cos(tilt / 2), -(turn + roll) / 2),
            cmath.rect(math.sin(tilt / 2), (turn - roll) / 2),
        )
        for turn, tilt, roll in (start.euler, end.euler)
    )
    return c * a.conjugate() + d.conjugate() * b, d * a.conjugate() - c.conjugate() * b
