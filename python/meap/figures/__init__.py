"""The figures of an antenna data sheet, from a Pattern or a Reconstruction.

Angles are radians, and figures are ratios unless a name ends in a unit. F counts frequencies.
docs/figures.md defines each figure.
"""

from meap.figures._align import align
from meap.figures._compare import Comparison, compare
from meap.figures._fields import axial_ratio, component, directivity, gain, realised_gain
from meap.figures._key import KeyFigures, key_figures
from meap.figures._ports import envelope_correlation, mean_effective_gain
from meap.figures._power import (
    efficiency,
    peak_eirp,
    total_efficiency,
    total_radiated_power,
    vswr,
)

__all__ = [
    "Comparison",
    "KeyFigures",
    "align",
    "axial_ratio",
    "compare",
    "component",
    "directivity",
    "efficiency",
    "envelope_correlation",
    "gain",
    "key_figures",
    "mean_effective_gain",
    "peak_eirp",
    "realised_gain",
    "total_efficiency",
    "total_radiated_power",
    "vswr",
]
