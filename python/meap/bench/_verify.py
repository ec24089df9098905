"""Measuring the first reference again, to see whether a room still holds."""

from pathlib import Path

from meap._calibration import Calibration
from meap._calibration.provenance import first_reference
from meap._calibration.verify import Verification
from meap._campaign import Campaign, Sweep
from meap._errors import InputError, StrPath
from meap._io.digest import sha256_of
from meap._model.pose import Pose
from meap._model.results import HASH_SUFFIX
from meap.bench._acquire import as_campaign
from meap.bench._bench import Bench
from meap.bench._bench_file import as_bench
from meap.bench._series import Counter, Progress
from meap.bench._session import opened


def verify(
    calibration: Calibration | StrPath,
    bench: Bench | StrPath,
    *,
    campaign: Campaign | StrPath | None = None,
    progress: Progress | None = None,
) -> Verification:
    """Measure the reference in its first pose, and compare it with the calibration.

    The positioner or the operator is asked for that pose. Nothing is stored.

    Args:
        calibration: The room's, or its file.
        bench: The instruments, or their bench file. They sweep the calibration's frequencies.
        campaign: The one that was calibrated, for its analyser settings and its first pose. By
            default it is looked for where it was then, and beside the calibration's file.
        progress: Called with the probes swept and their total.

    Returns:
        The verdict of `Calibration.verify`.
    """
    room = calibration if isinstance(calibration, Calibration) else Calibration.load(calibration)
    instruments = as_bench(bench)
    plan = _own_campaign(room) if campaign is None else as_campaign(campaign)
    antenna, pose = _first_pose(room, plan)
    sweep = Sweep.at(room.frequencies)
    with opened(instruments, sweep.over(plan.sweep) if plan and plan.sweep else sweep) as session:
        counter = Counter(progress, len(instruments.probes), 1)
        # With all the poses, the operator is asked in the words that the campaign used.
        session.expect([entry.pose for entry in plan.references] if plan else [pose], [antenna])
        session.move(pose, antenna, "the first reference")
        taken = session.measure(counter.swept, {"antenna": antenna})
        counter.stored()
    return room.verify(taken)


def _own_campaign(room: Calibration) -> Campaign | None:
    """The calibration's campaign, if it can be found. Its name alone does not prove it."""
    inputs = dict(room._record.inputs)
    if "Campaign" not in inputs:
        return None
    then = Path(inputs["Campaign"])
    beside = [Path(room._source).with_name(then.name)] if room._source else []
    for path in filter(Path.is_file, [then, *beside]):
        if inputs.get(f"Campaign{HASH_SUFFIX}") in (None, sha256_of(path)):
            return as_campaign(path)
    return None


def _first_pose(room: Calibration, campaign: Campaign | None) -> tuple[str, Pose]:
    """That of the first reference which the calibration kept."""
    label = room._record.references[0]
    for entry in campaign.references if campaign else ():
        if f"/{entry.data.as_posix()}".endswith(f"/{Path(label).as_posix()}"):
            return entry.antenna, entry.pose
    if campaign is not None:
        raise InputError(f"{campaign.path} has no reference {label}, the calibration's first")
    if (recorded := first_reference(room._record.inputs, label)) is None:
        raise InputError(
            f"the calibration does not say in which pose its reference {label} stood, and its "
            "campaign was not found; name the campaign (--campaign)"
        )
    return recorded
