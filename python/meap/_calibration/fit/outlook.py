"""What a calibration can measure over its sweep and in the planned poses, and what it lacks."""

import numpy as np
from numpy.typing import NDArray

from meap._base.checks import Integers, Reals, decibels
from meap._base.frequencies import wavenumbers
from meap._base.limits import mode_count
from meap._base.modes import squared_momentum
from meap._calibration.blocks import Arrays
from meap._calibration.health import POOR
from meap._calibration.messages import where
from meap._calibration.record import Record
from meap._core import calibration as core
from meap._model.pose import Pose
from meap._model.results import Finding

# The whole-band estimate needs so many frequencies, and is not made for more modes than this.
_FEWEST_FREQUENCIES, _MOST_MODES = 8, 500
# An antenna's pattern keeps its shape over this share of the frequency, to about −25 dB.
_STEADY = 0.04
# Three voltages for each mode leave nothing to gain but less noise, which is not counted on.
_ENOUGH, _MOST_JOINED = 3, 24
# Across this many hertz, an echo that comes 10 ns late turns by half a radian.
_ECHO_SPAN = 8e6
# The mean distance from the centre of a ball, over its radius.
_MEAN_REACH = 0.75


class Outlook:
    """Keeps the calibrations about a few frequencies as they are made, and then judges them."""

    def __init__(self, record: Record, sampled: Integers, poses: tuple[Pose, ...]) -> None:
        self._frequencies, self._sampled, self._poses = record.frequencies, sampled, poses
        self._rooms: dict[int, core.FrequencyCalibration] = {}
        self._windows: list[Integers] = []
        modes, count = mode_count(record.degree), len(record.frequencies)
        if modes > _MOST_MODES or record.steps > 1:
            return
        wanted = -(-_ENOUGH * modes // (len(record.probes) * len(poses)))
        most = min(wanted, _MOST_JOINED, count // 2) if count >= _FEWEST_FREQUENCIES else 1
        for row in sampled:
            near = _steady_rows(record.frequencies, row)
            chosen = np.linspace(0, len(near) - 1, min(most, len(near))).round().astype(int)
            self._windows.append(near[chosen] if most > 1 else np.array([row]))

    def add(self, rows: Integers, rooms: list[core.FrequencyCalibration]) -> None:
        wanted = {row for rows in (self._sampled, *self._windows) for row in rows.tolist()}
        if self._windows:
            pairs = zip(rows.tolist(), rooms, strict=True)
            self._rooms |= {row: room for row, room in pairs if row in wanted}

    def widen(self, health: Arrays) -> None:
        """Replaces what one frequency and one pose can measure by what they all can."""
        if max(map(len, self._windows), default=0) * len(self._poses) <= 1:
            return
        poses = np.array([(*pose.euler, *pose.offset) for pose in self._poses])
        k = wavenumbers(self._frequencies)
        errors, degrees, sizes = np.transpose(
            [core.joint_reach(self._at(rows), k[rows], poses) for rows in self._windows]
        )
        nearest = np.abs(k[:, None] - k[self._sampled]).argmin(axis=1)
        for name, better, values in (
            ("health/predicted_error", np.minimum, errors),
            ("health/supported_degree", np.maximum, degrees.astype(int)),
            ("health/supported_size", np.maximum, sizes),
        ):
            health[name] = better(health[name], values[nearest]).astype(health[name].dtype)

    def findings(self, record: Record, health: Arrays, coherent: Reals) -> list[Finding]:
        """`coherent` is the (F,) share of the references' error that imitates a pattern."""
        found = self._of_references(record, health, coherent)
        predicted, probes = health["health/predicted_error"], len(record.probes)
        # For a test antenna in a turntable's steps, each probe gives several voltages.
        voltages = max(probes, health["health/singular_values"].shape[1])
        crowded = (predicted > POOR) & (health["health/degrees_of_freedom"] >= 0.9 * voltages)
        if predicted.max() > POOR / 10 and (echoless := self._of_echoes(predicted)):
            return [*found, echoless]
        # Bad references limit the band's help, and more probes are then not the remedy.
        if crowded.any() and not (found and len(record.frequencies) >= _FEWEST_FREQUENCIES):
            poses = len(self._poses)
            found.append(
                Finding(
                    "too_few_probes",
                    f"There are too few probes ({probes}) to tell the modes apart "
                    f"{where(record.frequencies, crowded)}: expect an error of up to "
                    f"{decibels(predicted[crowded].max()):.0f} dB from "
                    f"{'one measurement' if poses == 1 else f'the {poses} planned poses'}.",
                    "Sweep more frequencies over a wider band, add probes or stirrer positions, "
                    "or measure the test antenna in several poses.",
                )
            )
        return found

    def _at(self, rows: Integers) -> list[core.FrequencyCalibration]:
        return [self._rooms[row] for row in rows.tolist()]

    def _of_echoes(self, predicted: Reals) -> Finding | None:
        if not self._rooms or np.ptp(self._frequencies[list(self._rooms)]) < _ECHO_SPAN:
            return None
        modes, alone, together = core.channel_ranks(
            [self._rooms[row] for row in sorted(self._rooms)]
        )
        # With echoes, each further frequency could add as many again.
        room = min(modes - alone, alone * (len(self._rooms) - 1))
        if room <= modes / 5 or together - alone > room / 4:
            return None
        return Finding(
            "too_few_echoes",
            f"The room has too few echoes: one frequency tells {alone} of {modes} modes apart, and "
            f"the whole sweep only {together}. Expect an error of up to "
            f"{decibels(predicted.max()):.0f} dB.",
            "Take away any absorber, add metal objects or use a smaller room, and turn the probes "
            "away from the antenna; or measure the test antenna in more poses.",
        )

    def _of_references(self, record: Record, health: Arrays, coherent: Reals) -> list[Finding]:
        error, count = health["health/leave_one_out"], len(record.references)
        poor = error > POOR
        if not poor.any():
            return []
        if self._rooms:
            k = wavenumbers(self._frequencies)
            floors = np.array([core.unspanned_share(room) for room in self._at(self._sampled)])
            sparse = poor & (
                floors[np.abs(k[:, None] - k[self._sampled]).argmin(axis=1)] > error / 4
            )
        else:
            # With enough references, what the others cannot predict is little more than noise.
            spare = health["health/spare_references"] > count / 2
            sparse = poor & ~(spare & (error < 4 * health["health/noise"]))
        noisy, findings = poor & ~sparse, []

        def predicts(affected: NDArray[np.bool_]) -> str:
            return (
                f"{where(record.frequencies, affected)}, each is predicted from the others to only "
                f"{decibels(error[affected].max()):.0f} dB"
            )

        if sparse.any():
            findings.append(
                Finding(
                    "too_few_references",
                    f"There are too few references ({count}) for the modes that they excite: "
                    f"{predicts(sparse)}.",
                    "Add references in new poses, or keep them nearer the centre; `meap plan` says "
                    "how many are needed. Check too that the campaign's lengths are in metres.",
                )
            )
        if noisy.any() and np.median(coherent[noisy]) > 0.5:
            remedy = (
                "Check that the room and the cable keep still during a sweep."
                if record.self_calibrated
                else "Let the campaign calibrate itself, from a sweep of a few dozen frequencies. "
                "If it cannot, check the poses' units and sense, and make the mount firmer."
            )
            message = (
                "The references' poses, or their antenna's pattern, are not as "
                f"{'learned' if record.self_calibrated else 'declared'}: {predicts(noisy)}."
            )
            findings.append(Finding("noisy_references", message, remedy))
        elif noisy.any():
            findings.append(
                Finding(
                    "noisy_references",
                    f"The references are noisy, or the room did not keep still: {predicts(noisy)}.",
                    "Lower the IF bandwidth or raise the power, and keep people out of the room. "
                    "Check too the poses and their units.",
                )
            )
        return findings


def _steady_rows(frequencies: Reals, row: int) -> Integers:
    """Those over which the pattern at `row` keeps its shape, ascending; to one side at an edge."""
    order = np.argsort(frequencies)
    apart = np.log(frequencies[order] / frequencies[row])
    near = apart[np.abs(apart) <= _STEADY]
    start = min(max(-_STEADY / 2, near[0]), near[-1] - _STEADY)
    rows: Integers = order[(start <= apart) & (apart <= start + _STEADY + 1e-12)]
    return rows


def common_turn_error(record: Record, room: core.FrequencyCalibration) -> float:
    """For an antenna like the references. A small turn moves a mode by l(l + 1) of its variance."""
    if not record.turn_variance:
        return 0.0
    prior = core.pack([room], factors=True, svd=False)["factors/prior"][0]
    return float(record.turn_variance * squared_momentum(np.sqrt(prior)) / prior.sum())


def short_of_plan(record: Record, health: Arrays, planned: float | None) -> list[Finding]:
    """A plan is for antennas that fill its sphere, and the supported radius for one on its skin."""
    radius = health["health/supported_size"] / wavenumbers(record.frequencies)
    if planned is None or not (short := radius < _MEAN_REACH * planned).any():
        return []
    message = (
        f"The campaign was planned for antennas within {1e3 * planned:.0f} mm of the centre, but "
        f"supports only {1e3 * radius.min():.0f} mm {where(record.frequencies, short)}."
    )
    remedy = "Measure all the planned references, probes and frequencies, or lower the noise."
    return [Finding("short_of_plan", message, remedy)]
