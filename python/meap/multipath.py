"""The multipath model. A probe's voltage is a sum over paths that leave the antenna:

    v = Σ rho·[F_θ(theta, phi)·cos(alpha) + F_φ(theta, phi)·sin(alpha)]

F is the far field k·r·e^(jkr)·E, as `meap.vsh.evaluate` gives it. Angles are radians.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from numpy.typing import ArrayLike

from meap import _core
from meap._base import checks
from meap._base.checks import Complexes, Reals, check_shape, complexes, integer, reals, thread_count
from meap._base.limits import MAX_DEGREE, MAX_VALUES
from meap._errors import InputError

__all__ = ["Paths", "channel_matrix", "random_paths", "voltages"]


class Paths(NamedTuple):
    """The paths from the antenna to each probe. Pass them on as `*paths`.

    Attributes:
        theta: (probes, paths) angles from the z axis at which the paths leave, in radians.
        phi: (probes, paths) azimuths at which they leave, in radians.
        alpha: (probes, paths) angles of the received polarisation, from θ̂ towards φ̂, in radians.
        rho: (probes, paths) complex amplitudes: the voltage for a unit of F.
    """

    theta: Reals
    phi: Reals
    alpha: Reals
    rho: Complexes


def random_paths(probes: int, paths: int, sigma: float = 1e-3, seed: checks.Seed = None) -> Paths:
    """A random room, in which each probe has paths of its own.

    Args:
        probes: The number of probes.
        paths: The number of paths to each.
        sigma: The standard deviation of the real and of the imaginary part of rho.
        seed: An integer for a room that can be made again, or a NumPy generator.

    Returns:
        The paths, drawn as in the paper. theta is uniform in (0, π), so they crowd towards the
        poles; phi and alpha are uniform in (0, 2π); and both parts of rho are normal.

    Examples:
        >>> random_paths(16, 50, seed=1).rho.shape
        (16, 50)
    """
    probes, paths = integer(probes, "probes", 1, MAX_VALUES), integer(paths, "paths", 1, MAX_VALUES)
    checks.check_size((3, probes, paths), f"{probes} probes with {paths} paths each")
    core_seed = int(checks.generator(seed, "paths").integers(2**63))
    sigma = checks.real(sigma, "sigma")
    theta, phi, alpha, rho = _core.sphere.random_paths(probes, paths, sigma, core_seed)
    return Paths(theta.T, phi.T, alpha.T, rho.T)


def channel_matrix(
    degree: int,
    theta: ArrayLike,
    phi: ArrayLike,
    alpha: ArrayLike,
    rho: ArrayLike,
    *,
    threads: int | None = None,
) -> Complexes:
    """The matrix that takes an antenna's coefficients to the probes' voltages.

    Args:
        degree: The highest harmonic degree.
        theta: (probes, paths) angles from the z axis at which the paths leave, in radians.
        phi: (probes, paths) azimuths at which they leave, in radians.
        alpha: (probes, paths) angles of the received polarisation, from θ̂ towards φ̂, in radians.
        rho: (probes, paths) complex amplitudes: the voltage for a unit of F.
        threads: The most threads to use; see `meap.set_threads` for the default.

    Returns:
        The complex (probes, N) matrix T of v = T·a, where N is `meap.vsh.mode_count(degree)`.

    Examples:
        >>> import numpy as np
        >>> from meap import vsh
        >>> paths, a = random_paths(16, 50, seed=1), vsh.dipole(np.pi, degree=3)
        >>> direct = voltages(lambda theta, phi: vsh.evaluate(a, theta, phi), *paths)
        >>> np.allclose(channel_matrix(3, *paths) @ a, direct)
        True
    """
    degree, paths = integer(degree, "degree", 1, MAX_DEGREE), _checked(theta, phi, alpha, rho)
    probes = len(paths.rho)
    checks.check_size((probes, 2, degree, degree + 2), f"{probes} probes at degree {degree}")
    return _core.sphere.transposed_channel(degree, *paths, thread_count(threads)).T


def voltages(
    field: Callable[[Reals, Reals], ArrayLike],
    theta: ArrayLike,
    phi: ArrayLike,
    alpha: ArrayLike,
    rho: ArrayLike,
) -> Complexes:
    """The probes' voltages from an exact field, which no degree limits.

    Args:
        field: A function of (directions,) theta and phi that gives F as (..., 2, directions), as
            `functools.partial(vsh.dipole_field, kl)` does. `Pattern.field` serves too, but gives
            F/k.
        theta: (probes, paths) angles from the z axis at which the paths leave, in radians.
        phi: (probes, paths) azimuths at which they leave, in radians.
        alpha: (probes, paths) angles of the received polarisation, from θ̂ towards φ̂, in radians.
        rho: (probes, paths) complex amplitudes: the voltage for a unit of F.

    Returns:
        (..., probes) complex voltages.
    """
    paths = _checked(theta, phi, alpha, rho)
    if not callable(field):
        raise InputError(f"field must be a function of theta and phi, not {type(field).__name__}")
    values = complexes(field(paths.theta.flatten(), paths.phi.flatten()), "the field")
    if values.shape[-2:] != (2, paths.rho.size):
        raise InputError(
            f"the field must have shape (..., 2, {paths.rho.size}) for as many directions, "
            f"not {values.shape}"
        )
    columns = _core.sphere.voltages(values.reshape(-1, 2 * paths.rho.size), *paths)
    return columns.T.reshape(*values.shape[:-2], len(paths.rho))


def _checked(theta: ArrayLike, phi: ArrayLike, alpha: ArrayLike, rho: ArrayLike) -> Paths:
    paths = Paths(
        reals(theta, "theta"), reals(phi, "phi"), reals(alpha, "alpha"), complexes(rho, "rho")
    )
    check_shape(paths.theta, "theta", "probes", "paths")
    check_shape(paths.phi, "phi", *paths.theta.shape)
    check_shape(paths.alpha, "alpha", *paths.theta.shape)
    check_shape(paths.rho, "rho", *paths.theta.shape)
    return paths
