"""The quick selection, `pytest -m quick`: as many tests from every file as fit in a fixed time.

`pytest --choose-quick` times the tests that it runs, and writes its choice to quick.txt. A file
that is not listed there gives its first test, so the selection still touches every part as the
suite grows, and hardly gets slower.
"""

import os
import statistics
import time
from collections import Counter, defaultdict
from pathlib import Path

import pytest

CHOICE = Path(__file__).with_name("quick.txt")
# Collecting the tests and importing the libraries take about 15 s more.
BUDGET_S = 30
HEADING = "# Written by `pytest --choose-quick`: each test, and how many of its cases are quick.\n"


def pytest_addoption(parser):
    parser.addoption("--choose-quick", action="store_true", help="rewrite tests/quick.txt")


def pytest_configure(config):
    if config.getoption("choose_quick"):
        config.pluginmanager.register(Stopwatch())


def file_of(test):
    return test.partition("::")[0]


def read_choice():
    lines = CHOICE.read_text(encoding="utf-8").splitlines()[1:]
    return Counter({test: int(count) for test, count in map(str.split, lines)})


def eligible(items):
    """The cases of each test function, in order."""
    cases = defaultdict(list)
    for item in items:
        if not any(item.get_closest_marker(mark) for mark in ("slow", "browser", "dask")):
            file = Path(os.path.relpath(item.path, CHOICE.parent)).as_posix()
            cases[f"{file}::{item.nodeid.partition('::')[2].partition('[')[0]}"].append(item)
    return cases


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    cases, choice = eligible(items), read_choice()
    touched = {file_of(test) for test in cases if choice[test]}
    for test, its_cases in cases.items():
        count = choice[test] or file_of(test) not in touched
        touched.add(file_of(test))
        for item in its_cases[:count]:
            item.add_marker("quick")


def choose(needs, seconds, budget):
    """How many cases of each test to run.

    `needs` has a set for each case of each test, of the keys of `seconds` that it must pay for:
    itself, and its shared fixtures. The next case is always the cheapest, where the price rises
    with what its file and its test already have. Every file gets one, whatever it costs.
    """
    choice, files, paid = Counter(), Counter(), set()

    def cost(test):
        return sum(seconds[key] for key in needs[test][choice[test]] - paid)

    def price(test):
        had = files[file_of(test)]
        return had > 0, cost(test) * (1 + had) * (1 + choice[test])

    while waiting := [test for test in needs if choice[test] < len(needs[test])]:
        test = min(waiting, key=price)
        budget -= cost(test)
        if budget < 0 and files[file_of(test)]:
            break
        paid |= needs[test][choice[test]]
        choice[test] += 1
        files[file_of(test)] += 1
    return choice


class Stopwatch:
    """Times each test, and apart from it each fixture that tests share."""

    def __init__(self):
        self.times = defaultdict(lambda: [0.0, 0.0])
        self.running = []
        self.last = self.now()

    @staticmethod
    def now():
        children = os.times()[2:4]
        return time.process_time() + sum(children), time.perf_counter()

    def charge(self):
        before, self.last = self.last, self.now()
        for clock in (0, 1) if self.running else ():
            self.times[self.running[-1]][clock] += self.last[clock] - before[clock]

    def timed(self, key):
        self.charge()
        self.running.append(key)
        try:
            return (yield)
        finally:
            self.charge()
            self.running.pop()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item):
        return (yield from self.timed(item))

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(self, fixturedef):
        shared = fixturedef.scope != "function" or not self.running
        return (yield from self.timed(fixturedef if shared else self.running[-1]))

    def pytest_sessionfinish(self, session):
        if not self.times:
            return
        # Waiting for an instrument counts, but waiting for a busy processor does not.
        load = max(1, statistics.median(wall / cpu for cpu, wall in self.times.values() if cpu))
        seconds = {key: max(cpu, wall / load) for key, (cpu, wall) in self.times.items()}

        def keys(item):
            fixtures = item._fixtureinfo.name2fixturedefs.values()
            return {item, *(found[-1] for found in fixtures if found[-1] in seconds)}

        cases = eligible(item for item in session.items if item in seconds)
        needs = {test: list(map(keys, items)) for test, items in cases.items()}
        # A run of some files leaves the other files' choice alone, and has their share of the time.
        files = set(map(file_of, needs))
        kept = {
            test: count
            for test, count in read_choice().items()
            if file_of(test) not in files and (CHOICE.parent / file_of(test)).exists()
        }
        budget = BUDGET_S * len(files) / max(1, len(files | set(map(file_of, kept))))
        choice = sorted((kept | choose(needs, seconds, budget)).items())
        lines = (f"{test} {count}\n" for test, count in choice)
        CHOICE.write_text(HEADING + "".join(lines), encoding="utf-8")
