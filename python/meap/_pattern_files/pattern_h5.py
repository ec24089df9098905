"""meap's own pattern file, in HDF5, which keeps everything."""

from meap._errors import InputError, StrPath, file_error
from meap._io import hdf5
from meap._model.pattern import Pattern

_VERSION = 1
_POWERS = ("accepted_power", "incident_power")


def read(path: StrPath) -> Pattern:
    with hdf5.open_file(path, "pattern", _VERSION) as file:
        frequencies = file.reals("frequencies_hz", "F")
        count = len(frequencies)
        coefficients = file.complexes("coefficients", count, "N")
        per_ampere = bool(file.integers("per_ampere"))
        impedance = file.complexes("impedance", count) if "impedance" in file else None
        accepted, incident = (file.reals(n, count) if n in file else None for n in _POWERS)
        notes = file.texts("notes") if "notes" in file else ()
    try:
        return Pattern(
            frequencies,
            coefficients,
            per_ampere=per_ampere,
            impedance=impedance,
            accepted_power=accepted,
            incident_power=incident,
            notes=notes,
        )
    except InputError as error:
        raise file_error(path, str(error)) from None


def write(pattern: Pattern, path: StrPath) -> None:
    with hdf5.create(path, "pattern", _VERSION) as file:
        file.array("frequencies_hz", pattern.frequencies)
        for name in ("coefficients", "per_ampere", "impedance", *_POWERS):
            if (values := getattr(pattern, name)) is not None:
                file.array(name, values)
        file.texts("notes", pattern.notes)
