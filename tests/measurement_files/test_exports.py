"""Files as analysers write them: what they state is honoured, and their fillers are not data.

Those in samples/ were written for this project, in the analysers' layouts. At their first frequency
S21 is 0.003 − 0.004j times the probe's number, and S11 is 0.1 − 0.4j.
"""

from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
import skrf

import meap
from measurement_files.known import (
    FREQUENCIES,
    HEADER,
    PROBES,
    S11,
    S21,
    assert_known,
    assert_refused,
    pairs,
    rows,
    save,
    table,
    two_port,
)

SAMPLES = Path(__file__).parent / "samples"


def read(path, warning=None):
    with pytest.warns(meap.MeapWarning, match=warning) if warning else nullcontext():
        return meap.read_measurement(path)


def folder(path, content, name="probe{}.s2p"):
    for probe, label in enumerate(PROBES):
        save(path / name.format(label), content(probe))
    return path


def sweep(*columns, form="ri", separator=" "):
    """Rows of the frequency and a pair for each column, which may be one value or text."""
    cells = [
        [column] * 3
        if isinstance(column, str)
        else [separator.join(pairs([value], form)) for value in np.broadcast_to(column, 3)]
        for column in columns
    ]
    lines = zip((f"{f:.0f}" for f in FREQUENCIES), *cells, strict=True)
    return "".join(separator.join(line) + "\n" for line in lines)


@pytest.mark.parametrize(
    ("name", "probes", "has_s11", "ohms", "warning"),
    [
        ("ports-reversed.s2p", [1], True, 50, "another order.*port 1 as the antenna"),
        ("port-impedances-in-comment.s2p", [1], True, 75, "50 Ω, but PortZ .* 75 Ω"),
        ("impedance-with-equals.csv", [1], True, 75, None),
        ("one-probe-zeros", [1, 3], True, 50, "for probe 2, S21 was not measured"),
        ("impedance-remark.s2p", [1], True, 50, None),
        ("s11-filler-ones.s2p", [1], False, 50, None),
        ("minus-inf-unused.s2p", [1], True, 50, None),
        ("keysight-csv", [1, 2], True, 50, None),
        ("keysight-csv/probe2.csv", [2], True, 50, None),
        ("s21-as-s1p", [1, 2], False, 50, None),
        ("s21-as-s1p/probe2.s1p", [2], False, 50, None),
        ("name-after-probe", [1, 2], True, 50, None),
        ("name-after-probe/probe2_yagi.s2p", [2], True, 50, None),
        ("option-line-twice.s2p", [1], True, 50, None),
    ],
)
def test_samples(name, probes, has_s11, ohms, warning):
    data = read(SAMPLES / name, warning)
    assert (data.probes, data.reference_impedance) == (tuple(map(str, probes)), ohms)
    assert data.frequencies.tolist() == [2.4e9, 2.45e9, 2.5e9]
    np.testing.assert_allclose(data.s21[0], np.multiply(probes, 0.003 - 0.004j), rtol=1e-6)
    assert data.s11[0] == pytest.approx(0.1 - 0.4j) if has_s11 else data.s11 is None


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("s21-filler-ones.s2p", "S21 was not measured"),
        ("s21-copy-of-s11.s2p", "S21 equals S11"),
        ("parts-under-db-option.s2p", "more power than was sent.*change DB .* to RI"),
    ],
)
def test_samples_without_data(name, cause):
    assert_refused(SAMPLES / name, cause)


def test_a_number_in_quotation_marks():
    path = SAMPLES / "quoted-number.toml"
    assert_refused(path, "remove the quotation marks", 3, meap.read_campaign)


