"""The report in headless Chromium. Any request or console message fails a test."""

import contextlib
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import meap
from meap import figures
from report.antennas import X, Y, health, huygens, learned, measured, panel, wandering

pytestmark = pytest.mark.browser

BAND = np.array([2.5e9, 2.4e9, 2.45e9])
MARKUP = "</script><img src=x id=planted><b>&amp;"


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    installed = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    with api.sync_playwright() as playwright:
        path = next(installed, None) or shutil.which(playwright.chromium.executable_path)
        if path is None:
            pytest.skip("Chromium is not installed")
        with contextlib.closing(playwright.chromium.launch(executable_path=path)) as chromium:
            yield chromium


@pytest.fixture
def show(browser, tmp_path):
    """Writes a report and opens it offline."""
    path, complaints = tmp_path / "report.html", []
    page = browser.new_page(offline=True)
    page.set_default_timeout(120_000)
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda r: r.url == path.as_uri() or complaints.append(r.url))

    def load(source, **options):
        meap.write_report(source, path, **options)
        page.goto(path.as_uri())
        return settled(page)

    yield load
    page.close()
    assert not complaints


def settled(page):
    page.wait_for_selector("body.ready:not(:has([aria-busy]))")
    return page


def traces(page, chart):
    settled(page)
    drawn = page.evaluate(
        "(id) => JSON.parse(JSON.stringify(document.getElementById(id).data))", chart
    )
    return {trace.get("name"): trace for trace in drawn}


def arrives_at(page, frequency):
    page.locator("#figures .frequency", has_text=frequency).wait_for()


def figure(page, label):
    return page.locator(f"#figures tr:has(th:text-is('{label}')) .value").inner_text()


def assert_levels(drawn_db, ratio):
    """Compared as fields, because 16-bit coefficients err as much in a null as at the peak."""
    assert_allclose(10 ** (np.array(drawn_db) / 20), np.sqrt(ratio), atol=3e-4)


def assert_map(page, pattern, row, quantity=figures.gain, component="total"):
    levels = np.array(traces(page, "map")["Level"]["z"])
    theta, phi = np.indices(levels.shape).reshape(2, -1) * np.pi / (len(levels) - 1)
    alone = pattern.at(pattern.frequencies[row])
    assert_levels(levels.ravel(), quantity(alone, theta, phi, component=component)[0])


def test_the_map_is_the_librarys_in_every_component(show):
    pattern = wandering(BAND, degree=6)
    page = show(measured(pattern), frequency=2.4e9)
    for component in page.locator("#component option").evaluate_all(
        "(all) => all.map((o) => o.value)"
    ):
        page.select_option("#component", component)
        assert_map(page, pattern, 1, component=component)
    for name, quantity in (
        ("directivity", figures.directivity),
        ("realised-gain", figures.realised_gain),
    ):
        page.select_option("#quantity", name)
        assert_map(page, pattern, 1, quantity, component)


@pytest.mark.parametrize("polarisation", [X + 0.2j * Y, X + 0.7j * Y], ids=["linear", "circular"])
def test_cuts_and_their_bands_are_those_of_the_notebook_plots(show, polarisation):
    from matplotlib.figure import Figure

    result = measured(panel(16, 3, polarisation).posed(meap.Pose((0.4, 1.0, 0.3))))
    page = show(result, cuts=["phi=30", "theta=10"])
    page.fill("#angle-2", "65")
    page.press("#angle-2", "Enter")
    planes = {name: name for name in ("e", "h", "xy", "xz", "yz")} | {1: "phi=30", 2: "theta=65"}
    for chart, plane in planes.items():
        drawn, ax = traces(page, f"cut-{chart}"), Figure().add_subplot()
        meap.plots.cut(result, plane, ax=ax)
        for line in ax.lines:
            assert_allclose(drawn[line.get_label()]["theta"], line.get_xdata(), atol=1e-9)
            levels = np.array(drawn[line.get_label()]["r"])
            assert_allclose(10 ** (levels / 20), 10 ** (line.get_ydata() / 20), atol=2e-3)
        edges = ax.collections[0].get_paths()[0].vertices[:, 1]
        band = drawn["95% band"]["r"][:-1]
        assert_allclose([min(band), max(band)], [edges.min(), edges.max()], atol=0.02)
        if chart in (1, 2):
            phases, ax = traces(page, f"phase-{chart}"), Figure().add_subplot()
            for line in meap.plots.phase(result, plane, ax=ax).lines:
                ours, theirs = np.array(phases[line.get_label()]["y"], float), line.get_ydata()
                assert np.mean(np.isnan(ours) != np.isnan(theirs)) < 0.01
                assert not (np.abs((ours - theirs + 180) % 360 - 180) > 1).any()
    page.select_option("#form", "rectangular")
    assert traces(page, "cut-2")["Total"]["y"] == drawn["Total"]["r"]


