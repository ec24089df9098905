"""Make tests/pattern_files/samples/nf2ff.h5 with openEMS's own `nf2ff` program.

It is given the exact near fields, on a box, of the three dipoles in tests/pattern_files/made.py.
Its far field must then be theirs, which tests the reader's order, units, radius and time factor.

    python studies/openems_sample.py [PATH_OF_NF2FF]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np

TESTS = Path(__file__).resolve().parents[1] / "tests"
sys.path.insert(0, str(TESTS))
from pattern_files.made import DIPOLES, ETA  # noqa: E402

FREQUENCY, RADIUS = 1e9, 2.5
K = 2 * np.pi * FREQUENCY / 299792458


def near_fields(points):
    """E and H at (..., 3) points, for dipoles whose far field is the moment's transverse part."""
    e, h = 0, 0
    for place, moment in DIPOLES:
        offset = points - np.array(place) / K
        r = np.linalg.norm(offset, axis=-1, keepdims=True)
        n, wave, u = offset / r, np.exp(-1j * K * r) / r, 1 / (1j * K * r)
        along = n * (n @ moment)[..., None]
        e = e + wave * (moment - along + (moment - 3 * along) * (u + u**2))
        h = h + wave * np.cross(n, moment) * (1 + u) / ETA
    return e, h


def write_dump(path, axes, field):
    with h5py.File(path, "w") as file:
        for name, axis in zip("xyz", axes, strict=True):
            file[f"Mesh/{name}"] = np.float32(axis)
        file["FieldData/FD/f0_real"] = np.float32(field.real.T)
        file["FieldData/FD/f0_imag"] = np.float32(field.imag.T)
        file["FieldData/FD"].attrs["frequency"] = [FREQUENCY]


def main(program="nf2ff"):
    with tempfile.TemporaryDirectory() as folder:
        side, planes = np.linspace(-0.15, 0.15, 61), ""
        for face in range(6):
            axes = [side[[-(face % 2)]] if axis == face // 2 else side for axis in range(3)]
            points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
            for name, field in zip("EH", near_fields(points), strict=True):
                write_dump(f"{folder}/{name}{face}.h5", axes, field)
            planes += f'<Planes E_Field="E{face}.h5" H_Field="H{face}.h5"/>'
        theta, phi = (
            ",".join(map(str, np.radians(np.arange(*span))))
            for span in ((0, 181, 20), (-180, 181, 24))
        )
        output = TESTS / "pattern_files/samples/nf2ff.h5"
        Path(folder, "job.xml").write_text(
            f'<nf2ff freq="{FREQUENCY}" Outfile="{output}" Radius="{RADIUS}">'
            f"<theta>{theta}</theta><phi>{phi}</phi>{planes}</nf2ff>"
        )
        subprocess.run([program, "job.xml"], cwd=folder, check=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
