import numpy as np
import pytest

from meap._campaign import Sweep, read_sweep
from meap._campaign.sweep import sweep_table
from meap._io.toml import read_toml

BANDS = np.r_[np.linspace(0.9e9, 0.93e9, 7), np.linspace(2.4e9, 2.5e9, 31)]
SEGMENT = "[[sweep.segments]]\nstart_hz = {}\nstop_hz = {}\npoints = {}\n".format


def read(tmp_path, text):
    (tmp_path / "sweep.toml").write_text(text)
    return read_sweep(read_toml(tmp_path / "sweep.toml").table("sweep"))


def test_frequencies_become_the_plainest_sweep():
    assert Sweep.at(np.linspace(2.4e9, 2.5e9, 31).round()) == Sweep(2.4e9, 2.5e9, 31)
    assert Sweep.at(1e9) == Sweep(1e9, 1e9, 1)
    assert Sweep.at(BANDS[::-1]).segments == ((0.9e9, 0.93e9, 7), (2.4e9, 2.5e9, 31))
    assert Sweep.at([1e9, 2e9, 2.1e9, 2.2e9]).segments == ((1e9, 1e9, 1), (2e9, 2.2e9, 3))
    assert Sweep(points=5).frequencies is None


@pytest.mark.parametrize(
    ("axis", "form"),
    [
        (BANDS, "[[sweep.segments]]"),
        (np.geomspace(1e9, 2e9, 23), "frequencies_hz"),
        (1e9 + 1e4 * np.arange(300) + 0.4 * np.arange(300) ** 2, "[sweep]"),
        (BANDS[7:], "points = 31"),
    ],
)
def test_a_written_sweep_gives_its_frequencies_back(tmp_path, axis, form):
    text = sweep_table(Sweep.at(axis).over(Sweep(power_dbm=0)))
    sweep = read(tmp_path, text)
    assert form in text
    assert sweep.power_dbm == 0
    np.testing.assert_allclose(sweep.frequencies, axis, rtol=0, atol=2)


def test_a_campaigns_frequencies_replace_the_benchs_of_either_form():
    even, segmented = Sweep(1e9, 2e9, 3, averages=2), Sweep.at(BANDS)
    assert segmented.over(even) == Sweep(averages=2, segments=segmented.segments)
    assert even.over(segmented) == even
    assert Sweep(power_dbm=0).over(segmented).segments == segmented.segments


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SEGMENT(1e9, 2e9, 3) + SEGMENT(2e9, 3e9, 3), "overlap"),
        (SEGMENT(1e9, 2e9, 3) + SEGMENT(4e9, 3e9, 3), "line 5.*must rise"),
        (SEGMENT(1e9, 2e9, 1), "one point"),
        ("[[sweep.segments]]\nstart_hz = 1e9\nstop_hz = 2e9", "'points' is missing"),
        ("[sweep]\npoints = 3\n" + SEGMENT(1e9, 2e9, 3), "points does not go with segments"),
        ("[sweep]\nfrequencies_hz = [1e9, 2e9, 1e9]", "line 2.*1 GHz twice"),
        ("[sweep]\nfrequencies_hz = [0, 2e9]", "above 0"),
        ("[sweep]\nsegments = []", "one or more"),
    ],
)
def test_a_wrong_sweep_is_refused(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, text)
