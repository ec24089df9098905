"""Analysers that hold one sweep at a time, and so take a list of segments in turn."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from meap._base.checks import Complexes, Integers, Reals
from meap._base.frequencies import locate
from meap._campaign import Sweep
from meap._campaign.sweep import Segment
from meap.bench._dialects.driver import Driver, Options, plain, within
from meap.bench._link import Link

_WORST_FIRST = ("off", "partial", "doubtful", "unknown", "interpolated", "on")
# The analyser's own sweep serves for the segments unless it is longer by more than this.
_MOST_SPARE_POINTS = 401


def _range_commands(start: str, stop: str, low: float, high: float) -> list[str]:
    # Each end limits the other, so the first is written again.
    return [f"{start} {plain(low)}", f"{stop} {plain(high)}", f"{start} {plain(low)}"]


class Tuned(Driver):
    """Segments are never written into the analyser's own table. That would replace the user's,
    and changing the sweep type turns off a PNA's correction.
    """

    corrects_outside: ClassVar[bool] = False
    """Whether correction stays on beyond the calibrated range, which cannot be asked for."""

    def __init__(self, link: Link, identity: str, options: Options) -> None:
        super().__init__(link, identity, options)
        self._found: tuple[float, float] | None = None
        self._retuned = False
        self._segments: dict[Segment, Reals] = {}
        self._kept: Integers | None = None
        self._own_axis = np.empty(0)
        self._worst = "on"

    @abstractmethod
    def _headers(self) -> tuple[str, str, str]:
        """Those of the start, the stop and the number of points."""

    @abstractmethod
    def _read_axis(self) -> Reals:
        """The present sweep's frequencies, of which a zero span has one."""

    @abstractmethod
    def _sweep_once(self) -> Complexes:
        """(parameters, F) over the axis that was last read."""

    def _make_linear(self) -> None:
        """Leave any other kind of frequency sweep."""

    def sweep(self) -> Complexes:
        if not self._segments:
            traces = self._sweep_once()
            return traces if self._kept is None else traces[:, self._kept]
        parts = []
        for segment, axis in self._segments.items():
            self._tell_all(self._commands(segment))
            if not np.array_equal(self._read_axis(), axis):
                raise self.link.garbled("the segment has other frequencies than at first")
            parts.append(self._sweep_once())
        return np.hstack(parts)

    def _apply_axis(self, sweep: Sweep) -> None:
        """Write an even sweep's range and points, as far as they are asked for and differ."""
        start, stop, points = self._headers()
        queries = [f"{start}?", f"{stop}?"]
        if sweep.start_hz or sweep.stop_hz or sweep.segments:
            low, high = map(self.number, queries)
            self._found = self._found or (low, high)
            wanted = (sweep.start_hz or low, sweep.stop_hz or high)
            if wanted != (low, high):
                self._retuned = True
                undo, redo = (_range_commands(start, stop, *ends) for ends in ((low, high), wanted))
                with self.changing("range", undo, queries, redo):
                    self._tell_all(redo)
        self.ensure(points, sweep.points, on_axis=True)

    def _apply_segments(self, sweep: Sweep) -> None:
        """Try each segment once, unless the analyser's own sweep has all their frequencies."""
        self._segments, self._kept, self._worst = {}, None, "on"
        if not sweep.segments or (wanted := sweep.frequencies) is None:
            return
        self._own_axis = self._read_axis()
        kept = locate(wanted, self._own_axis)
        if kept.min() >= 0 and len(self._own_axis) <= len(wanted) + _MOST_SPARE_POINTS:
            self._kept = kept
            return
        with self.keeping_correction():
            self._make_linear()
        low, high, points = (self.number(f"{header}?") for header in self._headers())
        undo = self._commands(Segment(low, high, int(points)))
        self._retuned = True
        for segment in sweep.segments:
            redo = self._commands(segment)
            with self.keeping_correction(), self.changing("segments", undo, redo=redo):
                self._tell_all(redo)
            self._segments[segment] = self._read_axis()
            self._worst = min(self._worst, self.correction(), key=_WORST_FIRST.index)

    def _axis_and_correction(self) -> tuple[Reals, str]:
        if self._segments:
            axis = np.concatenate(list(self._segments.values()))
        else:
            axis = self._read_axis()
            if self._kept is not None:
                if not np.array_equal(axis, self._own_axis):
                    raise self.link.garbled("the sweep was changed on the analyser")
                axis = axis[self._kept]
        states = [self._worst, self.correction()]
        if self.corrects_outside and self._retuned and self._found and states[1] != "unknown":
            states.append("on" if within(axis, *self._found) else "doubtful")
        return axis, min(states, key=_WORST_FIRST.index)

    def _commands(self, segment: Segment) -> list[str]:
        start, stop, points = self._headers()
        return [*_range_commands(start, stop, *segment[:2]), f"{points} {segment.points}"]
