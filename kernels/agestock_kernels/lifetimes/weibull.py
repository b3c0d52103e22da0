"""The Weibull lifetime, F(T) = 1 - exp(-z) with z = T^shape. Shape 1 is the exponential.

M(T) is an incomplete gamma function of a = 1 / shape and z. Nearly every point has a small z and takes a short
series; the rest are packed together so that their longer expansions also fill the vector lanes.
"""

import math

import numpy as np
from numba import carray

from agestock_kernels.lifetimes.calls import Call, parameter, points, stack_memory
from agestock_kernels.lifetimes.family import NO_SURVIVORS, Family
from agestock_kernels.numerics.arrays import Floats, Rows
from agestock_kernels.numerics.compilation import WIDTH, inlined, kernel, uncounted
from agestock_kernels.numerics.gamma_functions import fraction, full_fraction, full_series, series, small_factorial
from agestock_kernels.numerics.lanes import Lanes, fma, gather, load, spread, store, where
from agestock_kernels.numerics.vector_math import exp, exp_and_expm1, log

# Each expansion has enough terms to reach 1e-16 over its range of z.
_SHORT_SERIES_END = 1.5
_SHORT_SERIES_TERMS = 20
_LONG_SERIES_END = 4.0
_LONG_SERIES_TERMS = 30
_FRACTION_DEPTH = 18  # for z beyond the long series
_GUESS_TERMS = 8  # six digits up to z = 1
_GUESS_SERIES_END = 2.5  # from here on they have fewer digits than the guess that they would improve
_GUESS_FACTORS = tuple((-1.0) ** n / math.factorial(n + 1) for n in range(_GUESS_TERMS))
_NEVER = -math.log(NO_SURVIVORS)
_UNDERFLOW = 700.0  # exp(-z) is 0 soon after
_TILE = 1024  # points between two looks at those with a large z, so that the scratch arrays stay in the nearest cache
# Those arrays are on the stack, because the lead-time solver calls for a few points at a time.
_A_START, _Z_START, _EDGE_START, _FOUND_START, _WORK_SIZE = range(0, 5 * _TILE, _TILE)
_WORK_BYTES = _WORK_SIZE * 8
_PLACES_BYTES = _TILE * 4

_SHAPE, _MEAN = range(2)  # the rows of the family's table


def family(shape: Floats) -> Family:
    table = np.empty((2, len(shape)))
    table[_SHAPE] = shape
    _means(*table)
    wears = shape > 1.0
    return Family(
        table,
        table[_MEAN],
        wears=wears,
        rises=wears,
        invert_hazard=_invert_hazard,
        evaluate=_at_age,
        draw=_draw,
        guess_cost_rate=_guess_cost_rate,
        bends_gently=True,
    )


def _draw(random: np.random.Generator, part: Floats, count: int) -> Floats:
    return random.standard_exponential(count) ** (1.0 / part[_SHAPE])


@kernel
def _means(shape: Floats, mean: Floats) -> None:
    """Write gamma(1 + 1 / shape) in `mean`."""
    for i in range(0, len(shape), WIDTH):
        store(mean, i, small_factorial(1.0 / load(shape, i)))
    for i in range(len(shape)):
        if shape[i] <= 1.0:
            mean[i] = 1.0 if shape[i] == 1.0 else math.gamma(1.0 + 1.0 / shape[i])  # exponential lives are common


@inlined
def _improve_root(shape: Lanes, target: Lanes, z: Lanes) -> Lanes:
    """One of Halley's steps on (h M - F) / (shape - 1) = target, in z, with the first terms of the left side's series:

    the sum over n >= 0 of (-z)^n z / ((n + 1)! (1 + n shape))
    """
    value = slope = half_bend = spread(0.0)
    denominator = spread(1.0)  # common to the three, so that the terms need no division
    for n in range(_GUESS_TERMS - 1, -1, -1):
        divisor = fma(shape, n, 1.0)
        value = fma(value, divisor, denominator * _GUESS_FACTORS[n])
        half_bend = fma(half_bend, z, slope) * divisor
        slope = fma(slope * divisor, z, value)
        value = value * z
        denominator = denominator * divisor
    excess = value - target * denominator
    return z - excess * slope / (slope * slope - excess * half_bend)


def _guess_cost_rate(call: Call) -> None:
    """For most parts this is within a short step of the root, so that the solver needs one evaluation."""
    shapes = parameter(call, _SHAPE)
    rows, outlay, (rate, _, _, _) = points(call)
    for i in range(0, len(rows), WIDTH):
        shape = gather(shapes, rows, i)
        # The first terms of the optimality condition's expansion in z, inverted.
        first = load(outlay, i) / (shape - 1.0)
        second = first / (2.0 * shape + 2.0)
        z = first * (1.0 + second * (1.0 + 0.6 * second))
        z = where(z < _GUESS_SERIES_END, _improve_root(shape, first, z), z)
        store(rate, i, shape * exp(log(z) * (1.0 - 1.0 / shape)))


