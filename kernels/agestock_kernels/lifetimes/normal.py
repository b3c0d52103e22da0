"""The normal lifetime with standard deviation 1 and centre `shape` (at least 0), cut at age 0."""

import numpy as np

from agestock_kernels.lifetimes.calls import Call, parameter, points
from agestock_kernels.lifetimes.family import Family, response, store_four
from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.numerics.compilation import WIDTH, inlined, kernel
from agestock_kernels.numerics.lanes import Lanes, any_lane, fma, gather, load, spread, store, where
from agestock_kernels.numerics.normal_functions import normal_at, where_hazard_rises_to
from agestock_kernels.numerics.vector_math import log

_CENTRE, _CUT, _DENSITY, _MEAN = range(4)  # the share that the cut removes, and the density there


def family(shape: Floats) -> Family:
    table, wears = np.empty((4, len(shape))), np.ones(len(shape), np.bool_)
    table[_CENTRE] = shape
    _prepare(table)
    return Family(table, table[_MEAN], wears, wears, _respond, _at_age, _draw)


def _draw(random: np.random.Generator, part: Floats, count: int) -> Floats:
    lives = part[_CENTRE] + random.standard_normal(count)
    while len(cut := np.flatnonzero(lives < 0.0)):
        lives[cut] = part[_CENTRE] + random.standard_normal(len(cut))
    return lives


@kernel
def _prepare(table: Floats) -> None:
    for i in range(0, table.shape[1], WIDTH):
        centre = load(table[_CENTRE], i)
        _, cut, density, _ = normal_at(centre)
        store(table[_CUT], i, cut)
        store(table[_DENSITY], i, density)
        store(table[_MEAN], i, centre + density / (1.0 - cut))


@inlined
def _at(call: Call, i: int, age: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    rows = points(call)[0]
    centre, cut = gather(parameter(call, _CENTRE), rows, i), gather(parameter(call, _CUT), rows, i)
    at_cut, z = gather(parameter(call, _DENSITY), rows, i), age - centre
    below, above, density, hazard = normal_at(z)
    fail = below - cut
    lost = z * fail + density - at_cut  # the integral of that from age 0
    young = age * (1.0 + centre) < 0.25
    if any_lane(young):  # both differences cancel, so expand the density in Hermite polynomials
        older, term, first, second = spread(0.0), at_cut, at_cut, 0.5 * at_cut
        for n in range(1, 15):
            older, term = term, (centre * term - age * older) * age * (1.0 / n)
            first, second = fma(term, 1.0 / (n + 1), first), fma(term, 1.0 / ((n + 1) * (n + 2)), second)
        fail, lost = where(young, first * age, fail), where(young, second * age * age, lost)
    kept = 1.0 / (1.0 - cut)
    beyond = where(above > 0.0, density - z * above, 0.0)
    return (
        where((z > 0.0) & ~young, centre + (at_cut - beyond) * kept, age - lost * kept),
        fail * kept,
        above * kept,
        hazard,
    )


def _respond(call: Call) -> None:
    rows, levels, answers = points(call)
    for i in range(0, len(rows), WIDTH):
        level = load(levels, i)
        z, never = where_hazard_rises_to(log(level), spread(0.0))
        age = z + gather(parameter(call, _CENTRE), rows, i)
        use, fail, survive, _ = _at(call, i, age)
        bend = survive / (level * (level - z))
        store_four(answers, i, response(age, use, fail, bend, never, gather(parameter(call, _MEAN), rows, i)))


def _at_age(call: Call) -> None:
    rows, ages, answers = points(call)
    for i in range(0, len(rows), WIDTH):
        store_four(answers, i, _at(call, i, load(ages, i)))