RI = "# Hz S RI R 50\n"
LABELLED = {
    "! Freq S11:SOLT2(ON) S12:SOLT2(ON) S21:SOLT2(ON) S22:SOLT2(ON)": ("11", "12", "21", "22"),
    "!freq ReS21 ImS21 ReS11 ImS11 ReS22 ImS22 ReS12 ImS12": ("21", "11", "22", "12"),
    "!S2P File: Measurements: S22, S12, S21, S11:": ("22", "12", "21", "11"),
    "! S[4,4] S[3,4] S[4,3] S[3,3]": ("22", "12", "21", "11"),
    "!Stimulus Real(S22) Imag(S22) Real(S12) Imag(S12) Real(S21) Imag(S21) Real(S11) Imag(S11)": (
        "22",
        "12",
        "21",
        "11",
    ),
    "! The order of the data is S11, S12, S21 and S22": ("11", "12", "21", "22"),
    "! Params: S21 S11 S21 S22": ("21", "11", "21", "22"),
}


@pytest.mark.parametrize("comment", LABELLED)
def test_columns_are_read_by_their_labels(comment, tmp_path):
    def content(p):
        values = {"11": S11[:, p], "21": S21[:, p], "12": 0.07j, "22": -0.2}
        return f"{comment}\n{RI}" + sweep(*(values[name] for name in LABELLED[comment]))

    assert_known(read(folder(tmp_path, content), "another order"))


def test_labels_of_a_multiport_run_over_several_lines(tmp_path):
    order = (2, 0, 1)
    labels = [
        "! " + " ".join(f"re:S{i + 1}{j + 1} im:S{i + 1}{j + 1}" for j in order) for i in order
    ]
    values = [(1 + i + 3 * j) * 0.01j for i in order for j in order]
    path = save(tmp_path / "a.s3p", RI + "\n".join(labels) + "\n" + sweep(*values))
    data = read(path, "another order")
    assert [data.s11[0, 0], *data.s21[0]] == pytest.approx([0.01j, 0.02j, 0.03j])


@pytest.mark.parametrize(
    ("remark", "warning"),
    [
        ("! freq[GHz] re:S11 im:S11 re:S21 im:S21 re:S12 im:S12 re:S22 im:S22", "says Hz and RI"),
        ("! freq dbS11 angS11 dbS21 angS21 dbS12 angS12 dbS22 angS22", "says Hz and RI"),
        ("! Port impedance 75 ohm", "50 Ω, which is used, but line 1 says 75 Ω"),
        ("! Z0 = 75", "50 Ω, which is used, but line 1 says 75 Ω"),
        ("! renormalised to 75 ohms afterwards", "taken as 50 Ω, but line 1 speaks of 75 Ω"),
        ("! Port1 Z0=75", "speaks of 75 Ω"),
        ("! Port Impedance 75 0 75 0", "speaks of 75 Ω"),
        ("! Frequency unit: GHz", "gives the frequencies' unit as ghz"),
        ("! we looked at S11, S12, S21 and S22 today", None),
        ("! Port Impedance 50 50", None),
        ("! Gamma match, 73 ohm dipole", None),
        ("! PortZ Port1:50+j0 Port2:50+j0", None),
        ("# Yagi on foam, 3 m from the wall", None),
        ("Yagi on foam", None),
        ("# HZ S RI R 50.00", None),
    ],
)
def test_remarks_in_touchstone_refuse_nothing(remark, warning, tmp_path):
    data = read(folder(tmp_path, lambda p: f"{remark}\n{two_port(p)}"), warning)
    assert_known(data)
    assert data.reference_impedance == 50


def test_remarks_among_touchstones_rows(tmp_path):
    def content(p):
        return two_port(p).replace("\n2450", "\n# door opened\n2450") + "END\n"

    assert_known(read(folder(tmp_path, content)))


def test_remarks_after_the_options_and_below_the_rows(tmp_path):
    text = two_port(0, options="# Hz S RI R 50 as measured by the night shift") + "! Z0: 75\n"
    data = read(save(tmp_path / "a.s2p", text), "line 5 says 75 Ω")
    np.testing.assert_allclose(data.s21[:, 0], S21[:, 0])


def test_portz_may_list_more_ports_than_the_file_has(tmp_path):
    text = "! PortZ Port1:75+j0 Port2:75+j0 Port3:50+j0 Port4:50+j0\n" + two_port(0)
    assert read(save(tmp_path / "a.s2p", text), "PortZ").reference_impedance == 75


