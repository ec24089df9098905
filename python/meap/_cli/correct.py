"""meap correct"""

from pathlib import Path

import click

from meap._cli._instruments import FILE, bench_option, driving, log_option


@click.command()
@click.argument("campaign", type=FILE, required=False)
@bench_option
@log_option
def command(campaign: Path | None, bench: Path, log: Path | None) -> None:
    """Correct a NanoVNA V2 or LiteVNA with an open, a short and a load.

    These analysers give raw data. You are asked to put each standard on the antenna's cable. The
    result goes into the file that `correction` names under [analyser] in the bench file, and is
    applied to every later sweep. With CAMPAIGN, its sweep is used.
    """
    from meap.bench import correct

    with driving(log):
        path = correct(bench, campaign)
    click.echo(f"Wrote {path}. Put the antenna back.")
    click.echo(f"Next: meap check {f'{campaign} ' if campaign else ''}--bench {bench}")
