"""Simulated instruments around a made-up room, whose true traces the tests know."""

import copy
import re
import threading
import zlib
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from meap import Pose, read_measurement
from meap._campaign import Antenna, Campaign, Reference, write_campaign
from meap.bench import Analyser, Settings, read_bench
from meap.bench._simulated.bench_text import bench_text
from meap.bench._simulated.devices import Mount, SwitchRack
from meap.bench._simulated.dialects import ANALYSERS
from meap.bench._simulated.receiver import Panel, Receiver
from meap.bench._simulated.servers import Instrument, serve

NOISE = 1e-6
BAND = (2.4e9, 2.5e9)
AXIS = np.linspace(*BAND, 11)
# Long enough that a loaded machine never reaches it.
PATIENT_S = 60
HOME = Pose()


def true_s21(probe, frequencies, pose=HOME):
    """Echoes that are different for each probe and pose."""
    place = np.round([*pose.euler, *pose.offset], 5) + 0.0
    rng = np.random.default_rng(zlib.crc32(f"{probe} {place.tolist()}".encode()))
    delays, phases = rng.uniform(0, 1e-7, 12), rng.uniform(0, 2 * np.pi, 12)
    return 0.01 * np.exp(1j * (phases - 2 * np.pi * np.outer(frequencies, delays))).sum(axis=1)


def true_s11(frequencies):
    return 0.3 * np.exp(-2j * np.pi * frequencies * 3e-9)


def assert_true(measurement, pose=HOME):
    """Each probe's own trace is under its name."""
    frequencies = measurement.frequencies
    truth = np.transpose([true_s21(probe, frequencies, pose) for probe in measurement.probes])
    np.testing.assert_allclose(measurement.s21, truth, rtol=0, atol=30 * NOISE)
    assert np.abs(measurement.s11 - true_s11(frequencies)[:, None]).max() < 30 * NOISE


def assert_stored_are_true(campaign):
    """Returns how many of the references and the drift check are stored."""
    entries = [(entry.data, entry.pose) for entry in campaign.references]
    entries.append((campaign.drift_check, campaign.references[0].pose))
    stored = [(path, pose) for path, pose in entries if path.exists()]
    for path, pose in stored:
        assert_true(read_measurement(path), pose)
    return len(stored)


def make_campaign(folder, count=3, sweep=None):
    references = tuple(
        Reference("rod", Pose.from_degrees((70 * n, 50 * n, 0), (0.01 * n, 0, 0)), folder / name)
        for n, name in enumerate(f"references/pose{n + 1}.csv" for n in range(count))
    )
    antennas = {"rod": Antenna("rod", type="dipole", length_m=0.06)}
    campaign = Campaign(folder / "campaign.toml", antennas, references, sweep)
    write_campaign(campaign, campaign.path)
    return campaign


@dataclass
class Rule:
    pattern: str
    action: object
    skip: int
    times: float


class Meddler(Instrument):
    """Stands in front of an instrument, records its messages and injects faults."""

    def __init__(self, inner):
        self.inner = inner
        self.greet, self.split, self.serial = inner.greet, inner.split, inner.serial
        self.messages = []
        self.struck = threading.Event()
        self.rules = []

    def when(self, pattern, action, *, skip=0, times=1):
        """Answer matching messages with `action(message, respond)`, after letting some pass."""
        self.rules.append(Rule(pattern, action, skip, times))

    def respond(self, message):
        self.messages.append(message)
        for rule in self.rules:
            if rule.times and re.search(rule.pattern, message):
                rule.skip -= 1
                if rule.skip < 0:
                    rule.times -= 1
                    self.struck.set()
                    return rule.action(message, self.inner.respond)
        return self.inner.respond(message)


def drop(message, respond):
    respond(message)
    raise ConnectionResetError


class Rig:
    def __init__(self, folder, dialect="pna", probes=4, points=11):
        self.folder, self.dialect, self.pose = folder, dialect, HOME
        self.panel = Panel(*BAND, points, bandwidth_hz=1e4)
        self.receiver = Receiver(self.panel, self.signal, NOISE)
        self.rack = SwitchRack(tuple(str(n + 1) for n in range(probes)))
        self.fake = ANALYSERS[dialect](self.receiver)
        self.analyser, self.switches = Meddler(self.fake), Meddler(self.rack)
        self.mount = Meddler(Mount(lambda name, pose: setattr(self, "pose", pose)))
        self.unplugged = set()
        self._servers = ExitStack()
        self.resources = [self.serve(each) for each in (self.analyser, self.switches, self.mount)]

    def serve(self, instrument):
        server = serve(instrument)
        self._servers.callback(server.close)
        return server.resource

    def close(self):
        self._servers.close()

    def signal(self, frequencies):
        probe = self.rack.connected()
        heard = probe is not None and probe not in self.unplugged
        return heard * true_s21(probe, frequencies, self.pose), true_s11(frequencies)

    def file(self, timeout_s=PATIENT_S, analyser="", top=""):
        text = bench_text(self.rack, *self.resources)
        if self.fake.serial and self.resources[0].endswith("SOCKET"):
            analyser += f'\ndialect = "{self.dialect}"'
        text = re.sub(r"(?m)^resource = .*$", rf"\g<0>\ntimeout_s = {timeout_s}", text)
        path = self.folder / "bench.toml"
        path.write_text(f"{top}\n" + text.replace("[analyser]", f"[analyser]\n{analyser}"))
        return path

    def bench(self, **options):
        return read_bench(self.file(**options))

    def state(self):
        state = copy.deepcopy(self.panel)
        if self.dialect == "fieldfox":
            state.selected = "cannot be queried, and so cannot be restored"
        return state

    def tell(self, *commands):
        """As a user at the front panel."""
        for command in commands:
            self.fake.respond(command)
        assert not getattr(self.fake, "errors", [])


class Scripted(Analyser):
    """A user's own analyser, with no connection. `signal` gives S21 for the frequencies."""

    def __init__(self, signal, frequencies=AXIS, noise=NOISE):
        self.signal, self.frequencies, self.noise = signal, frequencies, noise
        self.rng = np.random.default_rng(1)
        self.closed = False

    def settings(self):
        return Settings("Scripted", self.frequencies)

    def sweep(self):
        noise = self.noise * self.rng.normal(size=2 * len(self.frequencies)).view(complex)
        return self.signal(self.frequencies) + noise, true_s11(self.frequencies)

    def close(self):
        self.closed = True
