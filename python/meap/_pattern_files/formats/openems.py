"""The far field that openEMS's nf2ff writes, in HDF5."""

import numpy as np

from meap import _core
from meap._base.checks import Complexes, Reals
from meap._base.limits import MAX_FREQUENCIES
from meap._errors import InputError, StrPath
from meap._io import hdf5
from meap._pattern_files.contents import Contents, FarField
from meap._pattern_files.formats.lines import LARGEST_NUMBER
from meap._pattern_files.samples import Samples
from meap._pattern_files.steps import on_grid

_NAME = "openEMS far field (.h5)"


def _component(file: hdf5.Reader, name: str, theta: Reals, phi: Reals) -> Complexes:
    """With θ running fastest. Parts are stored as (φ, θ), and newer complex arrays as (θ, φ)."""
    if f"{name}_real" not in file:
        return file.complexes(name, len(theta), len(phi)).T.ravel()
    real, imaginary = (file.reals(f"{name}_{p}", len(phi), len(theta)) for p in ("real", "imag"))
    return (real + 1j * imaginary).ravel()


def read(path: StrPath) -> Contents | None:
    """What an HDF5 file holds, or None if openEMS did not write it."""
    with hdf5.open_any(path) as file:
        if "FieldData" in file and "Mesh" in file:
            raise InputError("this is openEMS's near field; give the file that CalcNF2FF writes")
        if "nf2ff" not in file:
            return None
        frequencies = file.attribute("nf2ff", "Frequency")
        if not 0 < len(frequencies) <= MAX_FREQUENCIES or not np.isfinite(frequencies).all():
            raise InputError("the attribute 'Frequency' of /nf2ff is missing or damaged")
        if any((file.attribute("nf2ff", name) != 1).any() for name in ("Eps_r", "Mue_r")):
            raise InputError("this far field is in a medium (Eps_r or Mue_r), not in free space")
        theta, phi = (np.degrees(file.reals(f"Mesh/{name}", name)) for name in ("theta", "phi"))
        radius = float(file.reals("Mesh/r", 1)[0])
        if not (theta.size and phi.size and radius > 0) or np.abs([*theta, *phi]).max() > 721:
            raise InputError("/Mesh must hold a positive radius, and angles in radians")
        contents = Contents(_NAME)
        nodes = [on_grid(angles)[0] for angles in (theta, phi)]
        for index, frequency in enumerate(frequencies):
            names = (f"nf2ff/E_{name}/FD/f{index}" for name in ("theta", "phi"))
            field = np.stack([_component(file, name, theta, phi) for name in names], axis=1)
            if radius * np.abs(field).max() >= LARGEST_NUMBER:
                raise InputError(f"the field is beyond the limit of {LARGEST_NUMBER:g}")
            angles = (each.ravel() for each in np.meshgrid(*nodes))
            samples = Samples.from_parts(next(angles), next(angles), field.view(float), radius)
            # The file holds E at this radius, with its e^(−jkr).
            delay = np.exp(2j * np.pi * frequency * radius / _core.SPEED_OF_LIGHT)
            contents.blocks.append(FarField(samples.times(delay), float(frequency)))
    contents.notes.append("The level is that of the simulation's pulse, and not of 1 A or 1 W.")
    return contents
