"""meap select-probes"""

from pathlib import Path

import click

from meap._cli._paths import NEW_FILE
from meap._errors import file_error

_RANDOM_CHOICES = 9


@click.command()
@click.argument("calibration", type=click.Path(path_type=Path))
@click.argument("count", type=click.IntRange(1))
@click.option(
    "-o",
    "--output",
    type=NEW_FILE,
    metavar="FILE",
    help="Write the calibration of just those probes.",
)
def command(calibration: Path, count: int, output: Path | None) -> None:
    """Choose the most useful probes.

    This lists the COUNT probes of CALIBRATION that together tell most, best first, and compares
    them with random choices.
    """
    import numpy as np

    from meap import Calibration
    from meap._cli._progress import progress_bar

    room = Calibration.load(calibration)
    if output is not None and output.exists() and output.samefile(calibration):
        raise file_error(output, "this is the whole calibration; give the smaller one another name")
    best = room.best_probes(count)
    click.echo(f"Best {count} of {len(room.probes)} probes: {', '.join(best)}")
    chosen, rng, random = room.subset(best), np.random.default_rng(0), []

    def figures(of: Calibration) -> tuple[float, float]:
        return of.health.entropy_bits.mean(), of.health.predicted_error_db.mean()

    with progress_bar("Trying random choices") as progress:
        for done in range(_RANDOM_CHOICES):
            progress(done, _RANDOM_CHOICES)
            random.append(figures(room.subset(rng.choice(room.probes, count, replace=False))))
    rows = {
        "All probes": figures(room),
        "These": figures(chosen),
        f"Median of {_RANDOM_CHOICES} at random": tuple(np.median(random, axis=0)),
    }
    click.echo(f"{'':22}  Information  Expected error")
    for name, (bits, error) in rows.items():
        click.echo(f"{name:22}  {bits:6.1f} bits  {error:11.1f} dB")
    if output is not None:
        chosen.save(output)
        click.echo(f"Wrote {output}.")