@inlined
def _use_for_small_z(a: Lanes, z: Lanes, edge: Lanes, work: Floats, i: int) -> Lanes:
    """M(T) = edge series(a, z), where edge = T exp(-z). Keeps a, z and edge in `work`, in case z is large."""
    place = i % _TILE
    store(work, _A_START + place, a)
    store(work, _Z_START + place, z)
    store(work, _EDGE_START + place, edge)
    return edge * series(a, z, _SHORT_SERIES_TERMS)


@uncounted
def _correct_use_for_large_z(work: Floats, places: Rows, mean: Floats, rows: Rows, use: Floats) -> None:
    """Write over `use` where the short series was too short: a longer one, or the mean less the upper tail.

    `work` is as `_use_for_small_z` left it, and `places` is scratch for the list of those points.
    """
    a = work[_A_START:_Z_START]
    z = work[_Z_START:]
    edge = work[_EDGE_START:]
    found = work[_FOUND_START:]
    count = np.uint32(0)
    for i in range(len(use)):
        places[count] = i
        count = np.uint32(count + (z[i] > _SHORT_SERIES_END))
    far = places[:count]
    for j in range(0, len(far), WIDTH):
        far_a = gather(a, far, j)
        far_z = gather(z, far, j)
        tail = -far_a * fraction(far_a, far_z, _FRACTION_DEPTH)
        store(found, j, where(far_z > _LONG_SERIES_END, tail, series(far_a, far_z, _LONG_SERIES_TERMS)))
    for j in range(len(far)):
        i = far[j]
        use[i] = edge[i] * found[j] + mean[rows[i]] * (z[i] > _LONG_SERIES_END)
        if a[i] > 1.0 and z[i] > _LONG_SERIES_END:  # the fixed depth is sized for shapes from 1 up
            if z[i] < a[i] + 1.0:
                use[i] = edge[i] * full_series(a[i], z[i])
            else:
                use[i] = mean[rows[i]] - edge[i] * a[i] * full_fraction(a[i], z[i])


def _invert_hazard(call: Call) -> None:
    """The hazard is shape T^(shape - 1), so it reaches a rate x at T = (x / shape)^(1 / (shape - 1))."""
    shapes = parameter(call, _SHAPE)
    mean = parameter(call, _MEAN)
    rows, rates, (ages, use, fail, curvature) = points(call)
    work = carray(stack_memory(_WORK_BYTES), _WORK_SIZE, np.float64)
    places = carray(stack_memory(_PLACES_BYTES), _TILE, np.uint32)
    for start in range(0, len(rows), _TILE):
        end = min(start + _TILE, len(rows))
        for i in range(start, end, WIDTH):
            shape = gather(shapes, rows, i)
            rate = load(rates, i)
            a = 1.0 / shape
            power = 1.0 / (shape - 1.0)
            age = where(shape > 1.0, exp(log(rate * a) * power), 0.0)
            z = age * rate * a  # T h(T) = shape z
            reached = z < _NEVER
            z = where(reached, z, _UNDERFLOW)
            survive, minus_fail = exp_and_expm1(-z)
            edge = where(reached, age * survive, 0.0)
            store(ages, i, where(reached, age, math.inf))
            store(fail, i, 0.0 - minus_fail)
            store(curvature, i, where(edge > 0.0, edge * power / rate, 0.0))
            store(use, i, _use_for_small_z(a, z, edge, work, i))
        _correct_use_for_large_z(work, places, mean, rows[start:end], use[start:end])


def _at_age(call: Call) -> None:
    shapes = parameter(call, _SHAPE)
    mean = parameter(call, _MEAN)
    rows, ages, (use, fail, survivors, hazard) = points(call)
    work = carray(stack_memory(_WORK_BYTES), _WORK_SIZE, np.float64)
    places = carray(stack_memory(_PLACES_BYTES), _TILE, np.uint32)
    for start in range(0, len(rows), _TILE):
        end = min(start + _TILE, len(rows))
        for i in range(start, end, WIDTH):
            shape = gather(shapes, rows, i)
            age = load(ages, i)
            z = exp(shape * log(age))
            survive, minus_fail = exp_and_expm1(-z)
            at_birth = where(shape > 1.0, 0.0, where(shape == 1.0, 1.0, math.inf))
            store(hazard, i, where(age > 0.0, shape * z / age, at_birth))
            store(fail, i, 0.0 - minus_fail)
            store(survivors, i, survive)
            reached = z < _UNDERFLOW
            edge = where(reached, age * survive, 0.0)
            store(use, i, _use_for_small_z(1.0 / shape, where(reached, z, _UNDERFLOW), edge, work, i))
        _correct_use_for_large_z(work, places, mean, rows[start:end], use[start:end])
