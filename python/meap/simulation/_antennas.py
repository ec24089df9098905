"""Test antennas whose patterns and impedances are known in closed form."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from meap import _core, vsh
from meap._base.checks import Complexes, Reals, bounded
from meap._base.frequencies import frequency_axis, hertz, wavenumbers
from meap._base.modes import with_degree
from meap._errors import InputError
from meap._model.pattern import Pattern
from meap._model.pose import Pose

# Lengths here are in wavelengths at the design frequency.
WIRE_RADIUS = 0.002
_LOOP_RADIUS = 0.12
# The length of each element, and its place along x. The second is driven.
_YAGI = ((0.5, -0.17), (0.475, 0.0), (0.44, 0.17))
_LONG_YAGI = ((0.5, -0.65), (0.475, -0.45), (0.44, -0.2), (0.43, 0.08), (0.43, 0.36), (0.43, 0.65))
# A short parasitic wire beside a dipole. A coil tunes it to this multiple of the design frequency.
_PARASITE, _PARASITE_TUNING, _PARASITE_Q = (0.2, 0.15), 1.013, 200
# In ohms. No match is perfect: this one has an S11 of −26 dB.
_MATCHED = 45.0
# Beyond this multiple of the design frequency, a dipole is a wavelength long and its feed sits at
# a null of the current.
_HIGHEST_RATIO = 1.9

_Model = Callable[[Reals, float], tuple[Pattern, Reals]]


def mutual_impedance(k: Reals, first: float, second: float, distance: float) -> Complexes:
    """Between the feeds of two dipoles of these lengths, side by side, by the induced EMF.

    The first one's field is three spherical waves, from its ends and its centre. Each integrates
    against the second one's sinusoidal current to exponential integrals.
    """
    source, half = first / 2, second / 2

    def integral(centre: float, sign: int) -> Complexes:
        # ∫ e^(−jkR)/R · e^(−sign·jkz) dz from feed to tip, through u = R + sign·(z − centre).
        along = sign * (np.array([0, half]) - centre)
        far = np.hypot(distance, along) + np.abs(along)
        u = np.where(along >= 0, far, distance**2 / far)
        start, stop = special.exp1(1j * np.outer(u, k))
        result: Complexes = sign * np.exp(-1j * sign * k * centre) * (start - stop)
        return result

    waves = ((source, 1), (-source, 1), (0.0, -2 * np.cos(k * source)))
    total = sum(
        weight * sign * np.exp(1j * sign * k * half) * integral(centre, sign)
        for centre, weight in waves
        for sign in (1, -1)
    )
    feeds = np.sin(k * source) * np.sin(k * half)
    impedance: Complexes = _core.FREE_SPACE_IMPEDANCE / (4 * np.pi) * total / feeds
    return impedance


def superposed(elements: list[Pattern], currents: Complexes) -> Pattern:
    """The field of elements that carry (F, elements) currents."""
    degree = max(element.degree for element in elements)
    fields = np.stack([with_degree(element.coefficients, degree) for element in elements])
    return Pattern(elements[0].frequencies, np.einsum("fe,efn->fn", currents, fields))


def _dipole(frequencies: Reals, wavelength: float) -> tuple[Pattern, Reals]:
    length, radius = wavelength / 2, WIRE_RADIUS * wavelength
    impedance = mutual_impedance(wavenumbers(frequencies), length, length, radius)
    return Pattern.dipole(frequencies, length), impedance.imag


def _turnstile(frequencies: Reals, wavelength: float) -> tuple[Pattern, Reals]:
    """Crossed dipoles in quadrature, right-hand circular along +z. They do not couple."""
    dipole, reactance = _dipole(frequencies, wavelength)
    arms = [dipole.posed(Pose((phi, np.pi / 2, 0))) for phi in (0, np.pi / 2)]
    currents = np.tile(np.array([1, -1j]) / np.sqrt(2), (len(frequencies), 1))
    return superposed(arms, currents), reactance


def _detuning(frequencies: Reals, wavelength: float) -> Reals:
    """f/f₀ − f₀/f, which times Q·R is the reactance of a series circuit."""
    ratio = frequencies * wavelength / _core.SPEED_OF_LIGHT
    detuning: Reals = ratio - 1 / ratio
    return detuning


def _yagi(
    layout: tuple[tuple[float, float], ...],
    frequencies: Reals,
    wavelength: float,
    *,
    tuned: bool = False,
) -> tuple[Pattern, Reals]:
    """Parallel wires, of which the second is driven. If `tuned`, the first has a coil."""
    k, wires = wavenumbers(frequencies), wavelength * np.array(layout)
    radius = WIRE_RADIUS * wavelength
    matrix = [
        [mutual_impedance(k, first, second, max(abs(x - y), radius)) for second, y in wires]
        for first, x in wires
    ]
    impedances: Complexes = np.array(matrix).transpose(2, 0, 1)
    if tuned:
        detuning = _detuning(frequencies, wavelength / _PARASITE_TUNING)
        impedances[:, 0, 0] = impedances[:, 0, 0].real * (1 + 1j * _PARASITE_Q * detuning)
    currents = np.linalg.inv(impedances)[:, :, 1]
    elements = [
        Pattern.dipole(frequencies, length).posed(Pose(offset=(x, 0, 0))) for length, x in wires
    ]
    return superposed(elements, currents / currents[:, 1:2]), (1 / currents[:, 1]).imag


def _loop(frequencies: Reals, wavelength: float) -> tuple[Pattern, Reals]:
    """A ring of uniform current about z, tuned to the design frequency by a series capacitor."""
    k, radius = wavenumbers(frequencies), _LOOP_RADIUS * wavelength
    size, eta = (k * radius)[:, None, None], _core.FREE_SPACE_IMPEDANCE
    transform = vsh.Transform(13)
    field = np.zeros((len(k), 2, len(transform.theta), len(transform.phi)), complex)
    field[:, 1] = eta * size / 2 * special.j1(size * np.sin(transform.theta)[:, None])
    inductive = eta * radius * (np.log(8 * _LOOP_RADIUS / WIRE_RADIUS) - 2)
    reactance = inductive * (k - (2 * np.pi / wavelength) ** 2 / k)
    return Pattern(frequencies, k[:, None] * transform.analyze(field)), reactance


def _board(
    corner: tuple[float, float, float],
    ground: float,
    quality: float,
    efficiency: float,
    frequencies: Reals,
    wavelength: float,
) -> tuple[Pattern, Reals]:
    """A short element at a board's `corner`, matched by a circuit of this Q.

    It drives a current along the board, `ground` wavelengths long, whose broad resonance makes the
    pattern change over the band.
    """
    detuning = _detuning(frequencies, wavelength)
    element = Pattern.dipole(frequencies, 0.2 * wavelength, np.pi / 2)
    parts = [
        element.posed(Pose(offset=wavelength * np.array(corner))),
        Pattern.dipole(frequencies, ground * wavelength),
    ]
    driven = 0.4j / (1 + 2j * (detuning - 0.2))
    field = superposed(parts, np.column_stack([np.ones(len(driven)), driven]))
    matched = np.sqrt(efficiency * _MATCHED / field.radiation_resistance())
    pattern = Pattern(frequencies, matched[:, None] * field.coefficients)
    return pattern, quality * _MATCHED * detuning


# Each antenna's model and radiation efficiency.
_MODELS: dict[str, tuple[_Model, float]] = {
    "dipole": (_dipole, 1.0),
    "yagi": (partial(_yagi, _YAGI), 1.0),
    "loop": (_loop, 1.0),
    "turnstile": (_turnstile, 1.0),
    "long-yagi": (partial(_yagi, _LONG_YAGI), 1.0),
    "lossy-dipole": (_dipole, 0.5),
    "lossy-loop": (_loop, 0.7),
    "board": (partial(_board, (0.06, 0.0, 0.17), 0.42, 6, 0.9), 0.9),
    "chip": (partial(_board, (0.05, 0.1, -0.1), 0.25, 15, 0.6), 0.6),
    "resonant": (partial(_yagi, (_PARASITE, (0.475, 0.0)), tuned=True), 1.0),
}
ANTENNAS = tuple(_MODELS)


def middle(frequencies: Reals) -> float:
    """The middle of the band, for which antennas are cut unless the caller says otherwise."""
    return float(frequencies.min() + frequencies.max()) / 2


def antenna(
    name: str,
    frequencies: ArrayLike,
    *,
    design_frequency: float | None = None,
    efficiency: float = 1.0,
) -> Pattern:
    """One of `ANTENNAS`, for 1 A at the feed and with its impedance.

    It is cut for `design_frequency`, by default the middle of the band. An `efficiency` below 1
    adds a series loss.

    Args:
        name: "board" and "chip" are small matched antennas off the centre of a circuit board.
            "resonant" is a dipole beside a parasitic wire with a Q of 200, tuned 1.3% above the
            design frequency. The others are what their names say.
        frequencies: (F,) in hertz.
        design_frequency: In hertz.
        efficiency: Multiplies the antenna's own.

    Returns:
        The antenna's pattern, in its own axes.

    Example:
        >>> round(float(antenna("dipole", 2.45e9).directivity()[0]), 2)
        1.64
    """
    if name not in _MODELS:
        raise InputError(f"there is no antenna named {name!r}; choose from {', '.join(ANTENNAS)}")
    axis = frequency_axis(frequencies)
    design = middle(axis) if design_frequency is None else design_frequency
    design = bounded(design, "design_frequency", 1, 1e15, "Hz")
    if axis.max() > _HIGHEST_RATIO * design:
        raise InputError(
            f"an antenna cut for {hertz(design)} is modelled only up to "
            f"{hertz(_HIGHEST_RATIO * design)}, not {hertz(axis.max())}; narrow the band"
        )
    model, own_efficiency = _MODELS[name]
    pattern, reactance = model(axis, _core.SPEED_OF_LIGHT / design)
    kept = own_efficiency * bounded(efficiency, "efficiency", 1e-6, 1)
    impedance = pattern.radiation_resistance() / kept + 1j * reactance
    return Pattern(axis, pattern.coefficients, impedance=impedance)
