"""A finished plan, and the files that carry it out."""

import math
import textwrap
from dataclasses import dataclass, replace
from pathlib import Path

from meap import vsh
from meap._base.checks import Reals
from meap._base.frequencies import describe_band
from meap._campaign import Antenna, Spreads, Sweep, write_campaign
from meap._errors import StrPath, file_error
from meap._io.atomic import make_folder, write_text
from meap._measurement_files.poses import write_pose_list
from meap._model.pattern import Pattern
from meap._model.pose import Pose
from meap._model.turntable import HandSetting
from meap._pattern_files import write_pattern
from meap.planning._advice import millimetres
from meap.planning._effort import assumptions, duration
from meap.planning._mount import Mount, by_hand
from meap.planning._reference import NAME, describe_reference
from meap.planning._sheet import pose_sheet, summary
from meap.planning._tolerance import Tolerance
from meap.planning._trade import Choice
from meap.simulation._layout import CAMPAIGN, REFERENCES, check_absent, laid_out

_FREE = Mount()
# A sweep of more bands than this is described as one.
_MOST_NAMED = 4
_SHEET, _TEST_POSES, _PATTERN = "poses.html", "test-poses.toml", "reference.h5"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Plan:
    """What to measure. Errors are in dB, as `figures.compare` gives them. Printing it sums it up.

    Attributes:
        radius: In metres; a test antenna must fit within it.
        frequencies: (F,) the campaign's sweep, in hertz.
        degree: The highest harmonic degree that matters in such an antenna's pattern.
        probes: How many to use.
        poses: Those of the reference antenna, in the order to measure them.
        test_poses: Those of each test antenna; home alone, unless turning it saves work.
        accuracy_db: The error allowed.
        noise_db: The noise assumed.
        predicted_error_db: The mean error across the worst band, over many rooms and antennas that
            fill the sphere. It leaves out a shift of the origin, which only changes the phase.
        typical_error_db: Half of such cases do better than this.
        angle_tolerance: The RMS error in setting a pose that the prediction allows for, in radians.
        offset_tolerance: The same for offsets, in metres.
        advice: What would save work, or would help if the accuracy is not met.
        mount: The one that was planned for.
        hand_settings: On a turntable, the jig's settings in order. Otherwise none.
        steps: The steps in the full turn that follows each hand setting; 1 on a free mount.
        hand_minutes: A person's work in the calibration.
        sweep_minutes: The time for which the instruments sweep and move in the calibration.
        antenna_minutes: Both together, for each test antenna.
        clearance: The distance in metres to keep clear all round the mount's centre.
        obstacles: The reasons why the plan cannot be built, if there are any.
    """

    radius: float
    frequencies: Reals
    degree: int
    probes: int
    poses: tuple[Pose, ...]
    test_poses: tuple[Pose, ...]
    accuracy_db: float
    noise_db: float
    predicted_error_db: float
    typical_error_db: float
    angle_tolerance: float
    offset_tolerance: float
    advice: tuple[str, ...]
    _reference: Antenna | Pattern
    # A plan that the first release pickled has none of these.
    mount: Mount = _FREE
    hand_settings: tuple[HandSetting, ...] = ()
    steps: int = 1
    hand_minutes: float = math.nan
    sweep_minutes: float = math.nan
    antenna_minutes: float = math.nan
    clearance: float = math.nan
    obstacles: tuple[str, ...] = ()
    _choices: tuple[Choice, ...] = ()
    _point_time: float = math.nan
    _motorless_minutes: float = math.nan

    @property
    def modes(self) -> int:
        """The number of coefficients at this degree."""
        return vsh.mode_count(self.degree)

    @property
    def met(self) -> bool:
        """Whether the predicted error is as low as was asked."""
        return self.predicted_error_db <= self.accuracy_db

    @property
    def buildable(self) -> bool:
        """Whether a person could carry it out. If not, `obstacles` says why."""
        return not self.obstacles

    def write(self, folder: StrPath, *, overwrite: bool = False) -> Path:
        """Write campaign.toml, the pages to print as poses.html, and test-poses.toml if needed.

        Args:
            folder: It is made if it does not exist. One that holds measurements is always refused.
            overwrite: Whether to replace a plan that is already there.

        Returns:
            The campaign's path.
        """
        check_writable(folder, overwrite)
        root, entry = make_folder(folder), self._reference
        if isinstance(entry, Pattern):
            write_pattern(entry, root / _PATTERN)
            entry = Antenna(NAME, root / _PATTERN)
        references = [(entry.name, pose) for pose in self.poses]
        campaign = laid_out(root, {entry.name: entry}, references, Sweep.at(self.frequencies))
        turned = len(self.test_poses) > 1
        campaign = replace(
            campaign,
            references=tuple(
                replace(reference, setting=1 + number // self.steps if self.hand_settings else None)
                for number, reference in enumerate(campaign.references)
            ),
            spreads=Spreads(round(math.degrees(self.angle_tolerance), 6), self.offset_tolerance),
            test_poses=root / _TEST_POSES if turned else None,
            test_radius_m=self.radius,
        )
        if turned:
            files = [root / "test" / f"pose{n + 1}.csv" for n in range(len(self.test_poses))]
            write_pose_list(root / _TEST_POSES, self.test_poses, files)
        else:
            (root / _TEST_POSES).unlink(missing_ok=True)
        write_text(root / _SHEET, pose_sheet(self, verdict(self)))
        write_campaign(campaign, campaign.path, comment=str(self))
        return campaign.path

    def _facts(self) -> dict[str, str]:
        reach = max(math.hypot(*pose.offset) for pose in self.poses)
        tilt, turns = max(abs(pose.euler_deg[1]) for pose in self.poses), len(self.test_poses)
        tolerance = Tolerance(self.angle_tolerance, self.offset_tolerance)
        poses = f"{len(self.poses)}, tilted up to {tilt:g}° and moved up to {millimetres(reach)}"
        tilted = any(pose.euler[1] for pose in self.test_poses)
        how = (
            "tilted and turned"
            if tilted
            else f"turned about the vertical in {360 / turns:g}° steps"
        )
        jig = f"{len(self.hand_settings)}, each followed by a turn in {self.steps} steps of "
        facts = {
            "Test antenna": f"within {millimetres(self.radius)} of the centre",
            "Sweep": self._sweep(),
            "Harmonic degree": f"{self.degree} ({self.modes} modes)",
            "Probes": str(self.probes),
            "Reference antenna": describe_reference(self._reference),
            **({"Hand settings": f"{jig}{360 / self.steps:g}°"} if self.hand_settings else {}),
            "Reference poses": poses,
            "Test antenna poses": f"{turns}, {how}" if turns > 1 else "1",
            "Set each pose within": f"{tolerance}, RMS for each axis",
            "Noise assumed": f"{self.noise_db:g} dB, relative to the references' RMS S21",
            "Predicted error": f"{self.predicted_error_db:.1f} dB, as a mean across the band",
        }
        if not self._choices:
            return facts
        hand, moving = f"{duration(self.hand_minutes)} to calibrate", not by_hand(self.mount)
        if self.hand_settings and moving:
            hand += f", or {duration(self._motorless_minutes)} if the table has no motor"
        return facts | {
            "Hand work": hand,
            "Sweeping": f"{duration(self.sweep_minutes)} to calibrate"
            + ", with the motor's moves" * moving,
            "Each test antenna": f"{duration(self.antenna_minutes)}, with its mounting",
            "Clearance": f"{self.clearance:g} m all round the centre, so a room "
            f"{2 * self.clearance:g} m high",
        }

    def _sweep(self) -> str:
        bands = self._choices[0].bands if self._choices else ()
        if not 1 < len(bands) <= _MOST_NAMED:
            return describe_band(self.frequencies)
        points = self._choices[0].size.points
        return "; ".join(describe_band(band.frequencies(points)) for band in bands)

    def _assumptions(self) -> str:
        return assumptions(self.mount, self._point_time) if self._choices else ""

    def _trades(self) -> dict[str, list[str]]:
        """Columns of a table, with this plan in its first row."""
        if not self._choices:
            return {}
        own, sizes = self._choices[0], [choice.size for choice in self._choices]
        names = [
            "A wider sweep" if each.bands != own.bands else f"{each.size.probes} probes"
            for each in self._choices[1:]
        ]
        return {
            "Other choices": ["This plan", *names],
            "Points": [str(sum(b.points(c.size.points) for b in c.bands)) for c in self._choices],
            "Poses": [f"{size.settings}" + f" x {size.steps}" * (size.steps > 1) for size in sizes],
            "Test poses": [str(size.test_poses) for size in sizes],
            "Hand, min": [f"{each.effort.calibration.hand:.0f}" for each in self._choices],
            "Sweep, min": [f"{each.effort.calibration.sweeping:.0f}" for each in self._choices],
            "Error, dB": [f"{each.error_db:.1f}" for each in self._choices],
        }

    def __str__(self) -> str:
        facts = "\n".join(f"{name:<22}{value}" for name, value in self._facts().items())
        columns = [
            [cell.rjust(len(name) + 2) if number else cell.ljust(14) for cell in (name, *cells)]
            for number, (name, cells) in enumerate(
                (name.rjust(7), cells) for name, cells in self._trades().items()
            )
        ]
        table = "\n".join("".join(row) for row in zip(*columns, strict=True))
        notes = [f"- {line}" for line in (*self.obstacles, *self.advice)]
        blocks = (
            facts,
            textwrap.fill(self._assumptions(), 79),
            table,
            "\n".join([verdict(self), *notes]),
        )
        return "\n\n".join(filter(None, blocks))

    def __repr__(self) -> str:
        jig = f" in {len(self.hand_settings)} hand settings" if self.hand_settings else ""
        counts = f"{self.probes} probes, {len(self.poses)} references{jig}"
        unbuilt = "" if self.buildable else ", cannot be built"
        return f"<Plan: degree {self.degree}, {counts}, {self.predicted_error_db:.1f} dB{unbuilt}>"

    def _repr_html_(self) -> str:
        return summary(self, verdict(self))


def verdict(plan: Plan) -> str:
    """Whether the plan can be built and meets the wish."""
    wanted, gives = f"{plan.accuracy_db:g} dB", f"{plan.predicted_error_db:.1f} dB"
    short = f"The accuracy wanted, {wanted}, cannot be met: this plan gives {gives}."
    if plan.buildable:
        return f"This plan meets the accuracy wanted, {wanted}." if plan.met else short
    return f"This plan cannot be built. {f'On paper it gives {gives}.' if plan.met else short}"


def check_writable(folder: StrPath, overwrite: bool) -> None:
    """Refuse to replace a plan unasked, or to put new poses under old measurements."""
    data = Path(folder) / REFERENCES
    if data.is_dir() and any(data.iterdir()):
        raise file_error(
            data,
            "this holds measurements, which a new campaign would take for those of its own poses; "
            "choose another folder, or move them away",
        )
    if not overwrite:
        check_absent(folder, CAMPAIGN, _SHEET, _TEST_POSES, _PATTERN)
