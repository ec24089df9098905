"""meap measure"""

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
    sweep_progress,
)
from meap._cli._paths import NEW_FILE


@click.command()
@bench_option
@click.option(
    "-o",
    "--output",
    type=NEW_FILE,
    required=True,
    metavar="FILE",
    help="A .csv file, or with --poses a .toml file.",
)
@click.option(
    "--campaign",
    type=FILE,
    metavar="FILE",
    help="Use this campaign's sweep, and check the bench against its references.",
)
@click.option(
    "--poses",
    type=FILE,
    metavar="FILE",
    help="A TOML list of [[poses]] to take the antenna through. For a .toml FILE, the default is "
    "the campaign's test poses.",
)
@click.option(
    "--antenna",
    default="test",
    show_default=True,
    metavar="NAME",
    help="Stored with the data, and given to the positioner.",
)
@click.option("--overwrite", is_flag=True, help="Replace FILE.")
@countdown_option
@log_option
def command(
    bench: Path,
    output: Path,
    campaign: Path | None,
    poses: Path | None,
    antenna: str,
    overwrite: bool,
    countdown: float | None,
    log: Path | None,
) -> None:
    """Measure one antenna.

    It is measured as it is mounted; a positioner that moves by itself first goes home. With
    --poses, each pose is stored as soon as it is complete, and after any interruption the same
    command goes on from where it stopped.
    """
    from meap.bench import measure

    with driving(log):
        instruments = bench_from(bench, countdown)
        probes = len(instruments.probes)
        several = poses or output.suffix.lower() == ".toml"
        with series_progress(probes, overwrite) if several else sweep_progress() as progress:
            measure(
                instruments,
                output,
                campaign=campaign,
                poses=poses,
                antenna=antenna,
                overwrite=overwrite,
                progress=progress,
            )
    click.echo(f"Wrote {output}: {probes} probe{'s' * (probes > 1)}.")
    folder = Path() if campaign is None else campaign if campaign.is_dir() else campaign.parent
    results = output.with_name(f"{output.stem}-pattern")
    click.echo(f"Next: meap reconstruct {folder / 'room.h5'} {output} -o {results}")
