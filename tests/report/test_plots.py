from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import meap
from meap import plots
from report.antennas import X, Y, Z, health, huygens, measured, sources, wandering

BAND = np.array([2.5e9, 2.4e9, 2.45e9])


def axes(projection=None):
    return Figure(layout="constrained").add_subplot(projection=projection)


def db(ratio):
    return 10 * np.log10(np.maximum(ratio, 1e-30))


@pytest.fixture(scope="module")
def result():
    return measured(wandering(BAND))


@pytest.mark.parametrize(("projection", "unit"), [("polar", 1), (None, np.pi / 180)])
def test_a_cut_is_drawn_on_polar_or_ordinary_axes(projection, unit):
    ax = axes(projection)
    assert plots.cut(huygens(), "h", ax=ax) is ax
    total, co, cross = ax.lines
    angles, levels = total.get_data()
    expected = np.maximum(db(0.75 * (1 + np.cos(unit * angles)) ** 2), ax.get_ylim()[0])
    assert_allclose([levels, co.get_ydata()], [expected] * 2, atol=1e-3)
    assert_allclose(cross.get_ydata(), ax.get_ylim()[0])


@pytest.mark.parametrize("plane", ["xy", "xz", "yz"])
def test_fixed_cuts_turn_the_way_that_they_say(plane):
    dipole = sources({"xy": X + Y, "xz": Z + X, "yz": Z + Y}[plane])
    ax = plots.cut(dipole, plane, components="total", ax=axes())
    angles, levels = ax.lines[0].get_data()
    assert_allclose(np.interp([45, -45], angles, levels), [ax.get_ylim()[0], db(1.5)])


def test_a_dipole_shows_no_cross_polar_field_in_its_usual_cuts():
    dipole = sources(Z).posed(meap.Pose((0.3, 0, 0.4)))
    for plane, label in ("e", "Cross-polar"), ("h", "Cross-polar"), ("xz", "φ component"):
        ax = plots.cut(dipole, plane, ax=axes())
        assert ax.lines[2].get_label() == label
        assert_allclose(ax.lines[2].get_ydata(), ax.get_ylim()[0])


def test_the_band_is_the_margin_about_the_field():
    result = measured(sources(Z), field_margin=np.array([0.1]))
    band = plots.cut(result, "xy", ax=axes()).collections[0].get_paths()[0].vertices[:, 1]
    assert_allclose([band.min(), band.max()], db(1.5 * np.array([0.9, 1.1]) ** 2))


def test_the_map_shows_the_chosen_quantity_component_and_frequency(result):
    options = {"frequency": 2.4e9, "component": "left", "quantity": "realised-gain"}
    mesh = plots.sphere_map(result, **options, ax=axes()).collections[0]
    phi, theta = np.radians(mesh.get_coordinates().data.reshape(-1, 2).T)
    expected = db(meap.figures.realised_gain(result.pattern, theta, phi, component="left")[1])
    assert_allclose(mesh.get_array().ravel(), np.maximum(expected, mesh.norm.vmin), atol=1e-9)


def test_trends_ascend_in_frequency(result):
    lines = plots.against_frequency(result, ax=axes()).lines
    key = meap.figures.key_figures(result.pattern)
    levels = key.directivity_dbi, key.gain_dbi, key.realised_gain_dbi
    for line, level in zip(lines, levels, strict=True):
        assert_allclose(line.get_data(), [[2.4, 2.45, 2.5], level[[1, 2, 0]]])


def test_the_match_is_that_of_the_impedance(result):
    ohms = result.impedance[[1, 2, 0]]
    line = plots.against_frequency(result, "match", ax=axes()).lines[0]
    assert_allclose(line.get_ydata(), db(abs((ohms - 50) / (ohms + 50)) ** 2))


def tops(bars):
    return [bar.get_y() + bar.get_height() for bar in bars]


