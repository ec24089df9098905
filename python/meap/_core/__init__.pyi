from . import antenna as antenna
from . import calibration as calibration
from . import design as design
from . import linalg as linalg
from . import pose as pose
from . import room as room
from . import self_calibration as self_calibration
from . import solvers as solvers
from . import sphere as sphere
from . import text as text

SPEED_OF_LIGHT: float
FREE_SPACE_IMPEDANCE: float

def default_threads() -> int: ...
def set_default_threads(threads: int) -> None: ...
def instruction_set() -> str: ...
def supported_instruction_sets() -> list[str]: ...
