"""The log-logistic lifetime, F(T) = z / (1 + z) with z = T^shape. Its hazard is humped, and its mean needs shape > 1.

M(T) is an incomplete beta function: a series in F up to the median, and the mean less a series in 1 - F after it.
"""

import math

import numpy as np

from agestock_kernels.lifetimes.calls import Call, parameter, points
from agestock_kernels.lifetimes.family import Family, best_age, store_four
from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.numerics.compilation import WIDTH, inlined
from agestock_kernels.numerics.lanes import Lanes, any_lane, fma, gather, load, spread, where
from agestock_kernels.numerics.vector_math import exp, log

_SERIES_TERMS = 54  # each is about half the one before at most, and a double has 53 bits
_MOST_STEPS = 60  # a guard against an endless loop
_LAST_STEP = 1e-9  # in log z. Newton's method squares the error, so the next would be lost in rounding.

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
    numerator = denominator = spread(1.0)
    for n in range(_SERIES_TERMS, 0, -1):
        denominator *= start + n
        numerator = fma(n * smaller, numerator, denominator)
    fail, survive = where(late, larger, smaller), where(late, smaller, larger)
    edge = where(survive > 0.0, age * survive * numerator / denominator, 0.0)
    use = where(late, mean - edge / (shape - 1.0), edge)
    return use, fail, survive, where(age > 0.0, shape * fail / age, 0.0)


def _invert_hazard(call: Call) -> None:
    rows, rates, answers = points(call)
    for i in range(0, len(rows), WIDTH):
        shape = gather(parameter(call, _SHAPE), rows, i)
        mean = gather(parameter(call, _MEAN), rows, i)
        rate = load(rates, i)
        # log hazard is concave in log T, so Newton's method from the left either arrives or goes over the top.
        target = log(rate / shape)
        log_age = target / (shape - 1.0)
        moving = target > -math.inf
        never = target < target  # false in every lane
        for _ in range(_MOST_STEPS):
            z = exp(shape * log_age)
            slope = shape / (1.0 + z) - 1.0
            never = never | (moving & ~(slope > 0.0))
            moving = moving & ~never
            step = (target - (shape - 1.0) * log_age + log(1.0 + z)) / slope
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
