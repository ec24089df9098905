"""The analyser's settings, and the [sweep] table of campaign and bench files."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from meap._base.checks import Reals, integer
from meap._base.frequencies import TOLERANCE, frequency_axis, hertz
from meap._base.limits import MAX_FREQUENCIES
from meap._errors import InputError
from meap._io.toml import Section, toml_lines, toml_value

_RANGE_KEYS = ("start_hz", "stop_hz", "points")
# Steps count as even within the rounding of a list that is written in whole hertz.
_EVEN_HZ = 1.0


class Segment(NamedTuple):
    """Evenly spaced frequencies, with both ends among them."""

    start_hz: float
    stop_hz: float
    points: int

    @property
    def frequencies(self) -> Reals:
        """(points,) in hertz."""
        return np.linspace(self.start_hz, self.stop_hz, self.points)


@dataclass(frozen=True)
class Sweep:
    """The analyser's settings. None leaves a setting to the bench, or else to the analyser.

    Attributes:
        start_hz: The lowest frequency of an even sweep.
        stop_hz: Its highest frequency.
        points: Its number of frequencies.
        if_bandwidth_hz: The receiver's bandwidth.
        power_dbm: The source's power.
        averages: The number of sweeps that are averaged.
        segments: In place of the first three, several (start_hz, stop_hz, points) that do not
            overlap. `Sweep.at` finds them for any list of frequencies.

    Example:
        >>> Sweep.at([0.9e9, 0.91e9, 0.92e9, 2.4e9, 2.5e9]).segments[1].points
        2
    """

    start_hz: float | None = None
    stop_hz: float | None = None
    points: int | None = None
    if_bandwidth_hz: float | None = None
    power_dbm: float | None = None
    averages: int | None = None
    segments: tuple[Segment, ...] = ()

    def __post_init__(self) -> None:
        segments = tuple(sorted(map(_segment, self.segments)))
        object.__setattr__(self, "segments", segments)
        if segments and self._has_range():
            raise InputError("a sweep has either segments, or start_hz, stop_hz and points")
        if (count := sum(segment.points for segment in segments)) > MAX_FREQUENCIES:
            raise InputError(f"the sweep has {count} frequencies; the limit is {MAX_FREQUENCIES}")
        for lower, upper in pairwise(segments):
            if upper.start_hz <= lower.stop_hz * (1 + TOLERANCE):
                raise InputError(
                    f"the sweep's segments overlap: one stops at {hertz(lower.stop_hz)}, and the "
                    f"next starts at {hertz(upper.start_hz)}"
                )

    @classmethod
    def at(cls, frequencies: ArrayLike) -> Sweep:
        """The sweep of these frequencies.

        Args:
            frequencies: (F,) in hertz.

        Returns:
            An even sweep if possible, and otherwise one of segments.
        """
        axis = np.sort(frequency_axis(frequencies))
        if axis[0] <= 0:
            raise InputError("a sweep's frequencies must be above 0 Hz")
        if (twins := axis[1:][np.diff(axis) <= TOLERANCE * axis[1:]]).size:
            raise InputError(f"the sweep has {hertz(twins[0])} twice")
        segments = _even_runs(axis)
        return cls(*segments[0]) if len(segments) == 1 else cls(segments=segments)

    @property
    def frequencies(self) -> Reals | None:
        """(F,) in hertz and ascending, or None if the range or the points are left open."""
        if self.segments:
            return np.concatenate([segment.frequencies for segment in self.segments])
        if self.start_hz is None or self.stop_hz is None or self.points is None:
            return None
        return np.unique(Segment(self.start_hz, self.stop_hz, self.points).frequencies)

    def over(self, base: Sweep) -> Sweep:
        """These settings, with those of `base` for whatever they leave open."""
        if self.segments:
            base = replace(base, start_hz=None, stop_hz=None, points=None)
        elif base.segments and self._has_range():
            low, high = base.segments[0].start_hz, base.segments[-1].stop_hz
            base = replace(base, start_hz=low, stop_hz=high, segments=())
        given = {setting.name: getattr(self, setting.name) for setting in fields(self)}
        return replace(base, **{k: value for k, value in given.items() if value not in (None, ())})

    def _has_range(self) -> bool:
        return any(getattr(self, key) is not None for key in _RANGE_KEYS)


def read_sweep(section: Section) -> Sweep:
    """A [sweep] table."""
    section.allow(*(setting.name for setting in fields(Sweep)), "frequencies_hz")
    ways = [key for key in ("segments", "frequencies_hz") if key in section]
    ways += [key for key in _RANGE_KEYS if key in section][:1]
    if len(ways) > 1:
        raise section.error(f"{ways[1]} does not go with {ways[0]} in {section.title}", ways[1])
    start, stop = (section.number(key, None, above=0) for key in ("start_hz", "stop_hz"))
    if start and stop and stop < start:
        raise section.wrong("stop_hz", f"at least start_hz, {start:g}")
    sweep = Sweep(
        start,
        stop,
        section.integer("points", None, lowest=1, highest=MAX_FREQUENCIES),
        section.number("if_bandwidth_hz", None, above=0),
        section.number("power_dbm", None),
        section.integer("averages", None, lowest=1, highest=2**16),
    )
    listed = section.numbers("frequencies_hz", None)
    segments = tuple(map(_read_segment, section.tables("segments")))
    if "segments" in section and not segments:
        raise section.wrong("segments", "one or more tables, each headed [[sweep.segments]]")
    try:
        return (Sweep(segments=segments) if listed is None else Sweep.at(listed)).over(sweep)
    except InputError as error:
        raise section.error(str(error), ways[0]) from None


def sweep_table(sweep: Sweep) -> str:
    """The text that `read_sweep` reads, with segments or a list, whichever is the shorter."""
    text = "[sweep]\n" + toml_lines(**stated_settings(sweep))
    axis = sweep.frequencies
    if axis is not None and 1 < len(sweep.segments) > len(axis) / 3:
        rows = (toml_value(axis[n : n + 5].tolist())[1:-1] for n in range(0, len(axis), 5))
        return text + "frequencies_hz = [\n" + "".join(f"    {row},\n" for row in rows) + "]\n"
    tables = (f"\n[[sweep.segments]]\n{toml_lines(**part._asdict())}" for part in sweep.segments)
    return text + "".join(tables)


def stated_settings(sweep: Sweep) -> dict[str, float]:
    """The settings that are single numbers and are not left open, by their keys."""
    values = {setting.name: getattr(sweep, setting.name) for setting in fields(sweep)}
    return {key: value for key, value in values.items() if key != "segments" and value is not None}


def _read_segment(section: Section) -> Segment:
    section.allow(*_RANGE_KEYS)
    start: float = section.number("start_hz", above=0)
    stop: float = section.number("stop_hz", above=0)
    points: int = section.integer("points", lowest=1, highest=MAX_FREQUENCIES)
    try:
        return _segment(Segment(start, stop, points))
    except InputError as error:
        raise section.error(str(error)) from None


def _segment(given: Segment) -> Segment:
    try:
        start, stop, points = given
        start, stop = float(start), float(stop)
    except (TypeError, ValueError):
        raise InputError(f"a segment must be (start_hz, stop_hz, points), not {given!r}") from None
    points = integer(points, "a segment's points", 1, MAX_FREQUENCIES)
    if not 0 < start <= stop < np.inf:
        raise InputError(
            f"a segment must rise from above 0 Hz, but goes from {start:g} to {stop:g} Hz"
        )
    if (points == 1) != (start == stop):
        raise InputError(
            "a segment has one point if its start and stop are equal, and otherwise more; not "
            f"{points} from {hertz(start)} to {hertz(stop)}"
        )
    return Segment(start, stop, points)


def _even_runs(axis: Reals) -> tuple[Segment, ...]:
    """Ascending frequencies as few segments. Any two frequencies make one."""
    values: list[float] = axis.tolist()

    def run_from(first: int) -> int:
        # The steps that would put every point so far within _EVEN_HZ of its place.
        least, most = 0.0, np.inf
        for count in range(1, len(values) - first):
            span = values[first + count] - values[first]
            if not least <= span / count <= most:
                return count
            least, most = (
                max(least, (span - _EVEN_HZ) / count),
                min(most, (span + _EVEN_HZ) / count),
            )
        return len(values) - first

    segments, first = [], 0
    while first < len(values):
        count = run_from(first)
        if count == 2 and run_from(first + 1) > 2:
            count = 1
        segments.append(Segment(values[first], values[first + count - 1], count))
        first += count
    return tuple(segments)
