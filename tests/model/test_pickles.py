"""Pickles of public objects outlive the private modules that define them."""

import pickle
from pathlib import Path

import numpy as np

import meap


def test_pickles_of_the_first_release_load_and_work():
    old = pickle.loads(Path(__file__).with_name("release-0.1.pickle").read_bytes())
    for result in (old["result"], old["room"].reconstruct(old["measurement"])):
        np.testing.assert_allclose(result.pattern.coefficients[0], old["coefficients"], atol=1e-6)
        assert "Reconstruction" in repr(result)
    assert old["pose"] == meap.Pose((1, 2, 3))
    assert old["modes"].indices(2).tolist() == list(range(16))
    assert old["campaign"].references[0].antenna in old["campaign"].antennas
    assert old["information"].degrees_of_freedom == 6
    assert old["posed"].poses == (meap.Pose(),)


def test_new_pickles_name_no_private_module():
    assert b"meap._" not in pickle.dumps((meap.Pose(), meap.Pattern.dipole([1e9], 0.1)))
