"""The worked example's figures."""

from pathlib import Path

import numpy as np
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from meap._base.modes import Modes
from meap._io.atomic import replacing
from meap.paper._example import WorkedExample
from meap.paper._experiment import dipole

_MODES = Modes(3, kind="electric", odd=True)
_MODE_NAMES = [f"{l},{m}" for l in (1, 3) for m in range(-l, l + 1)]
_SPHERE = {
    "xlabel": "φ, degrees",
    "ylabel": "θ, degrees",
    "xticks": range(0, 361, 90),
    "yticks": range(0, 181, 45),
    "xlim": (0, 360),
    "ylim": (180, 0),
}


def write_figures(example: WorkedExample, folder: Path) -> list[Path]:
    """Draw each figure as a PNG file."""
    drawings = {"references": _references, "reconstruction": _reconstruction, "error-maps": _maps}
    paths = [folder / f"{name}.png" for name in drawings]
    for path, draw in zip(paths, drawings.values(), strict=True):
        with replacing(path) as temporary:
            draw(example).savefig(temporary, format="png", dpi=110)
    return paths


def _references(example: WorkedExample) -> Figure:
    figure = Figure((7.5, 4.5), layout="constrained")
    axes, orientations = figure.subplots(), example.summary["orientations_deg"]
    patterns = [dipole((theta, phi)) for theta, phi in np.radians(orientations)]
    matrix = np.abs([each.coefficients[0, _MODES.indices(each.degree)] for each in patterns])
    image = axes.imshow(20 * np.log10(np.maximum(matrix / matrix.max(), 1e-3)), aspect="auto")
    axes.set_xticks(range(len(_MODE_NAMES)), _MODE_NAMES)
    axes.set_yticks(
        range(len(matrix)), [f"{theta:.0f}°, {phi:.0f}°" for theta, phi in orientations]
    )
    condition = example.summary["condition_references"]
    axes.set(
        title=f"The reference dipoles: cond(A) = {condition:.1f}",
        xlabel="Electric mode l, m",
        ylabel="Axis θ, φ",
    )
    figure.colorbar(image, label="Coefficient, dB")
    return figure


def _reconstruction(example: WorkedExample) -> Figure:
    figure = Figure((11, 7), layout="constrained")
    panels = figure.subplots(2, 2).ravel()
    theta, phi = np.meshgrid(np.linspace(0, 180, 91), np.linspace(0, 360, 181), indexing="ij")
    true, found = (
        np.linalg.norm(pattern.field(*np.radians([theta.ravel(), phi.ravel()]))[0], axis=0)
        for pattern in (example.truth, example.pattern)
    )
    fields = {"True |E|": true, "Reconstructed |E|": found, "Difference": found - true}
    for axes, (title, values) in zip(panels, fields.items(), strict=False):
        signed = values.min() < 0
        mesh = axes.pcolormesh(
            phi,
            theta,
            values.reshape(theta.shape) / true.max(),
            cmap="RdBu_r" if signed else "viridis",
            norm=CenteredNorm() if signed else None,
        )
        figure.colorbar(mesh, label="Share of the true peak")
        axes.set(title=title, **_SPHERE)
    for name, pattern, marker in (("True", example.truth, "o"), ("Found", example.pattern, "x")):
        magnitudes = np.abs(pattern.coefficients[0, _MODES.indices(pattern.degree)])
        panels[3].semilogy(_MODE_NAMES, magnitudes, marker, fillstyle="none", label=name)
    panels[3].set(title="Coefficients", xlabel="Electric mode l, m", ylabel="V/m")
    panels[3].legend()
    return figure


def _maps(example: WorkedExample) -> Figure:
    figure = Figure((14, 3.8), layout="constrained")
    titles = "RMS field error", "Radiation resistance error, Ω", "Directivity error"
    theta, phi = np.transpose(example.summary["orientations_deg"])
    grid = np.degrees(example.map_phi), np.degrees(example.map_theta)
    for axes, title, values in zip(figure.subplots(1, 3), titles, example.maps, strict=True):
        signed = title != titles[0]
        mesh = axes.pcolormesh(
            *grid,
            values,
            shading="gouraud",
            cmap="RdBu_r" if signed else "viridis",
            norm=CenteredNorm() if signed else None,
        )
        figure.colorbar(mesh)
        axes.scatter(phi, theta, c="white", marker="o", edgecolors="black")
        axes.scatter((phi + 180) % 360, 180 - theta, c="white", marker="X", edgecolors="black")
        axes.set(title=title, **_SPHERE)
    figure.suptitle(
        "Each axis of the test dipole. Circles and crosses are the references' two ends."
    )
    return figure
