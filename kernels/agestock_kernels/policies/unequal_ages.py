"""An age for every unit. With G = g - preventive, the least cost C is the one root of

    sum over i >= 0 of max(0, G(C - i holding)) = order

Term i belongs to the unit that is fitted with i spares left, and gives its age. Q* is the number of positive terms.
For a given Q, the sum has Q terms and no max.

Parts are sorted by Q and taken one to a lane, so that a group of them needs about the same number of terms. The
terms are evaluated in batches of bounded size, and a part's sum is the same wherever the batches happen to end.
"""

import math

import numpy as np

from agestock_kernels.lifetimes.family import AGE, BEST_AGE_ROWS, CURVATURE, FAIL, USE
from agestock_kernels.numerics.arrays import Floats, Rows, signed, unsigned
from agestock_kernels.numerics.compilation import WIDTH, helper, inlined
from agestock_kernels.numerics.lanes import largest, load, spread, store, where
from agestock_kernels.policies.parts import MAX_ORDER_QTY
from agestock_kernels.policies.roots import MAX_STEPS, halley_step, tolerance
from agestock_kernels.policies.tile import HOLDING, ORDER, PREVENTIVE, Tile, age_at_marginal_cost, nearest

_BATCH = 992  # whole groups of lanes, and rows that do not all fall in the same cache sets
_WORTH_BUYING = 1.0 + 4e-15  # a unit that only breaks even is not bought
_MORE_TERMS = 0.125  # the share by which a sum grows when all its terms were positive

# Orders are sorted into classes: one for each small size, and then eight for each doubling.
_EXACT_SIZES = 64.0
_CLASSES_PER_DOUBLING = 8.0
_CLASS_OFFSET = _EXACT_SIZES - _CLASSES_PER_DOUBLING * math.log2(_EXACT_SIZES)  # makes the two scales meet
_SIZE_CLASSES = 256  # enough for 2^30 units

# The rows of a schedule, which has a column for each part, in the tile's units. The two ages are those of the first
# and the last unit to be fitted. A NaN cost means that the search did not converge.
UNITS, COST, FIRST_AGE, LAST_AGE = range(4)
SCHEDULE_ROWS = 4

# The rows of the scratch table, whose columns run alongside the sorted parts. These last from step to step:
_TERMS = 0  # how many terms to evaluate; 0 once the part has finished
_COST_RATE = 1  # the C being tried
_HOLDING = 2
_PREVENTIVE = 3
_ORDER = 4
_LOW = 5  # the root's bracket
_HIGH = 6
_LASTING_ROWS = 7
# And these are found anew at each step:
_SUM = 7  # of G, and then its first two derivatives
_SLOPE = 8
_CURVATURE = 9
_BOUGHT = 10  # how many terms are in the sum
_FIRST_AGE = 11
_LAST_AGE = 12
_WORK_ROWS = 13


@helper
def solve_unequal_ages(tile: Tile, chosen: Rows, schedule: Floats, choose_qty: bool) -> None:
    """Solve the chosen parts, starting from the COST and the UNITS in `schedule`, and write all its rows in place.

    Without `choose_qty`, the number of units stays as given.
    """
    rows = _by_size(chosen, schedule[UNITS])
    work = np.empty((_WORK_ROWS, len(rows)))
    for i, row in enumerate(rows):
        work[_TERMS, i] = schedule[UNITS, row] + choose_qty  # one more shows that the next is not worth buying
        work[_COST_RATE, i] = schedule[COST, row]
        work[_HOLDING, i] = tile.table[HOLDING, row]
        work[_PREVENTIVE, i] = tile.table[PREVENTIVE, row]
        work[_ORDER, i] = tile.table[ORDER, row]
        work[_LOW, i] = 0.0
        work[_HIGH, i] = math.inf
    batch_rows = np.empty(_BATCH, np.uint32)
    rates = np.empty(_BATCH)
    best = np.empty((BEST_AGE_ROWS, _BATCH))
    for step in range(MAX_STEPS):
        if not len(rows):
            return
        terms = work[_TERMS, : len(rows)]
        group = unit = signed(0)
        while group < len(rows):
            count = _lay_out(rows, terms, work, group, unit, batch_rows, rates)
            age_at_marginal_cost(tile, batch_rows[:count], rates, best)
            group, unit = _add_up(terms, work, group, unit, choose_qty, rates[:count], best)
        _step(terms, work, choose_qty, tolerance(step))
        rows = rows[: _drop_finished(rows, work, schedule)]
    for row in rows:
        schedule[COST, row] = math.nan


@inlined
def _size_class(units: float) -> int:
    return unsigned(units if units < _EXACT_SIZES else _CLASS_OFFSET + _CLASSES_PER_DOUBLING * math.log2(units))


@inlined
def _by_size(rows: Rows, units: Floats) -> Rows:
    """The rows in order of their size class, by a counting sort."""
    starts = np.empty(_SIZE_CLASSES + 1, np.uint32)
    ordered = np.empty(len(rows), np.uint32)
    starts[:] = 0
    for row in rows:
        starts[_size_class(units[row]) + unsigned(1)] += 1
    for size in range(_SIZE_CLASSES):
        starts[size + 1] += starts[size]
    for row in rows:
        size = _size_class(units[row])
        ordered[starts[size]] = row
        starts[size] += 1
    return ordered


