"""Solving by azimuthal order, against the general path and against NumPy's own products."""

import pickle
from dataclasses import asdict, dataclass, replace

import numpy as np
import pytest

import meap
from calibration.cases import codes, distance, normal, quietly
from meap import simulation
from meap._base import limits
from meap._base.modes import with_degree
from meap._calibration.fit import block, from_campaign

BAND = np.array([1e9, 1.1e9])


def turned(coefficients, steps, start=0.0):
    """(..., steps, N): a turn by α multiplies order m by exp(−jmα)."""
    degree = int(np.sqrt(coefficients.shape[-1] / 2 + 1)) - 1
    m = np.tile(np.concatenate([np.arange(-n, n + 1) for n in range(1, degree + 1)]), 2)
    angles = start + 2 * np.pi * np.arange(steps) / steps
    return coefficients[..., None, :] * np.exp(-1j * np.outer(angles, m))


@dataclass
class Table:
    degree: int = 4
    settings: int = 14
    steps: int = 9
    probes: int = 13
    noise: float = 1e-3
    fall: float = 1.0
    """Of the amplitude from each degree to the next."""

    def __post_init__(self):
        self.rng = np.random.default_rng(0)
        degrees = np.tile(np.repeat(np.arange(self.degree), 2 * np.arange(self.degree) + 3), 2)
        self.channel = normal(self.rng, len(BAND), len(degrees), self.probes)
        antennas = normal(self.rng, len(BAND), self.settings + 1, len(degrees)) * self.fall**degrees
        self.antenna, self.references = antennas[:, 0], antennas[:, 1:]
        self.posed = turned(self.references, self.steps).reshape(len(BAND), -1, len(degrees))
        shape = len(BAND), self.settings, self.steps, self.probes
        self.voltages = self.heard(self.posed).reshape(shape)
        self.test = self.heard(turned(self.antenna, self.steps))

    def heard(self, coefficients):
        exact = coefficients @ self.channel
        return exact + self.noise * normal(self.rng, *exact.shape)

    def by_order(self):
        return quietly(meap.Calibration.from_turntable, BAND, self.references, self.voltages)

    def general(self):
        flat = self.voltages.reshape(len(BAND), -1, self.probes)
        return quietly(meap.Calibration.from_arrays, BAND, self.posed, flat)

    def measured(self, voltages, start=0.0, tilt=0.0, order=None):
        """A tilt too small to change a voltage makes the reconstruction take the general path."""
        steps, labels = voltages.shape[1], [str(i + 1) for i in range(self.probes)]
        order = range(steps) if order is None else order
        poses = [meap.Pose((start + 2 * np.pi * k / steps, tilt, 0)) for k in order]
        sweeps = [meap.Measurement(BAND, labels, voltages[:, k], 0 * voltages[:, k]) for k in order]
        return meap.PosedMeasurements(poses, sweeps)


def assert_agree(first, second):
    """The estimator's iteration stops within 1% of its error, wherever rounding has taken it."""
    error = 10 ** (second.estimated_error_db.min() / 20)
    assert distance(first, second.pattern.coefficients) < 0.01 * error
    np.testing.assert_allclose(first.estimated_error_db, second.estimated_error_db, atol=0.02)
    np.testing.assert_allclose(first.directivity_interval, second.directivity_interval, rtol=0.01)
    for name in ("predicted_error_db", "entropy_bits", "supported_degree"):
        ours, theirs = getattr(first.health, name), getattr(second.health, name)
        np.testing.assert_allclose(ours, theirs, rtol=1e-5)


SHAPES = {
    "least squares": {},
    "noisy": {"noise": 0.3},
    "graded": {"fall": 0.1},
    "aliased": {"steps": 4, "settings": 20, "probes": 18},
    "two steps": {"steps": 2, "settings": 30, "probes": 30, "noise": 0.1},
    "steps to spare": {"steps": 12, "noise": 0.1},
    "a large prime": {"steps": 67, "degree": 2, "settings": 5, "probes": 5},
    "few settings": {"settings": 5, "fall": 0.3},
    "few probes": {"probes": 3, "fall": 0.3},
}