def test_option_lines_must_agree(tmp_path):
    assert_refused(save(tmp_path / "a.s2p", "# Hz S DB R 50\n" + two_port(0)), "contradicts", 2)


def test_complex_port_impedances_in_a_comment_are_changed_to_50_ohms(tmp_path):
    s = np.array([[0.1 - 0.4j, 0.01j], [0.01j, 0.2]])
    text = f"{RI}! PortZ Port1:40+j10 Port2:60-j5\n" + sweep(*s.T.ravel())
    z = skrf.network.s2z(s[None], np.array([[40 + 10j, 60 - 5j]]))[0]
    wanted = (z - 50 * np.eye(2)) @ np.linalg.inv(z + 50 * np.eye(2))
    data = read(save(tmp_path / "a.s2p", text), "PortZ")
    assert [data.s11[0, 0], data.s21[0, 0]] == pytest.approx(wanted[:, 0])


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{remark}\n{table()}"
            for remark in (
                "# Z0=75",
                "! Reference impedance (ohm): 75,0",
                "Port impedance,75 Ω,,,,",
                "% system impedance 75 ohms",
                '"# reference_impedance_ohm = 75.0  # cable TV",,,',
            )
        ),
        table() + "# z0: 75\n",
        table(HEADER + ",Z0 (ohm)", [row + ",75" for row in rows()]),
    ],
    ids=range(7),
)
def test_a_tables_impedance_however_it_is_stated(text, tmp_path):
    assert read(save(tmp_path / "a.csv", text)).reference_impedance == 75


def test_other_impedances_in_a_tables_remarks(tmp_path):
    path = tmp_path / "a.csv"
    assert read(save(path, "# antenna impedance: 73 ohm\n" + table())).reference_impedance == 50
    read(save(path, "# in a 75 ohm system\n" + table()), "taken as 50 Ω.* speaks of 75 Ω")
    assert_refused(save(path, "# Z0: 75\n# Z0: 50\n" + table()), "not 50 and 75")


FILLERS = [
    ("RI", "0 0"),
    ("RI", "1.0 0.0"),
    ("RI", "9.91e37 9.91e37"),
    ("RI", "nan nan"),
    ("MA", "1 0"),
    ("MA", "0 45"),
    ("DB", "0 0"),
    ("DB", "1.0 0.0"),
    ("DB", "-200 0"),
    ("DB", "-120 0"),
    ("DB", "-999.99 -999.99"),
    ("DB", "-inf nan"),
]


@pytest.mark.parametrize(("form", "filler"), FILLERS)
def test_fillers_are_never_data(form, filler, tmp_path):
    def content(s11, s21):
        return f"# Hz S {form} R 50\n" + sweep(s11, s21, filler, filler, form=form.lower())

    path = tmp_path / "a.s2p"
    assert read(save(path, content(filler, S21[:, 0]))).s11 is None
    assert_refused(save(path, content(S11[:, 0], filler)), "S21 was not measured")
    probes = folder(tmp_path / "b", lambda p: content(S11[:, p], filler if p == 1 else S21[:, p]))
    data = read(probes, "for probe 2, S21 was not measured")
    assert data.probes == ("1", "10")
    np.testing.assert_allclose(data.s21, S21[:, ::2])


def changed(tmp_path, s21=S21, s11=S11):
    meap.write_measurement(meap.Measurement(FREQUENCIES, PROBES, s21, s11), tmp_path / "a.csv")
    return tmp_path / "a.csv"


