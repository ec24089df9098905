"""The whole job on the simulated bench, as a user runs it."""

import json
import subprocess
import sys

import pytest

import meap


def error_db(folder, truth):
    patterns = meap.read_pattern(folder / "pattern.h5"), meap.read_pattern(truth)
    return meap.figures.compare(*patterns).error_db.max()


def test_the_served_bench_gives_the_true_pattern(cli, tmp_path):
    command = [sys.executable, "-c", "from meap._cli import main; main()", "simulate-bench"]
    bench, room = ("--bench", tmp_path / "bench.toml"), tmp_path / "room.h5"
    with subprocess.Popen([*command, "-o", tmp_path], stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout.readline() == "ready\n"
            assert cli("acquire", tmp_path / "campaign.toml", *bench).code == 0
            assert cli("measure", *bench, "-o", tmp_path / "test.csv").code == 0
        finally:
            server.terminate()
    assert cli("calibrate", tmp_path / "campaign.toml", "-o", room).code == 0
    assert cli("reconstruct", room, tmp_path / "test.csv", "-o", tmp_path / "found").code == 0
    assert error_db(tmp_path / "found", tmp_path / "truth.h5") < -20


@pytest.mark.slow
def test_the_demo_meets_its_plan_and_says_so(cli, tmp_path):
    outcome = cli("demo", "-o", tmp_path)
    assert outcome.code == 0 and "Warning" not in outcome.err
    found, truth = (meap.read_pattern(tmp_path / name) for name in ("pattern.h5", "truth.h5"))
    aligned = found.posed(meap.figures.align(found, truth))
    error = meap.figures.compare(aligned, truth, fit="phase").error_db.max()
    assert error < -30 and f"{error:.1f}" in outcome.out
    summary = json.loads((tmp_path / "summary.json").read_text())
    estimated = max(row["estimated_error_db"] for row in summary["frequencies"])
    assert estimated == pytest.approx(error, abs=7) and not summary["warnings"]


def test_the_demo_replaces_no_file_of_the_users(cli, tmp_path):
    (tmp_path / "campaign.toml").write_text("mine")
    outcome = cli("demo", "-o", tmp_path)
    assert outcome.code == 1 and "choose another folder" in outcome.err
    assert (tmp_path / "campaign.toml").read_text() == "mine"