@pytest.mark.parametrize("shape", SHAPES)
def test_it_agrees_with_the_general_path(shape):
    table = Table(**SHAPES[shape])
    room, general = table.by_order(), table.general()
    np.testing.assert_allclose(room.channel(), general.channel(), atol=1e-7)
    for name in ("leave_one_out_by_reference_db", "leave_one_out_by_probe_db"):
        ours, theirs = getattr(room.health, name), getattr(general.health, name)
        np.testing.assert_allclose(ours, theirs, atol=1e-4)
    expected = quietly(general.reconstruct, table.measured(table.test, tilt=1e-14))
    assert_agree(quietly(room.reconstruct, table.test), expected)
    assert_agree(quietly(general.reconstruct, table.test), expected)
    np.testing.assert_allclose(room.health.predicted_error_db, expected.health.predicted_error_db)
    once = table.test[:, 0]
    assert_agree(quietly(room.reconstruct, once), quietly(general.reconstruct, once))


@pytest.mark.parametrize(("steps", "settings"), [(9, 14), (4, 20), (12, 14), (1, 60)])
def test_exact_voltages_give_the_antenna(steps, settings):
    table = Table(steps=steps, settings=settings, probes=settings, noise=0)
    assert distance(table.by_order().reconstruct(table.test), table.antenna) < 1e-10


@pytest.mark.parametrize(("count", "within_db"), [(100, 1), (50, 3)])
def test_the_estimated_error_is_the_true_one_at_a_high_degree(count, within_db):
    """Order 0 has 40 modes. With few settings and probes to spare, docs/method.md allows 3 dB."""
    rng, steps = np.random.default_rng(1), 41
    antennas, channel = normal(rng, count + 1, 880), normal(rng, 880, count)
    heard = turned(antennas, steps) @ channel + 0.1 * normal(rng, count + 1, steps, count)
    room = meap.Calibration.from_turntable([1e9], [antennas[1:]], [heard[1:]])
    result = room.reconstruct([heard[0]])
    error = 20 * np.log10(distance(result, antennas[:1]))
    assert error < -40
    assert result.estimated_error_db[0] == pytest.approx(error, abs=within_db)


@pytest.mark.parametrize("options", [{}, {"modes": meap.Modes(3)}, {"symmetrize": True}])
def test_other_steps_from_any_angle_in_any_order(options):
    table = Table(fall=0.3)
    room, voltages = table.by_order(), table.heard(turned(table.antenna, 6, start=0.4))
    data = [table.measured(voltages, 0.4, tilt, [2, 5, 0, 1, 4, 3]) for tilt in (0, 1e-14)]
    assert_agree(*(quietly(room.reconstruct, each, **options) for each in data))


@pytest.fixture(scope="module")
def large():
    """A room of harmonic degree 40 with 81 steps and 100 probes, and its channel."""
    degree, count, steps = 40, 100, 81
    rng, modes = np.random.default_rng(0), 2 * degree * (degree + 2)
    references, channel = normal(rng, count, modes), normal(rng, modes, count)
    # Summed by order, which is far quicker than posing every step.
    orders = np.rint(-np.angle(turned(np.ones(modes), steps)[1]) * steps / (2 * np.pi)) % steps
    by_order = np.stack(
        [references[:, orders == c] @ channel[orders == c] for c in range(steps)], 1
    )
    voltages = np.fft.fft(by_order, axis=1)
    return meap.Calibration.from_turntable([1e9], [references], [voltages]), channel


def test_a_wrong_step_of_a_large_antenna_is_not_passed_over(large):
    room, channel = large
    antenna = normal(np.random.default_rng(1), len(channel))
    heard = turned(antenna, 81) @ channel
    heard[17] = heard[40]
    result = quietly(room.reconstruct, [heard])
    assert result.warnings
    assert result.estimated_error_db[0] > 20 * np.log10(distance(result, antenna)) - 3


