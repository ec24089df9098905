"""A calibration's health counts on the sweep and the planned poses, and names what it lacks."""

from dataclasses import replace

import numpy as np
import pytest

import meap
from calibration.cases import codes, error_db, quietly
from meap import simulation

SWEEP = np.linspace(2.35e9, 2.55e9, 41)


def run_in(room, frequencies=SWEEP, **options):
    return simulation.simulate(room, frequencies, 80, tests=["dipole"], seed=0, **options)


def test_a_sweep_makes_up_for_few_probes():
    run = run_in(simulation.RandomRoom(16, seed=0))
    room = run.calibrate()
    assert room.health.predicted_error_db.max() < -25 and room.health.supported_radius.min() > 0.02
    assert error_db(room.reconstruct(run.tests["dipole"]), run.truth["dipole"]).max() < -25


@pytest.mark.parametrize(("probes", "expected"), [(16, ["too_few_echoes"]), (120, [])])
def test_a_room_with_only_direct_paths(probes, expected):
    """Many probes make it a chamber, which needs no echoes."""
    room = simulation.BoxRoom(probes, reflections=0, seed=0)
    assert codes(quietly(run_in(room, SWEEP[::4]).calibrate).health) == expected


def test_a_narrow_sweep_is_not_blamed_on_the_room():
    room = simulation.BoxRoom(12, seed=0)
    health = quietly(run_in(room, np.linspace(2.45e9, 2.4501e9, 9)).calibrate).health
    assert codes(health) == ["too_few_probes"] and "wider band" in health.warnings[0]


def test_planned_poses_make_up_for_few_probes(tmp_path):
    run = run_in(simulation.RandomRoom(16, seed=0), SWEEP[:1], test_poses=6)
    campaign = meap.read_campaign(run.write(tmp_path))
    assert codes(quietly(meap.Calibration.from_campaign, campaign).health) == ["too_few_probes"]
    planned = replace(campaign, test_poses=tmp_path / "tests/dipole-turned.toml")
    assert meap.Calibration.from_campaign(planned).health.predicted_error_db.max() < -25
    with pytest.warns(meap.MeapWarning) as caught:
        meap.Calibration.from_campaign(replace(campaign, test_poses=tmp_path / "lost.toml"))
    assert "lost.toml, is missing" in str(caught[0].message)


def test_a_calibration_that_falls_short_of_its_plan(tmp_path):
    campaign = meap.read_campaign(
        run_in(simulation.RandomRoom(70, seed=0), SWEEP[:1]).write(tmp_path)
    )
    assert not meap.Calibration.from_campaign(
        replace(campaign, test_radius_m=0.035)
    ).health.findings
    with pytest.warns(meap.MeapWarning, match="planned for antennas within 100 mm"):
        meap.Calibration.from_campaign(replace(campaign, test_radius_m=0.1))
