"""The time that a campaign takes. These are assumptions: no real bench has been timed."""

from collections.abc import Sequence
from typing import NamedTuple

from meap.planning._bands import Band
from meap.planning._mount import Mount, by_hand
from meap.planning._prediction import Size
from meap.planning._requirements import Requirements

# Seconds to mount an antenna, to change one setting by hand, to walk to the mount and out again,
# for a motor's move, and for the switch and the transfer in each sweep.
_MOUNTING, _ADJUSTMENT, _VISIT, _MOVE, _SWEEP = 300.0, 60.0, 30.0, 3.0, 0.1
# A plan keeps low the time to calibrate and then to measure this many antennas.
_ANTENNAS = 5
# A person's minute counts as this many of a machine's, and a probe as this many minutes.
_HAND_WEIGHT, _PROBE_MINUTES = 3, 10


class Minutes(NamedTuple):
    """Of a person's work, and of the instruments sweeping and moving."""

    hand: float
    sweeping: float


class Effort(NamedTuple):
    calibration: Minutes
    antenna: Minutes


def effort(wish: Requirements, size: Size, bands: Sequence[Band]) -> Effort:
    """The calibration includes the repeat of its first pose, which shows the drift."""
    points = sum(band.points(size.points) for band in bands)
    pose = size.probes * (len(bands) * _SWEEP + points * wish.point_time)
    turntable, manual = wish.mount.kind == "turntable", by_hand(wish.mount)

    def minutes(poses: int, adjustments: int, visits: int) -> Minutes:
        if not (turntable or manual):
            adjustments = visits = 0
        moves = poses - 1
        hand = _MOUNTING + adjustments * _ADJUSTMENT + (moves if manual else visits) * _VISIT
        return Minutes(hand / 60, (poses * pose + (not manual) * moves * _MOVE) / 60)

    turns = 0 if turntable else (3 if size.tilted else 1) * (size.test_poses - 1)
    # The way back to the first pose changes every setting.
    adjustments = size.settings - 1 + (4 if turntable else 5)
    return Effort(
        minutes(size.settings * size.steps + 1, adjustments, size.settings),
        minutes(size.test_poses, turns, 0),
    )


def cost(wish: Requirements, size: Size, bands: Sequence[Band]) -> float:
    """What a plan keeps low, in minutes of a machine."""
    first, each = effort(wish, size, bands)
    hand = first.hand + _ANTENNAS * each.hand - (1 + _ANTENNAS) * _MOUNTING / 60
    probes = _PROBE_MINUTES * size.probes if wish.probes is None else 0
    return _HAND_WEIGHT * hand + first.sweeping + _ANTENNAS * each.sweeping + probes


def assumptions(mount: Mount, point_time: float) -> str:
    """What the times rest on, as a sentence."""
    parts = [f"{_MOUNTING / 60:g} min to mount an antenna"]
    if mount.kind == "turntable" or by_hand(mount):
        parts += [f"{_ADJUSTMENT:g} s to change a setting", f"{_VISIT:g} s to walk in and out"]
    if not by_hand(mount):
        parts.append(f"{_MOVE:g} s for each move of the motor")
    parts.append(f"{1000 * point_time:g} ms for each point")
    return f"The times assume {', '.join(parts)} and {_SWEEP:g} s more for each sweep."


def duration(minutes: float) -> str:
    """As a person would say it."""
    if minutes < 1:
        return f"{max(1, round(60 * minutes))} s"
    return f"{minutes:.0f} min" + (f" ({minutes / 60:.1f} hours)" if minutes > 120 else "")