def test_a_frequency_can_be_chosen_in_every_way(show):
    result = measured(wandering(BAND), error_db=[-5, -15, -35])
    page, key = show(result), figures.key_figures(result.pattern)
    chart = page.locator("#trend-error")
    ways = [
        (lambda: None, 2),
        (lambda: page.click("#previous"), 1),
        (lambda: page.click("#worst"), 0),
        (lambda: (page.fill("#typed", "2441 MHz"), page.press("#typed", "Enter")), 2),
        (lambda: page.locator("#slider").fill("0"), 1),
        (
            lambda: chart.click(
                position={"x": chart.bounding_box()["width"] - 45, "y": 100}, force=True
            ),
            0,
        ),
    ]
    for choose, row in ways:
        choose()
        arrives_at(page, f"{BAND[row] / 1e9} GHz")
        assert figure(page, "Gain") == f"{key.gain_dbi[row]:.2f} dBi"
        caution = "Not reliable", "Only a rough guide", ""
        assert page.text_content("#pattern .caution") == caution[row]
        assert_map(page, result.pattern, row)
        bars = traces(page, "profile-residual")["This frequency"]
        assert_allclose(
            np.add(bars["y"], bars["base"]), result.residual_by_probe_db[row], atol=0.051
        )
    assert_allclose(traces(page, "trend-gain")["Gain"]["y"], key.gain_dbi[[1, 2, 0]], atol=1e-3)


def test_the_solid_turns_and_tells_the_level_under_the_pointer(show):
    page = show(huygens())
    solid = page.locator("#solid")

    def facing():
        solid.hover()
        words = page.locator("#readout").inner_text().replace("−", "-").split()
        theta, phi, level = (float(word.rstrip("°,:")) for word in words[1:5:2] + words[4:5])
        assert level == pytest.approx(
            10 * np.log10(0.75 * (1 + np.cos(np.radians(theta))) ** 2), abs=0.01
        )
        return theta, phi

    before, box = facing(), solid.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2 - 60, box["y"] + box["height"] / 2 + 60)
    page.mouse.up()
    page.evaluate("() => new Promise(requestAnimationFrame)")
    assert_allclose(np.subtract(facing(), before), np.degrees([-0.5, 0.5]), atol=3)


def test_a_calibration_shows_its_health(show):
    room = health(BAND, self_calibration=learned())
    room.leave_one_out_by_probe_db[:, 3] = np.nan
    page = show(room)
    assert page.locator("#pattern").count() == 0
    assert_allclose(traces(page, "still-1")[None]["y"], 1000 * room.self_calibration.shift_m)
    assert_allclose(traces(page, "trend-leakage")["Leakage"]["y"], -21)
    for name, tilt in ("Declared", 0), ("Learned", 0.1):
        angles, levels = np.transpose(traces(page, "still-4")[name]["customdata"])
        assert_allclose(
            10 ** (levels / 10), 1.5 * np.sin(np.radians(angles) - tilt) ** 2, atol=0.01
        )
    singular = traces(page, "profile-singular")["Singular value"]["y"]
    assert_allclose(singular, 20 * np.log10(room.singular_values[2]), atol=0.051)
    for by, levels in (
        ("reference", room.leave_one_out_by_reference_db),
        ("probe", room.leave_one_out_by_probe_db),
    ):
        bars = traces(page, f"profile-{by}")["This frequency"]
        assert_allclose(np.array(bars["y"], float) + bars["base"], levels[2], atol=0.051)


def test_users_text_stays_text(show):
    room = replace(health(BAND, 2, 2), probes=("<b>1</b>", MARKUP), references=(MARKUP, "b"))
    finding = meap.Finding("code", MARKUP, MARKUP)
    said = {"findings": (finding,), "notes": (MARKUP,), "inputs": ((MARKUP, MARKUP),)}
    result = measured(wandering(BAND), room, metadata={MARKUP: MARKUP}, **said)
    texts = {"title": MARKUP, "serial_number": '"}</style>' + MARKUP, "operator": MARKUP}
    page = show({MARKUP: result, "b": result}, **texts)
    assert page.text_content("#ports-trend-gain .legendtext") == MARKUP
    assert page.title() == page.inner_text("h1") == page.inner_text("#notes li") == MARKUP
    assert page.inner_text("#warnings li") == f"{MARKUP} {MARKUP}"
    assert page.locator("#record dt").all_text_contents().count(MARKUP) == 2
    assert page.locator("#record dd").all_text_contents().count(MARKUP) == 3
    assert page.text_content("#profile-probe .xtick") == "<b>1</b>"
    page.evaluate("Plotly.Fx.hover('profile-probe', [{curveNumber: 0, pointNumber: 1}])")
    assert MARKUP in page.text_content("#profile-probe .hovertext")
    assert page.locator("#planted").count() == 0


