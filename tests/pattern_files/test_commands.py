"""meap convert and meap info."""

import numpy as np
import pytest

import meap
from pattern_files import made
from pattern_files.made import error, grid, steps


@pytest.fixture(autouse=True)
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return name

    return call


def test_convert(cli, file):
    outcome = cli("convert", file("in.out", made.nec()), "out.ffs")
    assert (outcome.code, outcome.err) == (0, "")
    assert "Wrote out.ffs" in outcome.out and "does not keep" in outcome.out
    assert error(meap.read_pattern("out.ffs")) < 1e-4


@pytest.mark.parametrize(
    "options", [["1GHz:2GHz:3"], ["1e9,1500MHz,2 GHz"], ["1GHz", "--frequency", "1.5GHz,2GHz"]]
)
def test_convert_with_frequencies(cli, file, options):
    source = file("in.cut", made.cut(scales=(1, 2, 3)))
    assert cli("convert", source, "out.h5", "--frequency", *options).code == 0
    assert meap.read_pattern("out.h5").frequencies.tolist() == [1e9, 1.5e9, 2e9]


def test_convert_a_part(cli, file):
    source = file("in.ffs", made.ffs(frequencies=(1e9, 2e9)))
    assert cli("convert", source, "out.csv", "--at", "2GHz", "--degree", 5, "--step", 20).code == 0
    pattern = meap.read_pattern("out.csv")
    assert (pattern.frequencies.tolist(), pattern.degree) == ([2e9], 5)
    assert error(pattern, 2) < 1e-3
    assert len(np.loadtxt("out.csv", delimiter=",", skiprows=1)) == 10 * 18


def test_convert_a_partial_table_with_its_own_headings(cli, file):
    source = file("in.txt", made.csv(*grid(steps(0, 90))).replace("theta_deg", "Tilt"))
    outcome = cli("convert", source, "out.sph", "--column", "theta_deg=Tilt", "--fill-zeros")
    assert outcome.code == 0 and outcome.err.startswith("Warning: in.txt: The field is strong")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["in.cut", "out.ffs"], "--frequency"),
        (["in.cut", "out.txt"], "extension"),
        (["in.cut", "./in.cut"], "file being read"),
        (["absent.ffs", "out.h5"], "no such file"),
        (["in.cut", "out.h5", "--frequency", "1GHz:2GHz"], "START:STOP:COUNT"),
        (["in.cut", "out.h5", "--frequency", "fast"], "not a frequency"),
        (["in.cut", "out.h5", "--frequency", "1GHz", "--at", "2GHz"], "never extrapolated"),
        (["in.cut", "out.h5", "--column", "theta"], "NAME=HEADING"),
    ],
)
def test_convert_fails_with_one_message(cli, file, tmp_path, arguments, message):
    file("in.cut", made.cut())
    outcome = cli("convert", *arguments)
    assert outcome.code != 0 and message in outcome.err
    assert [path.name for path in tmp_path.iterdir()] == ["in.cut"]


def assert_says(cli, path, *phrases):
    outcome = cli("info", path)
    assert (outcome.code, outcome.err) == (0, "")
    assert outcome.out == meap.describe(path) + "\n"
    for phrase in phrases:
        assert phrase in " ".join(outcome.out.split())


def test_info_on_patterns(cli, file):
    grid_text = "θ 0° to 180° in steps of 15°; φ 0° to 360° in steps of 15°"
    assert_says(cli, file("a", made.nec()), "NEC output", "300 MHz", grid_text, "80.00+60.00j Ω")
    assert_says(cli, file("b", made.cut(scales=(1, 2))), "not stated; the file has 2 blocks", "dBi")
    assert_says(cli, file("c", made.ffs(steps(0, 90))), "missing: θ between 90° and 180°")
    assert_says(
        cli, file("d", made.ffs().replace("0 0 0 \n", "0 0 1\n")), "Warning The file states"
    )
    assert_says(cli, file("e", made.sph({(2, 0, 1): 1})), "1.76 dBi 90.0°", "12.566 W")


def test_info_on_results(cli):
    dipole = meap.Pattern.dipole(np.linspace(1e9, 2e9, 101), 0.149896)
    meap.write_pattern(dipole, "results/pattern.h5")
    assert_says(cli, "results", "101 frequencies from 1 GHz to 2 GHz", "1 GHz 2.15 dBi", "for 1 A")
    assert len(meap.describe("results").splitlines()) < 20


def test_info_on_measurements(cli, file, tmp_path):
    measurement = meap.Measurement(
        [1e9, 2e9], ["a", "b"], [[0.1, 0.01]] * 2, [0.2, 0.2], metadata={"by": "Ada\x1b[2J"}
    )
    meap.write_measurement(measurement, "m.csv")
    assert_says(
        cli, "m.csv", "Probes 2: a, b", "-40.0 to -20.0 dB", "weakest is probe b", "by: Ada"
    )
    assert "\x1b" not in meap.describe("m.csv")
    meap.write_measurement(meap.PosedMeasurements((meap.Pose(),) * 2, (measurement,) * 2), "p.toml")
    assert_says(cli, "p.toml", "Poses 2")
    (tmp_path / "sweeps").mkdir()
    file("sweeps/probe1.s2p", "# GHz S RI R 50\n1 0.5 0 0.1 0 0.1 0 0 0\n")
    assert_says(cli, "sweeps", "a measurement", "S11 -6.0 dB")
    assert_says(cli, "sweeps/probe1.s2p", "a measurement")


def test_info_on_a_campaign(cli, file):
    reference = '[[references]]\nantenna = "d"\neuler_deg = [0, 0, 0]\noffset_m = [0, 0.03, 0.04]\n'
    text = '[antennas.d]\ntype = "dipole"\nlength_m = 0.06\n'
    file("campaign.toml", f'{text}{reference}data = "one.csv"\n{reference}data = "two.csv"\n')
    file("one.csv", "")
    assert_says(
        cli, ".", "d: a dipole, 0.06 m long", "2, 1 measured", "To measure two.csv", "50 mm"
    )


def test_info_runs_nothing_that_a_bench_file_names(cli, file, tmp_path):
    file("driver.py", "open('ran', 'w').close()\n")
    text = (
        '[analyser]\ntype = "python"\nfile = "driver.py"\nname = "make"\n[sweep]\npoints = 201\n'
        '[switches.main]\ntype = "prompt"\noutputs = 8\n[stirrer]\ntype = "prompt"\npositions = 4\n'
    )
    assert_says(cli, file("bench", text), "python at driver.py", "8 outputs", "4 positions", "201")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("notes.txt", "Buy cables.\n", "starts with 'Buy cables.'"),
        ("other.toml", "[project]\nname = 'x'\n", "no [[references]]"),
        ("near.cut", made.cut().replace(" 1 1 2\n", " 1 1 3\n"), "near field"),
    ],
    ids=["text", "toml", "near field"],
)
def test_info_on_what_meap_cannot_use(cli, file, name, text, message):
    outcome = cli("info", file(name, text))
    assert outcome.code == 1 and name in outcome.err and message in outcome.err
