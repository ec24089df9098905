import gzip
import os
import pickle

import numpy as np
import pytest
import skrf
from skrf.io.touchstone import Touchstone
from skrf.networkSet import NetworkSet

import meap
from measurement_files.known import (
    FREQUENCIES,
    PROBES,
    S11,
    S21,
    assert_known,
    assert_refused,
    pairs,
    save,
    two_port,
)

PLAIN = two_port(0)
OPTIONS, *ROWS = PLAIN.splitlines()


def folder(path, names=("probe1.s2p", "probe2.s2p", "probe10.s2p"), content=two_port):
    for probe, name in enumerate(names):
        save(path / name, content(probe))
    return path


def lines(*parts):
    return "\n".join(parts) + "\n"


def version_2(ports, *keywords, body=ROWS):
    head = ["[Version] 2.0", OPTIONS, f"[Number of Ports] {ports}", *keywords]
    return lines(*head, "[Network Data]", *body, "[End]")


SAVED = {
    "plain": two_port,
    "defaults": lambda p: two_port(p, "ma", "#", 1e9),
    "dB": lambda p: two_port(p, "db", "  #\tmhz  s  db  r  50.0 ! note", 1e6),
    "options in another order": lambda p: two_port(p, "ma", "# R 50 MA S kHz", 1e3),
    "complex reference": lambda p: two_port(p, options="# Hz S RI R (50+0j)"),
    "decimal commas": lambda p: two_port(p).replace(".", ","),
    "comments": lambda p: ("! 25 °C\n" + two_port(p).replace("\n", " ! 1\n\n")).encode("latin-1"),
    "UTF-16 and CRLF": lambda p: two_port(p).replace("\n", "\r\n").encode("utf-16"),
    "gzip": lambda p: gzip.compress(two_port(p).strip().encode("utf-8-sig")),
    "noise rows": lambda p: two_port(p) + "2.4e9 1 0.1 20 0.2\n2.5e9 1 0.1 20 0.2\n",
    "descending": lambda p: lines(OPTIONS, *two_port(p).splitlines()[:0:-1]),
    "version 2": lambda p: version_2(
        2,
        "[Two-Port Data Order] 21_12",
        "[Begin Information]\n1 2 3\n[End Information]",
        "[number of frequencies] 3",
        body=[*two_port(p).splitlines()[1:], "[Noise Data]", "2.4e9 1 0.1 20 0.2"],
    ),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_folder_reads_the_same_however_it_was_saved(name, tmp_path):
    assert_known(meap.read_measurement(folder(tmp_path, content=SAVED[name])))


@pytest.mark.parametrize(
    ("names", "probes"),
    [
        (("PROBE01.S2P", "Probe_2.s2p.gz", "probe 010.s2p"), PROBES),
        (("1.s2p", "02.s2p", "10.s2p"), PROBES),
        (("yagi_probe1.s2p", "yagi_probe2.s2p", "yagi_probe10.s2p"), PROBES),
        (("door 9.s2p", "door 10.s2p", "probe_wall.1.s2p"), ("door 9", "door 10", "wall.1")),
    ],
)
def test_files_name_their_probes(names, probes, tmp_path):
    for other in ("._probe1.s2p", "notes.txt", "match.s1p"):
        save(tmp_path / other, b"\0")
    assert_known(meap.read_measurement(folder(tmp_path, names)), probes)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("probe01.s2p", PLAIN, "probe01.s2p and probe1.s2p are the same probe"),
        ("probe1.s2p", lines(OPTIONS, *ROWS[:2]), r"probe1\.s2p: the frequencies do not match"),
        ("probe2.s2p", PLAIN.replace("2450000000", "2451000000"), "2.451 GHz, where .* 2.45 GHz"),
        ("probe2.s2p", PLAIN.replace("R 50", "R 75"), "impedance is 75"),
        ("all.s3p", lines(OPTIONS, "1e9" + " 0.1" * 18), "3 ports"),
    ],
)
def test_a_folder_must_be_consistent(name, content, cause, tmp_path):
    save(folder(tmp_path) / name, content)
    assert_refused(tmp_path, cause)


def test_a_folder_without_two_ports_says_what_it_holds(tmp_path):
    assert_refused(save(tmp_path / "a.csv", "").parent, "no .s2p files, only a.csv")


def random_network(ports, z0=50):
    s = 0.2 * np.random.default_rng(ports).normal(size=(3, ports, ports, 2)) @ [1, 1j]
    return skrf.Network(frequency=skrf.Frequency.from_f(FREQUENCIES, unit="Hz"), s=s, z0=z0)


def assert_first_column(measurement, s):
    np.testing.assert_allclose(measurement.s21, s[:, 1:, 0], rtol=1e-11)
    np.testing.assert_allclose(measurement.s11[:, -1], s[:, 0, 0], rtol=1e-11)


