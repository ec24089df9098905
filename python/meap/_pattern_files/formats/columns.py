"""Which columns of a table make up a pattern, and their numbers in SI units and degrees."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from meap._base.checks import Reals
from meap._base.frequencies import hertz
from meap._errors import InputError, file_error
from meap._io.remarks import FREQUENCY_UNITS, stated_frequency, stated_unit
from meap._io.table import Kind, Table, doubt_phase_unit
from meap._io.text import excerpt
from meap._pattern_files.contents import PRINTED_PRECISION, Contents
from meap._pattern_files.formats.headings import VOLT_UNITS, Fixed, Heading, is_cst_gain
from meap._pattern_files.formats.lines import LARGEST_NUMBER
from meap._pattern_files.samples import ISOTROPIC_VOLTS
from meap._pattern_files.steps import on_grid

_BASES = (
    ("theta", "phi"),
    ("x", "y", "z"),
    ("elevation", "azimuth"),
    ("co", "cross"),
    ("right", "left"),
)
_FORMS = (("re", "im"), ("magnitude", "phase"), ("gain", "phase"), ("magnitude",))
_STAND_INS = {"theta": "elevation", "phi": "azimuth"}
# Stands for −∞ dB. Its amplitude is zero in double precision.
_NULL_DB = -9999.0
_DIPOLE_DBI = 2.15


def listing(table: Table) -> str:
    return "the columns are " + ", ".join(map(excerpt, table.headings[:12]))


class Columns:
    """A table as one long list of samples.

    Headings may fix the frequency, θ or φ, as in "re(rETheta) - Phi='20deg'". The columns that fix
    the same values are a set, and the sets follow one another in every array that is returned.

    Attributes:
        basis: The components' names.
        form: Their parts. ("magnitude",) alone means that each cell is a complex number.
        holds_gains: Whether the levels are gains, and not volts.
        size: The number of samples, n.
    """

    def __init__(self, table: Table, meanings: list[Heading | None], contents: Contents) -> None:
        self._table, self._contents = table, contents
        self._meanings = {i: self._with_remarks(m) for i, m in enumerate(meanings) if m}
        self._axes: dict[str, list[int]] = {}
        found: dict[Fixed, dict[tuple[str, str], list[int]]] = {}
        # A value that only some headings fix, all alike, holds for the others too.
        fixed = [
            set(values) - {None}
            for values in zip(*(m.fixed for m in self._meanings.values()), strict=True)
        ]
        for index, meaning in self._meanings.items():
            if meaning.part:
                place = Fixed(
                    *(
                        min(a) if len(a) == 1 else own
                        for own, a in zip(meaning.fixed, fixed, strict=True)
                    )
                )
                found.setdefault(place, {}).setdefault((meaning.name, meaning.part), []).append(
                    index
                )
            else:
                self._axes.setdefault(meaning.name, []).append(index)
        for name, other in _STAND_INS.items():
            if name not in self._axes and other in self._axes:
                self._axes[name] = self._axes[other]
            self._axes.pop(other, None)
            if name not in self._axes and all(getattr(place, name) is None for place in found):
                raise table.error(
                    f"there is no column for {name}; {listing(table)}. Export one row for each "
                    f"direction, or map {name}_deg to its heading with `columns` (--column)"
                )
        self.basis, self.form, self._sets = self._choose(found)
        self.holds_gains = self.form[0] == "gain" or (
            self.form == _FORMS[1] and any(map(is_cst_gain, table.headings))
        )
        kinds: dict[int, Kind] = {i: "number" for axis in self._axes.values() for i in axis}
        for columns in self._sets.values():
            for (name, _), indices in columns.items():
                level = self._meanings[columns[name, self.form[0]][0]]
                kind: Kind = "extended" if level.in_decibels else "number"
                kinds |= dict.fromkeys(indices, "complex" if len(self.form) == 1 else kind)
        self.rows = table.rows(kinds)
        self.size = len(self._sets) * len(self.rows.lines)

    def _with_remarks(self, meaning: Heading) -> Heading:
        """A heading without a unit takes any that a remark gives."""
        if meaning.name == "frequency":
            units, subject = "[kmg]?hz", "freq"
        elif meaning.part in ("", "phase"):
            units, subject = "deg|rad", "phase" if meaning.part else "angle|theta|phi|θ|φ"
        else:
            units, subject = "[kmunp]?v|dbi", "field|level|magnitude|amplitude|gain|component"
        stated = stated_unit(self._table.remarks, units, subject)
        if stated == "dbi":
            gain = meaning.part in ("magnitude", "gain") and not meaning.unit
            return replace(meaning, part="gain", in_decibels=True) if gain else meaning
        if stated and meaning.unit and stated != meaning.unit:
            self._contents.warnings.append(
                f"A remark gives the unit {stated}, where a heading says {meaning.unit}. The "
                "heading is followed."
            )
        return replace(meaning, unit=meaning.unit or stated)

    def _choose(
        self, found: Mapping[Fixed, dict[tuple[str, str], list[int]]]
    ) -> tuple[tuple[str, ...], tuple[str, ...], dict[Fixed, dict[tuple[str, str], list[int]]]]:
        parts = {part for columns in found.values() for _, part in columns}
        for form in _FORMS if self._table.has_complex_cells() else _FORMS[:-1]:
            for basis in _BASES:
                keys = [(name, part) for name in basis for part in form]
                sets = {at: c for at, c in found.items() if any(key in c for key in keys)}
                if sets and all(key in columns for columns in sets.values() for key in keys):
                    return basis, form, {at: {k: c[k] for k in keys} for at, c in sets.items()}
        lacking = "whole pair of field components" if parts & {"im", "phase"} else "phase"
        lacking += " for every angle and frequency in its headings" * (len(found) > 1)
        raise self._table.error(
            f"the table has no {lacking}; {listing(self._table)}. It needs two components, or x, y "
            "and z, each as real and imaginary parts, as magnitude and phase, or as complex "
            "numbers. Map other headings with `columns` (--column)"
        )

    def _column(self, indices: list[int]) -> tuple[Reals, Heading, str]:
        """The first of the columns for one quantity. Those in the same unit must be copies."""
        first, meaning = indices[0], self._meanings[indices[0]]
        cells = self.rows.complexes if first in self.rows.complexes else self.rows.numbers
        for other in indices[1:]:
            if self._meanings[other] == meaning and not np.array_equal(cells[first], cells[other]):
                pair = " and ".join(excerpt(self._table.headings[i]) for i in (first, other))
                raise self._table.error(
                    f"the columns {pair} mean the same; keep one, with a row for each frequency "
                    "and direction"
                )
        values = np.ascontiguousarray(cells[first]).view(float).reshape(len(cells[first]), -1)
        return values, meaning, f"column {excerpt(self._table.headings[first])}"

    def _check(self, values: Reals, label: str) -> None:
        if (faulty := ~(np.abs(values) < LARGEST_NUMBER).all(axis=1)).any():
            large = np.isfinite(values[faulty.argmax()]).all()
            cause = f"holds a number beyond the limit of {LARGEST_NUMBER:g}"
            cause = cause if large else "is empty, NaN or infinite, but a finite number is needed"
            raise file_error(
                self._table.path, f"{label} {cause}", int(self.rows.lines[faulty.argmax()])
            )

    def _axis(self, name: str) -> tuple[Reals, Heading, str]:
        values, meaning, label = self._column(self._axes[name])
        self._check(values, label)
        return values[:, 0], meaning, label

    def _spread(self, name: str, column: Reals | None) -> Reals:
        """A coordinate for every sample, from its column or from the headings."""
        pieces = []
        for place in self._sets:
            value = getattr(place, name)
            if column is None and value is None:
                raise self._table.error(f"some headings give the {name}, and others do not")
            both = column is not None and value is not None
            if both and not np.allclose(np.asarray(column), value, PRINTED_PRECISION, 0.01):
                raise self._table.error(
                    f"the headings fix the {name} at {value:g}, but its column says otherwise"
                )
            pieces.append(np.full(len(self.rows.lines), value) if column is None else column)
        return np.concatenate(pieces)

    def directions(self) -> tuple[Reals, Reals]:
        """(2, n) θ and φ in degrees: the nodes of the grid, and where the samples were taken."""
        axes = {name: self._axis(name) for name in _STAND_INS if name in self._axes}
        small = {n for n, (v, m, _) in axes.items() if not m.unit and 0 < np.abs(v).max() < 6.3}
        if small:
            # As degrees, these would be a patch of the sphere that just happens to be π wide.
            spans = [
                np.ptp(values) for values, meaning, _ in axes.values() if meaning.unit != "deg"
            ]
            if len(spans) < len(axes) or not 2.5 < min(spans) <= max(spans) < 6.3:
                label = axes[min(small)][2]
                raise self._table.error(
                    f"{label} could be in degrees or radians; add [deg] or [rad]"
                )
            self._contents.notes.append("The angles state no unit, and span the sphere as radians.")
        pairs = []
        for name in _STAND_INS:
            if name not in axes:
                pairs.append(on_grid(self._spread(name, None)))
                continue
            values, meaning, label = axes[name]
            unit = float(np.degrees(1)) if meaning.unit == "rad" or name in small else 1.0
            pair = on_grid(self._spread(name, unit * values), unit)
            if name == "theta" and self._is_elevation(pair[0], meaning, label):
                pair = 90 - pair[0], 90 - pair[1]
            pairs.append(pair)
        nodes, actual = np.array(pairs).swapaxes(0, 1)
        return nodes, actual

    def _is_elevation(self, angles: Reals, meaning: Heading, label: str) -> bool:
        """Positioners also call θ elevation, so a column that is mapped to θ must show which."""
        low, high = angles.min(), angles.max()
        if meaning.name == "theta" and not (
            meaning.called_elevation and low < 0 and low > -91 and high < 91
        ):
            if meaning.called_elevation and high < 91:
                self._contents.warnings.append(
                    f"The {label} is read as θ, from the z axis. If it is the angle above the "
                    "horizon, map elevation_deg to it."
                )
            return False
        if not -91 < low <= high < 91:
            raise self._table.error(
                f"{label} runs from {low:g}° to {high:g}°, but an elevation lies between −90° and "
                "90°. If it is measured from the z axis, map theta_deg to it (--column)"
            )
        self._contents.notes.append("θ is 90° − elevation, and φ is the azimuth, from x towards y.")
        return True

    def frequencies(self) -> Reals | None:
        """(n,) in hertz, from a column, the headings, or remarks above the rows; or None."""
        remarks = self._table.remarks + self.rows.remarks
        stated = {remark.line: value for remark in remarks if (value := stated_frequency(remark))}
        column = None
        if "frequency" in self._axes:
            values, meaning, label = self._axis("frequency")
            if not meaning.unit and values.min() < 1e6:
                raise self._table.error(
                    f"{label} does not state its unit; add [Hz], [MHz] or [GHz]"
                )
            column = np.round(values * FREQUENCY_UNITS[meaning.unit or "hz"], 3)
        elif all(place.frequency is None for place in self._sets):
            return self._from_remarks(stated)
        frequencies = self._spread("frequency", column)
        distinct = np.unique(frequencies)
        for line, value in list(stated.items())[:100]:
            if not np.isclose(distinct, value, PRINTED_PRECISION).any():
                self._contents.warnings.append(
                    f"Line {line} states {hertz(value)}, but the columns hold other frequencies, "
                    "and they are followed."
                )
        return frequencies

    def _from_remarks(self, stated: dict[int, float]) -> Reals | None:
        """Each statement holds for the rows below it, and a single one for all."""
        lines, values = np.array(list(stated)), np.array(list(stated.values()))
        if not stated:
            return None
        latest = np.searchsorted(lines, self.rows.lines) - 1
        if len(set(values)) > 1 and (latest[0] < 0 or set(values) != set(values[latest])):
            raise InputError(
                f"the remarks state {' and '.join(map(hertz, np.unique(values)[:3]))}, and it is "
                "not clear which rows belong to each; add a column frequency_hz"
            )
        return np.tile(values[latest], len(self._sets))

    def levels(self) -> tuple[Reals, Reals, Reals]:
        """(n, parts) values as printed, without phases; the volts in their unit; and 1 for dB."""
        parts = self.form if self.form[0] == "re" else self.form[:1]
        sets = []
        for columns in self._sets.values():
            found = []
            for key in ((name, part) for name in self.basis for part in parts):
                values, meaning, label = self._column(columns[key])
                if meaning.in_decibels:
                    values = np.where(values == -np.inf, _NULL_DB, values)
                self._check(values, label)
                if "phase" in self.form and not meaning.in_decibels and values.min() < 0:
                    raise self._table.error(
                        f"{label} has negative magnitudes; if they are dB, add [dB]"
                    )
                volts = ISOTROPIC_VOLTS if self.holds_gains else VOLT_UNITS[meaning.unit]
                volts *= 10 ** (_DIPOLE_DBI / 20) if meaning.unit == "dbd" else 1
                found.append(np.broadcast_arrays(values, volts, meaning.in_decibels))
            sets.append(np.concatenate(found, axis=2))
        values, volts, in_decibels = np.concatenate(sets, axis=1)
        return values, volts, in_decibels

    def phases(self) -> Reals:
        """(n, components) in degrees."""
        sets = []
        for columns in self._sets.values():
            found = []
            for name in self.basis:
                values, meaning, label = self._column(columns[name, "phase"])
                null = self._column(columns[name, self.form[0]])[0] == -np.inf
                self._check(values := np.where(null, 0, values), label)
                found.append(np.degrees(values) if meaning.unit == "rad" else values)
            sets.append(np.concatenate(found, axis=1))
        phases = np.concatenate(sets)
        for name, column in zip(self.basis, phases.T, strict=True):
            index = next(iter(self._sets.values()))[name, "phase"][0]
            heading, unit = self._table.headings[index], self._meanings[index].unit
            if not unit and 0 < np.abs(column).max() < 6.3:
                cause = "could be in degrees or radians; add [deg] or [rad]"
                raise self._table.error(f"column {excerpt(heading)} {cause}")
            printed = np.radians(column) if unit == "rad" else column
            doubt_phase_unit(self._table.path, heading, printed, unit == "rad")
        return phases
