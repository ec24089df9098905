"""Where a turntable was left, for controllers that forget it when their port is opened."""

import json
import sys
from contextlib import suppress

from meap._errors import warn
from meap._io.atomic import write_text
from meap.bench._errors import InstrumentError, LostPositionError
from meap.bench._journal import state_file
from meap.bench._operator import read_answer

_SAME = 0.05


class Dial:
    """A table's angle in degrees and its controller's count there, kept from run to run."""

    def __init__(self, resource: str, axis: str) -> None:
        self._resource = resource
        self._path = state_file(f"{resource} {axis}", ".dial")

    def note(self, angle: float, count: float) -> None:
        """The table is at rest here."""
        write_text(self._path, json.dumps({"angle": angle, "count": count}))

    def forget(self) -> None:
        """The table is about to move, and a run that ends now cannot know where it stops."""
        write_text(self._path, "{}")

    def angle(self, count: float, per_degree: float) -> float:
        """The angle at the start of a run. If there is any doubt, the operator is asked."""
        try:
            left = json.loads(self._path.read_text(encoding="utf-8"))
            angle, known = float(left["angle"]), float(left["count"])
        except FileNotFoundError:
            angle, known = count / per_degree, 0.0
        except (ValueError, LookupError, TypeError):
            return self._ask("The last run lost the turntable's position.")
        if abs(angle) < _SAME and min(abs(count), abs(count - known)) < _SAME * abs(per_degree):
            return angle
        belief = f"The turntable should be standing at {angle:g}°."
        with suppress(OSError, ValueError, AttributeError):
            if not sys.stdin.isatty():
                warn(f"{belief} If it is not, stop this run, and start it again in a terminal.")
                return angle
        return self._ask(belief, angle)

    def _ask(self, belief: str, default: float | None = None) -> float:
        enter = "" if default is None else ", or just Enter if that is right"
        question = f"\n{belief}\nType the angle on its dial, in degrees, and Enter{enter}. "
        with suppress(InstrumentError, ValueError):
            typed = read_answer(question).removesuffix("°").replace(",", ".")
            angle = default if default is not None and not typed else float(typed)
            if -360 <= angle <= 360:
                return angle
        raise LostPositionError(
            f"{self._resource}: the turntable's position is not known. Run the command in a "
            "terminal and type the angle on its dial, from -360 to 360; or turn it to 0° and "
            f"delete {self._path}"
        )
