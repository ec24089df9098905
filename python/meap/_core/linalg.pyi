from meap._base.checks import Complexes, Reals

def real_least_squares(
    a: Reals,
    b: Reals,
    cutoff: float | None,
    max_rank: int | None,
    damping: float,
    singular_values: bool,
    threads: int,
) -> tuple[Reals, int, float, Reals]: ...
def complex_least_squares(
    a: Complexes,
    b: Complexes,
    cutoff: float | None,
    max_rank: int | None,
    damping: float,
    singular_values: bool,
    threads: int,
) -> tuple[Complexes, int, float, Reals]: ...
