"""The pose that lays one pattern over another."""

from __future__ import annotations

import itertools
import warnings
from typing import TYPE_CHECKING

import numpy as np

from meap import vsh
from meap._base.checks import Complexes, Reals
from meap._base.frequencies import wavenumbers
from meap._base.modes import degree_of, spectrum, squared_momentum, with_degree
from meap._model.pose import Pose
from meap._model.results import PatternLike
from meap.figures._checks import checked_pattern
from meap.figures._compare import shared_rows

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

# These bound the work, and hardly change the answer.
_FREQUENCIES, _STARTS, _SEARCH_DEGREE, _TAIL = 5, 8, 32, 1e-6
# Fits whose errors differ by less than this factor are not told apart.
_AS_GOOD = 1.1
# Of the rotations that a symmetry leaves equal, this weight picks the smallest.
_PULL = 1e-3


def align(pattern: PatternLike, target: PatternLike) -> Pose:
    """The rotation and the shift of origin that make one pattern most like another.

    Every rotation is searched. One pose serves the whole band, while level and phase are free at
    each frequency. Where a symmetry makes several rotations fit alike, the smallest is given.

    Args:
        pattern: The one to move, such as a simulation.
        target: The one to match. The two must share a frequency.

    Returns:
        The pose for which `pattern.posed(pose)` is nearest to `target`.

    Example:
        >>> import meap
        >>> upright = meap.Pattern.dipole([1e9], 0.15)
        >>> tilted = meap.Pattern.dipole([1e9], 0.15, theta=np.radians(30))
        >>> round(align(upright, tilted).euler_deg[1])
        30
    """
    from scipy.spatial.transform import Rotation

    pattern, target = checked_pattern(pattern), checked_pattern(target, "target")
    ours, theirs = shared_rows(pattern, target)
    few = np.unique(np.linspace(0, len(ours) - 1, _FREQUENCIES).round().astype(int))
    k = wavenumbers(pattern.frequencies[ours[few]])
    # About its own centre a pattern no longer depends on the origin, so only a rotation is left.
    a, our_move = _centred(pattern.coefficients[ours[few]], k)
    b, their_move = _centred(target.coefficients[theirs[few]], k)
    # Two more degrees hold the small shift that remains.
    degree = max(map(_needed_degree, (a, b))) + 2
    a, b = with_degree(a, degree), with_degree(b, degree)
    fits = [_refined(a, b, k, start) for start in (Rotation.identity(), *_promising(a, b))]
    least = min(error for error, _, _ in fits)
    good = (fit for fit in fits if fit[0] <= _AS_GOOD * least + _TAIL)
    _, rotation, shift = min(good, key=lambda fit: float(fit[1].magnitude()))
    return Pose(_euler(rotation), rotation.apply(our_move) + shift - their_move)


def _moved(a: Complexes, k: Reals, offset: Reals, degree: int | None = None) -> Complexes:
    degree = degree or degree_of(len(vsh.translate(a[0], k.max() * offset)))
    return np.array(
        [vsh.translate(row, each * offset, degree) for row, each in zip(a, k, strict=True)]
    )


def _centred(a: Complexes, k: Reals) -> tuple[Complexes, Reals]:
    """Unit rows after the move d that leaves least power in high degrees, and d in metres.

    J(d) = Σ l(l+1)|a_lm|² is the squared angular momentum of the field times e^(jk r̂·d). That is
    exactly quadratic in d, so ten values of it give its minimum.
    """
    a = a / np.linalg.norm(a, axis=1, keepdims=True)
    axes = np.eye(3) / k.max()

    def momentum(offset: Reals) -> float:
        return float(squared_momentum(_moved(a, k, offset)).sum())

    here = momentum(np.zeros(3))
    ahead, behind = (np.array([momentum(sign * axis) for axis in axes]) for sign in (1, -1))
    curvature = np.diag(ahead + behind - 2 * here)
    for i, j in itertools.combinations(range(3), 2):
        curvature[i, j] = curvature[j, i] = momentum(axes[i] + axes[j]) - ahead[i] - ahead[j] + here
    move = np.linalg.solve(curvature, (behind - ahead) / 2) @ axes
    return _moved(a, k, move), move


def _needed_degree(a: Complexes) -> int:
    tails = np.cumsum(spectrum(a).sum(axis=1)[:, ::-1], axis=1)
    return int((tails > _TAIL).sum(axis=1).max())


def _promising(a: Complexes, b: Complexes) -> list[Rotation]:
    """The highest separate maxima of Σ|⟨b, R·a⟩|² on a grid of Euler angles.

    ⟨b, R·a⟩ = Σ b*_lm e^(−jmα) d^l_mn(β) e^(−jnγ) a_ln, which for each β is a 2-D Fourier series.
    """
    from scipy.spatial.transform import Rotation

    degree = min(degree_of(a.shape[1]), _SEARCH_DEGREE)
    a, b, count = with_degree(a, degree), with_degree(b, degree), max(24, 4 * degree + 4)
    orders = np.arange(-degree, degree + 1)
    order_of = np.tile(np.concatenate([np.arange(-l, l + 1) for l in range(1, degree + 1)]), 2)
    of_order = orders[:, None] == order_of
    parts, duals = a[:, None] * of_order, b.conj()[:, None] * of_order
    step, score = 2 * np.pi / count, np.empty((count, count // 2 + 1, count))
    for tilt in range(count // 2 + 1):
        series = duals @ vsh.rotate(parts, (0, tilt * step, 0)).swapaxes(1, 2)
        score[:, tilt] = (np.abs(np.fft.fft2(series, (count, count))) ** 2).sum(axis=0)
    best = np.argsort(score, axis=None)[::-1][:20_000]
    left = Rotation.from_euler("ZYZ", step * np.column_stack(np.unravel_index(best, score.shape)))
    starts: list[Rotation] = []
    free = np.ones(len(best), bool)
    while free.any() and len(starts) < _STARTS:
        starts.append(left[int(free.argmax())])
        free &= (left * starts[-1].inv()).magnitude() > 3 * step
    return starts


def _refined(
    a: Complexes, b: Complexes, k: Reals, start: Rotation
) -> tuple[float, Rotation, Reals]:
    """The mean error, the rotation and the shift in metres of the best fit near `start`."""
    from scipy.optimize import least_squares
    from scipy.spatial.transform import Rotation

    def residual(x: Reals) -> Reals:
        rotation = Rotation.from_rotvec(x[:3]) * start
        posed = _moved(vsh.rotate(a, _euler(rotation)), k, x[3:] / k.max(), degree_of(a.shape[1]))
        misfit = posed - b * np.vecdot(b, posed)[:, None]
        # What a shift carries above the degree is misfit too.
        lost = np.sqrt(np.maximum(1 + _TAIL - np.vecdot(posed, posed).real, 0))
        pull = _PULL * (rotation.as_matrix() - np.eye(3))
        return np.concatenate([pull.ravel(), misfit.view(float).ravel(), lost])

    fit = least_squares(residual, np.zeros(6), max_nfev=30, ftol=1e-6)
    error = float((fit.fun[9:] ** 2).sum()) / len(a)
    return error, Rotation.from_rotvec(fit.x[:3]) * start, fit.x[3:] / k.max()


def _euler(rotation: Rotation) -> Reals:
    with warnings.catch_warnings():
        # With no tilt only α + γ is defined, and any split of it serves.
        warnings.filterwarnings("ignore", "Gimbal lock")
        return np.asarray(rotation.as_euler("ZYZ"))
