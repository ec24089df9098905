"""A result's error in the terms of a test report: ± dB of gain, and its budget by cause."""

import numpy as np

from meap._base.checks import Reals
from meap._model.results import Reconstruction, plus_minus

CAUSES = {
    "noise": "Noise and unresolved modes",
    "poses": "Errors of the poses",
    "reference": "The reference’s efficiency",
    "drift": "Drift since calibration",
    "rescattering": "Re-scattered echoes",
    "misfit": "Unexplained by the model",
}
# dB of gain at 95%, for a field whose level has a relative standard deviation of 1.
_DB_PER_DEVIATION = 1.96 * 20 / np.log(10)


def peak_uncertainty_db(result: Reconstruction) -> Reals:
    """(F,) the longer arm of the 95% interval of gain, or of directivity without S11."""
    if result.gain_dbi is None or result.gain_interval_dbi is None:
        return plus_minus(result.directivity_dbi, result.directivity_interval_dbi)
    return plus_minus(result.gain_dbi, result.gain_interval_dbi)


def uncertainty_by_cause_db(result: Reconstruction) -> dict[str, Reals]:
    """(F,) each: parts of `peak_uncertainty_db`, whose squares add up to its square.

    The reference's efficiency scales the whole field, so all of its error reaches the gain. The
    other causes share the rest in proportion to their errors.
    """
    budget, total = dict(result.error_budget), peak_uncertainty_db(result) ** 2
    level = budget.pop("reference", 0.0) * (result.gain is not None)
    squares = {"reference": np.minimum(_DB_PER_DEVIATION**2 * level, total)}
    rest = (total - squares["reference"]) / np.maximum(sum(budget.values()), 1e-30)
    squares |= {cause: rest * error for cause, error in budget.items()}
    return {cause: np.sqrt(squares[cause]) for cause in result.error_budget}
