"""The folder of results, its record, and tables of gain."""

import base64
import csv
import hashlib
import io
import json
import pickle
import pydoc
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import meap
from meap import figures
from meap._report.record import picture_address
from report.antennas import X, Y, Z, huygens, measured, sources, wandering

BAND = np.array([2.4e9, 2.45e9, 2.5e9])
STORED = Path(__file__).parents[1] / "calibration" / "stored"
pytestmark = pytest.mark.filterwarnings("ignore::meap.MeapWarning")


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return {heading: [row[heading] for row in rows] for heading in rows[0]}


def numbers(path, heading):
    return np.array(table(path)[heading], float)


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    folder, room = tmp_path_factory.mktemp("campaign"), meap.simulation.RandomRoom(40, seed=1)
    band = np.linspace(2.4e9, 2.5e9, 13)
    run = meap.simulation.simulate(room, band, 40, tests=("lossy-dipole", "loop"), seed=1)
    meap.Calibration.from_campaign(
        run.write(folder), output=folder / "room.h5", self_calibrate=False
    )
    return folder


@pytest.fixture
def stored():
    """A calibration and a measurement with no mark of simulation."""
    old = meap.read_measurement(STORED / "dipole.csv")
    data = meap.Measurement(old.frequencies, old.probes, old.s21, old.s11)
    return meap.Calibration.load(STORED / "calibration-v1.h5"), data


def test_the_figures_are_the_same_everywhere_and_true(campaign, cli, tmp_path):
    data = campaign / "tests/lossy-dipole.csv"
    done = cli("reconstruct", campaign / "room.h5", data, "-o", tmp_path)
    result = meap.Calibration.load(campaign / "room.h5").reconstruct(data)
    rows, truth = (
        summary(tmp_path)["frequencies"],
        meap.read_pattern(campaign / "truth/lossy-dipole.h5"),
    )
    s11 = np.abs(meap.read_measurement(data).s11.mean(axis=1))
    share = truth.radiation_resistance() / truth.impedance.real
    for name, interval, wanted in (
        ("gain_dbi", "gain_interval_dbi", 10 * np.log10(truth.directivity() * share)),
        (
            "realised_gain_dbi",
            "realised_gain_interval_dbi",
            10 * np.log10(truth.directivity() * share * (1 - s11**2)),
        ),
        ("total_efficiency", "total_efficiency_interval", share * (1 - s11**2)),
        ("vswr", None, (1 + s11) / (1 - s11)),
    ):
        values = getattr(result, name)
        assert_allclose(values, wanted, atol=0.15 if "db" in name else 0, rtol=0.02)
        assert_allclose([row[name] for row in rows], values)
        assert_allclose(numbers(tmp_path / "figures.csv", name), values)
        assert f"{values.min():.2f}" in done.out or f"{100 * values.min():.1f}" in done.out
        if interval:
            low, high = getattr(result, interval).T
            assert (low < values).all() and (values < high).all()
            assert_allclose([row[interval] for row in rows], np.transpose([low, high]))
            assert_allclose(
                numbers(tmp_path / "figures.csv", interval.replace("interval", "low")), low
            )
    assert "Median" in done.out and sum("GHz" in line for line in done.out.splitlines()) < 13


def test_the_record_traces_every_input(campaign, tmp_path):
    data = campaign / "tests/loop.csv"
    result = meap.Calibration.load(campaign / "room.h5").reconstruct(meap.read_measurement(data))
    meap.write_results(result, tmp_path)
    hashes = {entry["role"]: entry["sha256"] for entry in summary(tmp_path)["inputs"]}
    references = [entry.data for entry in meap.read_campaign(campaign).references]
    listing = "".join(f"{sha256(path)}  {path.name}\n" for path in references)
    for role, wanted in {
        "Measurement": sha256(data),
        "Calibration": sha256(campaign / "room.h5"),
        "Campaign": sha256(campaign / "campaign.toml"),
        "Reference data": hashlib.sha256(listing.encode()).hexdigest(),
    }.items():
        assert hashes[role] == wanted and wanted in (tmp_path / "report.html").read_text("utf-8")


def test_a_folder_is_hashed_as_the_list_of_its_files(stored, tmp_path):
    room, data = stored
    for network in meap.to_networks(data):
        network.write_touchstone(network.name, tmp_path)
    listing = "".join(f"{sha256(path)}  {path.name}\n" for path in sorted(tmp_path.iterdir()))
    found = dict(room.reconstruct(tmp_path).inputs)["Measurement SHA-256"]
    assert found == hashlib.sha256(listing.encode()).hexdigest()


