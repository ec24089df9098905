"""How many probes and poses an antenna needs, and which poses."""

from meap._model.turntable import HandSetting
from meap.planning._mount import Mount
from meap.planning._plan import Plan
from meap.planning._search import plan

__all__ = ["HandSetting", "Mount", "Plan", "plan"]
