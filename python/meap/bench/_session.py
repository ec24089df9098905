"""An open bench, which takes whole measurements."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from functools import partial

import numpy as np

from meap._base.probes import probe_indices, probe_key
from meap._campaign import Sweep
from meap._errors import warn
from meap._model.measurement import Measurement
from meap._model.pose import Pose
from meap._version import __version__
from meap.bench._bench import Bench
from meap.bench._conditions import Conditions
from meap.bench._devices.device import Device
from meap.bench._devices.hamlib import Hamlib
from meap.bench._devices.prompt import Prompt
from meap.bench._devices.template import CommandTemplate
from meap.bench._errors import InstrumentError, with_retries
from meap.bench._operator import Answer, Operator
from meap.bench._scan import Pass, Scanner
from meap.bench._trace_statistics import REPEATABILITY, agree
from meap.bench._wiring import Wiring
from meap.bench._wiring_faults import Judge


def devices(bench: Bench) -> dict[str, object]:
    """Everything that moves, by a name for messages."""
    switches = Wiring(bench.switch).switches
    found: dict[str, object] = {
        f"switch {n}" if len(switches) > 1 else "switch": switch.device
        for n, switch in enumerate(switches, 1)
    }
    if bench.stirrer is not None:
        found["stirrer"] = bench.stirrer.device
    return {**found, "positioner": bench.positioner.device}


@contextmanager
def opened(bench: Bench, sweep: Sweep | None = None) -> Iterator["Session"]:
    """Take control of the instruments, and give them back whatever happens.

    The settings in `sweep` take the place of the bench's own.
    """
    wanted = (sweep or Sweep()).over(bench.sweep)
    with ExitStack() as stack:
        stack.callback(bench.analyser.close)
        moving = devices(bench).values()
        for device in (*moving, bench.rehearsal):
            if callable(close := getattr(device, "close", None)):
                stack.callback(close)
        for device in moving:
            if isinstance(device, Device):
                stack.callback(device.finish)
        bench.analyser.listen(Wiring(bench.switch).ports)
        bench.analyser.open(wanted)
        session = Session(bench, wanted)
        stack.callback(session.operator.call_back)
        yield session


class Session:
    """Holds the analyser's settings to what they were at the start."""

    def __init__(self, bench: Bench, wanted: Sweep) -> None:
        self.bench = bench
        self.settings = bench.analyser.settings()
        self.conditions = Conditions.of_bench(bench, self.settings)
        wiring = Wiring(bench.switch)
        self.judge = Judge(wiring, bench.strict)
        self.scanner = Scanner(bench.analyser, wiring, self.settings.frequencies, self.judge)
        self.noise = 0.0
        self.motorised = bench.positioner.turntable and not self.has_operator
        settling = bench.positioner.settle_s if self.has_operator else 0
        self.operator = Operator(max(bench.countdown_s, settling), motorised=self.motorised)
        self._begun = False
        self._switched = len(wiring.probes)
        if changed := self.conditions.departures(wanted):
            warn(f"The analyser did not take the sweep as asked: it has {changed}.")
        if self.settings.correction in ("off", "partial", "doubtful"):
            warn(
                f"The analyser's error correction is {self.settings.correction}. S11 gives the "
                "feed current, so calibrate the analyser at the antenna's connector, over the "
                "whole sweep. For a NanoVNA V2 or LiteVNA, `meap correct` does that."
            )

    @property
    def has_operator(self) -> bool:
        """Whether a person sets the poses, with no motor to help."""
        return isinstance(self.bench.positioner.device, Prompt)

    @property
    def mounts_antennas(self) -> bool:
        """Whether the positioner changes antennas by itself."""
        device = self.bench.positioner.device
        told = not isinstance(device, CommandTemplate) or device.mounts_antennas
        return told and not (self.has_operator or self.bench.positioner.turntable)

    def expect(self, poses: Sequence[Pose], antennas: Sequence[str]) -> None:
        """Share out a run's poses between motor and operator, and refuse any beyond reach."""
        device = self.bench.positioner.device
        if isinstance(device, Hamlib) and with_retries(partial(device.tilts_to, poses)):
            self.motorised = False
        self.operator.expect(poses, antennas)
        if isinstance(device, Device):
            with_retries(partial(device.expect, [self._shares(pose)[1] for pose in poses]))

    def exchange(self, antenna: str) -> None:
        """Have another antenna mounted, if neither `move` nor the positioner will see to it."""
        if not (self.mounts_antennas or self.has_operator or self.motorised):
            self.operator.ask(f"Put the antenna {antenna!r} on the positioner.")

    def move(self, pose: Pose, antenna: str, title: str = "", *, choices: bool = False) -> Answer:
        """Put an antenna into a pose, and let it come to rest.

        An operator is shown the title. With `choices` they may answer otherwise, and nothing moves.
        """
        device = self.bench.positioner.device
        if isinstance(device, Prompt) and type(device).__call__ is not Prompt.__call__:
            device(pose, antenna, title)
            self.operator.let_leave()
        elif (self.has_operator or self.motorised) and self.operator.is_needed(pose, antenna):
            answer = self.operator.set_pose(pose, antenna, title, choices=choices)
            if answer != "go":
                return answer
        elif not self._begun:
            self.operator.let_leave()
        self._begun = True
        self.take_as_set(pose, antenna)
        return "go"

    def take_as_set(self, pose: Pose, antenna: str) -> None:
        """Do the positioner's share of a move, and take it that the operator has done the rest."""
        hands, positioner = self.bench.rehearsal, self.bench.positioner
        by_hand, by_motor = self._shares(pose)
        if hands is not None and (self.has_operator or self.motorised):
            with_retries(partial(hands, by_hand, antenna))
        if not self.has_operator:
            with_retries(partial(positioner.device, by_motor, antenna))
            time.sleep(positioner.settle_s)

    def _shares(self, pose: Pose) -> tuple[Pose, Pose]:
        """What is set by hand, and what the positioner is told."""
        if not self.motorised:
            return pose, pose
        setting = self.operator.setting_of(pose)
        return setting.pose(0), Pose.from_degrees((setting.table_angle(pose), 0, 0))

    def stir(self) -> Iterator[None]:
        """Yield once in each of the stirrer's positions."""
        stirrer = self.bench.stirrer
        if stirrer is None:
            yield
            return
        for position in range(1, stirrer.positions + 1):
            with_retries(partial(stirrer.device, position))
            if isinstance(stirrer.device, Prompt):
                self.operator.let_leave(max(stirrer.settle_s, self.bench.countdown_s))
            else:
                time.sleep(stirrer.settle_s)
            yield

    def measure(self, advance: Callable[[], None], metadata: dict[str, str]) -> Measurement:
        """Every probe, with what is needed to know later how it was measured."""
        self._check_settings()
        passes: list[Pass] = []
        for _ in self.stir():
            passes.append(self.scanner.scan(advance))
            self.check_stirred(passes)
        self._check_settings()
        self.noise = float(np.mean([taken.noise for taken in passes]))
        reflections = [taken.s11 for taken in passes if taken.s11 is not None]
        return Measurement(
            self.settings.frequencies,
            self.bench.probes,
            np.vstack([taken.s21 for taken in passes]).T,
            np.vstack(reflections).T if len(reflections) == len(passes) else None,
            metadata={
                "time": datetime.now(UTC).isoformat(timespec="seconds"),
                **metadata,
                **self.conditions.metadata(),
                "software": f"meap {__version__}",
            },
        )

    def learn_from(self, earlier: Measurement) -> None:
        """Expect the probes that an earlier run heard to be heard again."""
        columns = probe_indices(earlier.probes)
        keys = [probe_key(label) for label in self.bench.probes[: self._switched]]
        if all(key in columns for key in keys):
            self.judge.remember(earlier.s21[:, [columns[key] for key in keys]].T)

    def check_stirred(self, passes: list[Pass]) -> None:
        """Stop if the stirrer's last position gave what an earlier one gave."""
        *earlier, taken = passes
        # A few values can be equal by chance.
        for position, other in enumerate(earlier if taken.s21.size >= 4 else [], 1):
            if agree(taken.s21.ravel(), other.s21.ravel(), taken.noise, REPEATABILITY):
                self.judge.suspect(
                    "stirrer",
                    f"stirrer positions {position} and {len(passes)} give the same data, so the "
                    "stirrer is stuck, or too small to change the room",
                )

    def _check_settings(self) -> None:
        now = Conditions.of_bench(self.bench, self.bench.analyser.settings())
        if difference := now.difference(self.conditions):
            raise InstrumentError(
                f"the analyser was changed during the run: {difference}. The measurement was not "
                "stored; put the setting back and run the same command again"
            )
