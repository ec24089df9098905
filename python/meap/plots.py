"""The report's plots, for notebooks. Each draws on Matplotlib axes and returns them.

`source` is a Reconstruction, a Pattern, or a Calibration or its health, as far as it holds what
the plot needs. `frequency` is one of the source's own, in hertz; by default the middle one.
`quantity` is "directivity", "gain" or "realised-gain". A component is "total" or a name that
`meap.figures.component` takes. Without `ax`, a plot makes a figure of its own.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import Any, Literal, cast

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from meap._base.checks import Reals
from meap._base.frequencies import hertz
from meap._display import charts
from meap._display.names import COLOURS, COMPONENTS, INK
from meap._display.overlay import OverlaySource
from meap._display.source import Source, Subject
from meap._display.view import CUT_ROUNDING_DB, View
from meap._errors import InputError
from meap.figures._beam import unit_vectors
from meap.figures._checks import check_choice

__all__ = [
    "against_frequency",
    "cut",
    "leave_one_out",
    "mode_spectrum",
    "phase",
    "residual_by_probe",
    "singular_values",
    "sphere_map",
    "surface",
]

# Turbo without its darkest reds, in which a broad beam would have no visible shape.
_COLOUR_MAP = ListedColormap(mpl.colormaps["turbo"](np.linspace(0, 7 / 8, 256)))
_MOST_TICKS = 25


def cut(
    source: Source,
    plane: str = "e",
    *,
    frequency: float | None = None,
    components: Sequence[str] | None = None,
    quantity: str = "directivity",
    range_db: float = 40.0,
    overlay: OverlaySource | None = None,
    align: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """A cut through the pattern. A reconstruction's first component has its 95% band.

    Args:
        source: A pattern or a reconstruction.
        plane: "e" or "h" through the peak; "xy", "xz" or "yz"; or an angle in degrees, such as
            "phi=45" for a cut through the poles or "theta=60" for a conical one.
        frequency: One of the source's own, in hertz. By default it is the middle one.
        components: By default the total with co- and cross-polar, or with θ and φ in a fixed
            plane of a linearly polarised antenna.
        quantity: "directivity", "gain" or "realised-gain".
        range_db: From the rim to the centre.
        overlay: Another pattern, result or pattern file, whose total is drawn as well.
        align: First turn the overlay to fit, as `meap.figures.align` does.
        ax: Polar axes, or ordinary ones for a plot against degrees.

    Returns:
        The axes that hold the plot.
    """
    view = View(Subject(source, overlay, align), frequency, quantity, range_db, CUT_ROUNDING_DB)
    title, meaning, angles, theta, phi = view.cut(plane)
    if components is None:
        components = view.usual_components(plane)
    names = [components] if isinstance(components, str) else components
    levels = [view.level(theta, phi, name) for name in names]
    if ax is None:
        ax = _axes(None, "polar")
    if isinstance(ax, PolarAxes):
        ax.set_theta_zero_location("N")
        ax.set_theta_direction(1 if meaning.startswith("φ") else -1)
        ax.set_thetamin(-180)
        ax.set_thetamax(180)
        ax.set_thetagrids(range(-150, 181, 30))
        ax.set_rlabel_position(15)
        ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        ax.set_xlabel(f"{meaning}; {view.label}")
    else:
        angles = np.degrees(angles)
        ax.set(xlim=(-180, 180), xticks=range(-180, 181, 60), ylabel=view.label)
        ax.set_xlabel(f"{meaning}, degrees")
    for index, (name, level) in enumerate(zip(names, levels, strict=True)):
        colour = INK if name == "total" else COLOURS[(index - ("total" in names[:index])) % 4]
        dashes = "-" if index == 0 else "--"
        ax.plot(angles, view.clipped(level), dashes, color=colour, label=COMPONENTS[name])
        if index == 0 and (band := view.band(level)) is not None:
            ax.fill_between(angles, *band, color=colour, alpha=0.2, lw=0, label="95% band")
    if (other := view.overlay_level(theta, phi)) is not None:
        ax.plot(angles, view.clipped(other), ":", lw=2, color=COLOURS[3], label="Overlay")
    ax.set(ylim=(view.floor, view.top), title=f"{title} at {view.frequency}")
    ax.grid(True, alpha=0.4)
    if ax.name == "polar":
        ax.legend(fontsize="small", frameon=False, loc="upper left", bbox_to_anchor=(1, 1.05))
    else:
        ax.legend(fontsize="small", frameon=False)
    return ax


def phase(
    source: Source,
    plane: str = "xz",
    *,
    frequency: float | None = None,
    components: Sequence[str] | None = None,
    range_db: float = 40.0,
    ax: Axes | None = None,
) -> Axes:
    """The phase along a cut in degrees, referred to the origin.

    Args:
        source: A pattern or a reconstruction.
        plane: As for `cut`.
        frequency: One of the source's own, in hertz. By default it is the middle one.
        components: By default the two that `cut` draws beside the total.
        range_db: No phase is drawn further below the peak than this, or within the error.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes that hold the plot.
    """
    view = View(Subject(source), frequency, "directivity", range_db, CUT_ROUNDING_DB)
    title, meaning, angles, theta, phi = view.cut(plane)
    if components is None:
        components = view.usual_components(plane)[1:]
    names = [components] if isinstance(components, str) else components
    phases = [view.phase(theta, phi, name) for name in names]
    ax = _axes(ax, "rectilinear")
    for name, degrees, colour in zip(names, phases, cycle(COLOURS)):
        # A line from +180° to −180° would cross phases that do not occur.
        degrees[1:][np.abs(np.diff(degrees)) > 180] = np.nan
        ax.plot(np.degrees(angles), degrees, color=colour, label=COMPONENTS[name])
    ax.set(xlim=(-180, 180), xticks=range(-180, 181, 60), xlabel=f"{meaning}, degrees")
    ax.set(ylim=(-185, 185), yticks=range(-180, 181, 90), ylabel="Phase, degrees")
    ax.set_title(f"{title} at {view.frequency}")
    ax.grid(True, alpha=0.4)
    ax.legend(fontsize="small")
    return ax


def sphere_map(
    source: Source,
    *,
    frequency: float | None = None,
    component: str = "total",
    quantity: str = "directivity",
    range_db: float = 40.0,
    ax: Axes | None = None,
) -> Axes:
    """The whole sphere as a map of φ against θ.

    Args:
        source: A pattern or a reconstruction.
        frequency: One of the source's own, in hertz. By default it is the middle one.
        component: "total", or a polarisation as for `meap.figures.component`.
        quantity: "directivity", "gain" or "realised-gain".
        range_db: How far below the peak the scale reaches.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes that hold the plot.
    """
    view = View(Subject(source), frequency, quantity, range_db)
    theta, phi, level = view.sphere(component)
    ax = _axes(ax, "rectilinear")
    mesh = ax.pcolormesh(
        *np.degrees([phi, theta]),
        level,
        shading="gouraud",
        cmap=_COLOUR_MAP,
        norm=Normalize(view.floor, view.top),
        rasterized=True,
    )
    ax.set(xlim=(0, 360), xticks=range(0, 361, 45), xlabel="φ, degrees", aspect="equal")
    ax.set(ylim=(180, 0), yticks=range(0, 181, 45), ylabel="θ, degrees")
    ax.set_title(f"{COMPONENTS[component]} at {view.frequency}")
    ax.figure.colorbar(mesh, ax=ax, label=view.label, shrink=0.6)
    return ax


def surface(
    source: Source,
    *,
    frequency: float | None = None,
    component: str = "total",
    quantity: str = "directivity",
    range_db: float = 40.0,
    ax: Axes | None = None,
) -> Axes:
    """The pattern in 3-D, with the radius in decibels. `ax` must have the "3d" projection.

    Args:
        source: A pattern or a reconstruction.
        frequency: One of the source's own, in hertz. By default it is the middle one.
        component: "total", or a polarisation as for `meap.figures.component`.
        quantity: "directivity", "gain" or "realised-gain".
        range_db: How far below the peak the scale reaches.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes that hold the plot.
    """
    view = View(Subject(source), frequency, quantity, range_db)
    theta, phi, level = view.sphere(component)
    solid = cast(Any, _axes(ax, "3d"))
    radius = (level - view.floor) / (view.top - view.floor)
    scale = ScalarMappable(Normalize(view.floor, view.top), _COLOUR_MAP)
    points = np.moveaxis(unit_vectors(theta, phi)[..., 2, :], -1, 0) * radius
    # Seen from beside the peak, and some way from every axis.
    azimuth = 35 + 90 * round((np.degrees(phi.flat[level.argmax()]) - 35) / 90 - 1)
    colours = scale.to_rgba(level)
    colours[..., :3] = np.minimum(colours[..., :3] * _light(points, azimuth)[..., None], 1)
    solid.plot_surface(
        *points, facecolors=colours, rcount=91, ccount=181, lw=0, aa=False, shade=False
    )
    for axis in "xyz":
        solid.set(**{f"{axis}lim": (-1, 1), f"{axis}label": axis, f"{axis}ticklabels": []})
        getattr(solid, f"{axis}axis").labelpad = -10
    solid.set_box_aspect((1, 1, 1))
    solid.view_init(25, azimuth)
    solid.set_title(f"{COMPONENTS[component]} at {view.frequency}")
    solid.figure.colorbar(scale, ax=solid, label=view.label, shrink=0.6)
    return cast(Axes, solid)


def _light(points: Reals, azimuth_deg: float) -> Reals:
    """The brightness of a (3, θ, φ) surface, lit from beside the viewer.

    Matplotlib's own shading takes the dark end of the colour map, which is the peak, to black.
    """
    normals = np.cross(np.gradient(points, axis=1), np.gradient(points, axis=2), axis=0)
    lamp = unit_vectors(*np.radians([45.0, azimuth_deg - 25]))[2]
    facing = np.abs(np.tensordot(lamp, normals, 1)) / (np.linalg.norm(normals, axis=0) + 1e-30)
    brightness: Reals = 0.7 + 0.45 * facing
    return brightness


def against_frequency(source: Source, name: str = "gain", *, ax: Axes | None = None) -> Axes:
    """Figures over the band, with their 95% intervals.

    Args:
        source: A pattern, a reconstruction or a calibration.
        name: "gain", "efficiency", "impedance", "match", "vswr", "beamwidth", "lobes" or
            "polarisation" of a pattern; "error", "freedom", "radius" or "entropy" of a
            calibration. A reconstruction has all but the last.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes that hold the plot.
    """
    subject = Subject(source)
    available = charts.trends(subject)
    check_choice(name, "for this source, name", available)
    trend, order = available[name], np.argsort(subject.frequencies)
    scale, unit = charts.frequency_unit(subject.frequencies)
    x, ax = subject.frequencies[order] / scale, _axes(ax, "rectilinear")
    for (label, curve), colour in zip(trend.curves.items(), COLOURS, strict=False):
        ax.plot(x, curve.values[order], ".-" if len(x) <= 40 else "-", color=colour, label=label)
        if curve.interval is not None:
            draw = ax.fill_between if len(x) > 1 else ax.vlines
            draw(x, *curve.interval[order].T, color=colour, alpha=0.2)
    ax.set(title=trend.title, xlabel=f"Frequency, {unit}", ylabel=trend.unit, ylim=trend.limits)
    ax.grid(True, alpha=0.4)
    ax.legend(fontsize="small")
    return ax


def mode_spectrum(
    source: Source, *, frequency: float | None = None, ax: Axes | None = None
) -> Axes:
    """The share of the power in the electric and magnetic modes of each degree.

    Args:
        source: A pattern or a reconstruction.
        frequency: One of the source's own, in hertz. By default it is the middle one.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes that hold the plot.
    """
    return _profile(source, "spectrum", "a Pattern or a Reconstruction", frequency, ax)


def singular_values(
    source: Source, *, frequency: float | None = None, ax: Axes | None = None
) -> Axes:
    """The singular values of the calibrated channel, against the noise.

    Args:
        source: A calibration or a reconstruction.
        frequency: One of the source's own, in hertz. By default it is the middle one.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes that hold the plot.
    """
    return _profile(source, "singular", "a Calibration or a Reconstruction", frequency, ax)


def residual_by_probe(
    source: Source, *, frequency: float | None = None, ax: Axes | None = None
) -> Axes:
    """What the reconstructed pattern leaves unexplained at each probe.

    Args:
        source: A reconstruction.
        frequency: One of the source's own, in hertz. By default it is the middle one.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes that hold the plot.
    """
    return _profile(source, "residual", "a Reconstruction", frequency, ax)


def leave_one_out(
    source: Source,
    by: Literal["reference", "probe"] = "reference",
    *,
    frequency: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The error with which the calibration predicts a reference that it was not given.

    Args:
        source: A calibration or a reconstruction.
        by: Whether to show the error of each reference or of each probe.
        frequency: One of the source's own, in hertz. By default it is the middle one.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes that hold the plot.
    """
    check_choice(by, "by", ("reference", "probe"))
    return _profile(source, by, "a Calibration or a Reconstruction", frequency, ax)


