"""Open-short-load correction of port 1, for analysers that give raw data."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from meap._base.checks import Complexes, Reals
from meap._base.frequencies import describe_band, hertz, locate
from meap._errors import InputError, StrPath, file_error
from meap._io.atomic import write_text
from meap._io.text import read_text
from meap.bench._errors import InstrumentError

# Their reflections are taken as ideal, so the reference plane is that of the open and the short.
STANDARDS = {"open": 1.0, "short": -1.0, "load": 0.0}
HEADING = "# meap port correction, version 1\n"
_TERMS = ("directivity", "source match", "reflection tracking")
_COLUMNS = [
    "frequency_hz",
    *(f"{term.replace(' ', '_')}_{part}" for term in _TERMS for part in ("re", "im")),
]
# A passive source has a match below 1. The load mistaken for an open or a short gives about 3.
_WORST_MATCH = 0.9
# Two standards must differ by this share of the largest difference. Ideal ones differ by 0.5.
_DISTINCT = 0.05
_AGAIN = "run `meap correct` with this bench and campaign"


@dataclass(frozen=True, eq=False)
class PortCorrection:
    """The three-term error model: a reflection Γ reads as e00 + e01·e10·Γ/(1 − e11·Γ).

    Attributes:
        analyser: The identity of the analyser that was corrected.
        state: That analyser's own correction at the time.
        frequencies: (F,) in hertz.
        terms: (3, F): the directivity e00, the source match e11 and the tracking e01·e10.
    """

    analyser: str
    state: str
    frequencies: Reals
    terms: Complexes

    @classmethod
    def solve(cls, analyser: str, state: str, frequencies: Reals, readings: Complexes) -> Self:
        """From the (3, F) readings of `STANDARDS`."""
        import skrf

        apart = np.abs(readings - np.roll(readings, -1, axis=0))
        alike = (apart <= _DISTINCT * apart.max(axis=0)).any(axis=1)
        if alike.any():
            first, second = np.roll(list(STANDARDS), -int(alike.argmax()))[:2]
            raise InstrumentError(
                f"the {first} and the {second} read the same, so nothing was written. Check the "
                "connector and the cable on port 1, and start again"
            )
        band = skrf.Frequency.from_f(frequencies, unit="Hz")
        calibration = skrf.calibration.OnePort(
            measured=[skrf.Network(frequency=band, s=row.reshape(-1, 1, 1)) for row in readings],
            ideals=[
                skrf.Network(frequency=band, s=np.full((len(frequencies), 1, 1), value, complex))
                for value in STANDARDS.values()
            ],
        )
        terms = np.array([np.ravel(calibration.coefs[term]) for term in _TERMS])
        if np.abs(terms[1]).max() > _WORST_MATCH:
            raise InstrumentError(
                "no analyser gives these readings of an open, a short and a load, so nothing was "
                "written. The standards were probably connected in another order; start again"
            )
        return cls(analyser, state, frequencies, terms)

    @classmethod
    def read(cls, path: StrPath) -> Self:
        if not Path(path).is_file():
            raise file_error(path, f"this correction does not exist yet; {_AGAIN}")
        lines = read_text(path).splitlines()
        notes = dict(line[2:].partition(": ")[::2] for line in lines if line.startswith("# "))
        try:
            names, *rows = csv.reader(line for line in lines if line and line[0] != "#")
            table = np.array(rows, float).reshape(len(rows), len(_COLUMNS))
            terms = table[:, 1:].copy().view(complex).T
            if names == _COLUMNS and rows and np.isfinite(table).all() and terms[2].all():
                return cls(notes["analyser"], notes["own correction"], table[:, 0], terms)
        except (ValueError, KeyError, csv.Error):
            pass
        raise file_error(path, f"this is not a whole port correction; {_AGAIN}")

    def write(self, path: StrPath) -> None:
        text = io.StringIO()
        text.write(f"{HEADING}# analyser: {self.analyser}\n# own correction: {self.state}\n")
        table = np.column_stack([self.frequencies, self.terms.T.copy().view(float)])
        csv.writer(text, lineterminator="\n").writerows([_COLUMNS, *table.tolist()])
        write_text(path, text.getvalue())

    def terms_for(self, path: StrPath, analyser: str, state: str, frequencies: Reals) -> Complexes:
        """(3, F), if the correction holds. A cable turns them too fast to be interpolated."""
        if (analyser, state) != (self.analyser, self.state):
            raise InputError(
                f"{path} is for {self.analyser!r} with its own correction {self.state}, but this "
                f"is {analyser!r} with it {state}; {_AGAIN}"
            )
        if (rows := locate(frequencies, self.frequencies)).min() < 0:
            raise InputError(
                f"{path} is for {describe_band(self.frequencies)}, and lacks "
                f"{hertz(frequencies[rows < 0][0])}; {_AGAIN}"
            )
        return self.terms[:, rows]


def corrected(terms: Complexes, traces: Complexes) -> Complexes:
    """Rows of transmissions and lastly S11, without the errors of port 1.

    The wave that reaches the antenna is 1/(1 − e11·Γ) times the source's, which differs from one
    antenna to the next. What is left in a transmission is the same for all, as a probe's cable is.
    """
    directivity, match, tracking = terms
    echo = traces[-1] - directivity
    reflection = echo / (tracking + match * echo)
    return np.vstack([traces[:-1] * (1 - match * reflection), reflection])
