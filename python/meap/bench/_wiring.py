"""Which probe hangs on which port of which switch, and moving the switches."""

import hashlib
import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeAlias

from meap._base.checks import integer
from meap._base.limits import MAX_PROBES
from meap._base.probes import probe_indices
from meap._errors import InputError
from meap._model.measurement import probe_labels
from meap.bench._analyser import MOST_PORTS
from meap.bench._devices.device import Device
from meap.bench._devices.program import Program
from meap.bench._errors import with_retries
from meap.bench._link import seconds

Move: TypeAlias = Callable[[int], object]
_UNKNOWN_SETTLE_S = 0.1


def settling_time(device: object, given: float | None) -> float:
    """The wait after a move: the one given, or else the device's own."""
    if not callable(device):
        raise InputError(f"a device must be callable, but {device!r} is not")
    own = getattr(device, "settle_s", _UNKNOWN_SETTLE_S)
    return seconds(own if given is None else given, "settle_s")


class Switch:
    """A switch, and what hangs on its ports.

    Args:
        device: Called with a port, counted from 1. Its `close`, if it has one, is called last.
        outputs: For each port a probe's label, another `Switch`, or None if it is unused. A number
            stands for that many probes, labelled from 1.
        park: The port that it takes while it is off the path. By default its first one in use.
        settle_s: The wait after a move. By default the device's own, or else 0.1 s.

    Example:
        >>> Switch(print, ["door", None, "window"]).outputs
        {1: 'door', 3: 'window'}
    """

    def __init__(
        self,
        device: Move,
        outputs: "int | Sequence[str | Switch | None]",
        *,
        park: int | None = None,
        settle_s: float | None = None,
    ) -> None:
        self.device = device
        self.settle_s = settling_time(device, settle_s)
        if not isinstance(outputs, Sequence) or isinstance(outputs, str):
            outputs = [str(n + 1) for n in range(integer(outputs, "outputs", 1, MAX_PROBES))]
        self.outputs = {
            port: output if isinstance(output, Switch) else str(output).strip()
            for port, output in enumerate(outputs, 1)
            if output is not None and str(output).strip()
        }
        if not self.outputs:
            raise InputError("a switch needs at least one probe among its outputs")
        self.park = min(self.outputs) if park is None else integer(park, "park", 0, MAX_PROBES)
        if isinstance(device, Device | Program):
            for port in (*self.outputs, self.park):
                device.check(port)


class Stirrer:
    """Something that changes the room repeatably. Each position multiplies the probes.

    Probe "3" at position 2 gets the label "3@2".

    Args:
        device: Called with a position, counted from 1.
        positions: How many there are.
        settle_s: The wait after a move. By default the device's own, or else 0.1 s.
    """

    def __init__(self, device: Move, positions: int, *, settle_s: float | None = None) -> None:
        self.device = device
        self.settle_s = settling_time(device, settle_s)
        self.positions = integer(positions, "positions", 1, MAX_PROBES)
        if isinstance(device, Device | Program):
            device.check(self.positions)
        if isinstance(device, Device):
            device.carry()


def _paths(switch: Switch) -> Iterator[tuple[str, dict[Switch, int]]]:
    for port, output in switch.outputs.items():
        below = _paths(output) if isinstance(output, Switch) else [(output, {})]
        for label, path in below:
            yield label, {switch: port, **path}


Outputs: TypeAlias = Switch | Sequence[Switch | str | None] | None
"""What is on port 2, or on each port from 2 upwards."""


def _by_port(outputs: Outputs) -> dict[int, list[tuple[str, dict[Switch, int]]]]:
    """For each of the analyser's ports in use, its probes and the way to each."""
    listed = ["1"] if outputs is None else [outputs] if isinstance(outputs, Switch) else outputs
    if not isinstance(listed, list | tuple) or not all(
        isinstance(output, Switch | str | None) for output in listed
    ):
        raise InputError(
            "the switch must be a meap.bench.Switch, or a list with a switch or a probe's label "
            f"for each port from 2, not {outputs!r}"
        )
    ports: dict[int, list[tuple[str, dict[Switch, int]]]] = {
        port: list(_paths(output)) if isinstance(output, Switch) else [(output.strip(), {})]
        for port, output in enumerate(listed, 2)
        if isinstance(output, Switch) or (output or "").strip()
    }
    if not ports or max(ports) > MOST_PORTS:
        raise InputError(f"the analyser needs probes on some of its ports 2 to {MOST_PORTS}")
    return ports


class Wiring:
    """The route to each probe. Without a switch there is one probe, labelled 1.

    Attributes:
        ports: The analyser's ports that have probes.
        steps: For each sweep, the probe that it hears at each index into `ports`. A port that has
            run out of probes is absent.
    """

    def __init__(self, outputs: Outputs) -> None:
        trees = _by_port(outputs)
        paths = [path for tree in trees.values() for path in tree]
        self.ports = tuple(trees)
        self.probes = probe_labels(label for label, _ in paths)
        probe_indices(self.probes)
        self.paths: list[dict[Switch, int]] = [path for _, path in paths]
        self.switches = list(dict.fromkeys(switch for path in self.paths for switch in path))
        if len({id(switch.device) for switch in self.switches}) < len(self.switches):
            raise InputError("two switches have the same device; give each its own")
        self.steps: list[dict[int, int]] = [{} for _ in range(max(map(len, trees.values())))]
        numbers = itertools.count()
        for receiver, tree in enumerate(trees.values()):
            for step in self.steps[: len(tree)]:
                step[receiver] = next(numbers)
        self._at: dict[Switch, int] = {}

    def route(self, step: int) -> dict[Switch, int]:
        """The port of every switch. Those off the paths load idle probes, and so shape the room."""
        route = {switch: switch.park for switch in self.switches}
        for probe in self.steps[step].values():
            route |= self.paths[probe]
        return route

    def digest(self) -> str:
        """Changes with the labels and their routes, but not with addresses or names."""
        routes = [
            (*(self.probes[probe] for probe in heard.values()), *self.route(step).values())
            for step, heard in enumerate(self.steps)
        ]
        text = repr(routes) if self.ports == (2,) else repr((routes, self.ports, self.steps))
        return hashlib.sha256(text.encode()).hexdigest()[:8]

    def forget(self) -> None:
        """Make the next selection move every switch."""
        self._at = {}

    def select(self, step: int) -> None:
        """Connect a step's probes, and wait once for the slowest switch that moved."""
        time.sleep(with_retries(partial(self._move, self.route(step))))

    def _move(self, route: dict[Switch, int]) -> float:
        # After a failure no position is known: a board may restart when its port is opened again.
        known, self._at = self._at, {}
        moved = [switch for switch, port in route.items() if known.get(switch) != port]
        for switch in moved:
            switch.device(route[switch])
        self._at = route
        return max((switch.settle_s for switch in moved), default=0.0)
