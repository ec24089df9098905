"""Beamwidths and lobes, from the two great circles through the peak."""

from dataclasses import dataclass, fields

import numpy as np

from meap import vsh
from meap._base.checks import Complexes, Reals
from meap._base.frequencies import wavenumbers
from meap._model.pattern import Pattern
from meap.figures._beam import Beam, angles_of, cartesian_field, co_and_cross, great_circle

# Samples held at once, which bounds the memory for any number of frequencies.
_BATCH = 2**17
# Maxima further below the peak than this are rounding errors, not lobes.
_FLOOR = 1e-8


@dataclass(frozen=True, eq=False)
class Lobes:
    """Levels are powers relative to the peak. What does not exist is NaN."""

    beamwidth: Reals
    """(F, 2, 3) for each plane: the width, then its least and most within the field's margin."""
    back: Reals
    side_lobe: Reals
    cross_polar: Reals


def find_lobes(pattern: Pattern, beam: Beam, margin: Reals | float = 0.0) -> Lobes:
    """`margin` is the uncertainty of the field in volts."""
    # At least 32 samples to the fastest ripple of the power.
    count = max(512, 2 ** int(np.ceil(np.log2(64 * pattern.degree))))
    step, slack = max(1, _BATCH // count), margin / beam.amplitude
    batches = [
        _measure(pattern, beam, slice(start, start + step), count, slack)
        for start in range(0, len(pattern.frequencies), step)
    ]
    names = [field.name for field in fields(Lobes)]
    return Lobes(*(np.concatenate([getattr(batch, name) for batch in batches]) for name in names))


def _measure(pattern: Pattern, beam: Beam, rows: slice, count: int, slack: Reals) -> Lobes:
    x, y = _principal_fields(pattern, beam, rows, count)
    power = x.real**2 + x.imag**2 + y.real**2 + y.imag**2
    # The peak may be off by the margin in one sense, and the beam's edges in the other.
    change = np.outer(slack[rows], [0, 1, -1])
    levels = np.maximum(0.5**0.5 * (1 + change) + change, 0) ** 2
    widths = np.stack([_width(power, level[:, None]) for level in levels.T], axis=-1)

    above = power >= 0.5
    in_beam = np.logical_and.accumulate(above, axis=-1)
    in_beam |= np.logical_and.accumulate(above[..., ::-1], axis=-1)[..., ::-1]
    _, cross = co_and_cross(x, y, beam.hand[rows, None, None])
    cross_polar = np.where(in_beam, np.abs(cross), 0).max(axis=(1, 2)) ** 2

    lobes = np.where(in_beam, 0, _maxima(power))
    _drop_main_lobe(lobes, pattern, beam, rows)
    highest = lobes.max(axis=(1, 2))
    side_lobe = np.where(highest > _FLOOR, highest, np.nan)
    return Lobes(widths, power[:, 0, count // 2].copy(), side_lobe, cross_polar)


def _circles(axes: Reals, count: int) -> Reals:
    """(..., 2, count, 3) directions round the E- and H-plane, from the peak."""
    return great_circle(axes[..., 2:, :], axes[..., :2, :], 2 * np.pi * np.arange(count) / count)


def _principal_fields(pattern: Pattern, beam: Beam, rows: slice, count: int) -> Complexes:
    """(2, F, 2, count) Ludwig 3 pair round both planes, relative to the peak.

    Round a great circle the field is a Fourier series no longer than the degree, so a few
    samples give it exactly everywhere.
    """
    axes, degree = beam.axes[rows], pattern.degree
    few = 2 * degree + 2
    directions = _circles(axes, few)
    field = cartesian_field(pattern, directions.reshape(len(axes), -1, 3), rows)
    field = field.reshape(directions.shape) / beam.amplitude[rows, None, None, None]
    angles = 2 * np.pi * np.arange(few) / few
    along = (field * great_circle(axes[:, :2], -axes[:, 2:], angles)).sum(axis=-1)
    across = (field * axes[:, [1, 0], None]).sum(axis=-1)
    pair = np.where(np.eye(2, dtype=bool)[:, None, :, None], along, across)
    orders = np.arange(-degree, degree + 1)
    series = np.zeros((*pair.shape[:-1], count), complex)
    series[..., orders] = np.fft.fft(pair, norm="forward")[..., orders]
    return np.fft.ifft(series, norm="forward")


def _width(power: Reals, level: Reals) -> Reals:
    """The angle between the first falls through `level` on either side of the peak."""
    count, total = power.shape[-1], np.zeros(power.shape[:-1])
    for side in (power, np.roll(power[..., ::-1], 1, axis=-1)):
        below = side < level[..., None]
        first = below.argmax(axis=-1)
        before, after = (
            np.take_along_axis(side, index[..., None], axis=-1)[..., 0]
            for index in (first - 1, first)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            crossing = np.where(first > 0, first - (level - after) / (before - after), 0)
        total += np.where(below.any(axis=-1), crossing, np.nan)
    width: Reals = total * (2 * np.pi / count)
    return width


def _maxima(power: Reals) -> Reals:
    """The height of each local maximum, refined by a parabola; zero elsewhere."""
    left, right = np.roll(power, 1, axis=-1), np.roll(power, -1, axis=-1)
    top = (power > left) & (power >= right)
    rise, fall = power[top] - left[top], power[top] - right[top]
    heights = np.zeros_like(power)
    heights[top] = np.minimum(power[top] + (rise - fall) ** 2 / (8 * (rise + fall)), 1)
    return heights


def _drop_main_lobe(lobes: Reals, pattern: Pattern, beam: Beam, rows: slice) -> None:
    """Erase maxima that join the peak above half power, as the far side of a dipole's ring does."""
    strong = np.flatnonzero((lobes > 0.5).any(axis=(1, 2)))
    if not len(strong):
        return
    steps = max(36, min(4 * pattern.degree, 1024), pattern.degree + 1)
    grid = vsh.Transform(pattern.degree, steps + 1, 2 * steps, grid="equiangular")

    def node(directions: Reals) -> tuple[np.ndarray, np.ndarray]:
        theta, phi = np.rint(np.array(angles_of(directions)) * steps / np.pi).astype(int)
        return theta, phi % (2 * steps)

    scale = wavenumbers(pattern.frequencies[rows]) * beam.amplitude[rows]
    for row in strong:
        axes = beam.axes[rows][row]
        field = grid.synthesize(pattern.coefficients[rows][row] / scale[row])
        main = _region((np.abs(field) ** 2).sum(axis=0) >= 0.5, node(axes[2]))
        found = np.nonzero(lobes[row] > 0.5)
        lobes[row][found] *= ~main[node(_circles(axes, lobes.shape[-1])[found])]


def _region(inside: np.ndarray, seed: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """The connected part of a (θ, φ) mask that holds `seed`, with φ periodic."""
    from scipy.ndimage import label

    labels = label(inside, structure=np.ones((3, 3)))[0]
    seam = labels[inside[:, 0] & inside[:, -1]][:, [0, -1]]
    joined = np.zeros(labels.max() + 1, bool)
    joined[labels[seed]] = inside[seed]
    while len(fresh := seam[joined[seam[:, 0]] != joined[seam[:, 1]]]):
        joined[fresh] = True
    region: np.ndarray = joined[labels]
    return region
