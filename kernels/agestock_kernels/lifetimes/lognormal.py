"""The lognormal lifetime: log T is normal with mean 0 and standard deviation `shape`. Its hazard is humped."""

import math

import numpy as np

from agestock_kernels.lifetimes.calls import Call, parameter, points
from agestock_kernels.lifetimes.family import Family, best_age, store_four
from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.numerics.compilation import WIDTH, inlined
from agestock_kernels.numerics.lanes import Lanes, gather, load, where
from agestock_kernels.numerics.normal_functions import normal_at, where_hazard_rises_to
from agestock_kernels.numerics.vector_math import exp, log

_SHAPE, _MEAN = range(2)  # the rows of the family's table


def family(shape: Floats) -> Family:
    table = np.array([shape, np.exp(0.5 * shape * shape)])
    wears = np.ones(len(shape), np.bool_)
    return Family(
        table,
        table[_MEAN],
        wears=wears,
        rises=~wears,
        invert_hazard=_invert_hazard,
        evaluate=_at_age,
        draw=_draw,
        bends_gently=True,
    )


def _draw(random: np.random.Generator, part: Floats, count: int) -> Floats:
    return np.exp(part[_SHAPE] * random.standard_normal(count))


@inlined
def _use(shape: Lanes, mean: Lanes, age: Lanes, z: Lanes, survive: Lanes) -> Lanes:
    """M = T (1 - F) + mean Phi(z - shape), at z = log(T) / shape."""
    share_of_mean, _, _, _ = normal_at(z - shape)
    return where(survive > 0.0, age * survive, 0.0) + mean * share_of_mean


def _invert_hazard(call: Call) -> None:
    rows, rates, answers = points(call)
    for i in range(0, len(rows), WIDTH):
        shape = gather(parameter(call, _SHAPE), rows, i)
        mean = gather(parameter(call, _MEAN), rows, i)
        rate = load(rates, i)
        z, never, (fail, survive, _, hazard) = where_hazard_rises_to(log(rate * shape), shape)
        age = where(rate > 0.0, exp(shape * z), 0.0)
        use = _use(shape, mean, age, z, survive)
        curvature = survive * shape * age / (rate * (hazard - z - shape))
        store_four(answers, i, best_age(age, use, fail, curvature, never, mean))


def _at_age(call: Call) -> None:
    rows, ages, answers = points(call)
    for i in range(0, len(rows), WIDTH):
        shape = gather(parameter(call, _SHAPE), rows, i)
        age = load(ages, i)
        z = log(age) / shape
        fail, survive, _, hazard = normal_at(z)
        use = _use(shape, gather(parameter(call, _MEAN), rows, i), age, z, survive)
        hazard = where((age > 0.0) & (age < math.inf), hazard / (shape * age), 0.0)
        store_four(answers, i, (use, fail, survive, hazard))
