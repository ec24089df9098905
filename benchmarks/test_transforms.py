"""Synthesis, then analysis, of complex vector fields on the default Gauss grid.

Plans are made beforehand. The peers also get their own coefficient order and arrays to write into.
"""

from functools import partial

import numpy as np
import pytest
from real_harmonics import degrees_and_orders, to_real_pair

from meap import vsh


def with_meap(a, degree, threads):
    transform = vsh.Transform(degree, threads=threads)

    def call():
        fields = transform.synthesize(a)
        return fields, transform.analyze(fields)

    def answer(result):
        fields, coefficients = result
        return np.stack([fields.real, fields.imag], axis=1), to_real_pair(coefficients, degree)

    return call, answer


def with_ducc0(a, degree, threads):
    sht = pytest.importorskip("ducc0").sht
    given = to_real_pair(a, degree).reshape(2 * len(a), 2, -1)
    fields, found = np.empty((len(given), 2, degree + 1, 2 * degree + 2)), np.empty_like(given)
    options = {"spin": 1, "lmax": degree, "geometry": "GL", "nthreads": threads}

    def call():
        for coefficients, field in zip(given, fields, strict=True):
            sht.synthesis_2d(alm=coefficients, map=field, **options)
        for coefficients, field in zip(found, fields, strict=True):
            sht.analysis_2d(alm=coefficients, map=field, **options)
        return fields, found

    return call, tuple


def with_shtns(a, degree, threads, contiguous):
    shtns = pytest.importorskip("shtns")
    plan = shtns.sht(degree, nthreads=threads)
    plan.set_grid(
        degree + 1, 2 * degree + 2, shtns.sht_gauss | getattr(shtns, f"SHT_{contiguous}_CONTIGUOUS")
    )
    l, _ = degrees_and_orders(degree)
    norms = np.array([[1], [-1]]) * np.sqrt(np.maximum(l * (l + 1), 1))
    given = to_real_pair(a, degree).reshape(2 * len(a), 2, -1) / norms
    fields, found = np.empty((len(given), 2, *plan.spat_shape)), np.empty_like(given)
    synthesis = [(*c, *field) for c, field in zip(given, fields, strict=True)]
    analysis = [(*field, *c) for c, field in zip(found, fields, strict=True)]

    def call():
        for arguments in synthesis:
            plan.SHsphtor_to_spat(*arguments)
        for arguments in analysis:
            plan.spat_to_SHsphtor(*arguments)

    def answer(_):
        # Its analysis may overwrite the field.
        for arguments in synthesis:
            plan.SHsphtor_to_spat(*arguments)
        return fields.swapaxes(-1, -2) if contiguous == "THETA" else fields, found * norms

    return call, answer


LIBRARIES = {
    "meap": with_meap,
    "ducc0": with_ducc0,
    # The table takes the quicker of its two layouts.
    "SHTns theta": partial(with_shtns, contiguous="THETA"),
    "SHTns phi": partial(with_shtns, contiguous="PHI"),
}


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize(
    ("degree", "batch", "targets"),
    [
        pytest.param(63, 1, {"ducc0": 1, "SHTns": 1.5}, id="63"),
        pytest.param(255, 1, {"ducc0": 1, "SHTns": 1.5}, id="255"),
        pytest.param(1023, 1, {"ducc0": 1, "SHTns": 1.5}, id="1023"),
        pytest.param(63, 64, {"SHTns": 2}, id="batch"),
    ],
)
def test_synthesis_and_analysis(race, threads, library, degree, batch, targets):
    a = np.random.default_rng(0).standard_normal((batch, 2 * vsh.mode_count(degree))).view(complex)
    call, answer = LIBRARIES[library](a, degree, threads)

    def fields_and_coefficients(result):
        return np.concatenate(answer(result), axis=None)

    title = f"Synthesis and analysis, degree {degree}" + f", batch of {batch}" * (batch > 1)
    name = library.split()[0]
    race(title, name, call, answer=fields_and_coefficients, target=targets.get(name))
