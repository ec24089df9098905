"""The error that a campaign will give, from a linear model of the room and the estimators.

Each entry of the room's channel is taken as an independent complex Gaussian, and so is each mode of
the test antenna. The constants marked as fitted come from studies/planned_poses.py.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from meap import _core
from meap._base.checks import Reals
from meap._model.pattern import Pattern
from meap.planning._bands import Band
from meap.planning._design import Designer, orders
from meap.planning._mount import by_hand
from meap.planning._requirements import Requirements
from meap.planning._span import ReferenceSpan
from meap.planning._tolerance import Tolerance

# Assumed of the bench, in radians RMS: the feed cable's phase, and a step of the table.
_CABLE, _MOTOR_STEP, _HAND_STEP = np.radians([1.0, 0.3, 1.0])
# Self-calibration starts from the declared poses, and is not trusted where their errors disturb
# the field by more than this share of its power. It is tested to 0.08, at 5° and λ/25.
_CAPTURE = 0.12
# The whole-band estimate needs so many points, and is not made for more modes than this.
_FEWEST_POINTS, _MOST_MODES = 5, 390
# Fitted: frequencies so far apart, in hertz, hear the room anew.
_COHERENCE = 12e6
# Fitted: the Q of the currents that shape a test antenna's pattern.
_QUALITY = 4.0
# Fitted: learning all poses together leaves so many times the variance of learning each alone,
# and twice that if each pose gives only so few independent voltages.
_COUPLING, _FEW_VOLTAGES = 4.0, 64
# Fitted: the error that is left by a home-made reference, whatever is measured.
REFERENCE_FLOOR = 3e-5
# Fitted: the estimators learn each antenna's spectrum, and leave this share of the model's error.
_LEARNED = 10**-0.15
# Fitted: the median error lies so far below the mean.
SCATTER_DB = 1.5
# Re-scattering by a Yagi one wavelength from the floor. It falls as the square of that distance
# (studies/rescattering.py).
_RESCATTERING = 25e-4


class Size(NamedTuple):
    """How much is measured. On a free mount each pose is a setting, with one step."""

    settings: int
    steps: int
    probes: int
    points: int
    test_poses: int
    tilted: bool = False  # whether the test antenna is tilted, and not only turned


class Predictor:
    """Expected relative squared errors, as means over a band."""

    def __init__(
        self, wish: Requirements, designer: Designer, reference: Pattern, tolerance: Tolerance
    ) -> None:
        self._wish, self._designer, self._tolerance = wish, designer, tolerance
        rows = tolerance.disturbances(reference)
        self._disturbances = dict(zip(reference.frequencies, rows, strict=True))
        self._calibration, self._error = cache(self._calibrate), cache(self._predict)

    def error(self, size: Size, widened: bool = False) -> float:
        """In the worst band, or as it would be if each were swept more widely."""
        return max(
            sum(self._error(size, f, band.widened() if widened else band) for f in band.judged)
            / len(band.judged)
            for band in self._wish.judged
        )

    def _calibrate(self, settings: int, steps: int, frequency: float) -> ReferenceSpan:
        spectrum = self._designer.spectra[frequency]
        posed = spectrum.posed(self._designer.poses(settings))
        return ReferenceSpan(spectrum, posed, steps, self._wish.noise)

    def _predict(self, size: Size, frequency: float, band: Band) -> float:
        wish, spectrum = self._wish, self._designer.spectra[frequency]
        calibration = self._calibration(size.settings, size.steps, frequency)
        points = band.points(size.points)
        independent = min(points, 1 + (band.high - band.low) / _COHERENCE)

        # A small turn δ disturbs a field by δ²·m² about z, and by δ²·l(l + 1) about all three axes.
        about_z = float(spectrum.power @ orders(spectrum.degree) ** 2)
        angle, offset = self._tolerance
        if wish.mount.kind == "turntable":
            turning, step = about_z, _HAND_STEP if by_hand(wish.mount) else _MOTOR_STEP
            each_step, misplaced = _CABLE**2 + step**2 * about_z, step**2 * about_z
        else:
            wavenumber = 2 * math.pi * frequency / _core.SPEED_OF_LIGHT
            turning, each_step = 3 * about_z, _CABLE**2
            misplaced = angle**2 * turning + (wavenumber * offset) ** 2
        # No data reveal a turn that all references share, and so their errors only average.
        common = angle**2 * turning / size.settings

        # Cramér and Rao's bound for each error of each pose: a disturbance d is left as
        # d / (1 + 2·n·d·K⁻¹ᵢᵢ) by n voltages, and reaches the result through |wᵢ|².
        angles, offsets = self._disturbances[frequency]
        heard = size.probes * independent
        voltages = heard / (_COUPLING * (1 + _FEW_VOLTAGES / heard)) * (angles + offsets < _CAPTURE)
        errors = [
            (2, angles / 2, calibration.of_settings),
            (3, offsets / 3, calibration.of_settings),
        ]
        poses = sum(
            count * float((d * weights / (1 + 2 * voltages * d * precision)).sum())
            for count, d, (weights, precision) in [*errors, (1, each_step, calibration.of_steps)]
        )

        # A test antenna that is measured as it stands has no pose to get wrong.
        moved = size.test_poses > 1
        noise = misplaced + _CABLE**2 if moved else 0.0
        solved = self._solved(size, calibration, noise, 1, 1, np.ones(1))
        if points >= _FEWEST_POINTS and wish.modes <= _MOST_MODES:
            terms = _term_shares(band.span, wish.error)
            together = self._solved(size, calibration, noise, points, independent, terms)
            solved = min(solved, together)

        wavelengths = wish.room_height / 2 * frequency / _core.SPEED_OF_LIGHT
        # Only an antenna that is more than a dipole has currents that the feed does not show.
        parasitic = 1 - float(wish.shares(frequency)[0])
        echo = _RESCATTERING * parasitic / wavelengths**2 / size.test_poses
        truncated = max(0.0, 1 - float(spectrum.power.sum()))
        others = common + poses + moved * misplaced / size.test_poses + echo + truncated
        return min(1.0, _LEARNED * (solved + others + REFERENCE_FLOOR))

    def _solved(
        self,
        size: Size,
        calibration: ReferenceSpan,
        disturbance: float,
        points: int,
        independent: float,
        terms: Reals,
    ) -> float:
        """The error of the best linear estimate of a pattern with these terms in frequency."""
        noise = self._wish.noise
        steps = 1 if size.tilted else size.test_poses
        # Across a band, each frequency spends one voltage on the antenna's match and feed line.
        voltages = size.probes * size.test_poses - (points > 1)
        rows = max(1, round(voltages * independent / steps))
        level = (noise * independent / points + disturbance) / steps
        return calibration.error(min(1.0, len(terms) / points), terms, steps, rows, level)


@cache
def _term_shares(span: float, error: float) -> Reals:
    """The power in each polynomial term of a pattern across a band, as far as it matters.

    A pole at x = j/(Q·span), on a scale with the band from −1 to 1, makes the terms fall by
    ρ = |x| + √(1 + |x|²) each (Bernstein's ellipse; Trefethen, Approximation Theory and
    Approximation Practice, chapter 8).
    """
    ratio = math.exp(-2 * math.asinh(1 / (_QUALITY * span)))
    terms = ratio ** np.arange(1 + math.ceil(math.log(error / 100, ratio)), dtype=float)
    shares: Reals = terms / terms.sum()
    return shares
