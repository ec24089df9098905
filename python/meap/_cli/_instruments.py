"""What the commands that drive instruments share."""

import logging
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from meap._cli._paths import LOG_FILE
from meap._cli._progress import progress_bar

if TYPE_CHECKING:
    from meap.bench import Bench

FILE = click.Path(path_type=Path)

bench_option = click.option(
    "--bench", type=FILE, required=True, metavar="BENCH", help="The bench file."
)
countdown_option = click.option(
    "--countdown",
    type=click.FloatRange(0, 3600),
    metavar="SECONDS",
    help="The time to leave the room before a sweep. [default: the bench's countdown_s]",
)
log_option = click.option(
    "--log", type=LOG_FILE, metavar="FILE", help="Append all traffic with the instruments to FILE."
)


@contextmanager
def interruptible() -> Iterator[None]:
    """Treat `kill` and a closed terminal as Ctrl-C, so that the block can tidy up."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for name in ("SIGTERM", "SIGHUP"):
                number = getattr(signal, name, None)
                if number is not None and signal.getsignal(number) == signal.SIG_DFL:
                    signal.signal(number, signal.default_int_handler)
                    stack.callback(signal.signal, number, signal.SIG_DFL)
        yield


@contextmanager
def driving(log: Path | None) -> Iterator[None]:
    """Log the traffic if asked, and give a failure of the user's own Python in one line."""
    from meap.bench._bench_file import USER_MODULE
    from meap.bench._link import TRAFFIC

    with ExitStack() as stack:
        stack.enter_context(interruptible())
        if log is not None:
            handler = logging.FileHandler(log, encoding="utf-8")
            handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
            stack.callback(handler.close)
            stack.callback(TRAFFIC.removeHandler, handler)
            stack.callback(TRAFFIC.setLevel, TRAFFIC.level)
            TRAFFIC.addHandler(handler)
            TRAFFIC.setLevel(logging.DEBUG)
        try:
            yield
        except Exception as error:
            places = [
                f"{frame.f_code.co_filename}, line {line}"
                for frame, line in traceback.walk_tb(error.__traceback__)
                if frame.f_globals.get("__name__", "").startswith(USER_MODULE)
            ]
            if not places:
                raise
            raise click.ClickException(f"{places[-1]}: {type(error).__name__}: {error}") from None


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def bench_from(path: Path, countdown: float | None) -> "Bench":
    """The bench of a file, with the command line's countdown."""
    from meap.bench import read_bench

    bench = read_bench(path)
    if countdown is not None:
        bench.countdown_s = countdown
    return bench


@contextmanager
def sweep_progress() -> Iterator[Callable[[int, int], None]]:
    """A bar that is there only while probes are swept, and never while the operator is asked."""
    from meap.bench._operator import MAKE_WAY

    with ExitStack() as shown:
        bars: list[Callable[[int, int], None]] = []
        last = None

        def update(done: int, total: int) -> None:
            nonlocal last
            if not bars and last == (done - 1, total):
                # Only the caller knows what the operator's share of the time is.
                bars.append(shown.enter_context(progress_bar("Sweeping", timed=False)))
                shown.callback(bars.clear)
            for bar in bars:
                bar(done, total)
            last = done, total

        token = MAKE_WAY.set(shown.close)
        try:
            yield update
        finally:
            MAKE_WAY.reset(token)


@contextmanager
def series_progress(probes: int, overwrite: bool) -> Iterator[Callable[[int, int], None]]:
    """A bar, a line for each measurement stored, and after a failure how to go on.

    The count is that of the whole series, and the time left includes the operator's.
    """
    stored, started, last = 0, 0.0, None

    def update(done: int, total: int) -> None:
        nonlocal stored, started, last
        bar(done, total)
        if last is None:
            started = time.monotonic()
        elif last == (done - 1, total) and done % probes == 0:
            stored += 1
            left = (time.monotonic() - started) / stored * (total - done) / probes
            remaining = f"; about {duration(left)} left" if done < total else ""
            line = f"Stored {done // probes} of {total // probes}{remaining}."
            # A live bar takes over sys.stderr, to keep the lines above itself.
            print(line, file=sys.stderr, flush=True)
        last = done, total

    try:
        with sweep_progress() as bar:
            yield update
    except BaseException:
        if stored:
            how = "run it again without --overwrite" if overwrite else "run the same command again"
            click.echo(f"What was stored is safe. To go on, {how}.", err=True)
        raise
