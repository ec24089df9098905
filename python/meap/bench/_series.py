"""A run of measurements that goes on from where it stopped."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from itertools import takewhile
from pathlib import Path

from meap._base.checks import Complexes
from meap._base.modes import with_degree
from meap._base.probes import probe_indices
from meap._campaign import Sweep
from meap._campaign.file import skip_mark
from meap._errors import InputError, warn
from meap._io.atomic import write_text
from meap._measurement_files.measurement_table import write_table
from meap._measurement_files.poses import identity
from meap._model.measurement import Measurement
from meap._model.pattern import Pattern
from meap.bench._bench import Bench
from meap.bench._conditions import Conditions
from meap.bench._journal import state_file
from meap.bench._lock import exclusive
from meap.bench._operator import say
from meap.bench._session import Session, opened
from meap.bench._store import Step, check_writable, remove_leftovers, set_aside
from meap.bench._trace_statistics import REPEATABILITY, agree, power

Progress = Callable[[int, int], None]

# Poses whose fields differ by this share of their power cannot give the same data.
_DISTINCT = 0.1
# The RMS change of S11 that neither the room nor a bent cable explains.
_OTHER_ANTENNA = 0.25


def common_s21(first: Measurement, second: Measurement) -> tuple[Complexes, Complexes]:
    """Every S21 value of the probes that both have, in the same order."""
    columns = probe_indices(first.probes), probe_indices(second.probes)
    keys = [key for key in columns[0] if key in columns[1]]
    return (
        first.s21[:, [columns[0][key] for key in keys]].ravel(),
        second.s21[:, [columns[1][key] for key in keys]].ravel(),
    )


class Counter:
    """Counts probes for a `progress` callback. A measurement is complete only once it is stored."""

    def __init__(
        self, progress: Progress | None, probes: int, measurements: int, stored: int = 0
    ) -> None:
        self._progress = progress or (lambda done, total: None)
        self._probes = probes
        self.restart(measurements, stored)

    def restart(self, measurements: int, stored: int) -> None:
        self._total, self._done = self._probes * measurements, self._probes * stored
        self._progress(self._done, self._total)

    def swept(self) -> None:
        if (self._done + 1) % self._probes:
            self.stored()

    def stored(self) -> None:
        self._done += 1
        self._progress(self._done, self._total)


class Series:
    """Steps under the same conditions. Those that are stored already are checked and kept.

    Attributes:
        measured: The steps that this run took.
        skipped: Those that the operator left out, and that have no data.
        unsaved: The measurements of those that have no path.
    """

    def __init__(self, bench: Bench, steps: Sequence[Step], *, overwrite: bool) -> None:
        self._bench = bench
        self._steps = steps
        self._overwrite = overwrite
        self._patterns: dict[str, Pattern] = {}
        self.measured: list[Step] = []
        self.skipped: set[Step] = set()
        self.unsaved: dict[Step, Measurement] = {}

    def run(
        self,
        sweep: Sweep | None,
        prepare: Callable[[Session], dict[str, Pattern]],
        progress: Progress | None,
    ) -> None:
        """Take what is missing. `prepare` checks the open bench, and gives the known patterns."""
        with ExitStack() as stack:
            if (first := self._steps[0].path) is not None:
                stack.enter_context(exclusive(state_file(identity(first), ".lock"), str(first)))
            kept = [] if self._overwrite else [step for step in self._steps if step.is_stored]
            earlier = {step: Conditions.of_measurement(step.load()) for step in kept}
            missing = [step for step in self._steps if step not in earlier]
            if not missing:
                return
            files = [step.path for step in missing if step.path is not None]
            for path in files:
                check_writable(path)
                remove_leftovers(path)
            session = stack.enter_context(opened(self._bench, sweep))
            self._check_conditions(session, earlier)
            self._patterns = prepare(session)
            if kept:
                session.learn_from(kept[0].load())
            self._take(session, set(missing), list(filter(Path.exists, files)), progress)

    def _check_conditions(self, session: Session, earlier: dict[Step, Conditions]) -> None:
        for step, conditions in earlier.items():
            if conditions.simulated and not session.conditions.simulated:
                raise InputError(
                    f"{step.path} is from a rehearsal on a simulated bench, and this bench is "
                    "real. Measure everything again (--overwrite)"
                )
            if difference := session.conditions.difference(conditions):
                raise InputError(
                    f"the settings have changed since {step.path} was measured: {difference}. Put "
                    "them back, or measure everything again (--overwrite)"
                )
        now = session.settings.identity
        if others := {c.stored.get("instrument", now) for c in earlier.values()} - {now}:
            warn(f"The analyser is {now!r}, but the stored data are from {min(others)!r}.")

    def _take(
        self, session: Session, missing: set[Step], old: list[Path], progress: Progress | None
    ) -> None:
        steps, index = self._steps, 0
        done = set(steps) - missing
        counter = Counter(progress, len(self._bench.probes), len(steps), len(done))
        session.expect([step.pose for step in steps], [step.antenna for step in steps])
        several, mounted = len({step.antenna for step in steps}) > 1, None
        latest: dict[Step, Measurement] = {}
        while index < len(steps):
            step = steps[index]
            if step not in missing:
                index += 1
                continue
            if several and mounted != step.antenna:
                session.exchange(mounted := step.antenna)
            answer = session.move(step.pose, step.antenna, step.title, choices=True)
            if answer != "go":
                index = (self._skip if answer == "skip" else self._redo)(
                    session, index, missing, done
                )
                counter.restart(len(done | missing), len(done - missing))
                continue
            taken = session.measure(counter.swept, step.metadata())
            if index and (before := steps[index - 1]) in done:
                then = latest.get(before) or self.unsaved.get(before) or before.load()
                self._check_moved(session, before, then, step, taken)
            # Only now, so that a run which fails at once has changed nothing.
            set_aside([step.path] if step in done and step.path else old)
            old = []
            self._store(step, taken)
            missing.remove(step)
            done.add(step)
            counter.stored()
            latest = {step: taken}

    def _store(self, step: Step, taken: Measurement) -> None:
        if step.path is None:
            self.unsaved[step] = taken
        else:
            write_table(taken, step.path)
            skip_mark(step.path).unlink(missing_ok=True)
        self.measured.append(step)

    def _at_one_answer(self, session: Session, index: int, direction: int) -> list[Step]:
        """This step, and its neighbours on one side that a motor takes without asking again."""
        first, onward = self._steps[index], self._steps[index::direction]
        if not session.motorised:
            return [first]
        setting = session.operator.setting_of(first.pose)
        return list(
            takewhile(lambda s: s.antenna == first.antenna and setting.reaches(s.pose), onward)
        )

    def _skip(self, session: Session, index: int, missing: set[Step], done: set[Step]) -> int:
        """Leave out what the operator was asked for. Returns where to go on."""
        passed = self._at_one_answer(session, index, 1)
        passed += [
            step for step in self._steps if step.repeats in passed and step.repeats not in done
        ]
        for step in passed:
            missing.discard(step)
            if step not in done:
                self.skipped.add(step)
                if step.path is not None:
                    write_text(skip_mark(step.path), f"The operator skipped {step.title}.\n")
        say(f"Skipped {_span(passed)}.")
        return index

    def _redo(self, session: Session, index: int, missing: set[Step], done: set[Step]) -> int:
        """Take again what came before, even if it was skipped. Returns where to go on."""
        if not index:
            say("Nothing comes before this.")
            return index
        again = self._at_one_answer(session, index - 1, -1)[::-1]
        say(f"Going back to {again[0].title}.")
        wanted = {*again, *(step for step in self.skipped if step.repeats in again)}
        missing |= wanted
        self.skipped -= wanted
        return index - len(again)

    def _check_moved(
        self, session: Session, before: Step, then: Measurement, step: Step, now: Measurement
    ) -> None:
        """A positioner that is stuck, or an Enter pressed too soon, repeats the last data."""
        if before.antenna != step.antenna:
            return
        if now.s11 is not None and then.s11 is not None:
            change = power(now.s11.mean(axis=1) - then.s11.mean(axis=1))
            if change > _OTHER_ANTENNA**2:
                warn(
                    f"S11 of {step.title} is far from that of {before.title}. Check that the "
                    f"antenna is {step.antenna!r} and its connector tight; if not, delete the file."
                )
        first, second = common_s21(then, now)
        if before.pose == step.pose or first.size < 4:
            return
        if not agree(first, second, session.noise, REPEATABILITY):
            return
        finding = f"{step.title} gives the same data as {before.title}"
        if step.antenna not in self._patterns:
            warn(f"{finding.capitalize()}. Unless the antenna is symmetric, it did not move.")
        elif _field_change(self._patterns[step.antenna], before, step) > _DISTINCT:
            session.judge.suspect(
                step.title,
                f"{finding}, so the antenna did not move. Check the positioner and the pose, and "
                "run the same command again",
            )


def _span(steps: list[Step]) -> str:
    if len(steps) > 1 and steps[-1].repeats in steps:
        return f"{_span(steps[:-1])}, and with it {steps[-1].title}"
    return steps[0].title if len(steps) == 1 else f"{steps[0].title} to {steps[-1].title}"


def _field_change(pattern: Pattern, first: Step, second: Step) -> float:
    """The power of the difference between two poses' fields, over that of either."""
    posed = [pattern.posed(step.pose) for step in (first, second)]
    degree = max(each.degree for each in posed)
    a, b = (with_degree(each.coefficients, degree).ravel() for each in posed)
    return float(power(a - b) / max(float(power(a)), 1e-300))
