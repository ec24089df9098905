"""The instruments of one room, and how they are connected."""

from collections.abc import Callable

from meap._base.checks import bounded
from meap._base.limits import MAX_PROBES
from meap._campaign import Sweep
from meap._errors import InputError
from meap._model.pose import Pose
from meap.bench._analyser import Analyser
from meap.bench._devices.device import Device
from meap.bench._devices.prompt import Prompt
from meap.bench._devices.template import CommandTemplate
from meap.bench._operator import LONGEST_COUNTDOWN_S
from meap.bench._wiring import Outputs, Stirrer, Wiring, settling_time


class Positioner:
    """What puts an antenna into a pose.

    Args:
        device: Called with the pose and the antenna's name, and returns when it is there.
        settle_s: The wait after a move. By default the device's own, or else 0.1 s.
        turntable: The device only turns about the vertical, and is given only such poses. The
            operator is asked for the rest of each pose. By default the device says so itself.
    """

    def __init__(
        self,
        device: Callable[[Pose, str], object],
        *,
        settle_s: float | None = None,
        turntable: bool | None = None,
    ) -> None:
        self.device = device
        self.turntable = bool(
            getattr(device, "turntable", False) if turntable is None else turntable
        )
        self.settle_s = settling_time(device, settle_s)
        if isinstance(device, CommandTemplate):
            device.spell(Pose())
        if isinstance(device, Device):
            device.carry()


class Bench:
    """A description of the instruments. `acquire`, `measure` and `check` connect to them.

    Args:
        analyser: A `VisaAnalyser`, or your own `Analyser`.
        switch: The switch on port 2, with any others behind it. None for a single probe. For
            an analyser with more ports, a list of what is on each from port 2: a switch, a probe's
            label, or None. One sweep then hears a probe on every port.
        positioner: By default the operator is asked for each pose.
        stirrer: If there is one.
        sweep: Settings to apply. By default the analyser's own are used.
        strict: False to warn, instead of stopping, when the data suggest that a switch, stirrer or
            positioner is stuck or a probe is lost.
        countdown_s: The time to leave the room, between the operator's Enter and the sweep.
        rehearsal: For a simulated bench. It is called with each pose and antenna that the operator
            is taken to have set.

    Attributes:
        probes: The labels under which data are stored.
        wiring: A text that changes whenever the route to a probe does.
    """

    def __init__(
        self,
        analyser: Analyser,
        switch: Outputs = None,
        *,
        positioner: Positioner | None = None,
        stirrer: Stirrer | None = None,
        sweep: Sweep | None = None,
        strict: bool = True,
        countdown_s: float = 0.0,
        rehearsal: Callable[[Pose, str], object] | None = None,
    ) -> None:
        if not isinstance(analyser, Analyser):
            raise InputError(f"the analyser must derive from meap.bench.Analyser, not {analyser!r}")
        for part, kind in ((positioner, Positioner), (stirrer, Stirrer)):
            if part is not None and not isinstance(part, kind):
                name = kind.__name__
                raise InputError(f"the {name.lower()} must be a meap.bench.{name}, not {part!r}")
        if not isinstance(sweep, Sweep | None):
            raise InputError(f"the sweep must be a meap.bench.Sweep, not {sweep!r}")
        self.analyser = analyser
        self.switch = switch
        self.positioner = positioner or Positioner(Prompt())
        self.stirrer = stirrer
        self.sweep = sweep or Sweep()
        self.strict = strict
        self.countdown_s = bounded(countdown_s, "countdown_s", 0, LONGEST_COUNTDOWN_S, "s")
        self.rehearsal = rehearsal

        wiring = Wiring(switch)
        self.probes = wiring.probes
        self.wiring = f"{len(wiring.probes)} probes, routes {wiring.digest()}"
        if stirrer is not None:
            if stirrer.positions * len(wiring.probes) > MAX_PROBES:
                raise InputError(f"probes times stirrer positions must be at most {MAX_PROBES}")
            positions = range(1, stirrer.positions + 1)
            self.probes = tuple(f"{probe}@{n}" for n in positions for probe in wiring.probes)
            self.wiring += f", {stirrer.positions} stirrer positions"

    def __repr__(self) -> str:
        return f"<Bench: {self.wiring}>"