def with_value(values, place, value):
    values = values.copy()
    values[place] = value
    return values


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"s21": with_value(S21, np.s_[:, 1], 0)}, "S21 was not measured"),
        ({"s21": with_value(S21, np.s_[1:, 1], 0)}, "S21 is a filler at some frequencies"),
        ({"s21": with_value(S21, (0, 1), 1e-10)}, "S21 is a filler at some frequencies"),
        ({"s21": with_value(S21, np.s_[:, 1], S11[:, 1])}, "S21 equals S11"),
        ({"s21": with_value(S21, (2, 1), -40 + 3j)}, ".*more power than was sent"),
        ({"s11": with_value(S11, (2, 1), 1.5j)}, ".*more power than was sent"),
    ],
)
def test_a_faulty_probe_is_left_out_of_a_table(change, cause, tmp_path):
    data = read(changed(tmp_path, **change), f"for probe 2, {cause}")
    assert data.probes == ("1", "10")
    np.testing.assert_array_equal([data.s21, data.s11], [S21[:, ::2], S11[:, ::2]])


def test_the_end_of_an_interrupted_sweep_is_left_out(tmp_path):
    data = read(changed(tmp_path, with_value(S21, 2, 0), with_value(S11, 2, 0)), "at 2.5 GHz")
    np.testing.assert_array_equal([data.s21, data.s11], [S21[:2], S11[:2]])


def test_a_filler_in_one_probes_s11_is_replaced(tmp_path):
    data = read(changed(tmp_path, s11=with_value(S11, (1, 1), 1)), "S11 is missing for 1 of 3")
    assert data.s11[1, 1] == pytest.approx(S11[1, ::2].mean())


def test_amplified_probes_are_read_with_a_warning(tmp_path):
    data = read(changed(tmp_path, 300 * S21), "only an amplifier")
    np.testing.assert_array_equal(data.s21, 300 * S21)


@pytest.mark.parametrize(
    ("stated", "written", "cause"),
    [("DB", "ri", "without loss"), ("DB", "ma", "without loss"), ("RI", "db", "more power")],
)
def test_numbers_in_another_form_than_stated(stated, written, cause, tmp_path):
    text = f"! S21\n# Hz S {stated} R 50\n" + sweep(S21[:, 0], form=written)
    assert_refused(save(tmp_path / "a.s1p", text), cause)
    head = "freq_hz s21_db s21_deg\n" if stated == "DB" else "freq_hz s21_re s21_im\n"
    assert_refused(save(tmp_path / "a.txt", head + sweep(S21[:, 0], form=written)), cause)


@pytest.mark.parametrize(
    ("name", "content"), [("yagi_2.s1p", ""), ("yagi_2.s1p", f"! S11\n{RI}" + sweep(0.1j))]
)
def test_no_probes_file_is_passed_over_in_silence(name, content, tmp_path):
    folder(tmp_path, trace(f"! S21\n{RI}", S21, separator=" "), "yagi_{}.s1p")
    save(tmp_path / name, content)
    assert read(tmp_path, r"yagi_2\.s1p.*left out").probes == ("yagi_1", "yagi_10")


def test_a_weak_signal_may_round_to_zero(tmp_path):
    s21 = np.round(np.random.default_rng(0).normal(size=(400, 4, 2)) @ [1e-3, 1e-3j], 4)
    assert (s21 == 0).any()
    meap.write_measurement(meap.Measurement(np.arange(400) + 1e9, "abcd", s21), tmp_path / "a.csv")
    np.testing.assert_array_equal(read(tmp_path / "a.csv").s21, s21)


def test_scikit_rfs_decibels_read_back(tmp_path):
    with np.errstate(divide="ignore"):
        for network in meap.to_networks(meap.Measurement(FREQUENCIES, PROBES, S21, S11)):
            network.write_touchstone(dir=tmp_path, form="db")
    assert_known(read(tmp_path))


def trace(head, *columns, form="ri", separator=",", end=""):
    return lambda p: head + sweep(*(c[:, p] for c in columns), form=form, separator=separator) + end


def two_channels(p):
    return "!CSV A.01.01\n\n" + "\n".join(
        trace(f"BEGIN CH{n}_DATA\nFreq(Hz),S{n}1(REAL),S{n}1(IMAG)\n", s, end="END\n")(p)
        for n, s in ((1, S11), (2, S21))
    )


