"""An age for every unit. With G = g - preventive, the least cost C is the one root of

    sum over i >= 0 of max(0, G(C - i holding)) = order

and Q* is the number of positive terms. For a given Q, the sum has Q terms and no max.

Parts are sorted by Q and taken one to a lane, so that a group of them needs about the same number of terms. The
terms are laid out in slabs of bounded size, and a part's sum is the same wherever the slabs happen to end.
"""

import math

import numpy as np

from agestock_kernels.lifetimes.family import AGE, BEND, FAIL, USE
from agestock_kernels.numerics.arrays import Floats, Rows, signed, unsigned
from agestock_kernels.numerics.compilation import WIDTH, helper, inlined
from agestock_kernels.numerics.lanes import largest, load, spread, store, where
from agestock_kernels.policies.parts import MAX_ORDER_QTY
from agestock_kernels.policies.roots import MAX_STEPS, halley_step, tolerance
from agestock_kernels.policies.tile import HOLDING, ORDER, PREVENTIVE, Curve, nearest, respond

_SLAB = 992  # whole groups of lanes, and rows that do not all fall in the same cache sets
_WORTH_BUYING = 1.0 + 4e-15  # a unit that only breaks even is not bought

# The rows of a ladder, in the curve's units. A NaN cost means that the search did not converge.
UNITS, COST, FIRST_AGE, LAST_AGE = range(4)
# The rows of the scratch table, whose columns run alongside the sorted parts.
_TERMS, _LEVEL, _HOLDING, _PREVENTIVE, _ORDER, _LOW, _HIGH, _GAIN, _SLOPE, _BEND, _BOUGHT, _FIRST, _LAST = range(13)


@helper
def climb(curve: Curve, chosen: Rows, ladder: Floats, choose_qty: bool) -> None:
    """Solve the chosen parts in place, starting from the cost and the units in `ladder`."""
    rows = _by_size(chosen, ladder[UNITS])
    work = np.empty((_LAST + 1, len(rows)))
    for i, row in enumerate(rows):
        work[_TERMS, i] = ladder[UNITS, row] + choose_qty  # one more shows that the next is not worth buying
        work[_LEVEL, i], work[_HOLDING, i] = ladder[COST, row], curve.table[HOLDING, row]
        work[_PREVENTIVE, i], work[_ORDER, i] = curve.table[PREVENTIVE, row], curve.table[ORDER, row]
        work[_LOW, i], work[_HIGH, i] = 0.0, math.inf
    slab_rows, levels, at = np.empty(_SLAB, np.uint32), np.empty(_SLAB), np.empty((4, _SLAB))
    for step in range(MAX_STEPS):
        if not len(rows):
            return
        terms = work[_TERMS, : len(rows)]
        group = unit = signed(0)
        while group < len(rows):
            count = _lay_out(rows, terms, work, group, unit, slab_rows, levels)
            respond(curve, slab_rows[:count], levels, at)
            group, unit = _add_up(terms, work, group, unit, choose_qty, levels[:count], at)
        _advance(terms, work, choose_qty, tolerance(step))
        rows = rows[: _retire(rows, work, ladder)]
    for row in rows:
        ladder[COST, row] = math.nan


@inlined
def _size_class(units: float) -> int:
    return unsigned(units if units < 64.0 else 16.0 + 8.0 * math.log2(units))


@inlined
def _by_size(rows: Rows, units: Floats) -> Rows:
    starts, ordered = np.empty(257, np.uint32), np.empty(len(rows), np.uint32)
    starts[:] = 0
    for row in rows:
        starts[_size_class(units[row]) + unsigned(1)] += 1
    for size in range(256):
        starts[size + 1] += starts[size]
    for row in rows:
        size = _size_class(units[row])
        ordered[starts[size]] = row
        starts[size] += 1
    return ordered


