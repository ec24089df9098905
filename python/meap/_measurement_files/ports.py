"""Measurements from networks' ports: a two-port for each probe, or one multiport."""

from collections.abc import Sequence

import numpy as np

from meap._errors import StrPath, file_error, warn
from meap._measurement_files.assemble import assemble, check_same_frequencies
from meap._measurement_files.names import PROBE_WORD, labels_of_files, labels_of_names
from meap._measurement_files.transmission import Transmission
from meap._model.measurement import Measurement


def split_multiport(
    source: StrPath, sweep: Transmission, name: str, labels: Sequence[str] | None = None
) -> Measurement:
    """Port 2 is probe 1, and so on, unless the ports or a two-port's `name` say "probe"."""
    count = sweep.s21.shape[1]
    if labels is None:
        names = [sweep.port_names.get(port + 2, "") for port in range(count)]
        if count == 1 and PROBE_WORD.search(name):
            labels = labels_of_files([name])
        elif all(map(PROBE_WORD.search, names)):
            labels = labels_of_names(names)
        else:
            labels = [str(index + 1) for index in range(count)]
    return _measurement(source, [sweep], labels)


def join_two_ports(
    source: StrPath, sweeps: Sequence[Transmission], labels: Sequence[str], names: Sequence[StrPath]
) -> Measurement:
    """One sweep for each probe. `names` are for messages."""
    for sweep, name in zip(sweeps, names, strict=True):
        if len(sweep.references) != 2:
            raise file_error(
                name,
                f"this has {len(sweep.references)} ports, but each probe needs a two-port of its "
                "own; give a multiport by itself",
            )
        if sweep.references[0] != sweeps[0].references[0]:
            raise file_error(
                name,
                f"the reference impedance is {sweep.references[0]:g} Ω, but {names[0]} has "
                f"{sweeps[0].references[0]:g} Ω; save every probe with the same one",
            )
    check_same_frequencies([sweep.frequencies for sweep in sweeps], names)
    return _measurement(source, sweeps, labels)


def _measurement(
    source: StrPath, sweeps: Sequence[Transmission], labels: Sequence[str]
) -> Measurement:
    # Rows are joined much faster than columns.
    s21 = np.concatenate([sweep.s21.T for sweep in sweeps]).T.copy()
    s11 = np.array([sweep.s11 for sweep in sweeps for _ in sweep.s21[0]]).T.copy()
    impedance = float(sweeps[0].references[0])
    loads = np.concatenate([sweep.references[1:] for sweep in sweeps])
    scales = None
    if (loads != impedance).any():
        # A wave b on a port of reference Z is the voltage b·√Z.
        scales = dict(zip(labels, np.sqrt(loads / impedance), strict=True))
        warn(
            f"{source}: the ports' reference impedances differ, with {impedance:g} Ω at the "
            f"antenna and {loads[loads != impedance][0]:g} Ω at a probe. S21 is scaled to the "
            "ratio of voltages; the probes must have the same loads as in the calibration."
        )
    return assemble(source, sweeps[0].frequencies, labels, s21, s11, impedance, scales=scales)
