"""Random poses, directions and noise."""

import numpy as np

from meap._base.checks import Complexes, Reals, Seed, bounded, generator, integer
from meap._base.limits import MAX_REFERENCES
from meap._model.pose import Pose


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Complexes:
    """Circular Gaussian values of unit mean power."""
    return rng.normal(scale=np.sqrt(0.5), size=(*shape, 2)).view(complex)[..., 0]


def directions(rng: np.random.Generator, count: int) -> Reals:
    """(count, 3) unit vectors, uniform over the sphere."""
    vectors = rng.normal(size=(count, 3))
    units: Reals = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    return units


def random_poses(count: int, max_offset: float = 0.0, *, seed: Seed = 0) -> tuple[Pose, ...]:
    """Poses uniform over all rotations, and over a ball of radius `max_offset` metres.

    Args:
        count: How many to draw.
        max_offset: In metres. With 0, every pose is at the centre.
        seed: The same seed gives the same poses.

    Returns:
        `count` poses.
    """
    count = integer(count, "the number of poses", 1, MAX_REFERENCES)
    reach = bounded(max_offset, "max_offset", 0, 1e4, "m")
    rng = generator(seed, "poses")
    turn, roll = rng.uniform(-np.pi, np.pi, (2, count))
    tilt = np.arccos(rng.uniform(-1, 1, count))
    offsets = reach * np.cbrt(rng.uniform(size=(count, 1))) * directions(rng, count)
    return tuple(map(Pose, np.column_stack([turn, tilt, roll]), offsets))
