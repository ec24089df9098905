"""What must stay the same through the references and the test antennas."""

from collections.abc import Iterable, Mapping

from meap._model.measurement import Measurement
from meap._model.results import Finding

_NAMES = {
    "correction": "analyser's error correction",
    "wiring": "wiring",
    # It is the probes' load, so another one makes another room.
    "port_impedance": "ports' reference impedance",
}


def conditions_of(data: Measurement) -> dict[str, str]:
    """Those that a measurement records."""
    recorded = {key: value for key, value in data.metadata.items() if key in _NAMES}
    return recorded | {"port_impedance": f"{data.reference_impedance:g}"}


def mixed_conditions(recorded: Mapping[str, set[str]]) -> list[Finding]:
    return [
        Finding(
            "conditions_changed",
            f"The {_NAMES[key]} was not the same for all the references.",
            "Measure the whole campaign with one setting.",
        )
        for key, values in recorded.items()
        if len(values) > 1
    ]


def changed_conditions(data: Iterable[Measurement], earlier: Mapping[str, str]) -> list[Finding]:
    now = {pair for measurement in data for pair in conditions_of(measurement).items()}
    return [
        Finding(
            "conditions_changed",
            f"The {_NAMES[key]} is not what it was for the references.",
            "Restore it and measure again, or calibrate again.",
        )
        for key in sorted({key for key, value in now if earlier.get(key, value) != value})
    ]
