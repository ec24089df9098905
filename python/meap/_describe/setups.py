"""Descriptions of campaigns and bench files."""

import math
import re
from pathlib import Path

import numpy as np

from meap._base.frequencies import describe_band
from meap._campaign import Sweep, read_campaign, read_sweep
from meap._campaign.antenna import Antenna
from meap._campaign.sweep import stated_settings
from meap._describe.layout import Description, counted, listed, span
from meap._io.toml import Section


def campaign(path: Path) -> Description:
    plan = read_campaign(path)
    description = Description("a campaign")
    description.add("Antenna", *map(_antenna, plan.antennas.values()))
    absent = [reference.data.name for reference in plan.references if not reference.data.exists()]
    done = f"{len(plan.references) - len(absent)} measured" if absent else "all measured"
    description.add("References", f"{len(plan.references)}, {done}")
    if absent:
        description.add("To measure", listed(absent))
    offsets = (1e3 * math.hypot(*reference.pose.offset) for reference in plan.references)
    description.add("Offsets", span(offsets, ".0f", " mm from the origin"))
    _add_sweep(description, plan.sweep)
    description.add("Drift check", "measured" if plan.drift_check.exists() else "not measured")
    return description


def _antenna(antenna: Antenna) -> str:
    if antenna.pattern is not None:
        absent = "" if antenna.pattern.exists() else ", which does not exist"
        return f"{antenna.name}: the pattern in {antenna.pattern}{absent}"
    size = f"{antenna.length_m} m long" if antenna.length_m else f"{antenna.radius_m} m in radius"
    return f"{antenna.name}: a {antenna.type}, {size}"


def _add_sweep(description: Description, sweep: Sweep | None) -> None:
    sweep = sweep or Sweep()
    stated = [f"{key} = {value:g}" for key, value in stated_settings(sweep).items()]
    if sweep.segments and (axis := sweep.frequencies) is not None:
        stated.insert(0, f"{describe_band(axis)} in {counted(len(sweep.segments), 'segment')}")
    if stated:
        description.add("Sweep", ", ".join(stated))


def bench(document: Section) -> Description:
    """From the text alone, since building the bench would run any Python that it names."""
    description = Description("a bench file; `meap check` tries it")
    description.add("Analyser", _device(document.table("analyser"), "visa"))
    for name, switch in document.named_tables("switches").items():
        outputs = switch.value("outputs")
        count = len(outputs) if isinstance(outputs, list) else switch.integer("outputs")
        description.add("Switch", f"{name}: {_device(switch)}, {counted(count, 'output')}")
    if "positioner" in document:
        description.add("Positioner", _device(document.table("positioner")))
    if "stirrer" in document:
        stirrer = document.table("stirrer")
        positions = counted(stirrer.integer("positions"), "position")
        description.add("Stirrer", f"{_device(stirrer)}, {positions}")
    _add_sweep(description, read_sweep(document.table("sweep")))
    return description


def port_correction(text: str) -> Description:
    description = Description("an open-short-load correction, which a bench file can name")
    for analyser in re.findall(r"(?m)^# analyser: (.*)", text):
        description.add("Analyser", analyser.strip())
    if frequencies := re.findall(r"(?m)^\d+\.?\d*(?=,)", text):
        description.add("Sweep", describe_band(np.array(frequencies, float)))
    return description


def _device(section: Section, default: str = "") -> str:
    kind = section.text("dialect", None) or section.text("type", default)
    place = section.text("resource", None) or section.text("file", None)
    return f"{kind} at {place}" if place else kind
