"""The two kinds of room: the paper's random paths, and a box with lossy walls."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meap import _core, multipath
from meap._base.checks import (
    Reals,
    Seed,
    bounded,
    check_shape,
    check_size,
    complexes,
    generator,
    integer,
    reals,
)
from meap._base.limits import MAX_PROBES, MAX_ROOM_METRES, MAX_VALUES
from meap._errors import InputError
from meap._model.measurement import probe_labels
from meap.simulation._random import complex_normal, directions
from meap.simulation._room import Echoes, Room

# A path takes the memory of about this many complex values, with its copies.
_PATH_VALUES = 16
# The electrical length, in metres, of cable that loses 1 dB.
_CABLE_LENGTH_PER_DB = 2.0
# Furniture's echoes to each probe, and their mean excess path in metres. The delays of an
# exponential profile of 40 ns halve the channel's correlation within 7 MHz, as real rooms do.
_CLUTTER_PATHS, _CLUTTER_LENGTH = 40, 12.0
FURNISHED: dict[str, Any] = {"size": (5.1, 4.2, 2.7), "reflections": 2, "clutter": 3.0}


class RandomRoom(Room):
    """The paper's random paths, each given a length from 3 to 30 m so that frequencies decorrelate.

    Together they carry about the power of a direct path of 2 m.

    Args:
        probes: Their number, or their labels.
        paths: How many reach each probe.
        seed: The same seed gives the same room.
    """

    def __init__(self, probes: int | Iterable[object], *, paths: int = 30, seed: Seed = 0) -> None:
        paths = integer(paths, "paths", 1, MAX_VALUES)
        labels, rng = _labels(probes, paths), generator(seed, "random room")
        sigma = 0.5 / np.sqrt(2 * paths)
        drawn = multipath.random_paths(len(labels), paths, sigma, rng)
        lengths = rng.uniform(3, 30, (len(labels), paths))
        super().__init__(labels, Echoes(*drawn, lengths))


class BoxRoom(Room):
    """A rectangular room with lossy walls, by the image method. The probes are short dipoles.

    Args:
        probes: Their number, or their labels.
        size: Along x, y and z in metres, from a corner at the origin.
        permittivity: Relative and complex, with loss negative; the default is like concrete. Six
            values set the walls at low and high x, then y, then z. 1 is no wall.
        reflections: The most that any path has.
        position: The antenna's, in metres. By default it is a little off the room's centre.
        probe_positions: (probes, 3) in metres. By default they are scattered near the walls.
        probe_axes: (probes, 3) directions of the dipoles, random by default.
        cable_loss_db: Each probe's cable has a random loss up to this, and a delay to match.
        clutter: The power of diffuse echoes from furniture, as a multiple of that of the other
            paths. They arrive later, so that the room changes faster with frequency.
        seed: For all that is not given.
    """

    def __init__(
        self,
        probes: int | Iterable[object],
        *,
        size: ArrayLike = (6.0, 4.5, 2.8),
        permittivity: ArrayLike = 5.3 - 0.5j,
        reflections: int = 3,
        position: ArrayLike | None = None,
        probe_positions: ArrayLike | None = None,
        probe_axes: ArrayLike | None = None,
        cable_loss_db: float = 3.0,
        clutter: float = 0.0,
        seed: Seed = 0,
    ) -> None:
        bounces = integer(reflections, "reflections", 0, _core.room.MAX_REFLECTIONS)
        labels = _labels(probes, (2 * bounces + 1) * (2 * bounces**2 + 2 * bounces + 3) // 3)
        rng, count = generator(seed, "box room"), len(labels)
        sides = _given(size, None, "size", 3)
        if sides.min() <= 0:
            raise InputError(f"the room's size must be above 0 m each way, not {sides.tolist()}")
        bounded(sides.max(), "the room's longest side", 0, MAX_ROOM_METRES, "m")
        walls = complexes(permittivity, "permittivity")
        if walls.ndim:
            check_shape(walls, "permittivity", 6)
        theta, phi, length, gain_theta, gain_phi = _core.room.image_echoes(
            sides,
            _given(position, sides * rng.uniform(0.4, 0.6, 3), "position", 3),
            np.broadcast_to(walls, 6).tolist(),
            _given(probe_positions, sides * _near_walls(rng, count), "probe_positions", count, 3),
            _given(probe_axes, directions(rng, count), "probe_axes", count, 3),
            bounces,
        )
        loss_db = rng.uniform(0, bounded(cable_loss_db, "cable_loss_db", 0, 200, "dB"), (count, 1))
        length, cable = length + _CABLE_LENGTH_PER_DB * loss_db, 10 ** (-loss_db / 20)
        # An elliptically polarised echo is two of the paper's paths, along θ̂ and along φ̂.
        theta, phi, length = (np.repeat(each, 2, axis=1) for each in (theta, phi, length))
        rho = cable * np.stack([gain_theta, gain_phi], axis=-1).reshape(count, -1)
        alpha = np.tile([0, np.pi / 2], (count, gain_theta.shape[1]))
        echoes = Echoes(theta, phi, alpha, rho, length)
        if bounded(clutter, "clutter", 0, 1e3):
            echoes = _cluttered(echoes, clutter, rng)
        super().__init__(labels, echoes)


def furnished_room(probes: int, seed: Seed) -> BoxRoom:
    """An office, whose channel changes within a few megahertz."""
    return BoxRoom(probes, seed=seed, **FURNISHED)


def _cluttered(echoes: Echoes, share: float, rng: np.random.Generator) -> Echoes:
    shape = len(echoes.rho), _CLUTTER_PATHS
    power = share * np.sum(np.abs(echoes.rho) ** 2, axis=1, keepdims=True) / _CLUTTER_PATHS
    diffuse = Echoes(
        np.arccos(rng.uniform(-1, 1, shape)),
        rng.uniform(0, 2 * np.pi, shape),
        rng.uniform(0, np.pi, shape),
        np.sqrt(power) * complex_normal(rng, shape),
        echoes.length.min(axis=1, keepdims=True) + rng.exponential(_CLUTTER_LENGTH, shape),
    )
    return Echoes._make(map(np.hstack, zip(echoes, diffuse, strict=True)))


def _labels(probes: int | Iterable[object], paths: int) -> tuple[str, ...]:
    if isinstance(probes, str) or not isinstance(probes, Iterable):
        probes = range(1, integer(probes, "probes", 1, MAX_PROBES) + 1)
    labels = probe_labels(probes)
    count = integer(len(labels), "the number of probes", 1, MAX_PROBES)
    check_size((count, paths, _PATH_VALUES), f"{count} probes with {paths} paths each")
    return labels


def _given(values: ArrayLike | None, default: Reals | None, name: str, *shape: int) -> Reals:
    array = reals(np.asarray(default) if values is None else values, name)
    check_shape(array, name, *shape)
    return array


def _near_walls(rng: np.random.Generator, count: int) -> Reals:
    """(count, 3) points of the unit cube, each a little way in from one face."""
    points = rng.uniform(0.03, 0.97, (count, 3))
    depth = rng.uniform(0.03, 0.12, count)
    far_side = rng.integers(2, size=count)
    points[np.arange(count), rng.integers(3, size=count)] = np.abs(far_side - depth)
    return points
