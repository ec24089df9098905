import numpy as np
import pytest
from scipy.special import spherical_jn

import meap
from meap._base.modes import degree_of, spectrum, with_degree

UNIT_WAVENUMBER = 299_792_458 / (2 * np.pi)


def listed(degree):
    """Every mode, in the documented order."""
    orders = [(l, m) for l in range(1, degree + 1) for m in range(-l, l + 1)]
    return [(kind, l, m) for kind in ("electric", "magnetic") for l, m in orders]


def test_only_whole_degrees_have_coefficients():
    degrees = {len(listed(degree)): degree for degree in range(1, 9)}
    for count in range(170):
        if count in degrees:
            assert degree_of(count) == degrees[count]
        else:
            with pytest.raises(meap.InputError, match=f"no degree has {count} coefficients"):
                degree_of(count)


@pytest.mark.parametrize("degree", [1, 3, 5])
def test_a_change_of_degree_keeps_each_mode_in_its_place(degree):
    values = {mode: index + 1j for index, mode in enumerate(listed(3))}
    changed = with_degree(np.array([list(values.values())]), degree)
    assert changed.tolist() == [[values.get(mode, 0) for mode in listed(degree)]]


def test_the_spectrum_sums_over_orders():
    a = np.array([1j * l if kind == "electric" else m for kind, l, m in listed(3)])
    assert spectrum(a).tolist() == [[3, 20, 63], [2, 10, 28]]


@pytest.mark.parametrize("odd", [False, True])
@pytest.mark.parametrize("kind", ["both", "electric", "magnetic"])
def test_sets_of_modes(kind, odd):
    modes = meap.Modes(4, kind, odd)
    wanted = [(k, l, m) for k, l, m in listed(4) if kind in ("both", k) and (l % 2 or not odd)]
    assert (len(modes), modes.degree) == (len(wanted), 3 if odd else 4)
    assert [listed(modes.degree)[index] for index in modes.indices()] == wanted
    assert [listed(6)[index] for index in modes.indices(6)] == wanted


def test_a_list_of_modes():
    wanted = [("electric", 1, 0), ("electric", 3, 3), ("magnetic", 2, -2)]
    modes = meap.Modes.of(wanted[::-1] * 2)
    assert [listed(3)[index] for index in modes.indices()] == wanted
    assert repr(modes) == "<Modes: 3 up to degree 3>"


@pytest.mark.parametrize(("size", "degree"), [(0.01, 1), (3, 3), (3.01, 4)])
def test_the_degree_is_kr_rounded_up(size, degree):
    assert meap.degree_for_size(size, UNIT_WAVENUMBER) == degree


@pytest.mark.parametrize("level", [-40, -80])
@pytest.mark.parametrize("size", [10, 100])
def test_jensen_and_frandsen_bound_the_power_left_out_by_a_source_on_the_surface(size, level):
    degree = meap.degree_for_size(size, UNIT_WAVENUMBER, level)
    l = np.arange(1, 200)
    share = (2 * l + 1) * spherical_jn(l, size) ** 2
    assert share[l > degree].sum() < 10 ** (level / 10) < share[l > degree - 4].sum()


def test_the_rule_warns_outside_its_range():
    with pytest.warns(meap.MeapWarning, match="−40 dB or less"):
        assert meap.degree_for_size(8, UNIT_WAVENUMBER, -20) == 10


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: meap.Modes(0), "degree must be from 1"),
        (lambda: meap.Modes(2, "TE"), "kind must be"),
        (lambda: meap.Modes(3).indices(2), "degree must be from 3"),
        (lambda: meap.Modes(3).indices(0), "degree must be from 3"),
        (lambda: meap.Modes.of([]), "empty"),
        (lambda: meap.Modes.of([(1, 0)]), "a mode is"),
        (lambda: meap.Modes.of([("electric", 1, 2)]), "order m must be from -1 to 1"),
        (lambda: meap.degree_for_size(0, 1e9), "radius must be above 0"),
        (lambda: meap.degree_for_size([1, 2], 1e9), "radius must be one number"),
        (lambda: meap.degree_for_size(1e308, 1e9), "radius is in metres"),
        (lambda: meap.degree_for_size(1, 1e9, 40), "must be negative"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(meap.InputError, match=cause):
        call()
