"""A pattern at one frequency, sampled for drawing."""

import numpy as np

from meap import figures
from meap._base.checks import Reals, bounded, decibels
from meap._base.frequencies import hertz
from meap._display.cuts import parse_cut
from meap._display.names import FIGURES, PEAK_PLANES, QUANTITIES
from meap._display.source import Subject
from meap._errors import InputError
from meap._model.pattern import Pattern
from meap.figures._beam import Beam, angles_of, great_circle
from meap.figures._checks import check_choice
from meap.figures._power import known_total_efficiency

# The rim of a cut is a multiple of this, so that its rings are at round levels.
CUT_ROUNDING_DB = 5


def offsets_db(pattern: Pattern) -> dict[str, Reals]:
    """(F,) what turns directivity into each quantity that the pattern has."""
    shares = (
        np.ones(len(pattern.frequencies)),
        None if pattern.accepted_power is None else figures.efficiency(pattern),
        known_total_efficiency(pattern),
    )
    named = zip(QUANTITIES, shares, strict=True)
    return {name: decibels(share) for name, share in named if share is not None}


def cut_samples(degree: int) -> int:
    """Steps round a cut."""
    return 360 * max(2, -(-degree // 60))


def sphere_steps(degree: int) -> int:
    """Steps from pole to pole."""
    return 90 if degree <= 24 else 180 if degree <= 90 else 360


class View:
    """Levels in dBi between `floor` and `top`."""

    def __init__(
        self,
        subject: Subject,
        frequency: float | None,
        quantity: str,
        range_db: float,
        rounding_db: int = 1,
    ) -> None:
        row, offsets = subject.row(frequency), offsets_db(subject.antenna)
        check_choice(quantity, "for this pattern, quantity", offsets)
        span = bounded(range_db, "range_db", 1, 200, "dB")
        self._pattern = Pattern(subject.frequencies[row], subject.antenna.coefficients[row])
        self._beam = Beam.of(self._pattern)
        self._margin = None if subject.margin is None else subject.margin[row]
        self._offset = offsets[quantity][row]
        self.frequency = hertz(subject.frequencies[row])
        self.label = f"{FIGURES[quantity]}, dBi"
        if np.isnan(self._offset):
            raise InputError(f"the antenna accepts no power at {self.frequency}, so it has no gain")
        peak = decibels(self._pattern.directivity()[0]) + self._offset
        self._overlay = None
        if (overlay := subject.overlay) is not None:
            theirs = offsets_db(overlay.pattern)
            check_choice(quantity, "for this overlay, quantity", theirs)
            if row not in overlay.rows:
                raise InputError(f"the overlay does not reach {self.frequency}")
            at = int(np.searchsorted(overlay.rows, row))
            own = Pattern(subject.frequencies[row], overlay.pattern.coefficients[at])
            self._overlay = own, theirs[quantity][at]
            peak = max(peak, decibels(own.directivity()[0]) + theirs[quantity][at])
        self.top = float(rounding_db * np.ceil((peak + 0.25) / rounding_db))
        self.floor = self.top - span

    def level(self, theta: Reals, phi: Reals, component: str) -> Reals:
        """One component in dBi, before it is clipped."""
        ratio = figures.directivity(self._pattern, theta, phi, component=component)[0]
        level: Reals = decibels(ratio) + self._offset
        return level

    def overlay_level(self, theta: Reals, phi: Reals) -> Reals | None:
        """The overlay's total in dBi, if there is one."""
        if self._overlay is None:
            return None
        pattern, offset = self._overlay
        level: Reals = decibels(figures.directivity(pattern, theta, phi)[0]) + offset
        return level

    def phase(self, theta: Reals, phi: Reals, component: str) -> Reals:
        """In degrees; NaN where the component is under the floor, or lost in the error."""
        degrees = np.angle(figures.component(self._pattern, theta, phi, component)[0], deg=True)
        lowest = decibels((self._margin or 0) ** 2) + self._offset
        return np.where(
            self.level(theta, phi, component) > max(self.floor, lowest), degrees, np.nan
        )

    def clipped(self, level: Reals) -> Reals:
        return np.clip(level, self.floor, self.top)

    def band(self, level: Reals) -> tuple[Reals, Reals] | None:
        """The low and high edge of the 95% band about a level."""
        if self._margin is None:
            return None
        field = 10 ** ((level - self._offset) / 20)
        low, high = (
            self.clipped(decibels(np.maximum(field + change, 0) ** 2) + self._offset)
            for change in (-self._margin, self._margin)
        )
        return low, high

    def usual_components(self, plane: str) -> tuple[str, ...]:
        """Far from the peak, as a fixed plane may be, Ludwig 3 says little about an antenna."""
        about_peak = plane in PEAK_PLANES or self._beam.hand[0]
        return ("total", "co", "cross") if about_peak else ("total", "theta", "phi")

    def cut(self, plane: str) -> tuple[str, str, Reals, Reals, Reals]:
        """A plane's title, the meaning of its angle, the angles from −π to π, and their θ and φ."""
        angles = np.linspace(-np.pi, np.pi, cut_samples(self._pattern.degree) + 1)
        if plane not in PEAK_PLANES:
            cut = parse_cut(plane, PEAK_PLANES)
            return cut.title, cut.meaning, angles, *cut.directions(angles)
        axes = self._beam.axes[0]
        circle = great_circle(axes[2], axes[list(PEAK_PLANES).index(plane)], angles)
        return PEAK_PLANES[plane], "Angle from the peak", angles, *angles_of(circle)

    def sphere(self, component: str) -> tuple[Reals, Reals, Reals]:
        """θ, φ and the clipped level on a grid that has both poles and both ends of φ."""
        steps = sphere_steps(self._pattern.degree)
        theta, phi = np.mgrid[: steps + 1, : 2 * steps + 1] * (np.pi / steps)
        level = self.level(theta.ravel(), phi.ravel(), component)
        return theta, phi, self.clipped(level).reshape(theta.shape)
