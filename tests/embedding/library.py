"""The C interface through ctypes, with the argument types that the installed header declares."""

import ctypes
import re
import weakref
from pathlib import Path

import numpy as np

import meap

HEADER = (Path(meap.get_include()) / "meap" / "meap.h").read_text(encoding="utf-8")
CONSTANTS = {name: int(value) for name, value in re.findall(r"#define MEAP_(\w+) (\d+)", HEADER)}
DECLARED = re.findall(r"^MEAP_API (.+?) meap_(\w+)\(([^)]*)\);", HEADER, re.M)
LIBRARY = ctypes.CDLL(meap.get_library())
_TYPES = {
    "void": None,
    "double": ctypes.c_double,
    "int32_t": ctypes.c_int32,
    "int64_t": ctypes.c_int64,
    "meap_status": ctypes.c_int32,
    "const char*": ctypes.c_char_p,
}

for _returned, _name, _arguments in DECLARED:
    _function = getattr(LIBRARY, f"meap_{_name}")
    _kinds = [" ".join(argument.split()[:-1]) for argument in _arguments.split(",")]
    _function.restype = _TYPES[_returned]
    _function.argtypes = [_TYPES.get(kind, ctypes.c_void_p) for kind in _kinds if kind]


class Refused(Exception):
    """Its text starts with the name of the status."""


def call(name, *arguments):
    def plain(value):
        if isinstance(value, str | Path):
            return str(value).encode()
        return np.ascontiguousarray(value).ctypes if isinstance(value, np.ndarray) else value

    if status := getattr(LIBRARY, f"meap_{name}")(*map(plain, arguments)):
        errors = ("BAD_INPUT", "BAD_FILE", "UNAVAILABLE", "NO_MEMORY", "FAILED")
        (error,) = (error for error in errors if CONSTANTS[error] == status)
        raise Refused(f"{error}: {LIBRARY.meap_last_error().decode()}")


class Handle:
    """The handle of this kind that the function `maker` gives."""

    def __init__(self, kind, maker, *arguments):
        self.kind, self._as_parameter_ = kind, ctypes.c_void_p()
        call(maker, *arguments, ctypes.byref(self._as_parameter_))
        weakref.finalize(self, getattr(LIBRARY, f"meap_{kind}_free"), self._as_parameter_)

    def __getitem__(self, name):
        count = ctypes.c_int64()
        call(f"{self.kind}_get", self, name, None, 0, ctypes.byref(count))
        values = np.empty(count.value)
        call(f"{self.kind}_get", self, name, values, len(values), None)
        return values

    def lines(self, name):
        text = ctypes.c_char_p()
        call(f"{self.kind}_text", self, name, ctypes.byref(text))
        return text.value.decode().splitlines()


def six(pose):
    return np.array([*pose.euler, *pose.offset], float)


def pattern_of(pattern):
    axis = pattern.frequencies
    arrays = pattern.coefficients, pattern.impedance
    return Handle("pattern", "pattern_create", len(axis), axis, pattern.degree, *arrays)


def measurement_of(data):
    if isinstance(data, meap.Measurement):
        data = meap.PosedMeasurements((meap.Pose(),), (data,))
    axis = data.measurements[0].frequencies
    made = Handle("measurement", "measurement_create", len(axis), axis)
    for pose, each in zip(data.poses, data.measurements, strict=True):
        probes = len(each.probes), "\n".join(each.probes)
        s11 = 0 if each.s11 is None else each.s11.shape[1], each.s11
        call("measurement_add", made, *probes, each.s21, *s11, each.reference_impedance, six(pose))
    return made


def reconstruct(room, measurement, method="auto", flags=0):
    if not isinstance(measurement, Handle):
        measurement = measurement_of(measurement)
    return Handle("result", "reconstruct", room, measurement, method, flags)


def same(found, expected, share=1e-9):
    """The doubles that C gave are the Python array, to a share of its largest value."""
    expected = np.ascontiguousarray(expected, np.result_type(expected, float)).view(float).ravel()
    found = np.ascontiguousarray(found).view(float).ravel()
    np.testing.assert_allclose(found, expected, rtol=0, atol=share * np.nanmax(np.abs(expected)))


def same_result(found, expected, share=1e-7):
    names = ["frequencies", "estimated_error_db", "residual_db", "field_margin"]
    figures = ["directivity", "radiation_resistance"]
    if expected.impedance is not None:
        figures += ["efficiency", "gain"]
        names += ["total_efficiency_interval", "realised_gain_interval"]
    for name in (*names, *figures, *(f"{figure}_interval" for figure in figures)):
        same(found[name], getattr(expected, name), share)
    pattern = Handle("pattern", "result_pattern", found)
    same(pattern["coefficients"], expected.pattern.coefficients, share)
    assert found["whole_band"].any() == expected.whole_band
    assert sorted(found.lines("warning_codes")) == sorted(f.code for f in expected.findings)
