from collections.abc import Sequence

from meap._base.checks import Complexes, Reals

def choose_references(
    candidates: Sequence[tuple[Complexes, Reals]],
    start: Sequence[int],
    count: int,
    enough: float = 0.0,
    passes: int = 0,
) -> tuple[list[int], list[Reals]]: ...
def equivalent_noise(variances: Reals, counts: Reals, noise: float, rows: int, /) -> float: ...
