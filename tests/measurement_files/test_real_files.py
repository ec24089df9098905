import csv
import gzip
import io
import tomllib
from contextlib import nullcontext

import numpy as np
import pytest
from skrf.io.touchstone import Touchstone

import meap

# The number of points, the band in MHz and the first S21, as published with the samples.
TOUCHSTONE = {
    "Agilent_E5071B.s4p": (205, 500, 4500, -0.00167422 - 0.00166906j),
    "RS_ZNB8.s4p.gz": (1001, 40, 60, -0.000734705 + 0.00520483j),
    "RS_ZVR_1.20_beta_f.s2p": (1, 0.001, 0.001, 0.999998 - 3.49065e-07j),
    "pnax_latin1.s4p.gz": (1591, 10, 4000, 0.00092575 + 0.0115829j),
    "BFU520_05V0_010mA_NF_SP.s2p": (37, 400, 2000, -7.90553 + 13.3835j),
    "test_encoding_UTF-8-SIG.s2p": (1, 1000, 1000, -1 + 1j),
    "agilent_E5061B.S2P": (95, 0.009, 176.258471, 1.01673 - 3.31172e-05j),
    "attenuator-0643_DB.s2p": (1601, 50, 7000, 0.498724 - 0.0292962j),
    "attenuator-0643_MA.s2p": (1601, 50, 7000, 0.498724 - 0.0292962j),
    "attenuator-0643_RI.s2p": (1601, 50, 7000, 0.498724 - 0.029296j),
}


@pytest.mark.parametrize("name", TOUCHSTONE)
def test_analysers_files_give_their_published_values_and_scikit_rfs(name, samples):
    path = samples / "touchstone" / name
    active = name.startswith(("RS_ZVR", "BFU520", "test_encoding"))  # made up, or a transistor
    with pytest.warns(meap.MeapWarning, match="more power than") if active else nullcontext():
        measurement = meap.read_measurement(path)
    count, low, high, first = TOUCHSTONE[name]
    assert len(measurement.frequencies) == count
    assert measurement.frequencies[[0, -1]] / 1e6 == pytest.approx([low, high], rel=1e-8)
    assert measurement.s21[0, 0] == pytest.approx(first, rel=5e-6)
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    lines = data.decode("utf-8-sig", errors="replace").splitlines()
    # The oldest scikit-rf that is allowed fails on an indented option line.
    stream = io.StringIO("\n".join(map(str.lstrip, lines)))
    stream.name = name.removesuffix(".gz")
    parsed = Touchstone(stream)
    np.testing.assert_allclose(measurement.s21, parsed.s[:, 1:, 0], rtol=1e-13)
    np.testing.assert_allclose(measurement.s11[:, 0], parsed.s[:, 0, 0], rtol=1e-13)
    assert measurement.reference_impedance == parsed.z0[0, 0]


def test_a_solvers_version_2_file(samples):
    with pytest.warns(meap.MeapWarning, match="1 Ω at the antenna and 50 Ω at a probe"):
        measurement = meap.read_measurement(samples / "touchstone/ansys.ts")
    assert (measurement.frequencies.tolist(), measurement.probes) == ([0], ("1", "2"))
    assert measurement.s11[0, 0] == pytest.approx(0.9613, abs=1e-5)


def test_one_port_files_are_refused_by_name(samples):
    paths = list((samples / "touchstone").glob("*.s1p*"))
    assert paths
    for path in paths:
        with pytest.raises(meap.InputError, match="one-port"):
            meap.read_measurement(path)


def plain_values(path):
    """{(frequency, probe): (S21, S11)}, read in the simplest way."""
    if path.is_dir():
        return {
            (row[0], str(int(file.stem.removeprefix("probe")))): (
                complex(*row[3:5]),
                complex(*row[1:3]),
            )
            for file in path.iterdir()
            for row in np.loadtxt(file)
        }
    return {
        (float(row["frequency_hz"]), row["probe"]): tuple(
            complex(float(row[f"{s}_re"]), float(row[f"{s}_im"])) for s in ("s21", "s11")
        )
        for row in csv.DictReader(path.read_text().splitlines())
    }


def assert_same_as_plain_reading(measurement, path):
    assert plain_values(path) == {
        (frequency, probe): (measurement.s21[f, p], measurement.s11[f, p])
        for f, frequency in enumerate(measurement.frequencies)
        for p, probe in enumerate(measurement.probes)
    }
    assert measurement.probes == tuple(sorted(measurement.probes, key=int))


@pytest.mark.parametrize("room", ["garage", "workshop"])
def test_every_file_of_a_room(room, rooms):
    campaign = meap.read_campaign(rooms / room / "campaign.toml")
    entries = tomllib.loads(campaign.path.read_text())["references"]
    for reference, entry in zip(campaign.references, entries, strict=True):
        assert list(reference.pose.euler_deg) == entry["euler_deg"]
        assert list(reference.pose.offset) == entry["offset_m"]
        assert_same_as_plain_reading(reference.load(), rooms / room / entry["data"])
    for path in (rooms / room / "tests").iterdir():
        if path.suffix == ".toml":
            posed, entries = meap.read_measurement(path), tomllib.loads(path.read_text())["poses"]
            assert [list(pose.euler_deg) for pose in posed.poses] == [
                entry["euler_deg"] for entry in entries
            ]
            for measurement, entry in zip(posed.measurements, entries, strict=True):
                assert_same_as_plain_reading(measurement, path.parent / entry["data"])
        elif not path.with_suffix(".toml").exists():
            assert_same_as_plain_reading(meap.read_measurement(path), path)
