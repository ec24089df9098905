"""meap verify"""

from pathlib import Path

import click

from meap._cli._instruments import (
    FILE,
    bench_from,
    countdown_option,
    driving,
    log_option,
    sweep_progress,
)

# 1 is a failure, and 2 a mistake on the command line.
_NO = 3


@click.command()
@click.argument("calibration", type=FILE)
@click.argument("measurement", type=FILE, required=False)
@click.option("--bench", type=FILE, metavar="BENCH", help="Measure now, with this bench file.")
@click.option(
    "--campaign",
    type=FILE,
    metavar="FILE",
    help="With --bench: the calibration's campaign, if it has moved.",
)
@countdown_option
@log_option
def command(
    calibration: Path,
    measurement: Path | None,
    bench: Path | None,
    campaign: Path | None,
    countdown: float | None,
    log: Path | None,
) -> None:
    """Say whether a room's calibration still holds.

    MEASUREMENT is of the reference antenna in the campaign's first pose. With --bench in its place,
    that is measured now. Setting the pose again, as roughly as the campaign did, is no change. The
    exit code is 0 for yes and 3 for no.

    \b
    meap verify room.h5 --bench bench.toml
    """
    import meap

    if (measurement is None) == (bench is None):
        raise click.UsageError("Give either MEASUREMENT or --bench.")
    room = meap.Calibration.load(calibration)
    if measurement is not None:
        if campaign or log or countdown is not None:
            raise click.UsageError("--campaign, --countdown and --log go with --bench.")
        verdict = room.verify(measurement)
    elif bench is not None:
        with driving(log), sweep_progress() as progress:
            instruments = bench_from(bench, countdown)
            verdict = meap.bench.verify(room, instruments, campaign=campaign, progress=progress)
    click.echo(verdict)
    if not verdict:
        raise click.exceptions.Exit(_NO)
