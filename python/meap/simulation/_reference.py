"""A reference antenna as it was really built."""

import numpy as np

from meap import _core
from meap._base.checks import amplitude
from meap._base.frequencies import wavenumbers
from meap._campaign import Antenna
from meap._model.pattern import Pattern
from meap._model.pose import Pose
from meap.simulation._antennas import WIRE_RADIUS, mutual_impedance, superposed
from meap.simulation._faults import Faults
from meap.simulation._feed import PORT_IMPEDANCE, fed, reflection

# Short currents that a perfect dipole lacks: the direction (θ, φ), the place in wavelengths, the
# strength, and the path in wavelengths that delays it.
_STRAY_CURRENTS = (
    # Arms of unequal length.
    ((0, 0), (0, 0, 0.12), 0.7, 0),
    ((0, 0), (0, 0, -0.12), -0.7, 0),
    # Crooked arms.
    ((np.pi / 2, np.pi / 2), (0, 0, 0.12), 0.8, 0),
    ((np.pi / 2, np.pi / 2), (0, 0, -0.12), -0.5, 0),
    # The outside of the coax.
    ((np.pi / 2, 0), (0.06, 0, 0), 1, 0.3),
    ((np.pi / 2, 0), (0.2, 0, 0), 0.6, 0.45),
)


def as_built(declared: Pattern, entry: Antenna | None, faults: Faults, middle: float) -> Pattern:
    """The antenna for 1 A at its connector. `declared` is one that `fed` gave."""
    pattern = declared
    if faults.reference_error_db is not None:
        error = amplitude(faults.reference_error_db, "reference_error_db")
        pattern = _home_made(declared, entry, error, _core.SPEED_OF_LIGHT / middle)
    if faults.line_length or faults.line_loss_db:
        pattern = _behind_line(pattern, faults.line_length, faults.line_loss_db)
    return pattern


def _home_made(
    declared: Pattern, entry: Antenna | None, error: float, wavelength: float
) -> Pattern:
    axis, k = declared.frequencies, wavenumbers(declared.frequencies)
    pieces = [
        Pattern.dipole(axis, wavelength / 20, *along).posed(Pose(offset=wavelength * np.array(at)))
        for along, at, _, _ in _STRAY_CURRENTS
    ]
    currents = [size * np.exp(-1j * k * wavelength * path) for _, _, size, path in _STRAY_CURRENTS]
    stray, power = superposed(pieces, np.transpose(currents)), declared.radiated_power()
    share = error * np.sqrt(power / stray.radiated_power())
    whole = superposed([declared, stray], np.column_stack([np.ones(len(k)), share]))
    impedance = np.asarray(declared.impedance, complex)
    if entry is not None and entry.type == "dipole" and entry.length_m:
        own = mutual_impedance(k, entry.length_m, entry.length_m, WIRE_RADIUS * wavelength)
        impedance = impedance.real + 1j * own.imag
    kept = np.sqrt(power / whole.radiated_power())[:, None]
    return Pattern(axis, whole.coefficients * kept, impedance=impedance)


def _behind_line(pattern: Pattern, length: float, loss_db: float) -> Pattern:
    """A matched line that passes t of a wave gives Γ·t², and t(1 − Γ)/(1 − Γt²) of the current."""
    passed = 10 ** (-loss_db / 20) * np.exp(-1j * wavenumbers(pattern.frequencies) * length)
    inner = reflection(fed(pattern))
    outer = inner * passed**2
    current = passed * (1 - inner) / (1 - outer)
    return Pattern(
        pattern.frequencies,
        pattern.coefficients * current[:, None],
        impedance=PORT_IMPEDANCE * (1 + outer) / (1 - outer),
    )
