from collections.abc import Sequence

from meap._base.checks import Complexes, Reals

MAX_REFLECTIONS: int

def image_echoes(
    size: Reals,
    antenna: Reals,
    permittivity: Sequence[complex],
    positions: Reals,
    axes: Reals,
    reflections: int,
    /,
) -> tuple[Reals, Reals, Reals, Complexes, Complexes]: ...
