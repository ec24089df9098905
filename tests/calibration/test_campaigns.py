"""The rules for levels, phases, S11, probes and frequencies between a campaign's files."""

from dataclasses import replace

import numpy as np
import pytest

import meap
from calibration.cases import BAND, codes, distance, error_db, quietly, simulated
from meap import simulation
from meap._campaign import Antenna, Reference, write_campaign


@pytest.fixture(scope="module")
def run():
    return simulated(tests=("yagi", "lossy-loop"))


@pytest.fixture
def campaign(run, tmp_path):
    return meap.read_campaign(run.write(tmp_path))


def rewrite(path, probes=slice(None), rows=slice(None), **changes):
    data = meap.read_measurement(path)
    parts = {
        "frequencies": data.frequencies[rows],
        "probes": np.array(data.probes)[probes],
        "s21": data.s21[rows][:, probes],
        "s11": data.s11[rows][:, probes],
    }
    meap.write_measurement(meap.Measurement(**(parts | changes)), path)


def without_current(pattern, factor, path):
    """A pattern file with another level and phase, as most solvers export it."""
    bare = meap.Pattern(pattern.frequencies, pattern.coefficients * factor, per_ampere=False)
    meap.write_pattern(bare, path)
    return path


def test_files_and_arrays_agree(run, campaign):
    from_files = meap.Calibration.from_campaign(campaign).reconstruct(run.tests["yagi"])
    assert error_db(from_files, run.calibrate().reconstruct(run.tests["yagi"]).pattern).max() < -70


def truth_of(run, result):
    return run.truth["yagi"].with_degree(result.pattern.degree).coefficients


def test_efficiency_and_realised_gain_follow_from_s11(run):
    result, truth = run.calibrate().reconstruct(run.tests["lossy-loop"]), run.truth["lossy-loop"]
    efficiency = truth.radiation_resistance() / truth.impedance.real
    assert efficiency.max() < 0.9
    np.testing.assert_allclose(result.efficiency, efficiency, rtol=0.02)
    mismatch = 1 - np.abs(run.tests["lossy-loop"].s11.mean(axis=1)) ** 2
    np.testing.assert_allclose(
        result.pattern.accepted_power / result.pattern.incident_power, mismatch
    )


@pytest.mark.parametrize("efficiency", [1.0, 0.5])
def test_a_pattern_without_a_feed_current_takes_its_level_from_s11(
    run, campaign, tmp_path, efficiency
):
    path = without_current(simulation.antenna("dipole", BAND), 7j, tmp_path / "bare.h5")
    antennas = {"standard": Antenna("standard", path, efficiency=efficiency)}
    room = meap.Calibration.from_campaign(replace(campaign, antennas=antennas))
    result = room.reconstruct(run.tests["yagi"])
    assert distance(result, 1j * np.sqrt(efficiency) * truth_of(run, result)) < 10 ** (-35 / 20)
    assert any("phase is arbitrary" in note for note in result.notes)


def two_antennas(folder, poses):
    """A campaign with a dipole and a loop, whose file has lost its phase, and its simulation."""
    loop = simulation.antenna("loop", BAND)
    meap.write_pattern(loop, folder / "loop.h5")
    antennas = {
        "dipole": Antenna("dipole", type="dipole", length_m=0.061),
        "loop": Antenna("loop", folder / "loop.h5"),
    }
    references = tuple(
        Reference(("dipole", "loop")[index % 2], pose, folder / f"{index}.csv")
        for index, pose in enumerate(poses)
    )
    campaign = meap.Campaign(folder / "campaign.toml", antennas, references)
    run = simulated(references=campaign)
    for entry, data in zip(references, run.references, strict=True):
        meap.write_measurement(data, entry.data)
    without_current(loop, 3 * np.exp(1j * np.array([[2.0], [-1.0], [3.0]])), folder / "loop.h5")
    write_campaign(campaign, campaign.path)
    return campaign.path, run


def test_the_phase_between_two_reference_antennas_is_solved_for(tmp_path):
    path, run = two_antennas(tmp_path, simulation.random_poses(80, 0.03, seed=0))
    result = meap.Calibration.from_campaign(path).reconstruct(run.tests["yagi"])
    assert error_db(result, run.truth["yagi"]).max() < -35


def test_a_phase_that_the_data_do_not_fix_is_refused(tmp_path):
    # About the centre, a dipole has only electric modes of odd degree, and this loop has none.
    path, _ = two_antennas(tmp_path, simulation.random_poses(40, 0, seed=0))
    with pytest.raises(meap.InputError, match=r"phase between .*'dipole' and 'loop' is unknown"):
        meap.Calibration.from_campaign(path, output=tmp_path / "room.h5")
    assert not list(tmp_path.glob("*room.h5*"))


