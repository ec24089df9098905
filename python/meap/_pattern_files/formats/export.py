"""What the writers of gridded formats share: the grid, the field on it, and rows of numbers."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from meap import vsh
from meap._base.checks import Complexes, Reals, reals
from meap._base.frequencies import wavenumbers
from meap._base.limits import MAX_FILE_BYTES
from meap._errors import InputError, warn
from meap._model.pattern import Pattern
from meap._pattern_files.grid import MAX_RINGS, WIDEST_STEP

_ROUND_STEPS = (5, 3, 2, 1, 0.75, 0.5, 0.25, 0.2, 0.125, 0.1)
_ROW_BYTES = 170


def _steps(pattern: Pattern, step_deg: float | None) -> int:
    """The number of steps from pole to pole."""
    # Two empty degrees above the pattern's own show a reader that nothing is aliased.
    needed = pattern.degree + 3
    if step_deg is None:
        fine = [round(180 / step) for step in _ROUND_STEPS if 180 / step >= needed]
        if not fine:
            raise InputError(f"degree {pattern.degree} is too high for a grid; write .sph or .h5")
        return fine[0]
    step, finest = float(reals(step_deg, "step_deg")), 180 / (MAX_RINGS - 1)
    if not finest <= step <= WIDEST_STEP or abs(180 / step - round(180 / step)) > 1e-3:
        raise InputError(
            f"the step must divide 180° and lie from {finest:.2g}° to {WIDEST_STEP:g}°, such as "
            f"1, 2.5 or 5, not {step:g}°"
        )
    steps, power = round(180 / step), pattern.mode_power().sum(axis=1)
    if np.any(power[:, steps - 1 :].sum(axis=1) > 1e-5 * power.sum(axis=1)):
        warn(
            f"A step of {step:g}° is too coarse for this pattern of degree {pattern.degree}: the "
            "samples are right, but the field between them cannot be recovered."
        )
    return steps


class Sampled:
    """A pattern on an even grid with both poles. `phi` ends with 360°, which repeats 0°."""

    def __init__(self, pattern: Pattern, step_deg: float | None) -> None:
        steps = _steps(pattern, step_deg)
        self.pattern = pattern
        self.theta, self.phi = np.linspace(0, 180, steps + 1), np.linspace(0, 360, 2 * steps + 1)
        size = len(pattern.frequencies) * len(self.theta) * len(self.phi) * _ROW_BYTES
        if size > MAX_FILE_BYTES:
            raise InputError(
                f"the file could reach {size / 2**30:.1f} GiB, above the limit of "
                f"{MAX_FILE_BYTES / 2**30:g} GiB; use a larger step, or write .sph or .h5"
            )

    def fields(self) -> Iterator[Complexes]:
        """(2, φ, θ) in volts, for each frequency in turn."""
        pattern, steps = self.pattern, len(self.theta) - 1
        # A grid too coarse for a transform is taken from one that is a whole multiple of it.
        stride = pattern.degree // steps + 1
        transform = vsh.Transform(
            pattern.degree, stride * steps + 1, 2 * stride * steps, grid="equiangular"
        )
        for a, k in zip(pattern.coefficients, wavenumbers(pattern.frequencies), strict=True):
            field = transform.synthesize(a / k)[:, ::stride, ::stride].swapaxes(1, 2)
            yield np.concatenate([field, field[:, :1]], axis=1)

    def angles(self) -> tuple[Reals, Reals]:
        """θ and φ of each value in a field."""
        theta, phi = np.meshgrid(self.theta, self.phi)
        return theta, phi


def parts(field: Complexes) -> tuple[Reals, Reals, Reals, Reals]:
    """The real and imaginary parts of two components, in the order that every format has."""
    return field[0].real, field[0].imag, field[1].real, field[1].imag


def rows(form: str, *columns: ArrayLike) -> str:
    """One line in this form for each element of the columns, which broadcast."""
    table = np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(-1, len(columns))
    # Three-digit exponents would break the columns.
    table = np.where(np.abs(table) < 1e-99, 0.0, table)
    return (form + "\n") * len(table) % tuple(table.ravel().tolist())
