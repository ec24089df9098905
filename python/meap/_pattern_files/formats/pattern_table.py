"""Tables with named columns."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from meap._base.checks import Integers, decibels
from meap._base.limits import MAX_FREQUENCIES
from meap._errors import InputError, StrPath, file_error
from meap._io.remarks import DECIMAL, decimal, mentioned_frequencies
from meap._io.table import Table, find_table, heading_words
from meap._pattern_files.contents import Contents, FarField
from meap._pattern_files.conventions import FOLDED, LUDWIG3
from meap._pattern_files.formats.columns import Columns, listing
from meap._pattern_files.formats.export import Sampled, parts, rows
from meap._pattern_files.formats.headings import Heading, mapped, understand
from meap._pattern_files.samples import Samples

_NAME = "table with named columns"
HEADER = "frequency_hz,theta_deg,phi_deg,e_theta_re,e_theta_im,e_phi_re,e_phi_im"
_PHYSICISTS_TIME = re.compile(r"\b(?:exp|e\^?) ?[({] ?[-−] ?[ij][ *]*(?:w|ω|\\?omega)[ *]*t")
_DISTANCE = re.compile(rf"(?:(?:reference |ref\. )?distance|radius|range|r)[\s:=,]+({DECIMAL}) ?m")
# Shares of the power that may point along the direction itself, where a far field has none.
_RADIAL_DOUBTFUL, _RADIAL_WRONG = 1e-3, 0.05


def _mapping(columns: Mapping[str, str] | None) -> dict[str, Heading]:
    """The meaning that the user gives to headings of the file."""
    if not isinstance(columns, Mapping | None):
        raise InputError('columns must be a mapping, such as {"theta_deg": "Angle 1"}')
    meanings = {}
    for name, heading in (columns or {}).items():
        if (meaning := understand(str(name))) is None:
            raise InputError(
                f"{name!r} is not a column that meap knows; map names such as theta_deg, phi_deg, "
                "frequency_ghz, e_theta_re, e_phi_db or e_phi_phase_deg to the file's headings"
            )
        meanings["".join(heading_words(str(heading)))] = meaning
    return meanings


def _meaning(heading: str, mapping: dict[str, Heading]) -> Heading | None:
    """A mapped column takes the place of one that is named for the same thing."""
    if mapping and (given := mapping.get("".join(heading_words(heading)))):
        return mapped(given, heading)
    own = understand(heading)
    taken = own and any((m.name, m.part) == (own.name, own.part) for m in mapping.values())
    return None if taken else own


def find(path: StrPath, data: bytes, columns: Mapping[str, str] | None) -> Table | None:
    """The table in a file, if it has a header with θ or φ."""
    mapping = _mapping(columns)

    def meaning(heading: str) -> Heading | None:
        return _meaning(heading, mapping)

    def has_angles(cells: Sequence[str]) -> bool:
        return any(m and m.name != "frequency" and not m.part for m in map(meaning, cells))

    table = find_table(path, data, meaning, has_angles)
    present = ["".join(heading_words(cell)) for cell in table.headings] if table else []
    for heading in (columns or {}).values():
        if table is None:
            raise file_error(path, "no header has the mapped columns and one for θ or φ")
        if "".join(heading_words(str(heading))) not in present:
            raise table.error(f"no column is named {heading!r}; {listing(table)}")
    return table


def _samples(
    table: Table, columns: Columns, groups: list[Integers], contents: Contents
) -> Iterator[Samples]:
    nodes, actual = columns.directions()
    values, volts, in_decibels = columns.levels()
    phases = columns.phases() if "phase" in columns.form else None
    conjugate = [remark for remark in table.remarks if _PHYSICISTS_TIME.search(remark.plain)]
    if conjugate:
        contents.warnings.append(
            f"Line {conjugate[0].line} gives the time factor as e^(−iωt), so the field is "
            "conjugated to e^(+jωt). If that is not so, delete the line."
        )
    for group in groups:
        # In one order, so that the frequencies share a grid however the rows were sorted.
        chosen = group[np.lexsort(nodes[:, group])]
        theta, phi = actual[:, chosen]
        if phases is None:
            samples = Samples.from_parts(theta, phi, values[chosen], volts[chosen])
        else:
            samples = Samples.from_polar(
                theta,
                phi,
                values[chosen],
                phases[chosen],
                volts[chosen],
                in_decibels=in_decibels[chosen],
                squared=columns.holds_gains,
            )
        if conjugate:
            samples = replace(samples, field=samples.field.conj())
        yield _on_theta_and_phi(samples, columns.basis[0], contents).moved_to(*nodes[:, chosen])


def _on_theta_and_phi(samples: Samples, first: str, contents: Contents) -> Samples:
    """From the basis with this `first` component. Circular ones are left on either linear pair."""
    if first == "right":
        return samples.linear()
    if first == "co":
        contents.notes.append("Co- and cross-polar are read as Ludwig 3, along x and y.")
        return samples.spherical()
    if first == "elevation":
        contents.notes.append("The elevation component is read as pointing up, against θ̂.")
        return replace(samples, field=samples.field * [[-1], [1]])
    if first != "x":
        return samples
    samples, radial = samples.transverse()
    found = f"{decibels(radial):.0f} dB of the power points along the direction itself"
    if radial > _RADIAL_WRONG:
        raise InputError(
            f"{found}, so this is a near field, or its angles are not θ and φ of the same axes"
        )
    if radial > _RADIAL_DOUBTFUL:
        contents.warnings.append(f"This is not quite a far field: {found}, and is left out.")
    return samples


def read(table: Table, mapping: Mapping[str, str] | None) -> Contents:
    contents, given = Contents(_NAME), _mapping(mapping)
    columns = Columns(table, [_meaning(heading, given) for heading in table.headings], contents)
    frequencies: list[float | None] = [None]
    if (hertz := columns.frequencies()) is None:
        groups = [np.arange(columns.size)]
        contents.mentioned = mentioned_frequencies(table.remarks)
    else:
        distinct, counts = np.unique(hertz, return_counts=True)
        if len(distinct) > MAX_FREQUENCIES:
            raise table.error(f"there are more frequencies than the limit of {MAX_FREQUENCIES}")
        frequencies = distinct.tolist()
        groups = np.split(np.argsort(hertz, kind="stable"), np.cumsum(counts)[:-1])

    samples = list(_samples(table, columns, groups, contents))
    contents.readings = {"theta": [*FOLDED], "right": [LUDWIG3, *FOLDED]}.get(columns.basis[0], [])
    if columns.holds_gains:
        contents.notes.append("The table holds gains, so the level is that of 1 W.")
    for remark in table.remarks if not columns.holds_gains else []:
        if (distance := _DISTANCE.fullmatch(remark.plain)) and decimal(distance[1]) != 1:
            contents.warnings.append(
                f"Line {remark.line} gives a distance of {distance[1]} m, which is not applied: "
                "the values are read as r·e^(jkr)·E, in volts."
            )
    contents.blocks = [FarField(*pair) for pair in zip(samples, frequencies, strict=True)]
    return contents


def write(sampled: Sampled) -> Iterator[str]:
    pattern = sampled.pattern
    yield f"{HEADER}\n"
    theta, phi = (angles[:-1] for angles in sampled.angles())
    for frequency, field in zip(pattern.frequencies, sampled.fields(), strict=True):
        yield rows("%.15g,%.10g,%.10g" + ",%.15e" * 4, frequency, theta, phi, *parts(field[:, :-1]))
