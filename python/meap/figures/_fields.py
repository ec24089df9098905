"""Figures in any direction."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from meap import _core
from meap._base.checks import Complexes, Reals, reals
from meap._base.polarisation import to_circular, to_ludwig3
from meap._model.pattern import Pattern
from meap._model.results import PatternLike
from meap.figures._beam import Beam, co_and_cross, ellipse_ratio, unit_vectors
from meap.figures._checks import check_choice, checked_pattern
from meap.figures._power import efficiency, total_efficiency

COMPONENTS = ("theta", "phi", "co", "cross", "right", "left", "ludwig3-x", "ludwig3-y")


def component(pattern: PatternLike, theta: ArrayLike, phi: ArrayLike, name: str) -> Complexes:
    """One polarisation of the field, in any directions.

    Args:
        pattern: A pattern or a result.
        theta: From +z, in radians.
        phi: From +x towards +y, in radians.
        name: "theta" or "phi"; "right" or "left", built on Ludwig 3; "ludwig3-x" or "ludwig3-y",
            about the z axis; "co" or "cross", which follow the polarisation at the peak.

    Returns:
        (F, directions) r·e^(jkr)·E, in volts.
    """
    pattern = checked_pattern(pattern)
    check_choice(name, "the component", COMPONENTS)
    field = pattern.field(theta, phi)
    shape = (len(field), *field.shape[2:])
    field = field.reshape(len(field), 2, -1)
    theta, phi = (a.ravel() for a in np.broadcast_arrays(reals(theta, "theta"), reals(phi, "phi")))
    pair = field[:, 0], field[:, 1]
    if name in ("co", "cross"):
        beam, local = Beam.of(pattern), unit_vectors(theta, phi)
        vectors = np.einsum("fcn,ncx->fnx", field, local[:, :2])
        pair = co_and_cross(*beam.ludwig3(vectors, local[:, 2]), beam.hand[:, None])
    elif name in ("right", "left"):
        pair = to_circular(*to_ludwig3(*pair, phi))
    elif name in ("ludwig3-x", "ludwig3-y"):
        pair = to_ludwig3(*pair, phi)
    return pair[COMPONENTS.index(name) % 2].reshape(shape)


def isotropic_field(pattern: Pattern) -> Reals:
    """(F,) the |r·E| in volts of an isotropic antenna that radiates the same power."""
    return np.sqrt(_core.FREE_SPACE_IMPEDANCE * pattern.radiated_power() / (2 * np.pi))


def _relative_power(
    pattern: Pattern, theta: ArrayLike, phi: ArrayLike, name: str, factor: Reals | float
) -> Reals:
    check_choice(name, "component", ("total", *COMPONENTS))
    if name == "total":
        power = (np.abs(pattern.field(theta, phi)) ** 2).sum(axis=1)
    else:
        power = np.abs(component(pattern, theta, phi, name)) ** 2
    relative: Reals = (power.T * (factor / isotropic_field(pattern) ** 2)).T
    return relative


def directivity(
    pattern: PatternLike, theta: ArrayLike, phi: ArrayLike, *, component: str = "total"
) -> Reals:
    """The directivity in any directions. `Pattern.directivity()` gives that at the peak.

    Args:
        pattern: A pattern or a result.
        theta: From +z, in radians.
        phi: From +x towards +y, in radians. The two are broadcast together, then flattened.
        component: "total", or a polarisation as for `component`.

    Returns:
        (F, directions) ratios.

    Example:
        >>> dipole = Pattern.dipole([299_792_458], 0.5)
        >>> directivity(dipole, np.radians([90, 45]), 0).round(2)
        array([[1.64, 0.65]])
    """
    return _relative_power(checked_pattern(pattern), theta, phi, component, 1.0)


def gain(
    pattern: PatternLike, theta: ArrayLike, phi: ArrayLike, *, component: str = "total"
) -> Reals:
    """The gain in any directions: directivity times radiation efficiency.

    Args:
        pattern: One that states its accepted power, as a measurement with S11 does.
        theta: From +z, in radians.
        phi: From +x towards +y, in radians. The two are broadcast together, then flattened.
        component: "total", or a polarisation as for `component`.

    Returns:
        (F, directions) ratios; 10·log10 of them is dBi.
    """
    return _relative_power(checked_pattern(pattern), theta, phi, component, efficiency(pattern))


def realised_gain(
    pattern: PatternLike,
    theta: ArrayLike,
    phi: ArrayLike,
    *,
    component: str = "total",
    reference_impedance: float | None = None,
) -> Reals:
    """The gain less the mismatch, in any directions.

    Args:
        pattern: One that states its feed impedance or its incident power.
        theta: From +z, in radians.
        phi: From +x towards +y, in radians.
        component: "total", or a polarisation as for `component`.
        reference_impedance: As for `total_efficiency`.

    Returns:
        (F, directions) ratios.
    """
    share = total_efficiency(pattern, reference_impedance)
    return _relative_power(checked_pattern(pattern), theta, phi, component, share)


def axial_ratio(pattern: PatternLike, theta: ArrayLike, phi: ArrayLike) -> Reals:
    """The major over the minor axis of the field's ellipse, in any directions.

    Args:
        pattern: A pattern or a result.
        theta: From +z, in radians.
        phi: From +x towards +y, in radians.

    Returns:
        (F, directions) ratios of fields: 1 is circular, and infinity linear.
    """
    field = checked_pattern(pattern).field(theta, phi)
    return ellipse_ratio(field[:, 0], field[:, 1])
