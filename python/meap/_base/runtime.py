"""Process-wide settings of the compiled core."""

from meap import _core
from meap._base.checks import thread_count


def set_threads(threads: int | None) -> None:
    """Limit the core's threads wherever a call sets no limit of its own.

    None restores the default: MEAP_NUM_THREADS, OMP_NUM_THREADS or all allowed processors.

    Args:
        threads: The most threads to use, or None.
    """
    _core.set_default_threads(thread_count(threads))


def instruction_set() -> str:
    """The kernels in use: "baseline", "avx2" or "avx512". MEAP_ISA sets a ceiling."""
    return _core.instruction_set()
