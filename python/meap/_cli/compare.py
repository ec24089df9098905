"""meap compare"""

import json
from pathlib import Path
from typing import Literal

import click

from meap._cli._pattern_options import frequency_option, pattern_in
from meap._errors import InputError

_FITS = {
    None: "Nothing was fitted: level and phase count as errors.",
    "phase": "The phase was fitted at each frequency, so a constant phase error does not count.",
    "scale": "Level and phase were fitted at each frequency, so only the shape counts.",
}


@click.command()
@click.argument("pattern", type=click.Path(path_type=Path))
@click.argument("truth", type=click.Path(path_type=Path))
@click.option(
    "--fit",
    type=click.Choice(["phase", "scale"]),
    help="First fit PATTERN's phase, or its level and phase, to TRUTH. By default neither.",
)
@click.option("--align", is_flag=True, help="First turn and move PATTERN to fit TRUTH best.")
@frequency_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the table.")
def command(
    pattern: Path,
    truth: Path,
    fit: Literal["phase", "scale"] | None,
    align: bool,
    frequencies: list[float] | None,
    as_json: bool,
) -> None:
    """Compare two pattern files.

    At each frequency that PATTERN and TRUTH share, this prints the complex error (the power of
    their difference over that of TRUTH), the RMS difference of their magnitudes over TRUTH's peak,
    and the difference in directivity. The files may be in any format that meap reads.
    """
    import numpy as np

    from meap import Pattern, figures, read_pattern
    from meap._base.checks import decibels
    from meap._base.frequencies import hertz
    from meap._display.overlay import alignment_in_words

    def read(path: Path) -> Pattern:
        """A file that states its frequencies keeps them, whatever the other one needs."""
        try:
            return read_pattern(path)
        except InputError:
            if frequencies is None:
                raise
        return read_pattern(path, frequencies)

    ours, theirs = read(pattern_in(pattern)), read(pattern_in(truth))
    pose = figures.align(ours, theirs) if align else None
    result = figures.compare(ours if pose is None else ours.posed(pose), theirs, fit=fit)
    columns = {
        "frequency_hz": result.frequencies,
        "error_db": result.error_db,
        "rms_magnitude_error": result.rms_magnitude_error,
        "directivity_difference_db": result.directivity_difference_db,
        "fitted_level_db": decibels(np.abs(result.factor) ** 2),
        "fitted_phase_deg": np.angle(result.factor, deg=True),
    }
    rows = np.column_stack(list(columns.values())).tolist()
    if as_json:
        records = [dict(zip(columns, row, strict=True)) for row in rows]
        found = {"euler_deg": pose.euler_deg, "offset_m": pose.offset} if pose else {}
        click.echo(json.dumps({"fit": fit, **found, "frequencies": records}, indent=2))
        return
    heading = f"{'Frequency':>16}  Complex error  RMS magnitude error  Directivity"
    click.echo(heading + ("  Fitted level and phase" if fit else ""))
    for frequency, error, rms, directivity, level, phase in rows:
        line = f"{hertz(frequency):>16}  {error:10.1f} dB  {rms:19.2e}  {directivity:+z8.2f} dB"
        click.echo(line + (f"  {level:+z8.2f} dB {phase:+z6.1f} deg" if fit else ""))
    click.echo("Level and phase count as errors." if pose and not fit else _FITS[fit])
    if pose:
        click.echo(f"To align it, {pattern} was {alignment_in_words(pose)}.")
