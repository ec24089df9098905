"""Measuring an antenna under test."""

import os
from collections.abc import Iterable
from pathlib import Path

from meap._campaign import Campaign
from meap._errors import InputError, StrPath, file_error, warn
from meap._io.atomic import check_replaceable
from meap._io.toml import read_toml
from meap._measurement_files.measurement_table import write_table
from meap._measurement_files.poses import POSE_KEYS, write_pose_list
from meap._model.measurement import Measurement, PosedMeasurements
from meap._model.pattern import Pattern
from meap._model.pose import Pose
from meap.bench._acquire import as_campaign
from meap.bench._bench import Bench
from meap.bench._bench_file import as_bench
from meap.bench._conditions import Conditions
from meap.bench._series import Counter, Progress, Series
from meap.bench._session import Session, opened
from meap.bench._store import Step, check_writable, remove_leftovers

# These change the noise, but not what is measured.
_HARMLESS = ("if_bandwidth_hz", "power_dbm", "averages")


def measure(
    bench: Bench | StrPath,
    output: StrPath | None = None,
    *,
    campaign: Campaign | StrPath | None = None,
    poses: Iterable[Pose] | StrPath | None = None,
    antenna: str = "test",
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Measurement | PosedMeasurements:
    """Measure one antenna: as it is mounted, or in each of several poses.

    Args:
        bench: The instruments, or their bench file.
        output: A .csv file, or with `poses` a .toml file. Each pose is then stored in a folder of
            the same name as soon as it is complete, and after a failure the same call goes on.
        campaign: Use its sweep, and refuse other frequencies or wiring than its references have.
        poses: The poses, or a TOML file of [[poses]]. Without them, no operator is asked, and a
            positioner that moves by itself goes home. With a campaign and a .toml output, the
            default is the campaign's `test_poses`.
        antenna: The name that is stored with the data and given to the positioner.
        overwrite: Replace `output`, and any poses of an unfinished run.
        progress: Called with the probes swept and their total.

    Returns:
        The measurement, or with `poses` those that the operator did not skip.
    """
    instruments = as_bench(bench)
    plan = None if campaign is None else as_campaign(campaign)
    path = None if output is None else Path(output)
    if not isinstance(antenna, str) or not antenna.strip() or not antenna.isprintable():
        raise InputError(f"antenna must be a name on one line, not {antenna!r}")
    if output is not None:
        check_replaceable(output)
    if path is not None and path.exists() and not overwrite:
        raise file_error(path, "this exists; give another name, or ask to replace it (--overwrite)")
    if poses is None and plan and path and path.suffix.lower() == ".toml":
        poses = plan.test_poses or [Pose()]
    if poses is not None:
        return _in_poses(instruments, path, plan, _poses(poses), antenna, overwrite, progress)

    if path is not None:
        check_writable(path)
        remove_leftovers(path)
    with opened(instruments, plan.sweep if plan else None) as session:
        match_references(plan, session)
        counter, metadata = Counter(progress, len(instruments.probes), 1), {"antenna": antenna}
        session.take_as_set(Pose(), antenna)
        session.operator.let_leave(instruments.countdown_s)
        taken = session.measure(counter.swept, metadata)
        if path is not None:
            write_table(taken, path)
        counter.stored()
    return taken


def _in_poses(
    bench: Bench,
    path: Path | None,
    campaign: Campaign | None,
    poses: tuple[Pose, ...],
    antenna: str,
    overwrite: bool,
    progress: Progress | None,
) -> PosedMeasurements:
    if path is not None and path.suffix.lower() != ".toml":
        raise file_error(path, "a measurement in several poses needs a name ending in .toml")
    steps = [
        Step(
            f"pose {number} of {len(poses)}",
            antenna,
            pose,
            path and path.with_suffix("") / f"pose{number}.csv",
        )
        for number, pose in enumerate(poses, 1)
    ]

    def prepare(session: Session) -> dict[str, Pattern]:
        match_references(campaign, session)
        if path is not None:
            # The list comes last, so one that exists is always complete.
            path.unlink(missing_ok=True)
        return {}

    if path is not None and not overwrite and (kept := sum(step.is_stored for step in steps)):
        warn(
            f"{kept} of the {len(steps)} poses are in {path.with_suffix('')} from an earlier run, "
            "and are kept. If that was of another antenna, measure all again (--overwrite)."
        )
    series = Series(bench, steps, overwrite=overwrite)
    series.run(campaign.sweep if campaign else None, prepare, progress)
    if not (taken := [step for step in steps if step not in series.skipped]):
        raise InputError("every pose was skipped, so nothing was measured")
    poses = tuple(step.pose for step in taken)
    if path is None:
        return PosedMeasurements(poses, tuple(series.unsaved[step] for step in taken))
    write_pose_list(path, poses, [step.path for step in taken if step.path])
    return PosedMeasurements(poses, tuple(step.load() for step in taken), str(path))


def _poses(given: Iterable[Pose] | StrPath) -> tuple[Pose, ...]:
    if not isinstance(given, str | os.PathLike):
        poses = tuple(given) if isinstance(given, Iterable) else ()
        if not poses or not all(isinstance(pose, Pose) for pose in poses):
            raise InputError("poses must be a TOML file of [[poses]], or one or more meap.Pose")
        return poses
    document = read_toml(given)
    document.allow("poses")
    if not (sections := document.tables("poses")):
        raise document.error("there are no [[poses]]; each needs euler_deg")
    for section in sections:
        section.allow(*POSE_KEYS)
    return tuple(
        Pose.from_degrees(
            section.numbers("euler_deg", count=3),
            section.numbers("offset_m", (0.0, 0.0, 0.0), count=3),
        )
        for section in sections
    )


def match_references(campaign: Campaign | None, session: Session) -> None:
    """Refuse conditions under which the campaign's calibration would not apply."""
    references = campaign.references if campaign else ()
    reference = next((entry for entry in references if entry.data.exists()), None)
    if reference is None:
        return
    stored = reference.load()
    now, then = session.conditions, Conditions.of_measurement(stored)
    if then.simulated and not now.simulated:
        warn(f"{reference.data} is from a rehearsal. Measure the references again (--overwrite).")
        return
    if difference := now.difference(then, ignore=(*_HARMLESS, "correction")):
        raise InputError(
            f"the bench has changed since {reference.data} was measured: {difference}. The "
            "room's calibration would not apply, so put it back"
        )
    if difference := now.difference(then, ignore=_HARMLESS):
        warn(f"Since the references were measured, the analyser has changed: {difference}.")
    if (earlier := then.stored.get("instrument")) not in (None, session.settings.identity):
        warn(
            f"The analyser is {session.settings.identity!r}, but the references are from "
            f"{earlier!r}. Their calibration is unlikely to apply."
        )
    session.learn_from(stored)
