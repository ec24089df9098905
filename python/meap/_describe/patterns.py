"""Descriptions of pattern files."""

from pathlib import Path

import numpy as np

from meap._base.checks import Reals, decibels
from meap._base.frequencies import describe_band, hertz
from meap._describe.layout import Description, counted, shown_rows
from meap._model.pattern import Pattern
from meap._pattern_files import read_pattern
from meap._pattern_files.contents import Contents
from meap._pattern_files.conversion import Survey
from meap._pattern_files.samples import Samples


def stored(path: Path) -> Description:
    pattern = read_pattern(path)
    description = Description("a pattern, in meap's own HDF5 format")
    description.add("Frequencies", describe_band(pattern.frequencies))
    _add_figures(description, pattern, has_frequencies=True)
    description.add("Note", *pattern.notes)
    return description


def parsed(contents: Contents) -> Description:
    survey = Survey(contents)
    description, count = Description(f"a pattern: {contents.format}"), len(survey.blocks)
    if survey.frequencies is None:
        description.add("Frequencies", f"not stated; the file has {counted(count, 'block')}")
    else:
        description.add("Frequencies", describe_band(survey.frequencies))
    if isinstance(samples := survey.blocks[0].data, Samples):
        description.add("Grid", f"θ {_axis(samples.theta)}; φ {_axis(samples.phi)}")
    if missing := survey.missing():
        description.add("Coverage", f"only part of the sphere; missing: {missing}")
    else:
        description.add("Coverage", "the full sphere")
        # None of the figures shown depends on the frequency.
        stand_ins = np.arange(1.0, count + 1)
        pattern = survey.pattern(stand_ins if survey.frequencies is None else survey.frequencies)
        _add_figures(description, pattern, has_frequencies=survey.frequencies is not None)
    description.add("Note", *dict.fromkeys(contents.notes))
    description.add("Warning", *dict.fromkeys(contents.warnings))
    return description


def _axis(angles: Reals) -> str:
    values = np.unique(angles.round(6)) + 0.0
    if len(values) == 1:
        return f"{values[0]:g}°"
    steps = np.diff(values)
    even = np.ptp(steps) <= 0.011
    spacing = f"steps of {steps.mean():.4g}°" if even else f"{len(steps)} uneven steps"
    return f"{values[0]:g}° to {values[-1]:g}° in {spacing}"


def _add_figures(description: Description, pattern: Pattern, has_frequencies: bool) -> None:
    description.add("Degree", f"{pattern.degree}, with {pattern.coefficients.shape[1]} modes")
    level = "for 1 A at the feed" if pattern.per_ampere else "the file's; it states no feed current"
    description.add("Level", level)
    rows = shown_rows(len(pattern.frequencies))
    shown = Pattern(pattern.frequencies[rows], pattern.coefficients[rows])
    power, table = shown.radiated_power(), description.table
    if has_frequencies:
        table["Frequency"] = [hertz(frequency) for frequency in shown.frequencies]
    else:
        table["FarField"] = [str(row + 1) for row in rows]
    if power.all():
        table["Directivity"] = [f"{level:.2f} dBi" for level in decibels(shown.directivity())]
        theta, phi = np.degrees(shown.peak_direction()).round(1)
        table["Peak θ"] = [f"{angle:.1f}°" for angle in theta]
        table["Peak φ"] = [f"{angle % 360:.1f}°" for angle in phi]
    table["Radiated power"] = [f"{watts:.5g} W" for watts in power]
    if pattern.impedance is not None:
        table["Impedance"] = [f"{z.real:.2f}{z.imag:+.2f}j Ω" for z in pattern.impedance[rows]]
    if pattern.accepted_power is not None and pattern.accepted_power.min() > 0:
        table["Efficiency"] = [f"{share:.1%}" for share in power / pattern.accepted_power[rows]]
