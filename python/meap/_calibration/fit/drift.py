"""What a repeated reference says about the room's stability."""

from dataclasses import dataclass

import numpy as np

from meap._base.checks import Complexes, Integers, Reals, decibels
from meap._calibration.fit.block import Repeat
from meap._model.results import Finding

# A smaller change, −30 dB, costs little accuracy.
_HARMLESS = 1e-3
# A pose's error has only a few degrees of freedom and is the same at all frequencies, so two
# settings of it can differ by this many times its mean power.
_POSE_CHANCE = 10


@dataclass(frozen=True)
class Drift:
    gain_variance: Reals
    findings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()


def assess_drift(
    repeats: list[Repeat],
    remounted: Complexes,
    labels: tuple[str, ...],
    probes: Integers,
    noise: Reals,
    coherent: Reals,
) -> Drift:
    """`noise` is the (F,) error of a reference voltage over their mean power, as fitted.

    `coherent` is the share of it that imitates a pattern, as the errors of poses do.
    `remounted` is the (repeats, F, probes) change that is known to come from a changed pose.
    """
    gain_variance, changes = np.zeros(len(noise)), []
    for repeat, moved in zip(repeats, remounted, strict=True):
        first, second = (voltages[:, probes] for voltages in repeat.voltages())
        second = second - moved * (second != 0)
        power, count = (np.abs(first) ** 2).sum(axis=1), first.any(axis=0).sum()
        if not power.all():
            continue
        # A common gain would pass into a result unseen; any other change shows in its residual.
        gain = np.abs((first.conj() * second).sum(axis=1) / power - 1) ** 2
        gain_variance = np.maximum(gain_variance, gain - 2 * noise / count)
        change = np.mean((np.abs(second - first) ** 2).sum(axis=1) / power)
        noise_chance = max(3, 2 + 8 / np.sqrt(count * len(noise)))
        chance = np.mean(noise * (noise_chance * (1 - coherent) + _POSE_CHANCE * coherent))
        changes.append((change > max(_HARMLESS, chance), change, repeat))
    if not changes:
        return Drift(gain_variance)
    changed, change, repeat = max(changes, key=lambda entry: entry[:2])
    difference = (
        f"reference {labels[repeat.reference]} and its repeat, {repeat.name}, differ by "
        f"{decibels(change):.0f} dB"
    )
    if not changed:
        return Drift(gain_variance, notes=(f"Drift check: {difference}.",))
    finding = Finding(
        "room_changed",
        f"The room changed or the analyser drifted during the campaign: {difference}.",
        "Let the analyser warm up, keep doors, furniture, cables and people in the same places, "
        "check that the mount repeats its poses, and measure the references again.",
    )
    return Drift(gain_variance, (finding,))
