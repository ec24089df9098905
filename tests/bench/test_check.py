"""`check` of the reference antenna and of leakage."""

import io

import numpy as np
import pytest

from bench.rig import AXIS, make_campaign
from meap._campaign import Antenna
from meap.bench import SimulatedBench, check
from meap.bench._reference_check import judge_reference
from meap.simulation import Faults

LENGTH = 0.058


def problem(impedance, length=LENGTH, line=0.0, loss_db=0.0):
    passed = 10 ** (-loss_db / 20) * np.exp(-2j * np.pi * AXIS / 3e8 * line)
    s11 = passed**2 * (impedance - 50) / (impedance + 50)
    return judge_reference(Antenna("rod", type="dipole", length_m=length), AXIS, s11[None]).problem


@pytest.mark.parametrize("line", [0, 0.01, 0.03, 1.0])
@pytest.mark.parametrize("impedance", [70, 73 + 42j, 65 - 30j, 50])
def test_a_dipole_passes_behind_any_line_but_not_at_another_length(impedance, line):
    assert problem(impedance, line=line) is None
    assert problem(impedance, line=line, loss_db=0.5) is None
    assert "is not the reference 'rod'" in problem(impedance, LENGTH / 2, line)
    assert "is not the reference 'rod'" in problem(impedance, 1.8 * LENGTH, line)


@pytest.mark.parametrize("impedance", [13 - 450j, 900 + 100j, 8])
def test_another_antenna_in_the_dipoles_place_is_caught(impedance):
    assert "is not the reference" in problem(impedance)


@pytest.mark.parametrize("faults", [Faults(), Faults.hand_built()])
def test_the_command_refuses_a_wrong_length(cli, tmp_path, faults):
    path = make_campaign(tmp_path).path
    with SimulatedBench(tmp_path, probes=3, faults=faults) as served:
        right = cli("check", path, "--bench", served.bench)
        path.write_text(path.read_text().replace("length_m = 0.06", "length_m = 0.03"))
        wrong = cli("check", path, "--bench", served.bench)
    assert right.code == 0 and "'rod' fits its S11" in right.out
    assert wrong.code == 1 and "is not the reference 'rod'" in wrong.err
    assert not (tmp_path / "references").exists()


@pytest.mark.parametrize(("leakage_db", "ready"), [(-30, True), (-10, False)])
def test_leakage_is_measured_against_a_load(tmp_path, leakage_db, ready):
    faults = Faults(leakage_db=leakage_db)
    with SimulatedBench(tmp_path, probes=4, faults=faults) as served:
        found = check(served.bench, served.campaign, load=True)
    assert found.leakage_db == pytest.approx(leakage_db, abs=1)
    assert ["the leakage is" in each for each in found.problems] == [True] * (not ready)


def test_no_leakage_is_found_where_there_is_only_noise(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
    make_campaign(tmp_path)
    with SimulatedBench(tmp_path, probes=4, positioner="hand", faults=Faults()) as served:
        outcome = cli("check", "--bench", served.bench, "--load")
    assert outcome.code == 0 and "Put a 50 Ω load" in outcome.err
    assert "Leakage     not above the noise" in outcome.out


def test_an_antenna_left_in_the_loads_place_is_noticed(rig):
    assert "it is no 50 Ω load" in check(rig.bench(), load=True).problems[0]