def test_references_without_s11(run, campaign):
    for entry in campaign.references[:30]:
        rewrite(entry.data, s11=None)
    result = meap.Calibration.from_campaign(campaign).reconstruct(run.tests["yagi"])
    assert error_db(result, run.truth["yagi"]).max() < -35
    assert "S11 is missing from 30 measurements" in " ".join(result.notes)

    for path in (*(entry.data for entry in campaign.references[30:]), campaign.drift_check):
        rewrite(path, s11=None)
    with pytest.warns(meap.MeapWarning, match="assumed to be matched to 50 Ω"):
        room = meap.Calibration.from_campaign(campaign)
    result = quietly(room.reconstruct, run.tests["yagi"])
    np.testing.assert_allclose(result.directivity, run.truth["yagi"].directivity(), rtol=0.02)


def test_a_test_antenna_without_s11(run):
    data = run.tests["yagi"]
    with pytest.warns(meap.MeapWarning, match="no S11, so the antenna is assumed to be matched"):
        result = run.calibrate().reconstruct(meap.Measurement(BAND, data.probes, data.s21))
    assert result.efficiency is None
    current = 1 - data.s11.mean(axis=1, keepdims=True)
    assert distance(result, current * truth_of(run, result)) < 10 ** (-35 / 20)


@pytest.mark.parametrize("patchy", [5, 70])
def test_references_may_lack_some_probes(run, campaign, patchy):
    for index, entry in enumerate(campaign.references[:patchy]):
        rewrite(entry.data, probes=np.delete(np.arange(70), index))
    room = meap.Calibration.from_campaign(campaign)
    assert len(room.probes) == len(room.health.references) == 70
    assert error_db(room.reconstruct(run.tests["yagi"]), run.truth["yagi"]).max() < -35


def test_a_probe_that_many_references_lack_is_left_out(run, campaign):
    for entry in campaign.references[:35]:
        rewrite(entry.data, probes=slice(1, None))
    with pytest.warns(meap.MeapWarning, match="too many references lack it: probe 1"):
        room = meap.Calibration.from_campaign(campaign)
    assert quietly(room.reconstruct, run.tests["yagi"]).probes == run.tests["yagi"].probes[1:]


@pytest.mark.parametrize("changes", [{"rows": slice(2)}, {"frequencies": np.add(BAND, 1e4)}])
def test_a_reference_with_another_sweep_is_named(campaign, changes):
    rewrite(campaign.references[5].data, **changes)
    with pytest.raises(meap.InputError, match=r"pose006.csv: it has .* never interpolated"):
        meap.Calibration.from_campaign(campaign)


def test_a_missing_reference_is_named(campaign):
    campaign.references[5].data.unlink()
    with pytest.raises(meap.InputError, match=r"campaign.toml, line \d+: .*pose006.csv"):
        meap.Calibration.from_campaign(campaign)


def test_changed_conditions_are_reported(run, campaign):
    for entry in campaign.references:
        rewrite(entry.data, metadata={"correction": "on"})
    data = run.tests["yagi"]
    data = meap.Measurement(BAND, data.probes, data.s21, data.s11, metadata={"correction": "off"})
    with pytest.warns(meap.MeapWarning, match="error correction is not what it was"):
        meap.Calibration.from_campaign(campaign).reconstruct(data)
    rewrite(campaign.references[0].data, metadata={"correction": "off"})
    assert codes(quietly(meap.Calibration.from_campaign, campaign).health) == ["conditions_changed"]


def test_a_reference_of_the_wrong_length_is_noticed(campaign):
    antennas = {"standard": Antenna("standard", type="dipole", length_m=0.03)}
    with pytest.warns(meap.MeapWarning, match=r"feed resistance .* disagrees with its model"):
        meap.Calibration.from_campaign(replace(campaign, antennas=antennas))


def test_conjugated_data_are_noticed(campaign, tmp_path):
    meap.write_pattern(simulation.antenna("dipole", BAND), tmp_path / "dipole.h5")
    campaign = replace(campaign, antennas={"standard": Antenna("standard", tmp_path / "dipole.h5")})
    assert not meap.Calibration.from_campaign(campaign).health.findings
    for path in (*(entry.data for entry in campaign.references), campaign.drift_check):
        data = meap.read_measurement(path)
        rewrite(path, s21=data.s21.conj(), s11=data.s11.conj())
    with pytest.warns(meap.MeapWarning, match="as if the data were complex conjugates"):
        meap.Calibration.from_campaign(campaign)


def test_a_length_in_millimetres_is_refused_before_any_posing(campaign, monkeypatch):
    monkeypatch.delattr("meap._calibration.fit.from_campaign.posed_degree")
    antennas = {"standard": Antenna("standard", type="dipole", length_m=61.0)}
    with pytest.raises(meap.InputError, match="check that lengths are in metres"):
        meap.Calibration.from_campaign(replace(campaign, antennas=antennas))
