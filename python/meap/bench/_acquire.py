"""Measuring a campaign's references."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from meap._base.checks import Reals, decibels
from meap._base.frequencies import wavenumbers
from meap._campaign import Campaign, Spreads, read_campaign
from meap._errors import InputError, StrPath, warn
from meap._model.pattern import Pattern
from meap.bench._bench import Bench
from meap.bench._bench_file import as_bench
from meap.bench._devices.prompt import Prompt
from meap.bench._series import Progress, Series, common_s21
from meap.bench._session import Session
from meap.bench._store import Step
from meap.bench._trace_statistics import power

# About what setting a pose by hand to a degree and a millimetre leaves at a few gigahertz.
TOLERATED_CHANGE_DB = -25.0
_BY_HAND = Spreads(angle_deg=2.0, offset_m=0.002, cable_phase_deg=1.0)
# χ² of three degrees of freedom exceeds this multiple of its mean once in 140 times.
_SELDOM = 4.0


@dataclass(frozen=True)
class Acquisition:
    """What `acquire` did.

    Attributes:
        measured: The files that it wrote, the drift check's included.
        kept: Those that were there already.
        drift_db: The power of the first reference's change by the end, over its own power. It is
            NaN if either measurement was skipped.
        skipped: The files that the operator left out. A calibration does without them.
    """

    measured: tuple[Path, ...]
    kept: tuple[Path, ...]
    drift_db: float
    skipped: tuple[Path, ...] = ()


def as_campaign(campaign: Campaign | StrPath) -> Campaign:
    return campaign if isinstance(campaign, Campaign) else read_campaign(campaign)


def acquire(
    campaign: Campaign | StrPath,
    bench: Bench | StrPath,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Acquisition:
    """Measure the references that a campaign still lacks, and then the first of them again.

    Each is stored as soon as it is complete, so after any failure the same call goes on.

    Args:
        campaign: Its [sweep] takes the place of the bench's.
        bench: The instruments, or their bench file.
        overwrite: Measure everything again. The old files are renamed to end in .old1, .old2, ...
        progress: Called with the probes swept and their total, which both include those of an
            earlier run.

    Returns:
        Which files were measured, kept and skipped, and the drift.
    """
    plan, instruments = as_campaign(campaign), as_bench(bench)
    count, first = len(plan.references), plan.references[0]
    steps = [
        Step(f"reference {number} of {count}", entry.antenna, entry.pose, entry.data)
        for number, entry in enumerate(plan.references, 1)
    ]
    steps.append(Step("the drift check", first.antenna, first.pose, plan.drift_check, steps[0]))
    series = Series(instruments, steps, overwrite=overwrite)
    series.run(plan.sweep, lambda session: reference_patterns(plan, session), progress)

    checked = series.skipped.isdisjoint((steps[0], steps[-1]))
    files = [*(entry.data for entry in plan.references), plan.drift_check]
    new, skipped = ({step.path for step in each} for each in (series.measured, series.skipped))
    return Acquisition(
        tuple(file for file in files if file in new),
        tuple(file for file in files if file not in new and file not in skipped),
        _drift_db(steps[0], steps[-1], plan, instruments) if checked else math.nan,
        tuple(file for file in files if file in skipped),
    )


def _drift_db(first: Step, repeat: Step, campaign: Campaign, bench: Bench) -> float:
    stored = first.load()
    before, after = common_s21(stored, repeat.load())
    if not before.any():
        raise InputError(f"{first.path} and {repeat.path} share no probe with a signal")
    drift_db = float(decibels(power(after - before) / power(before)))
    if drift_db > _tolerated_db(campaign, bench, stored.frequencies):
        warn(
            f"The first reference has changed by {drift_db:.0f} dB since it was measured, which "
            "limits the accuracy. Look for noise, drift, a moved object or cable, or a pose that "
            f"does not repeat. To check again, delete {repeat.path} and run the same command."
        )
    return drift_db


def _tolerated_db(campaign: Campaign, bench: Bench, frequencies: Reals) -> float:
    """The change that setting the first pose again explains. Only a calibration can tell more."""
    stated, positioner = campaign.spreads, bench.positioner
    if stated == Spreads() and not (positioner.turntable or isinstance(positioner.device, Prompt)):
        return TOLERATED_CHANGE_DB
    angle, offset, cable = (
        getattr(_BY_HAND, name) if getattr(stated, name) is None else getattr(stated, name)
        for name in ("angle_deg", "offset_m", "cable_phase_deg")
    )
    # A dipole's field changes by the power of a turn about two axes, and of k times a shift.
    each = 2 * math.radians(angle) ** 2 + np.mean((wavenumbers(frequencies) * offset) ** 2)
    both = 2 * (each + math.radians(cable) ** 2)
    return max(TOLERATED_CHANGE_DB, float(decibels(_SELDOM * both)))


def reference_patterns(campaign: Campaign, session: Session) -> dict[str, Pattern]:
    """Each reference antenna at the ends of the sweep, with a warning for any that cannot serve."""
    ends = sorted({session.settings.frequencies[0], session.settings.frequencies[-1]})
    campaign._check_sizes(ends[-1])
    patterns = {}
    for name in dict.fromkeys(entry.antenna for entry in campaign.references):
        try:
            patterns[name] = campaign.antennas[name].load(ends)
        except InputError as error:
            warn(f"Calibration will fail unless this is put right: {error}")
    return patterns
