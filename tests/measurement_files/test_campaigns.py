import dataclasses
import tomllib
import unicodedata
from contextlib import nullcontext

import numpy as np
import pytest

import meap
from meap._campaign import Antenna, Sweep, write_campaign
from measurement_files.known import assert_known, assert_refused, save, table

PLAIN = """\
[antennas.standard]
pattern = "horn.ffs"
efficiency = 0.9

[antennas."dipôle"]
type = "dipole"
length_m = 0.06

[[references]]
antenna = "standard"
euler_deg = [25.5, 110, -90]
offset_m = [0.03, 0, -0.01]
data = "references/new.csv"

[[references]]
antenna = "dipôle"
euler_deg = [0, 90, 0]
data = "references/pose2"

[sweep]
start_hz = 2.4e9
stop_hz = 2.5e9
points = 11
"""


def edited(old, new):
    assert old in PLAIN
    return PLAIN.replace(old, new, 1)


SAVED = {
    "plain": PLAIN,
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "cp1252")},
    "crlf": PLAIN.replace("\n", "\r\n"),
    "title": "Workshop, second try\n\n" + PLAIN,
    "tabs": PLAIN.replace(" = ", "\t=\t").replace("\n", "\t\n\n\t"),
    "letter case": edited("[[references]]", "[[ References ]]").replace("offset_m", "Offset_M"),
    "spaces in keys": PLAIN.replace("euler_deg", "Euler deg"),
    "name in another case": edited('antenna = "standard"', 'antenna = "Standard"'),
    "separate accents": edited('= "dipôle"', unicodedata.normalize("NFD", '= "dipôle"')),
    "decimal commas": edited("[25.5, 110, -90]", "[25,5; 110; -90]").replace("0.9", "0,9"),
    "bare points": edited("0.06", ".06").replace("[0, 90, 0]", "[0., 90., 0.]"),
    "word processor": edited('"horn.ffs"', "“horn.ffs”").replace("-90", "−90"),
    "backslashes": PLAIN.replace("references/", "references\\"),
    "backslash that is an escape": edited("references/new", "references\\new"),
    "literal path": edited('"references/new.csv"', "'references\\new.csv'"),
}
MENDED = {
    "title": "line 1, 'Workshop, second try', is passed over as a title",
    "spaces in keys": "line 11 is read as .*Euler deg.*; line 17 is read as",
    "decimal commas": "line 3 is read as 'efficiency = 0.9'",
    "bare points": "is read as 'length_m = 0.06'",
    "word processor": 'line 2 is read as .pattern = "horn.ffs"',
    "backslashes": "line 18 is read as",
}


@pytest.mark.parametrize("start", ["drift-check: again.csv\n", "sweep\npoints 201\n", "One\nTwo\n"])
def test_mistyped_settings_are_not_taken_for_a_title(start, tmp_path):
    path = save(tmp_path / "campaign.toml", start + PLAIN)
    assert_refused(path, "not valid TOML", start.count("\n"), meap.read_campaign)


@pytest.mark.parametrize("typed", ["'pose−30.csv'", "'Bob’s/a.csv'", "“Bob’s−30.csv”"])
def test_mending_leaves_the_text_in_a_line_alone(typed, tmp_path):
    text = "A title\n" + edited('"references/new.csv"', typed)
    with pytest.warns(meap.MeapWarning, match="as a title"):
        campaign = meap.read_campaign(save(tmp_path / "campaign.toml", text))
    assert campaign.references[0].data == tmp_path / typed[1:-1]


