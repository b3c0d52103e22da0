"""exp and log as branch-free polynomials, good to about two units in the last place.

Numba calls the C library for these, one value at a time, and a call stops a loop from being vectorised. These
versions use only arithmetic and bit moves, which every vector instruction set has.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from agestock_kernels.compilation import inlined

_LN2_HIGH = 0.6931471803691238  # trailing bits are zero, so that its whole multiples are exact
_LN2_LOW = 1.9082149292705877e-10
_LOG2_E = 1 / math.log(2)
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ONE_BITS = 1023 << 52
_EXP_TERMS = tuple(1 / math.factorial(n) for n in range(13, 1, -1))
_ATANH_TERMS = tuple(2 / n for n in range(21, 1, -2))
SMALLEST_NORMAL = 2.2250738585072014e-308


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, fused where the processor can."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        form = ir.FunctionType(double, [double] * 3)
        return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [double], form), arguments)

    return types.float64(types.float64, types.float64, types.float64), generate


@intrinsic
def _bits(_: Any, value: Any) -> Any:
    return types.int64(types.float64), lambda _, builder, __, args: builder.bitcast(args[0], ir.IntType(64))


@intrinsic
def _from_bits(_: Any, value: Any) -> Any:
    return types.float64(types.int64), lambda _, builder, __, args: builder.bitcast(args[0], ir.DoubleType())


@inlined
def polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    """Highest power first."""
    total = coefficients[0]
    for index in range(1, len(coefficients)):
        total = fma(total, x, coefficients[index])
    return total


@inlined
def exp_and_expm1(x: float) -> tuple[float, float]:
    """exp(x) and exp(x) - 1. Results below 1e-307 become 0, and those above 8e307 infinity."""
    bounded = -708.0 if x < -708.0 else x
    bounded = 709.0 if bounded > 709.0 else bounded
    shifted = fma(bounded, _LOG2_E, _ROUNDER)
    twos = shifted - _ROUNDER
    rest = fma(twos, -_LN2_LOW, fma(twos, -_LN2_HIGH, bounded))
    growth = fma(rest * rest, polynomial(rest, _EXP_TERMS), rest)
    power = _from_bits((_bits(shifted) << 52) + _ONE_BITS)
    power = 0.0 if x < -708.0 else power
    if x > 709.0:
        return math.inf, math.inf
    return fma(power, growth, power), fma(power, growth, power - 1.0)


@inlined
def exp(x: float) -> float:
    return exp_and_expm1(x)[0]


@inlined
def log(x: float) -> float:
    """Minus infinity for anything below the smallest normal number, negative numbers included."""
    twos = (_bits(x) - _SQRT_HALF_BITS) >> 52
    excess = _from_bits(_bits(x) - (twos << 52)) - 1.0
    count = _from_bits(twos + _ROUNDER_BITS) - _ROUNDER  # AVX2 cannot convert 64-bit integers
    ratio = excess / (2.0 + excess)
    square = ratio * ratio
    near_one = fma(ratio, fma(square, polynomial(square, _ATANH_TERMS), -excess), excess)
    result = fma(count, _LN2_HIGH, fma(count, _LN2_LOW, near_one))
    result = -math.inf if x < SMALLEST_NORMAL else result
    return result if x < math.inf else x
