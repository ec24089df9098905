"""Talking to the person who sets the poses."""

import math
import re
import sys
import textwrap
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import ContextVar
from typing import Literal

from meap._model.pose import AXES, Pose, pose_steps
from meap._model.turntable import TABLE_AXES, HandSetting, split_poses
from meap.bench._errors import InstrumentError

Answer = Literal["go", "skip", "redo"]

# Called before anything is said to the operator, so that a progress bar can make way.
MAKE_WAY: ContextVar[Callable[[], None]] = ContextVar("make_way", default=lambda: None)
LONGEST_COUNTDOWN_S = 3600

_ANSWERS: dict[str, Answer] = {
    **dict.fromkeys(("", "y", "yes", "ok", "go"), "go"),
    **dict.fromkeys(("s", "skip"), "skip"),
    **dict.fromkeys(("r", "redo"), "redo"),
}
_WIDTH = 80


def say(text: str, end: str = "\n") -> None:
    MAKE_WAY.get()()
    print(text, end=end, file=sys.stderr, flush=True)


def _forget_typed_keys() -> None:
    """An Enter pressed twice must not confirm a move that nobody has made."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)


def read_answer(question: str) -> str:
    """Show a question on standard error, and wait for a line."""
    typed = False
    with suppress(OSError, ValueError, AttributeError):
        if typed := sys.stdin.isatty():
            _forget_typed_keys()
    say(question, end="")
    try:
        line = sys.stdin.readline()
    except (OSError, ValueError, AttributeError):
        line = ""
    if not (typed and line):
        say("")
    if not line:
        raise InstrumentError(
            "this bench needs an operator, but standard input has ended; run the command in a "
            "terminal, or give the bench a device that moves by itself"
        )
    return line.strip()


def _count_down(seconds: float) -> None:
    """Wait, and show how long is left to leave the room."""
    if seconds < 1:
        time.sleep(seconds)
    elif not sys.stderr.isatty():
        say(f"Leave the room: sweeping in {seconds:g} s.")
        time.sleep(seconds)
    else:
        for left in range(math.ceil(seconds), 0, -1):
            say(f"\rLeave the room: sweeping in {left} s. ", end="")
            time.sleep(min(1, seconds - left + 1))
        say("\rSweeping: keep out until the bell.     ")


class Operator:
    """Asks for poses in the words of a turntable, if they are a turntable's, or else of the room.

    Attributes:
        countdown_s: The time to leave the room after each answer. The operator can change it.
    """

    def __init__(self, countdown_s: float = 0.0, *, motorised: bool = False) -> None:
        self.countdown_s = countdown_s
        self._motorised = motorised
        self._settings: list[HandSetting] = []
        self._mounted: tuple[str, HandSetting] | None = None
        self._explained = False
        self._outside = False

    def expect(self, poses: Sequence[Pose], antennas: Sequence[str]) -> None:
        """Learn all the poses and antennas of a run, to number their hand settings."""
        settings = list(dict.fromkeys(setting for setting, _ in split_poses(poses)))
        self._settings = settings if self._motorised or 2 * len(settings) <= len(poses) else []
        if self._motorised and settings == [HandSetting()] and len(set(antennas)) == 1:
            # Turning the antenna as it is mounted needs nobody.
            self._mounted = (antennas[0], settings[0])

    def ask(self, request: str, *, choices: bool = False) -> Answer:
        """Wait for Enter, and then count down. With `choices`, skip and redo are answers too."""
        self.call_back()
        offer = " Or type skip, redo, or the seconds to count down." if choices else ""
        action = "Press Enter, then leave the room."
        if self.countdown_s < 1:
            action = "Go back to your place, and press Enter."
        question = f"\n{request}\n{action}{offer} "
        while True:
            typed = read_answer(question).lower()
            number = re.fullmatch(r"(\d+(?:\.\d+)?) ?s?", typed, re.ASCII)
            if number and float(number[1]) <= LONGEST_COUNTDOWN_S:
                self.countdown_s, typed = float(number[1]), ""
            answer = _ANSWERS.get(typed)
            if answer == "go":
                self.let_leave()
            if answer == "go" or (answer and choices):
                return answer
            question = f"{typed[:40]!r} is not an answer, and Ctrl-C stops. {action}{offer} "

    def let_leave(self, seconds: float | None = None) -> None:
        """Count down, by default for the usual time."""
        seconds = self.countdown_s if seconds is None else seconds
        _count_down(seconds)
        self._outside |= seconds >= 1

    def call_back(self) -> None:
        """Ring the terminal's bell for an operator who has left the room."""
        if self._outside and sys.stderr.isatty():
            say("\a", end="")
        self._outside = False

    def setting_of(self, pose: Pose) -> HandSetting:
        """The hand setting of a pose, as the operator is told it."""
        return next((each for each in self._settings if each.reaches(pose)), HandSetting.of(pose))

    def is_needed(self, pose: Pose, antenna: str) -> bool:
        """Whether the pose takes more than a motor's turn from the last one."""
        if not self._motorised or self._mounted is None:
            return True
        return self._mounted[0] != antenna or not self._mounted[1].reaches(pose)

    def set_pose(self, pose: Pose, antenna: str, title: str, *, choices: bool = False) -> Answer:
        """Ask for an antenna in a pose. A motor then has to turn the table."""
        setting = self.setting_of(pose) if self._settings or self._motorised else None
        if setting is None:
            axes, steps = AXES, [f"put the antenna {antenna!r} at home", *pose_steps(pose)]
        else:
            axes, steps = TABLE_AXES, self._table_steps(setting, pose, antenna)
        request = f"Next is {title or 'this pose'}:"
        request += "".join(f"\n  {number}. {step}" for number, step in enumerate(steps, 1))
        if not self._explained:
            request = f"{textwrap.fill(axes, _WIDTH)}\n\n{request}"
        self._explained = True
        answer = self.ask(request, choices=choices)
        # After any other answer, nobody knows what the jig is set to.
        self._mounted = (antenna, setting) if setting is not None and answer == "go" else None
        return answer

    def _table_steps(self, setting: HandSetting, pose: Pose, antenna: str) -> list[str]:
        name, before = self._mounted or (None, None)
        steps = [] if name == antenna else [f"mount the antenna {antenna!r}"]
        if self._settings == [HandSetting()]:
            steps = [f"{step} at the centre, with its x axis along the arrow" for step in steps]
        elif (antenna, setting) != self._mounted:
            known = self._settings
            number = f"setting {known.index(setting) + 1} of {len(known)}, " if known[1:] else ""
            steps.append(f"set the jig to {number}{setting.in_words()}")
            if before is not None and before != setting:
                steps[-1] += f"\n     (what changes: {setting.in_words(before)})"
        if not self._motorised:
            steps.append(f"turn the table to {setting.table_angle(pose):g}°")
        return steps
