"""A person as a switch, stirrer or positioner."""

from meap._model.pose import Pose
from meap.bench._operator import Operator, read_answer


def ask_operator(request: str) -> None:
    """Show a request on standard error, and wait for Enter."""
    read_answer(f"\n{request}\nThen go back to your place, and press Enter. ")


class Prompt:
    """Asks the operator to make each move.

    Args:
        name: What the request calls a switch or stirrer.
    """

    settle_s = 0.0

    def __init__(self, name: str = "the switch") -> None:
        self._name = name
        self._operator = Operator()

    def __call__(self, target: int | Pose, antenna: str = "", title: str = "") -> None:
        """Ask for a position, or for an antenna in a pose, and wait for Enter."""
        if isinstance(target, Pose):
            self._operator.set_pose(target, antenna, title)
        else:
            ask_operator(f"Set {self._name} to position {target}.")
