"""A far-field pattern, held as vector spherical harmonic coefficients."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from meap import _core, vsh
from meap._base.checks import (
    Complexes,
    Reals,
    check_shape,
    check_size,
    complexes,
    decibels,
    frozen,
    integer,
    real,
    reals,
    refrozen,
)
from meap._base.frequencies import describe_band, frequency_axis, hertz, locate, wavenumbers
from meap._base.limits import MAX_DEGREE
from meap._base.modes import degree_of, spectrum, with_degree
from meap._base.pickles import public
from meap._errors import InputError, warn
from meap._model import notebook
from meap._model.pose import Pose

_PARTS = (
    *("frequencies", "coefficients", "per_ampere", "impedance"),
    *("accepted_power", "incident_power", "notes"),
)


@public
class Pattern:
    """An antenna's far field at F frequencies.

    Its arrays are read-only copies of those given, and its methods return new patterns. A value
    that is assigned to an attribute is checked as in the constructor, and the figures follow it.

    Attributes:
        frequencies: (F,) in hertz.
        coefficients: (F, N) modified coefficients in V/m, the electric block first.
        degree: The highest degree, with N = 2·degree·(degree + 2).
        per_ampere: Whether the field is that of 1 A at the feed.
        impedance: (F,) feed impedance in ohms, or None.
        accepted_power: (F,) watts that enter the antenna for this field, or None.
        incident_power: (F,) watts offered to it, the reflected part included, or None.
        notes: What was assumed in making it.

    Example:
        >>> dipole = Pattern.dipole([299_792_458], length=0.5)
        >>> dipole.directivity().round(2), dipole.radiation_resistance().round(1)
        (array([1.64]), array([73.1]))
    """

    def __init__(
        self,
        frequencies: ArrayLike,
        coefficients: ArrayLike,
        *,
        per_ampere: bool = True,
        impedance: ArrayLike | None = None,
        accepted_power: ArrayLike | None = None,
        incident_power: ArrayLike | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        self.frequencies = frozen(frequency_axis(frequencies))
        self._k = wavenumbers(self.frequencies)
        self.coefficients = frozen(np.atleast_2d(complexes(coefficients, "coefficients")))
        check_shape(self.coefficients, "coefficients", len(self.frequencies), "N")
        self.degree = degree_of(self.coefficients.shape[1])
        self.per_ampere = bool(per_ampere)
        self.impedance: Complexes | None = self._series(impedance, "impedance", complexes)
        if self.per_ampere and self.impedance is not None and accepted_power is None:
            accepted_power = self.impedance.real / 2
        self.accepted_power: Reals | None = self._series(accepted_power, "accepted_power", reals)
        self.incident_power: Reals | None = self._series(incident_power, "incident_power", reals)
        self.notes = (notes,) if isinstance(notes, str) else tuple(notes)

    @classmethod
    def dipole(
        cls, frequencies: ArrayLike, length: float, theta: float = 0.0, phi: float = 0.0
    ) -> Self:
        """A thin centre-fed dipole, for 1 A at its feed.

        Args:
            frequencies: (F,) in hertz.
            length: From tip to tip, in metres.
            theta: The angle of its axis from +z, in radians.
            phi: The angle of its axis from +x towards +y, in radians.

        Returns:
            The dipole's pattern, centred on the origin.
        """
        axis = frequency_axis(frequencies)
        k = wavenumbers(axis)
        lengths = k * real(length, "length")
        count = len(vsh.dipole(lengths.max()))
        check_size((len(k), count), "this dipole's pattern")
        degree = degree_of(count)
        return cls(axis, k[:, None] * [vsh.dipole(kl, theta, phi, degree) for kl in lengths])

    def field(self, theta: ArrayLike, phi: ArrayLike) -> Complexes:
        """The far field in any directions.

        Args:
            theta: From +z, in radians.
            phi: From +x towards +y, in radians. The two are broadcast together, then flattened.

        Returns:
            (F, 2, directions) r·e^(jkr)·E in volts, along θ̂ and φ̂.
        """
        field = vsh.evaluate(self.coefficients / self._k[:, None], theta, phi)
        # No grid in radians needs θ beyond one full turn, or φ beyond two.
        for name, angles, turns in ("theta", theta, 1), ("phi", phi, 2):
            if (largest := np.abs(angles).max(initial=0)) > turns * 6.3:
                warn(
                    f"{name} reaches {largest:g}, which is taken as radians. If degrees were "
                    "meant, convert them with numpy.radians."
                )
                break
        return field

    def radiated_power(self) -> Reals:
        """(F,) in watts."""
        return _core.pose.radiated_power(self.coefficients.T, self._k)

    def mode_power(self) -> Reals:
        """(F, 2, degree) watts in the electric and magnetic modes of each degree from 1."""
        scale = 2 * _core.FREE_SPACE_IMPEDANCE * self._k**2
        return spectrum(self.coefficients) / scale[:, None, None]

    def radiation_resistance(self) -> Reals:
        """(F,) in ohms."""
        if not self.per_ampere:
            warn("This pattern's feed current is unknown; its radiation resistance assumes 1 A.")
        return 2 * self.radiated_power()

    def directivity(self) -> Reals:
        """(F,) at the true peak, as a ratio."""
        total = spectrum(self.coefficients).sum(axis=(1, 2))
        if not total.all():
            raise InputError("a pattern that is zero everywhere has no directivity")
        directivity: Reals = 4 * np.pi * self._peak[0] / total
        return directivity

    def peak_direction(self) -> tuple[Reals, Reals]:
        """θ and φ of the peak in radians, (F,) each."""
        return self._peak[1].copy(), self._peak[2].copy()

    def with_degree(self, degree: int) -> Self:
        """The pattern cut to a degree, or padded to it with zeros.

        Args:
            degree: The highest harmonic degree.

        Returns:
            A new pattern with 2·degree·(degree + 2) modes.
        """
        degree = integer(degree, "degree", 1, MAX_DEGREE)
        return self._replace(coefficients=with_degree(self.coefficients, degree))

    def posed(self, pose: Pose) -> Self:
        """The same antenna turned, then moved. Moving raises the degree.

        Args:
            pose: The turn and the move.

        Returns:
            A new pattern, in the axes in which the pose is given.
        """
        if not isinstance(pose, Pose):
            raise InputError(f"pose must be a meap.Pose, not {type(pose).__name__}")
        turned = vsh.rotate(self.coefficients, pose.euler)
        if not any(pose.offset):
            return self._replace(coefficients=turned)
        shifts, top = np.outer(self._k, pose.offset), self._k.argmax()
        count = len(vsh.translate(turned[top], shifts[top]))
        check_size((len(shifts), count), "the pattern at this offset")
        degree = degree_of(count)
        moved = [vsh.translate(a, shift, degree) for a, shift in zip(turned, shifts, strict=True)]
        return self._replace(coefficients=moved)

    def scaled(self, factor: ArrayLike) -> Self:
        """The field times a factor. The powers follow it, so gain is unchanged.

        Args:
            factor: One complex number, or (F,).

        Returns:
            A new pattern.
        """
        factors = complexes(factor, "factor")
        factors = self._series(
            factors if factors.ndim else np.full(len(self._k), factors), "factor", complexes
        )
        gain = np.abs(factors) ** 2
        return self._replace(
            coefficients=self.coefficients * factors[:, None],
            per_ampere=self.per_ampere and bool(np.all(factors == 1)),
            accepted_power=None if self.accepted_power is None else self.accepted_power * gain,
            incident_power=None if self.incident_power is None else self.incident_power * gain,
        )

    def at(self, frequencies: ArrayLike) -> Self:
        """The pattern at other frequencies: interpolated between its own, never extrapolated.

        Args:
            frequencies: In hertz, within the pattern's band.

        Returns:
            A new pattern, with a row for each of `frequencies`.
        """
        interpolate = Interpolator(self.frequencies, frequency_axis(frequencies))
        series = {
            name: interpolate.values(values)
            for name in ("impedance", "accepted_power", "incident_power")
            if (values := getattr(self, name)) is not None
        }
        check_size((len(interpolate.wanted), self.coefficients.shape[1]), "the pattern")
        coefficients = interpolate.fields(self.coefficients)
        return self._replace(frequencies=interpolate.wanted, coefficients=coefficients, **series)

    @cached_property
    def _peak(self) -> tuple[Reals, Reals, Reals]:
        return vsh.peak(self.coefficients)

    def _series(self, values: ArrayLike | None, name: str, convert: Any) -> Any:
        if values is None:
            return None
        array = np.atleast_1d(convert(values, name))
        check_shape(array, name, len(self.frequencies))
        return frozen(array)

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**({name: getattr(self, name) for name in _PARTS} | changes))

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in vars(self) or name not in (*_PARTS, "degree"):
            super().__setattr__(name, value)
        elif name == "degree":
            raise AttributeError("the degree follows from the coefficients; use with_degree")
        else:
            changes = {name: value}
            if name == "impedance" and self.per_ampere:
                changes |= {"accepted_power": None, "incident_power": None}
            checked = Pattern(**({part: getattr(self, part) for part in _PARTS} | changes))
            vars(self).pop("_peak", None)
            vars(self).update(vars(checked))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(refrozen(state))

    def __repr__(self) -> str:
        return f"<Pattern: degree {self.degree}, {describe_band(self.frequencies)}>"

    def _repr_html_(self) -> str:
        rows = notebook.shown_rows(self.frequencies)
        columns = {}
        if self.coefficients[rows].any(axis=1).all():
            few = Pattern(self.frequencies[rows], self.coefficients[rows])
            columns["Directivity, dBi"] = [f"{value:.2f}" for value in decibels(few.directivity())]
            columns["Peak θ, φ"] = [
                f"{theta:.0f}°, {phi:.0f}°" for theta, phi in np.degrees(few.peak_direction()).T
            ]
            if self.accepted_power is not None and (accepted := self.accepted_power[rows]).all():
                shares = 100 * few.radiated_power() / accepted
                columns["Efficiency, %"] = [f"{share:.1f}" for share in shares]
        title = f"Pattern of harmonic degree {self.degree}, {describe_band(self.frequencies)}"
        cuts = notebook.principal_cuts(self)
        return notebook.card(title, self.frequencies[rows], columns, self.notes, cuts)


# Solvers print frequencies to five or six digits, and a pattern barely changes within that.
_PRINTED_PRECISION = 6e-5
# A change d between neighbours leaves an error near d²/8 midway: this d gives about −35 dB.
_LARGEST_STEP = 0.38


class Interpolator:
    """Takes values from the frequencies `known` to `wanted`, which must lie within them."""

    def __init__(self, known: Reals, wanted: Reals) -> None:
        self.wanted = wanted
        self._known, self._order = np.unique(known, return_index=True)
        low, high = self._known[0], self._known[-1]
        inside = np.clip(wanted, low, high)
        outside = np.abs(inside - wanted) > _PRINTED_PRECISION * wanted
        if outside.any():
            raise InputError(
                f"the pattern is needed at {hertz(wanted[outside][0])}, but has only "
                f"{describe_band(known)}, and is never extrapolated; supply a pattern that "
                f"covers {hertz(wanted.min())} to {hertz(wanted.max())}"
            )
        self._matches = locate(inside, known)
        self._between = inside[self._matches < 0]

    def values(self, values: NDArray[Any]) -> NDArray[Any]:
        """Smooth values, with frequency along the first axis."""
        result = values[self._matches]
        if len(self._between):
            result[self._matches < 0] = self._spline(values[self._order])
        return result

    def fields(self, coefficients: Complexes) -> Complexes:
        """Coefficients. Their common phase, which a feed line can spin quickly, goes separately."""
        result = coefficients[self._matches]
        if len(self._between):
            ordered = coefficients[self._order]
            overlap = np.einsum("fn,fn->f", ordered[:-1].conj(), ordered[1:])
            self._check_steps(np.abs(overlap), np.linalg.norm(ordered, axis=1))
            phase = np.concatenate([[0], np.cumsum(np.angle(overlap))])[:, None]
            steady = self._spline(ordered * np.exp(-1j * phase))
            result[self._matches < 0] = steady * np.exp(1j * self._spline(phase))
        return result

    def _spline(self, values: NDArray[Any]) -> NDArray[Any]:
        from scipy.interpolate import CubicSpline

        result: NDArray[Any] = CubicSpline(self._known, values)(self._between)
        return result

    def _check_steps(self, overlap: Reals, norms: Reals) -> None:
        distant = self._between[locate(self._between, self._known, _PRINTED_PRECISION) < 0]
        used = np.unique(np.searchsorted(self._known, distant) - 1)
        below, above = norms[used], norms[used + 1]
        # The change in shape and in level, once the common phase is taken out.
        alike = below**2 + above**2 - 2 * overlap[used] <= _LARGEST_STEP**2 * below * above
        if not alike.all():
            first = used[~alike][0]
            warn(
                f"The pattern changes too much between {hertz(self._known[first])} and "
                f"{hertz(self._known[first + 1])} to be interpolated well. Compute it at more "
                "frequencies."
            )
