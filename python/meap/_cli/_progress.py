"""The progress bar that long commands share."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LOG_EVERY_S = 10


@contextmanager
def progress_bar(label: str, *, timed: bool = True) -> Iterator[Callable[[int, int], None]]:
    """Yield a `(done, total)` callback that shows progress and time left on standard error.

    A terminal gets a bar. A log gets a line now and then, and nothing for quick work.
    """
    from rich import progress as rich
    from rich.console import Console

    console = Console(stderr=True)
    bar = rich.Progress(
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.MofNCompleteColumn(),
        *([rich.TimeRemainingColumn()] if timed else []),
        console=console,
        transient=True,
        disable=not console.is_terminal,
        speed_estimate_period=3600,
    )
    task = bar.add_task(label, total=None)
    logged = time.monotonic()

    def update(done: int, total: int) -> None:
        nonlocal logged
        if bar.tasks[0].total != total or done < bar.tasks[0].completed:
            bar.reset(task, total=total, completed=done)
        bar.update(task, completed=done)
        if not console.is_terminal and time.monotonic() - logged > _LOG_EVERY_S:
            logged, left = time.monotonic(), bar.tasks[0].time_remaining
            remaining = f", about {left:.0f} s left" if left and timed else ""
            console.out(f"{label}: {done} of {total}{remaining}", highlight=False)

    with bar:
        yield update
