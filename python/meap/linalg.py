"""Plain, constrained and sparse least squares, and the information in a channel."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from meap._base import checks
from meap._base.checks import (
    Complexes,
    Integers,
    Reals,
    bounded,
    check_shape,
    check_size,
    complexes,
    integer,
    real,
    reals,
    thread_count,
)
from meap._core import linalg as _linalg
from meap._core import solvers
from meap._errors import InputError

__all__ = [
    "ConstrainedSolution",
    "Information",
    "RealSolution",
    "RowSelection",
    "Solution",
    "SparseSolution",
    "constrained_lstsq",
    "information",
    "lstsq",
    "real_lstsq",
    "select_rows",
    "sparse_lstsq",
]


@dataclass(frozen=True, eq=False)
class Solution:
    """What `lstsq` found.

    Attributes:
        x: (n,) or (n, k), as b is (m,) or (m, k). It is real if both a and b are.
        rank: How many singular values were kept.
        condition: The largest singular value of a over the smallest, kept or not; infinite if that
            is 0.
        singular_values: All min(m, n) of them in descending order, if they were asked for.
    """

    x: NDArray[Any]
    rank: int
    condition: float
    singular_values: Reals | None


def lstsq(
    a: ArrayLike,
    b: ArrayLike,
    *,
    cutoff: float | None = None,
    max_rank: int | None = None,
    damping: float = 0.0,
    singular_values: bool = False,
    threads: int | None = None,
) -> Solution:
    """The x of least norm that minimises |a·x − b|² + damping²·|x|².

    A matrix of full rank is solved by QR, and its condition is then an estimate from below, good
    to about 1%. Any other, or `singular_values=True`, takes the SVD and gives the condition itself.

    Args:
        a: (m, n), real or complex, of any rank.
        b: (m,), or (m, k) for k problems with the same matrix.
        cutoff: Singular values no greater than this times the largest count as zero. The default
            is NumPy's: the machine epsilon times max(m, n).
        max_rank: The most singular values to keep.
        damping: Tikhonov's regularisation, in the units of a.
        singular_values: Whether to return them.
        threads: The most threads to use; see `meap.set_threads` for the default.

    Returns:
        x, in the units of b over those of a, with the rank and the condition number.

    Examples:
        >>> line = lstsq([[1, 0], [1, 1], [1, 2]], [1, 3, 5])
        >>> line.x.round(6).tolist(), line.rank
        ([1.0, 2.0], 2)
    """
    matrix, targets = _numbers(a, "a"), _numbers(b, "b")
    check_shape(matrix, "a", "m", "n")
    rows, columns = matrix.shape
    if targets.ndim not in (1, 2) or len(targets) != rows:
        raise InputError(
            f"b must have shape ({rows},) or ({rows}, k) to match a, not {targets.shape}"
        )
    options = (
        None if cutoff is None else bounded(cutoff, "cutoff", 0, 1),
        None if max_rank is None else integer(max_rank, "max_rank", 1, 2**62),
        bounded(damping, "damping", 0, np.inf),
        bool(singular_values),
        thread_count(threads),
    )
    sides = targets.reshape(rows, -1)
    x: NDArray[Any]
    if np.iscomplexobj(matrix):
        x, rank, condition, values = _linalg.complex_least_squares(matrix, sides, *options)
    else:
        # A real matrix acts on the real and imaginary parts apart, at a quarter of the cost.
        parts = sides.view(np.float64)
        x, rank, condition, values = _linalg.real_least_squares(matrix, parts, *options)
        x = np.ascontiguousarray(x).view(sides.dtype)
    x = x.reshape(columns, *targets.shape[1:])
    return Solution(x, rank, condition, values if singular_values else None)


def _numbers(values: ArrayLike, name: str) -> NDArray[Any]:
    try:
        is_complex = np.iscomplexobj(values)
    except ValueError:  # A ragged list, which the conversion reports.
        is_complex = True
    return complexes(values, name) if is_complex else reals(values, name)


@dataclass(frozen=True, eq=False)
class RealSolution:
    """What `real_lstsq` found.

    Attributes:
        x: (n,), real.
        rank: That of the real matrix [Re a; Im a].
        condition: The largest singular value of that matrix over the smallest.
    """

    x: Reals
    rank: int
    condition: float


@dataclass(frozen=True, eq=False)
class ConstrainedSolution:
    """A solution on an ellipsoid |B·x| = radius.

    Attributes:
        x: (n,), real if real unknowns were asked for.
        multiplier: λ in aᴴ(a·x − b) + λ·BᴴB·x = 0, or in its real part for real unknowns.
        unique: False if the radius was reached along a direction whose sign or phase the data
            do not fix, so that other solutions fit just as well.
    """

    x: Complexes | Reals
    multiplier: float
    unique: bool


@dataclass(frozen=True, eq=False)
class SparseSolution:
    """A solution with few entries that are not zero.

    Attributes:
        x: (n,), the least-squares fit on the support.
        support: The chosen columns, ascending.
        noise: The RMS noise in each entry of b that the residual implies.
        sparse: False if the data do not bear a sparse solution out: no column stands above the
            noise, the residual is over twice the given noise, or the support fills more than
            half of a wide problem.
    """

    x: Complexes
    support: Integers
    noise: float
    sparse: bool


@dataclass(frozen=True, eq=False)
class Information:
    """What a channel can carry.

    Attributes:
        singular_values: σ, descending.
        condition: The largest σ over the smallest.
        entropy: The ε-entropy in bits, Σ log₂(σ/noise) over the σ above the noise.
        degrees_of_freedom: How many σ exceed the noise.
    """

    singular_values: Reals
    condition: float
    entropy: float
    degrees_of_freedom: int


@dataclass(frozen=True, eq=False)
class RowSelection:
    """What `select_rows` chose.

    Attributes:
        rows: (count,) indices, best first.
        bits: (count,) bits that each row adds to those before it, averaged over the frequencies.
    """

    rows: Integers
    bits: Reals


def _system(a: ArrayLike, b: ArrayLike) -> tuple[Complexes, Complexes]:
    matrix, data = complexes(a, "a"), complexes(b, "b")
    check_shape(matrix, "a", "rows", "columns")
    check_shape(data, "b", len(matrix))
    return matrix, data


def real_lstsq(a: ArrayLike, b: ArrayLike, *, threads: int | None = None) -> RealSolution:
    """The real x of least norm that minimises |a·x − b|.

    Args:
        a: (m, n), complex. Each row gives two real equations.
        b: (m,), complex.
        threads: The most threads to use; see `meap.set_threads` for the default.

    Returns:
        x, with the rank and the condition number of the real problem.

    Examples:
        >>> real_lstsq([[1, 1j]], [3 + 4j]).x.round(6).tolist()
        [3.0, 4.0]
    """
    return RealSolution(*solvers.real(*_system(a, b), thread_count(threads)))


def constrained_lstsq(
    a: ArrayLike,
    b: ArrayLike,
    radius: float,
    *,
    shape: ArrayLike | None = None,
    real: bool = False,
    threads: int | None = None,
) -> ConstrainedSolution:
    """The global minimum of |a·x − b| subject to |shape·x| = radius.

    Args:
        a: (m, n), of any rank.
        b: (m,).
        radius: Above zero.
        shape: (p, n), of any rank above zero. The default is the identity, for |x| = radius.
        real: Hold x real.
        threads: The most threads to use; see `meap.set_threads` for the default.

    Returns:
        x, with its Lagrange multiplier and whether it is the only solution.

    Examples:
        >>> constrained_lstsq(np.eye(2), [3, 4], radius=1, real=True).x.round(6).tolist()
        [0.6, 0.8]
    """
    matrix, data = _system(a, b)
    unknowns = matrix.shape[1]
    check_size((unknowns, unknowns), f"a constraint on {unknowns} unknowns")
    metric = complexes(np.eye(unknowns) if shape is None else shape, "shape")
    check_shape(metric, "shape", "rows", unknowns)
    x, multiplier, unique = solvers.on_ellipsoid(
        matrix, data, metric, checks.real(radius, "radius"), bool(real), thread_count(threads)
    )
    return ConstrainedSolution(x.real.copy() if real else x, multiplier, unique)


def sparse_lstsq(
    a: ArrayLike,
    b: ArrayLike,
    *,
    noise: float | None = None,
    max_coefficient: float | None = None,
    threads: int | None = None,
) -> SparseSolution:
    """Compressed sensing: the sparsest complex x for which a·x explains b down to the noise.

    Args:
        a: (m, n), usually wide. The lengths of its columns are immaterial.
        b: (m,).
        noise: The RMS noise in each entry of b. By default it is estimated from the data, and a
            signal that is not sparse may then pass for noise: check the `.noise` of the result.
        max_coefficient: Choose no column that would need a larger coefficient. It stops a column
            that is almost zero from turning noise into a huge coefficient.
        threads: The most threads to use; see `meap.set_threads` for the default.

    Returns:
        x and its support. Check `.sparse` before you trust them.

    Examples:
        Twenty equations find two of fifty unknowns.

        >>> a = np.random.default_rng(0).standard_normal((20, 100)).view(complex)
        >>> found = sparse_lstsq(a, a[:, 7] - 2 * a[:, 30], noise=1e-6)
        >>> found.support.tolist(), found.sparse
        ([7, 30], True)
    """
    x, support, implied_noise, sparse = solvers.sparse(
        *_system(a, b),
        None if noise is None else real(noise, "noise"),
        np.inf if max_coefficient is None else real(max_coefficient, "max_coefficient"),
        thread_count(threads),
    )
    return SparseSolution(x, np.array(support, dtype=np.int64), implied_noise, sparse)


def information(channel: ArrayLike, noise: float, *, threads: int | None = None) -> Information:
    """How much a channel can tell of an antenna, above the noise.

    Args:
        channel: (probes, modes) voltages for each unit coefficient.
        noise: ε, the RMS noise on a probe for modes of unit RMS size, in the units of `channel`.
        threads: The most threads to use; see `meap.set_threads` for the default.

    Returns:
        The singular values, condition number, ε-entropy in bits and degrees of freedom.

    Examples:
        >>> found = information(np.diag([8, 2, 0.5]), noise=1)
        >>> round(found.entropy, 6), found.degrees_of_freedom
        (4.0, 2)
    """
    matrix = complexes(channel, "channel")
    check_shape(matrix, "channel", "probes", "modes")
    return Information(*solvers.information(matrix, real(noise, "noise"), thread_count(threads)))


def select_rows(
    channel: ArrayLike, count: int, noise: ArrayLike, *, threads: int | None = None
) -> RowSelection:
    """The `count` rows T that a greedy search finds to maximise log det(I + T·Tᴴ/noise²).

    Args:
        channel: (probes, modes), or (F, probes, modes) for one choice that serves every frequency.
            To weigh the modes, scale each column by its mode's expected size.
        count: How many rows to choose. It may be below the number of modes.
        noise: The RMS noise on a probe for modes of unit RMS size: one number, or (F,).
        threads: The most threads to use; see `meap.set_threads` for the default.

    Returns:
        The rows, best first, and the bits that each adds.

    Examples:
        The second row nearly repeats the first, so the weaker third is worth more.

        >>> select_rows([[3, 0], [2.9, 0], [0, 1]], count=2, noise=0.1).rows.tolist()
        [0, 2]
    """
    channels, levels = complexes(channel, "channel"), reals(noise, "noise")
    if channels.ndim == 2:
        channels = channels[np.newaxis]
    check_shape(channels, "channel", "frequencies", "probes", "modes")
    if levels.ndim == 0:
        levels = np.full(len(channels), levels)
    check_shape(levels, "noise", len(channels))
    rows, bits = solvers.select_rows(
        list(channels), levels, integer(count, "count", 1, channels.shape[1]), thread_count(threads)
    )
    return RowSelection(np.array(rows, dtype=np.int64), bits)
