"""Real files, against the values that come with them."""

import gzip
import warnings
from contextlib import nullcontext
from functools import cache

import numpy as np
import pytest

import meap
from meap._pattern_files.formats import detect
from pattern_files.made import difference, grid, steps

UNSTATED = {"tc4p506": 10, "FFcut": 11, "grasp10": 3, "cut/": 1, "cst-txt/": 1, "findep": 1}


def blocks(name):
    count = next((count for key, count in UNSTATED.items() if key in name), 0)
    return 1e9 * np.arange(1, count + 1) if count else None


@pytest.fixture(scope="module")
def sample(samples):
    @cache
    def call(name):
        (path,) = samples.glob(f"{name}*")
        with (
            pytest.warns(meap.MeapWarning, match="too coarse") if "helix" in name else nullcontext()
        ):
            return meap.read_pattern(path, blocks(name))

    return call


def fields(pattern, step=5):
    return pattern.field(*np.radians(grid(steps(0, 180, step), steps(0, 360 - step, step))))


def directivity_dbi(pattern, theta, phi):
    power = np.sum(np.abs(pattern.field(np.radians(theta), np.radians(phi))) ** 2, axis=(1, 2))
    return 10 * np.log10(4 * np.pi * power / (2 * 376.730313 * pattern.radiated_power()))


GRASP_SPH, GRASP_CUT = "sph/center_element", "cut/center_element_rhcp_excited_q"
MEASURED_CUT = "cut/center_element_rhcp_excited."
CST_EXPORTS = {
    "FF_spherical_lin_pos180": 1,
    "FF_spherical_lin_sym360": 1,
    "FF_L3_lin_sym180": 1,
    "FF_spherical_circ_pos180": 1,
    "FF_L3_circ_pos180": 1,
    "efield_1m": np.exp(-1j * np.radians(120.83)),
    "directivity_dBi": 0.1862 * 59.9585**0.5 * np.exp(-1j * np.radians(120.83)),
}
# The first and the last frequency's, in dBi.
DIRECTIVITIES = {
    GRASP_SPH: [11.316],
    "sph/tc4p506": [14.884, 14.893],
    **{f"sph/hertzian_{axis}dipole": [1.761] for axis in ("", "x_", "y_", "xy_")},
    "sph/dipole": [2.114],
    "sph/hertzian_z_dip_array": [5.642],
    GRASP_CUT: [11.316],
    MEASURED_CUT: [11.316],
    **{f"cut/FFcut_{basis}": [6.702, 9.490] for basis in ("spherical", "circular", "ludwig3")},
    "ffs/CircWG_origin": [6.743, 9.957],
    "ffs/CircWG_shift": [6.977, 10.104],
    "ffs/CircWG_rot": [6.581, 10.009],
    **{f"cst-txt/{name}": [6.745] for name in CST_EXPORTS},
    "ffe/Dip0.": [2.1708],
    "ffe/Dip45": [2.1708],
    "ffd/dipole_fdep": [2.219],
    "ffd/dipole_findep": [2.219],
    "nec/12-el": [14.476, 14.302],
    "nec/dip-4n": [1.878],
    "nec/helix-small": [9.53],
    "nsi/NFSscan": [18.602],
}


@pytest.mark.parametrize("name", DIRECTIVITIES)
def test_directivity(sample, name):
    found = 10 * np.log10(sample(name).directivity()[[0, -1]])
    assert found == pytest.approx(np.broadcast_to(DIRECTIVITIES[name], 2), abs=0.05)


@pytest.mark.parametrize(
    ("name", "hertz", "watts"),
    [
        (GRASP_SPH, 1e9, 12.2317),
        ("sph/tc4p506", 1e9, 4 * np.pi),
        ("sph/hertzian_dipole", 299.792e6, 394.511),
        ("sph/dipole", 299.792e6, 7.0686e-3),
        ("sph/hertzian_z_dip_array", 299.792e6, 672.06),
        ("ffe/Dip0.", 1e9, 4.839e-3),
        ("ffd/dipole_fdep", 10e9, 10.45e-3),
    ],
)
def test_frequency_and_power(sample, name, hertz, watts):
    assert sample(name).frequencies[0] == pytest.approx(hertz, rel=1e-12)
    assert sample(name).radiated_power()[0] == pytest.approx(watts, rel=5e-4)


