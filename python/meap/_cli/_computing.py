"""The options that say where a long job runs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

import click

from meap._errors import InputError

if TYPE_CHECKING:
    from concurrent.futures import Executor

_Command = TypeVar("_Command", bound=Callable[..., Any])
_CONNECT_S = 10


def computing_options(command: _Command) -> _Command:
    """Adds --threads and --scheduler."""
    threads = click.option(
        "--threads", type=click.IntRange(1, 1024), metavar="N", help="By default, all processors."
    )
    scheduler = click.option(
        "--scheduler",
        metavar="ADDRESS",
        help="Send the frequencies to a Dask cluster, such as tcp://127.0.0.1:8786.",
    )
    return threads(scheduler(command))


@contextmanager
def computing(threads: int | None, scheduler: str | None) -> Iterator["Executor | None"]:
    """Apply those options, and yield the executor if there is one."""
    from meap._base.runtime import set_threads

    if threads is not None:
        set_threads(threads)
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs Dask: install meap with its extra, '.[dask]'") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        if not client.nthreads():
            click.echo(f"Waiting for a worker to join {scheduler}.", err=True)
        try:
            yield client.get_executor(pure=False)
        except (KilledWorker, ImportError) as error:
            raise InputError(
                f"a Dask worker failed; each needs this version of meap and enough memory: {error}"
            ) from None
