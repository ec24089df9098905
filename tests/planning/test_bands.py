"""Several bands and lists of frequencies: none is ever dropped."""

import numpy as np
import pytest

import meap
from meap import InputError
from meap.planning import plan
from meap.planning._bands import read_bands, sweep_frequencies


@pytest.mark.parametrize(
    ("given", "gigahertz"),
    [
        (2e9, [2]),
        ((3e9, 2e9), [2, 2.5, 3]),
        (np.array([5.8e9, 2.4e9, 2.45e9, 5.2e9]), [2.4, 2.45, 5.2, 5.8]),
        ([(5e9, 6e9), (2e9, 3e9)], [2, 2.5, 3, 5, 5.5, 6]),
        (np.array([(2e9, 3e9), (2.5e9, 4e9)]), [2, 3, 4]),
        ([[1e9], [2e9]], [1, 2]),
        ([(2e9, 3e9), 1e9, 2.2e9, 3e9], [1, 2, 2.2, 2.5, 3]),
    ],
)
def test_what_is_swept(given, gigahertz):
    assert sweep_frequencies(read_bands(given), 3) / 1e9 == pytest.approx(gigahertz)


@pytest.mark.parametrize("given", [[], [[]], "2.4GHz", [[[1e9, 2e9]]], [(1e9, 2e9), (2.4, 2.5)]])
def test_what_is_no_band_is_refused(given):
    with pytest.raises(InputError, match="band"):
        read_bands(given)


def test_a_list_reaches_the_campaign(tmp_path):
    listed = [2.4e9, 2.45e9, 5.2e9, 5.8e9]
    planned = plan(0.008, listed, probes=32, mount="turntable", accuracy_db=-20)
    assert planned.frequencies.tolist() == listed
    assert meap.read_campaign(planned.write(tmp_path)).sweep.frequencies.tolist() == listed


def test_the_command_takes_several_bands(cli, tmp_path):
    bands = "--band", "2.4GHz:2.5GHz", "--band", "5.15GHz:5.85GHz", "--band", "3GHz,3.5GHz"
    wish = "--radius", "8mm", "--probes", 16, "--mount", "turntable", "--accuracy-db", -20
    outcome = cli("plan", *wish, *bands, "--points", 11, "-o", tmp_path)
    assert (outcome.code, outcome.err) == (0, "")
    assert "11 frequencies from 2.4 GHz to 2.5 GHz; 3 GHz; 3.5 GHz; 11 freq" in outcome.out
    expected = [*np.linspace(2.4e9, 2.5e9, 11), 3e9, 3.5e9, *np.linspace(5.15e9, 5.85e9, 11)]
    assert meap.read_campaign(tmp_path).sweep.frequencies == pytest.approx(expected, abs=1)
