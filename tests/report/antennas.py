"""Antennas whose fields are known in closed form, and results made up around them."""

import numpy as np
from scipy.constants import speed_of_light

import meap
from meap import vsh

FREQUENCY = 2.45e9
WAVELENGTH = speed_of_light / FREQUENCY
X, Y, Z = np.eye(3)


def frame(theta, phi):
    """θ̂, φ̂ and r̂, each with x, y and z on the last axis."""
    theta, phi = np.broadcast_arrays(theta, phi)
    radial = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1)
    across = np.stack([-np.sin(phi), np.cos(phi), np.zeros_like(phi)], -1)
    return np.cross(across, radial), across, radial


def sources(electric, magnetic=(0, 0, 0), places=((0, 0, 0),), feeds=1, degree=2, **known):
    """Short electric and magnetic dipoles, repeated at places given in wavelengths."""
    grid = vsh.Transform(degree)
    down, across, radial = frame(grid.theta[:, None], grid.phi)
    array = (np.exp(2j * np.pi * radial @ np.transpose(places)) * feeds).sum(axis=-1)
    field = (electric + np.cross(magnetic, radial)) * array[..., None]
    volts = np.array([(field * unit).sum(axis=-1) for unit in (down, across)])
    return meap.Pattern(FREQUENCY, grid.analyze(2 * np.pi / WAVELENGTH * volts), **known)


def huygens(polarisation=X, **options):
    """Sources that face +z, each with the field 1 + cos θ and no Ludwig 3 cross-polarisation."""
    return sources(polarisation, np.cross(Z, polarisation), **options)


def panel(columns, rows, polarisation=X):
    """A uniform array of Huygens sources, half a wavelength apart along x and y."""
    x, y = ((np.arange(count) - (count - 1) / 2) / 2 for count in (columns, rows))
    places = [(a, b, 0) for a in x for b in y]
    return huygens(polarisation, places=places, degree=int(1.6 * np.hypot(columns, rows)) + 10)


def wandering(frequencies, degree=4, seed=0):
    """A lossy, mismatched pattern that has no symmetry and is new at every frequency."""
    random, degrees = np.random.default_rng(seed), np.arange(1, degree + 1)
    taper = np.tile(np.repeat(1 / degrees, 2 * degrees + 1), 2)
    shape = len(frequencies), len(taper), 2
    coefficients = 1000 * taper * random.normal(size=shape).view(complex)[..., 0]
    ohms = meap.Pattern(frequencies, coefficients).radiation_resistance()
    return meap.Pattern(frequencies, coefficients, impedance=ohms / 0.8 + 20j)


def health(frequencies, probes=12, references=15, **changes):
    random, count = np.random.default_rng(1), len(frequencies)
    singular = 10 ** random.uniform(-1, 3, (count, min(probes, references)))
    fields = {
        "frequencies": np.asarray(frequencies),
        "probes": tuple(f"probe{i + 1}" for i in range(probes)),
        "references": tuple(f"references/pose{i + 1:03}.csv" for i in range(references)),
        "leave_one_out_db": random.normal(-45, 1, count),
        "leave_one_out_by_reference_db": random.normal(-45, 3, (count, references)),
        "leave_one_out_by_probe_db": random.normal(-45, 3, (count, probes)),
        "predicted_error_db": np.full(count, -38.0),
        "entropy_bits": np.log2(np.maximum(singular, 1)).sum(axis=1),
        "singular_values": np.sort(singular)[:, ::-1],
        "degrees_of_freedom": (singular > 1).sum(axis=1),
        "supported_degree": np.full(count, 4),
        "supported_radius": np.full(count, 0.062),
        "findings": (),
        "notes": (),
        "inputs": (("campaign", "room/campaign.toml"),),
    }
    return meap.CalibrationHealth(**(fields | changes))


def learned(references=15):
    """A campaign whose dipole turned out to be tilted by 0.1 rad."""
    dipoles = (meap.Pattern.dipole([FREQUENCY], WAVELENGTH / 20, tilt) for tilt in (0, 0.1))
    rising = np.arange(1, references + 1) / 10
    spreads = 2.1, 0.0019, 3.2, 0.0, 0.25
    return meap.SelfCalibration(
        rising, rising / 500, -rising, *spreads, -14.0, -43.0, (tuple(dipoles),), np.full(3, -21.0)
    )


def measured(pattern, room=None, error_db=-30.0, **changes):
    """A Reconstruction of this very pattern, with intervals that suit the error."""
    count, room = len(pattern.frequencies), room or health(pattern.frequencies)
    error_db = np.broadcast_to(error_db, count)
    share = 10 ** (error_db / 20)
    spread = np.exp(np.outer(share, [-1, 1]))
    ohms = pattern.radiation_resistance()
    efficiency = None if pattern.impedance is None else ohms / pattern.impedance.real
    fields = {
        "pattern": pattern,
        "method": "auto",
        "estimated_error_db": error_db,
        "residual_db": error_db - 15,
        "probes": room.probes,
        "residual_by_probe_db": np.random.default_rng(2).normal(-50, 4, (count, len(room.probes))),
        "directivity": pattern.directivity(),
        "directivity_interval": pattern.directivity()[:, None] * spread,
        "radiation_resistance": ohms,
        "radiation_resistance_interval": ohms[:, None] * spread,
        "impedance": pattern.impedance,
        "efficiency": efficiency,
        "efficiency_interval": None if efficiency is None else efficiency[:, None] * spread,
        "field_margin": share * np.sqrt(30 * ohms),
        "findings": (),
        "notes": (),
        "inputs": (("calibration", "room.h5"), ("measurement", "tests/yagi.csv")),
        "health": room,
    }
    return meap.Reconstruction(**(fields | changes))