@pytest.mark.parametrize("name", SAVED)
def test_a_campaign_reads_the_same_however_it_was_typed(name, tmp_path):
    mended = name in MENDED
    with pytest.warns(meap.MeapWarning, match=MENDED[name]) if mended else nullcontext():
        campaign = meap.read_campaign(save(tmp_path / "campaign.toml", SAVED[name]))
    assert campaign.antennas == {
        "standard": Antenna("standard", tmp_path / "horn.ffs", efficiency=0.9),
        "dipôle": Antenna("dipôle", type="dipole", length_m=0.06),
    }
    assert [(r.antenna, r.pose.euler_deg, r.pose.offset, r.data) for r in campaign.references] == [
        ("standard", (25.5, 110, -90), (0.03, 0, -0.01), tmp_path / "references/new.csv"),
        ("dipôle", (0, 90, 0), (0, 0, 0), tmp_path / "references/pose2"),
    ]
    assert campaign.sweep == Sweep(2.4e9, 2.5e9, 11)
    assert campaign.drift_check == tmp_path / "references/new-repeat.csv"


REFUSED = [
    ("offset_m", "ofset_m", "unknown key 'ofset_m'.*did you mean 'offset_m'", 12),
    ("offset_m", "offset_mm", "unknown key 'offset_mm'", 12),
    ("euler_deg", "euler", "did you mean 'euler_deg'", 11),
    ("efficiency", "effciency", "did you mean 'efficiency'", 3),
    ("[[references]]", "[[reference]]", "did you mean 'references'", 9),
    ("[antennas.standard]", "[antenna.standard]", "did you mean 'antennas'", 1),
    ("[antennas.standard]", "[antennas]", r"under a heading \[antennas.NAME\]", 2),
    ("points", "Points = 3\npoints", "one key, given twice", 23),
    ('\n[[references]]\nantenna = "dipôle"', '\nantenna = "dipôle"', "heading.* is missing", 15),
    (
        "euler_deg = [0, 90, 0]\n",
        "",
        r"'euler_deg' is missing from \[\[references\]\] number 2",
        15,
    ),
    ('antenna = "standard"', 'antenna = "standart"', "did you mean 'standard'", 10),
    ("[25.5, 110, -90]", "[25.5, 110]", "list of 3 finite numbers", 11),
    ("[25.5, 110, -90]", "[25,5, 110, -90]", "list of 3 finite numbers", 11),
    ("[25.5, 110, -90]", "[nan, 110, -90]", "finite numbers", 11),
    ("[25.5, 110, -90]", '["25", 110, -90]', "finite numbers", 11),
    ("[25.5, 110, -90]", "[true, 110, -90]", "finite numbers", 11),
    ("[0.03, 0, -0.01]", "[inf, 0, 0]", "finite numbers", 12),
    ("0.9", "90", "at most 1", 3),
    ("0.06", "-0.06", "above 0", 7),
    ("length_m = 0.06", "", "needs a positive length_m", 5),
    ("length_m", "radius_m", "radius_m does not go with the type 'dipole'", 7),
    ('type = "dipole"', 'type = "dipol"', "did you mean 'dipole'", 6),
    ('pattern = "horn.ffs"', "", "needs a pattern file, or a type", 1),
    ('"horn.ffs"', "horn.ffs", "text needs quotation marks", 2),
    ('"references/pose2"', '"references/../references/new.csv"', "same data as line 13", 18),
    ('"references/pose2"', '""', "name of a file", 18),
    ('"references/pose2"', '"references/new-repeat.csv"', "drift check", None),
    ("2.5e9", "2.5e6", "at least start_hz", 22),
    ("points = 11", "points = 1,601", "thousands separators", 23),
    ("points = 11", "points = 1000000000", "whole number from 1 to 200001", 23),
    ("points = 11", "a." * 9999 + "a = 1", "nested too deeply", 23),
    ("11\n", "[" * 9999, "nested too deeply", None),
    ("[[references]]", "[[poses]]", "unknown key 'poses'", 9),
]


@pytest.mark.parametrize(("old", "new", "cause", "line"), REFUSED, ids=range(len(REFUSED)))
def test_a_mistake_gets_its_cause_and_line(old, new, cause, line, tmp_path):
    assert_refused(save(tmp_path / "a.toml", edited(old, new)), cause, line, meap.read_campaign)


