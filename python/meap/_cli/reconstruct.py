"""meap reconstruct"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Literal

import click

from meap._cli._computing import computing, computing_options
from meap._cli._pattern_options import cut_option, pattern_in, power_option
from meap._cli._progress import progress_bar
from meap._errors import MeapWarning, file_error, warn


@click.command()
@click.argument("calibration", type=click.Path(path_type=Path))
@click.argument(
    "measurements",
    metavar="MEASUREMENT...",
    nargs=-1,
    required=True,
    type=click.Path(path_type=Path),
)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    required=True,
    metavar="DIR",
    help="The folder for pattern.h5, summary.json, figures.csv and report.html.",
)
@click.option(
    "--method",
    default="auto",
    metavar="NAME",
    help="auto (default), inverse, lstsq, weights, real-weights, unit-weights, power or sparse.",
)
@click.option(
    "--degree", type=click.IntRange(1), metavar="L", help="Use no mode above this degree."
)
@click.option("--kind", type=click.Choice(["electric", "magnetic"]), help="Use only these modes.")
@click.option("--odd", is_flag=True, help="Use only modes of odd degree.")
@click.option("--symmetrize", is_flag=True, help="Assume that all currents are in phase.")
@click.option(
    "--resistance",
    type=float,
    metavar="OHM",
    help="For the method power: the feed resistance, if not the measured one.",
)
@click.option(
    "--loss",
    type=float,
    default=0.0,
    metavar="OHM",
    help="For the method power: the part of it that does not radiate.",
)
@click.option(
    "--whole-band/--no-whole-band",
    default=True,
    help="Fit all frequencies together where that predicts better (default), or each alone.",
)
@click.option("--title", help="The report's heading; by default the measurement's name.")
@click.option("--serial-number", metavar="TEXT", help="That of the device, for the record.")
@click.option("--operator", metavar="NAME", help="Who measured it, for the record.")
@click.option(
    "--picture",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A PNG or JPEG of the device and its axes, for the report.",
)
@cut_option
@click.option(
    "--overlay",
    "overlays",
    multiple=True,
    type=click.Path(exists=True, path_type=Path),
    metavar="PATTERN",
    help="A pattern file or a folder of results to draw over the result; one for each port.",
)
@click.option("--align", is_flag=True, help="First turn and move the overlay to fit best.")
@power_option
@computing_options
def command(
    calibration: Path,
    measurements: tuple[Path, ...],
    output: Path,
    method: str,
    degree: int | None,
    kind: Literal["electric", "magnetic"] | None,
    odd: bool,
    symmetrize: bool,
    resistance: float | None,
    loss: float,
    whole_band: bool,
    title: str | None,
    serial_number: str | None,
    operator: str | None,
    picture: Path | None,
    cuts: tuple[str, ...],
    overlays: tuple[Path, ...],
    align: bool,
    conducted_power_dbm: float | None,
    threads: int | None,
    scheduler: str | None,
) -> None:
    """Find the pattern of a measured antenna.

    CALIBRATION is from `meap calibrate`. MEASUREMENT is a CSV table, a folder of .s2p files, a
    multiport Touchstone file, or a TOML list of poses. For a device with several ports, give one
    measurement of each: the report then adds their correlation and mean effective gain.
    """
    from meap import Calibration, Modes, write_results
    from meap._cli._printing import ports_text, result_text
    from meap._report.folder import checked_layout

    # A slip in these should not have to wait for the reconstruction.
    checked_layout(title, None, serial_number, operator, picture, cuts)
    names = _port_names(measurements)
    room = Calibration.load(calibration)
    modes = None
    if degree or kind or odd:
        unregularised = method in ("inverse", "lstsq")
        usual = room._degree_alone() if unregularised else room.degree
        modes = Modes(degree or usual, kind or "both", odd)
    results = {}
    with computing(threads, scheduler) as executor, progress_bar("Reconstructing") as progress:
        for name, measurement in zip(names, measurements, strict=True):
            with _warnings_about(name) if len(names) > 1 else nullcontext():
                results[name] = room.reconstruct(
                    measurement,
                    method,
                    modes=modes,
                    symmetrize=symmetrize,
                    resistance=resistance,
                    loss=loss,
                    whole_band=whole_band,
                    progress=progress,
                    executor=executor,
                )
    write_results(
        results,
        output,
        title=title or ", ".join(names),
        serial_number=serial_number,
        operator=operator,
        picture=picture,
        cuts=cuts,
        overlay=[pattern_in(path) for path in overlays] or None,
        align=align,
        conducted_power_dbm=conducted_power_dbm,
    )
    if len(results) == 1:
        click.echo(result_text(results[names[0]], conducted_power_dbm))
        click.echo(f"Wrote pattern.h5, summary.json, figures.csv and report.html in {output}.")
        return
    for number, (name, result) in enumerate(results.items(), 1):
        click.echo(f"Port {number}: {name}\n{result_text(result, conducted_power_dbm)}\n")
    click.echo(ports_text(results))
    click.echo(f"Wrote summary.json, figures.csv, report.html and each port's folder in {output}.")


@contextmanager
def _warnings_about(port: str) -> Iterator[None]:
    with warnings.catch_warnings(record=True, action="always", category=MeapWarning) as caught:
        yield
    for warning in caught:
        warn(f"{port}: {warning.message}")


def _port_names(measurements: tuple[Path, ...]) -> list[str]:
    """The files' own names, unless only their paths tell them apart."""
    paths = [path.resolve() for path in measurements]
    if twice := [path for path in measurements if paths.count(path.resolve()) > 1]:
        raise file_error(twice[0], "this is given twice; each port needs its own measurement")
    stems = [path.stem for path in paths]
    return stems if len(set(stems)) == len(stems) else list(map(str, measurements))
