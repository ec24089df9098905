"""The worked example, checked with SciPy's harmonics and the dipole's closed form."""

import json

import numpy as np
import pytest
from scipy import special

from meap import InputError, paper
from meap.paper._orientations import _cost


@pytest.fixture(scope="module")
def example():
    return paper.worked_example()


def dipole_magnitude(cosine):
    return np.cos(np.pi / 2 * cosine) / np.sqrt(1 - cosine**2)


def test_the_reference_dipoles_are_better_conditioned_than_the_papers(example):
    theta, phi = np.radians(example.summary["orientations_deg"]).T
    assert len(theta) == 10
    matrix = [
        level * special.sph_harm_y(l, m, theta, phi).conj() / np.sqrt(2 * l + 1)
        for l, level in ((1, 165.722464), (3, 8.192352))
        for m in range(-l, l + 1)
    ]
    assert np.linalg.cond(matrix) <= 38
    assert example.summary["condition_references"] == pytest.approx(np.linalg.cond(matrix))


def test_the_medians_match_the_paper(example):
    found = example.summary
    assert len(set(found["rms_field_error_by_seed"])) == 21
    assert found["truncation_rms_field_error"] < found["rms_field_error"] <= 2e-3
    assert found["radiation_resistance_ohm"] == pytest.approx(73.08, abs=0.2)
    assert found["directivity"] == pytest.approx(1.641, abs=0.01)
    assert found["condition_voltages"] == pytest.approx(164.3, rel=0.25)
    assert found["condition_channel"] == pytest.approx(9.23, rel=0.25)


def test_degree_5_lowers_the_floor(example):
    assert example.summary["degree_5"]["rms_field_error"] < 1e-4


def test_the_error_is_that_from_the_closed_form(example):
    cosines, weights = special.roots_legendre(60)
    theta, phi = np.meshgrid(np.arccos(cosines), np.arange(120) * np.pi / 60, indexing="ij")
    along = np.sqrt(0.5) * (np.cos(theta) + np.sin(theta) * np.cos(phi - np.pi / 3))
    found = np.linalg.norm(example.pattern.field(theta.ravel(), phi.ravel())[0], axis=0)
    errors = found.reshape(theta.shape) * 2 * np.pi / 376.730314 - dipole_magnitude(along)
    rms = np.sqrt(weights @ np.mean(errors**2, axis=1) / 2)
    assert example.summary["rms_field_error"] == pytest.approx(rms, rel=0.01)


def test_the_maps_hold_the_test_dipole_at_both_its_ends(example):
    for theta, phi in np.radians([(45, 60), (135, 240)]):
        row, column = abs(example.map_theta - theta).argmin(), abs(example.map_phi - phi).argmin()
        rms, resistance, directivity = example.maps[:, row, column]
        assert rms == pytest.approx(example.summary["rms_field_error"])
        assert 73.0790 + resistance == pytest.approx(example.pattern.radiation_resistance(), 1e-5)
        assert 1.640922 + directivity == pytest.approx(example.pattern.directivity(), 1e-5)


def test_the_optimiser_is_given_the_true_gradient():
    start, power = np.random.default_rng(0).normal(size=36), np.array([0.9, 0, 0.1])
    steps = 1e-5 * np.eye(36)
    numerical = [(_cost(start + h, power)[0] - _cost(start - h, power)[0]) / 2e-5 for h in steps]
    assert _cost(start, power)[1] == pytest.approx(numerical, abs=1e-5)


@pytest.mark.slow
def test_the_command_prints_only_json_and_writes_the_figures(example, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(paper, "worked_example", lambda **_: example)
    outcome = cli("paper", "--json", "-o", tmp_path)
    assert json.loads(outcome.out) == example.summary
    assert json.loads((tmp_path / "summary.json").read_text()) == example.summary
    assert [path.read_bytes()[:4] for path in tmp_path.glob("*.png")] == [b"\x89PNG"] * 3
    assert "41.22" in cli("paper").out


def test_there_must_be_a_seed():
    with pytest.raises(InputError, match="seeds must be"):
        paper.worked_example(seeds=0)
