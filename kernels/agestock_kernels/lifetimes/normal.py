"""The normal lifetime with standard deviation 1 and centre `shape` (at least 0), cut at age 0."""

import numpy as np

from agestock_kernels.lifetimes.calls import Call, parameter, points
from agestock_kernels.lifetimes.family import Family, best_age, store_four
from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.numerics.compilation import WIDTH, inlined, kernel
from agestock_kernels.numerics.lanes import Lanes, any_lane, fma, gather, load, spread, store, where
from agestock_kernels.numerics.normal_functions import normal_at, where_hazard_rises_to
from agestock_kernels.numerics.vector_math import log

# The rows of the family's table. _CUT is the share that the cut at age 0 removes, and _DENSITY the density there.
_CENTRE, _CUT, _DENSITY, _MEAN = range(4)

_YOUNG = 0.25  # age (1 + centre) below which F and M come from a series
_YOUNG_TERMS = 15  # enough for double precision there


def family(shape: Floats) -> Family:
    table = np.empty((4, len(shape)))
    wears = np.ones(len(shape), np.bool_)
    table[_CENTRE] = shape
    _prepare(table)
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
def _at(call: Call, i: int, centre: Lanes, age: Lanes, uncut: tuple[Lanes, ...]) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """M, F, 1 - F and the hazard, for the call's points from `i` on. `uncut` is `normal_at` their ages."""
    rows, _, _ = points(call)
    cut = gather(parameter(call, _CUT), rows, i)
    at_cut = gather(parameter(call, _DENSITY), rows, i)
    z = age - centre
    below, above, density, hazard = uncut
    fail = below - cut
    lost = z * fail + density - at_cut  # the integral of that from age 0
    young = age * (1.0 + centre) < _YOUNG
    if any_lane(young):  # both differences cancel, so expand the density in Hermite polynomials
        older = spread(0.0)
        term = at_cut
        first = at_cut
        second = 0.5 * at_cut
        for n in range(1, _YOUNG_TERMS):
            older, term = term, (centre * term - age * older) * age * (1.0 / n)
            first = fma(term, 1.0 / (n + 1), first)
            second = fma(term, 1.0 / ((n + 1) * (n + 2)), second)
        fail = where(young, first * age, fail)
        lost = where(young, second * age * age, lost)
    kept = 1.0 / (1.0 - cut)
    beyond = where(above > 0.0, density - z * above, 0.0)
    use = where((z > 0.0) & ~young, centre + (at_cut - beyond) * kept, age - lost * kept)
    return use, fail * kept, above * kept, hazard


def _invert_hazard(call: Call) -> None:
    rows, rates, answers = points(call)
    for i in range(0, len(rows), WIDTH):
        rate = load(rates, i)
        centre = gather(parameter(call, _CENTRE), rows, i)
        z, never, uncut = where_hazard_rises_to(log(rate), spread(0.0))
        age = z + centre
        use, fail, survive, _ = _at(call, i, centre, age, uncut)
        curvature = survive / (rate * (rate - z))
        store_four(answers, i, best_age(age, use, fail, curvature, never, gather(parameter(call, _MEAN), rows, i)))


def _at_age(call: Call) -> None:
    rows, ages, answers = points(call)
    for i in range(0, len(rows), WIDTH):
        centre, age = gather(parameter(call, _CENTRE), rows, i), load(ages, i)
        store_four(answers, i, _at(call, i, centre, age, normal_at(age - centre)))
