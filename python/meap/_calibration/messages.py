"""Phrases that the findings share."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from meap._base.checks import Reals
from meap._base.frequencies import hertz
from meap._model.results import Finding

_MOST_LISTED = 8


def listed(noun: str, labels: Sequence[str]) -> str:
    """Such as "probe 7", or "probes 7, 9 and 12"."""
    if len(labels) == 1:
        return f"{noun} {labels[0]}"
    shown = list(labels)
    if len(shown) > _MOST_LISTED:
        shown[_MOST_LISTED - 1 :] = [f"{len(labels) - _MOST_LISTED + 1} more"]
    return f"{noun}s {', '.join(shown[:-1])} and {shown[-1]}"


def where(frequencies: Reals, affected: NDArray[np.bool_]) -> str:
    """Such as "at 2.4 GHz", or "at all 3 frequencies"."""
    chosen = frequencies[affected]
    if len(chosen) == 1:
        return f"at {hertz(chosen[0])}"
    if affected.all():
        return f"at all {len(chosen)} frequencies"
    span = f"between {hertz(chosen.min())} and {hertz(chosen.max())}"
    return f"at {len(chosen)} of {len(frequencies)} frequencies, {span}"


def dead_probes(labels: list[str], or_else: str) -> Finding:
    """The finding for probes that were left out. `or_else` is what they are if not dead."""
    verb, past = ("is", "was") if len(labels) == 1 else ("are", "were")
    return Finding(
        "dead_probe",
        f"{listed('Probe', labels)} {verb} dead or {or_else}, and {past} left out.",
        "Check the cable, the connectors and the switch port. If a probe moves, calibrate again.",
    )
