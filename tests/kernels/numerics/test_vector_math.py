import re

import mpmath
import numba
import numpy as np
import pytest

from agestock_kernels.lifetimes import make_family, weibull
from agestock_kernels.numerics.compilation import WIDTH
from agestock_kernels.numerics.lanes import gather, load, store
from agestock_kernels.numerics.vector_math import exp_and_expm1, log


@numba.njit
def evaluate(x):
    out = np.empty((3, len(x)))
    for i in range(0, len(x), WIDTH):
        grown, growth = exp_and_expm1(load(x, i))
        store(out[0], i, grown)
        store(out[1], i, growth)
        store(out[2], i, log(load(x, i)))
    return out


def test_exp_and_log_agree_with_the_c_library():
    random = np.random.default_rng(1)
    x = np.concatenate([random.uniform(-700, 700, 50_000), random.normal(0, 1, 50_000), 10.0 ** -np.arange(300)])
    np.testing.assert_allclose(evaluate(x)[:2], [np.exp(x), np.expm1(x)], rtol=7e-16)
    x = np.concatenate([np.exp(x), [2.3e-308, 9.9e307]])
    np.testing.assert_allclose(evaluate(x)[2], np.log(x), rtol=5e-16)


def test_the_ends_of_the_range():
    found = evaluate(np.array([-np.inf, -800, 0, np.inf, np.nan]))
    np.testing.assert_array_equal(found[0], [0, 0, 1, np.inf, np.nan])
    np.testing.assert_array_equal(found[1], [-1, -1, 0, np.inf, np.nan])
    np.testing.assert_array_equal(found[2], [-np.inf, -np.inf, -np.inf, np.inf, np.nan])


def test_a_ragged_end_touches_nothing_beyond_the_array():
    @numba.njit
    def reverse(source, rows, target):
        for i in range(0, len(rows), WIDTH):
            store(target, i, gather(source, rows, i))

    for count in range(1, 2 * WIDTH + 2):
        target, source = np.full(count + WIDTH, -1.0), np.arange(float(count))
        reverse(source, np.arange(count, dtype=np.uint32)[::-1].copy(), target[:count])
        assert target.tolist() == [*source[::-1], *[-1.0] * WIDTH]


def test_the_weibull_kernel_is_vector_code_with_no_calls_to_exp_or_log():
    compiled = numba.njit("void(voidptr)", error_model="numpy")(weibull._invert_hazard)
    assembly = compiled.inspect_asm(compiled.signatures[0])
    assert len(re.findall(r"(mul|fmadd\d+)pd|fm(ul|la)\S*\s+[vz]\d", assembly)) > 100
    assert not re.search(r"\b_?(exp|expm1|log|pow)\b", assembly)


@pytest.mark.parametrize("shape", [0.05, 0.2, 0.7, 1.0, 1 + 1e-9, 1.05, 2.0, 7.0, 50.0])
def test_the_integrated_survivor_against_mpmath(shape):
    z = np.concatenate([np.geomspace(1e-12, 600, 60), [1.4999, 1.5001, 3.9999, 4.0001]])
    age = z ** (1 / shape)
    at = make_family("weibull", np.array([shape])).at_age(np.zeros(len(z), np.uint32), age)
    with mpmath.workdps(30):
        exact = [float(mpmath.gammainc(1 / mpmath.mpf(shape), 0, mpmath.mpf(t) ** shape) / shape) for t in age]
    np.testing.assert_allclose(at.use, exact, rtol=1e-14)
