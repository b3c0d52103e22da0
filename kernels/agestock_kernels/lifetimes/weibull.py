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
from agestock_kernels.numerics.lanes import Lanes, gather, load, store, where
from agestock_kernels.numerics.vector_math import exp, exp_and_expm1, log

_SHORT_SERIES_END = 1.5  # 20 terms reach 1e-16 up to here
_LONG_SERIES_END = 4.0  # 30 terms reach it up to here, and a fraction of depth 18 from here on
_NEVER = -math.log(NO_SURVIVORS)
_UNDERFLOW = 700.0  # exp(-z) is 0 soon after
_TILE = 1024  # points between two looks at the far ones, so that the scratch arrays stay in the nearest cache
# Those arrays are on the stack, because the lead-time solver calls for a few points at a time.
_WORK_BYTES = 4 * _TILE * 8
_PLACES_BYTES = _TILE * 4


def family(shape: Floats) -> Family:
    table = np.empty((2, len(shape)))
    table[0] = shape
    _means(*table)
    wears = shape > 1.0
    # One dip: g g'' / g'^2 stays below 1, and a second minimum in Q would need it to pass 2.
    return Family(table, table[1], wears, wears, _respond, _at_age, _draw, _guess_level, single_dip=True)


def _draw(random: np.random.Generator, part: Floats, count: int) -> Floats:
    return random.standard_exponential(count) ** (1.0 / part[0])


@kernel
def _means(shape: Floats, mean: Floats) -> None:
    for i in range(0, len(shape), WIDTH):
        store(mean, i, small_factorial(1.0 / load(shape, i)))
    for i in range(len(shape)):
        if shape[i] <= 1.0:
            mean[i] = math.gamma(1.0 + 1.0 / shape[i])


def _guess_level(call: Call) -> None:
    shapes = parameter(call, 0)
    rows, outlay, (level, _, _, _) = points(call)
    for i in range(0, len(rows), WIDTH):
        shape = gather(shapes, rows, i)
        # The first terms of the optimality condition's expansion in z, inverted.
        first = load(outlay, i) / (shape - 1.0)
        second = first / (2.0 * shape + 2.0)
        z = first * (1.0 + second * (1.0 + 0.6 * second))
        store(level, i, shape * exp(log(z) * (1.0 - 1.0 / shape)))


@inlined
def _near_use(a: Lanes, z: Lanes, edge: Lanes, work: Floats, i: int) -> Lanes:
    """M(T) for small z, given edge = T exp(-z). `work` keeps what the other points will need."""
    place = i % _TILE
    store(work, place, a)
    store(work, place + _TILE, z)
    store(work, place + 2 * _TILE, edge)
    return edge * series(a, z, 20)


@uncounted
def _mend_far_use(work: Floats, places: Rows, mean: Floats, rows: Rows, use: Floats) -> None:
    a, z, edge, found = work[:_TILE], work[_TILE:], work[2 * _TILE :], work[3 * _TILE :]
    count = np.uint32(0)
    for i in range(len(use)):
        places[count] = i
        count = np.uint32(count + (z[i] > _SHORT_SERIES_END))
    far = places[:count]
    for j in range(0, len(far), WIDTH):
        far_a, far_z = gather(a, far, j), gather(z, far, j)
        tail = -far_a * fraction(far_a, far_z, 18)
        store(found, j, where(far_z > _LONG_SERIES_END, tail, series(far_a, far_z, 30)))
    for j in range(len(far)):
        i = far[j]
        use[i] = edge[i] * found[j] + mean[rows[i]] * (z[i] > _LONG_SERIES_END)
        if a[i] > 1.0 and z[i] > _LONG_SERIES_END:  # the fixed depth is sized for shapes from 1 up
            if z[i] < a[i] + 1.0:
                use[i] = edge[i] * full_series(a[i], z[i])
            else:
                use[i] = mean[rows[i]] - edge[i] * a[i] * full_fraction(a[i], z[i])


def _respond(call: Call) -> None:
    shapes, mean = parameter(call, 0), parameter(call, 1)
    rows, levels, (ages, use, fail, bend) = points(call)
    work = carray(stack_memory(_WORK_BYTES), 4 * _TILE, np.float64)
    places = carray(stack_memory(_PLACES_BYTES), _TILE, np.uint32)
    for start in range(0, len(rows), _TILE):
        end = min(start + _TILE, len(rows))
        for i in range(start, end, WIDTH):
            shape, level = gather(shapes, rows, i), load(levels, i)
            a, power = 1.0 / shape, 1.0 / (shape - 1.0)
            age = where(shape > 1.0, exp(log(level * a) * power), 0.0)
            z = age * level * a  # T h(T) = shape z
            reached = z < _NEVER
            z = where(reached, z, _UNDERFLOW)
            survive, minus_fail = exp_and_expm1(-z)
            edge = where(reached, age * survive, 0.0)
            store(ages, i, where(reached, age, math.inf))
            store(fail, i, 0.0 - minus_fail)
            store(bend, i, where(edge > 0.0, edge * power / level, 0.0))
            store(use, i, _near_use(a, z, edge, work, i))
        _mend_far_use(work, places, mean, rows[start:end], use[start:end])


def _at_age(call: Call) -> None:
    shapes, mean = parameter(call, 0), parameter(call, 1)
    rows, ages, (use, fail, alive, hazard) = points(call)
    work = carray(stack_memory(_WORK_BYTES), 4 * _TILE, np.float64)
    places = carray(stack_memory(_PLACES_BYTES), _TILE, np.uint32)
    for start in range(0, len(rows), _TILE):
        end = min(start + _TILE, len(rows))
        for i in range(start, end, WIDTH):
            shape, age = gather(shapes, rows, i), load(ages, i)
            z = exp(shape * log(age))
            survive, minus_fail = exp_and_expm1(-z)
            at_birth = where(shape > 1.0, 0.0, where(shape == 1.0, 1.0, math.inf))
            store(hazard, i, where(age > 0.0, shape * z / age, at_birth))
            store(fail, i, 0.0 - minus_fail)
            store(alive, i, survive)
            reached = z < _UNDERFLOW
            edge = where(reached, age * survive, 0.0)
            store(use, i, _near_use(1.0 / shape, where(reached, z, _UNDERFLOW), edge, work, i))
        _mend_far_use(work, places, mean, rows[start:end], use[start:end])
