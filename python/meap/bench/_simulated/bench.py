"""A whole simulated bench, and the files that describe it."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np

from meap import _core, planning
from meap._base.checks import Reals, amplitude, integer
from meap._campaign import Antenna, Campaign, Sweep, read_campaign, write_campaign
from meap._campaign.sweep import sweep_table
from meap._errors import InputError, StrPath, file_error
from meap._io.atomic import make_folder, write_text
from meap._model.pose import Pose
from meap._pattern_files import write_pattern
from meap.bench._dialects.nanovna_v2 import describe_board
from meap.bench._port_correction import PortCorrection
from meap.bench._simulated.bench_text import HEADING, bench_text
from meap.bench._simulated.devices import Mount, SwitchRack
from meap.bench._simulated.dialects import ANALYSERS
from meap.bench._simulated.nanovna_v2 import NanoVnaV2
from meap.bench._simulated.receiver import Panel, Receiver, error_terms
from meap.bench._simulated.scene import TEST, Scene
from meap.bench._simulated.servers import Instrument, serve
from meap.simulation import ANTENNAS, BoxRoom, Faults, random_poses
from meap.simulation._layout import CAMPAIGN, laid_out
from meap.simulation._rooms import furnished_room

_BAND = (2.4e9, 2.5e9)
_SWEEP = Sweep(*_BAND, 11)
# In metres, for a turntable's plan. It holds the test antennas, but for the long Yagi.
_RADIUS = 0.04
_CORRECTION = "port1.csv"
_REFERENCES = 44
_MOST_PROBES = 4096
_POSITIONERS = ("automatic", "turntable", "hand")
# In wavelengths: how far the default campaign's references lie from the centre.
_REACH = 0.2
# The analyser's range as multiples of the band's middle, within which the antennas are modelled.
_RANGE = (0.1, 1.9)


class SimulatedBench:
    """An analyser, switches and a positioner on loopback, with a room and antennas behind them.

    They are served from threads of this process until `close`, or the end of a `with` block.

    Args:
        folder: Gets bench.toml and truth.h5. If it has a campaign.toml, the bench takes its
            antennas and its sweep; otherwise one is written, which is a turntable's plan
            unless the positioner is automatic.
        dialect: That of the analyser. Serial ones get a pseudo-terminal, or on Windows a socket.
        probes: How many there are: 36 with an automatic positioner, and otherwise 16.
        antenna: The one of `meap.simulation.ANTENNAS` that is mounted as "test". The positioner
            also mounts the others by their names.
        noise_db: Relative to the first reference's RMS S21, at the analyser's first settings.
        positioner: "automatic" takes any pose and changes antennas by itself. "turntable" is a
            motor, and the operator is asked for each setting of its jig. With "hand", the operator
            is asked for every pose. The room takes each request as carried out.
        faults: By default none with an automatic positioner, and otherwise `Faults.hand_built()`.
            With `later_change_db`, the room has changed since a bench of the same seed served it.
        seed: For the room, the poses and the noise.

    Attributes:
        bench: The path of the bench file.
        campaign: The path of the campaign file.
        truth: The path of the test antenna's true pattern.
    """

    def __init__(
        self,
        folder: StrPath,
        *,
        dialect: str = "pna",
        probes: int | None = None,
        antenna: str = "yagi",
        noise_db: float = -50.0,
        positioner: str = "automatic",
        faults: Faults | None = None,
        seed: int = 0,
    ) -> None:
        for name, value, known in (
            ("dialect", dialect, ANALYSERS),
            ("antenna", antenna, ANTENNAS),
            ("positioner", positioner, _POSITIONERS),
        ):
            if value not in known:
                raise InputError(f"{name} must be one of {', '.join(known)}, not {value!r}")
        faults = faults or (Faults() if positioner == "automatic" else Faults.hand_built())
        if not isinstance(faults, Faults):
            raise InputError(f"faults must be a meap.simulation.Faults, not {faults!r}")
        if probes is None:
            probes = 36 if positioner == "automatic" else 16
        probes = integer(probes, "probes", 1, _MOST_PROBES)
        # A band can stand in for probes only in a room that changes over it as a real one does.
        rough = faults.angle_error or faults.offset_error
        room = furnished_room(probes, seed) if rough else BoxRoom(probes, seed=seed)
        noise, root = amplitude(noise_db, "noise_db"), make_folder(folder)
        self.bench, self.truth = root / "bench.toml", root / "truth.h5"
        self.campaign = root / CAMPAIGN
        self._check_own_files()
        if positioner != "automatic" and not self.campaign.exists():
            jig = planning.Mount(kind="turntable", motorised=positioner == "turntable")
            planning.plan(_RADIUS, _BAND, probes=probes, mount=jig).write(root)
        campaign = read_campaign(self.campaign) if self.campaign.exists() else _campaign(root, seed)

        sweep = campaign.sweep or _SWEEP
        panel = _panel(sweep)
        axis = sweep.frequencies if sweep.segments else None
        axis, middle = panel.axis() if axis is None else axis, (panel.start_hz + panel.stop_hz) / 2
        first = campaign.references[0].antenna
        antennas = {first: campaign.antennas[first]} | campaign.antennas
        scene = Scene(room, antennas, antenna, axis, faults, seed)
        rack = SwitchRack(room.probes)
        truth = scene.pattern(TEST, axis)
        receiver = Receiver(
            panel,
            lambda frequencies: scene.signal(rack.connected(), frequencies),
            noise * scene.level,
            (min(_RANGE[0] * middle, axis[0]), max(_RANGE[1] * middle, axis[-1])),
            seed,
        )
        with ExitStack() as servers:

            def resource(instrument: Instrument) -> str:
                server = serve(instrument)
                servers.callback(server.close)
                return server.resource

            instrument = ANALYSERS[dialect](receiver)
            analyser, switches = resource(instrument), resource(rack)
            mount, table = resource(Mount(scene.mount)), None
            if positioner == "turntable":
                table = resource(Mount(lambda _, pose: scene.turn(pose.euler_deg[0])))
            text = bench_text(
                rack,
                analyser,
                switches,
                mount,
                table,
                by_hand=positioner == "hand",
                dialect=dialect if instrument.serial else None,
                correction=_correction(instrument, root, axis),
            )
            if instrument.serial or sweep.segments:
                # The analyser's own sweep cannot stand for this one.
                text += f"\n{sweep_table(Sweep.at(axis))}"
            write_text(self.bench, text)
            write_pattern(truth, self.truth)
            if not self.campaign.exists():
                write_campaign(campaign, self.campaign, comment="For the simulated bench.")
            self._servers = servers.pop_all()

    def close(self) -> None:
        """Stop serving. The files stay."""
        self._servers.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _check_own_files(self) -> None:
        own = self.bench.is_file() and self.bench.read_bytes().startswith(HEADING.encode())
        for path in (self.bench, self.truth, self.bench.with_name(_CORRECTION)):
            if path.exists() and not own:
                raise file_error(path, "this is not a simulated bench's; choose another folder")


def _campaign(root: Path, seed: int) -> Campaign:
    wavelength = _core.SPEED_OF_LIGHT / _panel(_SWEEP).axis().mean()
    dipole = Antenna("standard", type="dipole", length_m=round(float(wavelength) / 2, 3))
    poses = [
        Pose.from_degrees(np.round(pose.euler_deg), np.round(pose.offset, 3))
        for pose in random_poses(_REFERENCES - 1, _REACH * wavelength, seed=seed)
    ]
    return laid_out(root, {dipole.name: dipole}, [(dipole.name, pose) for pose in [Pose(), *poses]])


def _correction(instrument: Instrument, root: Path, axis: Reals) -> str | None:
    """The file that `meap correct` would have written, for an analyser that needs one."""
    if not isinstance(instrument, NanoVnaV2):
        return None
    identity = describe_board(instrument.board, *instrument.firmware, simulated=True)
    PortCorrection(identity, "off", axis, error_terms(axis)).write(root / _CORRECTION)
    return _CORRECTION


def _panel(sweep: Sweep) -> Panel:
    if sweep.segments:
        return _panel(Sweep(sweep.segments[0].start_hz, sweep.segments[-1].stop_hz))
    if sweep.start_hz is None or sweep.stop_hz is None:
        return _panel(replace(_SWEEP, points=sweep.points))
    return Panel(float(round(sweep.start_hz)), float(round(sweep.stop_hz)), sweep.points or 11)