def _profile(
    source: Source, key: str, needs: str, frequency: float | None, ax: Axes | None
) -> Axes:
    subject = Subject(source)
    profile, row = charts.profiles(subject).get(key), subject.row(frequency)
    if profile is None:
        raise InputError(f"this plot needs {needs}, not {type(source).__name__}")
    ax, groups = _axes(ax, "rectilinear"), len(profile.levels)
    for index, (label, levels) in enumerate(profile.levels.items()):
        x, colour = np.arange(1, levels.shape[1] + 1), COLOURS[index]
        if profile.floor is None:
            ax.plot(x, levels[row], ".-", color=colour, label=label)
            ax.axhline(0, color=INK, linestyle="--", lw=1, label="Noise")
        else:
            heights, width = np.maximum(levels[row] - profile.floor, 0), 0.8 / groups
            centres = x + (index - (groups - 1) / 2) * width
            ax.bar(centres, heights, width, profile.floor, color=colour, label=label)
    if profile.mean is not None:
        ax.plot(x, profile.mean, ".", color=COLOURS[1], label="Mean over the band")
    if profile.labels is None:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        step = -(-len(x) // _MOST_TICKS)
        labels = charts.short_labels(profile.labels)[::step]
        ax.set_xticks(x[::step], labels, rotation=90, parse_math=False, usetex=False)
    ax.set(xlabel=profile.x_title, ylabel=profile.y_title)
    ax.set_title(f"{profile.title} at {hertz(subject.frequencies[row])}")
    ax.set_axisbelow(True)
    ax.grid(True, axis="y", alpha=0.4)
    ax.legend(fontsize="small")
    return ax


def _axes(ax: Axes | None, projection: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(layout="constrained").add_subplot(projection=projection)
    if getattr(ax, "name", None) != projection:
        raise InputError(
            f"ax must be one set of axes, made with projection={projection!r}, "
            f"not {type(ax).__name__}"
        )
    return ax
