"""Trying every instrument and probe before a long run."""

import time
from dataclasses import dataclass

import numpy as np

from meap._base.checks import Complexes, Reals, decibels
from meap._base.frequencies import describe_band, hertz
from meap._campaign import Campaign
from meap._errors import StrPath, warn
from meap._model.pose import Pose
from meap.bench._acquire import TOLERATED_CHANGE_DB, as_campaign, reference_patterns
from meap.bench._analyser import Settings
from meap.bench._bench import Bench
from meap.bench._bench_file import as_bench
from meap.bench._devices.device import Device
from meap.bench._devices.program import Program
from meap.bench._devices.prompt import Prompt
from meap.bench._errors import InstrumentError, with_retries
from meap.bench._measure import match_references
from meap.bench._operator import say
from meap.bench._reference_check import judge_reference
from meap.bench._scan import Pass
from meap.bench._series import Counter, Progress
from meap.bench._session import Session, devices, opened
from meap.bench._trace_statistics import examine, power

# A connector with nothing on it reflects more than this share of the power.
_OPEN_PORT = 0.9
_POOR_LOAD_DB = -15.0
# A calibration has been shown to remove leakage of −20 dB. One pose's level varies by a few dB.
_MOST_LEAKAGE_DB = -17.0
LOAD = "load"
_NAMED = 8
_LINE_WIDTH = 100


