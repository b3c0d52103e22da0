"""Any lifetime, given at many ages (the knots). The best age is taken from among them.

The knots that are best for some level form the lower convex hull of the points (M, F). Each knot remembers the
one before it on the hull of the knots up to itself, so the same structure serves every `max_age`. A second,
longer pointer (skew-binary) makes the walk back logarithmic.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from agestock_kernels.lifetimes.calls import Call, parameter, points, table_at
from agestock_kernels.lifetimes.family import Family
from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.numerics.compilation import inlined, kernel

_AGE, _USE, _FAIL, _SURVIVE, _SLOPE, _BEFORE, _JUMP, _DEPTH = range(8)


def make_knots(age: Floats, use: Floats, fail: Floats, survive: Floats, mean: float) -> Floats:
    """From age 0 on. Between knots the survival is a straight line, and after them an exponential tail."""
    knots = np.zeros((_DEPTH + 1, len(age) + 1))
    knots[:_SLOPE, :-1], knots[:_SLOPE, -1] = (age, use, fail, survive), (math.inf, mean, 1.0, 0.0)
    _link(knots)
    return knots


class _Tabulated(Family):
    def without_age_limit(self) -> Family:
        return replace(self, table=np.array([self.table[2] - 1.0, *self.table[1:]]))


def family(knots: Floats, latest_age: Floats) -> Family:
    count, wears = len(latest_age), np.ones(len(latest_age), np.bool_)
    last = np.maximum(np.searchsorted(knots[_AGE], latest_age, side="right") - 1, 0)
    table = np.array([last, np.full(count, knots.ctypes.data), np.full(count, knots.shape[1])], np.float64)
    # The table holds only the knots' address. `draw` keeps them alive.
    return _Tabulated(table, np.full(count, knots[_USE, -1]), wears, ~wears, _respond, _at_age, partial(_draw, knots))


def _draw(knots: Floats, random: np.random.Generator, _: Floats, count: int) -> Floats:
    return np.interp(random.random(count), knots[_FAIL, :-1], knots[_AGE, :-1])


@kernel
def _link(knots: Floats) -> None:
    knots[_SLOPE, 0] = -math.inf
    for i in range(1, knots.shape[1]):
        before = i - 1
        while True:
            late = knots[_FAIL, before] > 0.5
            rise = knots[_SURVIVE, before] - knots[_SURVIVE, i] if late else knots[_FAIL, i] - knots[_FAIL, before]
            run = knots[_USE, i] - knots[_USE, before]
            slope = rise / run if run > 0.0 else math.inf if rise > 0.0 else 0.0
            if before == 0 or slope > knots[_SLOPE, before]:
                break
            before = int(knots[_BEFORE, before])
        far = int(knots[_JUMP, before])
        further = int(knots[_JUMP, far])
        even = knots[_DEPTH, before] - knots[_DEPTH, far] == knots[_DEPTH, far] - knots[_DEPTH, further]
        knots[_SLOPE, i], knots[_BEFORE, i] = slope, before
        knots[_JUMP, i], knots[_DEPTH, i] = further if even else before, knots[_DEPTH, before] + 1.0


@inlined
def _knots(call: Call) -> Floats:
    return table_at(int(parameter(call, 1)[0]), _DEPTH + 1, int(parameter(call, 2)[0]))


def _respond(call: Call) -> None:
    rows, levels, (ages, use, fail, bend) = points(call)
    for i in range(len(rows)):
        knots, knot = _knots(call), int(parameter(call, 0)[rows[i]])
        while knots[_SLOPE, knot] > levels[i]:
            far = int(knots[_JUMP, knot])
            knot = far if knots[_SLOPE, far] > levels[i] else int(knots[_BEFORE, knot])
        ages[i], use[i], fail[i], bend[i] = knots[_AGE, knot], knots[_USE, knot], knots[_FAIL, knot], 0.0


def _at_age(call: Call) -> None:
    rows, ages, (use, fail, survive, hazard) = points(call)
    for i in range(len(rows)):
        knots = _knots(call)
        last = knots.shape[1] - 2
        knot = max(0, min(np.searchsorted(knots[_AGE], ages[i], side="right") - 1, last))
        past, alive, left = (
            ages[i] - knots[_AGE, knot],
            knots[_SURVIVE, knot],
            knots[_USE, knot + 1] - knots[_USE, knot],
        )
        if knot == last:
            hazard[i] = alive / left if left > 0.0 else math.inf
            share = -math.expm1(-past * hazard[i]) if past > 0.0 else 0.0
            drop, use[i] = alive * share, knots[_USE, knot] + left * share
        else:
            width = knots[_AGE, knot + 1] - knots[_AGE, knot]
            whole = alive - knots[_SURVIVE, knot + 1] if alive < 0.5 else knots[_FAIL, knot + 1] - knots[_FAIL, knot]
            drop = whole * past / width
            use[i], hazard[i] = knots[_USE, knot] + past * (alive - 0.5 * drop), whole / (width * (alive - drop))
        fail[i], survive[i] = knots[_FAIL, knot] + drop, alive - drop