@pytest.mark.parametrize("form", ["ri", "ma", "db"])
@pytest.mark.parametrize("ports", [2, 3, 4, 5, 12])
def test_a_multiport_written_by_scikit_rf(ports, form, tmp_path):
    network = random_network(ports, z0=75)
    network.write_touchstone("a", dir=tmp_path, form=form)
    measurement = meap.read_measurement(tmp_path / f"a.s{ports}p")
    assert measurement.probes == tuple(str(probe) for probe in range(1, ports))
    assert measurement.reference_impedance == 75
    assert_first_column(measurement, network.s)


@pytest.mark.parametrize("ports", [2, 4])
@pytest.mark.parametrize("shape", ["Full", "Lower", "Upper"])
def test_version_2_matrices_may_be_halved_and_wrap_anywhere(shape, ports, tmp_path):
    s = random_network(ports).s
    s = s if shape == "Full" else s + s.transpose(0, 2, 1)
    kept = {"Full": np.asarray, "Lower": np.tril, "Upper": np.triu}[shape](np.ones((ports, ports)))
    body = []
    for frequency, matrix in zip(FREQUENCIES, s, strict=True):
        words = [f"{frequency}", *pairs(matrix[kept == 1])]
        body += [" ".join(words[start : start + 4]) for start in range(0, len(words), 4)]
    text = version_2(ports, "[Two-Port Data Order] 12_21", f"[Matrix Format] {shape}", body=body)
    assert_first_column(meap.read_measurement(save(tmp_path / "a.txt", text)), s)


@pytest.mark.parametrize("parameter", ["Z", "Y"])
@pytest.mark.parametrize("version", [1, 2])
def test_impedances_and_admittances_become_s_parameters(version, parameter, tmp_path):
    s, identity = random_network(2).s, np.eye(2)
    z = (identity + s) @ np.linalg.inv(identity - s) * (1 if version == 1 else 50)
    matrices = z if parameter == "Z" else np.linalg.inv(z)
    body = [
        " ".join([str(frequency), *pairs(matrix.T.ravel())])
        for frequency, matrix in zip(FREQUENCIES, matrices, strict=True)
    ]
    text = lines(OPTIONS, *body) if version == 1 else version_2(2, body=body)
    path = save(tmp_path / "a.s2p", text.replace(" S ", f" {parameter} "))
    assert_first_column(meap.read_measurement(path), s)


def test_port_impedances_in_comments_are_changed_to_50_ohms(tmp_path):
    body = [f"{row}\n! Gamma ! 0 1 0 1\n! Port Impedance 30 5 70 -2" for row in ROWS]
    path = save(tmp_path / "a.s2p", lines(*["! variable = 1mm"] * 999, OPTIONS, *body))
    parsed, identity = Touchstone(path), np.eye(2)
    root = np.diag(np.sqrt([30 + 5j, 70 - 2j]))
    z = root @ (identity + parsed.s) @ np.linalg.inv(identity - parsed.s) @ root
    s = (z - 50 * identity) @ np.linalg.inv(z + 50 * identity)
    assert_first_column(meap.read_measurement(path), s)


def test_ports_with_different_references_give_the_true_voltage_per_ampere(tmp_path):
    network = random_network(2, z0=[75, 50])
    body = [
        " ".join([str(frequency), *pairs(matrix.T.ravel())])
        for frequency, matrix in zip(FREQUENCIES, network.s, strict=True)
    ]
    path = save(tmp_path / "a.ts", version_2(2, "[Reference] 75", "50", body=body))
    with pytest.warns(meap.MeapWarning, match="reference impedances differ"):
        voltages = meap.read_measurement(path).voltages()[:, 0]
    across_load = network.z[:, 1, 0] * 50 / (50 + network.z[:, 1, 1])
    np.testing.assert_allclose(50 * voltages, across_load, rtol=1e-11)


def test_port_names_that_say_probe_are_labels(tmp_path):
    names = "! Port[1] = antenna", "! Port[2] = probe 10", "! Port[3] = probe 2"
    text = lines(*names, OPTIONS, "1e9 0.1 0 0 0 0 0", "0.2 0 0 0 0 0", "0.3 0 0 0 0 0")
    measurement = meap.read_measurement(save(tmp_path / "a.s3p", text))
    assert dict(zip(measurement.probes, measurement.s21[0], strict=True)) == {"2": 0.3, "10": 0.2}
    assert meap.read_measurement(save(tmp_path / "probe7.s2p", PLAIN)).probes == ("7",)


@pytest.mark.parametrize(
    ("form", "row"), [("RI", "0 0 0.1 0 0 0 0 0"), ("DB", "-200 0 -20 0 -200 0 -200 0")]
)
def test_what_was_not_measured_is_not_used(form, row, tmp_path):
    text = lines(f"# Hz S {form} R 50", f"1e9 {row}")
    measurement = meap.read_measurement(save(tmp_path / "a.s2p", text))
    assert measurement.s11 is None
    assert measurement.s21[0, 0] == pytest.approx(0.1)


