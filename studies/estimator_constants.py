"""How the default estimator's constants matter: python studies/estimator_constants.py [ROOMS].

The constants are those of cpp/src/estimation/posterior.cpp. This solves that file's equations with
dense NumPy, shows that it then gives meap's own result, and changes one constant at a time. Rooms
have 12 to 100 probes, noise from -60 to -30 dB, and two small antennas each, at one frequency.
"""

import sys
import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar

import meap
from meap import simulation
from meap._core import calibration as core

ANTENNAS = ("dipole", "yagi", "loop", "turnstile")


@dataclass(frozen=True)
class Constants:
    spread: float = 2.5
    lowest: float = -9
    highest: float = 5
    step: float = 1
    forecast_weight: float = 2
    rounds: int = 20


CHANGES = {
    "spread": (0.01, 1, 1.75, 3.5, 5),
    "lowest": (-5, -15),
    "highest": (2, 10),
    "step": (0.25, 2),
    "forecast_weight": (0.01, 1, 5, 20),
    "rounds": (1, 5, 1000),
}


def levels(gains, powers, outside, spare):
    """The signal and the noise that maximise the marginal likelihood."""
    count = len(gains) + spare

    def signal(ratio):
        return ((powers / (gains + ratio)).sum() + outside / ratio) / count

    def cost(log):
        ratio = gains[0] * 10**log
        return count * np.log(signal(ratio)) + np.log(gains + ratio).sum() + spare * np.log(ratio)

    start = min(np.arange(-15, 4, 0.5), key=cost)
    found = minimize_scalar(cost, bounds=(start - 0.5, start + 0.5))
    ratio = gains[0] * 10 ** (found.x if cost(-15) > found.fun + 2 else -15)
    return signal(ratio), signal(ratio) * ratio


def estimate(factors, voltages, constants):
    """The coefficients, and the sum of their posterior variances."""
    kept = factors["values"] > 1e-6 * factors["values"][0]
    left, values, right = factors["left"][kept].T, factors["values"][kept], factors["right"][kept].T
    gains, y = values**2, voltages / np.sqrt(factors["probe_noise"])
    along, power = left.conj().T @ y, np.linalg.norm(y) ** 2
    typical = factors["prior"] * power / gains.sum()
    forecast = factors["channel_power"] * typical @ factors["unresolved"]
    own_noise = (1 - factors["coherent_share"]) * factors["noise"]
    forecast += own_noise * (1 + typical @ factors["noise_transfer"])
    outside = np.linalg.norm(y - left @ along) ** 2 + constants.forecast_weight * forecast
    spare = len(y) - len(gains) + constants.forecast_weight
    signal, noise = levels(gains, np.abs(along) ** 2, outside, spare)

    x = right @ (along * values / (gains + noise / signal))
    found = np.clip(np.abs(right) ** 2 @ (gains / (gains + noise / signal)), 1e-12, 1 - 1e-15)
    before = signal * (1 - found)
    precision, prior = found / before, np.empty(len(x))
    logs = np.arange(constants.lowest, constants.highest + 1e-9, constants.step)
    logs -= logs[np.abs(logs).argmin()]
    candidates, degree = signal * np.exp(logs), round(np.sqrt(len(x) / 2 + 1)) - 1
    sizes = np.tile(2 * np.arange(1, degree + 1) + 1, 2)
    for group in np.split(np.arange(len(x)), np.cumsum(sizes)[:-1]):
        total = 1 + np.outer(candidates, precision[group])
        evidence = np.abs(x / found)[group] ** 2 * precision[group] / total + np.log(total)
        score = -0.5 * (logs / constants.spread) ** 2 - evidence.sum(axis=1)
        weights = np.exp(score - score.max()) / (1 + candidates * precision[group].mean())
        prior[group] = weights @ candidates / weights.sum()

    strength, variance = np.abs(right) ** 2 @ gains / len(y), before
    for _ in range(constants.rounds):
        relief = (noise + strength @ before) / (noise + strength @ variance)
        variance = 1 / (precision * relief + 1 / prior)
    channel = (values[:, None] * right.conj().T) * np.sqrt(prior)
    u, s, vh = np.linalg.svd(channel, full_matrices=False)
    x = np.sqrt(prior) * (vh.conj().T @ (u.conj().T @ along * s / (s**2 + noise)))
    return x * np.sqrt(factors["prior"]), variance @ factors["prior"]


def cases(rooms):
    """The factors, the voltages, meap's result, and the truth."""
    for seed in range(rooms):
        rng = np.random.default_rng(seed)
        kind = simulation.BoxRoom if seed % 2 else simulation.RandomRoom
        run = simulation.simulate(
            kind(round(12 * (100 / 12) ** rng.uniform()), seed=seed),
            [rng.uniform(0.9e9, 6e9)],
            int(rng.integers(60, 130)),
            tests=list(rng.choice(ANTENNAS, 2, replace=False)),
            noise_db=rng.uniform(-60, -30),
            seed=seed,
        )
        # From arrays, so that nothing but the estimator stands between the voltages and the result.
        references = core.pack(run.calibrate()._rooms(np.array([0])), references=True)
        arrays = (references[f"references/{name}"] for name in ("coefficients", "voltages"))
        frequencies = run.references[0].frequencies
        room = meap.Calibration.from_arrays(frequencies, *arrays)
        packed = core.pack(room._rooms(np.array([0])), factors=True)
        factors = {name.removeprefix("factors/"): array[0] for name, array in packed.items()}
        for name, data in run.tests.items():
            ours = room.reconstruct(data.voltages()).pattern.coefficients[0]
            yield factors, data.voltages()[0], ours, run.truth[name]


def scores(every_case, constants):
    """For each case in dB: the error, the posterior variance, and the distance from meap."""
    rows = []
    for factors, voltages, ours, truth in every_case:
        a, variance = estimate(factors, voltages, constants)
        error = meap.figures.compare(meap.Pattern(truth.frequencies, [a]), truth).error_db[0]
        powers = np.array([variance, np.linalg.norm(a - ours) ** 2]) / np.linalg.norm(a) ** 2
        rows.append([error, *10 * np.log10(powers)])
    return np.array(rows)


def main():
    warnings.simplefilter("ignore", meap.MeapWarning)
    every_case = list(cases(int(sys.argv[1]) if len(sys.argv) > 1 else 60))
    usual = scores(every_case, Constants())
    print(
        f"{len(usual)} results with a mean error of {usual[:, 0].mean():.1f} dB. They differ from "
        f"meap's own by a median of {np.median(usual[:, 2] - usual[:, 0]):.0f} dB of that error.\n"
    )
    print("| Constant | Value | Mean change of error, dB | Largest change of variance, dB |")
    print("|---|---|---|---|")
    for name, values in CHANGES.items():
        for value in values:
            change = scores(every_case, replace(Constants(), **{name: value})) - usual
            most = np.abs(change[:, 1]).max()
            print(f"| {name} | {value} | {change[:, 0].mean():+.2f} | {most:.2f} |")


if __name__ == "__main__":
    main()
