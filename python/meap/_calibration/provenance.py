"""Where the data of a calibration or a result came from: instruments, times and hashes."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from numpy.typing import ArrayLike

from meap._campaign import Campaign
from meap._io.digest import Stamp, sha256_of, sha256_of_values
from meap._model.measurement import SIMULATED, Measurement, PosedMeasurements, is_simulated
from meap._model.pose import Pose
from meap._model.results import HASH_SUFFIX, SIMULATED_ROLE, Reconstruction

Inputs = tuple[tuple[str, str], ...]

# What differs more often than this between poses describes a pose, not the measurement.
_MOST_VALUES = 3
_FIRST_ROLE = "First reference"
_SHARED = ("instrument", "if_bandwidth_hz", "power_dbm", "averages", "correction")


def merged(recorded: Sequence[Mapping[str, str]]) -> dict[str, str]:
    """The metadata of several measurements as one, from the first `time` to the `last_time`."""
    found: dict[str, str] = {}
    for key in dict.fromkeys(key for metadata in recorded for key in metadata):
        values = list(dict.fromkeys(str(each[key]) for each in recorded if key in each))
        if key == "time":
            found |= {key: min(values)} | ({"last_time": max(values)} if values[1:] else {})
        elif len(values) == 1 or key in _SHARED:
            found[key] = "; ".join(values[:_MOST_VALUES]) + "; …" * (len(values) > _MOST_VALUES)
    if any(map(is_simulated, recorded)) and not is_simulated(found):
        found |= SIMULATED
    return found


def campaign_provenance(campaign: Campaign, recorded: Sequence[Mapping[str, str]]) -> Inputs:
    """Further inputs of a calibration, from its campaign and each reference's metadata."""
    metadata, inputs = merged(recorded), []
    files: dict[str, Sequence[Path]] = {"Campaign": [campaign.path]}
    for name in dict.fromkeys(reference.antenna for reference in campaign.references):
        if (pattern := campaign.antennas[name].pattern) is not None:
            inputs.append((f"Pattern of {name}", str(pattern)))
            files[f"Pattern of {name}"] = [pattern]
    files["Reference data"] = [reference.data for reference in campaign.references]
    times = " to ".join(metadata[key] for key in ("time", "last_time") if key in metadata)
    inputs.append(("Reference data", f"{len(recorded)} measurements{times and ', '}{times}"))
    first = campaign.references[0]
    angles, offset = (
        " ".join(f"{x:.10g}" for x in v) for v in (first.pose.euler_deg, first.pose.offset)
    )
    place = f"{first.data.name}: {first.antenna}, euler_deg {angles}, offset_m {offset}"
    inputs.append((_FIRST_ROLE, place))
    if campaign.drift_check.exists():
        inputs.append(("Drift check", str(campaign.drift_check)))
        files["Drift check"] = [campaign.drift_check]
    if "instrument" in metadata:
        inputs.append(("Reference analyser", metadata["instrument"]))
    if is_simulated(metadata):
        inputs.append((SIMULATED_ROLE, "The references were simulated, not measured."))
    for role, paths in files.items():
        if all(path.is_file() or path.is_dir() for path in paths):
            inputs.append((role + HASH_SUFFIX, sha256_of(*paths)))
    return tuple(inputs)


def first_reference(inputs: Inputs, label: str) -> tuple[str, Pose] | None:
    """The antenna and the declared pose of a campaign's first reference, if it has this label."""
    form = rf"{re.escape(Path(label).name)}: (.*), euler_deg (.*), offset_m (.*)"
    if (found := re.fullmatch(form, dict(inputs).get(_FIRST_ROLE, ""))) is None:
        return None
    angles, offset = ([float(word) for word in found[group].split()] for group in (2, 3))
    return found[1], Pose.from_degrees(angles, offset)


def traced(
    result: Reconstruction,
    data: Measurement | PosedMeasurements | ArrayLike,
    calibration: Stamp | None,
) -> Reconstruction:
    """The result with its measurement's metadata, and the hash of each input."""
    inputs, hashes = [*result.inputs], {"Calibration": calibration and calibration.sha256}
    measurements: dict[str, Measurement] = {}
    if isinstance(data, Measurement):
        measurements["Measurement"] = data
    elif isinstance(data, PosedMeasurements):
        hashes["Measurement"] = data._stamp and data._stamp.sha256
        measurements |= {f"Pose {i + 1}": each for i, each in enumerate(data.measurements)}
        inputs += [(role, each.source or "in memory") for role, each in measurements.items()]
    else:
        hashes["Measurement"] = f"{sha256_of_values(data)} (of the values)"
    for role, each in measurements.items():
        arrays = each.frequencies, each.s21, () if each.s11 is None else each.s11
        of_file = each._stamp and each._stamp.sha256
        hashes[role] = of_file or f"{sha256_of_values(*arrays)} (of the values)"
    inputs += [(role + HASH_SUFFIX, digest) for role, digest in hashes.items() if digest]
    metadata = merged([each.metadata for each in measurements.values()])
    return replace(result, inputs=tuple(inputs), metadata=metadata)