@dataclass(frozen=True, eq=False)
class BenchCheck:
    """What `check` found. Printing it gives a table.

    Attributes:
        settings: The analyser's.
        devices: What each switch, the stirrer and the positioner is.
        probes: The labels.
        level_db: (probes,) mean power of S21.
        repeatability_db: (probes,) power of the change between two passes, over the level.
        noise_db: Relative to the mean level, as `meap plan` takes it.
        reflection_db: Mean power of S11, or None.
        seconds: What one measurement takes, without setting its pose.
        problems: What to put right. Empty if the bench is ready.
        leakage_db: (probes,) power of S21 with a load in the antenna's place, relative to the
            antenna's mean level, and no lower than the noise. None if it was not measured.
        reference: What S11 says of the campaign's reference antenna, if there is a campaign.
    """

    settings: Settings
    devices: dict[str, str]
    probes: tuple[str, ...]
    level_db: Reals
    repeatability_db: Reals
    noise_db: float
    reflection_db: float | None
    seconds: float
    problems: tuple[str, ...]
    leakage_db: Reals | None = None
    reference: str | None = None

    def __str__(self) -> str:
        settings = self.settings
        sweep = [describe_band(settings.frequencies)]
        if settings.if_bandwidth_hz is not None:
            sweep.append(f"IF bandwidth {hertz(settings.if_bandwidth_hz)}")
        if settings.power_dbm is not None:
            sweep.append(f"{settings.power_dbm:g} dBm")
        if settings.averages > 1:
            sweep.append(f"{settings.averages} averages")
        facts = {
            "analyser": settings.identity,
            "sweep": ", ".join(sweep),
            "correction": settings.correction,
            **self.devices,
            "S11": "not measured" if self.reflection_db is None else f"{self.reflection_db:.1f} dB",
            "noise": f"{self.noise_db:.0f} dB, relative to the mean S21",
            **({"reference": self.reference} if self.reference else {}),
            "leakage": self._leakage(),
            "time": f"{self.seconds:.2g} s for each measurement",
        }
        lines = [f"{name[0].upper() + name[1:]:<12}{value}" for name, value in facts.items()]
        return "\n".join([*lines, "", *self._table()])

    def _leakage(self) -> str:
        if self.leakage_db is None:
            return "not measured; that takes a load in the antenna's place (--load)"
        mean, worst = _mean_db(self.leakage_db), int(self.leakage_db.argmax())
        if self.leakage_db[worst] < self.noise_db + 3:
            return "not above the noise"
        return (
            f"{mean:.0f} dB, relative to the mean S21; most on probe {self.probes[worst]}, "
            f"{self.leakage_db[worst]:.0f} dB"
        )

    def _table(self) -> list[str]:
        width = max(5, *map(len, self.probes))
        heading = f"{'Probe':>{width}}  S21, dB  Change, dB"
        cells = [
            f"{probe:>{width}}  {level:7.1f}  {change:10.1f}"
            for probe, level, change in zip(
                self.probes, self.level_db, self.repeatability_db, strict=True
            )
        ]
        rows = max(16, -(-len(cells) // max(1, _LINE_WIDTH // (len(heading) + 4))))
        lines = [cells[row::rows] for row in range(min(rows, len(cells)))]
        return ["    ".join(line) for line in [[heading] * len(lines[0]), *lines]]


def check(
    bench: Bench | StrPath,
    campaign: Campaign | StrPath | None = None,
    *,
    load: bool = False,
    progress: Progress | None = None,
) -> BenchCheck:
    """Sweep every probe twice, in opposite orders, with an antenna on port 1. Nothing is stored.

    A positioner that moves by itself goes home. With a campaign, its sweep is used, and its
    reference patterns and stored data are checked against that. The antenna must then be the first
    reference's, and its S11 is compared with what the campaign declares.

    Args:
        bench: The instruments, or their bench file.
        campaign: The campaign that is about to be measured.
        load: Then measure the leakage. The operator is asked to put a 50 Ω load in the antenna's
            place; a positioner that changes antennas is asked for the antenna "load".
        progress: Called with the probes swept and their total.

    Returns:
        What was found. Its `problems` are empty if the bench is ready.
    """
    instruments = as_bench(bench)
    plan = None if campaign is None else as_campaign(campaign)
    with opened(instruments, plan.sweep if plan else None) as session:
        found = {name: _describe(device) for name, device in devices(instruments).items()}
        name, patterns = plan.references[0].antenna if plan else "test", {}
        if plan is not None:
            patterns = reference_patterns(plan, session)
            match_references(plan, session)
        session.take_as_set(Pose(), name)
        session.operator.let_leave(instruments.countdown_s)
        counter = Counter(progress, (2 + load) * len(instruments.probes), 1)
        started = time.monotonic()
        rounds = [
            [session.scanner.take(counter.swept, backwards=backwards) for _ in session.stir()]
            for backwards in (False, True)
        ]
        seconds = (time.monotonic() - started) / 2
        problems = _wiring_problems(session, rounds[0])
        terminated = _against_load(session, counter, name) if load else []
        counter.stored()

    first, second = (np.vstack([taken.s21 for taken in passes]) for passes in rounds)
    levels = np.maximum(power(first), 1e-30)
    noise = float(np.mean([taken.noise for passes in rounds for taken in passes]))
    changes = power(second - first)
    # A probe in a fade does no harm, so the limit is set by the others.
    unsteady = decibels(changes / np.maximum(levels, np.median(levels))) > TOLERATED_CHANGE_DB
    if unsteady.any():
        problems.append(
            f"{_name(np.array(instruments.probes)[unsteady].tolist())}: the change between two "
            f"passes is above {TOLERATED_CHANGE_DB:g} dB. Keep the room still, tighten the "
            "connectors, and try a longer settle_s or a narrower IF bandwidth"
        )
    s11 = rounds[0][0].s11
    reflected = None if s11 is None else float(power(s11).mean())
    if reflected is not None and reflected > _OPEN_PORT:
        problems.append("port 1 reflects nearly everything; check that an antenna is connected")
    reference = None
    if plan is not None and name in patterns:
        verdict = judge_reference(plan.antennas[name], session.settings.frequencies, s11)
        reference = verdict.summary
        if verdict.problem and instruments.strict:
            problems.append(f"{verdict.problem}. If it is right, give the bench strict = false")
        elif verdict.problem:
            warn(f"{verdict.problem[0].upper()}{verdict.problem[1:]}.")
    leakage_db = None
    if terminated:
        leaked = power(np.vstack([taken.s21 for taken in terminated])) - noise
        leakage_db = decibels(np.maximum(leaked, max(noise, 1e-30)) / levels.mean())
        problems += _leakage_problems(leakage_db, terminated[0].s11)
    return BenchCheck(
        session.settings,
        found,
        instruments.probes,
        decibels(levels),
        decibels(changes / levels),
        float(decibels(noise / levels.mean())),
        None if reflected is None else float(decibels(reflected)),
        seconds,
        tuple(problems),
        leakage_db,
        reference,
    )


def _against_load(session: Session, counter: Counter, antenna: str) -> list[Pass]:
    if not session.mounts_antennas:
        session.operator.ask("Put a 50 Ω load in the antenna's place, on the same cable.")
    session.take_as_set(Pose(), LOAD)
    passes = [session.scanner.take(counter.swept) for _ in session.stir()]
    if not session.mounts_antennas:
        say(f"Now put the antenna {antenna!r} back.")
    session.take_as_set(Pose(), antenna)
    return passes


def _leakage_problems(leakage_db: Reals, s11: Complexes | None) -> list[str]:
    if s11 is not None and (reflected := decibels(power(s11).mean())) > _POOR_LOAD_DB:
        return [
            f"S11 of the load is {reflected:.0f} dB, so it is no 50 Ω load, or the analyser is not "
            "calibrated at this connector; the leakage cannot be trusted"
        ]
    if (mean := _mean_db(leakage_db)) > _MOST_LEAKAGE_DB:
        return [
            f"the leakage is {mean:.0f} dB, too near the antenna's own signal. Check that the load "
            "is on, tighten the connectors, and keep the feed cable away from the probes' cables"
        ]
    return []


def _mean_db(levels_db: Reals) -> float:
    return float(decibels(np.mean(10 ** (levels_db / 10))))


def _describe(device: object) -> str:
    if isinstance(device, Device | Program):
        return with_retries(device.identify)
    if isinstance(device, Prompt):
        return "the operator"
    return f"Python: {getattr(device, '__name__', type(device).__name__)}"


def _wiring_problems(session: Session, passes: list[Pass]) -> list[str]:
    problems = []
    try:
        for count, taken in enumerate(passes, 1):
            evidence = examine(taken.s21, taken.noise)
            session.judge.twins(evidence)
            session.judge.silence(evidence, taken.s21, taken.noise)
            session.check_stirred(passes[:count])
    except InstrumentError as error:
        problems.append(str(error))
    if dead := [session.bench.probes[probe] for probe in sorted(session.judge.dead)]:
        problems.append(f"{_name(dead)}: next to no signal")
    return problems


def _name(probes: list[str]) -> str:
    more = f" and {len(probes) - _NAMED} more" if len(probes) > _NAMED else ""
    return f"probe{'s' * (len(probes) > 1)} {', '.join(probes[:_NAMED])}{more}"
