"""The processor, its thread counts, and the BLAS kernel on which NumPy does best."""

import os
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from meap import _core

KERNEL_VARIABLE = "OPENBLAS_CORETYPE"
# OpenBLAS falls back to a slow kernel on processors that it does not know.
OPENBLAS_KERNELS = {"avx2": "Haswell", "avx512": "SkylakeX"}
TIME_A_PRODUCT = """
import timeit, numpy
a = numpy.ones((300, 300), complex)
print(min(timeit.repeat(lambda: a @ a, number=1, repeat=15)))
"""


def choose_blas_kernel():
    """Names the fastest kernel in the environment, unless the user has named one."""
    if KERNEL_VARIABLE in os.environ:
        return
    usable = set(_core.supported_instruction_sets())
    named = [{KERNEL_VARIABLE: name} for isa, name in OPENBLAS_KERNELS.items() if isa in usable]
    os.environ.update(min([{}, *named], key=_product_time))


def _product_time(variables):
    environment = os.environ | variables | {"OPENBLAS_NUM_THREADS": "1"}
    return float(subprocess.check_output([sys.executable, "-c", TIME_A_PRODUCT], env=environment))


def thread_counts():
    """1, 2, 4 and so on, up to all that meap would use."""
    most = _core.default_threads()
    return sorted({most, *(2**power for power in range(most.bit_length()))})


def _processor():
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    facts = {key.strip(): value.strip() for key, _, value in (x.partition(":") for x in lines)}
    if {"model name", "cpu family", "model"} <= facts.keys():
        return f"{facts['model name']} (family {facts['cpu family']}, model {facts['model']})"
    return platform.processor() or platform.machine()


def describe(peers):
    """One paragraph on the hardware and the libraries."""
    from threadpoolctl import threadpool_info

    blas = [
        f"{pool['internal_api']} {pool['version']} ({pool.get('architecture', 'default')} kernel)"
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    ]
    packages = {"LAPACK zgels": "SciPy"}
    names = [packages.get(name, name) for name in peers]
    libraries = [f"{name} {version(name.lower())}" for name in names]
    return (
        f"Measured on {_core.default_threads()} cores of {_processor()}, {platform.system()}, "
        f"with meap's {_core.instruction_set()} kernels. "
        f"Libraries: {', '.join(libraries + blas[:1])}."
    )
