"""One age for the whole order: minimise B(order / Q) + holding (Q - 1) / 2 over whole Q.

B(k) is the root of g(x) = preventive + k. A neighbour of Q needs no root of its own: Q + 1 is cheaper exactly
when Q (Q + 1) times the mean slope of g over [x - holding / 2, x] is below 2 order / holding. That form also
stays sharp when Q is so large that the two costs agree to sixteen digits.
"""

import math

import numpy as np

from agestock_kernels.lifetimes.family import BEND, FAIL, USE
from agestock_kernels.numerics.arrays import Floats, Rows
from agestock_kernels.numerics.compilation import WIDTH, helper, inlined
from agestock_kernels.numerics.lanes import load, sqrt, store, where
from agestock_kernels.numerics.vector_math import exp, log
from agestock_kernels.policies.global_minimum import move_to_lower_dip
from agestock_kernels.policies.parts import MAX_ORDER_QTY
from agestock_kernels.policies.pricing import TIE, clamp
from agestock_kernels.policies.roots import LEVEL, MAX_STEPS, QTY, find_ages, give_up
from agestock_kernels.policies.tile import HOLDING, LOCATION, MOST, ORDER, PREVENTIVE, Curve, nearest, respond


@inlined
def equal_ages(curve: Curve, policy: Floats, end_qty: Floats, single_dip: bool) -> None:
    """From the policy for Q = 1. No age needs fewer units than the latest does."""
    least, most = end_qty.copy(), curve.table[MOST].copy()
    _guess_qty(curve, policy, least)
    rows, larger, doubted = curve.rows.copy(), curve.rows.copy(), curve.rows.copy()
    count = larger_count = doubted_count = np.uint32(0)
    for row in curve.rows:
        rows[count] = larger[larger_count] = doubted[doubted_count] = row
        searched = end_qty[row] <= MAX_ORDER_QTY
        count = np.uint32(count + searched)
        larger_count = np.uint32(larger_count + (searched & (policy[QTY, row] > 1.0)))
        doubted_count = np.uint32(doubted_count + (searched & ((not single_dip) | (curve.table[LOCATION, row] > 0.0))))
    _descend(curve, rows[:count], larger[:larger_count], policy, least, most)
    if not doubted_count:
        return
    moved = rows = move_to_lower_dip(curve, doubted[:doubted_count], policy, end_qty)
    for _ in range(MAX_STEPS):
        if not len(rows):
            break
        find_ages(curve, rows, policy)
        rows = move_to_lower_dip(curve, rows, policy, end_qty)
    give_up(rows, policy)
    for row in moved:  # costs cannot tell large neighbours apart
        qty, reach = policy[QTY, row], np.ceil(1e-3 * policy[QTY, row])
        least[row], most[row] = max(end_qty[row], qty - reach), min(curve.table[MOST, row], qty + reach)
    _descend(curve, moved, rows, policy, least, most)


@helper
def _descend(curve: Curve, rows: Rows, stale: Rows, policy: Floats, least: Floats, most: Floats) -> None:
    for _ in range(MAX_STEPS):
        if not len(rows):
            return
        find_ages(curve, stale, policy)
        rows = stale = _move_to_better_neighbour(curve, rows, policy, least, most)
    give_up(rows, policy)


@helper
def _guess_qty(curve: Curve, policy: Floats, least: Floats) -> None:
    """From the policy for Q = 1: treat M as a power of the outlay, and go twice round Q -> M -> Q."""
    table = curve.table
    for i in range(0, len(least), WIDTH):
        order, preventive, use = load(table[ORDER], i), load(table[PREVENTIVE], i), load(policy[USE], i)
        outlay = order + preventive
        ratio = 2.0 * order / (load(table[HOLDING], i) * use)
        power = outlay * load(policy[BEND], i) / (use * use)
        power = where(power < 1.0, power, 1.0)
        guess = sqrt(ratio + 0.25)
        for _ in range(2):
            guess = sqrt(ratio * exp(power * log(outlay / (preventive + order / guess))) + 0.25)
        guess = where(load(policy[LEVEL], i) > 0.0, nearest(guess), 1.0)  # no level: the part is not searched
        store(policy[QTY], i, clamp(guess, load(least, i), load(table[MOST], i)))


@helper
def _move_to_better_neighbour(curve: Curve, rows: Rows, policy: Floats, least: Floats, most: Floats) -> Rows:
    """Returns the parts that moved, whose ages are now out of date. `least` and `most` close in as they do."""
    order, holding, qty, level = curve.table[ORDER], curve.table[HOLDING], policy[QTY], policy[LEVEL]
    probes, levels = np.empty(2 * len(rows), np.uint32), np.empty(2 * len(rows))
    count = np.uint32(0)
    for row in rows:
        probes[count], levels[count] = row, level[row] + 0.5 * holding[row]
        count = np.uint32(count + (qty[row] > least[row]))
        probes[count], levels[count] = row, level[row] - 0.5 * holding[row]
        count = np.uint32(count + (qty[row] < most[row]))
    probes, at = probes[:count], np.empty((4, count))
    respond(curve, probes, levels, at)
    moved, previous = 0, -1
    for i in range(len(probes)):
        row = probes[i]
        smaller = (row != previous) & (qty[row] > least[row])  # a part's first probe, where that is allowed
        previous, use, other_use = row, policy[USE, row], at[USE, i]
        rise = (levels[i] * other_use - at[FAIL, i]) - (level[row] * use - policy[FAIL, row])
        slope = min(max(min(use, other_use), rise / (levels[i] - level[row])), max(use, other_use))
        neighbour = qty[row] + 1.0 - 2.0 * smaller
        enough = qty[row] * neighbour * slope * holding[row] >= 2.0 * order[row] * TIE
        if enough != smaller or (moved > 0 and rows[moved - 1] == row) or not level[row] > 0.0:
            continue
        if smaller:
            most[row] = neighbour
        else:
            least[row] = neighbour
        # Newton's step on Q^2 M = 2 order / holding, which matters when Q is in the thousands.
        target = math.sqrt(2.0 * order[row] / (holding[row] * use) + 0.25)
        pull = min(0.5, order[row] * policy[BEND, row] / (2.0 * qty[row] * use * use))
        target = np.rint(target + (target - qty[row]) * pull / (1.0 - pull))
        qty[row] = min(max(least[row], target), most[row])
        rows[moved] = row
        moved += 1
    return rows[:moved]
