"""The lognormal lifetime: log T is normal with mean 0 and standard deviation `shape`. Its hazard is humped."""

import math

import numpy as np

from agestock_kernels.lifetimes.calls import Call, parameter, points
from agestock_kernels.lifetimes.family import Family, response, store_four
from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.numerics.compilation import WIDTH, inlined
from agestock_kernels.numerics.lanes import Lanes, gather, load, where
from agestock_kernels.numerics.normal_functions import normal_at, where_hazard_rises_to
from agestock_kernels.numerics.vector_math import exp, log


def family(shape: Floats) -> Family:
    table, wears = np.array([shape, np.exp(0.5 * shape * shape)]), np.ones(len(shape), np.bool_)
    return Family(table, table[1], wears, ~wears, _respond, _at_age, _draw)


def _draw(random: np.random.Generator, part: Floats, count: int) -> Floats:
    return np.exp(part[0] * random.standard_normal(count))


@inlined
def _at(shape: Lanes, mean: Lanes, age: Lanes, z: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The last value is the normal's hazard, not the life's."""
    fail, survive, _, hazard = normal_at(z)
    return where(survive > 0.0, age * survive, 0.0) + mean * normal_at(z - shape)[0], fail, survive, hazard


def _respond(call: Call) -> None:
    rows, levels, answers = points(call)
    for i in range(0, len(rows), WIDTH):
        shape, mean, level = gather(parameter(call, 0), rows, i), gather(parameter(call, 1), rows, i), load(levels, i)
        z, never = where_hazard_rises_to(log(level * shape), shape)
        age = exp(shape * z)
        use, fail, survive, hazard = _at(shape, mean, age, z)
        bend = survive * shape * age / (level * (hazard - z - shape))
        store_four(answers, i, response(age, use, fail, bend, never, mean))


def _at_age(call: Call) -> None:
    rows, ages, answers = points(call)
    for i in range(0, len(rows), WIDTH):
        shape, age = gather(parameter(call, 0), rows, i), load(ages, i)
        use, fail, survive, hazard = _at(shape, gather(parameter(call, 1), rows, i), age, log(age) / shape)
        hazard = where((age > 0.0) & (age < math.inf), hazard / (shape * age), 0.0)
        store_four(answers, i, (use, fail, survive, hazard))
