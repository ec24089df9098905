"""The worked example over many seeds, and its results beside the paper's."""

import itertools
import json
import textwrap
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from meap._base.checks import Reals, generator, integer
from meap._errors import MeapWarning, StrPath
from meap._io.atomic import make_folder, write_text
from meap._model.pattern import Pattern
from meap.paper._experiment import Axis, Errors, Experiment, References, dipole, judge

_TEST_AXIS = np.pi / 4, np.pi / 3
_ROOMS_DRAWN = 100
_STARTS = 3
_DEGREE_5_REFERENCES = 32
_MAP_STEP_DEG = 7.5
_OTHER_METHODS = ("lstsq", "weights", "real-weights", "unit-weights", "power")
# What the paper reports for its one room, for comparison only.
_PAPER = {
    "condition_references": 41.22,
    "condition_voltages": 164.3,
    "condition_channel": 9.23,
    "rms_field_error": 7.86e-4,
    "radiation_resistance_ohm": 73.1,
    "directivity": 1.64,
}
_LABELS = {
    "condition_references": "cond(A)",
    "condition_voltages": "cond(V)",
    "condition_channel": "cond(QD)",
    "rms_field_error": "RMS field error",
    "radiation_resistance_ohm": "Radiation resistance, ohm",
    "directivity": "Directivity",
}


@dataclass(frozen=True, eq=False, repr=False)
class WorkedExample:
    """The results. Printing them gives a table beside the paper's values.

    Attributes:
        summary: Every figure, as `meap paper --json` prints it.
        pattern: The test dipole, as reconstructed in the room whose error is the median.
        truth: The test dipole itself.
        maps: (3, theta, phi) for that room and each axis of the test dipole: the RMS field error,
            and the errors in radiation resistance and directivity.
        map_theta: In radians, from 0 to π.
        map_phi: From 0 to 2π.
    """

    summary: dict[str, Any]
    pattern: Pattern
    truth: Pattern
    maps: Reals
    map_theta: Reals
    map_phi: Reals

    def write(self, folder: StrPath) -> list[Path]:
        """Write summary.json and the figures.

        Args:
            folder: Where to put them.

        Returns:
            The paths of the files.
        """
        from meap.paper._figures import write_figures

        summary = make_folder(folder) / "summary.json"
        write_text(summary, json.dumps(self.summary, indent=2) + "\n")
        return [summary, *write_figures(self, summary.parent)]

    def __str__(self) -> str:
        found, fifth = self.summary, self.summary["degree_5"]
        axes = " ".join(f"({theta:.1f},{phi:.1f})" for theta, phi in found["orientations_deg"])
        errors = {
            **{
                f"Method {name}": each["rms_field_error"] for name, each in found["methods"].items()
            },
            "The exact dipole cut at degree 3": found["truncation_rms_field_error"],
            "Worst orientation, in the median room": found["all_orientations"]["rms_field_error"],
            f"Degree 5, with {fifth['references']} references and probes": fifth["rms_field_error"],
        }
        lines = [
            f"Medians over {found['seeds']} seeds, by inversion with conjugate symmetry:",
            f"{'':<28}{'meap':>10}{'paper':>10}",
            *(
                f"{text:<28}{found[key]:>10.4g}{_PAPER[key]:>10.4g}"
                for key, text in _LABELS.items()
            ),
            "",
            "Other RMS field errors:",
            *(f"{text:<42}{error:.2e}" for text, error in errors.items()),
            "",
            "Reference dipoles in the median room (theta, phi in degrees):",
            *textwrap.wrap(axes, 70),
        ]
        return "\n".join(lines)


