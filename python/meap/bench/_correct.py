"""Guiding the operator through an open-short-load correction."""

from contextlib import closing
from pathlib import Path

import numpy as np

from meap._campaign import Campaign, Sweep
from meap._errors import InputError, StrPath, file_error
from meap.bench._acquire import as_campaign
from meap.bench._bench import Bench
from meap.bench._bench_file import as_bench
from meap.bench._operator import read_answer
from meap.bench._port_correction import HEADING, STANDARDS, PortCorrection
from meap.bench._store import check_writable, set_aside
from meap.bench._visa_analyser import VisaAnalyser

# The correction's noise is in every later measurement, so it gets more sweeps than they do.
_SWEEPS = 4


def correct(bench: Bench | StrPath, campaign: Campaign | StrPath | None = None) -> Path:
    """Ask for an open, a short and a load on the antenna's cable, and store their correction.

    An earlier correction is renamed to end in .old1, .old2, ...

    Args:
        bench: The instruments, or their bench file. The analyser's `correction` names the file.
        campaign: Its [sweep] takes the place of the bench's.

    Returns:
        The file that was written.
    """
    instruments = as_bench(bench)
    sweep = None if campaign is None else as_campaign(campaign).sweep
    analyser = instruments.analyser
    if not isinstance(analyser, VisaAnalyser) or (path := analyser.correction) is None:
        raise InputError(
            'the bench names no file for the correction; add correction = "port1.csv" under '
            "[analyser]"
        )
    if path.is_file() and not path.read_bytes().startswith(HEADING.rstrip().encode()):
        raise file_error(path, "this is not a port correction; give `correction` another name")
    check_writable(path)
    with closing(analyser.uncorrected()) as raw:
        raw.open((sweep or Sweep()).over(instruments.sweep))
        settings, readings = raw.settings(), []
        for number, name in enumerate(STANDARDS, 1):
            read_answer(
                f"{number} of {len(STANDARDS)}: put the {name.upper()} on the cable of port 1, in "
                "the antenna's place, and press Enter. "
            )
            readings.append(np.mean([raw.sweep()[1] for _ in range(_SWEEPS)], axis=0))
    found = PortCorrection.solve(
        settings.identity, settings.correction, settings.frequencies, np.array(readings)
    )
    set_aside([path] if path.exists() else [])
    found.write(path)
    return path
