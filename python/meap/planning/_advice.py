"""What stands in a plan's way, and what would help."""

import math
import operator

from meap._base.checks import decibels
from meap.planning._effort import duration
from meap.planning._mount import PoseGrid, by_hand
from meap.planning._prediction import REFERENCE_FLOOR
from meap.planning._requirements import Requirements
from meap.planning._tolerance import FINEST_BY_HAND, Tolerance
from meap.planning._trade import Choice

# Noise comes out of the inversion about this much stronger than it went in.
_AMPLIFICATION = 10.0
# Voltages or references for each mode that leave the inversion well conditioned.
_SURPLUS = 1.3
# Minutes. A person keeps this up for half a day, and a room stays unchanged for a day.
_LONGEST_BY_HAND, _LONGEST = 4 * 60, 24 * 60
# Wavelengths from floor and ceiling. Any nearer, and they are in the antenna's near field.
_NEAREST = 2
# A dipole shorter than this, in metres, is no larger than the cable and solder that feed it.
_SHORTEST_DIPOLE = 0.015
# A thin dipole loses 5 dB or more to mismatch at the ends of a sweep of this ratio.
_DIPOLE_RATIO = 1.7
# A wider sweep is advised if it leaves no more than this share of the work.
_SAVING = 0.9


def millimetres(metres: float) -> str:
    """A length to three figures."""
    return f"{float(f'{1000 * metres:.3g}'):g} mm"


def obstacles(
    wish: Requirements, choice: Choice, tolerance: Tolerance, dipole: float | None
) -> list[str]:
    """One sentence or two for each reason why nobody could carry the plan out."""
    found, (hand, sweeping) = [], choice.effort.calibration
    turntable = wish.mount.kind == "turntable"
    if hand > _LONGEST_BY_HAND:
        remedy = "a motor for the table" if turntable else "a turntable (--mount turntable)"
        found.append(
            f"It takes {hand / 60:.1f} hours of hand work, in a room that must not change. Use "
            f"{remedy if by_hand(wish.mount) else 'a smaller radius'}."
        )
    elif hand + sweeping > _LONGEST:
        found.append(
            f"It takes {(hand + sweeping) / 60:.0f} hours, and no ordinary room stays unchanged "
            "for so long. Use fewer points or a faster analyser."
        )
    if (turntable or by_hand(wish.mount)) and any(map(operator.lt, tolerance, FINEST_BY_HAND)):
        found.append(
            f"Poses cannot be set by hand to within {tolerance}; the most that care gives is "
            f"{FINEST_BY_HAND}."
        )
    if (lowest := _lowest_room(wish)) > wish.room_height:
        found.append(
            f"A room {wish.room_height:g} m high is too low for this band: it must be at least "
            f"{lowest:.1f} m, and {2 * wish.clearance:.1f} m for full accuracy (--room-height)."
        )
    if dipole and dipole < _SHORTEST_DIPOLE:
        found.append(
            f"A reference dipole {millimetres(dipole)} long is too small to make by hand. Use an "
            "antenna whose pattern you have simulated (--reference FILE)."
        )
    return found


def cautions(
    wish: Requirements, choice: Choice, wider: Choice | None, dipole: float | None
) -> list[str]:
    """What is worth saying whether the accuracy is met or not."""
    found, wanted = [], decibels(wish.error)
    if _lowest_room(wish) <= wish.room_height < 2 * wish.clearance:
        found.append(
            f"A room {wish.room_height:g} m high cannot give the clearance, which takes "
            f"{2 * wish.clearance:.1f} m. The prediction allows for that, but an antenna with "
            "parasitic elements or a large metal body will do worse."
        )
    if dipole and wish.frequencies[-1] > _DIPOLE_RATIO * wish.frequencies[0]:
        found.append(
            "One dipole is poorly matched at the ends of so wide a sweep. Check that the noise is "
            "as low as assumed there (`meap check`), or calibrate each band with its own dipole."
        )
    if wider is None:
        return found
    bands = " and ".join(map(str, wider.bands))
    if wider.error_db <= wanted < choice.error_db or wanted < wider.error_db < choice.error_db - 3:
        found.append(f"A wider sweep, {bands}, would give about {wider.error_db:.0f} dB.")
    elif wider.error_db <= wanted and wider.cost < _SAVING * choice.cost:
        (hand, sweeping), each = wider.effort
        found.append(
            f"A wider sweep, {bands}, would save work: about {duration(hand + sweeping)} to "
            f"calibrate and {duration(sum(each))} for each antenna, with {wider.size.probes} "
            "probes. Give it as the band, if your antennas still radiate there."
        )
    return found


def remedies(
    wish: Requirements, grid: PoseGrid, choice: Choice, finer: Tolerance | None
) -> list[str]:
    """One sentence for each limit that keeps the plan from its accuracy.

    `finer` is a tolerance that would lower the error, if there is one.
    """
    enough, found, size = math.ceil(_SURPLUS * wish.modes), [], choice.size
    if min(grid.limits) < 0.8 * wish.useful_reach:
        found.append(
            f"Let the reference antenna move up to {millimetres(wish.useful_reach)} from the "
            "centre along each axis: turning it alone does not reach every mode."
        )
    if grid.max_tilt_deg // grid.step_deg * grid.step_deg < 60:
        found.append("Let the antenna tilt up to 90°, so that every polarisation is calibrated.")
    if grid.length_step > wish.useful_reach / 2:
        found.append(f"Use offset steps of {millimetres(wish.useful_reach / 4)} or less.")
    if grid.step_deg > 90:
        found.append("Use angle steps of 45° or less.")
    # Poses that change one setting at a time, or repeat one round a table, reveal less each.
    if wish.max_references < (references := 2 * enough):
        found.append(f"Allow up to {references} reference poses, not {wish.max_references}.")
    if wish.probes and wish.probes * wish.max_test_poses < enough:
        found.append(
            f"Use {math.ceil(enough / size.test_poses)} probes, or allow "
            f"{math.ceil(enough / wish.probes)} poses of the test antenna. Each position of a "
            "stirrer counts as another set of probes."
        )
    elif wish.probes and wish.probes < 2 * wish.degree:
        found.append(
            f"Use at least {2 * wish.degree} probes: turning the test antenna cannot make up "
            "for so few."
        )
    if wish.noise * _AMPLIFICATION > wish.error:
        found.append(
            f"Lower the noise to {decibels(wish.error / _AMPLIFICATION) - 3:.0f} dB, with more "
            "power, a narrower IF bandwidth or averaging."
        )
    if finer:
        found.append(f"Set each pose to within {finer}.")
    if wish.error < 2 * REFERENCE_FLOOR:
        found.append(
            f"A home-made reference limits any plan to about {decibels(REFERENCE_FLOOR):.0f} dB."
        )
    if wish.degree > 2 and not found:
        found.append("Centre the antenna so that it fits a smaller sphere.")
    return found or ["Lower the noise, set the poses more exactly, or try another seed."]


def _lowest_room(wish: Requirements) -> float:
    return 2 * (_NEAREST * wish.longest_wavelength + wish.radius)
