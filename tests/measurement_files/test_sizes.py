"""Lengths that were typed in millimetres are refused before they cost any time."""

import pytest

import meap
from measurement_files.known import save, table

CAMPAIGN = """\
test_radius_m = 0.05
[spreads]
offset_m = 0.002
[antennas.standard]
type = "dipole"
length_m = 0.06
[[references]]
antenna = "standard"
euler_deg = [0, 0, 0]
offset_m = [0, 0.03, 0]
data = "a.csv"
"""


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.06", "60", "line 6: .*length_m is 60 m, and the limit is 20 m"),
        ("0.06", "6", "length_m is 6 m, or 50.03 wavelengths at 2.5 GHz"),
        ('"dipole"\nlength_m = 0.06', '"small-loop"\nradius_m = 4', "radius_m is 4 m"),
        ("0.03", "-30", "line 10: offset_m is 30 m"),
        ("0.03", "3", "offset_m of a.csv is 3 m, or 25.02 wavelengths"),
        ("0.05", "5", "test_radius_m is 5 m"),
        ("0.002", "2", "line 3: offset_m .*at most 0.1"),
    ],
)
def test_in_a_campaign(old, new, cause, tmp_path):
    save(tmp_path / "a.csv", table())
    campaign = save(tmp_path / "campaign.toml", CAMPAIGN.replace(old, new))
    with pytest.raises(meap.InputError, match=f"{cause}.*Were millimetres meant"):
        meap.Calibration.from_campaign(campaign)


def test_a_campaigns_sweep_shows_it_before_anything_is_measured(tmp_path):
    text = CAMPAIGN.replace("0.03", "3") + "[sweep]\nstart_hz = 2.4e9\nstop_hz = 2.5e9\n"
    with pytest.raises(meap.InputError, match=r"3 mm is 0\.003"):
        meap.read_campaign(save(tmp_path / "campaign.toml", text))
    low = meap.read_campaign(save(tmp_path / "campaign.toml", text.replace("e9", "e8")))
    assert low.references[0].pose.offset == (0, 3, 0)


def test_in_a_list_of_poses(tmp_path):
    save(tmp_path / "a.csv", table())
    text = '[[poses]]\neuler_deg = [0, 0, 0]\noffset_m = [5, 0, 0]\ndata = "a.csv"\n'
    with pytest.raises(meap.InputError, match=r"line 3: offset_m is 5 m.*millimetres"):
        meap.read_measurement(save(tmp_path / "poses.toml", text))


@pytest.mark.parametrize(
    "command",
    [
        "plan --band 2.4GHz --radius 40",
        "plan --band 2.4GHz --radius 40mm --reference-size 60",
        "plan --band 2.4GHz --radius 40mm --max-offset 50",
        "plan --band 2.4GHz --radius 40mm --length-step 5",
        "plan --band 2.4GHz --radius 40mm --offset-error 2",
        "simulate --offset-error 2",
        "simulate --room box --size 6000,4500,2800",
    ],
)
def test_in_a_command(command, cli, tmp_path):
    outcome = cli(*command.split(), "-o", tmp_path / "new")
    assert outcome.code == 1 and "millimetres meant" in outcome.err
    assert not list(tmp_path.iterdir())
