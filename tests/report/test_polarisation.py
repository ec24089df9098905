import numpy as np
from numpy.testing import assert_allclose

from meap._base.polarisation import from_circular, from_ludwig3, to_circular, to_ludwig3

PHI = np.linspace(0, 6, 7)


def at_north_pole(x, y):
    return x * np.cos(PHI) + y * np.sin(PHI), y * np.cos(PHI) - x * np.sin(PHI)


def test_ludwig3_is_x_and_y_at_the_pole():
    co, cross = to_ludwig3(*at_north_pole(2, 3j), PHI)
    assert_allclose(co, 2)
    assert_allclose(cross, 3j)
    assert_allclose(from_ludwig3(co, cross, PHI), at_north_pole(2, 3j))


def test_a_field_that_turns_from_x_to_y_is_right_handed():
    pair = at_north_pole(1, -1j)
    right, left = to_circular(*pair)
    assert_allclose(abs(right), np.sqrt(2))
    assert_allclose(left, 0, atol=1e-15)


def test_circular_components_convert_back():
    pair = at_north_pole(2 + 1j, 3j)
    assert_allclose(from_circular(*to_circular(*pair)), pair)