@inlined
def _lay_out(rows: Rows, terms: Floats, work: Floats, group: int, unit: int, slab_rows: Rows, levels: Floats) -> int:
    count = 0
    while group < len(rows) and count < _SLAB:
        needed, top, step = load(terms, group), load(work[_LEVEL], group), load(work[_HOLDING], group)
        longest, start = int(largest(needed)), count
        while unit < longest and count < _SLAB:
            store(levels, count, where(needed > unit, top - unit * step, 0.0))
            count, unit = count + WIDTH, unit + 1
        own = slab_rows[start:count]
        for lane in range(WIDTH):
            own[lane] = rows[unsigned(min(group + lane, len(rows) - 1))]
        for place in range(len(own) - WIDTH):
            own[place + WIDTH] = own[place]
        group, unit = group + WIDTH, 0
    return count


@inlined
def _add_up(
    terms: Floats, work: Floats, group: int, unit: int, choose_qty: bool, levels: Floats, at: Floats
) -> tuple[int, int]:
    place = 0
    while place < len(levels):
        needed, price = load(terms, group), load(work[_PREVENTIVE], group)
        longest = int(largest(needed))
        if unit == 0:
            gain = slope = bend = count = first_age = spread(0.0)
            store(work[_LAST], group, load(at[AGE], place))
        else:
            gain, slope, bend = load(work[_GAIN], group), load(work[_SLOPE], group), load(work[_BEND], group)
            count, first_age = load(work[_BOUGHT], group), load(work[_FIRST], group)
        while unit < longest and place < len(levels):
            use = load(at[USE], place)
            earned, paid = load(levels, place) * use, load(at[FAIL], place) + price
            bought = needed > unit
            if choose_qty and unit:
                bought = bought & (earned > paid * _WORTH_BUYING)
            gain += where(bought, earned - paid, 0.0)
            slope += where(bought, use, 0.0)
            bend += where(bought, load(at[BEND], place), 0.0)
            count += where(bought, 1.0, 0.0)
            first_age = where(bought, load(at[AGE], place), first_age)
            place, unit = place + WIDTH, unit + 1
        store(work[_GAIN], group, gain)
        store(work[_SLOPE], group, slope)
        store(work[_BEND], group, bend)
        store(work[_BOUGHT], group, count)
        store(work[_FIRST], group, first_age)
        if unit == longest:
            group, unit = group + WIDTH, 0
    return group, unit


@inlined
def _advance(terms: Floats, work: Floats, choose_qty: bool, tolerance: float) -> None:
    """Step every part. A finished one is left with no terms."""
    for i in range(0, len(terms), WIDTH):
        level, slope, count = load(work[_LEVEL], i), load(work[_SLOPE], i), load(work[_BOUGHT], i)
        excess, low, high = load(work[_GAIN], i) - load(work[_ORDER], i), load(work[_LOW], i), load(work[_HIGH], i)
        stepped, new_low, new_high = halley_step(level, excess, slope, load(work[_BEND], i), low, high)
        # If every term was positive the sum may go on: look further at the same level.
        short = count >= (load(terms, i) if choose_qty else spread(math.inf))
        hopeless = ~(count < 2.0 * MAX_ORDER_QTY) | ~(level < math.inf)
        done = hopeless | (~short & (abs(excess) <= tolerance * level * slope))
        needed = count + np.float64(choose_qty) + where(short, nearest(count * 0.125 + 1.0), 0.0)
        store(terms, i, where(done, 0.0, needed))
        store(work[_LEVEL], i, where(hopeless, math.nan, where(short, level, stepped)))
        store(work[_LOW], i, where(short, low, new_low))
        store(work[_HIGH], i, where(short, high, new_high))


@inlined
def _retire(rows: Rows, work: Floats, ladder: Floats) -> int:
    left = np.uint32(0)
    for i, row in enumerate(rows):
        if work[_TERMS, i]:
            rows[left] = row
            for field in range(_GAIN if left < i else 0):
                work[field, left] = work[field, i]
            left = np.uint32(left + 1)
        else:
            ladder[UNITS, row], ladder[COST, row] = work[_BOUGHT, i], work[_LEVEL, i]
            ladder[FIRST_AGE, row], ladder[LAST_AGE, row] = work[_FIRST, i], work[_LAST, i]
    return int(left)