SHORT = ROWS[1].rsplit(" ", 1)[0]
REFUSED = {
    "a number missing": (lines(OPTIONS, ROWS[0], SHORT, ROWS[2]), "needs 9 numbers", 3),
    "a pair missing": (lines(OPTIONS, ROWS[0], SHORT.rsplit(" ", 1)[0], ROWS[2]), "needs 9", 3),
    "a number too many": (lines(OPTIONS, ROWS[0], ROWS[1] + " 0", ROWS[2]), "needs 9 numbers", 3),
    "cut in a row": (PLAIN[:-80], "cut short", 4),
    "cut in the last number": (PLAIN[:-8], "cut short", 4),
    "one-port rows": (lines(OPTIONS, "1 0 0", "2 0 0", "3 0 0"), "the file's extension", 2),
    "NaN": (lines(OPTIONS, ROWS[0], "3e9 0.1 0 nan 0 0 0 0 0"), "NaN", 3),
    "text": (lines(OPTIONS, SHORT + " 0.1x"), "'0.1x' is not a finite number", 2),
    "thousands": (lines("# MHz S RI", "2,400" + " 0.1" * 8), "both points and commas", 2),
    "overflow": (lines("# DB", "1" + " 1e9" * 8), "must be finite", None),
    "repeated frequency": (PLAIN + ROWS[1] + "\n", "2.45 GHz is repeated: line 3", 5),
    "wrong unit": (PLAIN.replace("Hz", "GHz"), "not a possible frequency", 2),
    "wrong form": (PLAIN.replace("RI", "MA"), "magnitude is negative", None),
    "no option line": (lines(*ROWS), "option line", 1),
    "strange option": (PLAIN.replace("RI", "XY"), "not understood", 1),
    "two units": (PLAIN.replace("Hz", "Hz MHz"), "not understood", 1),
    "no impedance": (PLAIN.replace("R 50", "R 0"), "positive number of ohms", None),
    "joined files": (PLAIN * 2, "second option line", 5),
    "no rows": (OPTIONS, "no rows", None),
    "antenna on port 2": (lines(OPTIONS, "1e9 0 0 0 0 0.1 0 0.2 0"), "antenna on port 1", None),
    "count": (version_2(2, "[Number of Frequencies] 1000000000"), "file holds 3", None),
    "ports": (version_2(10**9 - 1), "the limit is", None),
    "one port": (version_2(1, body=["1e9 0.1 0.2"]), "one-port file, which has no S21", None),
    "references": (version_2(2, "[Reference] 50"), "needs 2 numbers", None),
    "mixed modes": (version_2(2, "[Mixed-Mode Order] D1,2 C1,2"), "mixed-mode", 4),
    "strange keyword": (version_2(2, "[Sparse Matrix Mapping]"), "not understood", 4),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_faulty_file_gets_its_cause_and_line(name, tmp_path):
    content, cause, line = REFUSED[name]
    assert_refused(save(tmp_path / "a.s2p", content), cause, line)


def test_a_pickle_is_never_run(tmp_path):
    class MakesFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    assert_refused(save(tmp_path / "a.s2p", pickle.dumps(MakesFolder(), 0)), "not a finite number")
    assert not (tmp_path / "ran").exists()


def known_measurement(probes=PROBES):
    return meap.Measurement(FREQUENCIES, probes, S21, S11, reference_impedance=75)


def test_networks_hold_the_measurement_and_give_it_back(tmp_path):
    networks = meap.to_networks(known_measurement())
    np.testing.assert_array_equal([network.s21.s.ravel() for network in networks], S21.T)
    np.testing.assert_array_equal([network.s11.s.ravel() for network in networks], S11.T)
    for network in networks:
        network.write_touchstone(dir=tmp_path)
    for measurement in (
        meap.from_networks(networks[::-1]),
        meap.from_networks(NetworkSet(networks)),
        meap.read_measurement(tmp_path),
    ):
        assert_known(measurement)
        assert measurement.reference_impedance == 75
    assert_known(meap.from_networks(dict(zip("abc", networks, strict=True))), ("a", "b", "c"))
    assert_known(meap.from_networks(networks, probes=[4, 5, 6]), ("4", "5", "6"))


def test_a_multiport_network_becomes_a_measurement():
    network = random_network(4)
    assert_first_column(meap.from_networks(network), network.s)
    other = network.copy()
    other.renormalize(np.array([30 + 5j, 70, 50, 20]))
    assert_first_column(meap.from_networks(other), network.s)


@pytest.mark.parametrize(
    ("networks", "probes", "cause"),
    [
        ([], None, "must be a scikit-rf Network"),
        ("a.s2p", None, "must be a scikit-rf Network"),
        (random_network(1), None, "one-port"),
        (random_network(3), ["a"], "2 probes, but 1 labels"),
        (random_network(3), ["probe1", "01"], "the same probe"),
        ([random_network(2), random_network(2)[:2]], None, "frequencies do not match"),
    ],
)
def test_unsuitable_networks_are_refused(networks, probes, cause):
    with pytest.raises(meap.InputError, match=cause):
        meap.from_networks(networks, probes=probes)
