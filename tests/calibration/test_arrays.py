import numpy as np
import pytest

import meap
from calibration.cases import codes, distance, linear, normal, quietly


@pytest.mark.parametrize("sizes", [(6, 9, 8), (16, 40, 30), (70, 100, 100), (30, 35, 200)])
def test_exact_data_give_the_exact_answer(sizes):
    case = linear(*sizes)
    room, antenna = case.calibrate(), case.antenna()
    result = room.reconstruct(case.heard(antenna))
    assert distance(result, antenna) < 1e-9
    assert result.estimated_error_db.max() < -100
    np.testing.assert_allclose(room.channel(), case.channel, atol=1e-9)
    assert room.health.findings == ()


@pytest.mark.parametrize("scale", [1e-12, 1e9])
def test_units_do_not_matter(scale):
    case = linear(noise=0.02)
    voltages = case.heard(case.antenna())
    plain = case.calibrate().reconstruct(voltages)
    room = meap.Calibration.from_arrays(case.frequencies, case.references / scale, case.voltages)
    scaled = room.reconstruct(voltages)
    assert distance(scaled, plain.pattern.coefficients / scale) < 1e-6
    np.testing.assert_allclose(scaled.estimated_error_db, plain.estimated_error_db, atol=1e-3)


def test_the_estimated_error_is_right_on_average():
    case = linear(30, 60, 50, frequencies=40, noise=0.05)
    antenna = case.antenna()
    result = case.calibrate().reconstruct(case.heard(antenna))
    estimated = 10 * np.log10(np.mean(10 ** (result.estimated_error_db / 10)))
    assert estimated == pytest.approx(20 * np.log10(distance(result, antenna)), abs=1)


def test_leave_one_out_agrees_with_leaving_each_out():
    case = linear(16, 40, 30, frequencies=1, noise=0.02)
    a, v = case.references[0], case.voltages[0]
    errors = []
    for left_out in range(len(a)):
        fitted = np.linalg.lstsq(np.delete(a, left_out, 0), np.delete(v, left_out, 0))[0]
        errors.append(np.mean(np.abs(a[left_out] @ fitted - v[left_out]) ** 2))
    expected = 10 * np.log10(np.array(errors) / np.mean(np.abs(v) ** 2))
    health = case.calibrate().health
    np.testing.assert_allclose(health.leave_one_out_by_reference_db[0], expected, atol=0.05)


def test_a_noisy_probe_counts_for_less():
    case = linear(16, 80, 40, frequencies=10, noise=0.01)
    case.voltages[..., :10] += 0.3 * normal(case.rng, 10, 80, 10)
    antenna = case.antenna()
    voltages = case.heard(antenna)
    voltages[:, :10] += 0.3 * normal(case.rng, 10, 10)
    room = case.calibrate()
    weighted, plain = (quietly(room.reconstruct, voltages, method) for method in ("auto", "lstsq"))
    assert distance(weighted, antenna) < distance(plain, antenna) / 5


def test_figures_agree_with_the_pattern():
    case = linear(noise=0.01)
    result = case.calibrate().reconstruct(case.heard(case.antenna()))
    np.testing.assert_allclose(result.directivity, result.pattern.directivity(), rtol=1e-9)
    for name in ("directivity", "radiation_resistance"):
        low, high = getattr(result, f"{name}_interval").T
        assert (low < getattr(result, name)).all() and (getattr(result, name) < high).all()
    assert result.efficiency is None and result.impedance is None


def test_condition_numbers_and_entropy_agree_with_numpy():
    case = linear(noise=0.01)
    room = case.calibrate()
    found = room.condition_numbers()
    np.testing.assert_allclose(found["references"], np.linalg.cond(case.references), rtol=1e-8)
    np.testing.assert_allclose(found["voltages"], np.linalg.cond(case.voltages), rtol=1e-8)
    np.testing.assert_allclose(found["channel"], np.linalg.cond(case.channel), rtol=0.02)
    # The error of the fitted channel adds to the receiver's noise.
    noise = 0.01 * np.sqrt(1 + 16 / (40 - 16))
    bits = np.log2(np.linalg.svdvals(case.channel) / noise).sum(axis=1)
    np.testing.assert_allclose(room.health.entropy_bits, bits, rtol=0.03)
    assert room.health.degrees_of_freedom.tolist() == [16, 16]
    assert room.health.supported_degree.tolist() == [2, 2]


