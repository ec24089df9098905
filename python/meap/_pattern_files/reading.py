"""From any supported file to a Pattern."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from meap._base.checks import Reals
from meap._base.frequencies import describe_band, frequency_axis, hertz
from meap._errors import InputError, StrPath, file_error, warn
from meap._io.hdf5 import is_hdf5
from meap._io.text import reading
from meap._model.pattern import Pattern
from meap._pattern_files import pattern_h5
from meap._pattern_files.contents import PRINTED_PRECISION
from meap._pattern_files.conversion import Survey
from meap._pattern_files.formats import detect, openems
from meap._pattern_files.samples import Samples


def read_pattern(
    path: StrPath,
    frequencies: ArrayLike | None = None,
    *,
    fill_zeros: bool = False,
    columns: Mapping[str, str] | None = None,
) -> Pattern:
    """Read a far field. The format is told from the content, which may be gzipped.

    The degree is chosen from the data: only what is lost in the file's own noise is dropped.

    Args:
        path: A .sph, .cut, .grd, .ffs, .ffe, .ffd or .uan file, a CST ASCII export, NEC output, an
            NSI2000 listing, a table with named columns, or the .h5 of openEMS or of meap.
        frequencies: In hertz and in the file's order, for a file that states none.
        fill_zeros: Take the field as zero where the file has no samples, instead of refusing it.
        columns: For a table, the file's heading for each name that meap knows, such as
            {"theta_deg": "Angle 1", "e_theta_db": "Amp 1"}.

    Returns:
        The pattern, at the file's level. Its `notes` say what was assumed.

    Raises:
        InputError: If the file is faulty or ambiguous, or states other frequencies than are given.

    Example:
        >>> import tempfile, meap
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = meap.write_pattern(meap.Pattern.dipole([3e8], 0.5), f"{folder}/dipole.ffs")
        ...     meap.read_pattern(f"{folder}/dipole.ffs").directivity().round(2)
        array([1.64])
    """
    given = None if frequencies is None else frequency_axis(frequencies)
    with naming(path):
        contents = openems.read(path) if is_hdf5(path) else detect.read(path, columns)
        if contents is None:
            pattern = pattern_h5.read(path)
            _axis(pattern.frequencies, given, len(pattern.frequencies))
            return pattern
        survey = Survey(contents)
        if missing := survey.missing():
            if not fill_zeros:
                raise InputError(
                    f"the pattern covers only part of the sphere; missing: {missing}. Export the "
                    "full sphere or, if the field there is negligible, fill it with zeros "
                    "(fill_zeros in Python or a campaign, --fill-zeros in `meap convert`)"
                    + _elevation_hint(survey)
                )
            contents.notes.append(f"Zeros fill the missing part of the sphere: {missing}.")
        pattern = survey.pattern(_axis(survey.frequencies, given, len(survey.blocks)))
    if (
        contents.mentioned
        and not np.isclose(contents.mentioned, pattern.frequencies[0], 0.005).any()
    ):
        contents.warnings.append(
            f"It is read at {hertz(pattern.frequencies[0])}, as was asked, but its title speaks of "
            f"{hertz(contents.mentioned[0])}."
        )
    for warning in dict.fromkeys(contents.warnings):
        warn(f"{path}: {warning}")
    return pattern


@contextmanager
def naming(path: StrPath) -> Iterator[None]:
    """Put the file's name on errors from the system, and from code that does not know it."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must name a file, not {type(path).__name__}")
    try:
        with reading(path):
            yield
    except InputError as error:
        if str(error).startswith((f"{path}:", f"{path}, line")):
            raise
        raise file_error(path, str(error)) from None


def _elevation_hint(survey: Survey) -> str:
    samples = survey.blocks[0].data
    if (
        not isinstance(samples, Samples)
        or not -91 < samples.theta.min() < 0 < samples.theta.max() < 91
    ):
        return ""
    return ". If a table's θ is in truth the elevation, map elevation_deg to it (--column)"


def _axis(stated: Reals | None, given: Reals | None, count: int) -> Reals:
    if given is None and stated is not None:
        return stated
    if stated is None and (given is None or len(given) != count):
        wanted = "1 frequency" if count == 1 else f"{count} frequencies, in the file's order,"
        raise InputError(
            f"the file does not state its frequency: give {wanted} in hertz"
            + ("" if given is None else f", not {len(given)}")
            + " (frequencies= in Python, --frequency in a command, frequencies_hz in a campaign)"
        )
    assert given is not None
    if stated is not None and not (
        len(given) == count and np.allclose(given, stated, rtol=PRINTED_PRECISION, atol=0)
    ):
        raise InputError(
            f"the file states {describe_band(stated)}, but was said to hold "
            f"{describe_band(given)}; give frequencies only for a file that states none"
        )
    if len(np.unique(given)) < count:
        raise InputError("a frequency is given twice")
    return given