def worked_example(
    *, seeds: int = 21, seed: int = 0, progress: Callable[[int, int], None] | None = None
) -> WorkedExample:
    """Optimise ten reference dipoles, then follow the paper's recipe once for each seed.

    Each time, the best of 100 random rooms with 10 probes and 10 paths is calibrated, and the test
    dipole at (π/4, π/3) is reconstructed. The error is lowest near a reference, so each seed also
    turns the set of references at random. The seeds count up from `seed`.

    Args:
        seeds: How many random rooms to draw.
        seed: The same seed gives the same rooms.
        progress: Called with the work done so far and the total.

    Returns:
        The example's figures, which it can write to a folder.
    """
    seeds, seed = integer(seeds, "seeds", 1, 10_000), integer(seed, "seed", 0, 2**63)
    third = References.optimised(3, 10, _STARTS, generator(seed, "dipoles"))
    fifth = References.optimised(5, _DEGREE_5_REFERENCES, 1, generator(seed, "more dipoles"))
    truth = dipole(_TEST_AXIS)
    rooms, recipe, finer = [], [], []
    others: dict[str, list[Errors]] = {method: [] for method in _OTHER_METHODS}
    # With no more probes than modes, meap cannot check itself and says so. Here the truth is known.
    with warnings.catch_warnings(action="ignore", category=MeapWarning):
        for done in range(seeds):
            rng = generator(seed + done, "rooms")
            rooms.append(room := Experiment(third.turned(rng), _ROOMS_DRAWN, rng))
            recipe.append(judge(_by_recipe(room, _TEST_AXIS), truth))
            for method, results in others.items():
                results.append(judge(room.reconstruct(_TEST_AXIS, method), truth))
            larger = Experiment(fifth.turned(rng), 1, rng)
            finer.append(judge(larger.reconstruct(_TEST_AXIS, "lstsq"), truth))
            if progress is not None:
                progress(done + 1, seeds + 1)
        typical = rooms[np.argsort([errors.rms_field_error for errors in recipe])[seeds // 2]]
        theta, phi, maps = _maps(typical)
        pattern = _by_recipe(typical, _TEST_AXIS)
    summary = {
        "orientations_deg": np.degrees(typical.references.axes).tolist(),
        **_medians(recipe),
        "condition_references": float(np.linalg.cond(third.matrix)),
        "condition_voltages": float(np.median([room.condition_voltages for room in rooms])),
        "condition_channel": float(np.median([room.condition_channel for room in rooms])),
        "seeds": seeds,
        "rms_field_error_by_seed": [errors.rms_field_error for errors in recipe],
        "truncation_rms_field_error": judge(truth.with_degree(3), truth).rms_field_error,
        "methods": {method: _medians(results) for method, results in others.items()},
        "all_orientations": dict(
            zip(Errors._fields, np.abs(maps).max(axis=(1, 2)).tolist(), strict=True)
        ),
        "degree_5": {"references": len(fifth.axes), **_medians(finer)},
        "paper": dict(_PAPER),
    }
    return WorkedExample(summary, pattern, truth, maps, theta, phi)


def _by_recipe(room: Experiment, axis: Axis) -> Pattern:
    return room.reconstruct(axis, "inverse", symmetrize=True)


def _medians(results: list[Errors]) -> dict[str, float]:
    return dict(zip(Errors._fields, np.median(results, axis=0).tolist(), strict=True))


def _maps(room: Experiment) -> tuple[Reals, Reals, Reals]:
    """θ, φ and the errors. A dipole's two ends are alike, so only the upper half is computed."""
    quarter = round(90 / _MAP_STEP_DEG)
    theta, phi = np.linspace(0, np.pi, 2 * quarter + 1), np.linspace(0, 2 * np.pi, 4 * quarter + 1)
    axes = itertools.product(theta[: quarter + 1], phi[:-1])
    upper = np.array([judge(_by_recipe(room, axis), dipole(axis)) for axis in axes])
    upper = (upper - judge(dipole((0, 0)), dipole((0, 0)))).T.reshape(3, quarter + 1, -1)
    whole = np.concatenate([upper, np.roll(upper[:, -2::-1], 2 * quarter, axis=2)], axis=1)
    return theta, phi, np.concatenate([whole, whole[..., :1]], axis=2)