@inlined
def _lay_out(rows: Rows, terms: Floats, work: Floats, group: int, unit: int, batch_rows: Rows, rates: Floats) -> int:
    """Fill a batch with the next terms' arguments, C - unit holding, in `rates`, and their parts in `batch_rows`.

    It starts at term `unit` of the WIDTH parts from place `group` of `rows`. Returns how many places it filled.
    """
    count = 0
    while group < len(rows) and count < _BATCH:
        needed = load(terms, group)
        rate = load(work[_COST_RATE], group)
        holding = load(work[_HOLDING], group)
        longest = int(largest(needed))
        start = count
        while unit < longest and count < _BATCH:
            store(rates, count, where(needed > unit, rate - unit * holding, 0.0))
            count = count + WIDTH
            unit = unit + 1
        # Each lane belongs to the same part in every term of the group.
        own = batch_rows[start:count]
        for lane in range(WIDTH):
            own[lane] = rows[unsigned(min(group + lane, len(rows) - 1))]
        for place in range(len(own) - WIDTH):
            own[place + WIDTH] = own[place]
        group, unit = group + WIDTH, 0
    return count


@inlined
def _add_up(
    terms: Floats, work: Floats, group: int, unit: int, choose_qty: bool, rates: Floats, best: Floats
) -> tuple[int, int]:
    """Add a batch's terms to the sums in `work`, and return the group and the unit at which the next batch starts."""
    place = 0
    while place < len(rates):
        needed = load(terms, group)
        preventive = load(work[_PREVENTIVE], group)
        longest = int(largest(needed))
        if unit == 0:
            total = slope = curvature = count = first_age = spread(0.0)
            store(work[_LAST_AGE], group, load(best[AGE], place))
        else:
            total = load(work[_SUM], group)
            slope = load(work[_SLOPE], group)
            curvature = load(work[_CURVATURE], group)
            count = load(work[_BOUGHT], group)
            first_age = load(work[_FIRST_AGE], group)
        while unit < longest and place < len(rates):
            use = load(best[USE], place)
            earned = load(rates, place) * use
            paid = load(best[FAIL], place) + preventive
            bought = needed > unit
            if choose_qty and unit:
                bought = bought & (earned > paid * _WORTH_BUYING)
            total += where(bought, earned - paid, 0.0)
            slope += where(bought, use, 0.0)
            curvature += where(bought, load(best[CURVATURE], place), 0.0)
            count += where(bought, 1.0, 0.0)
            first_age = where(bought, load(best[AGE], place), first_age)
            place = place + WIDTH
            unit = unit + 1
        store(work[_SUM], group, total)
        store(work[_SLOPE], group, slope)
        store(work[_CURVATURE], group, curvature)
        store(work[_BOUGHT], group, count)
        store(work[_FIRST_AGE], group, first_age)
        if unit == longest:
            group, unit = group + WIDTH, 0
    return group, unit


@inlined
def _step(terms: Floats, work: Floats, choose_qty: bool, tolerance: float) -> None:
    """Take one step in `work` towards each part's root. A finished part is left with no terms."""
    for i in range(0, len(terms), WIDTH):
        rate = load(work[_COST_RATE], i)
        slope = load(work[_SLOPE], i)
        count = load(work[_BOUGHT], i)
        excess = load(work[_SUM], i) - load(work[_ORDER], i)
        low = load(work[_LOW], i)
        high = load(work[_HIGH], i)
        stepped, new_low, new_high = halley_step(rate, excess, slope, load(work[_CURVATURE], i), low, high)
        # If every term was positive the sum may go on: look further at the same rate.
        too_few_terms = count >= (load(terms, i) if choose_qty else spread(math.inf))
        hopeless = ~(count < 2.0 * MAX_ORDER_QTY) | ~(rate < math.inf)
        done = hopeless | (~too_few_terms & (abs(excess) <= tolerance * rate * slope))
        needed = count + np.float64(choose_qty) + where(too_few_terms, nearest(count * _MORE_TERMS + 1.0), 0.0)
        store(terms, i, where(done, 0.0, needed))
        store(work[_COST_RATE], i, where(hopeless, math.nan, where(too_few_terms, rate, stepped)))
        store(work[_LOW], i, where(too_few_terms, low, new_low))
        store(work[_HIGH], i, where(too_few_terms, high, new_high))


@inlined
def _drop_finished(rows: Rows, work: Floats, schedule: Floats) -> int:
    """Copy finished parts to `schedule`, move the others to the front of `rows` and `work`, and count those."""
    left = np.uint32(0)
    for i, row in enumerate(rows):
        if work[_TERMS, i]:
            rows[left] = row
            if left < i:
                for field in range(_LASTING_ROWS):
                    work[field, left] = work[field, i]
            left = np.uint32(left + 1)
        else:
            schedule[UNITS, row] = work[_BOUGHT, i]
            schedule[COST, row] = work[_COST_RATE, i]
            schedule[FIRST_AGE, row] = work[_FIRST_AGE, i]
            schedule[LAST_AGE, row] = work[_LAST_AGE, i]
    return int(left)
