"""What can be read in the report's file, with no browser."""

import html
import re
import tracemalloc

import numpy as np
import pytest

import meap
from report.antennas import (
    FREQUENCY,
    WAVELENGTH,
    X,
    Y,
    Z,
    health,
    huygens,
    learned,
    measured,
    sources,
    wandering,
)

BAND = np.array([2.4e9, 2.45e9, 2.5e9])
TOO_LARGE = meap.Finding("too-large", "The antenna is too large.", "Add references.")


@pytest.fixture
def words(tmp_path):
    """Writes a report and returns its text, as a reader without scripts sees it."""

    def read(source, **options):
        meap.write_report(source, tmp_path / "report.html", **options)
        page = (tmp_path / "report.html").read_text(encoding="utf-8")
        body = page[page.index("<body>") : page.index("<script")]
        return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())

    return read


@pytest.mark.parametrize(
    ("errors", "findings", "verdict"),
    [
        ([-30, -26, -35], (), "No problems were found"),
        ([-30, -15, -35], (), "This pattern is only a rough guide"),
        ([-30, -26, -35], (TOO_LARGE,), "Read the warning before using this pattern"),
        ([-30, -6, -35], (), "Do not rely on this pattern at 1 of its 3 frequencies"),
        ([-9, -6, -8], (TOO_LARGE,), "Do not rely on this pattern The estimated error is −6.0 dB"),
    ],
)
def test_the_worst_frequency_decides_the_verdict(words, errors, findings, verdict):
    text = words(measured(wandering(BAND), error_db=errors, findings=findings))
    opening = text[: text.index("Key figures")]
    assert verdict in opening
    assert "worst frequency (2.45 GHz)" in opening
    assert (str(TOO_LARGE) in opening) == bool(findings)


def test_an_unknown_error_is_not_a_good_one(words):
    result = measured(sources(Z), estimated_error_db=np.array([np.nan]))
    assert "Do not rely on this pattern The error could not be estimated." in words(result)


def test_figures_stand_beside_their_intervals(words):
    dipole = meap.Pattern.dipole(FREQUENCY, WAVELENGTH / 2)
    lossy = meap.Pattern(FREQUENCY, dipole.coefficients, impedance=2 * 73.079 - 42.5j)
    text = words(measured(lossy, error_db=-20))
    for row in (
        "Directivity 2.15 dBi 1.72 to 2.59",
        "Gain −0.86 dBi −1.47 to −0.25",
        "Radiation efficiency 50.0% 45.2 to 55.3",
        "Radiation resistance 73.1 Ω 66.1 to 80.8",
        "Feed impedance 146.2 − j42.5 Ω",
        "E-plane beamwidth 78.1°",
        "H-plane beamwidth omnidirectional",
        "Side-lobe level none",
        "Axial ratio > 60 dB",
    ):
        assert row in text


def test_shape_intervals_follow_from_the_fields_margin(words):
    text = words(measured(sources(X, 0.6 * Y), field_margin=np.array([0.1])))
    low, high = (20 * np.log10((1.6 + d) / (0.4 - d)) for d in (-0.1, 0.1))
    assert f"Front-to-back ratio 12.0 dB {low:.1f} to {high:.1f}" in text
    margins = np.sqrt(2) * np.array([0.1, -0.1])
    low, high = 2 * np.degrees(np.arccos((1.6 + margins) / np.sqrt(2) + margins - 0.6))
    assert re.search(rf"E-plane beamwidth \S+ {low:.1f} to {high:.1f}", text)


def test_what_is_unknown_is_not_made_up(words):
    assert "Gain needs S11" in words(measured(sources(Z)))
    text = words(huygens(X + 1j * Y, per_ampere=False))
    assert "no error estimates" in text
    assert "Left-hand circular" in text
    assert "95%" not in text
    assert "Radiation resistance" not in text


def test_inputs_notes_and_version_are_recorded(words):
    room = health(BAND, notes=("The reference is taken as lossless.",))
    text = words(measured(wandering(BAND), room), title="Yagi <Mk II>")
    assert text.startswith("Yagi <Mk II>")
    for fact in ("room.h5", "tests/yagi.csv", f"meap {meap.__version__}"):
        assert fact in text[text.index("Record") :]
    assert room.notes[0] in text


def test_a_calibration_says_what_it_can_measure(words):
    text = words(health(BAND, findings=(TOO_LARGE,)))
    assert "Read the warning before using this calibration" in text
    assert "within 62.0 mm of the origin" in text
    assert "Expected pattern error −38.0 dB" in text


def test_a_good_calibration_with_few_probes_does_not_read_as_a_failure(words):
    few = {"predicted_error_db": np.full(3, -5.1), "supported_radius": np.zeros(3)}
    text = words(health(BAND, self_calibration=learned(), **few))
    assert "No problems were found" in text
    assert "−5.1 dB" not in text and "0.0 mm" not in text
    # A short dipole that is tilted by t differs from an upright one by sin²t.
    for fact in ("axis 2.10°", "axis 1.90 mm", "the declared −20.0 dB", "removed −21.0 dB"):
        assert fact in text
    assert "Do not rely" in words(health(BAND, leave_one_out_db=np.full(3, -6.0), **few))


def test_a_file_name_that_is_not_unicode_is_still_recorded(words):
    assert "me?sung.csv" in words(health(BAND, inputs=(("campaign", "me\udcdfsung.csv"),)))


@pytest.mark.slow
@pytest.mark.parametrize(("degree", "thinned"), [(12, False), (28, True)])
def test_1601_frequencies_stay_under_15_mb(words, tmp_path, degree, thinned):
    band = np.linspace(2e9, 3e9, 1601)
    lobe = huygens(degree=degree).coefficients * 50
    noise = wandering(band, degree).coefficients
    result = measured(meap.Pattern(band, lobe + noise), health(band, 100, 100))
    tracemalloc.start()
    try:
        text = words(result)
        most = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (tmp_path / "report.html").stat().st_size < 15e6
    assert ("this file holds the figures for 1601 and the plots for" in text) == thinned
    assert most < 250e6


def test_bad_input_leaves_the_earlier_file(tmp_path):
    path = tmp_path / "report.html"
    path.write_text("earlier")
    with pytest.raises(meap.InputError, match="not str"):
        meap.write_report("pattern.h5", path)
    with pytest.raises(meap.InputError, match=r"the nearest is 2\.5 GHz"):
        meap.write_report(wandering(BAND), path, frequency=2.6e9)
    assert path.read_text() == "earlier"
