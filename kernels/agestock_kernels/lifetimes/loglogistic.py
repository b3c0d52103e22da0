"""The log-logistic lifetime, F(T) = z / (1 + z) with z = T^shape. Its hazard is humped, and its mean needs shape > 1.

M(T) is an incomplete beta function: a series in F up to the median, and the mean less a series in 1 - F after it.
"""

import math

import numpy as np

from agestock_kernels.lifetimes.calls import Call, parameter, points
from agestock_kernels.lifetimes.family import Family, response, store_four
from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.numerics.compilation import WIDTH, inlined
from agestock_kernels.numerics.lanes import Lanes, any_lane, fma, gather, load, spread, where
from agestock_kernels.numerics.vector_math import exp, log


def family(shape: Floats) -> Family:
    wears = shape > 1.0
    mean = np.where(wears, np.pi / (shape * np.sin(np.pi * np.minimum(1.0, shape - 1.0) / shape)), np.inf)
    return Family(np.array([shape, mean]), mean, wears, np.zeros_like(wears), _respond, _at_age, _draw)


def _draw(random: np.random.Generator, part: Floats, count: int) -> Floats:
    return np.exp(random.logistic(size=count) / part[0])


@inlined
def _at(shape: Lanes, mean: Lanes, age: Lanes, log_age: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    late, odds = log_age > 0.0, exp(-shape * abs(log_age))
    larger = 1.0 / (1.0 + odds)
    smaller, start = odds * larger, where(late, 1.0 - 1.0 / shape, 1.0 / shape)
    numerator = denominator = spread(1.0)
    for n in range(54, 0, -1):
        denominator *= start + n
        numerator = fma(n * smaller, numerator, denominator)
    fail, survive = where(late, larger, smaller), where(late, smaller, larger)
    edge = where(survive > 0.0, age * survive * numerator / denominator, 0.0)
    use = where(late, mean - edge / (shape - 1.0), edge)
    return use, fail, survive, where(age > 0.0, shape * fail / age, 0.0)


def _respond(call: Call) -> None:
    rows, levels, answers = points(call)
    for i in range(0, len(rows), WIDTH):
        shape, mean, level = gather(parameter(call, 0), rows, i), gather(parameter(call, 1), rows, i), load(levels, i)
        # log hazard is concave in log T, so Newton's method from the left either arrives or goes over the top.
        target = log(level / shape)
        log_age, moving, never = target / (shape - 1.0), target > -math.inf, target < target
        for _ in range(60):
            z = exp(shape * log_age)
            slope = shape / (1.0 + z) - 1.0
            never = never | (moving & ~(slope > 0.0))
            moving = moving & ~never
            step = (target - (shape - 1.0) * log_age + log(1.0 + z)) / slope
            log_age = where(moving, log_age + step, log_age)
            moving = moving & (abs(step) * shape > 1e-9)
            if not any_lane(moving):
                break
        age = exp(log_age)
        use, fail, survive, _ = _at(shape, mean, age, log_age)
        bend = survive * age / (level * (shape * survive - 1.0))
        store_four(answers, i, response(age, use, fail, bend, never, mean))


def _at_age(call: Call) -> None:
    rows, ages, answers = points(call)
    for i in range(0, len(rows), WIDTH):
        shape, mean, age = gather(parameter(call, 0), rows, i), gather(parameter(call, 1), rows, i), load(ages, i)
        store_four(answers, i, _at(shape, mean, age, log(age)))
