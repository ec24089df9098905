"""meap acquire"""

import math
from pathlib import Path

import click

from meap._cli._instruments import (
    FILE,
    bench_from,
    bench_option,
    countdown_option,
    driving,
    log_option,
    series_progress,
)


@click.command()
@click.argument("campaign", type=FILE)
@bench_option
@click.option(
    "--overwrite",
    is_flag=True,
    help="Measure every reference again. The old files are renamed to end in .old1, .old2, ...",
)
@countdown_option
@log_option
def command(
    campaign: Path, bench: Path, overwrite: bool, countdown: float | None, log: Path | None
) -> None:
    """Measure the references that a campaign still lacks.

    Each is stored as soon as it is complete, so after any interruption the same command goes on
    from where it stopped. To measure one again, delete its file. At the end the first reference is
    repeated, to show how much has drifted.

    Where you are asked for a pose, Enter measures it, `skip` leaves it out, `redo` goes back to the
    one before, and a number sets the countdown in seconds.
    """
    from meap import read_measurement
    from meap.bench import acquire

    with driving(log):
        instruments = bench_from(bench, countdown)
        with series_progress(len(instruments.probes), overwrite) as progress:
            done = acquire(campaign, instruments, overwrite=overwrite, progress=progress)
    counts = f"{len(done.measured)} measured now, {len(done.kept)} kept"
    if done.skipped:
        click.echo(
            f"The campaign has {counts}, {len(done.skipped)} skipped. A calibration does without "
            "those, and the same command asks for them again."
        )
    else:
        click.echo(f"The campaign is complete: {counts}.")
    if not math.isnan(done.drift_db):
        click.echo(f"The first reference repeats to {done.drift_db:.1f} dB.")
    if done.kept and not done.measured and read_measurement(done.kept[0]).simulated:
        click.echo("These references are simulated. To measure real ones, add --overwrite.")
    folder = campaign if campaign.is_dir() else campaign.parent
    click.echo(f"Next: meap calibrate {campaign} -o {folder / 'room.h5'}")