def test_paths_are_from_the_file_and_match_in_any_letter_case(tmp_path, monkeypatch):
    save(tmp_path / "room/campaign.toml", PLAIN)
    save(tmp_path / "room/References/NEW.csv", table())
    monkeypatch.chdir(tmp_path)
    assert_known(meap.read_campaign("room").references[0].load())


def test_missing_files_are_named_with_the_line_that_names_them(tmp_path):
    campaign = meap.read_campaign(save(tmp_path / "a.toml", PLAIN))
    with pytest.raises(FileNotFoundError, match=r"a\.toml, line 18: .*pose2: there is no such"):
        campaign.references[1].load()
    with pytest.raises(FileNotFoundError, match=r"a\.toml, line 2: .*horn\.ffs: there is no such"):
        campaign.antennas["standard"].load([1e9])


def test_a_path_in_an_unknown_code_page_gets_a_hint(tmp_path):
    text = PLAIN.replace("ô", "o").replace("pose2", "поза")
    campaign = meap.read_campaign(save(tmp_path / "a.toml", text.encode("cp1251")))
    with pytest.raises(meap.InputError, match="as UTF-8"):
        campaign.references[1].load()


def test_a_written_campaign_is_plain_toml_and_reads_back_from_another_folder(tmp_path):
    first = meap.read_campaign(save(tmp_path / "a.toml", 'drift_check = "again"\n' + PLAIN))
    odd = Antenna('a "b".c\\', tmp_path / "a.cut", frequencies_hz=(1e9, 2e9), fill_zeros=True)
    first = dataclasses.replace(first, antennas=first.antennas | {odd.name: odd})
    path = tmp_path / "moved" / "b.toml"
    write_campaign(first, path, comment="Two\nlines")
    assert tomllib.loads(path.read_text("utf-8"))["references"][1]["data"] == "../references/pose2"
    second = meap.read_campaign(path)
    assert second.sweep == first.sweep
    assert second.drift_check.resolve() == tmp_path.resolve() / "again"
    assert [r.pose for r in second.references] == [r.pose for r in first.references]
    assert dataclasses.replace(second.antennas[odd.name], pattern=odd.pattern) == odd


POSES = """\
[[poses]]
euler_deg = [10, 20, 30]
data = "a.csv"

[[poses]]
euler_deg = [0, 90, 0]
offset_m = [0, 0, 0.1]
data = "b.csv"
"""


def test_a_list_of_poses(tmp_path):
    path = save(tmp_path / "turned.toml", POSES)
    save(tmp_path / "a.csv", table())
    assert_refused(path, r"b\.csv: there is no such file", 8)
    save(tmp_path / "b.csv", table().replace("2450000000", "2460000000"))
    with pytest.raises(meap.InputError, match=r"b\.csv: the frequencies do not match"):
        meap.read_measurement(path)
    save(tmp_path / "b.csv", table())
    posed = meap.read_measurement(path)
    assert posed.poses == (
        meap.Pose.from_degrees([10, 20, 30]),
        meap.Pose([0, np.pi / 2, 0], [0, 0, 0.1]),
    )
    assert_known(posed.measurements[1])


def test_one_kind_of_file_given_for_another_is_named(tmp_path):
    assert_refused(save(tmp_path / "a.toml", PLAIN), "this is a campaign")
    assert_refused(save(tmp_path / "a.toml", POSES), "test antenna's", 1, meap.read_campaign)
    assert_refused(save(tmp_path / "a.csv", table()), "is a measurement", None, meap.read_campaign)
    assert_refused(save(tmp_path / "a.csv", POSES.replace("a.csv", "x")), "not a measurement")
    with pytest.raises(meap.InputError, match="one pose is needed"):
        meap.read_measurement(save(tmp_path / "a.toml", POSES.replace("a.csv", "a.toml")))
