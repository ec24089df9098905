"""From a request to a plan."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from meap._base.checks import bounded, decibels, generator, integer
from meap._base.limits import MAX_FREQUENCIES, MAX_PROBES, MAX_REFERENCES
from meap._campaign import Antenna
from meap._errors import InputError, StrPath, warn
from meap._model.pattern import Pattern
from meap._model.pose import Pose, signed_degrees
from meap._model.turntable import HandSetting
from meap.planning._advice import cautions, obstacles, remedies
from meap.planning._bands import BandLike, read_bands, sweep_frequencies
from meap.planning._design import Designer
from meap.planning._effort import effort
from meap.planning._mount import Mount, PoseGrid
from meap.planning._plan import Plan, verdict
from meap.planning._prediction import SCATTER_DB, Predictor
from meap.planning._reference import home_made_length, reference_antenna, symmetry
from meap.planning._requirements import Requirements
from meap.planning._tolerance import Tolerance
from meap.planning._trade import KNEE_DB, Choice, cheapest

_ACCURACY_DB = {"free": -25.0, "turntable": -30.0}


def plan(
    radius: float,
    band: BandLike,
    *,
    reference: Antenna | Pattern | StrPath | None = None,
    reference_size: float | None = None,
    probes: int | None = None,
    accuracy_db: float | None = None,
    noise_db: float = -50.0,
    mount: Mount | str | None = None,
    max_references: int = 500,
    max_test_poses: int = 24,
    points: int | None = None,
    room_height: float = 2.5,
    point_time: float = 0.005,
    seed: int = 0,
) -> Plan:
    """Plan a calibration for any antenna that fits within `radius` metres of the mount's centre.

    If the accuracy is out of reach, the plan is the best that is worth measuring, `met` is False,
    and a warning says what would help.

    Args:
        radius: In metres.
        band: In hertz: one frequency, the lowest and the highest, or a list of three or more, which
            are swept as they are. Several bands are a sequence of these, such as
            `[(2.4e9, 2.5e9), (5.15e9, 5.85e9)]`, or `[[868e6], [915e6]]` for two frequencies.
        reference: "dipole" (the default), "short-dipole", "small-loop", a pattern or its file.
        reference_size: A dipole's length or a loop's radius, in metres. A "dipole" is by default
            half a wavelength long at the middle of the sweep.
        probes: How many there are. None lets the plan say how many are needed.
        accuracy_db: The error allowed, 10·log10(∮|E − E_true|² / ∮|E_true|²). None is −30 on a
            turntable and −25 on a free mount.
        noise_db: Relative to the references' RMS S21.
        mount: The poses within reach and how well they can be set, or just "turntable" or "free".
        max_references: The most reference poses to ask for.
        max_test_poses: The most poses of the test antenna, which make up for too few probes.
        points: The number of frequencies in each band that is given by its edges. None lets the
            plan choose.
        room_height: In metres, or the room's width if that is less.
        point_time: The seconds that the analyser takes for each frequency.
        seed: Another seed gives other poses that are about as good.

    Returns:
        The plan. `Plan.write` makes its campaign file and the pages to print.

    Example:
        >>> planned = plan(0.04, (2.4e9, 2.5e9), probes=16, mount="turntable")
        >>> planned.met, planned.buildable, len(planned.hand_settings) <= 12
        (True, True, True)
    """
    if isinstance(mount, str):
        mount = Mount(kind=mount)  # type: ignore[arg-type]
    if not isinstance(mount, Mount | None):
        raise InputError(f"mount must be a meap.planning.Mount, not {type(mount).__name__}")
    mount = mount or Mount()
    wanted = _ACCURACY_DB[mount.kind] if accuracy_db is None else accuracy_db
    wanted = bounded(wanted, "accuracy_db", -100, -3, "dB")
    bands = read_bands(band)
    if all(each.listed for each in bands):
        points = None
    wish = Requirements(
        bounded(radius, "radius", 1e-6, 1e4, "m"),
        bands,
        None if points is None else integer(points, "points", 2, MAX_FREQUENCIES),
        None if probes is None else integer(probes, "probes", 1, MAX_PROBES),
        10 ** (wanted / 10),
        10 ** (bounded(noise_db, "noise_db", -120, -3, "dB") / 10),
        mount,
        integer(max_references, "max_references", 3, MAX_REFERENCES),
        integer(max_test_poses, "max_test_poses", 1, 1000),
        bounded(room_height, "room_height", 0.1, 100, "m"),
        bounded(point_time, "point_time", 1e-7, 10, "s"),
    )
    entry = reference_antenna(reference, reference_size, wish.wavelength)
    pattern = (entry.at if isinstance(entry, Pattern) else entry.load)(wish.frequencies)
    if not pattern.radiated_power().all():
        raise InputError("the reference antenna's pattern is zero everywhere")

    tolerance = Tolerance.of(mount, pattern, wish.error)
    grid = PoseGrid.of(mount, wish.useful_reach, wish.wavelength)
    round_about_z, reversible = symmetry(pattern, wish.error / 1000)
    designer = Designer(wish, pattern, grid.symmetric(reversible) if round_about_z else grid, seed)
    predictor = Predictor(wish, designer, pattern, tolerance)
    best = cheapest(wish, designer, predictor, designer.most)
    others, wider = _alternatives(wish, designer, predictor, best)

    size, poses = best.size, designer.poses(best.size.settings)
    settings = tuple(designer.settings[pose] for pose in poses if mount.kind == "turntable")
    advice = cautions(wish, best, wider, home_made_length(entry))
    if best.error_db > wanted:
        finer = Tolerance(*map(min, tolerance, Tolerance.needed(mount, pattern, wish.error)))
        gain = best.error_db - decibels(Predictor(wish, designer, pattern, finer).error(size))
        advice += remedies(wish, grid, best, finer if gain > KNEE_DB else None)
    if size.tilted:
        test_poses = grid.spread(size.test_poses, generator(seed, "test poses"))
    elif settings:
        test_poses = _turns([HandSetting()], size.test_poses)
    else:
        angles = [signed_degrees(360 * n / size.test_poses) for n in range(size.test_poses)]
        # Out one way from home and then out the other, never through the half turn.
        angles.sort(key=lambda angle: (angle < 0, abs(angle)))
        test_poses = tuple(Pose.from_degrees((angle, 0, 0)) for angle in angles)
    motorless = replace(wish, mount=replace(mount, motorised=False))
    result = Plan(
        radius=wish.radius,
        frequencies=sweep_frequencies(bands, size.points),
        degree=wish.degree,
        probes=size.probes,
        poses=_turns(settings, size.steps) if settings else poses,
        test_poses=test_poses,
        accuracy_db=wanted,
        noise_db=float(noise_db),
        predicted_error_db=best.error_db,
        typical_error_db=best.error_db - SCATTER_DB,
        angle_tolerance=tolerance.angle,
        offset_tolerance=tolerance.offset,
        advice=tuple(advice),
        mount=mount,
        hand_settings=settings,
        steps=size.steps,
        hand_minutes=best.effort.calibration.hand,
        sweep_minutes=best.effort.calibration.sweeping,
        antenna_minutes=sum(best.effort.antenna),
        clearance=wish.clearance,
        obstacles=tuple(obstacles(wish, best, tolerance, home_made_length(entry))),
        _reference=entry,
        _choices=(best, *others),
        _point_time=wish.point_time,
        _motorless_minutes=effort(motorless, size, bands).calibration.hand,
    )
    if not result.met:
        warn(" ".join([verdict(result), *result.obstacles, *result.advice]))
    return result


def _alternatives(
    wish: Requirements, designer: Designer, predictor: Predictor, best: Choice
) -> tuple[list[Choice], Choice | None]:
    """Plans for half and twice the probes and for a wider sweep; and that last one, if any."""
    # A longer design would take longer to find than the plan itself.
    most = min(designer.most, math.ceil(1.3 * best.size.settings))
    counts = [count for count in (best.size.probes // 2, 2 * best.size.probes) if count]
    others = [cheapest(replace(wish, probes=n), designer, predictor, most) for n in counts]
    if all(band.widened() == band for band in wish.bands):
        return others, None
    wider = cheapest(replace(wish, points=None), designer, predictor, most, widened=True)
    return [*others, wider], wider


def _turns(settings: Sequence[HandSetting], steps: int) -> tuple[Pose, ...]:
    """A full turn for each setting, forth and back, so that the cable never winds up."""
    angles = [360 * step / steps for step in range(steps)]
    return tuple(
        setting.pose(angle)
        for number, setting in enumerate(settings)
        for angle in angles[:: -1 if number % 2 else 1]
    )
