"""A random campaign on a turntable, made with little more memory than it fills."""

import numpy as np

TURNTABLE_NOISE = 1e-3


def turntable_campaign(degree, count, steps):
    """For `count` settings and probes: (settings, N) references and their (settings, steps, probes)
    voltages, then an antenna and its (steps, probes) voltages."""
    rng = np.random.default_rng(0)

    def normal(*shape):
        return rng.standard_normal((*shape[:-1], 2 * shape[-1])).view(complex)

    orders = np.tile(np.concatenate([np.arange(-n, n + 1) for n in range(1, degree + 1)]), 2)
    antennas = normal(count + 1, len(orders))
    voltages = np.zeros((count + 1, steps, count), complex)
    for order in range(-degree, degree + 1):
        own = antennas[:, orders == order]
        voltages[:, order % steps] += own @ normal(own.shape[1], count) / np.sqrt(len(orders))
    # A turn by α multiplies order m by exp(−jmα).
    for heard in voltages:
        heard[:] = np.fft.fft(heard, axis=0) + TURNTABLE_NOISE * normal(steps, count)
    return antennas[1:], voltages[1:], antennas[0], voltages[0]