@pytest.mark.parametrize(
    ("name", "theta", "volts"),
    [
        (GRASP_SPH, 0, [-64.844 + 24.665j, 23.836 + 64.896j]),
        ("sph/hertzian_dipole", 90, [188.365j, 0]),
        ("sph/hertzian_x_dipole", 0, [-188.365j, 0]),
        ("sph/hertzian_y_dipole", 0, [0, -188.365j]),
        ("sph/hertzian_xy_dipole", 0, [-133.194j, -133.194j]),
    ],
)
def test_fields(sample, name, theta, volts):
    assert sample(name).field(np.radians(theta), 0).ravel() == pytest.approx(volts, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "theta", "phi", "dbi"),
    [
        (GRASP_SPH, 6, 140, 11.316),
        (MEASURED_CUT, 6, 145, 11.316),
        ("ffs/CircWG_rot", 60, 350, 6.581),
        ("nec/12-el", 90, 90, 14.476),
        ("nec/dip-4n", 0, 0, 1.878),
        ("nec/helix-small", 0, 0, 9.53),
        ("nsi/NFSscan", 2, 179, 18.602),
    ],
)
def test_the_beam_points_where_it_should(sample, name, theta, phi, dbi):
    assert directivity_dbi(sample(name), theta, phi)[0] == pytest.approx(dbi, abs=0.05)


@pytest.mark.parametrize(
    ("name", "other", "bound"),
    [
        (GRASP_CUT, GRASP_SPH, 1e-8),
        ("cut/FFcut_circular", "cut/FFcut_spherical", 1e-8),
        ("cut/FFcut_ludwig3", "cut/FFcut_spherical", 1e-8),
        ("ffd/dipole_findep", "ffd/dipole_fdep", 1e-14),
        (MEASURED_CUT, GRASP_SPH, 2e-4),
    ],
)
def test_equal_files_are_equal_everywhere(sample, name, other, bound):
    degree = max(sample(name).degree, sample(other).degree)
    first, second = (
        each.with_degree(degree).coefficients / each.frequencies[:, None]
        for each in (sample(name), sample(other))
    )
    assert difference(first, second) < bound


def test_the_grasp_coefficients_give_the_numbers_in_the_cut(sample, samples):
    with gzip.open(next(samples.glob(f"{GRASP_CUT}*")), "rt") as file:
        lines = [line for number, line in enumerate(file) if number % 183 > 1]
    right, left = np.loadtxt(lines).view(complex).T[:, ::7]
    theta, phi = np.radians(grid(steps(0, 180, 1), steps(0, 355, 5)))[:, ::7]
    e_theta, e_phi = sample(GRASP_SPH).field(theta, phi)[0] / (4 * 376.730313412) ** 0.5
    ours = [(e_theta + 1j * e_phi) * np.exp(1j * phi), (e_theta - 1j * e_phi) * np.exp(-1j * phi)]
    assert difference(np.array(ours), np.array([right, left])) < 1e-8


@pytest.mark.parametrize("name", CST_EXPORTS)
def test_cst_exports_equal_the_source_file(sample, name):
    wanted = CST_EXPORTS[name] * fields(sample("ffs/CircWG_origin"))[0]
    assert difference(fields(sample(f"cst-txt/{name}"))[0], wanted) < 3e-4


@pytest.mark.parametrize(
    "pair", [("polar_thetaphi", "polar_ludwig3"), ("conical_thetaphi", "conical_circular")]
)
def test_equal_main_beams(samples, pair):
    first, second = (detect.read(samples / f"cut/grasp10_{name}.cut", None) for name in pair)
    assert len(first.blocks) == 3
    for one, other in zip(first.blocks, second.blocks, strict=True):
        same_basis = one.data.phi == other.data.phi
        assert difference(one.data.field[:, same_basis], other.data.field[:, same_basis]) < 1e-9
    peaks = [
        np.sum(np.abs(block.data.field) ** 2, axis=0).max() / 753.4606 for block in first.blocks
    ]
    assert 10 * np.log10(peaks[::2]) == pytest.approx([39.281, 42.204], abs=1e-3)


