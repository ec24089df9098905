"""The simulated analysers, by the name of their dialect."""

from collections.abc import Callable

from meap.bench._simulated.librevna import LibreVna
from meap.bench._simulated.named_traces import Pna, RohdeSchwarz
from meap.bench._simulated.nanovna import NanoVna
from meap.bench._simulated.nanovna_v2 import LiteVna, NanoVnaV2
from meap.bench._simulated.numbered_traces import CopperMountain, Ena, FieldFox, Siglent
from meap.bench._simulated.receiver import Receiver
from meap.bench._simulated.servers import Instrument

ANALYSERS: dict[str, Callable[[Receiver], Instrument]] = {
    "pna": Pna,
    "ena": Ena,
    "copper-mountain": CopperMountain,
    "siglent": Siglent,
    "fieldfox": FieldFox,
    "rohde-schwarz": RohdeSchwarz,
    "librevna": LibreVna,
    "nanovna": NanoVna,
    "nanovna-v2": NanoVnaV2,
    "litevna": LiteVna,
}
