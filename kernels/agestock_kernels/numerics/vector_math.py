"""exp and log on lanes, as branch-free polynomials good to about two units in the last place.

Numba calls the C library for these, one value at a time. These versions use only arithmetic and bit moves, which
every vector instruction set has.
"""

import math

import numpy as np

from agestock_kernels.numerics.compilation import inlined
from agestock_kernels.numerics.lanes import Lanes, fma, move_bits, spread, where

_LN2_HIGH = 0.6931471803691238  # trailing bits are zero, so that its whole multiples are exact
_LN2_LOW = 1.9082149292705877e-10
_LOG2_E = 1 / math.log(2)
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_FRACTION_BITS = 52  # of a double, below its exponent
_EXPONENT_TO_LOW_BITS = -_FRACTION_BITS
_EXPONENT_BIAS = 1023
_ONE_BITS = _EXPONENT_BIAS << _FRACTION_BITS
_SQRT_TWO_STEP = _ONE_BITS - int(np.float64(math.sqrt(0.5)).view(np.int64))
_SMALLEST_NORMAL = 2.2250738585072014e-308
_LEAST_EXPONENT = -708.0  # between these, exp is a normal double
_MOST_EXPONENT = 709.0
# Chebyshev fits (mpmath.chebyfit) of (exp(r) - 1 - r) / r^2 on |r| <= ln(2) / 2,
# and of (2 atanh(s) / s - 2) / s^2 as a polynomial in s^2 on |s| <= 3 - 2 sqrt(2).
_EXP_TERMS = (
    2.0914680780540263e-09, 2.5105208339987698e-08, 2.7557273657975953e-07, 2.7557255421023506e-06,
    2.4801587325536023e-05, 0.00019841269874804214, 0.0013888888888883752, 0.00833333333332614,
    0.04166666666666667, 0.1666666666666667, 0.5,
)  # fmt: skip
_ATANH_TERMS = (
    0.14616576421644387, 0.15331711346672997, 0.18182889433757515, 0.22222211130560726,
    0.28571428626001427, 0.3999999999989945, 0.666666666666667,
)  # fmt: skip


@inlined
def polynomial(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    """Highest power first. The odd and even powers make two chains, which the processor runs side by side."""
    square = x * x
    count = len(coefficients)
    leading, other = spread(coefficients[0]), spread(coefficients[1])
    for i in range(2, count - 1, 2):
        leading = fma(leading, square, coefficients[i])
        other = fma(other, square, coefficients[i + 1])
    if count % 2:
        return fma(other, x, fma(leading, square, coefficients[count - 1]))
    return fma(leading, x, other)


@inlined
def exp_and_expm1(x: Lanes) -> tuple[Lanes, Lanes]:
    """exp(x) and exp(x) - 1. Results below 1e-307 become 0, and those above 8e307 infinity."""
    bounded = where(x < _LEAST_EXPONENT, _LEAST_EXPONENT, where(x > _MOST_EXPONENT, _MOST_EXPONENT, x))
    shifted = fma(bounded, _LOG2_E, _ROUNDER)
    twos = shifted - _ROUNDER
    rest = fma(twos, -_LN2_LOW, fma(twos, -_LN2_HIGH, bounded))
    growth = fma(rest * rest, polynomial(rest, _EXP_TERMS), rest)
    power = where(x < _LEAST_EXPONENT, 0.0, move_bits(shifted, _FRACTION_BITS, _ONE_BITS))
    huge = x > _MOST_EXPONENT
    return where(huge, math.inf, fma(power, growth, power)), where(huge, math.inf, fma(power, growth, power - 1.0))


@inlined
def exp(x: Lanes) -> Lanes:
    return exp_and_expm1(x)[0]


@inlined
def log(x: Lanes) -> Lanes:
    """Minus infinity for anything below the smallest normal number, negative numbers included; infinity from 1e308."""
    twos = move_bits(move_bits(x, 0, _SQRT_TWO_STEP), _EXPONENT_TO_LOW_BITS, _ROUNDER_BITS) - (
        _ROUNDER + _EXPONENT_BIAS
    )
    half_way = move_bits(_ROUNDER + 1.0 - twos, _FRACTION_BITS, _ONE_BITS)  # 2^(1 - twos), which cannot underflow
    excess = fma(x * half_way, 0.5, -1.0)
    ratio = excess / (2.0 + excess)
    square = ratio * ratio
    near_one = fma(ratio, fma(square, polynomial(square, _ATANH_TERMS), -excess), excess)
    result = fma(twos, _LN2_HIGH, fma(twos, _LN2_LOW, near_one))
    return where(x < _SMALLEST_NORMAL, -math.inf, where(x < 1e308, result, x * math.inf))