def test_probes_are_matched_by_label_and_frequencies_by_value():
    case = linear(probes=30, frequencies=3)
    labels = np.array([f"probe{number}" for number in range(1, 31)])
    room, antenna = case.calibrate(probes=labels), case.antenna()
    some = case.rng.permutation(30)[:22]
    s21 = case.heard(antenna)[[2, 0]][:, some]
    data = meap.Measurement(case.frequencies[[2, 0]], np.char.upper(labels[some]), s21, [0, 0])
    result = quietly(room.reconstruct, data)
    assert distance(result, antenna[[0, 2]]) < 1e-9
    assert result.probes == tuple(labels[np.sort(some)])
    assert "22 of the calibration's 30 probes" in result.notes[0]


def test_the_best_probes_avoid_copies():
    case = linear(6, 20, 24, noise=0.01)
    case.voltages[..., :18] = case.voltages[..., :1] + 0.01 * normal(case.rng, 2, 20, 18)
    room = case.calibrate()
    best = room.best_probes(6)
    assert sum(int(label) <= 18 for label in best) <= 1
    assert room.subset(best).health.predicted_error_db.max() < -20
    assert "too_few_probes" not in codes(room.health)


def test_a_subset_takes_voltages_of_all_probes_or_of_its_own():
    case = linear()
    smaller, antenna = case.calibrate().subset(range(30, 8, -1)), case.antenna()
    assert smaller.probes == tuple(map(str, range(9, 31)))
    for voltages in (case.heard(antenna), case.heard(antenna)[:, 8:]):
        assert distance(smaller.reconstruct(voltages), antenna) < 1e-9


def test_later_changes_to_the_arrays_do_not_reach_it():
    case = linear()
    room, antenna = case.calibrate(), case.antenna()
    case.voltages[:] = case.references[:] = case.frequencies[:] = 1
    assert distance(room.reconstruct(case.heard(antenna), "weights"), antenna) < 1e-9
    assert room.frequencies[0] == 1e9


@pytest.mark.parametrize("sizes", [(6, 1, 1), (6, 1, 5), (6, 5, 1), (16, 3, 3), (6, 6, 6)])
def test_tiny_problems_give_finite_answers_and_a_warning(sizes):
    case = linear(*sizes, noise=0.01)
    result = quietly(case.calibrate().reconstruct, case.heard(case.antenna()))
    assert np.isfinite([result.estimated_error_db, *result.directivity_interval]).all()
    assert result.warnings


def spoilt(array, value):
    array = array.copy()
    array[-1] = value
    return array


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f, a, v: (f, a[0], v), r"coefficients must have shape \(2, references, N\)"),
        (lambda f, a, v: (f, a[..., :15], v), "no degree has 15 coefficients"),
        (lambda f, a, v: (f, a, v[:, :39]), r"voltages must have shape \(2, 40, probes\)"),
        (lambda f, a, v: (f, a, v[..., :0]), "voltages must have shape"),
        (lambda f, a, v: (f, a, spoilt(v, np.nan)), r"NaN or infinity at index \[1, 0, 0\]"),
        (lambda f, a, v: (f, a, spoilt(v, 0)), "voltages are all zero"),
        (lambda f, a, v: (f, spoilt(a, 0), v), "coefficients are all zero"),
        (lambda f, a, v: (f, a, spoilt(v, 1e200)), "absurdly large"),
        (lambda f, a, v: ([1e9, 1e9], a, v), "1 GHz is given more than once"),
        (lambda f, a, v: ([0, 1e9], a, v), "above 0 Hz"),
    ],
)
def test_bad_references_are_named(change, message):
    case = linear()
    with pytest.raises(meap.InputError, match=message):
        meap.Calibration.from_arrays(*change(case.frequencies, case.references, case.voltages))


