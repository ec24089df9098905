"""meap demo"""

import math
import shutil
import time
from pathlib import Path

import click

from meap._cli._instruments import FILE, interruptible
from meap._cli._progress import progress_bar
from meap._errors import file_error

_BAND = (2.4e9, 2.5e9)
_SHOWN = 5
# The Yagi's farthest tip is 37 mm from its feed.
_RADIUS = 0.04
_PROBES = 16

_ABOUT = "about-this-demo.txt"
_FILES = {
    "campaign.toml": "the plan: the reference antenna and its poses",
    "poses.html": "the jig, its settings and the dipole, to print",
    "test-poses.toml": "the poses that the plan asks of each test antenna",
    "bench.toml": "the simulated instruments and their wiring",
    "references": "what the analyser recorded for each pose",
    "room.h5": "the room's calibration",
    "yagi.toml": "the Yagi's measurement: its poses and their files",
    "yagi": "what the analyser recorded for each of them",
    "pattern.h5": "the Yagi's measured pattern",
    "summary.json": "its figures, for scripts",
    "figures.csv": "the same figures, for spreadsheets",
    "report.html": "its plots and figures, to open in a browser",
    "truth.h5": "its true pattern, which only the comparison reads",
}


def _clear(folder: Path) -> None:
    """Make room for the demo's files. Only those of an earlier demo are ever removed."""
    from meap._io.atomic import make_folder, write_text

    earlier = (make_folder(folder) / _ABOUT).is_file()
    for path in filter(Path.exists, (folder / name for name in _FILES)):
        if not earlier:
            raise file_error(path, "this exists, and is not a demo's; choose another folder (-o)")
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
    lines = [f"{name:<17}{what}\n" for name, what in _FILES.items()]
    heading = "All of this is simulated. The next `meap demo` in this folder replaces it.\n\n"
    write_text(folder / _ABOUT, heading + "".join(lines))


def _step(number: int, title: str, *lines: str) -> None:
    heading = click.style(f"{number}. {title:<13}", bold=True)
    click.echo(heading + f"\n{'':<16}".join(lines))


@click.command()
@click.option(
    "-o",
    "--output",
    type=FILE,
    default="meap-demo",
    show_default=True,
    metavar="DIR",
    help="The folder to write. An earlier demo in it is replaced.",
)
def command(output: Path) -> None:
    """Do the whole job on a simulated bench, with no hardware.

    This plans a campaign for a hand-built bench, acquires it from a simulated analyser over SCPI,
    calibrates the room, measures a Yagi, and compares its pattern with the truth.
    """
    started = time.monotonic()
    _clear(output)
    click.echo("Measuring a 3-element Yagi by its echoes in a room. Everything is simulated.\n")

    from scipy.spatial.transform import Rotation

    import meap
    from meap._base.checks import decibels
    from meap._base.frequencies import describe_band, hertz

    plan = meap.planning.plan(_RADIUS, _BAND, probes=_PROBES, mount="turntable")
    campaign = plan.write(output)
    _step(
        1,
        "Plan",
        f"{plan.probes} probes, and a home-made dipole on a foam jig on a turntable.",
        f"The jig is set by hand {len(plan.hand_settings)} times, for a turn of {plan.steps} "
        "steps each.",
    )

    faults = meap.simulation.Faults.hand_built()
    bench = meap.bench.SimulatedBench(output, probes=plan.probes, faults=faults)
    with interruptible(), bench as served:
        with progress_bar("Acquiring") as progress:
            acquired = meap.bench.acquire(campaign, served.bench, progress=progress)
        _step(
            2,
            "Acquire",
            f"{len(acquired.measured) * plan.probes} sweeps over SCPI, each of "
            f"{describe_band(plan.frequencies)}.",
            f"Each setting is out by about {math.degrees(faults.angle_error):g} degrees and "
            f"{1000 * faults.offset_error:g} mm, and the cable bends.",
        )
        with progress_bar("Calibrating") as progress:
            stored = output / "room.h5"
            room = meap.Calibration.from_campaign(campaign, output=stored, progress=progress)
        _step(
            3,
            "Calibrate",
            "The true poses and the dipole's true pattern are learned from the data.",
            "Each pose is then predicted from the others to "
            f"{room.health.leave_one_out_db.max():.0f} dB.",
        )
        yagi = meap.bench.measure(served.bench, output / "yagi.toml", campaign=campaign)
        _step(
            4,
            "Measure",
            f"The Yagi takes the dipole's place, for {len(plan.test_poses)} steps of the table.",
        )

    result = room.reconstruct(yagi)
    meap.write_results(result, output, title="3-element Yagi, simulated")
    _step(5, "Reconstruct", "Its 3-D pattern in amplitude, phase and polarisation.")

    truth = meap.read_pattern(served.truth)
    alignment = meap.figures.align(result.pattern, truth)
    errors = meap.figures.compare(result.pattern.posed(alignment), truth, fit="phase").error_db
    turn = Rotation.from_euler("ZYZ", alignment.euler).magnitude()
    _step(
        6,
        "Compare",
        "With the true pattern. The level is not fitted. The phase is, and so is",
        f"an error common to all the poses, of {math.degrees(turn):.1f} degrees and "
        f"{1000 * math.hypot(*alignment.offset):.1f} mm.\n",
    )
    click.echo(f"{'':14}{'Directivity, dBi':>19}{'Resistance, ohm':>20}{'Pattern error, dB':>22}")
    click.echo(f"{'Frequency':>14}" + f"{'measured':>12}{'true':>7} " * 2 + " estimated  actual")
    columns = (
        decibels(result.directivity),
        decibels(truth.directivity()),
        result.radiation_resistance,
        truth.radiation_resistance(),
        result.estimated_error_db,
        errors,
    )
    rows = list(zip(truth.frequencies, *columns, strict=True))
    for frequency, *row in rows[:: max(1, (len(rows) - 1) // (_SHOWN - 1))]:
        numbers = "{:12.2f}{:7.2f} {:12.1f}{:7.1f} {:10.1f}{:8.1f}".format(*row)
        click.echo(f"{hertz(frequency):>14}{numbers}")
    click.echo(
        f"\nThe field is right to {100 * 10 ** (errors.max() / 20):.1f}% RMS over the sphere or "
        f"better, {errors.max():.1f} dB. That took {time.monotonic() - started:.0f} s.\n"
        f"Open {output / 'report.html'} to see the pattern.\n"
        "For an antenna of your own, start with `meap plan --help`."
    )
