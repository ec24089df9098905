"""The analysers' command sets, and how each is recognised."""

import re
from dataclasses import replace

from meap.bench._dialects.driver import Driver, Options
from meap.bench._dialects.librevna import LibreVna
from meap.bench._dialects.named_traces import Pna, RohdeSchwarz
from meap.bench._dialects.nanovna import NanoVna, shell_identity
from meap.bench._dialects.nanovna_v2 import NanoVnaV2, speaks_binary
from meap.bench._dialects.numbered_traces import CopperMountain, Ena, FieldFox, Siglent
from meap.bench._errors import InstrumentError, TransientError
from meap.bench._link import Link, Port

_BY_IDENTITY: dict[str, type[Driver]] = {
    "pna": Pna,
    "ena": Ena,
    "copper-mountain": CopperMountain,
    "siglent": Siglent,
    "fieldfox": FieldFox,
    "rohde-schwarz": RohdeSchwarz,
    "librevna": LibreVna,
}
_SERIAL = ("nanovna", "nanovna-v2", "litevna")
DIALECTS = (*_BY_IDENTITY, *_SERIAL)

_MODELS = {
    "pna": r"N52\d\d|E836\d|E508[01]|[PM]9[38]\d\d|P50\d\d",
    "ena": r"E50[67]\d",
    "siglent": r"S[NH]A\d{4}|SHN\d{3}",
    "fieldfox": r"N99\d\d",
    "rohde-schwarz": r"ZN[ABCDL]|ZV[ABLT]",
    "librevna": r"LIBREVNA",
}


def dialect_of(identity: str) -> str | None:
    """The dialect for a reply to `*IDN?`."""
    maker, model, *_ = [*identity.upper().replace(" ", "").split(","), ""]
    for dialect, pattern in _MODELS.items():
        if re.match(pattern, model):
            return dialect
    # Copper Mountain's model names have no pattern.
    return "copper-mountain" if maker.startswith(("CMT", "COPPERMOUNTAIN", "PLANAR")) else None


def connect(port: Port, dialect: str, options: Options) -> Driver:
    """Identify the analyser at `port`, changing nothing on it."""
    if dialect in _SERIAL or (dialect == "auto" and port.is_serial):
        link = Link(replace(port, write_termination="\r", read_termination=">"))
        try:
            if dialect in _SERIAL[1:] or speaks_binary(link):
                return NanoVnaV2(link, options)
            return NanoVna(link, shell_identity(link), options)
        except TransientError as error:
            raise TransientError(
                f"{error} (expected a NanoVNA or LiteVNA; other serial analysers need their "
                "dialect named)"
            ) from None
        finally:
            link.close()
    link = Link(port)
    try:
        link.send("*IDN?")
        identity = link.read_filled_line()
        chosen = dialect_of(identity) if dialect == "auto" else dialect
        if chosen is None:
            raise InstrumentError(
                f"{port.resource} says it is {identity[:100]!r}, which is not an analyser that "
                f"meap knows. If it takes the commands of one, set dialect to {', '.join(DIALECTS)}"
            )
        return _BY_IDENTITY[chosen](link, identity, options)
    except BaseException:
        link.close()
        raise
