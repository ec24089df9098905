"""Measurements to and from scikit-rf networks."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from meap._base.frequencies import frequency_axis
from meap._errors import InputError, file_error
from meap._measurement_files.names import labels_of_files, labels_of_names
from meap._measurement_files.ports import join_two_ports, split_multiport
from meap._measurement_files.transmission import Transmission, from_matrices
from meap._model.measurement import Measurement

if TYPE_CHECKING:
    from skrf import Network


def to_networks(measurement: Measurement) -> "list[Network]":
    """One two-port for each probe, named "probe" and its label, with the antenna on port 1.

    S12 equals S21, as the room is reciprocal. S22 is zero, and so is a missing S11.

    Args:
        measurement: One antenna in one pose.

    Returns:
        A scikit-rf network for each probe, with its frequencies in ascending order.
    """
    import skrf

    if not isinstance(measurement, Measurement):
        raise InputError(
            f"measurement must be a Measurement, not {type(measurement).__name__}; convert the "
            ".measurements of several poses one by one"
        )
    order = np.argsort(measurement.frequencies)
    networks = []
    for probe, label in enumerate(measurement.probes):
        s = np.zeros((len(order), 2, 2), complex)
        s[:, 1, 0] = s[:, 0, 1] = measurement.s21[order, probe]
        if measurement.s11 is not None:
            s[:, 0, 0] = measurement.s11[order, probe]
        networks.append(
            skrf.Network(
                frequency=skrf.Frequency.from_f(measurement.frequencies[order], unit="Hz"),
                s=s,
                z0=measurement.reference_impedance,
                name=label if label.lower().startswith("probe") else f"probe{label}",
            )
        )
    return networks


def from_networks(
    networks: "Network | Iterable[Network] | Mapping[str, Network]",
    *,
    probes: Iterable[object] | None = None,
) -> Measurement:
    """A measurement from one multiport, or from a two-port for each probe. Port 1 is the antenna.

    Args:
        networks: One scikit-rf network, or a list, set or mapping of two-ports.
        probes: A label for each probe. By default they are a mapping's keys, or the networks'
            names, read as the names of files are. Networks without names, and a multiport's
            probes, are numbered from 1.

    Returns:
        The measurement, without any probe whose S21 is only a filler.
    """
    from skrf import Network
    from skrf.networkSet import NetworkSet

    if isinstance(networks, Mapping):
        names, listed = [str(key) for key in networks], list(networks.values())
    else:
        several = isinstance(networks, Iterable | NetworkSet) and not isinstance(networks, Network)
        listed = list(networks) if several else [networks]
        names = [getattr(network, "name", None) or "" for network in listed]
    if not listed or not all(isinstance(network, Network) for network in listed):
        raise InputError("networks must be a scikit-rf Network, or a list or mapping of them")
    sources = [f"network {name or index + 1}" for index, name in enumerate(names)]
    sweeps = [_sweep(network, source) for network, source in zip(listed, sources, strict=True)]
    labels = None if probes is None else [str(probe) for probe in probes]
    count = sweeps[0].s21.shape[1] if len(sweeps) == 1 else len(sweeps)
    if labels is not None and len(labels) != count:
        raise InputError(f"there are {count} probes, but {len(labels)} labels")
    if isinstance(networks, Network) or count > len(sweeps):
        return split_multiport(sources[0], sweeps[0], names[0], labels)
    if labels is None:
        if any(names) and not all(names):
            raise InputError("only some networks have names; name them all, or give `probes`")
        named = labels_of_names if isinstance(networks, Mapping) else labels_of_files
        labels = named(names) if all(names) else [str(i + 1) for i in range(count)]
    return join_two_ports("networks", sweeps, labels, sources)


def _sweep(network: "Network", source: str) -> Transmission:
    try:
        frequencies = frequency_axis(network.f)
        if network.nports < 2:
            raise InputError("a one-port has no S21")
        if any(mode != "S" for mode in network.port_modes):
            raise InputError("mixed-mode data are not read; convert them to single-ended ports")
        port_names = dict(enumerate(map(str, network.port_names or ()), 1))
        sweep = from_matrices(frequencies, network.s, network.z0, network.s_def, port_names)
    except InputError as error:
        raise file_error(source, str(error)) from None
    return sweep.take(np.argsort(frequencies))
