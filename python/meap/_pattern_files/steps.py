"""Finds the grid that angles were meant to lie on, when they are rounded or read from encoders."""

import numpy as np

from meap._base.checks import Integers, Reals
from meap._pattern_files.grid import SAME_ANGLE

# How far an angle may miss its node: in degrees, and as a share of the step.
_FURTHEST, _FURTHEST_SHARE = 1.0, 0.15
# In degrees. Single precision alone moves an angle by a hundredth of this.
_NEGLIGIBLE = 1e-3


def on_grid(angles: Reals, unit: float = 1.0) -> tuple[Reals, Reals]:
    """Each angle's node, and the angle at which its sample was truly taken, both in degrees.

    The two are equal if printing the nodes in a `unit` of so many degrees explains the angles.
    Angles that lie near no grid are returned as they are.
    """
    values, inverse, counts = np.unique(angles, return_inverse=True, return_counts=True)
    nodes = _nodes(values, counts) if len(values) > 2 else None
    if nodes is None:
        return angles, angles
    printed = values / unit
    decimals = next((n for n in range(1, 7) if np.allclose(printed.round(n), printed, 0, 1e-9)), 7)
    rounded = np.abs(nodes - values).max() <= max(0.501 * unit * 10.0**-decimals, _NEGLIGIBLE)
    return nodes[inverse], nodes[inverse] if rounded else angles


def _nodes(values: Reals, counts: Integers) -> Reals | None:
    """The node of each of the ascending values, which occur so many times."""
    gaps = np.diff(values)
    cluster = np.concatenate([[0], np.cumsum(gaps > min(gaps.max() / 2, 2 * _FURTHEST))])
    sizes = np.bincount(cluster, counts)
    centres = np.bincount(cluster, counts * values) / sizes
    scattered = len(centres) < len(values)
    # A cluster far larger than the rest is a part of the sphere that is sampled more finely.
    if len(centres) < 3 or (scattered and sizes.max() > 2.5 * np.median(sizes)):
        return None
    spacing = np.diff(centres)
    mean = np.ptp(centres) / np.round(spacing / np.median(spacing)).sum()
    step = 360 / max(1, round(360 / mean))
    allowed = min(_FURTHEST, _FURTHEST_SHARE * step)
    if not scattered and np.ptp(gaps) < 1e-9:
        allowed = SAME_ANGLE  # an even grid of its own, such as steps of 0.05 rad
    for origin in (0, step / 2):
        nodes: Reals = origin + step * np.round((values - origin) / step)
        if np.abs(nodes - values).max() <= allowed:
            return nodes
    if scattered and np.abs(centres[cluster] - values).max() <= min(
        _FURTHEST, 0.05 * spacing.min()
    ):
        poles = 180 * np.round(centres / 180)
        near = np.abs(centres - poles) <= 0.05 * spacing.min()
        return np.asarray(np.where(near, poles, centres)[cluster], dtype=np.float64)
    return None
