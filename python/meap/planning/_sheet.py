"""A plan as HTML: the pages to print, and their summary for a notebook."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from meap._base.checks import Reals
from meap._model.pose import AXES, Pose, signed_degrees
from meap._model.turntable import TABLE_AXES, HandSetting
from meap.planning._jig import Dipole, Jig, strip_pages
from meap.planning._reference import home_made_length

if TYPE_CHECKING:
    from meap.planning._plan import Plan

# Rows: where one unit along each axis lands on the page, seen from above between +x and −y.
_VIEW = np.array([[62.0, 22.0], [40.0, -30.0], [0.0, -68.0]])
# The antenna in the pictures: a mast along its own z, with a flag towards its own x.
_MAST = np.array([[0, 0, -0.45], [0, 0, 0.72]])
_FLAG = np.array([[0, 0, 0.72], [0.42, 0, 0.57], [0, 0, 0.42]])
_SPIN, _TILT, _TURN, _MOVE = 60.0, 55.0, -135.0, (0.9, 0.0, 0.0)


class _Picture(NamedTuple):
    """SVG point lists."""

    caption: str
    mast: str
    flag: str
    arrow: str


class _SettingRows(NamedTuple):
    """Settings in rows. Each cell says whether it differs from the one above."""

    headings: list[str]
    rows: list[list[tuple[str, bool]]]


def pose_sheet(plan: "Plan", verdict: str) -> str:
    """The pages, with nothing to fetch."""
    length = home_made_length(plan._reference)
    dipole = Dipole.of(length, plan.frequencies) if length else None
    steps = plan.steps, len(plan.test_poses)
    jig = Jig.of(plan.hand_settings, steps, length or 0) if plan.hand_settings else None
    spins = any(pose.euler[2] for pose in (*plan.poses, *plan.test_poses))
    return _render(
        "sheet.html",
        plan,
        verdict,
        jig=jig,
        dipole=dipole,
        strips=strip_pages(jig, dipole),
        axes_words=TABLE_AXES if jig else AXES,
        axes=zip("xyz", _VIEW.tolist(), strict=True),
        pictures=_pictures(spins),
        spins=spins,
        references=_settings(plan.hand_settings, spins) if jig else _poses(plan.poses, spins),
        tests=_poses(plan.test_poses, spins),
    )


def summary(plan: "Plan", verdict: str) -> str:
    """The verdict, the facts and the other choices."""
    return _render("summary.html", plan, verdict)


def _render(name: str, plan: "Plan", verdict: str, **values: Any) -> str:
    import jinja2

    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("meap.planning", "pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    pages.filters["g"] = lambda number: f"{round(number, 2) + 0:g}"
    return pages.get_template(name).render(plan=plan, verdict=verdict, **values)


def _settings(settings: Sequence[HandSetting], rolls: bool) -> _SettingRows:
    rows = [
        (s.roll_deg % 360, s.tilt_deg, s.heading_deg % 360, 1000 * s.radius, 1000 * s.height)
        for s in settings
    ]
    return _table(["Roll, °", "Tilt, °", "Heading, °", "Radius, mm", "Height, mm"], rows, rolls)


def _poses(poses: Sequence[Pose], spins: bool) -> _SettingRows:
    rows = [
        (*map(signed_degrees, pose.euler_deg[::-1]), *np.multiply(1000, pose.offset))
        for pose in poses
    ]
    return _table(["Spin, °", "Tilt, °", "Turn, °", "x, mm", "y, mm", "z, mm"], rows, spins)


def _table(headings: list[str], rows: Sequence[Sequence[float]], with_first: bool) -> _SettingRows:
    first = 0 if with_first else 1
    cells = [
        [f"{round(value, 2) + 0:g}".replace("-", "−") for value in row[first:]] for row in rows
    ]
    marked = [
        [(cell, cell != above) for cell, above in zip(row, before, strict=True)]
        for row, before in zip(cells, [cells[0], *cells], strict=False)
    ]
    return _SettingRows(headings[first:], marked)


def _pictures(spins: bool) -> list[_Picture]:
    """One pose built up step by step, with an arrow along the way that a point travels."""
    spin = _SPIN if spins else 0.0
    stages = {
        "Home": (0, 0, 0, 0, 0, 0),
        **({f"Spin {spin:g}° anticlockwise": (0, 0, spin, 0, 0, 0)} if spins else {}),
        f"Tilt {_TILT:g}° towards +x": (0, _TILT, spin, 0, 0, 0),
        f"Turn {-_TURN:g}° clockwise": (_TURN, _TILT, spin, 0, 0, 0),
        "Move along +x": (_TURN, _TILT, spin, *_MOVE),
    }
    pictures, before = [], np.zeros(6)
    for caption, stage in stages.items():
        after = np.array(stage, float)
        # Only the flag's tip shows a spin; the mast's top shows the rest.
        marker = 1.15 * (_FLAG[1] if after[2] != before[2] else _MAST[1])
        way = [_placed(marker, step) for step in np.linspace(before, after, 12)]
        arrow = _points(np.array(way)) if np.any(after != before) else ""
        mast, flag = (_points(_placed(part, after)) for part in (_MAST, _FLAG))
        pictures.append(_Picture(caption, mast, flag, arrow))
        before = after
    return pictures


def _placed(points: Reals, stage: Reals) -> Reals:
    placed: Reals = Rotation.from_euler("ZYZ", stage[:3], degrees=True).apply(points) + stage[3:]
    return placed


def _points(points: Reals) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points @ _VIEW)
