"""An age for every unit. With G = g - preventive, the least cost C is the one root of

    sum over i >= 0 of max(0, G(C - i holding)) = order

and Q* is the number of positive terms. For a given Q, the sum has Q terms and no max.

The terms of many parts are laid end to end in slabs of bounded size, so that the vector lanes are full whether
Q is 2 or 2 million.
"""

from typing import NamedTuple

import numpy as np

from agestock_kernels.arrays import Floats, Rows
from agestock_kernels.compilation import kernel
from agestock_kernels.policies.curve import Curve
from agestock_kernels.policies.parts import MAX_ORDER_QTY
from agestock_kernels.policies.roots import MAX_STEPS, halley_step, tolerance

_SLAB = 32_768
# A long order is summed in runs of this length, counted from its own first unit. That keeps rounding small, and
# the same wherever the slabs happen to end.
_RUN = 1024
_WORTH_BUYING = 1.0 + 4e-15  # a unit that only breaks even is not bought


class Ladder(NamedTuple):
    """Per part, in the curve's units. A NaN level means that the search did not converge."""

    qty: Floats
    level: Floats
    first_age: Floats
    last_age: Floats


def climb(curve: Curve, rows: Rows, ladder: Ladder, *, choose_qty: bool) -> None:
    """Solve `rows` in place, starting from the level and quantity in `ladder`."""
    rows = rows.copy()
    low, high = np.zeros_like(ladder.level), np.full_like(ladder.level, np.inf)
    # One term more than Q shows that the next unit is not worth buying.
    terms = (ladder.qty[rows] + choose_qty).astype(np.uint32)
    slab_rows, slab_level = np.empty(_SLAB, np.uint32), np.empty(_SLAB)
    for step in range(MAX_STEPS):
        if not len(rows):
            return
        sums = np.zeros((len(rows), 4))
        part = unit = 0
        while part < len(rows):
            count, next_part, next_unit = _lay_out(
                rows, terms, ladder.level, curve.holding, part, unit, slab_rows, slab_level
            )
            at = curve.respond(slab_rows[:count], slab_level[:count])
            _add_up(
                rows, terms, part, unit, slab_level, *at, curve.preventive, choose_qty,
                sums, ladder.first_age, ladder.last_age,
            )  # fmt: skip
            part, unit = next_part, next_unit
        left = _advance(rows, terms, sums, curve.order, choose_qty, tolerance(step), *ladder[:2], low, high)
        rows = rows[:left]
    ladder.level[rows] = np.nan


@kernel
def _lay_out(
    rows: Rows, terms: Rows, level: Floats, holding: Floats, part: int, unit: int,
    slab_rows: Rows, slab_level: Floats,
) -> tuple[int, int, int]:  # fmt: skip
    count = 0
    while part < len(rows) and count + _RUN + 8 <= len(slab_rows):
        row = rows[part]
        run = min(terms[part] - unit, _RUN)
        top, step = level[row], holding[row]
        # Always eight at a time: the next part overwrites the surplus, and most parts then take no branch.
        for group in range(0, run, 8):
            for offset in range(8):
                place = np.uint64(count + group + offset)
                slab_rows[place] = row
                slab_level[place] = top - (unit + group + offset) * step
        count += run
        unit += run
        if unit == terms[part]:
            part, unit = part + 1, 0
    return count, part, unit


@kernel
def _add_up(
    rows: Rows, terms: Rows, part: int, unit: int, level: Floats,
    age: Floats, use: Floats, fail: Floats, bend: Floats, preventive: Floats, choose_qty: bool,
    sums: Floats, first_age: Floats, last_age: Floats,
) -> None:  # fmt: skip
    start = 0
    while start < len(age):
        row = rows[part]
        run = min(terms[part] - unit, _RUN)
        gain = slope = curvature = 0.0
        bought = 0
        for offset in range(run):
            place = np.uint64(start + offset)
            earned, paid = level[place] * use[place], fail[place] + preventive[row]
            counts = (earned > paid * _WORTH_BUYING) | (not choose_qty) | (unit + offset == 0)
            weight = np.float64(counts)
            gain += weight * (earned - paid)
            slope += weight * use[place]
            curvature += weight * bend[place]
            bought += counts
        sums[part, 0] += gain
        sums[part, 1] += slope
        sums[part, 2] += curvature
        sums[part, 3] += bought
        if unit == 0:
            last_age[row] = age[start]
        if bought:
            first_age[row] = age[start + bought - 1]
        start += run
        unit += run
        if unit == terms[part]:
            part, unit = part + 1, 0


@kernel
def _advance(
    rows: Rows, terms: Rows, sums: Floats, order: Floats, choose_qty: bool, tolerance: float,
    qty: Floats, level: Floats, low: Floats, high: Floats,
) -> int:  # fmt: skip
    left = np.uint32(0)
    for part in range(len(rows)):
        row = rows[part]
        excess, slope, bought = sums[part, 0] - order[row], sums[part, 1], sums[part, 3]
        done = abs(excess) <= tolerance * level[row] * slope
        count = bought + choose_qty
        qty[row] = bought
        if choose_qty and bought == terms[part]:  # the sum may go on: look further at the same level
            count += bought // 8.0 + 1.0
            done = count > 2.0 * MAX_ORDER_QTY
            level[row] = np.nan if done else level[row]
        elif slope > 0.0:
            level[row], low[row], high[row] = halley_step(
                level[row], excess, slope, sums[part, 2], low[row], high[row]
            )
        else:  # so low that no unit is worth fitting
            low[row] = level[row]
            level[row] = min(2.0 * level[row], high[row])
        rows[left], terms[left] = row, np.uint32(count)
        left = np.uint32(left + (not done))
    return int(left)
