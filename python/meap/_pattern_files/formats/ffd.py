"""HFSS's far-field data (.ffd)."""

import re
from collections.abc import Iterator

import numpy as np

from meap._base.limits import MAX_FREQUENCIES, MAX_VALUES
from meap._io.text import excerpt
from meap._pattern_files.contents import Contents, FarField
from meap._pattern_files.formats.export import Sampled, parts, rows
from meap._pattern_files.formats.lines import NUMBER, Lines
from meap._pattern_files.samples import Samples

_NAME = "HFSS far-field data (.ffd)"
_AXIS = rf"\s*+(?:{NUMBER}[ \t,;]++){{2}}\d++[ \t,;]*+\n"
_HEAD = re.compile(rf"{_AXIS}{_AXIS}")


def recognise(head: str) -> bool:
    return bool(_HEAD.match(head))


def _keyword(lines: Lines, keyword: str) -> float:
    lines.skip()
    line = lines.take(f"the line '{keyword} …'")
    words = line.split()
    if len(words) != 2 or words[0].lower() != keyword.lower():
        raise lines.error(f"expected {keyword!r} and a number, but found {excerpt(line)}")
    return lines.parse(words[1])


def read(lines: Lines) -> Contents:
    lines = lines.without_delimiters()
    axes = []
    for name in "θφ":
        start, stop, count = lines.numbers(f"the start, stop and count of {name}", 3)
        axes.append((start, stop, lines.whole(count, f"the count of {name}", 1, MAX_VALUES)))
    lines.skip()
    labelled, count = lines.peek().lower().startswith("freq"), 1
    if labelled:
        count = lines.whole(_keyword(lines, "Frequencies"), "Frequencies", 1, MAX_FREQUENCIES)
    contents = Contents(_NAME)
    for _ in range(count):
        frequency = _keyword(lines, "Frequency") if labelled else None
        table = lines.rows(axes[0][2] * axes[1][2], 4)
        theta, phi = np.meshgrid(*(np.linspace(*axis) for axis in axes), indexing="ij")
        samples = Samples.from_parts(theta.ravel(), phi.ravel(), table)
        contents.blocks.append(FarField(samples, frequency))
    lines.expect_end()
    return contents


def write(sampled: Sampled) -> Iterator[str]:
    frequencies = sampled.pattern.frequencies
    yield f"0 180 {len(sampled.theta)}\n0 360 {len(sampled.phi)}\nFrequencies {len(frequencies)}\n"
    for frequency, field in zip(frequencies, sampled.fields(), strict=True):
        yield f"Frequency {frequency:.15e}\n"
        yield rows("%.15e %.15e %.15e %.15e", *parts(field.swapaxes(1, 2)))
