"""The Gompertz lifetime, with hazard shape exp(T).

The life that a unit has left is U(hazard), where U(x) = exp(x) E1(x). So M(T) = U(shape) - (1 - F) U(hazard).
"""

import math

import numpy as np

from agestock_kernels.lifetimes.calls import Call, parameter, points
from agestock_kernels.lifetimes.family import NO_SURVIVORS, Family, response, store_four
from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.numerics.compilation import WIDTH, inlined, kernel
from agestock_kernels.numerics.gamma_functions import fraction
from agestock_kernels.numerics.lanes import Lanes, any_lane, fma, gather, load, spread, store, where
from agestock_kernels.numerics.vector_math import exp, exp_and_expm1, log, polynomial

_EULER = 0.5772156649015329
_EIN_TERMS = tuple((-1.0) ** (n + 1) / (n * math.factorial(n)) for n in range(24, 0, -1))
_NEVER = -math.log(NO_SURVIVORS)


def family(shape: Floats) -> Family:
    table, wears = np.array([shape, shape]), np.ones(len(shape), np.bool_)
    _means(*table)
    return Family(table, table[1], wears, wears, _respond, _at_age, _draw)


def _draw(random: np.random.Generator, part: Floats, count: int) -> Floats:
    return np.log1p(random.standard_exponential(count) / part[0])


@inlined
def _life_left(hazard: Lanes) -> Lanes:
    left = exp(hazard) * (hazard * polynomial(hazard, _EIN_TERMS) - log(hazard) - _EULER)
    if any_lane(hazard > 2.0):
        left = where(hazard > 2.0, fraction(spread(0.0), hazard, 50), left)
    if any_lane(hazard > 1e3):  # the deep fraction overflows
        left = where(hazard > 1e20, 1.0 / hazard, where(hazard > 1e3, fraction(spread(0.0), hazard, 6), left))
    return left


@kernel
def _means(shape: Floats, mean: Floats) -> None:
    for i in range(0, len(shape), WIDTH):
        store(mean, i, _life_left(load(shape, i)))


@inlined
def _at(shape: Lanes, mean: Lanes, growth: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """`growth` is exp(T) - 1."""
    exposure = shape * growth
    survive, minus_fail = exp_and_expm1(-exposure)
    use = mean - survive * _life_left(shape + exposure)
    young = (growth < 0.15) & (exposure < 0.15)
    if any_lane(young):  # the difference cancels, so expand the integral of exp(-v) / (shape + v)
        power = term = total = spread(1.0)
        for n in range(1, 20):
            power *= exposure * (-1.0 / n)
            term = power - growth * term
            total = fma(term, 1.0 / (n + 1), total)
        use = where(young, growth * total, use)
    return use, 0.0 - minus_fail, survive, shape + exposure


def _respond(call: Call) -> None:
    rows, levels, answers = points(call)
    for i in range(0, len(rows), WIDTH):
        shape, mean, level = gather(parameter(call, 0), rows, i), gather(parameter(call, 1), rows, i), load(levels, i)
        ratio = level / shape
        use, fail, survive, _ = _at(shape, mean, ratio - 1.0)
        store_four(answers, i, response(log(ratio), use, fail, survive / level, level - shape > _NEVER, mean))


def _at_age(call: Call) -> None:
    rows, ages, answers = points(call)
    for i in range(0, len(rows), WIDTH):
        shape, mean = gather(parameter(call, 0), rows, i), gather(parameter(call, 1), rows, i)
        store_four(answers, i, _at(shape, mean, exp_and_expm1(load(ages, i))[1]))
