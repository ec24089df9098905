"""Conventions that some files leave open, and the choice among them from the data.

A wrong choice leaves every magnitude as it is, but tears the phase at a pole or along a seam.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from meap._pattern_files.grid import SAME_ANGLE
from meap._pattern_files.projection import Projection
from meap._pattern_files.samples import Samples

# By how much one reading must be smoother than another for the data to decide.
_CLEARLY = 4.0
_SAME_FIELD = 1 - 1e-4
# π may be printed as a little more than it is.
_SOUTH = 180 + SAME_ANGLE


@dataclass(frozen=True)
class Reading:
    """One way to take a file's components. `apply` gives them along θ̂ and φ̂."""

    words: str
    apply: Callable[[Samples], Samples]


def _folded(samples: Samples, north_pole_too: bool) -> Samples:
    below = samples.theta <= 0 if north_pole_too else samples.theta < 0
    return replace(samples, field=np.where(below | (samples.theta > _SOUTH), -1, 1) * samples.field)


AS_GIVEN = Reading("built on θ̂ and φ̂", lambda samples: samples)
LUDWIG3 = Reading("built on Ludwig 3", Samples.spherical)
_FOLDED = "built on the θ̂ and φ̂ of the direction itself where θ is outside 0° to 180°"
# NSI2000 does this, and may count θ = 0 among the negative angles.
FOLDED = (
    Reading(_FOLDED, lambda samples: _folded(samples, north_pole_too=False)),
    Reading(_FOLDED, lambda samples: _folded(samples, north_pole_too=True)),
)


def possible(readings: Sequence[Reading], samples: Samples) -> list[Reading]:
    """Those that can apply to these angles."""
    beyond_a_pole = samples.theta.min() < 0 or samples.theta.max() > _SOUTH
    return [reading for reading in readings if beyond_a_pole or reading not in FOLDED]


def smoothest(
    readings: Sequence[Reading], samples: Samples, project: Projection
) -> tuple[Reading, bool]:
    """The first reading that no other clearly beats, and whether the data rule out the rest."""
    fields = [reading.apply(samples).field for reading in readings]
    fits = (project(field[None], samples.rounding) for field in fields)
    roughness = np.ravel([fit.disagreement + fit.misfit + fit.edge for fit in fits])
    contenders = np.flatnonzero(roughness <= _CLEARLY * roughness.min() + samples.rounding**2)
    best = fields[contenders[0]]
    power = np.vdot(best, best).real
    clear = all(abs(np.vdot(best, fields[i])) >= _SAME_FIELD * power for i in contenders)
    return readings[contenders[0]], clear
