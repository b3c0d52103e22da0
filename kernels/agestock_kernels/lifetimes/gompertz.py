"""The Gompertz lifetime, with hazard shape exp(T).

The life that a unit has left is U(hazard), where U(x) = exp(x) E1(x). So M(T) = U(shape) - (1 - F) U(hazard).
"""

import math

import numpy as np

from agestock_kernels.lifetimes.calls import Call, parameter, points
from agestock_kernels.lifetimes.family import NO_SURVIVORS, Family, best_age, store_four
from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.numerics.compilation import WIDTH, inlined, kernel
from agestock_kernels.numerics.gamma_functions import fraction
from agestock_kernels.numerics.lanes import Lanes, any_lane, fma, gather, load, spread, store, where
from agestock_kernels.numerics.vector_math import exp, exp_and_expm1, log, polynomial

_EULER = 0.5772156649015329
_EIN_TERMS = tuple((-1.0) ** (n + 1) / (n * math.factorial(n)) for n in range(24, 0, -1))
_NEVER = -math.log(NO_SURVIVORS)

# U(x) comes from a series, then a continued fraction that needs less depth as x grows, and at last is 1 / x.
_SERIES_END = 2.0
_DEEP_FRACTION = 50
_DEEP_FRACTION_END = 1e3
_SHALLOW_FRACTION = 6
_SHALLOW_FRACTION_END = 1e20

_YOUNG = 0.15  # exp(T) - 1 and the cumulative hazard below which M comes from a series
_YOUNG_TERMS = 20  # 0.15^20 is below 1e-16

_SHAPE, _MEAN = range(2)  # the rows of the family's table


def family(shape: Floats) -> Family:
    table = np.array([shape, shape])
    wears = np.ones(len(shape), np.bool_)
    _means(*table)
    return Family(
        table,
        table[_MEAN],
        wears=wears,
        rises=wears,
        invert_hazard=_invert_hazard,
        evaluate=_at_age,
        draw=_draw,
        bends_gently=True,
    )


def _draw(random: np.random.Generator, part: Floats, count: int) -> Floats:
    return np.log1p(random.standard_exponential(count) / part[_SHAPE])


@inlined
def _life_left(hazard: Lanes) -> Lanes:
    left = exp(hazard) * (hazard * polynomial(hazard, _EIN_TERMS) - log(hazard) - _EULER)
    if any_lane(hazard > _SERIES_END):
        left = where(hazard > _SERIES_END, fraction(spread(0.0), hazard, _DEEP_FRACTION), left)
    if any_lane(hazard > _DEEP_FRACTION_END):  # the deep fraction overflows
        left = where(hazard > _DEEP_FRACTION_END, fraction(spread(0.0), hazard, _SHALLOW_FRACTION), left)
        left = where(hazard > _SHALLOW_FRACTION_END, 1.0 / hazard, left)
    return left


@kernel
def _means(shape: Floats, mean: Floats) -> None:
    for i in range(0, len(shape), WIDTH):
        store(mean, i, _life_left(load(shape, i)))


@inlined
def _at(shape: Lanes, mean: Lanes, growth: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """M, F, 1 - F and the hazard, where `growth` is exp(T) - 1."""
    cumulative_hazard = shape * growth
    survive, minus_fail = exp_and_expm1(-cumulative_hazard)
    use = mean - survive * _life_left(shape + cumulative_hazard)
    young = (growth < _YOUNG) & (cumulative_hazard < _YOUNG)
    if any_lane(young):  # the difference cancels, so expand the integral of exp(-v) / (shape + v)
        power = term = total = spread(1.0)
        for n in range(1, _YOUNG_TERMS):
            power *= cumulative_hazard * (-1.0 / n)
            term = power - growth * term
            total = fma(term, 1.0 / (n + 1), total)
        use = where(young, growth * total, use)
    return use, 0.0 - minus_fail, survive, shape + cumulative_hazard


def _invert_hazard(call: Call) -> None:
    rows, rates, answers = points(call)
    for i in range(0, len(rows), WIDTH):
        shape = gather(parameter(call, _SHAPE), rows, i)
        mean = gather(parameter(call, _MEAN), rows, i)
        rate = load(rates, i)
        ratio = rate / shape
        use, fail, survive, _ = _at(shape, mean, ratio - 1.0)
        store_four(answers, i, best_age(log(ratio), use, fail, survive / rate, rate - shape > _NEVER, mean))


def _at_age(call: Call) -> None:
    rows, ages, answers = points(call)
    for i in range(0, len(rows), WIDTH):
        shape = gather(parameter(call, _SHAPE), rows, i)
        mean = gather(parameter(call, _MEAN), rows, i)
        _, growth = exp_and_expm1(load(ages, i))
        store_four(answers, i, _at(shape, mean, growth))