def test_the_page_fits_a_phone(show):
    page = show(measured(wandering(BAND), inputs=(("measurement", 30 * "folder/"),)))
    page.set_viewport_size({"width": 360, "height": 700})
    page.evaluate("() => new Promise(requestAnimationFrame)")
    assert settled(page).evaluate("() => document.documentElement.scrollWidth") <= 360


def test_an_overlay_is_drawn_where_it_reaches(show):
    result, other = measured(wandering(BAND)), wandering(BAND[1:], seed=3)
    page = show(result, overlay=other)
    drawn = traces(page, "cut-xy")["Overlay"]
    wanted = figures.gain(other, np.pi / 2, np.radians(drawn["theta"]))[1]
    assert_levels(np.array(drawn["customdata"])[:, 1], wanted)
    assert not page.is_visible("#no-overlay")
    page.click("#next")
    assert "Overlay" not in traces(page, "cut-xy")
    assert page.is_visible("#no-overlay")


def test_every_port_follows_the_chosen_frequency(show):
    ports = [measured(wandering(BAND, seed=seed)) for seed in (0, 1)]
    page, ecc = show(ports), figures.envelope_correlation(*ports)
    page.click("#next")
    assert page.inner_text("#ports .value") == f"{ecc[0]:.3f}"
    assert page.inner_text("#port2-figures .value") == f"{ports[1].directivity_dbi[0]:.2f} dBi"
    drawn = traces(page, "port2-cut-xy")["Total"]
    wanted = figures.gain(ports[1], np.pi / 2, np.radians(drawn["theta"]))[0]
    assert_levels(np.array(drawn["customdata"])[:, 1], wanted)


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs poppler's pdftotext")
def test_the_report_prints_to_a4(show, tmp_path):
    inputs = (("Measurement", 30 * "folder/"), ("Measurement SHA-256", 64 * "a"))
    result = measured(wandering(BAND), inputs=inputs, metadata={"simulated": "yes"})
    page = show(result, serial_number="SN-0042", conducted_power_dbm=10)
    page.pdf(path=tmp_path / "report.pdf", prefer_css_page_size=True)
    words = subprocess.check_output(["pdftotext", "-bbox", tmp_path / "report.pdf", "-"], text=True)
    pages = words.split("<page ")[1:]
    assert 3 <= len(pages) <= 6
    texts = []
    for sheet in pages:
        size = [float(number) * 25.4 / 72 for number in re.findall(r'"([\d.]+)"', sheet)[:2]]
        assert_allclose(size, [210, 297], atol=0.5)
        assert max(map(float, re.findall(r'xMax="([\d.]+)"', sheet))) * 25.4 / 72 < 198.5
        texts.append(" ".join(re.findall(r">([^<]+)</word>", sheet)))
        assert "SN-0042" in texts[-1] and "SIMULATED DATA" in texts[-1]
        assert len(texts[-1].split()) > 40
    # The three principal cuts stand on one page, each drawn with its band.
    cuts = next(text for text in texts if "xy plane" in text)
    assert "xz plane" in cuts and "yz plane" in cuts and cuts.count("95% band") >= 3
    assert 64 * "a" in " ".join(texts)


def test_a_frequency_without_gain_or_plots_says_so(show, monkeypatch):
    monkeypatch.setattr("meap._report.payload._BUDGET", 0)
    pattern = meap.Pattern(BAND, wandering(BAND).coefficients, impedance=[50, 50, -2 + 90j])
    page = show(pattern)
    page.select_option("#quantity", "gain")
    assert page.is_visible("#no-gain")
    assert not page.is_visible("#map")
    page.click("#next")
    arrives_at(page, "2.5 GHz")
    assert page.is_visible("#not-stored")
    assert not page.is_visible("#pattern")
    page.click("#nearest")
    arrives_at(page, "2.45 GHz")
    assert page.is_visible("#pattern")
