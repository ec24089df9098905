"""A switch that is moved by running a program."""

import os
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from meap._base.checks import integer
from meap._errors import InputError, StrPath
from meap.bench._devices.template import fill
from meap.bench._errors import InstrumentError, TransientError
from meap.bench._link import log_traffic, seconds


class _ProgramError(TransientError):
    advice = "; try that command in a terminal"


def _arguments(given: object, name: str) -> list[str]:
    if not isinstance(given, list | tuple) or not given:
        raise InputError(
            f'{name} must list the program and each argument, as ["relay", "--set", "1"], not '
            f"{given!r}; no shell is there to split it"
        )
    if not all(isinstance(word, str | int | os.PathLike) for word in given):
        raise InputError(f"{name} must hold only text, not {given!r}")
    return list(map(str, given))


class Program:
    """A switch or stirrer that a program moves. Call it with a position, counted from 1.

    No shell is involved: each argument reaches the program as it is. The program must end once
    the move is made, and with exit code 0.

    Args:
        command: The program and its arguments, which may hold `{position}`.
        commands: In place of `command`, such a list for each position.
        offset: Added to the position.
        folder: Where the program runs, and where one named by a relative path is found. In a
            bench file this is by default the file's own folder.
        timeout_s: How long the program may take.

    Example:
        >>> Program(["relay", "--set", "{position}"], offset=-1).spell(3)
        ['relay', '--set', '2']
    """

    settle_s = 0.1

    def __init__(
        self,
        command: Sequence[str] | None = None,
        *,
        commands: Sequence[Sequence[str]] | None = None,
        offset: int = 0,
        folder: StrPath | None = None,
        timeout_s: float = 30.0,
    ) -> None:
        if (command is None) == (commands is None):
            raise InputError("give either command, a template, or commands, one for each position")
        if not isinstance(commands, list | tuple | None) or commands in ([], ()):
            raise InputError(f"commands must be a list, one for each position, not {commands!r}")
        self._template = [] if command is None else _arguments(command, "command")
        self._each = [_arguments(entry, "commands") for entry in commands or ()]
        self._offset = integer(offset, "offset", -(2**31), 2**31)
        self._folder = Path(folder or ".").absolute()
        self._timeout_s = seconds(timeout_s, "timeout_s", lowest=0.01)

    def identify(self) -> str:
        """The program's path."""
        return self._find(self.spell(1)[0])

    def check(self, position: int) -> None:
        """Raise InputError if it has no such `position`."""
        self.spell(position)

    def spell(self, position: int) -> list[str]:
        """The program and the arguments that a move would run.

        Args:
            position: The number of a switch's or stirrer's position.

        Returns:
            The command line, word by word. It is not run.
        """
        if not self._each:
            fields = {"position": position + self._offset}
            return [fill(word, fields) for word in self._template]
        if not 1 <= position <= len(self._each):
            raise InputError(f"commands has {len(self._each)} entries, and none is for {position}")
        return self._each[position - 1]

    def __call__(self, position: int) -> None:
        """Run the program, and wait for its end."""
        name, *arguments = self.spell(position)
        shown = " ".join([name, *arguments])
        log_traffic(name, ">", shown)
        program = self._find(name)
        try:
            done = subprocess.run(
                [program, *arguments],
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                timeout=self._timeout_s,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise _ProgramError(f"`{shown}` did not end within {self._timeout_s:g} s") from None
        except (OSError, ValueError) as error:
            raise InstrumentError(f"`{shown}` cannot be run: {error}") from None
        said = " ".join(done.stdout.decode(errors="replace").split())[-300:]
        log_traffic(name, "<", f"exit code {done.returncode}: {said}")
        if done.returncode:
            ending = f", saying {said!r}" if said else ""
            raise _ProgramError(f"`{shown}` ended with exit code {done.returncode}{ending}")

    def _find(self, name: str) -> str:
        # Windows would look for a relative path from meap's own folder, whatever `cwd` says.
        bare = Path(name).name == name
        found = (bare and shutil.which(name)) or shutil.which(str(self._folder / name))
        if not found:
            places = f"on the PATH or in {self._folder}" if bare else f"from {self._folder}"
            raise InstrumentError(f"there is no program {name!r} that can be run {places}")
        return str(Path(found).absolute())
