"""meap simulate"""

import math
from pathlib import Path
from typing import Any

import click

from meap._base.limits import MAX_FREQUENCIES
from meap._cli._progress import progress_bar
from meap._cli._quantities import BAND, LENGTH, SIZE

_TESTS = ("dipole", "yagi", "loop", "turnstile", "lossy-dipole", "long-yagi")
_BAND, _POINTS, _REFERENCES = (2.4e9, 2.5e9), 3, 100
_WIDE_BAND, _MANY_POINTS = (2.3e9, 2.6e9), 41
_NUMBER = click.IntRange(min=1)


@click.command(context_settings={"show_default": True})
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    default="simulated",
    metavar="DIR",
    help="The folder to write.",
)
@click.option("--overwrite", is_flag=True, help="Replace a campaign that is already in DIR.")
@click.option(
    "--campaign",
    type=click.Path(path_type=Path),
    help="Take the antennas, poses and sweep from this campaign, such as a plan's.",
)
@click.option(
    "--band", type=BAND, multiple=True, help="Repeat it for more. [default: 2.4GHz:2.5GHz]"
)
@click.option(
    "--points",
    type=click.IntRange(1, MAX_FREQUENCIES),
    help=f"Frequencies in each band. [default: {_POINTS}]",
)
@click.option("--references", type=_NUMBER, help=f"Random dipole poses. [default: {_REFERENCES}]")
@click.option(
    "--probes", type=int, help="Their labels count from 1. [default: 100, or 16 if hand-built]"
)
@click.option(
    "--hand-built",
    is_flag=True,
    help="A furnished room, poses that are out by 2 degrees and 2 mm, a home-made reference, a "
    "cable that bends, and leakage. The default sweep is then 41 points over 2.3GHz:2.6GHz.",
)
@click.option(
    "--room",
    type=click.Choice(["box", "random"]),
    default="box",
    help="A rectangular room with lossy walls, or the paper's random paths.",
)
@click.option("--size", type=SIZE, help="Of the box. [default: 6,4.5,2.8]")
@click.option("--paths", type=_NUMBER, help="To each probe of the random room. [default: 30]")
@click.option(
    "--test",
    "tests",
    multiple=True,
    default=_TESTS,
    metavar="NAME|FILE",
    help="A test antenna, built in or a pattern file. Repeat it for more.",
)
@click.option(
    "--test-poses",
    default="0",
    metavar="N|FILE",
    help="Also measure each test antenna in N random orientations, or a plan's test-poses.toml.",
)
@click.option("--noise-db", default=-50.0, help="Relative to the references' RMS S21.")
@click.option("--drift-db", type=float, help="Relative drift of each probe by the end.")
@click.option("--room-change-db", type=float, help="Share of the power that changes halfway.")
@click.option("--angle-error-deg", type=click.FloatRange(0, 180), help="RMS error of each pose.")
@click.option("--offset-error", type=LENGTH, help="RMS error of each pose.")
@click.option("--cable-phase-deg", type=click.FloatRange(0, 180), help="RMS change in each pose.")
@click.option("--leakage-db", type=float, help="Relative to the references' RMS S21.")
@click.option("--dead-probe", metavar="LABEL", help="This probe hears only noise.")
@click.option("--swap", type=_NUMBER, nargs=2, help="These two references' data change places.")
@click.option("--wrong-pose", type=_NUMBER, help="This reference is tilted 40° too far.")
@click.option("--seed", default=0, help="For the room, the poses, the noise and the faults.")
def command(
    output: Path,
    overwrite: bool,
    campaign: Path | None,
    band: tuple[tuple[float, ...], ...],
    points: int | None,
    references: int | None,
    probes: int | None,
    hand_built: bool,
    room: str,
    size: tuple[float, ...] | None,
    paths: int | None,
    tests: tuple[str, ...],
    test_poses: str,
    noise_db: float,
    drift_db: float | None,
    room_change_db: float | None,
    angle_error_deg: float | None,
    offset_error: float | None,
    cable_phase_deg: float | None,
    leakage_db: float | None,
    dead_probe: str | None,
    swap: tuple[int, int] | None,
    wrong_pose: int | None,
    seed: int,
) -> None:
    """Write a whole campaign, as measured in a simulated room.

    DIR gets campaign.toml, references/, the test antennas' measurements in tests/, and their true
    patterns in truth/. With --test-poses, tests/NAME-turned.toml goes with truth/NAME-turned.h5.
    References count from 1. Lengths and frequencies take units.

    \b
    meap simulate -o sim --dead-probe 7
    meap calibrate sim/campaign.toml -o room.h5
    meap reconstruct room.h5 sim/tests/yagi.csv -o yagi
    meap compare yagi/pattern.h5 sim/truth/yagi.h5
    """
    import numpy as np

    from meap import read_campaign, simulation
    from meap.simulation._result import check_unused
    from meap.simulation._rooms import FURNISHED

    if campaign and references:
        raise click.UsageError("--campaign gives the references; leave out --references.")
    if (room == "box" and paths) or (room == "random" and size):
        raise click.UsageError("--size is for --room box, and --paths for --room random.")
    if not overwrite:
        check_unused(output)
    planned = read_campaign(campaign) if campaign else None
    count = len(planned.references) if planned else references or _REFERENCES
    if max(*(swap or (0,)), wrong_pose or 0) > count:
        raise click.UsageError(f"--swap and --wrong-pose count from 1 to {count} references.")
    frequencies = None
    if band or not planned:
        usual_band, usual = (_WIDE_BAND, _MANY_POINTS) if hand_built else (_BAND, _POINTS)
        bands = band or [usual_band]
        frequencies = np.unique([np.linspace(b[0], b[-1], points or usual) for b in bands])
    elif points:
        raise click.UsageError("With --campaign, --points needs --band too.")
    stated: dict[str, Any] = {
        "angle_error": angle_error_deg and math.radians(angle_error_deg),
        "offset_error": offset_error,
        "cable_phase": cable_phase_deg and math.radians(cable_phase_deg),
        "leakage_db": leakage_db,
    }
    faults = (simulation.Faults.hand_built if hand_built else simulation.Faults)(
        **{name: value for name, value in stated.items() if value is not None},
        drift_db=drift_db,
        room_change_db=room_change_db,
        dead_probe=dead_probe,
        swapped=(swap[0] - 1, swap[1] - 1) if swap else None,
        wrong_pose=wrong_pose - 1 if wrong_pose else None,
    )
    given: dict[str, Any] = {"size": size} if room == "box" else {"paths": paths}
    if hand_built and room == "box":
        given = FURNISHED | {name: value for name, value in given.items() if value}
    probes = (16 if hand_built else 100) if probes is None else probes
    kind = simulation.BoxRoom if room == "box" else simulation.RandomRoom
    with progress_bar("Simulating") as progress:
        run = simulation.simulate(
            kind(probes, seed=seed, **{name: value for name, value in given.items() if value}),
            frequencies,
            planned or count,
            tests=tests,
            test_poses=int(test_poses) if test_poses.isdecimal() else Path(test_poses),
            noise_db=noise_db,
            faults=faults,
            seed=seed,
            progress=progress,
        )
    with progress_bar("Writing") as progress:
        written = run.write(output, overwrite=overwrite, progress=progress)
    click.echo(f"Wrote {written}: {count} references, {probes} probes.")
    click.echo(f"Test antennas in {output / 'tests'}: {', '.join(run.tests)}.")