def test_a_large_antenna_may_be_tilted_and_off_the_axis(large):
    room, channel = large
    degree, count, steps, k = 40, 100, 81, 2 * np.pi * 1e9 / 299792458
    rng = np.random.default_rng(1)
    antenna, euler = with_degree(normal(rng, 1, 2 * 25 * 27), degree), np.array([0.3, 1.1, 2.0])
    mounted = meap.vsh.translate(meap.vsh.rotate(antenna, euler), [0.1 * k, 0, 0], degree)
    labels, angles = [str(i + 1) for i in range(count)], 2 * np.pi * np.arange(steps) / steps
    poses = [
        meap.Pose(euler + np.array([a, 0, 0]), (np.cos(a) / 10, np.sin(a) / 10, 0)) for a in angles
    ]
    sweeps = [meap.Measurement([1e9], labels, [v]) for v in turned(mounted[0], steps) @ channel]
    result = quietly(room.reconstruct, meap.PosedMeasurements(poses, sweeps))
    assert distance(result, antenna) < 1e-6


def test_a_missing_step_and_other_methods_take_the_general_path():
    table = Table()
    room = table.by_order()
    lacking = table.measured(table.test, order=[0, 1, 2, 3, 5, 6, 7, 8])
    assert distance(room.reconstruct(lacking), table.antenna) < 1e-3
    assert distance(room.reconstruct(table.test, "lstsq"), table.antenna) < 1e-3


@pytest.mark.parametrize(("most", "left"), [(2**22, 20 * 9 - 1), (100, 19 * 9)])
def test_a_wrong_step_and_a_dead_probe_are_left_out(monkeypatch, most, left):
    monkeypatch.setattr(block, "MOST_POSED_VALUES", most)
    table = Table(settings=20)
    table.voltages[:, 3, 5] = table.voltages[:, 7, 1]
    table.voltages[..., 2] = 1e-3 * normal(table.rng, 2, 20, 9)
    room = table.by_order()
    assert codes(room.health) == ["dead_probe", "wrong_reference"]
    assert "Reference 3:5 does not agree" in room.health.findings[1].message
    assert len(room.health.references) == left
    assert ("the other 8 steps" in room.health.findings[1].message) == (most == 100)
    assert distance(quietly(room.reconstruct, table.test), table.antenna) < 1e-3


def test_a_probe_that_fails_later_is_found():
    table = Table()
    table.test[:, :, 4] *= 1e-6
    result = quietly(table.by_order().reconstruct, table.test)
    assert codes(result) == ["dead_probe"]
    assert distance(result, table.antenna) < 1e-3


@pytest.mark.parametrize("noise", [1e-3, 0.3])
def test_it_is_stored_by_setting(tmp_path, noise):
    table = Table(noise=noise)
    room = table.by_order()
    room.save(tmp_path / "room.h5")
    expected = quietly(room.reconstruct, table.test)
    for other in (meap.Calibration.load(tmp_path / "room.h5"), pickle.loads(pickle.dumps(room))):
        result = quietly(other.reconstruct, table.test)
        assert distance(result, expected.pattern.coefficients) < 1e-12
        np.testing.assert_equal(asdict(other.health), asdict(room.health))
    assert (tmp_path / "room.h5").stat().st_size < table.posed.nbytes


def test_a_subset_of_its_probes_is_a_turntable_too():
    table = Table()
    fewer = table.by_order().subset(range(1, 11))
    assert fewer.health.supported_degree.tolist() == [4, 4]
    assert distance(fewer.reconstruct(table.test), table.antenna) < 1e-3


def test_wrong_shapes_are_named():
    table = Table()
    with pytest.raises(meap.InputError, match=r"voltages must have shape \(2, 14, steps, probes\)"):
        meap.Calibration.from_turntable(BAND, table.references, table.voltages[:, :, 0])
    with pytest.raises(meap.InputError, match=r"\(2, steps, 13\)"):
        table.by_order().reconstruct(table.test.swapaxes(1, 2))


@pytest.mark.slow
def test_what_would_not_fit_says_why():
    rng, steps, probes = np.random.default_rng(0), 201, 70
    references, voltages = normal(rng, 1, 70, 20400), normal(rng, 1, 70, steps, probes)
    room = quietly(meap.Calibration.from_turntable, [1e9], references, voltages)
    labels, kept = [str(i + 1) for i in range(probes)], np.delete(np.arange(steps), 17)
    lacking = meap.PosedMeasurements(
        [meap.Pose((2 * np.pi * k / steps, 0, 0)) for k in kept],
        [meap.Measurement([1e9], labels, voltages[:, 0, k]) for k in kept],
    )
    with pytest.raises(meap.InputError, match=r"fit in memory only .* do not divide a whole turn"):
        room.reconstruct(lacking)
    with pytest.raises(meap.InputError, match="only the method auto"):
        room.reconstruct(voltages[:, 0], "lstsq")


