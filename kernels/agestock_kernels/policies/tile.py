"""One tile of parts, in units of the scale, of D = failure cost - preventive cost, and of the order multiple.

Everything the solver does rests on one convex, rising function of the cost level x:

    g(x) = max over T of [x M(T) - F(T)]

Its slope is M at the best age. The root of g(x) = outlay is the least cost per unit time of a position that pays
`outlay` for every unit and 1 more for every failure.
"""

import math
from typing import NamedTuple

import numpy as np

from agestock_kernels.lifetimes.calls import FIRST, Arguments, invoke
from agestock_kernels.lifetimes.family import AGE, BEND, FAIL, USE
from agestock_kernels.numerics.arrays import Floats, Rows, unsigned
from agestock_kernels.numerics.compilation import WIDTH, helper, inlined
from agestock_kernels.numerics.lanes import Lanes, gather, load, spread, store, where
from agestock_kernels.policies.parts import Packed

# Parts solved together. Their scratch arrays fit the second-level cache.
TILE = 2048

# The rows of `Curve.table`.
ORDER, PREVENTIVE, HOLDING, MONEY_RATE, LEAST, MOST, LOCATION, END_AGE, END_USE, END_FAIL, COMPARE = range(11)


class Curve(NamedTuple):
    respond: int
    guess_level: int
    arguments: Arguments
    table: Floats
    rows: Rows  # the parts for which early replacement may pay
    plain: bool  # the family's own response is the answer for all of them


@inlined
def load_or(values: Floats, start: int, absent: float) -> Lanes:
    return load(values, start) if len(values) else spread(absent)


@inlined
def nearest(value: Lanes) -> Lanes:
    """Round a number that is not negative."""
    return where(value < 2.0**52, (value + 2.0**52) - 2.0**52, value)


@helper
def make_curve(parts: Packed, first: int, count: int) -> Curve:
    table = np.empty((COMPARE + 1, count))
    for i in range(0, count, WIDTH):
        part = first + i
        scale, preventive = load(parts.scale, part), load(parts.preventive_cost, part)
        extra = load(parts.failure_cost, part) - preventive
        money_rate = load_or(parts.installed, part, 1.0) * extra / scale
        multiple = load_or(parts.order_multiple, part, 1.0)
        store(table[ORDER], i, load(parts.order_cost, part) / (extra * multiple))
        store(table[PREVENTIVE], i, preventive / extra)
        store(table[HOLDING], i, load(parts.holding_cost, part) * multiple / money_rate)
        store(table[MONEY_RATE], i, money_rate)
        store(table[LEAST], i, load_or(parts.min_order_qty, part, 1.0) / multiple)
        store(table[MOST], i, load_or(parts.max_order_qty, part, math.inf) / multiple)
        store(table[LOCATION], i, load_or(parts.location, part, 0.0) / scale)
        store(table[END_AGE], i, load_or(parts.max_age, part, math.inf) / scale)
        store(table[END_USE], i, load(parts.end_use, part))
        store(table[END_FAIL], i, load_or(parts.end_fail, part, 1.0))
    rows, found, plain = np.empty(count, np.uint32), 0, len(parts.max_age) == 0
    for i in range(count):
        part = unsigned(first + i)
        located = table[LOCATION, i] > 0.0
        may_pay = (parts.wears[part] | located) & (parts.failure_cost[part] > parts.preventive_cost[part])
        table[COMPARE, i] = not parts.rises[part]
        plain &= (not may_pay) | (parts.rises[part] & (not located))
        rows[unsigned(found)] = i
        found += may_pay
    parts.arguments[FIRST] = first
    return Curve(parts.respond, parts.guess_level, parts.arguments, table, rows[:found], plain)


@helper
def respond(curve: Curve, rows: Rows, levels: Floats, at: Floats) -> None:
    """The best of the family's own age, the end of the failure-free period and the latest age allowed."""
    invoke(curve.respond, curve.arguments, rows, levels, at)
    if curve.plain:
        return
    table = curve.table
    for i in range(0, len(rows), WIDTH):
        level, fail = load(levels, i), load(at[FAIL], i)
        location = where(level > 0.0, gather(table[LOCATION], rows, i), 0.0)
        age, use = load(at[AGE], i) + location, load(at[USE], i) + location
        end_age, end_use = gather(table[END_AGE], rows, i), gather(table[END_USE], rows, i)
        end_fail = gather(table[END_FAIL], rows, i)
        # On a hazard that only rises, the family's age is the best there is, and rounding must not unseat it.
        better = (gather(table[COMPARE], rows, i) > 0.0) & (level * end_use - end_fail > level * use - fail)
        late = better | (age >= end_age)
        store(at[AGE], i, where(late, end_age, age))
        store(at[USE], i, where(late, end_use, use))
        store(at[FAIL], i, where(late, end_fail, fail))
        store(at[BEND], i, where(late, 0.0, load(at[BEND], i)))
