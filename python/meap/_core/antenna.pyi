"""The core's reconstruction of a test antenna. Named arrays have frequency as first axis."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, TypeAlias

from numpy.typing import NDArray

from meap._base.checks import Complexes, Reals
from meap._core.calibration import FrequencyCalibration

_Arrays: TypeAlias = dict[str, NDArray[Any]]
_Triple: TypeAlias = Sequence[float]
_Sweep: TypeAlias = tuple[Complexes, Complexes, Sequence[int], _Triple, _Triple, float, bool]

class Method:
    __members__: ClassVar[dict[str, Method]]

def solve(rooms: Sequence[FrequencyCalibration], requests: Sequence[object]) -> _Arrays: ...
def reconstruct(
    source: Callable[[int], FrequencyCalibration],
    record: Mapping[str, object],
    sweeps: Sequence[_Sweep],
    method: Method,
    modes: Sequence[int],
    symmetrize: bool,
    resistance: Reals,
    whole_band: bool,
    progress: Callable[[int, int], None] | None,
    elsewhere: Callable[[list[int], list[object]], _Arrays] | None,
) -> tuple[_Arrays, list[int], list[tuple[str, list[int], list[int]]]]: ...
def free_space_s11(frequencies: Reals, s11: Complexes, shifts: Complexes) -> Complexes: ...
