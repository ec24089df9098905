"""An antenna as the analyser's port sees it."""

import numpy as np

from meap._base.checks import Complexes
from meap._errors import InputError
from meap._model.pattern import Pattern
from meap._model.results import PatternLike, as_pattern

PORT_IMPEDANCE = 50.0


def fed(pattern: PatternLike, efficiency: float = 1.0) -> Pattern:
    """The pattern for 1 A, with an impedance.

    An antenna of unknown impedance is taken as resonant, and one of unknown level as matched.
    """
    pattern = as_pattern(pattern, "the antenna")
    if pattern.per_ampere and pattern.impedance is not None:
        return pattern
    resistance = 2 * pattern.radiated_power() / efficiency
    if not resistance.all():
        raise InputError("the antenna's pattern is zero everywhere")
    impedance = resistance if pattern.per_ampere else np.full_like(resistance, PORT_IMPEDANCE)
    coefficients = pattern.coefficients * np.sqrt(impedance / resistance)[:, None]
    return Pattern(pattern.frequencies, coefficients, impedance=impedance)


def reflection(pattern: Pattern) -> Complexes:
    """(F,) S11 of the antenna."""
    impedance: Complexes = np.asarray(fed(pattern).impedance, complex)
    return (impedance - PORT_IMPEDANCE) / (impedance + PORT_IMPEDANCE)