EXPORTS = {
    "Keysight PNA": trace(
        "!CSV A.01.01\n!Date: Monday, 5 January\n\nBEGIN CH1_DATA\n"
        "Freq(Hz),S21(MAG),S21(DEG),S12(MAG),S12(DEG),S11(MAG),S11(DEG)\n",
        *(S21, 2 * S21, S11),
        form="ma",
        end="END\n\n",
    ),
    "Keysight PNA, in two channels": two_channels,
    "Keysight FieldFox": trace(
        "! FILETYPE CSV\n! DATA Freq,S11 Real,S11 Imag,S21 Real,S21 Imag\n! FREQ UNIT Hz\nBEGIN\n",
        *(S11, S21),
        end="END\n",
    ),
    "Rohde & Schwarz": trace(
        "# Version 1.00\n#\nfreq[Hz];db:Trc1_S11;ang:Trc1_S11;db:Trc2_S21;ang:Trc2_S21;\n",
        *(S11, S21),
        form="db",
        separator=";",
    ),
    "LibreVNA": trace("Frequency,S11_Real,S11_Imaginary,S21_Real,S21_Imaginary\n", S11, S21),
    "headings with spaces": trace(
        "Frequency (Hz) S11 Log Mag S11 Phase (deg) S21 Log Mag S21 Phase (deg)\n",
        *(S11, S21),
        form="db",
        separator=" ",
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_a_folder_of_analysers_tables(name, tmp_path):
    save(tmp_path / "notes.txt", "Measured on Monday")
    assert_known(read(folder(tmp_path, EXPORTS[name], "Probe {}.CSV")))


@pytest.mark.parametrize(
    ("head", "name"),
    [
        (f"!S1P File: Measurement: S21:\n!Correction: S11(ON)x\n{RI}", "probe{}.s1p"),
        (f"!Freq\tS21:NONE(--)\n{RI}", "{}.S1P"),
        (RI, "probe{}_S21.s1p"),
        ("!PARAMETER: S21\nFREQ1.HZ REAL1 IMAG1\n", "probe{}.txt"),
    ],
)
def test_single_traces(head, name, tmp_path):
    data = read(folder(tmp_path, trace(head, S21, separator=" "), name))
    assert (data.probes, data.s11) == (PROBES, None)
    np.testing.assert_allclose(data.s21, S21)


def test_traces_of_s11_join_those_of_s21(tmp_path):
    for name, values in (("S11", S11), ("S21", S21)):
        folder(tmp_path, trace(RI, values, separator=" "), f"probe{{}}_{name}.s1p")
    assert_known(read(tmp_path))


def test_a_probe_in_another_format_is_read_or_named(tmp_path):
    (folder(tmp_path, two_port) / "probe2.s2p").unlink()
    save(tmp_path / "probe2.csv", EXPORTS["LibreVNA"](1))
    assert_known(read(tmp_path))
    save(tmp_path / "probe2.csv", "Frequency,S22_Real,S22_Imaginary\n1e9,0.1,0.1\n")
    assert read(tmp_path, r"probe2\.csv.*left out").probes == ("1", "10")


def test_an_analysers_table_with_a_port_for_each_probe(tmp_path):
    head = "Freq(Hz)," + ",".join(f"S{n}1(REAL),S{n}1(IMAG)" for n in (1, 2, 4)) + "\n"
    data = read(save(tmp_path / "a.csv", head + sweep(S11[:, 0], *S21.T[:2], separator=",")))
    assert data.probes == ("1", "3")
    np.testing.assert_allclose(data.s21, S21[:, :2])


@pytest.mark.parametrize(
    ("head", "cause"),
    [
        ("Frequency, Formatted Data, Formatted Data", "neither which S-parameter"),
        ("Freq(Hz),S21(DB),S11(DB)", "cannot work from levels alone"),
        ("Freq(Hz),S12(DB),S12(DEG)", "put the antenna on port 1"),
    ],
)
def test_exports_that_cannot_serve(head, cause, tmp_path):
    assert_refused(save(tmp_path / "a.csv", f"{head}\n1e9,-40,-12\n"), cause, 1)


@pytest.mark.parametrize(
    ("names", "probes"),
    [
        (("probe1_yagi", "probe2_yagi", "probe10_yagi"), PROBES),
        (("Probe 01 (12h03)", "Probe 02 (12h04)", "Probe 10 (12h09)"), PROBES),
        (("001_probe1_2.4GHz", "002_probe2_2.4GHz", "003_probe10_2.4GHz"), PROBES),
        (("yagi-probe1-2026-01-05", "yagi-probe2-2026-01-05", "yagi-probe10-2026-01-06"), PROBES),
        (("probe1_H_yagi", "probe2_H_yagi", "probe10_H_yagi"), ("1_H", "2_H", "10_H")),
        # These keep the labels that the first release gave them.
        (("yagi_1", "yagi_2", "yagi_10"), ("yagi_1", "yagi_2", "yagi_10")),
        (("door 8", "door 9", "door 10"), ("door 8", "door 9", "door 10")),
        (("1_S21", "2_S21", "10_S21"), ("1_S21", "2_S21", "10_S21")),
        (("probe1_door", "probe2_wall", "probe3_wall"), ("1_door", "2_wall", "3_wall")),
        (("probe1.5", "probe2.5", "probe3.5"), ("1.5", "2.5", "3.5")),
        (("probe1_H_yagi", "probe1_V_yagi", "probe2_H_yagi"), ("1_H", "1_V", "2_H")),
        (("probe1-1", "probe1-2", "probe2-1"), ("1-1", "1-2", "2-1")),
        (("A1", "A2", "A10"), ("A1", "A2", "A10")),
    ],
)
def test_names_with_more_than_the_probes_number(names, probes, tmp_path):
    for probe, name in enumerate(names):
        save(tmp_path / f"{name}.s2p", two_port(probe))
    assert_known(read(tmp_path), probes)


def complex_cells(spelling):
    return [
        f"{frequency:.0f};{probe};{spelling(S21[f, p])};{spelling(S11[f, p])}"
        for f, frequency in enumerate(FREQUENCIES)
        for p, probe in enumerate(PROBES)
    ]


ROWS = rows()
REMARKED = {
    "remarks on some rows": table(HEADER + ",note", [ROWS[0] + ",moved, 3 cm", *ROWS[1:]]),
    "remarks without a heading": table(body=[ROWS[0] + ',"5 inch', ROWS[1] + " # ok", *ROWS[2:]]),
    "lines of text": table(body=[*ROWS[:3], "Cable retightened", "! 12:03", *ROWS[3:], "END"]),
    "a row of sums": table(body=[*ROWS, "Total,39,0.1,0.1,0.2,0.2"]),
    "unneeded columns": table(
        HEADER + ",s22_re,s22_re,s11_vswr,Phase", [row + ",nan,-inf,#N/A," for row in ROWS]
    ),
    "the unit in a remark": "# frequency unit: MHz\n"
    + table(HEADER.replace("_hz", ""), rows(unit=1e6)),
    "Python's complex numbers": table("frequency_hz;probe;s21;s11", complex_cells(complex)),
    "MATLAB's": table(
        "frequency_hz;probe;S21;S11", complex_cells(lambda s: f"{s.real:.15e} {s.imag:+.15e}i")
    ),
}


@pytest.mark.parametrize("name", REMARKED)
def test_tables_with_more_than_numbers(name, tmp_path):
    assert_known(read(save(tmp_path / "a.csv", REMARKED[name])))


def test_joined_tables_must_have_one_header(tmp_path):
    other = "frequency_hz,probe,s11_re,s11_im,s21_re,s21_im"
    path = save(tmp_path / "a.csv", table(body=[*ROWS[:3], other, *ROWS[3:]]))
    assert_refused(path, "second header, and it differs", 5)


def test_s11_without_a_phase_is_not_needed(tmp_path):
    text = table(HEADER.replace("s11_re,s11_im", "s11_db,vswr"))
    assert read(save(tmp_path / "a.csv", text), "S11 is not used").s11 is None
