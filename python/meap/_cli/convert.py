"""meap convert"""

from pathlib import Path

import click

from meap._cli._paths import NEW_FILE
from meap._cli._pattern_options import (
    column_option,
    cut_option,
    frequency_list,
    frequency_option,
    pattern_in,
    power_option,
)


@click.command()
@click.argument("source", metavar="IN", type=click.Path(path_type=Path))
@click.argument("target", metavar="OUT", type=NEW_FILE)
@frequency_option
@column_option
@click.option("--fill-zeros", is_flag=True, help="Take the field as zero where IN has no samples.")
@click.option(
    "--at",
    multiple=True,
    callback=frequency_list,
    metavar="LIST",
    help="Write only these frequencies, interpolating between those of IN.",
)
@click.option("--degree", type=int, help="Cut the pattern to this degree, or pad it.")
@click.option(
    "--step",
    type=float,
    metavar="DEG",
    help="The step of OUT's grid. By default 5, or less if the pattern needs it; 1 along a cut.",
)
@click.option(
    "--quantity",
    type=click.Choice(["gain", "realised-gain", "directivity"]),
    help="Write this in dBi to a .csv file, in place of the complex field.",
)
@cut_option
@power_option
def command(
    source: Path,
    target: Path,
    frequencies: list[float] | None,
    columns: dict[str, str] | None,
    fill_zeros: bool,
    at: list[float] | None,
    degree: int | None,
    step: float | None,
    quantity: str | None,
    cuts: tuple[str, ...],
    conducted_power_dbm: float | None,
) -> None:
    """Convert a pattern file to another format.

    IN is known by its content: .sph, .cut, .grd, .ffs, .ffe, .ffd, .uan, a CST ASCII export, NEC
    output, an NSI2000 listing, a table with named columns, or the .h5 of openEMS or of meap.

    OUT's extension names its format:
    .sph, .cut, .ffs, .ffe, .ffd or .csv, with .gz if wanted, or .h5, which keeps everything.

    With --quantity gain, OUT is a table of gain in dBi over the sphere. With --cut, it holds the
    gain along that cut alone.
    """
    from meap._base.frequencies import describe_band
    from meap._cli._printing import power_text
    from meap._errors import file_error
    from meap._pattern_files import output_suffix, read_pattern, write_pattern
    from meap._report import write_gain

    output_suffix(target)
    source = pattern_in(source)
    if source.exists() and target.exists() and source.samefile(target):
        raise file_error(target, "this is the file being read; give OUT another name")
    pattern = read_pattern(source, frequencies, fill_zeros=fill_zeros, columns=columns)
    if at:
        pattern = pattern.at(at)
    if degree is not None:
        pattern = pattern.with_degree(degree)
    power = [] if conducted_power_dbm is None else power_text(pattern, conducted_power_dbm)
    if quantity or cuts:
        quantity = quantity or "gain"
        write_gain(
            pattern,
            target,
            quantity=quantity,
            cuts=cuts,
            step_deg=step,
            conducted_power_dbm=conducted_power_dbm,
        )
        holds, losses = f"{quantity.replace('-', ' ')} in dBi", []
    else:
        holds, losses = f"degree {pattern.degree}", write_pattern(pattern, target, step_deg=step)
    click.echo(f"Wrote {target}: {holds}, {describe_band(pattern.frequencies)}.")
    for sentence in [*losses, *power]:
        click.echo(sentence)
