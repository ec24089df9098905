import gzip
import random

import numpy as np
import pytest

import meap
from measurement_files.known import (
    FREQUENCIES,
    HEADER,
    S11,
    S21,
    assert_known,
    assert_refused,
    rows,
    save,
    table,
)

PLAIN = table()
ROWS = rows()
POLAR = "Frequency (MHz),Probe,S21 (dB),S21 phase (°),S11 (dB),S11 phase (°)"


def recast(change, text=PLAIN):
    return "".join(",".join(change(line.split(","))) + "\n" for line in text.splitlines())


def with_cell(row, column, cell, body=ROWS):
    cells = body[row].split(",")
    cells[column] = cell
    return [*body[:row], ",".join(cells), *body[row + 1 :]]


SAVED = {
    "plain": PLAIN,
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le")},
    "utf-32": PLAIN.encode("utf-32"),
    **{
        name: table(POLAR, rows("db", 1e6)).encode(name)
        for name in ("utf-8", "cp1252", "cp1251", "cp850", "mac-roman", "gbk", "cp932", "cp949")
    },
    "gzip": gzip.compress(PLAIN.encode("utf-16")),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.strip(),
    "semicolons": PLAIN.replace(",", ";"),
    "semicolons and decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": PLAIN.replace(",", "\t").replace(".", ","),
    "spaces": PLAIN.replace(",", "   "),
    "bars": PLAIN.replace(",", " | "),
    "padding": PLAIN.replace(",", " ,\u00a0").replace("\n", " \n "),
    "quoted decimal commas": recast(lambda row: [f'"{c.replace(".", ",")}"' for c in row]),
    "capitals": PLAIN.upper(),
    "minus signs": PLAIN.replace(",-", ",−"),
    "title": "Yagi, probe 1 to 10, frequency sweep,,\n\n2026-01-05,12,14\n" + PLAIN,
    "stale header in a comment": f"# {HEADER.replace('hz', 'ghz')},s11_db\n{PLAIN}",
    "header as NumPy's comment": "# " + PLAIN,
    "sep line": "sep=;\n" + PLAIN.replace(",", ";"),
    "empty rows": PLAIN.replace("\n", "\n\n,,,,,\n"),
    "header repeated": table(body=[*ROWS[:3], HEADER, "# again", *ROWS[3:]]),
    "row of units": table("Freq,Probe,S21,S21,S11,S11\nGHz,,dB,deg,[dB],°", rows("db", 1e9)),
    "row of units that repeats them": table(HEADER + "\nHz,-,,,,"),
    "rows shuffled": table(body=random.Random(1).sample(ROWS, len(ROWS))),
    "columns reversed": recast(lambda row: row[::-1]),
    "other columns": recast(lambda row: ["x", *row, '"a, b"', "", ""]),
    "labels as floats": table(body=rows(probes=("1.0", "2.0", "1.000000e+01"))),
    "labels respelled": table(body=with_cell(4, 1, "Probe 02")),
    "magnitude": table("f [kHz],probe no.,|S21|,arg S21 [deg],S11 mag,S11 deg", rows("ma", 1e3)),
    "radians": table("freq_ghz,probe,s21_db,s21_rad,s11_db,s11_phase_rad", rows("db-rad", 1e9)),
    "bare phases": table("frequency,probe,s21_db,s21_phase,s11_db,s11_phase", rows("db")),
    "solver's names": table('freq[Hz],probe,"re(S(2,1))","im(S(2,1))",re:Trc2_S11,im:Trc2_S11'),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(name, tmp_path):
    assert_known(meap.read_measurement(save(tmp_path / "a.CSV", SAVED[name])))


REFUSED = {
    "NaN": (table(body=with_cell(1, 2, "NaN")), "'s21_re' holds 'NaN'", 3),
    "infinity": (table(body=with_cell(1, 5, "-inf")), "'s11_im' holds '-inf'", 3),
    "overflow": (table(body=with_cell(0, 3, "1e999")), "not a finite number", 2),
    "text": (table(body=with_cell(8, 3, "#DIV/0!")), "'#DIV/0!'", 10),
    "empty cell": (table(body=with_cell(2, 2, "")), "'s21_re' is empty", 4),
    "half of S11": (table(body=with_cell(2, 4, "")), "empty, but not the other", 4),
    "empty label": (table(body=with_cell(2, 1, "")), "label is empty", 4),
    "mistyped label": (table(body=with_cell(4, 1, "z")), "'z'.*mistyped", 6),
    "mistyped frequency": (table(body=with_cell(4, 0, "2.46e9")), "2.46 GHz.*mistyped", 6),
    "negative frequency": (table(body=with_cell(0, 0, "-1")), "not a possible frequency", 2),
    "wrong unit": (PLAIN.replace("_hz", "_ghz"), "not a possible frequency", 2),
    "thousands": (table(body=with_cell(0, 0, '"2,401,000,000"')), "thousands separators", 2),
    "thousands or decimals": (
        table(POLAR, with_cell(0, 0, '"2,401"', rows("db", 1e6))),
        "both points and commas",
        2,
    ),
    "unquoted decimal commas": (PLAIN.replace(".", ","), "decimal commas", 2),
    "open quote": (table(body=with_cell(3, 1, '"1')), "never closes", 5),
    "short row": (PLAIN + "2600000000,1,0.1", "3 cells and the header 6", 11),
    "cut in the last number": (PLAIN[:-8], "cut short", 10),
    "repeated row": (PLAIN + ROWS[1], "'2' at 2.401 GHz is repeated: line 3", 11),
    "missing row": (table(body=ROWS[:-1]), "probe '10' at 2.5 GHz is missing", None),
    "no unit": (table(HEADER.replace("_hz", ""), rows(unit=1e6)), "no unit", 1),
    "phase without a unit": (
        table("frequency_hz,probe,s21_db,s21_phase,s11_db,s11_phase", rows("db-rad")),
        "'s21_phase' has no unit",
        1,
    ),
    "unwrapped phase without a unit": (
        "frequency_hz,probe,s21_db,s21_phase\n1e9,1,-40,-2\n2e9,1,-40,-127\n",
        "'s21_phase' has no unit",
        1,
    ),
    "contradictory units": (table(HEADER + "\nMHz,,,,,"), "'frequency_hz' is missing", 1),
    "dB called magnitude": (
        table("frequency_hz,probe,s21_mag,s21_deg,s11_db,s11_deg", rows("db")),
        "if it is in dB",
        2,
    ),
    "no phase": ("frequency_hz,probe,s21_db\n1e9,1,-40\n", "phase", 1),
    "no probes": (recast(lambda row: [row[0], *row[2:]]), "'probe' is missing", 1),
    "misspelt column": (PLAIN.replace("s11_im", "s11_imm"), "'s11_imm'", 1),
    "repeated column": (PLAIN.replace("s11_re", "S21 real"), "repeat one quantity", 1),
    "no rows": (HEADER, "no rows", 1),
    "no header": ("\n".join(ROWS), "no header like frequency_hz", None),
    "empty": (" \n", "empty", None),
    "impedance": ("# Z0: fifty\n" + PLAIN, "one positive number", None),
    "workbook": (b"PK\x03\x04\x14\0", "save the sheet as CSV", None),
    "zero bytes after a crash": (PLAIN * 9 + "\0" * 9, "zero bytes", 91),
    "cut gzip": (gzip.compress(PLAIN.encode())[:-9], "gzip data are damaged", None),
    "cut UTF-16": (PLAIN.encode("utf-16")[:-1], "UTF-16 text is damaged", None),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_faulty_or_ambiguous_table_gets_its_cause_and_line(name, tmp_path):
    content, cause, line = REFUSED[name]
    assert_refused(save(tmp_path / "a.csv", content), cause, line)


def test_a_missing_file_is_both_kinds_of_error(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"a\.csv: there is no such file") as caught:
        meap.read_measurement(tmp_path / "a.csv")
    assert isinstance(caught.value, ValueError)
    with pytest.raises(meap.InputError, match="path must name a file"):
        meap.read_measurement(3)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_labels_keep_their_accents(encoding, tmp_path):
    probes = ("Süd 2", "Süd 10", "Tür")
    path = save(tmp_path / "a.csv", table(body=rows(probes=probes)).encode(encoding))
    assert_known(meap.read_measurement(path), probes)


@pytest.mark.parametrize("cells", [None, ["", ""], ["0", "0"]])
def test_s11_may_be_absent_empty_or_zero(cells, tmp_path):
    body = [",".join(row.split(",")[:4] + (cells or [])) for row in ROWS]
    header = HEADER if cells else HEADER.removesuffix(",s11_re,s11_im")
    measurement = meap.read_measurement(save(tmp_path / "a.csv", table(header, body)))
    assert measurement.s11 is None
    np.testing.assert_allclose(measurement.s21, S21, rtol=1e-13)


def test_s11_of_one_probe_serves_the_others(tmp_path):
    body = [row if i % 3 == 1 else row.rsplit(",", 2)[0] + ",," for i, row in enumerate(ROWS)]
    with pytest.warns(meap.MeapWarning, match="S11 is missing for 2 of 3 probes"):
        measurement = meap.read_measurement(save(tmp_path / "a.csv", table(body=body)))
    np.testing.assert_allclose(measurement.s11, S11[:, [1, 1, 1]], rtol=1e-13)
    body[4] = ROWS[4].rsplit(",", 2)[0] + ",,"
    assert_refused(save(tmp_path / "a.csv", table(body=body)), "S11 is missing at 2.45 GHz")


def test_decibels_under_a_header_of_parts_are_refused(tmp_path):
    assert_refused(save(tmp_path / "a.csv", table(body=rows("db"))), "an antenna's is at most 1")


def test_frequencies_that_were_rounded_differently_are_one(tmp_path):
    path = save(tmp_path / "a.csv", table(body=with_cell(4, 0, "2450000128")))
    np.testing.assert_array_equal(meap.read_measurement(path).frequencies, FREQUENCIES)


def test_comments_above_the_header_give_the_impedance_and_metadata(tmp_path):
    text = '# Z0: 75 ohm;;;\n"# operator: A; B";;;\n' + PLAIN.replace(",", ";")
    measurement = meap.read_measurement(save(tmp_path / "a.csv", text))
    assert (measurement.reference_impedance, measurement.metadata) == (75, {"operator": "A; B"})


@pytest.mark.parametrize(("unit", "turn"), [("deg", 2 * np.pi), ("rad", 360)])
def test_phases_that_look_like_the_other_unit_draw_a_warning(unit, turn, tmp_path):
    lines = [f"1e9,{probe},-40,{(probe / 40 - 0.5) * turn:.4f}\n" for probe in range(40)]
    (tmp_path / "a.csv").write_text(f"frequency_hz,probe,s21_db,s21_{unit}\n" + "".join(lines))
    with pytest.warns(meap.MeapWarning, match="correct its heading"):
        meap.read_measurement(tmp_path / "a.csv")
