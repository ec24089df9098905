"""meap check"""

from pathlib import Path

import click

from meap._cli._instruments import (
    FILE,
    bench_from,
    bench_option,
    countdown_option,
    driving,
    duration,
    log_option,
    sweep_progress,
)


@click.command()
@click.argument("campaign", type=FILE, required=False)
@bench_option
@click.option(
    "--load",
    is_flag=True,
    help="Then measure the leakage, with a 50-ohm load in the antenna's place.",
)
@countdown_option
@log_option
def command(
    campaign: Path | None, bench: Path, load: bool, countdown: float | None, log: Path | None
) -> None:
    """Try every instrument and probe before a long run.

    With an antenna on port 1, this sweeps every probe twice, and shows its level and how much it
    changed. Nothing is stored. With CAMPAIGN, its sweep is used, and the antenna's S11 must fit
    the reference that it declares. The exit code is 1 if something must be put right.
    """
    from meap import read_campaign
    from meap.bench import check

    plan = read_campaign(campaign) if campaign else None
    with driving(log), sweep_progress() as progress:
        found = check(bench_from(bench, countdown), plan, load=load, progress=progress)
    click.echo(f"{found}\n")
    if found.problems:
        listed = "".join(f"\n- {problem}" for problem in found.problems)
        raise click.ClickException(f"the bench is not ready:{listed}")
    click.echo("The bench is ready.")
    if plan is not None:
        total = duration((len(plan.references) + 1) * found.seconds)
        click.echo(f"The campaign's sweeps take about {total}, without setting the poses.")
