"""Writing a report, and the folder of results that holds one."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

from meap._display.cuts import parse_cuts
from meap._display.source import Source, Subject
from meap._errors import InputError, StrPath, file_error
from meap._io.atomic import make_folder, replacing
from meap._model.notebook import SIMULATED
from meap._model.results import Reconstruction
from meap._pattern_files import pattern_h5
from meap._report import summary
from meap._report.device import Device, Overlays, Ports
from meap._report.record import picture_address
from meap._report.render import Layout, render

# A reader would take a page under such a name for a damaged file, or lose data to it.
_NOT_PAGES = ".pdf .docx .xlsx .pptx .png .jpg .jpeg .svg .csv .json .toml .h5 .hdf5"
_MOST_CUTS = 36


def write_report(
    result: Source | Ports,
    path: StrPath,
    *,
    title: str | None = None,
    frequency: float | None = None,
    serial_number: str | None = None,
    operator: str | None = None,
    picture: StrPath | None = None,
    cuts: Iterable[str] = (),
    overlay: Overlays | None = None,
    align: bool = False,
    conducted_power_dbm: float | None = None,
) -> None:
    """Write a report as one HTML file of under 15 MB, which opens offline and prints to A4.

    Args:
        result: A Reconstruction, a Pattern, or a Calibration or its health. For a device with
            several ports, a list of results or a mapping from each port's name to its result.
        path: The file, such as report.html.
        title: The heading, such as the antenna's name.
        frequency: The one at which the report opens, in hertz; by default the middle one.
        serial_number: That of the device, for the record.
        operator: Who measured it, for the record.
        picture: A PNG or JPEG file, which should show the device's axes.
        cuts: Further cuts to show with their phase, such as "phi=45" or "theta=60" in degrees. By
            default there is one, through the peak.
        overlay: A pattern, result or pattern file to draw over the result; one for each port.
        align: First turn and move the overlay to fit, as `meap.figures.align` does.
        conducted_power_dbm: A transmitter's power into a matched load, from which TRP and peak
            EIRP are derived.
    """
    if (suffix := Path(path).suffix.lower()) in _NOT_PAGES.split():
        advice = ", then print that from a browser to get a PDF" if suffix == ".pdf" else ""
        raise file_error(path, f"a report is a web page; give a name that ends in .html{advice}")
    layout = checked_layout(title, frequency, serial_number, operator, picture, cuts)
    device = Device.of(result, overlay, align, conducted_power_dbm)
    with replacing(path) as temporary:
        _write_text(partial(render, device, layout), temporary)


def write_results(
    result: Reconstruction | Ports,
    folder: StrPath,
    *,
    title: str | None = None,
    frequency: float | None = None,
    serial_number: str | None = None,
    operator: str | None = None,
    picture: StrPath | None = None,
    cuts: Iterable[str] = (),
    overlay: Overlays | None = None,
    align: bool = False,
    conducted_power_dbm: float | None = None,
) -> None:
    """Write pattern.h5, summary.json, figures.csv and report.html.

    If any of them fails, the folder stays as it was.

    Args:
        result: A Reconstruction. For a device with several ports, a list of them or a mapping from
            each port's name: the report, summary and table then cover all the ports, and the
            folders port1, port2 and so on hold each one's pattern, summary and table.
        folder: It is made if it does not exist.
        title, frequency, serial_number, operator, picture: As for `write_report`.
        cuts, overlay, align, conducted_power_dbm: As for `write_report`.
    """
    layout = checked_layout(title, frequency, serial_number, operator, picture, cuts)
    device = Device.of(result, overlay, align, conducted_power_dbm)
    if not all(port.result for port in device.ports.values()):
        raise InputError(
            "result must be a Reconstruction, or one for each port; write_report also takes a "
            "Pattern or a calibration"
        )
    # The summary is replaced last, so that whoever waits for it finds the others in place.
    files: dict[str, Callable[[Path], None]] = {}

    def add_tables(part: Device, prefix: str) -> None:
        for name, text in ("summary.json", summary.as_json), ("figures.csv", summary.as_csv):
            files[prefix + name] = partial(_write_text, partial(text, part, layout))

    add_tables(device, "")
    files["report.html"] = partial(_write_text, partial(render, device, layout))
    for index, (name, port) in enumerate(device.ports.items()):
        prefix = f"{summary.port_folder(index)}/" if device.several else ""
        add_tables(Device({name: port}), prefix)
        files[f"{prefix}pattern.h5"] = partial(_write_pattern, port)
    # Tables are replaced first: on Windows one that is open in a spreadsheet then stops the rest.
    _write_together(Path(folder), dict(sorted(files.items(), key=lambda f: f[0].endswith(".csv"))))


def checked_layout(
    title: str | None,
    frequency: float | None,
    serial_number: str | None,
    operator: str | None,
    picture: StrPath | None,
    cuts: Iterable[str],
) -> Layout:
    if len(chosen := parse_cuts(cuts)) > _MOST_CUTS:
        raise InputError(f"a report takes up to {_MOST_CUTS} cuts, not {len(chosen)}")
    serial_number, operator = (None if t is None else str(t) for t in (serial_number, operator))
    address = None if picture is None else picture_address(picture)
    return Layout(title, frequency, serial_number, operator, address, chosen)


def _write_text(text: Callable[[], str], path: Path) -> None:
    # A file name that is not valid Unicode cannot be encoded as it is.
    path.write_bytes(text().encode("utf-8", "replace"))


def _write_pattern(port: Subject, path: Path) -> None:
    pattern = port.antenna
    marked = pattern._replace(notes=(SIMULATED, *pattern.notes)) if port.simulated else pattern
    pattern_h5.write(marked, path)


def _write_together(folder: Path, files: dict[str, Callable[[Path], None]]) -> None:
    """No file is replaced until every one is written. The first is replaced last."""
    new = sorted(
        {parent for name in files for parent in (folder / name).parents if not parent.exists()}
    )
    try:
        make_folder(folder)
        with ExitStack() as stack:
            temporaries = [stack.enter_context(replacing(folder / name)) for name in files]
            for write, temporary in zip(files.values(), temporaries, strict=True):
                write(temporary)
    except OSError as error:
        named = error.filename in [str(folder / name) for name in files]
        place = error.filename if named else str(folder)
        raise OSError(error.errno, error.strerror or str(error), place) from error
    finally:
        for made in reversed(new):
            with suppress(OSError):  # it holds the results
                made.rmdir()
