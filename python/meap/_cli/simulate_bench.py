"""meap simulate-bench"""

import time
from contextlib import suppress
from pathlib import Path

import click

from meap._cli._instruments import FILE, interruptible


@click.command(context_settings={"show_default": True})
@click.option(
    "-o", "--output", type=FILE, required=True, metavar="DIR", help="The folder to write."
)
@click.option(
    "--dialect",
    default="pna",
    metavar="NAME",
    help="pna, ena, copper-mountain, siglent, fieldfox, rohde-schwarz, librevna, nanovna, "
    "nanovna-v2 or litevna.",
)
@click.option(
    "--positioner",
    type=click.Choice(["automatic", "turntable", "hand"]),
    default="automatic",
    help="One that needs no operator; a motorised turntable, whose jig you are asked to set; or "
    "none, so that you are asked for every pose.",
)
@click.option(
    "--hand-built/--perfect",
    default=None,
    help="Rough poses, a home-made reference and leakage, or none of them.  [default: perfect only "
    "if the positioner is automatic]",
)
@click.option(
    "--probes",
    type=int,
    help="They hang on a tree of switches.  [default: 36 if the positioner is automatic, else 16]",
)
@click.option(
    "--antenna",
    default="yagi",
    metavar="NAME",
    help="What `meap measure` finds: yagi, dipole, loop, turnstile, long-yagi, lossy-dipole, ...",
)
@click.option("--noise-db", default=-50.0, help="Relative to a reference's RMS S21.")
@click.option(
    "--room-change-db",
    type=float,
    help="Serve the room after a change of this share of the power, to try `meap verify`.",
)
@click.option("--seed", default=0, help="For the room, the poses and the noise.")
def command(
    output: Path,
    dialect: str,
    positioner: str,
    hand_built: bool | None,
    probes: int | None,
    antenna: str,
    noise_db: float,
    room_change_db: float | None,
    seed: int,
) -> None:
    """Serve a simulated bench on this computer until stopped.

    This writes DIR/bench.toml, DIR/campaign.toml and the test antenna's true pattern,
    DIR/truth.h5, and then prints `ready`. A campaign that is already in DIR, such as a plan's, is
    kept, and the bench takes its antennas and sweep. In another terminal:

    \b
    meap acquire DIR/campaign.toml --bench DIR/bench.toml
    meap measure --bench DIR/bench.toml -o antenna.csv

    Where you are asked to set a pose, just press Enter: the simulated room takes it as done.
    """
    from meap.bench import SimulatedBench
    from meap.simulation import Faults

    rough = positioner != "automatic" if hand_built is None else hand_built
    faults = (Faults.hand_built if rough else Faults)(later_change_db=room_change_db)
    with (
        interruptible(),
        SimulatedBench(
            output,
            dialect=dialect,
            probes=probes,
            antenna=antenna,
            noise_db=noise_db,
            positioner=positioner,
            faults=faults,
            seed=seed,
        ) as served,
        suppress(KeyboardInterrupt),
    ):
        click.echo(f"Serving {served.bench}. Stop it with Ctrl-C.", err=True)
        click.echo("ready")
        while True:
            time.sleep(3600)