def test_bars_end_at_their_levels(result):
    electric, magnetic = plots.mode_spectrum(sources(X, 0.5 * Y), ax=axes()).containers
    assert_allclose([tops(electric)[0], tops(magnetic)[0]], db([0.8, 0.2]))
    bars = plots.residual_by_probe(result, ax=axes()).containers[0]
    assert_allclose(tops(bars), result.residual_by_probe_db[2])
    bars = plots.leave_one_out(result.health, "probe", frequency=2.5e9, ax=axes()).containers[0]
    assert_allclose(tops(bars), result.health.leave_one_out_by_probe_db[0])
    line = plots.singular_values(result, ax=axes()).lines[0]
    assert_allclose(line.get_ydata(), 2 * db(result.health.singular_values[2]))


def test_labels_are_not_read_as_mathematics():
    room = health(BAND, probes=2)
    room = replace(room, probes=(r"$\oops$", "b"))
    ax = plots.leave_one_out(room, "probe", ax=axes())
    ax.figure.draw_without_rendering()
    assert ax.get_xticklabels()[0].get_text() == r"$\oops$"


def test_the_surface_reaches_towards_the_peak():
    ax = plots.surface(huygens(), range_db=20, ax=axes("3d"))
    low, high = ax.zz_dataLim.intervalx
    assert high > 0.9
    assert -0.3 < low < 0
    ax.figure.draw_without_rendering()
    assert np.percentile(ax.collections[0].get_facecolor()[:, :3].max(axis=1), 50) > 0.6


def test_without_axes_a_plot_makes_its_own_figure(monkeypatch):
    monkeypatch.setattr("matplotlib.pyplot.figure", Figure)
    assert plots.cut(huygens()).name == "polar"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: plots.cut(r, frequency=2.41e9), "the nearest is 2.4 GHz"),
        (lambda r: plots.cut(r, "xx"), "plane must be one of"),
        (lambda r: plots.cut(r, components=["rhcp"]), "not 'rhcp'"),
        (lambda r: plots.cut(r, range_db=-40), "range_db"),
        (lambda r: plots.cut(r.health), "not a calibration"),
        (lambda r: plots.cut(huygens(), quantity="gain"), "one of 'directivity', not 'gain'"),
        (lambda r: plots.surface(r, ax=axes()), "projection='3d'"),
        (lambda r: plots.singular_values(r.pattern), "needs a Calibration"),
        (lambda r: plots.against_frequency(r.health, "gain"), "'error'"),
        (lambda r: plots.sphere_map("yagi.h5"), "not str"),
    ],
)
def test_bad_input_is_named(result, call, message):
    with pytest.raises(meap.InputError, match=message):
        call(result)


def test_chosen_cuts_and_their_phase():
    # A short dipole along z, a quarter of a wavelength out along x.
    dipole = sources(Z, places=[(0.25, 0, 0)], degree=12)
    angles, levels = plots.cut(dipole, "theta=60", ax=axes()).lines[0].get_data()
    assert_allclose(levels, db(1.5 * 0.75), atol=1e-4)
    angles, phases = plots.phase(dipole, "phi=60", ax=axes()).lines[0].get_data()
    field = -np.sin(np.radians(angles)) * np.exp(0.25j * np.pi * np.sin(np.radians(angles)))
    shown = ~np.isnan(phases)
    assert shown.mean() > 0.95 and not shown[np.abs(field) < 0.01].any()
    assert_allclose(np.exp(1j * np.radians(phases[shown])), np.sign(field[shown]), atol=1e-4)


def test_an_aligned_overlay_lies_on_the_result():
    result = measured(wandering([2.45e9], degree=2))
    turned = result.pattern.posed(meap.Pose((1, 2, 3)))
    for align in (False, True):
        total, *_, overlay = plots.cut(result, "xz", overlay=turned, align=align, ax=axes()).lines
        assert np.allclose(total.get_ydata(), overlay.get_ydata(), atol=0.01) == align
