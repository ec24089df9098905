"""meap plan"""

import math
from pathlib import Path
from typing import Any, Literal

import click

from meap._cli._quantities import BAND, LENGTH, REACH

_DEGREES = click.FloatRange(0, 180)
_POSE_ERROR = "RMS error in setting a pose. [default: {} on a turntable, else as needed]"


def _bands(
    context: click.Context, option: click.Parameter, given: tuple[str, ...]
) -> list[tuple[float, ...]]:
    return [BAND.convert(part, option, context) for text in given for part in text.split(",")]


@click.command(context_settings={"show_default": True})
@click.option(
    "--radius",
    type=LENGTH,
    required=True,
    help="Of the sphere about the mount's centre that holds the test antenna, such as 40mm.",
)
@click.option(
    "--band",
    required=True,
    multiple=True,
    callback=_bands,
    metavar="LOW:HIGH|F[,F...]",
    help="Such as 2.4GHz:2.5GHz, 868MHz, or 868MHz,915MHz. Repeat it for several bands.",
)
@click.option(
    "--mount",
    "kind",
    type=click.Choice(["turntable", "free"]),
    default="free",
    help="A foam jig on a turntable, or a mount that tilts, turns and moves along x, y and z.",
)
@click.option(
    "--motorised/--by-hand",
    default=None,
    help="How the table or the free mount moves. [default: a motor on a turntable only]",
)
@click.option("--points", type=int, help="In each LOW:HIGH band. [default: the plan chooses]")
@click.option("--probes", type=int, help="How many you have. Leave it out to be told how many.")
@click.option(
    "--accuracy-db",
    type=float,
    help="The pattern error allowed. [default: -30 on a turntable, otherwise -25]",
)
@click.option("--noise-db", default=-50.0, help="Relative to the references' RMS S21.")
@click.option(
    "--reference",
    default="dipole",
    metavar="NAME|FILE",
    help="dipole, short-dipole, small-loop, or the reference antenna's pattern file.",
)
@click.option(
    "--reference-size",
    type=LENGTH,
    help="A dipole's length or a loop's radius. [default: half a wavelength]",
)
@click.option("--max-offset", type=REACH, help="How far the mount moves. [default: as needed]")
@click.option("--max-tilt-deg", type=_DEGREES, default=180.0, help="How far the mount tilts.")
@click.option(
    "--angle-step-deg", type=click.FloatRange(0.01, 180), default=5.0, help="Of the mount."
)
@click.option("--length-step", type=LENGTH, help="Of the mount. [default: round, for the band]")
@click.option("--angle-error-deg", type=_DEGREES, help=_POSE_ERROR.format(2))
@click.option("--offset-error", type=LENGTH, help=_POSE_ERROR.format("2mm"))
@click.option("--max-references", default=500, help="The most reference poses to ask for.")
@click.option("--max-test-poses", default=24, help="The most poses of each test antenna.")
@click.option("--room-height", type=LENGTH, default="2.5m", help="Or its width, if that is less.")
@click.option(
    "--point-time-ms",
    type=click.FloatRange(1e-4, 1e4),
    default=5.0,
    help="The analyser's time for each frequency.",
)
@click.option("--seed", default=0, help="Another seed gives other poses, about as good.")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Write campaign.toml and the pages to print here. Without it, nothing is written.",
)
@click.option("--overwrite", is_flag=True, help="Replace a plan that is already in DIR.")
def command(
    output: Path | None,
    overwrite: bool,
    kind: Literal["free", "turntable"],
    motorised: bool | None,
    point_time_ms: float,
    max_offset: tuple[float] | tuple[float, float, float] | None,
    max_tilt_deg: float,
    angle_step_deg: float,
    length_step: float | None,
    angle_error_deg: float | None,
    offset_error: float | None,
    **wish: Any,
) -> None:
    """Say how many probes and poses an antenna needs, and write the campaign.

    The plan gives the least work that reaches the accuracy, with its times, the clearance that the
    room needs, and for a turntable the drawings of a foam jig. Lengths and frequencies take units;
    a bare number is in metres or hertz.

    \b
    meap plan --radius 40mm --band 2.4GHz:2.5GHz --probes 16 --mount turntable -o campaign
    """
    from meap import planning
    from meap.planning._plan import check_writable

    if output is not None:
        check_writable(output, overwrite)
    mount = planning.Mount(
        kind=kind,
        motorised=motorised,
        max_offset=max_offset[0] if max_offset and len(max_offset) == 1 else max_offset,
        max_tilt=math.radians(max_tilt_deg),
        angle_step=math.radians(angle_step_deg),
        length_step=length_step,
        angle_error=None if angle_error_deg is None else math.radians(angle_error_deg),
        offset_error=offset_error,
    )
    plan = planning.plan(mount=mount, point_time=point_time_ms / 1000, **wish)
    click.echo(plan)
    if output is None:
        click.echo("Add -o DIR to write the campaign and the pages to print.")
        return
    campaign = plan.write(output, overwrite=overwrite)
    click.echo(f"Wrote {campaign}. Print {campaign.with_name('poses.html')} and follow it.")