def test_a_file_that_changed_after_reading_is_not_given_as_the_input(stored, tmp_path):
    path = Path(shutil.copy(STORED / "dipole.csv", tmp_path))
    data = meap.read_measurement(path)
    assert b"meap._" not in pickle.dumps(data)
    path.write_text("something else")
    assert dict(stored[0].reconstruct(data).inputs)["Measurement SHA-256"].endswith("values)")


def test_the_analyser_its_settings_and_the_times_of_all_poses_are_recorded(stored, tmp_path):
    room, data = stored
    settings = {"instrument": "Acme,VNA-1,123,2.0", "if_bandwidth_hz": "300", "power_dbm": "-5"}
    poses = [
        meap.Measurement(
            data.frequencies, data.probes, data.s21, data.s11, metadata=settings | when
        )
        for when in ({"time": "2025-03-01T10:07:00+00:00"}, {"time": "2025-03-01T10:00:00+00:00"})
    ]
    meap.write_measurement(meap.PosedMeasurements((meap.Pose(),) * 2, poses), tmp_path / "a.toml")
    meap.write_results(room.reconstruct(tmp_path / "a.toml"), tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    times = "2025-03-01 10:00:00 UTC to 2025-03-01 10:07:00 UTC"
    files = map(sha256, [tmp_path / "a.toml", tmp_path / "a/pose1.csv", tmp_path / "a/pose2.csv"])
    for fact in ("Acme,VNA-1,123,2.0", "300 Hz", "-5 dBm", times, *files):
        assert fact in page
    assert settings.items() <= summary(tmp_path)["recorded"].items()


@pytest.mark.parametrize(
    ("metadata", "simulated"),
    [
        ({"instrument": "Acme,VNA-1,123,2.0"}, False),
        ({"simulated": "yes"}, True),
        ({"instrument": "Keysight Technologies,N5222B,SIMULATED,A.14.10.09"}, True),
    ],
)
def test_simulated_data_carry_a_banner_wherever_they_go(stored, tmp_path, metadata, simulated):
    room, data = stored
    data.metadata = metadata
    result = room.reconstruct(data)
    meap.write_results(result, tmp_path)
    meap.write_report(meap.read_pattern(tmp_path / "pattern.h5"), tmp_path / "later.html")
    for name in ("report.html", "summary.json", "later.html"):
        assert ("Simulated data" in (tmp_path / name).read_text("utf-8")) == simulated
    assert ("Simulated data" in result._repr_html_()) == simulated
    assert summary(tmp_path)["simulated"] is simulated
    assert numbers(tmp_path / "figures.csv", "simulated") == simulated


def test_a_simulated_calibration_marks_any_result(campaign):
    room = meap.Calibration.load(campaign / "room.h5")
    assert room.reconstruct(meap.read_measurement(campaign / "tests/loop.csv").voltages()).simulated


def test_text_in_the_table_is_never_a_formula(tmp_path):
    ports = {"=cmd()": measured(wandering(BAND)), '@b,"+c"': measured(wandering(BAND, seed=1))}
    meap.write_results(ports, tmp_path, serial_number="+1;=2\n-3", operator="Łukasz")
    found = table(tmp_path / "figures.csv")
    assert set(found["port"]) == {"'=cmd()", "'@b,'\"+c\""}
    assert found["serial_number"][0] == "'+1;'=2\n'-3" and found["operator"][0] == "Łukasz"


def test_a_device_gets_one_report_with_each_port(campaign, cli, tmp_path):
    files = [campaign / f"tests/{name}.csv" for name in ("lossy-dipole", "loop")]
    done = cli("reconstruct", campaign / "room.h5", *files, "-o", tmp_path)
    ports = [meap.read_pattern(tmp_path / f"port{n}/pattern.h5") for n in (1, 2)]
    ecc, rows = figures.envelope_correlation(*ports), summary(tmp_path)["frequencies"]
    assert_allclose([row["envelope_correlation"][0][1] for row in rows], ecc)
    assert_allclose(numbers(tmp_path / "figures.csv", "ecc_with_port1")[13:], ecc)
    total = summary(tmp_path / "port2")["frequencies"][0]["total_efficiency"]
    assert_allclose(rows[0]["mean_effective_gain_db"][1], 10 * np.log10(total / 2))
    assert f"{ecc.max():.3f}" in done.out and len(list(tmp_path.rglob("*.html"))) == 1
    assert "lossy-dipole and loop" in (tmp_path / "report.html").read_text("utf-8")
    assert "Highest ECC" in meap.describe(tmp_path)
    assert "given twice" in cli("reconstruct", "room.h5", *files, files[0], "-o", tmp_path).err


def test_unknown_and_infinite_figures_are_null(tmp_path):
    meap.write_results(measured(sources(Z)), tmp_path)
    row = summary(tmp_path)["frequencies"][0]
    assert [row[key] for key in ("gain_dbi", "total_efficiency_interval", "vswr")] == [None] * 3
    assert table(tmp_path / "figures.csv")["gain_low_dbi"] == [""]
    shorted = meap.Pattern(BAND[0], sources(Z).coefficients, impedance=-1 + 5j)
    meap.write_results(measured(shorted), tmp_path)
    assert summary(tmp_path)["frequencies"][0]["vswr"] is None


def test_the_error_as_null_depth_and_as_a_budget(tmp_path):
    # The dipole's peak is 1 V, and 0.1% of the level is 0.017 dB at 95%.
    pattern = sources(Z, impedance=1 / 45)
    budget = {"noise": [3e-4], "poses": [1e-4], "reference": [1e-6]}
    budget = {cause: np.array(error) for cause, error in budget.items()}
    result = measured(pattern, error_db=-33.97, field_margin=np.array([0.01]), error_budget=budget)
    meap.write_results(result, tmp_path)
    row = summary(tmp_path)["frequencies"][0]
    parts = row["uncertainty_budget_db"]
    assert row["null_depth_db"] == pytest.approx(40)
    assert parts["reference"] == pytest.approx(0.017, abs=1e-4)
    assert parts["noise"] / parts["poses"] == pytest.approx(3**0.5)
    assert np.linalg.norm([*parts.values()]) == pytest.approx(
        row["gain_interval_dbi"][1] - row["gain_dbi"]
    )
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "+0.83 / −0.92 dB" in page and "Errors of the poses" in page and ">75%<" in page
    assert "taken as exact" not in page
    budget["reference"][:] = 0
    meap.write_results(result, tmp_path)
    assert "taken as exact" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["pattern.h5", "summary.json", "figures.csv", "report.html"])
