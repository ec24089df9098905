"""meap calibrate"""

from pathlib import Path

import click

from meap._cli._computing import computing, computing_options
from meap._cli._paths import NEW_FILE
from meap._cli._progress import progress_bar
from meap._errors import file_error


@click.command()
@click.argument("campaign", type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    type=NEW_FILE,
    required=True,
    metavar="FILE",
    help="The calibration to write, such as room.h5.",
)
@click.option(
    "--report",
    type=NEW_FILE,
    metavar="FILE",
    help="Where its report goes; by default beside it, ending in .html.",
)
@click.option(
    "--self-calibrate/--no-self-calibrate",
    default=True,
    help="Learn the true poses, the reference's pattern and the leakage from the campaign itself, "
    "or take them as declared. By default they are learned, and used if they predict better.",
)
@computing_options
def command(
    campaign: Path,
    output: Path,
    report: Path | None,
    self_calibrate: bool,
    threads: int | None,
    scheduler: str | None,
) -> None:
    """Calibrate a room from its references.

    CAMPAIGN is the TOML file that lists the reference antennas, their poses and their
    measurements. This prints how good the calibration is, and how large an antenna it supports.
    """
    from meap import Calibration, write_report
    from meap._cli._printing import health_text

    if output.suffix.lower() in (".toml", ".csv", ".out", ".html", ".htm"):
        raise file_error(output, "a calibration needs a file of its own; name one such as room.h5")
    report = report or output.with_suffix(".html")
    if report.is_dir() or report.suffix.lower() not in (".html", ".htm"):
        raise file_error(report, "the report needs a file of its own; name one such as room.html")
    with computing(threads, scheduler) as executor, progress_bar("Calibrating") as progress:
        calibration = Calibration.from_campaign(
            campaign,
            output=output,
            self_calibrate=self_calibrate,
            progress=progress,
            executor=executor,
        )
    write_report(calibration.health, report)
    click.echo(health_text(calibration.health))
    click.echo(f"Wrote {output} and {report}.")