def test_bad_requests_are_named():
    case = linear()
    room, voltages = case.calibrate(), case.heard(case.antenna())
    f, labels = case.frequencies, room.probes
    refusals = {
        r"shape \(2, 30\)": lambda: room.reconstruct(voltages.T),
        "NaN": lambda: room.reconstruct(spoilt(voltages, np.nan)),
        "reads zero at 1.01 GHz": lambda: room.reconstruct(spoilt(voltages, 0)),
        "unknown method 'best'; choose from auto": lambda: room.reconstruct(voltages, "best"),
        "reach only degree 2": lambda: room.reconstruct(voltages, modes=meap.Modes(3)),
        "must be a meap.Modes": lambda: room.reconstruct(voltages, modes=2),
        "needs the feed resistance": lambda: room.reconstruct(voltages, "power"),
        "leaves nothing": lambda: room.reconstruct(voltages, "power", resistance=5, loss=6),
        "belong to the method 'power'": lambda: room.reconstruct(voltages, loss=1),
        "1.011 GHz is not in the calibration": lambda: room.reconstruct(
            meap.Measurement([1e9, 1.011e9], labels, voltages)
        ),
        "unknown probe 31": lambda: room.reconstruct(meap.Measurement(f, range(2, 32), voltages)),
        "no probe 'x'": lambda: room.subset(["1", "x"]),
        "from 1 to 30": lambda: room.best_probes(31),
        "3 probe labels for 30": lambda: case.calibrate(probes="abc"),
        "concurrent.futures": lambda: room.reconstruct(voltages, executor=2),
    }
    for message, call in refusals.items():
        with pytest.raises(meap.InputError, match=message):
            call()


def graded(rng, rows, columns, condition):
    """A matrix of this condition number, with random singular vectors."""
    left, right = (np.linalg.qr(normal(rng, size, columns))[0] for size in (rows, columns))
    return left * np.geomspace(1, 1 / condition, columns) @ right


@pytest.mark.parametrize("method", ["auto", "lstsq"])
@pytest.mark.parametrize(
    ("of_references", "of_channel"),
    [(1e5, 1), (1e7, 1), (1e10, 1), (1, 1e7), (1, 1e10), (1e4, 1e5)],
)
def test_exact_data_are_solved_at_any_condition(of_references, of_channel, method):
    rng = np.random.default_rng(0)
    references, channel = graded(rng, 80, 30, of_references), graded(rng, 60, 30, of_channel)
    antenna = normal(rng, 1, 30)
    room = meap.Calibration.from_arrays([1e9], [references], [references @ channel.T])
    result = room.reconstruct(antenna @ channel.T, method, modes=meap.Modes(3))
    # Rounding of the data alone costs about 1e-16 times the two condition numbers.
    rounding = 1e-16 * of_references * of_channel
    assert distance(result, antenna) < 100 * rounding
    assert result.estimated_error_db[0] < max(-100, 20 * np.log10(1000 * rounding))
    conditions = room.condition_numbers(meap.Modes(3))
    assert conditions["channel"][0] == pytest.approx(of_channel, rel=1e-2)


@pytest.mark.parametrize("noise", [1e-4, 0.3])
def test_the_channel_is_the_ridge_regression_whichever_solver_finds_it(noise):
    case = linear(16, 40, 200, noise=noise)
    a, v = case.references[0], case.voltages[0]
    # The entries of the channel have a power of 1.
    expected = np.linalg.solve(a.conj().T @ a + noise**2 * np.eye(16), a.conj().T @ v).T
    error = np.linalg.norm(expected - case.channel[0])
    assert np.linalg.norm(case.calibrate().channel()[0] - expected) < 0.01 * error
