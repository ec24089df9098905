import os
import re
import subprocess
import sys

import pytest

from bench.rig import assert_stored_are_true, assert_true, make_campaign
from meap import read_measurement
from meap.bench import measure

OWN_DEVICES = """\
from bench.rig import Scripted, true_s21

port = 0
analyser = Scripted(lambda frequencies: true_s21(port, frequencies))

def select(new):
    global port
    port = new
    assert port < 4, "no such relay"
"""
OWN_BENCH = """\
[analyser]
type = "python"
file = "mine.py"
name = "analyser"

[switches.relays]
type = "python"
file = "mine.py"
name = "select"
settle_s = 0
outputs = {}
"""


def test_acquire_shows_progress_and_logs_the_traffic(rig, cli, tmp_path):
    campaign, log = make_campaign(tmp_path), tmp_path / "traffic.log"
    outcome = cli("acquire", campaign.path, "--bench", rig.file(), "--log", log)
    assert outcome.code == 0 and "4 measured now, 0 kept" in outcome.out
    assert re.search(r"Stored 1 of 4; about \d+ s left", outcome.err)
    assert assert_stored_are_true(campaign) == 4
    assert r"> '*IDN?\n'" in log.read_text() and rig.fake.identity in log.read_text()
    assert "0 measured now, 4 kept" in cli("acquire", tmp_path, "--bench", rig.file()).out


def test_measure_in_one_pose_and_in_several(rig, cli, tmp_path):
    assert cli("measure", "--bench", rig.file(), "-o", tmp_path / "a.csv").code == 0
    assert_true(read_measurement(tmp_path / "a.csv"))
    poses, output = tmp_path / "poses.toml", tmp_path / "b.toml"
    poses.write_text("[[poses]]\neuler_deg = [0, 0, 0]\n[[poses]]\neuler_deg = [0, 90, 0]\n")
    assert cli("measure", "--bench", rig.file(), "-o", output, "--poses", poses).code == 0
    posed = read_measurement(output)
    assert_true(posed.measurements[1], posed.poses[1])


def test_check_fails_if_the_bench_is_not_ready(rig, cli, tmp_path):
    ready = cli("check", make_campaign(tmp_path).path, "--bench", rig.file())
    assert ready.code == 0 and rig.fake.identity in ready.out and "is ready" in ready.out
    rig.unplugged.add("2")
    broken = cli("check", "--bench", rig.file())
    assert broken.code == 1 and "- probe 2: next to no signal" in broken.err


def test_an_instrument_that_is_off_gives_one_message(rig, cli, tmp_path):
    bench = rig.file()
    rig.close()
    outcome = cli("measure", "--bench", bench, "-o", tmp_path / "a.csv")
    assert outcome.code == 1
    assert re.fullmatch(rf"Error: {rig.resources[0]}: .*check the address.*\n", outcome.err)


@pytest.mark.parametrize("outputs", [3, 4])
def test_the_users_own_python(cli, tmp_path, outputs):
    (tmp_path / "mine.py").write_text(OWN_DEVICES)
    (tmp_path / "bench.toml").write_text(OWN_BENCH.format(outputs))
    outcome = cli("measure", "--bench", tmp_path / "bench.toml", "-o", tmp_path / "a.csv")
    if outputs == 3:
        assert_true(read_measurement(tmp_path / "a.csv"))
    else:
        assert outcome.code == 1
        assert outcome.err.endswith("mine.py, line 9: AssertionError: no such relay\n")


def test_output_survives_a_windows_code_page(rig, tmp_path):
    measure(rig.bench(), tmp_path / "θ.csv")
    command = [sys.executable, "-c", "from meap._cli import main; main()", "info", "θ.csv"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, check=False)
    assert done.returncode == 0 and b"?" in done.stdout, done.stderr
