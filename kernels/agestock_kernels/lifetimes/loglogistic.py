"""The log-logistic lifetime, F(T) = z / (1 + z) with z = T^shape. Its hazard is humped, and its mean needs shape > 1.

M(T) is an incomplete beta function: a continued fraction in F up to the median, then the mean less one in 1 - F.
"""

import math

import numpy as np

from agestock_kernels.lifetimes.calls import Call, parameter, points
from agestock_kernels.lifetimes.family import Family, best_age, store_four
from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.numerics.compilation import WIDTH, inlined
from agestock_kernels.numerics.lanes import Lanes, any_lane, fma, gather, load, spread, where
from agestock_kernels.numerics.stepping import halley
from agestock_kernels.numerics.vector_math import exp, log

_FRACTION_PAIRS = 10  # of levels. Each pair leaves 3% of the error at most.
_SMALL_Z = 0.7  # in units of (shape - 1) / (shape + 1). Up to here, the start is short of the top of the hump.
_MOST_STEPS = 60  # a guard against an endless loop
_LAST_STEP = 1e-5  # in log z. Halley's method cubes the error, so the next would be lost in rounding.

_SHAPE, _MEAN = range(2)  # the rows of the family's table


def family(shape: Floats) -> Family:
    wears = shape > 1.0
    mean = np.where(wears, np.pi / (shape * np.sin(np.pi * np.minimum(1.0, shape - 1.0) / shape)), np.inf)
    return Family(
        np.array([shape, mean]),
        mean,
        wears=wears,
        rises=np.zeros_like(wears),
        invert_hazard=_invert_hazard,
        evaluate=_at_age,
        draw=_draw,
        bends_gently=True,
    )


def _draw(random: np.random.Generator, part: Floats, count: int) -> Floats:
    return np.exp(random.logistic(size=count) / part[_SHAPE])


@inlined
def _at(shape: Lanes, mean: Lanes, age: Lanes, log_age: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """M, F, 1 - F and the hazard."""
    late = log_age > 0.0
    odds = exp(-shape * abs(log_age))
    larger = 1.0 / (1.0 + odds)
    smaller = odds * larger
    start = where(late, 1.0 - 1.0 / shape, 1.0 / shape)
    # Gauss's fraction for the hypergeometric 2F1(1, 1; 1 + start; smaller), from its last level up.
    top, bottom = start + (2 * _FRACTION_PAIRS + 1), spread(1.0)
    for m in range(_FRACTION_PAIRS, 0, -1):
        weight = -smaller * (start + m)
        top, bottom = fma(start + 2 * m, top, (m + 1.0) * weight * bottom), top
        top, bottom = fma(start + (2 * m - 1), top, m * (weight + smaller) * bottom), top
    fail, survive = where(late, larger, smaller), where(late, smaller, larger)
    edge = where(survive > 0.0, age * survive * top / (top - smaller * bottom), 0.0)
    use = where(late, mean - edge / (shape - 1.0), edge)
    return use, fail, survive, where(age > 0.0, shape * fail / age, 0.0)


def _invert_hazard(call: Call) -> None:
    rows, rates, answers = points(call)
    for i in range(0, len(rows), WIDTH):
        shape = gather(parameter(call, _SHAPE), rows, i)
        mean = gather(parameter(call, _MEAN), rows, i)
        rate = load(rates, i)
        # log hazard is concave in log T, so a search from the left either arrives or goes over the top.
        target = log(rate / shape)
        log_age = target / (shape - 1.0)
        # That leaves out log(1 + z), which is about this while z is small.
        z = exp(shape * log_age)
        left_out = z / (shape - 1.0 - 0.5 * z * (shape + 1.0))
        log_age += where(z * (shape + 1.0) < _SMALL_Z * (shape - 1.0), left_out, 0.0)
        moving = target > -math.inf
        never = target < target  # false in every lane
        for _ in range(_MOST_STEPS):
            z = exp(shape * log_age)
            falling = shape / (1.0 + z)
            slope = falling - 1.0
            never = never | (moving & ~(slope > 0.0))
            moving = moving & ~never
            step = halley(target - (shape - 1.0) * log_age + log(1.0 + z), slope, falling * (falling - shape))
            log_age = where(moving, log_age + step, log_age)
            moving = moving & (abs(step) * shape > _LAST_STEP)
            if not any_lane(moving):
                break
        age = exp(log_age)
        use, fail, survive, _ = _at(shape, mean, age, log_age)
        curvature = survive * age / (rate * (shape * survive - 1.0))
        store_four(answers, i, best_age(age, use, fail, curvature, never, mean))


def _at_age(call: Call) -> None:
    rows, ages, answers = points(call)
    for i in range(0, len(rows), WIDTH):
        shape = gather(parameter(call, _SHAPE), rows, i)
        mean = gather(parameter(call, _MEAN), rows, i)
        age = load(ages, i)
        store_four(answers, i, _at(shape, mean, age, log(age)))
