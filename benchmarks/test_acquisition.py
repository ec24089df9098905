"""What acquisition costs beyond the instruments' own time."""

import itertools

import numpy as np
import pytest

from meap.bench import measure
from meap.bench._simulated.bench_text import bench_text
from meap.bench._simulated.devices import Mount, SwitchRack
from meap.bench._simulated.dialects import ANALYSERS
from meap.bench._simulated.receiver import Panel, Receiver
from meap.bench._simulated.servers import serve

PROBES, POINTS = 64, 201
# On a serial port, the line's own speed is the limit.
ON_NETWORK = [name for name in ANALYSERS if not name.startswith(("nanovna", "litevna"))]


@pytest.mark.parametrize("dialect", ON_NETWORK)
def test_overhead(within, dialect, tmp_path):
    """A whole `measure`, from connecting to the stored file. The servers' time counts too."""
    rng = np.random.default_rng(0)
    room = {str(n + 1): 0.01 * rng.normal(size=2 * POINTS).view(complex) for n in range(PROBES)}
    rack, s11 = SwitchRack(tuple(room)), np.full(POINTS, 0.2 + 0j)
    receiver = Receiver(
        Panel(2.4e9, 2.5e9, POINTS), lambda _: (room.get(rack.connected(), 0 * s11), s11), 1e-6
    )
    receiver.instant = True
    servers = [serve(each) for each in (ANALYSERS[dialect](receiver), rack, Mount(lambda *_: None))]
    bench, runs = tmp_path / "bench.toml", itertools.count()
    bench.write_text(bench_text(rack, *(server.resource for server in servers)))
    try:
        taken = within(
            f"Acquisition for each probe, {POINTS} points, {dialect}",
            lambda: measure(bench, tmp_path / f"{next(runs)}.csv"),
            limit=0.010,
            count=PROBES,
        )
    finally:
        for server in servers:
            server.close()
    np.testing.assert_allclose(taken.s21.T, list(room.values()), atol=1e-5)