def test_a_protected_file_stops_the_writing_of_all(tmp_path, name):
    (tmp_path / name).write_text("earlier")
    (tmp_path / name).chmod(0o444)
    with pytest.raises(meap.InputError, match=f"{name}: this file is write-protected"):
        meap.write_results(measured(sources(Z)), tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "earlier")]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("x.pdf", {}, "print that from a browser"),
        ("x.html", {"cuts": ["theta=200"]}, "from 0° to 180°"),
        ("x.html", {"align": True}, "give an overlay"),
        ("x.html", {"overlay": wandering([1e9])}, "covers no frequency"),
        ("x.html", {"conducted_power_dbm": 0}, "measure S11"),
        ("x.html", {"picture": STORED / "dipole.csv"}, "no picture"),
    ],
)
def test_a_bad_option_is_named_and_nothing_is_written(tmp_path, name, options, message):
    with pytest.raises(meap.InputError, match=message):
        meap.write_report(measured(sources(Z)), tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_a_large_photograph_is_made_upright_and_small(tmp_path):
    noise = np.random.default_rng(0).integers(0, 256, (1000, 1500, 3), np.uint8)
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(noise).save(tmp_path / "photo.jpg", exif=exif)
    data = base64.b64decode(picture_address(tmp_path / "photo.jpg").partition(",")[2])
    assert len(data) <= 600_000 and Image.open(io.BytesIO(data)).size == (667, 1000)


def test_summaries_of_every_version_open(cli, tmp_path):
    text = meap.describe(STORED / "summary-v1.json")
    assert "2.14 dBi" in text and "Probe 4 is dead" in text
    for contents, message in ('{"format_version": 2}', "newer meap"), ("[1", "damaged"):
        (tmp_path / "summary.json").write_text(contents)
        assert message in cli("info", tmp_path / "summary.json").err


def test_convert_writes_gain_on_a_grid_or_a_cut(cli, tmp_path):
    # Half of the accepted power is lost, and half of that offered is reflected.
    pattern = huygens(X - 1j * Y)
    watts = pattern.radiated_power()
    powers = {"accepted_power": 2 * watts, "incident_power": 4 * watts}
    meap.write_pattern(
        meap.Pattern(pattern.frequencies, pattern.coefficients, **powers), tmp_path / "pattern.h5"
    )
    out = tmp_path / "gain.csv"
    for flags, name, share, count in (
        (["--quantity", "gain", "--step", 30], "gain", 0.5, 7 * 12),
        (["--quantity", "directivity", "--cut", "theta=60"], "directivity", 1, 360),
        (
            ["--quantity", "realised-gain", "--cut", "phi=45", "--cut", "xy"],
            "realised_gain",
            0.25,
            721,
        ),
    ):
        done = cli("convert", tmp_path, out, *flags, "--conducted-power-dbm", 20)
        wanted = 0.75 * (1 + np.cos(np.radians(numbers(out, "theta_deg")))) ** 2
        assert len(wanted) == count and numbers(out, f"{name}_lhcp_dbi").max() < -190
        for column, part in ("dbi", 1), ("rhcp_dbi", 1), ("theta_dbi", 0.5):
            levels = 10 ** (numbers(out, f"{name}_{column}") / 10)
            assert_allclose(levels, share * part * wanted, rtol=1e-4, atol=1e-12)
        eirp = 10 ** (numbers(out, "derived_eirp_dbm") / 10)
        assert_allclose(eirp, 25 * wanted, rtol=1e-4, atol=1e-12)
        assert "13.98" in done.out and "18.75" in done.out and "derived" in done.out
    for _ in range(2):
        meap.write_pattern(pattern, out)
    meap.write_pattern(pattern, tmp_path / "pattern.h5")
    assert "directivity" in cli("convert", tmp_path, out, "--cut", "xy").err


def test_a_notebook_shows_short_summaries(campaign):
    room = meap.Calibration.load(campaign / "room.h5")
    result = room.reconstruct(campaign / "tests/lossy-dipole.csv")
    for shown in result, result.pattern, room, room.health:
        assert len(repr(shown)) < 160 and "2.4 GHz" in repr(shown)
        assert len(shown._repr_html_()) < 15_000 and "2.45 GHz" in shown._repr_html_()
    assert f"{result.gain_dbi[0]:.2f} ±" in result._repr_html_()
    marked = measured(sources(Z), findings=(meap.Finding("code", "<img src=x>", ""),))
    assert "&lt;img" in marked._repr_html_() and "<img" not in marked._repr_html_()


def test_whatever_takes_a_pattern_takes_a_result(tmp_path):
    result = measured(wandering(BAND))
    for name in ("directivity", "gain", "realised_gain", "axial_ratio"):
        figure = getattr(figures, name)
        assert_allclose(figure(result, 1, 2), figure(result.pattern, 1, 2))
    assert figures.compare(result, result).error_db.max() < -200
    meap.write_pattern(result, tmp_path / "a.h5")
    assert_allclose(meap.read_pattern(tmp_path / "a.h5").coefficients, result.pattern.coefficients)
    room = meap.simulation.RandomRoom(4, seed=1)
    assert_allclose(room.measure(result).s21, room.measure(result.pattern).s21)


def test_networks_can_be_reconstructed(stored):
    room, data = stored
    ours, theirs = room.reconstruct(meap.to_networks(data)), room.reconstruct(data)
    assert_allclose(ours.pattern.coefficients, theirs.pattern.coefficients)


def test_degrees_given_for_radians_are_questioned():
    for theta, phi in (90, 0), (1, np.arange(360)):
        with pytest.warns(meap.MeapWarning, match="taken as radians"):
            figures.directivity(sources(Z), theta, phi)


def test_help_is_not_buried_under_type_names():
    exported = [getattr(meap, name) for name in meap.__all__ if name != "__version__"]
    for item in exported:
        assert "_NestedSequence" not in pydoc.render_doc(item), item


def test_a_patterns_figures_stay_true():
    behind = np.array([1e9, 2e9])
    view = behind[:]
    view.flags.writeable = False
    pattern = meap.Pattern(view, np.ones((2, 6)), impedance=[50, 60])
    behind[0] = 5e8
    assert pattern.frequencies[0] == 1e9
    assert not pickle.loads(pickle.dumps(pattern)).coefficients.flags.writeable
    before, watts = pattern.directivity(), pattern.radiated_power()
    pattern.coefficients = 2 * pattern.coefficients
    assert_allclose(pattern.directivity(), before)
    pattern.frequencies = [2e9, 4e9]
    assert_allclose(pattern.radiated_power(), watts)
    pattern.impedance = [10, 20]
    assert_allclose(pattern.accepted_power, [5, 10])
    with pytest.raises(meap.InputError, match="shape"):
        pattern.coefficients = np.ones((3, 6))
