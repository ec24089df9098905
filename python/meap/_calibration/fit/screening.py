"""Finds dead probes and wrong references, on a few frequencies, before the whole band is fitted."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from meap._base.checks import Integers, Reals, decibels
from meap._calibration.blocks import Arrays
from meap._calibration.fit.block import Block, Fit
from meap._calibration.messages import dead_probes, listed
from meap._calibration.record import Record
from meap._core import calibration as core
from meap._model.results import Finding

# A dead probe cannot be predicted, and either the others can or it is far weaker than they are.
_UNPREDICTABLE_DB, _WORSE_DB, _WEAKER_DB = -10, 12, 25
# A reference is set aside if its error is this many times the usual one, and is not negligible.
_SUSPECT, _NEGLIGIBLE = 3, 1e-4
# It stays out if the fit without it then misses it by this many times what that fit expects.
_WRONG = 25
_ROUNDS = 8
_FEWEST_REFERENCES = 4


@dataclass(frozen=True)
class Screened:
    references: Integers
    probes: Integers
    fit: Fit
    """Of the sampled frequencies, from those references and probes."""
    findings: tuple[Finding, ...]


def live_probes(block: Block, record: Record) -> Integers:
    """The indices of the probes in use that are not dead."""
    probes = _used_probes(record)
    fit = block.using(np.arange(len(record.references)), probes).fit()
    return np.setdiff1d(probes, _dead_probes(block, probes, fit))


def screen(block: Block, record: Record, known_wrong: tuple[int, ...] = ()) -> Screened:
    everyone, probes = np.arange(len(record.references)), _used_probes(record)
    references = np.setdiff1d(everyone, known_wrong)
    fit, findings = block.using(references, probes).fit(), []

    dead = _dead_probes(block, probes, fit)
    if dead.size:
        findings.append(
            dead_probes([record.measured_probes[index] for index in dead], "intermittent")
        )
        probes = np.setdiff1d(probes, dead)
        fit = block.using(references, probes).fit()

    kept, cleaner = _set_aside(block, references, probes, fit)
    if len(kept) < len(everyone):
        judge = _Judge(block, probes, cleaner)
        suspects = np.setdiff1d(everyone, kept).tolist()
        if wrong := [i for i in suspects if i in known_wrong or judge(i, i) > _WRONG]:
            findings += _reference_findings(wrong, judge, record.references)
            sound = np.setdiff1d(references, wrong)
            references = block.solvable(sound)
            if others := len(sound) - len(references):
                also = f" So were the other {others} steps at the same setting of the turntable."
                findings[-1] = replace(findings[-1], message=findings[-1].message + also)
            fit = cleaner if len(references) == len(kept) else block.using(references, probes).fit()
    return Screened(references, probes, fit, tuple(findings))


def _used_probes(record: Record) -> Integers:
    usable = set(record.probes)
    return np.flatnonzero([label in usable for label in record.measured_probes])


def _health(fit: Fit, name: str) -> Reals:
    arrays: Arrays = core.pack(fit.rooms, health=True)
    return arrays[f"health/{name}"]


def _dead_probes(block: Block, probes: Integers, fit: Fit) -> Integers:
    error = decibels(np.median(_health(fit, "by_probe"), axis=0))
    parts = block.voltages.view(float)
    power = np.einsum("frp,frp->p", parts, parts).reshape(-1, 2).sum(axis=1)
    level = decibels(power / power.max())[probes]
    # Quartiles still describe the live probes when a whole switch has failed.
    worse = error > np.quantile(error, 0.25) + _WORSE_DB
    weaker = level < np.quantile(level, 0.75) - _WEAKER_DB
    dead: Integers = probes[(error > _UNPREDICTABLE_DB) & (worse | weaker)]
    return dead


def _set_aside(block: Block, kept: Integers, probes: Integers, fit: Fit) -> tuple[Integers, Fit]:
    """Wrong references raise the noise and hide each other, so the worst go first."""
    fewest = max(_FEWEST_REFERENCES, 3 * len(kept) // 4)
    for _ in range(_ROUNDS):
        surprise = _health(fit, "reference_surprise").mean(axis=0)
        surprise[_health(fit, "by_reference").mean(axis=0) < _NEGLIGIBLE] = 0
        count = min((surprise > max(_SUSPECT, surprise.max() / 2)).sum(), len(kept) - fewest)
        if count <= 0:
            break
        fewer = block.solvable(np.delete(kept, np.argsort(surprise)[-count:]))
        if len(fewer) < fewest:
            break
        groups = block.phase_groups
        if groups is not None and set(groups[fewer]) != set(groups):
            break
        kept, fit = fewer, block.using(fewer, probes).fit()
    return kept, fit


class _Judge:
    """How surprising one reference's voltages are for the pose of another, or for its own."""

    def __init__(self, block: Block, probes: Integers, fit: Fit) -> None:
        self._block, self._probes, self._fit = block, probes, fit
        self._pattern = cache(block.of_reference)

    def __call__(self, pose: int, data: int) -> float:
        block, surprises = self._block, []
        group = 0 if block.phase_groups is None else block.phase_groups[pose]
        for row, room in enumerate(self._fit.rooms):
            pattern = self._pattern(pose)[row] * np.exp(1j * self._fit.phases[row, group])
            voltages = block.voltages[row, data, self._probes]
            if block.missing is not None and (gaps := block.missing[data, self._probes]).any():
                voltages[gaps] = room.channel()[gaps] @ pattern
            surprises.append(room.surprise(pattern, voltages))
        return float(np.median(surprises))


def _reference_findings(wrong: list[int], judge: _Judge, labels: tuple[str, ...]) -> list[Finding]:
    fits = {}
    for data in wrong:
        # Data land under the wrong name in a swap, or when the operator is a step out.
        others = sorted({*wrong, data - 1, data + 1} - {data, -1, len(labels)})
        best = min(others, key=lambda pose: judge(pose, data))
        # A rough pose fits its own data only roughly, but far better than another's.
        if judge(best, data) < max(_WRONG / 5, judge(data, data) / 10):
            fits[data] = best
    swapped = [(data, pose) for data, pose in fits.items() if fits.get(pose) == data]
    findings = [
        Finding(
            "swapped_references",
            f"References {labels[first]} and {labels[second]} have each other's data, as if "
            "swapped. Both were left out.",
            "Exchange their files, or measure them again.",
        )
        for first, second in swapped
        if first < second
    ]
    if rest := [index for index in wrong if index not in dict(swapped)]:
        one = len(rest) == 1
        message = (
            f"{listed('Reference', [labels[index] for index in rest])} "
            f"{'does' if one else 'do'} not agree with the others, and {'was' if one else 'were'} "
            "left out: the pose is wrong, or something moved during the measurement."
        )
        if misplaced := [index for index in rest if index in fits]:
            data = misplaced[0]
            message += f" The data of {labels[data]} fit the pose of {labels[fits[data]]}."
        remedy = "Check the pose in the campaign, or measure it again."
        findings.append(Finding("wrong_reference", message, remedy))
    return findings
