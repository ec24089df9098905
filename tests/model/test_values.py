"""Arrays, frequency axes and poses."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import meap
from meap._base.checks import check_shape, complexes, decibels, integer, reals, thread_count
from meap._base.frequencies import describe_band, frequency_axis, hertz, locate, wavenumbers


def test_arrays_are_copied_only_if_the_core_could_not_take_them():
    ready = np.ones((2, 3), complex)
    assert complexes(ready, "a") is ready
    converted = reals(np.arange(6, dtype=np.float32).reshape(2, 3).T, "a")
    assert (converted.dtype, converted.flags.c_contiguous) == (np.float64, True)
    assert converted.tolist() == [[0, 3], [1, 4], [2, 5]]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: reals([1j], "a"), "a must hold real numbers, not complex128"),
        (lambda: reals(["1"], "a"), "a must hold real numbers"),
        (lambda: complexes(None, "a"), "a must hold numbers"),
        (lambda: complexes([[1], [1, 2]], "a"), "regular array"),
        (lambda: complexes([0, complex(0, np.inf)], "a"), r"infinity at index \[1\]"),
        (lambda: reals(np.nan, "a"), "NaN or infinity$"),
        (lambda: check_shape(np.ones((0, 2)), "a", "F", 2), r"shape \(F, 2\), not \(0, 2\)"),
        (lambda: check_shape(np.ones(2), "a", "F", 2), "must have shape"),
        (lambda: integer(2.0, "n", 1, 3), "n must be a whole number"),
        (lambda: integer(4, "n", 1, 3), "n must be from 1 to 3, not 4"),
        (lambda: thread_count(0), "threads must be from 1"),
        (lambda: frequency_axis([]), "must have shape"),
        (lambda: frequency_axis([[1, 2]]), "must have shape"),
        (lambda: frequency_axis(np.ones(200_002)), "the limit is 200001"),
        (lambda: wavenumbers(np.zeros(1)), "above 0 Hz"),
        (lambda: meap.Pose([1, 2]), r"euler must have shape \(3\)"),
        (lambda: meap.Pose.from_degrees([0, np.nan, 0]), "euler_deg must be finite"),
        (lambda: meap.Pose(offset=0.1), "offset must have shape"),
    ],
)
def test_bad_values_are_named(call, cause):
    with pytest.raises(meap.InputError, match=cause):
        call()


def test_decibels_stay_finite():
    assert decibels([100, 0.5, 0]) == pytest.approx([20, -3.0103, -300], abs=1e-4)


def test_a_wavelength_of_one_metre():
    assert wavenumbers(frequency_axis(299_792_458)) == pytest.approx([2 * np.pi], rel=1e-15)


@given(st.lists(st.integers(0, 30), min_size=1, unique=True), st.lists(st.integers(0, 30)))
def test_frequencies_are_found_in_an_axis_of_any_order(axis, wanted):
    found = locate(1e6 * np.array(wanted), 1e6 * np.array(axis))
    assert found.tolist() == [axis.index(value) if value in axis else -1 for value in wanted]


def test_rounded_frequencies_match_and_shifted_ones_do_not():
    axis = np.linspace(1e9, 1.1e9, 1601)
    for rounded in (axis.astype(np.float32), [f"{frequency:.6e}" for frequency in axis]):
        assert locate(np.array(rounded, float), axis).tolist() == list(range(1601))
    assert (locate(axis + 1e3, axis) == -1).all()


def test_frequencies_in_words():
    words = [hertz(frequency) for frequency in (0, 1e3, 433.92e6, 2.4000625e9)]
    assert words == ["0 Hz", "1 kHz", "433.92 MHz", "2.4000625 GHz"]
    assert describe_band(np.array([2e9])) == "2 GHz"
    assert describe_band(np.array([2e9, 5e8])) == "2 frequencies from 500 MHz to 2 GHz"


def test_poses_are_values():
    pose = meap.Pose.from_degrees([180, 90, 0], np.array([0, 0, 1]))
    assert {pose, meap.Pose((np.pi, np.pi / 2, 0), (0, 0, 1))} == {pose}
    assert pose != meap.Pose(pose.euler)


@given(st.lists(st.integers(-36000, 36000), min_size=3, max_size=3))
def test_degrees_come_back_as_they_were_typed(hundredths):
    angles = tuple(value / 100 for value in hundredths)
    assert meap.Pose.from_degrees(angles).euler_deg == angles
