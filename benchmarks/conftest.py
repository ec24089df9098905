"""`pytest benchmarks` times meap beside its peers, checks the answers, and prints the ratios."""

from pathlib import Path

import machine
import pytest
from scoreboard import Scoreboard, replace_section

# OpenBLAS reads its kernel's name when NumPy is first imported.
machine.choose_blas_kernel()

import numpy as np  # noqa: E402
from threadpoolctl import threadpool_limits  # noqa: E402

import meap  # noqa: E402

MANUAL = Path(__file__).resolve().parents[1] / "docs" / "performance.md"
SCOREBOARD = pytest.StashKey[Scoreboard]()


def pytest_addoption(parser):
    parser.addoption(
        "--update-docs", action="store_true", help="write the table into docs/performance.md"
    )


def pytest_configure(config):
    config.stash[SCOREBOARD] = Scoreboard()


def pytest_terminal_summary(terminalreporter, exitstatus, config):
    scoreboard = config.stash[SCOREBOARD]
    if not scoreboard.works:
        return
    where = machine.describe(scoreboard.peers())
    terminalreporter.section("meap beside its peers")
    terminalreporter.write_line(f"{scoreboard.markdown()}\n\n{where}")
    if config.getoption("--update-docs") and exitstatus == pytest.ExitCode.OK:
        replace_section(MANUAL, "ratios", f"{scoreboard.markdown(targets=False)}\n\n{where}")


@pytest.fixture(params=machine.thread_counts(), ids="{}-threads".format)
def threads(request):
    """Each thread count in turn. It is already set for meap and for NumPy's BLAS."""
    meap.set_threads(request.param)
    with threadpool_limits(request.param):
        yield request.param
    meap.set_threads(None)


@pytest.fixture
def race(benchmark, threads, request):
    """Times one library on one piece of work.

    `answer` turns the call's result, outside the timing, into an array that must agree with every
    other library's to a relative `tolerance`. `target` is the least ratio, the peer's time over
    meap's, that is wanted. A missed target shows in the table and fails nothing.
    """

    def run(work, library, call, *, answer=np.asarray, tolerance=1e-10, target=None):
        benchmark.group = work
        found = np.array(answer(benchmark(call)))
        entry = request.config.stash[SCOREBOARD].work(work)
        if entry.answer is None:
            entry.answer = found
        assert found.shape == entry.answer.shape
        difference = np.linalg.norm(found - entry.answer) / np.linalg.norm(entry.answer)
        assert difference <= tolerance, f"{library} disagrees on: {work}"
        if not benchmark.disabled:
            entry.record(library, benchmark.stats["min"], threads, difference, target)

    return run


@pytest.fixture
def within(benchmark, request):
    """Times work that has no peer, against a `limit` in seconds for each of its `count` parts."""

    def run(work, call, *, limit, count=1):
        benchmark.group = work
        result = benchmark(call)
        if not benchmark.disabled:
            entry = request.config.stash[SCOREBOARD].work(work)
            entry.limit = limit
            entry.record("meap", benchmark.stats["min"] / count)
        return result

    return run
