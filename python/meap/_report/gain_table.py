"""Tables of gain in dBi, on a grid or along cuts, for spreadsheets and link budgets."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from meap import vsh
from meap._base.checks import Reals, bounded, decibels
from meap._base.frequencies import hertz
from meap._base.limits import MAX_FILE_BYTES
from meap._base.polarisation import to_circular, to_ludwig3
from meap._display.cuts import parse_cuts
from meap._display.names import QUANTITIES
from meap._display.source import Subject
from meap._display.view import offsets_db
from meap._errors import InputError, StrPath, file_error
from meap._io.text import format_suffix
from meap._model.results import PatternLike, as_pattern
from meap._pattern_files.formats.export import rows
from meap._pattern_files.writing import check_not_a_measurement, write_pieces
from meap.figures._checks import check_choice

_FLOOR_DBI = -200.0
_ROW_BYTES = 110


def write_gain(
    pattern: PatternLike,
    path: StrPath,
    *,
    quantity: str = "gain",
    cuts: Iterable[str] = (),
    step_deg: float | None = None,
    conducted_power_dbm: float | None = None,
) -> None:
    """Write gain in dBi as a CSV table, with a row for each frequency and direction.

    After `frequency_hz`, `theta_deg` and `phi_deg` come the total, its θ, φ, right-hand and
    left-hand parts, and the phases of θ and φ in degrees. A null is written as −200 dBi.

    Args:
        pattern: A pattern or a result.
        path: Ends in .csv or .csv.gz.
        quantity: "gain", "realised-gain" or "directivity".
        cuts: In place of the whole sphere: any of "xy", "xz", "yz", or an angle in degrees such as
            "phi=45" or "theta=60". Along a cut at one φ, θ runs from −180° to 180°.
        step_deg: It must divide 180. By default 1° along a cut, and 5° on the sphere or less if
            the pattern needs it.
        conducted_power_dbm: A transmitter's power into a matched load. It adds the column
            `derived_eirp_dbm`.
    """
    as_pattern(pattern)
    subject = Subject(pattern, conducted_dbm=conducted_power_dbm)
    antenna, offsets = subject.antenna, offsets_db(subject.antenna)
    if format_suffix(path) != ".csv":
        raise file_error(path, "a table of gain needs a name that ends in .csv or .csv.gz")
    check_not_a_measurement(path)
    check_choice(quantity, "quantity", QUANTITIES)
    if quantity not in offsets:
        raise InputError(
            f"this pattern does not state the power at its feed, so it has no "
            f"{quantity.replace('-', ' ')}; ask for the quantity directivity"
        )
    if (unknown := np.isnan(offsets[quantity])).any():
        frequency = hertz(antenna.frequencies[unknown][0])
        raise InputError(f"the antenna accepts no power at {frequency}, so it has no gain")
    theta, phi = _directions(cuts, step_deg, antenna.degree, len(antenna.frequencies))
    name = quantity.replace("-", "_")
    headings = ["frequency_hz", "theta_deg", "phi_deg", f"{name}_dbi"]
    headings += [f"{name}_{part}_dbi" for part in ("theta", "phi", "rhcp", "lhcp")]
    headings += ["phase_theta_deg", "phase_phi_deg"]
    headings += ["derived_eirp_dbm"] * (subject.conducted_dbm is not None)
    form = "%.15g,%.10g,%.10g" + ",%.4f" * (len(headings) - 3) + ",1" * subject.simulated

    def pieces() -> Iterator[str]:
        yield ",".join(headings + ["simulated"] * subject.simulated) + "\n"
        for row, a in enumerate(antenna.coefficients):
            field = vsh.evaluate(a * np.sqrt(4 * np.pi) / np.linalg.norm(a), theta, phi)
            power = np.abs([*field, *to_circular(*to_ludwig3(field[0], field[1], phi))]) ** 2
            levels = decibels([power[0] + power[1], *power])
            columns = [*np.maximum(levels + offsets[quantity][row], _FLOOR_DBI)]
            columns += [*np.where(levels[1:3] > _FLOOR_DBI, np.angle(field, deg=True), 0)]
            if subject.conducted_dbm is not None:
                eirp = levels[0] + offsets["realised-gain"][row] + subject.conducted_dbm
                columns.append(np.maximum(eirp, _FLOOR_DBI))
            yield rows(form, antenna.frequencies[row], *np.degrees([theta, phi]), *columns)

    write_pieces(path, pieces())


def _directions(
    names: Iterable[str], step_deg: float | None, degree: int, frequencies: int
) -> tuple[Reals, Reals]:
    cuts = parse_cuts(names)
    if step_deg is None:
        step_deg = 1.0 if cuts or degree > 87 else 2.0 if degree > 33 else 5.0
    step = bounded(step_deg, "the step", 0.01, 90, "degrees")
    if abs(180 / step - (steps := round(180 / step))) > 1e-3:
        raise InputError(f"the step must divide 180°, such as 1, 2.5 or 5, not {step:g}°")
    size = frequencies * (len(cuts) or steps + 1) * 2 * steps * _ROW_BYTES
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"the file could reach {size / 2**30:.1f} GiB, above the limit of "
            f"{MAX_FILE_BYTES / 2**30:g} GiB; use a larger step, cuts, or fewer frequencies"
        )
    round_z, signed = (
        np.arange(2 * steps) * np.pi / steps,
        np.arange(-steps, steps + 1) * np.pi / steps,
    )
    if not cuts:
        theta, phi = np.meshgrid(signed[steps:], round_z)
        return theta.ravel(), phi.ravel()
    theta, phi = np.hstack([c.directions(signed if c.held == "phi" else round_z) for c in cuts])
    return theta, phi
