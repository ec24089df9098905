import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import meap
from calibration.cases import linear, simulated


@pytest.fixture(scope="module")
def run():
    return simulated(60, 60, band=np.linspace(2.4e9, 2.5e9, 9))


def outcome(campaign, data, executor=None):
    room = meap.Calibration.from_campaign(campaign, executor=executor)
    result = room.reconstruct(data, executor=executor)
    return result.pattern.coefficients, result.efficiency_interval, room.health.leave_one_out_db


def test_executors_and_thread_counts_give_identical_results(run, tmp_path):
    job = run.write(tmp_path), run.tests["yagi"]
    expected = outcome(*job)
    spawn = multiprocessing.get_context("spawn")
    for executor in (ThreadPoolExecutor(3), ProcessPoolExecutor(1, spawn)):
        with executor:
            np.testing.assert_equal(outcome(*job, executor), expected)
    try:
        for threads in (1, 3):
            meap.set_threads(threads)
            np.testing.assert_equal(outcome(*job), expected)
    finally:
        meap.set_threads(None)


@pytest.mark.dask
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_dask_cluster_gives_identical_results(run, tmp_path, cli):
    distributed = pytest.importorskip("distributed")
    campaign, data = run.write(tmp_path), tmp_path / "tests/yagi.csv"
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        for name, extra in (("here", ()), ("there", ("--scheduler", cluster.scheduler_address))):
            room = tmp_path / f"{name}.h5"
            assert cli("calibrate", campaign, "-o", room, *extra).code == 0
            assert cli("reconstruct", room, data, "-o", tmp_path / name, *extra).code == 0
        assert cluster.scheduler.n_tasks == 13
    here, there = (meap.read_pattern(tmp_path / name / "pattern.h5") for name in ("here", "there"))
    np.testing.assert_array_equal(here.coefficients, there.coefficients)


def test_one_calibration_serves_many_threads():
    case = linear(30, 50, 50, frequencies=8, noise=0.01)
    room, voltages = case.calibrate(), [case.heard(case.antenna()) for _ in range(12)]
    with ThreadPoolExecutor(4) as pool:
        for heard, result in zip(voltages, pool.map(room.reconstruct, voltages), strict=True):
            expected = room.reconstruct(heard).pattern.coefficients
            np.testing.assert_array_equal(result.pattern.coefficients, expected)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_calibration_works_after_fork():
    case = linear(frequencies=8, noise=0.01)
    room, voltages = case.calibrate(), case.heard(case.antenna())
    expected = room.reconstruct(voltages).pattern.coefficients

    def check():
        for each in (room, case.calibrate()):
            np.testing.assert_array_equal(each.reconstruct(voltages).pattern.coefficients, expected)

    child = multiprocessing.get_context("fork").Process(target=check, daemon=True)
    child.start()
    child.join(120)
    assert child.exitcode == 0


def test_progress_counts_every_frequency():
    case, calls = linear(frequencies=12), []
    room = case.calibrate(progress=lambda *call: calls.append(call))
    room.reconstruct(case.heard(case.antenna()), progress=lambda *call: calls.append(call))
    assert calls.count((0, 12)) == calls.count((12, 12)) == 2
