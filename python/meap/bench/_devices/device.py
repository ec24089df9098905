"""The base of devices that are reached through VISA."""

from collections.abc import Sequence
from weakref import WeakValueDictionary

from meap._model.pose import Pose
from meap.bench._errors import InstrumentError
from meap.bench._link import Link, Port

# A slow rotator needs a minute for a turn.
MOVE_TIMEOUT_S = 120.0
# Many boxes hold several switches but take only one connection.
_LINKS: WeakValueDictionary[Port, Link] = WeakValueDictionary()


class Device:
    """Connects when first moved. `settle_s` is the wait that it needs after a move."""

    settle_s = 0.1

    def __init__(self, port: Port) -> None:
        self._link = _LINKS.setdefault(port, Link(port))

    def identify(self) -> str:
        """What it is, as far as it tells."""
        return self._link.port.resource

    def check(self, position: int) -> None:
        """Raise InputError if it has no such position.

        Args:
            position: The number of a switch's or stirrer's position.
        """

    def carry(self) -> None:
        """Learn that it is a positioner or a stirrer, whose moves are slow and can go astray."""

    def expect(self, poses: Sequence[Pose]) -> None:
        """Learn every pose of a run, before the first move.

        Args:
            poses: In the order in which they will be asked for.
        """

    def finish(self) -> None:
        """Send its closing commands. All devices do so before any is disconnected."""

    def close(self) -> None:
        """Disconnect."""
        self.finish()
        self._link.close()

    def _failure(self, cause: str) -> InstrumentError:
        return InstrumentError(f"{self._link.port.resource}: {cause}")
