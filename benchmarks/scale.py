"""Time and memory of the largest jobs: python benchmarks/scale.py [JOB ...] [--update-docs].

The jobs are `turntable`, `degree` and `band`. Each has a process of its own, whose peak memory
includes its inputs. It needs Linux, about 8 GB of memory and 4 GB in the temporary folder.
"""

import multiprocessing
import re
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from scoreboard import replace_section
from turntable_data import turntable_campaign

import meap
from meap import simulation
from meap._model.pose import posed_coefficients

MANUAL = Path(__file__).resolve().parents[1] / "docs" / "performance.md"
DEGREE, COUNT = 40, 4000
FREQUENCY = 2.45e9
WAVELENGTH = 299792458 / FREQUENCY
NOISE = 10 ** (-50 / 20)


@contextmanager
def timed(row, step):
    started = time.perf_counter()
    yield
    row[step] = f"{time.perf_counter() - started:.3g} s"


def finished(row, pattern, truth):
    peak = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    error = meap.figures.compare(pattern, truth).error_db.max()
    return row | {"Peak memory": f"{1024 * peak / 1e9:.2f} GB", "Error": f"{error:.0f} dB"}


def high_degree():
    """Dipoles in a ball 5 wavelengths in radius, heard through a random channel."""
    rng, row = np.random.default_rng(0), {"Job": f"Degree {DEGREE}, {COUNT} references and probes"}
    axis, dipole = np.array([FREQUENCY]), meap.Pattern.dipole(FREQUENCY, WAVELENGTH / 2)
    poses = simulation.random_poses(COUNT + 1, 5 * WAVELENGTH, seed=0)
    with timed(row, "Posing"):
        antennas = posed_coefficients(axis, dipole.coefficients, poses, DEGREE)
    channel = rng.standard_normal((antennas.shape[2], 2 * COUNT)).view(complex)
    voltages = antennas @ channel
    del channel
    for heard in voltages[0]:
        heard += NOISE * heard.std() / np.sqrt(2) * rng.standard_normal(2 * COUNT).view(complex)
    with timed(row, "Calibration"):
        room = meap.Calibration.from_arrays(axis, antennas[:, 1:], voltages[:, 1:])
    with timed(row, "Each antenna"):
        result = room.reconstruct(voltages[:, 0])
    return finished(row, result.pattern, meap.Pattern(axis, antennas[:, 0]))


def turntable(degree):
    """Random references, each turned in as many steps as there are orders."""
    count, steps = 5 * degree // 2, 2 * degree + 1
    references, voltages, antenna, heard = turntable_campaign(degree, count, steps)
    row = {"Harmonic degree": str(degree), "Settings and probes": str(count), "Steps": str(steps)}
    with timed(row, "Calibration"):
        room = meap.Calibration.from_turntable([FREQUENCY], references[None], voltages[None])
    with timed(row, "Each antenna"):
        result = room.reconstruct(heard[None])
    return finished(row, result.pattern, meap.Pattern([FREQUENCY], antenna[None]))


def write_campaign(folder, count):
    band = np.linspace(2.4e9, 2.5e9, count)
    simulation.simulate(simulation.RandomRoom(100), band, 100, tests="yagi").write(folder)


def wide_band(folder, count):
    """What the commands calibrate and reconstruct do."""
    row, marks = {"Frequencies": str(count)}, [time.perf_counter()]

    def progress(done, total):
        if done == total:
            marks.append(time.perf_counter())

    with timed(row, "In all"):
        room = meap.Calibration.from_campaign(folder, output=folder / "room.h5", progress=progress)
        row["Reading"] = f"{marks[1] - marks[0]:.3g} s"
        row["Calibration"] = f"{time.perf_counter() - marks[1]:.3g} s"
        with timed(row, "Reconstruction"):
            result = room.reconstruct(folder / "tests" / "yagi.csv")
        with timed(row, "Both reports"):
            meap.write_report(room, folder / "room.html")
            meap.write_results(result, folder / "yagi")
    size, data = (folder / "room.h5").stat().st_size, 16 * count * 100 * 100
    row["Calibration file"] = f"{size / 1e6:.0f} MB, {size / data:.2f} times its voltages"
    return finished(row, result.pattern, meap.read_pattern(folder / "truth" / "yagi.h5"))


def alone(job, *arguments):
    quiet = {"initializer": warnings.simplefilter, "initargs": ("ignore", meap.MeapWarning)}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), **quiet) as pool:
        return pool.submit(job, *arguments).result()


def band_rows():
    for count in (161, 1601):
        with tempfile.TemporaryDirectory() as folder:
            alone(write_campaign, folder, count)
            yield alone(wide_band, Path(folder), count)


JOBS = {
    "turntable": lambda: [alone(turntable, degree) for degree in (100, 200)],
    "degree": lambda: [alone(high_degree)],
    "band": lambda: list(band_rows()),
}


def main():
    for name in [word for word in sys.argv[1:] if word != "--update-docs"] or JOBS:
        rows = JOBS[name]()
        lines = (rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows))
        table = "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
        print(table, end="\n\n", flush=True)
        if "--update-docs" in sys.argv:
            replace_section(MANUAL, name, table)


if __name__ == "__main__":
    main()