def test_the_chambers_horn_is_smooth_through_its_beam(sample):
    horn = sample("nsi/NFSscan")
    either_side = horn.field(np.radians([2, 0, 2]), np.radians([0, 0, 180]))[0, 0] * [1, 1, -1]
    assert np.abs(either_side - either_side[1]).max() < 0.06 * abs(either_side[1])
    assert horn.frequencies == [18e9]


def posed_difference(sample, start, end, pose):
    """For each frequency."""
    moved, wanted = fields(sample(start).posed(pose), 10), fields(sample(end), 10)
    return np.array([difference(*pair) for pair in zip(moved, wanted, strict=True)])


def test_fekos_turned_dipole_confirms_the_rotation(sample):
    assert (
        posed_difference(sample, "ffe/Dip0.", "ffe/Dip45", meap.Pose.from_degrees([45, 0, 0]))
        < 1e-5
    )
    assert (
        posed_difference(sample, "ffe/Dip0.", "ffe/Dip45", meap.Pose.from_degrees([-45, 0, 0])) > 1
    )


def test_csts_turned_waveguide_confirms_the_euler_angles(sample):
    from scipy.spatial.transform import Rotation

    turn = Rotation.from_euler("xyz", [45, 45, 45], degrees=True)
    right, inverse = (
        posed_difference(
            sample, "ffs/CircWG_origin", "ffs/CircWG_rot", meap.Pose(r.as_euler("ZYZ"))
        )
        for r in (turn, turn.inv())
    )
    # The two are separate simulations on different meshes.
    assert right[0] < 0.16 and inverse.min() > 0.8


def test_csts_shifted_waveguide_confirms_the_offset(sample):
    offset = np.array([0.025, -0.05, 0.125])
    right, opposite = (
        posed_difference(sample, "ffs/CircWG_origin", "ffs/CircWG_shift", meap.Pose(offset=d))
        for d in (offset, -offset)
    )
    assert right.max() < 0.14 and opposite.min() > 0.8


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("cut/ticra_hpol_horn", "missing: φ between 90° and 360°"),
        ("cut/grasp10_polar_thetaphi", "missing: θ between 7.157° and 180°"),
        ("cut/grasp10_polar_ludwig3", "missing: θ between 7.157° and 180°"),
        ("cut/grasp10_conical_thetaphi", "missing: θ between 7.157° and 180°"),
        ("cut/grasp10_conical_circular", "missing: θ between 7.157° and 180°"),
        ("cut/grasp10_polar_power", "no absolute phase"),
        ("cut/grasp10_polar_nearfield", "near field"),
        ("cst-txt/FF_azel", "elevation and azimuth"),
        ("ffe/Dip0sector", "θ between 0° and 30°, between 150° and 180°; φ between 310° and 30°"),
        ("nec/diphalf", "missing: θ between 90° and 180°"),
    ],
)
def test_refusals(sample, name, cause):
    with pytest.raises(meap.InputError, match=cause):
        sample(name)


@pytest.mark.parametrize(
    ("name", "theta", "phi", "watts", "dbi"),
    [("nec/diphalf.nout", 90, 0, None, 5.23), ("ffe/Dip0sector.ffe", 90, 180, 4.839e-3, 2.1713)],
)
def test_filled_files_keep_their_gain(samples, name, theta, phi, watts, dbi):
    with warnings.catch_warnings(action="ignore", category=meap.MeapWarning):
        pattern = meap.read_pattern(samples / name, fill_zeros=True)
    share = pattern.radiated_power() / (watts or pattern.accepted_power)
    assert directivity_dbi(pattern, theta, phi) + 10 * np.log10(share) == pytest.approx(
        dbi, abs=0.05
    )


def test_nec_gives_the_efficiency(sample, rooms):
    dipole = meap.read_pattern(rooms / "garage/reference.out")
    assert dipole.frequencies.tolist() == [2.4e9, 2.45e9, 2.5e9]
    assert dipole.impedance[0] == 68.308 - 12.207j
    assert dipole.radiation_resistance() == pytest.approx(dipole.impedance.real, rel=0.01)
    helix = sample("nec/helix-small")
    assert helix.radiated_power() / helix.accepted_power == pytest.approx(0.82, abs=0.01)
