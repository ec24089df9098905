"""What a reader must know before any figure."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from meap._base.checks import Reals
from meap._base.frequencies import hertz
from meap._display.source import Subject
from meap._model.results import CalibrationHealth, Finding, foresees_error
from meap._report.figure_rows import number

# Errors of a tenth and of a third of the field.
_ROUGH_DB, _USELESS_DB = -20.0, -10.0

Level = Literal["good", "care", "bad", "neutral"]


@dataclass(frozen=True)
class Headline:
    level: Level
    headline: str
    detail: str
    findings: tuple[Finding, ...] = ()
    worst: int | None = None
    """The index of the frequency with the largest error."""
    error_db: float = -np.inf
    """That error."""


def judge(subject: Subject) -> Headline:
    """The verdict on the whole band, which its worst frequency decides."""
    result, health = subject.result, subject.health
    if health is None:
        detail = "It comes with no measurement, so its figures have no error estimates."
        return Headline("neutral", "This report describes a pattern as it was given", detail)
    errors = result.estimated_error_db if result else health.leave_one_out_db
    errors = np.where(np.isnan(errors), np.inf, errors)
    worst = int(errors.argmax())
    findings, what = (result.findings, "pattern") if result else (health.findings, "calibration")
    level, headline = _grade(errors, len(findings), what)
    codes = [finding.code for finding in findings]
    if not result and codes == ["too_few_probes"] and errors[worst] <= _ROUGH_DB:
        level, headline = "good", "The room is calibrated; measure each antenna in several poses"

    if not np.isfinite(errors[worst]):
        detail = "The error could not be estimated"
    elif result:
        detail = f"The estimated error is {_in_words(errors[worst])}"
    else:
        detail = f"It predicts a reference that it was not given to {_in_words(errors[worst])}"
    if len(errors) > 1:
        detail += f", at the worst frequency ({hertz(subject.frequencies[worst])})"
    detail += "." if result else f". {_prospect(health)}"
    return Headline(level, headline, detail, findings, worst, errors[worst])


def _prospect(health: CalibrationHealth) -> str:
    """What the calibration will measure."""
    if not foresees_error(health):
        sources = "the whole band and " * (len(health.frequencies) > 1)
        return (
            f"A pattern’s error will depend on the antenna’s size, and on {sources}the poses in "
            "which it is measured. Each result states its own."
        )
    error, radius = health.predicted_error_db.max(), 1000 * health.supported_radius.min()
    like = f"For an antenna like the references, expect an error of {number(error, 1)} dB at most."
    if radius > 0:
        return f"{like} Any other must fit within {radius:.1f} mm of the origin."
    return f"{like} For any other, see the error that its result states."


def caution(subject: Subject, row: int) -> str:
    """What stands beside a poor frequency's figures and plots, in case they travel alone."""
    if subject.result is None or (error := subject.result.estimated_error_db[row]) <= _ROUGH_DB:
        return ""
    return "Only a rough guide" if error <= _USELESS_DB else "Not reliable"


def _in_words(error_db: float) -> str:
    share = 100 * 10 ** (error_db / 20)
    return f"{number(error_db, 1)} dB, or {share:{'.2g' if share < 10 else '.0f'}}% of the field"


def _grade(errors: Reals, warnings: int, what: str) -> tuple[Level, str]:
    useless = int((errors > _USELESS_DB).sum())
    if useless:
        where = "" if useless == len(errors) else f" at {useless} of its {len(errors)} frequencies"
        return "bad", f"Do not rely on this {what}{where}"
    if warnings:
        count = "the warning" if warnings == 1 else f"the {warnings} warnings"
        return "care", f"Read {count} before using this {what}"
    if errors.max() > _ROUGH_DB:
        return "care", f"This {what} is only a rough guide"
    return "good", "No problems were found"