def table_poses(settings, steps, decimals=12):
    """Each setting starts from its own angle, and the table runs back on every other one."""
    rng, poses = np.random.default_rng(0), []
    for setting in range(settings):
        heading, tilt, roll, start = rng.uniform(0, 180, 4)
        radius, height = rng.uniform(0, 0.03, 2)
        for angle in start + 360 / steps * np.arange(steps)[:: (-1) ** setting]:
            x, y = radius * np.cos(np.radians(angle)), radius * np.sin(np.radians(angle))
            euler = np.round([heading + angle, tilt, roll], decimals)
            poses.append(meap.Pose.from_degrees(euler, np.round([x, y, height], decimals + 3)))
    return poses


def test_even_steps_are_found_in_any_order_and_broken_ones_are_named():
    def found(poses, degree=5):
        return block.even_steps(poses, np.zeros(len(poses), int), degree, 2.4e9)

    poses = table_poses(3, 7)
    steps, places, _ = found(poses)
    assert (steps, places[:14].tolist()) == (7, [*range(7), 7, *range(13, 7, -1)])
    assert found(poses[::-1] + poses[:7])[0] == 7
    assert found(poses[:9] + poses[10:])[::2] == (
        1,
        "most settings have 7 steps, but that of pose 8 has 6",
    )
    assert found(poses[::7])[::2] == (1, "the poses are not turns of one another about z")
    # A file's rounding counts only where the general path would be slow.
    rounded = table_poses(3, 7, decimals=2)
    assert (found(rounded)[0], found(rounded, degree=200)[0]) == (1, 7)


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    poses, folder = table_poses(12, 7), tmp_path_factory.mktemp("turntable")
    run = simulation.simulate(simulation.RandomRoom(40), [2.4e9], poses, tests=["dipole"])
    return run, run.write(folder)


def test_a_campaign_in_even_steps_gives_the_general_result(campaign, tmp_path):
    run, path = campaign
    options = {"self_calibrate": False, "output": tmp_path / "room.h5"}
    room = quietly(meap.Calibration.from_campaign, path, **options)
    antenna = meap.read_campaign(path).antennas.popitem()[1].load(room.frequencies)
    posed = [with_degree(antenna.posed(pose).coefficients[0], room.degree) for pose in run.poses]
    heard = [data.voltages()[0] for data in run.references]
    general = quietly(meap.Calibration.from_arrays, room.frequencies, [posed], [heard])
    ours, theirs = (each.health.leave_one_out_by_reference_db for each in (room, general))
    np.testing.assert_allclose(ours, theirs, atol=0.01)
    expected = quietly(general.reconstruct, run.tests["dipole"]).pattern
    for each in (room, meap.Calibration.load(tmp_path / "room.h5")):
        found = quietly(each.reconstruct, run.tests["dipole"]).pattern
        # The campaign sets its level from S11, which is one factor for the whole pattern.
        a, b = (p.coefficients / np.linalg.norm(p.coefficients) for p in (found, expected))
        assert np.linalg.norm(a - b) < 1e-4


def test_a_campaign_too_large_for_the_general_path_needs_every_step(campaign, monkeypatch):
    monkeypatch.setattr(from_campaign, "MOST_POSED_VALUES", 100)
    monkeypatch.setattr(limits, "MAX_VALUES", 12_000)
    whole = meap.read_campaign(campaign[1])
    room = quietly(meap.Calibration.from_campaign, whole, self_calibrate=False)
    assert len(room.health.references) * 2 * room.degree * (room.degree + 2) > 12_000
    broken = replace(whole, references=whole.references[:-1])
    with pytest.raises(meap.InputError, match=r"beyond the limit.* that of pose 78 has 6"):
        meap.Calibration.from_campaign(broken, self_calibrate=False)
