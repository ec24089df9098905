"""Puts the report's page together from its templates, scripts and data."""

import importlib.util
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from meap._base.checks import Integers
from meap._base.frequencies import describe_band, hertz
from meap._display.charts import profiles, trends
from meap._display.cuts import PRINCIPAL, Cut
from meap._display.names import COMPONENTS, FIGURES, QUANTITIES
from meap._display.source import Subject
from meap._model.notebook import SIMULATED
from meap._model.results import foresees_error
from meap._report import payload
from meap._report.device import Device
from meap._report.figure_rows import band_table, key_rows, uncertainty_rows
from meap._report.headline import Headline, caution, judge
from meap._report.learned import antenna_stills, learned_facts, pose_stills
from meap._report.record import DERIVED, measured_when, record_entries
from meap._version import __version__

_PAGE = Path(__file__).parent / "page"
_SCRIPTS = ("field.js", "solid.js", "charts.js", "pattern.js", "main.js")
# A broader pattern than this opens with a shorter scale, which shows its shape better.
_BROAD_DBI = 6.0


@dataclass(frozen=True)
class Layout:
    """What the user chose for the page, as `write_report` describes it."""

    title: str | None = None
    frequency: float | None = None
    serial_number: str | None = None
    operator: str | None = None
    picture: str | None = None
    """A data address."""
    cuts: Sequence[Cut] = field(default_factory=list)


def render(device: Device, layout: Layout) -> str:
    first, count = device.first, len(device.ports)
    axis, row = first.frequencies, first.row(layout.frequency)
    verdicts = [judge(port) for port in device.ports.values()]
    worst = max(verdicts, key=lambda verdict: verdict.error_db).worst
    needed = [row] if worst is None else [row, worst]
    listed = payload.listed_rows(axis, needed, count)
    sheets = [
        _sheet(index, name, port, verdicts[index], layout, listed, needed, count)
        for index, (name, port) in enumerate(device.ports.items())
    ]
    ports = None
    if device.several:
        rows, charts = device.rows(), device.trends() if len(axis) > 1 else {}
        packed = payload.figures_payload(rows, charts, listed)
        ports = {"id": "ports-", "rows": rows, "trends": charts, "payload": packed}
    kind = (
        "Antenna measurement" if first.result else "Room calibration" if first.health else "Pattern"
    )
    title = kind if layout.title is None else layout.title
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_PAGE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals.update(frequency=hertz(axis[row]), row=row, band=describe_band(axis))
    footer = [str(title)[:60], layout.serial_number, "SIMULATED DATA" * device.simulated]
    return templates.get_template("report.html").render(
        title=title,
        kind=None if layout.title is None else kind,
        layout=layout,
        banner=SIMULATED if device.simulated else None,
        footer=_css_text(" · ".join(str(part)[:60] for part in footer if part)),
        measured=first.result and measured_when(first.result),
        several=len(axis) > 1,
        listed=len(listed),
        has_worst=worst is not None,
        subject=first,
        sheets=sheets,
        ports=ports,
        derived=DERIVED,
        components=COMPONENTS,
        principal=PRINCIPAL,
        common=payload.common_data(axis, listed, row, worst),
        plotly=payload.packed(_plotly_script()),
        style=(_PAGE / "report.css").read_text("utf-8"),
        script="\n".join((_PAGE / name).read_text("utf-8") for name in _SCRIPTS),
        version=__version__,
        written=datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
    )


def _sheet(
    index: int,
    name: str,
    subject: Subject,
    verdict: Headline,
    layout: Layout,
    listed: Integers,
    needed: list[int],
    ports: int,
) -> dict[str, Any]:
    """The sections of one subject. Those of later ports have a prefix to their ids."""
    hidden, health = _misleading(subject), subject.health
    row, rows, by_frequency = needed[0], key_rows(subject, hidden), profiles(subject)
    charts = trends(subject, hidden) if len(subject.frequencies) > 1 else {}
    budget = uncertainty_rows(subject.result) if subject.result else []
    if subject.result:
        charts = {key: chart for key, chart in charts.items() if key not in ("freedom", "radius")}
    if index:
        by_frequency = {k: by_frequency[k] for k in ("spectrum", "residual") if k in by_frequency}
    parts = [part for part in (subject.result, subject.pattern, subject.health) if part]
    notes = (note for part in parts for note in part.notes if note != SIMULATED)
    sheet = {
        "id": f"port{index + 1}-" if index else "",
        "name": name,
        "subject": subject,
        "verdict": verdict,
        "caution": caution(subject, row),
        "notes": list(dict.fromkeys(notes)),
        "rows": rows,
        "budget": budget,
        "learned": None,
        "trends": charts,
        "profiles": by_frequency,
        "record": record_entries(subject),
        "payload": payload.build_payload(
            subject, rows + budget, charts, by_frequency, listed, needed, ports
        ),
    }
    if subject.pattern is None:
        if health is None or (learned := health.self_calibration) is None:
            return sheet
        stills = [*pose_stills(learned, health.references), *antenna_stills(learned)]
        return sheet | {"learned": learned_facts(learned), "stills": stills}
    known, figures = subject.estimates, subject.figures
    has_gain = "gain" in known and np.isfinite(known["gain"].values[row])
    through_peak = Cut("phi", round(np.degrees(figures.peak_phi[row])) % 360)
    return sheet | {
        "quantities": {name: FIGURES[name] for name in QUANTITIES if name in known},
        "quantity": "gain"
        if has_gain and (subject.overlay is None or "overlay-gain" in known)
        else "directivity",
        "range_db": 30 if figures.directivity_dbi[row] < _BROAD_DBI else 40,
        "cuts": layout.cuts or [through_peak],
        "table": band_table(subject, verdict.worst),
    }


def _misleading(subject: Subject) -> tuple[str, ...]:
    """The calibration's forecasts that do not describe how patterns are made from it."""
    if result := subject.result:
        applies = not result.whole_band and result.health.supported_radius.any()
        return () if applies else ("radius", "degree", "freedom")
    serves = subject.health is None or foresees_error(subject.health)
    return () if serves else ("predicted", "radius", "degree")


def _css_text(text: str) -> str:
    """Escaped so that nothing in it can end a CSS string, or the style element."""
    return "".join(c if c.isalnum() else f"\\{ord(c):x} " for c in text)


def _plotly_script() -> bytes:
    """Read from the installed package, which is slow to import and has nothing else we need."""
    spec = importlib.util.find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("the report needs plotly: pip install plotly", name="plotly")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_bytes()
