"""The main beam's frame, which sets the principal planes and the co-polar direction."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from meap import vsh
from meap._base.checks import Complexes, Integers, Reals
from meap._base.frequencies import wavenumbers
from meap._base.polarisation import to_circular, to_ludwig3
from meap._model.pattern import Pattern

# Below this axial ratio, 7.7 dB, a circular polarisation holds more power than any linear one.
_CIRCULAR = 1 + 2**0.5
_BEHIND = 1e-4
_NEAR_POLE = np.cos(np.radians(20))


def unit_vectors(theta: Reals, phi: Reals) -> Reals:
    """(..., 3, 3): the rows are θ̂, φ̂ and r̂."""
    ct, st, cp, sp = np.cos(theta), np.sin(theta), np.cos(phi), np.sin(phi)
    rows = [ct * cp, ct * sp, -st, -sp, cp, np.zeros_like(cp), st * cp, st * sp, ct]
    return np.stack(rows, axis=-1).reshape(*np.shape(theta), 3, 3)


def angles_of(directions: Reals) -> tuple[Reals, Reals]:
    """θ and φ of (..., 3) directions."""
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)


def great_circle(start: Reals, towards: Reals, angles: Reals) -> Reals:
    """(..., angles, 3) directions, from two perpendicular (..., 3) unit vectors."""
    cos, sin = np.cos(angles)[:, None], np.sin(angles)[:, None]
    circle: Reals = start[..., None, :] * cos + towards[..., None, :] * sin
    return circle


def cartesian_field(pattern: Pattern, directions: Reals, rows: slice = slice(None)) -> Complexes:
    """(F, n, 3) volts in (F, n, 3) directions, which may differ between frequencies."""
    theta, phi = angles_of(directions)
    in_volts = pattern.coefficients[rows] / wavenumbers(pattern.frequencies[rows])[:, None]
    field = np.array([vsh.evaluate(*row) for row in zip(in_volts, theta, phi, strict=True)])
    vectors: Complexes = np.einsum("fcn,fncx->fnx", field, unit_vectors(theta, phi)[..., :2, :])
    return vectors


def ellipse_ratio(first: Complexes, second: Complexes) -> Reals:
    """Major over minor axis: infinite for a linear field, NaN for none."""
    right, left = np.abs(to_circular(first, second))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio: Reals = (right + left) / np.abs(right - left)
    return ratio


def co_and_cross(x: Complexes, y: Complexes, hand: Integers) -> tuple[Complexes, Complexes]:
    """The wanted and unwanted parts of a Ludwig 3 pair in the beam's frame."""
    right, left = to_circular(x, y)
    senses = [hand > 0, hand < 0]
    return np.select(senses, [right, left], x), np.select(senses, [left, right], y)


@dataclass(frozen=True, eq=False)
class Beam:
    """The peak at each of F frequencies."""

    axes: Reals
    """(F, 3, 3) right-handed rows: along the E-plane, along the H-plane, towards the peak."""
    amplitude: Reals
    """(F,) in volts."""
    axial_ratio: Reals
    hand: Integers
    """(F,) +1 for right-hand circular, −1 for left-hand, 0 for linear."""

    @classmethod
    def of(cls, pattern: Pattern) -> Self:
        local = unit_vectors(*pattern.peak_direction())
        peak = local[:, 2]
        field = cartesian_field(pattern, peak[:, None])[:, 0]
        pair = np.einsum("fcx,fx->cf", local[:, :2], field)
        ratio = ellipse_ratio(*pair)
        right, left = np.abs(to_circular(*pair))
        hand = np.where(ratio < _CIRCULAR, np.where(right > left, 1, -1), 0)

        major = (field * np.exp(-0.5j * np.angle((field**2).sum(axis=1)))[:, None]).real
        # A circle has no major axis, so its first plane holds z, or x where z is near the peak.
        fixed = np.where(np.abs(peak[:, 2:]) > _NEAR_POLE, [1.0, 0, 0], [0, 0, 1.0])
        first = np.where(hand[:, None] == 0, major, fixed)
        first -= (first * peak).sum(axis=1, keepdims=True) * peak
        first /= np.linalg.norm(first, axis=1, keepdims=True)
        first *= np.sign(np.take_along_axis(first, np.abs(first).argmax(axis=1)[:, None], axis=1))
        axes = np.stack([first, np.cross(peak, first), peak], axis=1)
        return cls(axes, np.linalg.norm(field, axis=1), ratio, hand)

    def ludwig3(self, field: Complexes, directions: Reals) -> tuple[Complexes, Complexes]:
        """The (F, n) Ludwig 3 pair about the peak, of (F, n, 3) fields in (n, 3) directions."""
        to_beam = self.axes.swapaxes(1, 2)
        theta, phi = angles_of(directions @ to_beam)
        # Straight behind the peak the basis is undefined: take its limit along both planes.
        phi[theta > np.pi - _BEHIND] = 0
        local = unit_vectors(theta, phi)[..., :2, :]
        e_theta, e_phi = np.einsum("fncx,fnx->cfn", local, field @ to_beam)
        return to_ludwig3(e_theta, e_phi, phi)
