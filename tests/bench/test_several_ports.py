"""Analysers with more than two ports, which hear a probe on each in one sweep."""

import numpy as np
import pytest

from bench.rig import PATIENT_S, Scripted, assert_true, true_s11, true_s21
from meap import InputError
from meap.bench import Bench, InstrumentError, Switch, measure, read_bench


def four_ports(rig):
    """The rack is on port 2, port 3 is empty, and port 4 has one probe."""
    rig.receiver.ports = 4
    rig.receiver._signal = lambda f: ([rig.signal(f)[0], 0 * f, true_s21("door", f)], true_s11(f))
    rig.receiver.restart()
    rig.fake.calibration = "SOLT_1234"
    return rig.bench(analyser='outputs = ["slot1", "", "door"]')


@pytest.mark.parametrize(
    "dialect", ["pna", "ena", "copper-mountain", "siglent", "rohde-schwarz", "librevna"]
)
def test_each_port_has_its_own_probes(make_rig, dialect):
    rig = make_rig(dialect)
    bench, before = four_ports(rig), rig.state()
    taken = measure(bench)
    assert taken.probes == ("1", "2", "3", "4", "door")
    assert_true(taken)
    assert rig.state() == before


@pytest.mark.parametrize("dialect", ["pna", "ena", "fieldfox", "nanovna", "litevna"])
def test_a_port_that_the_analyser_lacks(make_rig, dialect):
    rig = make_rig(dialect)
    before = rig.state()
    with pytest.raises(InstrumentError, match=r"S31|no port 3"):
        measure(rig.bench(analyser='outputs = ["slot1", "door"]'))
    assert rig.state() == before


class ThreeTrees(Scripted):
    def __init__(self):
        super().__init__(None)
        self.at, self.sweeps = {}, 0

    def switch(self, name, count):
        labels = [f"{name}{port + 1}" for port in range(count)]
        return Switch(lambda port: self.at.update({name: port}), labels, settle_s=0)

    def sweep(self):
        self.sweeps += 1
        rows = [true_s21(f"{name}{self.at[name]}", self.frequencies) for name in "abc"]
        return rows + self.rng.normal(0, self.noise, np.shape(rows)), true_s11(self.frequencies)


def test_trees_are_stepped_together():
    analyser, counts = ThreeTrees(), []
    trees = [analyser.switch(name, count) for name, count in zip("abc", (6, 6, 4), strict=True)]
    taken = measure(Bench(analyser, trees), progress=lambda done, total: counts.append(done))
    assert_true(taken)
    # Two more sweeps show the noise and any change.
    assert (len(taken.probes), analyser.sweeps, counts[-1]) == (16, 6 + 2, 16)
    with pytest.raises(InstrumentError, match="probes on 2 ports, but the analyser gave 3"):
        measure(Bench(analyser, trees[:2]))


def test_the_wiring_knows_the_ports_and_is_as_released_for_one():
    analyser = ThreeTrees()
    tree = analyser.switch("a", 4)
    wirings = [Bench(analyser, each).wiring for each in (tree, [tree], [None, tree])]
    assert wirings[0] == wirings[1] == "4 probes, routes 406504c5" != wirings[2]
    for outputs in ([], ["a", "a"], [tree, tree], "a", list("abcdefghi")):
        with pytest.raises(InputError):
            Bench(analyser, outputs)


def test_probes_with_no_switch(rig, tmp_path):
    text = f'[analyser]\nresource = "{rig.resources[0]}"\ntimeout_s = {PATIENT_S}\noutputs = 3'
    (tmp_path / "bench.toml").write_text(text)
    rig.receiver.ports = 4
    rig.receiver._signal = lambda f: ([true_s21(probe, f) for probe in "123"], true_s11(f))
    rig.receiver.restart()
    assert_true(measure(read_bench(tmp_path / "bench.toml")))
