from functools import cache

import numpy as np
import pytest
from scipy.linalg import lapack

from meap.linalg import lstsq

ROWS, COLUMNS = 1320, 880


@cache
def problem(rank):
    rng = np.random.default_rng(0)

    def normal(*shape):
        return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)

    a = normal(ROWS, rank) if rank == COLUMNS else normal(ROWS, rank) @ normal(rank, COLUMNS)
    return a, normal(ROWS)


@pytest.mark.parametrize("library", ["meap", "NumPy"])
@pytest.mark.parametrize(("rank", "target"), [(COLUMNS, 2.5), (800, 1)])
def test_least_squares(race, library, rank, target):
    a, b = problem(rank)
    calls = {"meap": lambda: lstsq(a, b).x, "NumPy": lambda: np.linalg.lstsq(a, b)[0]}
    kind = "full rank" if rank == COLUMNS else f"rank {rank}"
    race(f"Least squares, {ROWS} × {COLUMNS}, {kind}", library, calls[library], target=target)


def test_least_squares_by_qr(race):
    """LAPACK's zgels does what meap does at full rank. NumPy's lstsq takes an SVD."""
    a, b = problem(COLUMNS)
    a, size = np.asfortranarray(a), int(lapack.zgels_lwork(ROWS, COLUMNS, 1)[0].real)
    work = f"Least squares, {ROWS} × {COLUMNS}, full rank"
    race(work, "LAPACK zgels", lambda: lapack.zgels(a, b, lwork=size)[1][:COLUMNS])
