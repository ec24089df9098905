"""The core's diagnoses of a reconstruction, in plain words and with the remedy."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from meap._base.checks import decibels
from meap._calibration.health import POOR
from meap._calibration.messages import dead_probes, listed, where
from meap._calibration.reconstruct.observations import Observations
from meap._calibration.reconstruct.solve import Options, Solution
from meap._calibration.record import Record
from meap._model.results import CalibrationHealth, Finding

_Mask = NDArray[np.bool_]

_MORE = "Add probes, or measure the antenna in several poses."
# For the largest part of a large error: its cause, and the remedy.
_CAUSES = {
    "noise": (
        "noise, and what the references leave unknown",
        "Lower the noise, or calibrate with more references.",
    ),
    "poses": ("errors in the poses", "Set the poses more exactly, or measure more references."),
    "reference": (
        "the uncertainty of the reference antenna's efficiency",
        "Use a reference whose efficiency is known better.",
    ),
    "drift": ("drift of the gain", "Let the analyser warm up, and calibrate again."),
    "rescattering": (
        "echoes that the antenna scatters again",
        "Move the mount further from walls and objects, and sweep a wider band.",
    ),
    "misfit": (
        "radiation in modes that the calibration lacks",
        "Centre the antenna, or calibrate with references further from the centre.",
    ),
}
_REAL = (
    "real_weights_contradicted",
    "real weights, which hold only for an antenna whose currents are in phase with the references'",
    "Use the method auto.",
)
_ASSUMPTIONS = {
    "real-weights": _REAL,
    "unit-weights": (
        "unit_weights_contradicted",
        "real weights of unit length, which hold only for an antenna like the references, and "
        "only if those are orthonormal",
        "Use the method auto, or power.",
    ),
    "power": (
        "power_contradicted",
        "the radiation resistance that was imposed",
        "Check the feed resistance and the loss, or use the method auto.",
    ),
    "sparse": ("not_sparse", "a pattern of few modes", "Add probes, or use the method auto."),
}
_MODES = (
    "modes_contradicted",
    "the chosen modes, as the antenna radiates in others too",
    "Choose more modes, or none.",
)
_SYMMETRY = (
    "symmetry_contradicted",
    "conjugate symmetry, which holds only for currents that are all in phase",
    "Do not symmetrise this antenna.",
)


@dataclass(frozen=True)
class Wording:
    """Each method that is named for a warning's code words that warning."""

    record: Record
    health: CalibrationHealth
    data: Observations
    options: Options
    solution: Solution

    def findings(self) -> list[Finding]:
        found = []
        for code, frequencies, subjects in self.solution.diagnoses:
            affected = np.isin(np.arange(len(self.data.rows)), frequencies)
            found.append(getattr(self, code)(affected, *([subjects] if subjects else [])))
        return found

    def notes(self) -> list[str]:
        solved, notes = self.solution.arrays, []
        if (efficiency := solved.get("efficiency")) is not None:
            codes = [code for code, *_ in self.solution.diagnoses]
            above = efficiency > 1
            if above.any() and "efficiency_above_one" not in codes:
                reason = (
                    "The estimated error is too large there for the efficiency to mean much."
                    if (solved["error"][above] > POOR).any()
                    else "That can be the error of measuring an antenna with little or no loss."
                )
                notes.append(
                    f"The efficiency comes out above 100% {self._where(above)}, reaching "
                    f"{efficiency.max():.1%}. {reason}"
                )
        alone = ~solved["whole_band"]
        if alone.any() and not alone.all():
            notes.append(
                f"The estimate for the whole band is not used {self._where(alone)}. Each of "
                "those was solved alone."
            )
        return notes

    def dead_probe(self, affected: _Mask, probes: list[int]) -> Finding:
        when = "" if affected.all() else f" {self._where(affected)}"
        labels = [self.record.probes[index] for index in probes]
        return dead_probes(labels, f"changed since the calibration{when}")

    def wrong_pose(self, _: _Mask, poses: list[int]) -> Finding:
        verb, past = ("does", "was") if len(poses) == 1 else ("do", "were")
        names = listed("Pose", [str(pose + 1) for pose in poses])
        return Finding(
            "wrong_pose",
            f"{names} of the test antenna {verb} not agree with the others, and {past} left out.",
            "Check the angles and their signs, the offset and the file's name, or measure again.",
        )

    def no_phase(self, _: _Mask) -> Finding:
        return Finding(
            "no_phase",
            "S21 has no phase: every value is real. The result means nothing.",
            "Save complex data from the analyser, not magnitudes.",
        )

    def wrong_room(self, affected: _Mask) -> Finding:
        return Finding(
            "wrong_room",
            f"The measurement has nothing in common with this calibration {self._where(affected)}: "
            "no probe's voltage follows from the others. The result means nothing.",
            "Use the calibration of the room as it stands now, and check that the probes' labels "
            "and cables are those of the references.",
        )

    def antenna_too_large(self, affected: _Mask) -> Finding:
        radius = 1e3 * self.health.supported_radius[affected].min()
        reach = f", which supports antennas within {radius:.3g} mm of the centre"
        return Finding(
            "antenna_too_large",
            f"The antenna is too large for this calibration{reach if radius >= 1 else ''}. "
            f"{self._misfit(affected)}",
            "Centre the antenna, or calibrate with references further from the centre "
            "(`meap plan` gives them).",
        )

    def room_changed(self, affected: _Mask) -> Finding:
        posed = len(self.data.sweeps) > 1
        other = "the poses are not as declared" if posed else "this sweep was noisier"
        return Finding(
            "room_changed",
            f"Since the calibration the room has changed, or {other}. {self._misfit(affected)}",
            "Run `meap verify` on a reference to tell. If the room has changed, put it back as it "
            "was or calibrate again.",
        )

    def method_contradicted(self, affected: _Mask) -> Finding:
        return self._contradicted(affected, *_ASSUMPTIONS.get(self.options.method, _MODES))

    def symmetry_contradicted(self, affected: _Mask) -> Finding:
        return self._contradicted(affected, *_SYMMETRY)

    def too_few_probes(self, affected: _Mask) -> Finding:
        message = (
            f"There are too few probes ({len(self.solution.probes)} voltages): the estimated error "
            f"reaches {self._error(affected)} {self._where(affected)}."
        )
        return Finding("too_few_probes", message, _MORE)

    def large_error(self, affected: _Mask) -> Finding:
        message = f"The estimated error reaches {self._error(affected)} {self._where(affected)}"
        if self.options.method != "auto":
            return Finding("large_error", f"{message}.", "Try the method auto.")
        solved = self.solution.arrays
        cause, remedy = _CAUSES[max(_CAUSES, key=lambda c: solved[f"causes/{c}"][affected].sum())]
        return Finding("large_error", f"{message}, mostly from {cause}.", remedy)

    def unchecked(self, affected: _Mask) -> Finding:
        message = (
            f"All {len(self.solution.probes)} voltages are needed for the pattern "
            f"{self._where(affected)}, so an antenna too large for the calibration, or a changed "
            "room, would go unseen."
        )
        return Finding("unchecked", message, _MORE)

    def narrow_resonance(self, affected: _Mask) -> Finding:
        return Finding(
            "narrow_resonance",
            f"The antenna changes abruptly {self._where(affected)}, as at a narrow resonance. It "
            "is shown there as measured, with the room's ripple left in.",
            "If that part of the band matters, calibrate and measure with closer frequencies.",
        )

    def missing_s11(self, _: _Mask) -> Finding:
        return Finding(
            "missing_s11",
            f"The measurement has no S11, so the antenna is assumed to be matched to "
            f"{self.data.sweeps[0].port_impedance:g} Ω. Shape and directivity do not depend on "
            "that, but the level, the radiation resistance and the estimated error do, and the "
            "efficiency is unknown.",
            "Record S11 with S21.",
        )

    def efficiency_above_one(self, affected: _Mask) -> Finding:
        highest = self.solution.arrays["efficiency"][affected].max()
        return Finding(
            "efficiency_above_one",
            f"The efficiency is above 100% {self._where(affected)}, reaching {highest:.1%}, which "
            "no passive antenna can be.",
            "Check the reference antenna's efficiency and pattern, and that the analyser is "
            "calibrated at the antenna's feed.",
        )

    def _contradicted(self, affected: _Mask, code: str, what: str, remedy: str) -> Finding:
        size = f"{self._error(affected)} {self._where(affected)}"
        return Finding(code, f"The data contradict {what}. The error reaches {size}.", remedy)

    def _misfit(self, affected: _Mask) -> str:
        excess = decibels(np.median(self.solution.arrays["misfit"][affected]))
        return (
            f"The voltages do not fit {self._where(affected)}: they hold {excess:.0f} dB more than "
            f"the noise explains, and the error reaches about {self._error(affected)}."
        )

    def _error(self, affected: _Mask) -> str:
        return f"{decibels(self.solution.arrays['error'][affected].max()):.0f} dB"

    def _where(self, affected: _Mask) -> str:
        return where(self.health.frequencies, affected)


def inherited_findings(record: Record) -> list[Finding]:
    """The calibration's findings. The result's own error says whether its probes were enough."""
    return [
        replace(finding, message=f"In the calibration: {finding.message}")
        for finding in record.findings
        if finding.code != "too_few_probes"
    ]
