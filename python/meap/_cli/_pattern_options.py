"""The options of commands that read a pattern file."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import click

from meap._base.limits import MAX_FREQUENCIES
from meap._cli._quantities import BAND

_COUNT = click.IntRange(2, MAX_FREQUENCIES)


def frequency_list(
    context: click.Context, option: click.Parameter, given: tuple[str, ...]
) -> list[float] | None:
    """Hertz from values such as "2.4GHz", "1GHz,2GHz" or the even sweep "1GHz:1.5GHz:11"."""
    frequencies: list[float] = []
    for item in (item for value in given for item in value.split(",")):
        if ":" not in item:
            frequencies += BAND.convert(item, option, context)
            continue
        band, _, points = item.rpartition(":")
        if ":" not in band:
            raise click.BadParameter(f"{item!r} is not of the form START:STOP:COUNT")
        start, stop = BAND.convert(band, option, context)
        steps = _COUNT.convert(cast(int, points), option, context) - 1
        frequencies += [start + (stop - start) * step / steps for step in range(steps + 1)]
    return frequencies or None


def _column_map(
    _context: click.Context, _option: click.Parameter, given: tuple[str, ...]
) -> dict[str, str] | None:
    columns = {}
    for value in given:
        name, _, heading = value.partition("=")
        if not heading or name in columns:
            raise click.BadParameter(f"{value!r} must be NAME=HEADING, with each NAME once")
        columns[name] = heading
    return columns or None


def pattern_in(given: Path) -> Path:
    """A folder of results stands for the pattern in it."""
    return given / "pattern.h5" if os.path.isfile(given / "pattern.h5") else given  # noqa: PTH113


Option = Callable[[Callable[..., Any]], Callable[..., Any]]

frequency_option: Option = click.option(
    "--frequency",
    "frequencies",
    multiple=True,
    callback=frequency_list,
    metavar="LIST",
    help="For a file that states none, one for each of its blocks: 2.4GHz, or 1GHz,2GHz, or "
    "1GHz:1.5GHz:11 for an even sweep.",
)
cut_option: Option = click.option(
    "--cut",
    "cuts",
    multiple=True,
    metavar="CUT",
    help="A cut: xy, xz, yz, or in degrees phi=45 (through the poles) or theta=60 (conical). It "
    "may be repeated.",
)
power_option: Option = click.option(
    "--conducted-power-dbm",
    type=float,
    metavar="DBM",
    help="A transmitter's power into a matched load, from which TRP and peak EIRP are derived.",
)
column_option: Option = click.option(
    "--column",
    "columns",
    multiple=True,
    callback=_column_map,
    metavar="NAME=HEADING",
    help="What a table's heading means, such as 'e_theta_db=Amp 1'. Repeat it for each column.",
)
