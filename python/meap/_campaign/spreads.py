"""How far a campaign's poses are expected to miss their declared values."""

from dataclasses import dataclass, fields

from meap._base.checks import bounded
from meap._io.toml import Section

# Beyond these a pose is not rough but unknown, and no refinement from it can succeed.
_LARGEST = {"angle_deg": 30.0, "offset_m": 0.1, "cable_phase_deg": 60.0, "step_deg": 30.0}


@dataclass(frozen=True)
class Spreads:
    """Standard deviations that a campaign states. They guide what is learned from its data.

    One of 0 rules that error out, and None states nothing.

    Attributes:
        angle_deg: Of a pose's orientation about each axis, in degrees.
        offset_m: Of its position along each axis, in metres.
        cable_phase_deg: Of the feed cable's phase at the middle of the sweep, in degrees.
        step_deg: Of a turntable's angle at each step, in degrees.
    """

    angle_deg: float | None = None
    offset_m: float | None = None
    cable_phase_deg: float | None = None
    step_deg: float | None = None

    def __post_init__(self) -> None:
        for name, largest in _LARGEST.items():
            if (value := getattr(self, name)) is not None:
                bounded(value, f"the spread {name}", 0, largest)


def read_spreads(section: Section) -> Spreads:
    """A [spreads] table."""
    names = [spread.name for spread in fields(Spreads)]
    section.allow(*names)
    return Spreads(*(section.number(n, None, lowest=0, highest=_LARGEST[n]) for n in names))
