"""Any lifetime, given at many ages (the knots). The best age is taken from among them.

The knots that are best for some rate form the lower convex hull of the points (M, F). Each knot remembers the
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

# The rows of the knots. The last column is at infinite age.
_AGE, _USE, _FAIL, _SURVIVE = range(4)
_SLOPE = 4  # of the hull's edge that ends at this knot: the rate from which the knot beats the one before
_BEFORE = 5  # the knot at which that edge starts
_JUMP = 6  # a knot further back on the hull
_DEPTH = 7  # how many edges lead back to age 0
_KNOT_ROWS = 8

# The rows of the family's table: the last knot that a part may use, and where and how many the knots are.
_LAST_KNOT, _ADDRESS, _KNOT_COUNT = range(3)


def make_knots(age: Floats, use: Floats, fail: Floats, survive: Floats, mean: float) -> Floats:
    """From age 0 on. Between knots the survival is a straight line, and after them an exponential tail."""
    knots = np.zeros((_KNOT_ROWS, len(age) + 1))
    knots[:_SLOPE, :-1] = (age, use, fail, survive)
    knots[:_SLOPE, -1] = (math.inf, mean, 1.0, 0.0)
    _link(knots)
    return knots


class _Tabulated(Family):
    def without_age_limit(self) -> Family:
        table = self.table.copy()
        table[_LAST_KNOT] = table[_KNOT_COUNT] - 1.0
        return replace(self, table=table)


def family(knots: Floats, latest_age: Floats) -> Family:
    count = len(latest_age)
    wears = np.ones(len(latest_age), np.bool_)
    last = np.maximum(np.searchsorted(knots[_AGE], latest_age, side="right") - 1, 0)
    table = np.array([last, np.full(count, knots.ctypes.data), np.full(count, knots.shape[1])], np.float64)
    # The table holds only the knots' address. `draw` keeps them alive.
    return _Tabulated(
        table,
        np.full(count, knots[_USE, -1]),
        wears=wears,
        rises=~wears,
        invert_hazard=_invert_hazard,
        evaluate=_at_age,
        draw=partial(_draw, knots),
    )


def _draw(knots: Floats, random: np.random.Generator, _: Floats, count: int) -> Floats:
    return np.interp(random.random(count), knots[_FAIL, :-1], knots[_AGE, :-1])


@kernel
def _link(knots: Floats) -> None:
    """Write the rows from _SLOPE on, adding one knot at a time to the hull."""
    knots[_SLOPE, 0] = -math.inf
    for i in range(1, knots.shape[1]):
        before = i - 1
        while True:
            late = knots[_FAIL, before] > 0.5  # then 1 - F has the more exact digits
            rise = knots[_SURVIVE, before] - knots[_SURVIVE, i] if late else knots[_FAIL, i] - knots[_FAIL, before]
            run = knots[_USE, i] - knots[_USE, before]
            if run > 0.0:
                slope = rise / run
            elif rise > 0.0:
                slope = math.inf
            else:
                slope = 0.0
            if before == 0 or slope > knots[_SLOPE, before]:
                break
            before = int(knots[_BEFORE, before])
        far = int(knots[_JUMP, before])
        further = int(knots[_JUMP, far])
        even = knots[_DEPTH, before] - knots[_DEPTH, far] == knots[_DEPTH, far] - knots[_DEPTH, further]
        knots[_SLOPE, i] = slope
        knots[_BEFORE, i] = before
        knots[_JUMP, i], knots[_DEPTH, i] = further if even else before, knots[_DEPTH, before] + 1.0


@inlined
def _knots(call: Call) -> Floats:
    return table_at(int(parameter(call, _ADDRESS)[0]), _KNOT_ROWS, int(parameter(call, _KNOT_COUNT)[0]))


def _invert_hazard(call: Call) -> None:
    rows, rates, (ages, use, fail, curvature) = points(call)
    for i in range(len(rows)):
        knots = _knots(call)
        knot = int(parameter(call, _LAST_KNOT)[rows[i]])
        while knots[_SLOPE, knot] > rates[i]:
            far = int(knots[_JUMP, knot])
            knot = far if knots[_SLOPE, far] > rates[i] else int(knots[_BEFORE, knot])
        ages[i] = knots[_AGE, knot]
        use[i] = knots[_USE, knot]
        fail[i] = knots[_FAIL, knot]
        curvature[i] = 0.0


def _at_age(call: Call) -> None:
    rows, ages, (use, fail, survive, hazard) = points(call)
    for i in range(len(rows)):
        knots = _knots(call)
        last = knots.shape[1] - 2
        knot = max(0, min(np.searchsorted(knots[_AGE], ages[i], side="right") - 1, last))
        past = ages[i] - knots[_AGE, knot]
        alive = knots[_SURVIVE, knot]
        left = knots[_USE, knot + 1] - knots[_USE, knot]
        if knot == last:
            hazard[i] = alive / left if left > 0.0 else math.inf
            share = -math.expm1(-past * hazard[i]) if past > 0.0 else 0.0
            drop = alive * share
            use[i] = knots[_USE, knot] + left * share
        else:
            width = knots[_AGE, knot + 1] - knots[_AGE, knot]
            whole = alive - knots[_SURVIVE, knot + 1] if alive < 0.5 else knots[_FAIL, knot + 1] - knots[_FAIL, knot]
            drop = whole * past / width
            use[i] = knots[_USE, knot] + past * (alive - 0.5 * drop)
            hazard[i] = whole / (width * (alive - drop))
        fail[i] = knots[_FAIL, knot] + drop
        survive[i] = alive - drop
