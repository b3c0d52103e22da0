"""The best age for a given order quantity: the root of g(x) = preventive + order / Q, for many parts at once.

All parts step together, so that each evaluation of g is one long vector loop, and those that finish are dropped
from the arrays. A part's steps depend on its own numbers alone.
"""

import math

import numpy as np

from agestock_kernels.lifetimes.calls import invoke
from agestock_kernels.lifetimes.family import AGE, BEND, FAIL, USE
from agestock_kernels.numerics.arrays import Floats, Rows
from agestock_kernels.numerics.compilation import WIDTH, helper, inlined
from agestock_kernels.numerics.lanes import Lanes, any_lane, gather, load, spread, store, where
from agestock_kernels.policies.tile import END_AGE, END_FAIL, END_USE, LOCATION, ORDER, PREVENTIVE, Curve, respond

MAX_STEPS = 300

# A single-age policy is a response with two more rows. The level leaves out the holding cost, and NaN there and
# in USE means that the search did not converge.
LEVEL, QTY = 4, 5


@inlined
def tolerance(step: int) -> float:
    """The relative Newton step that counts as converged. Rounding can keep a part just above the tight one."""
    return 2e-14 if step < 8 else 1e-12


@inlined
def halley_step(
    level: Lanes, excess: Lanes, slope: Lanes, bend: Lanes, low: Lanes, high: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """The next level, and the new bracket, for a convex rising function that is `excess` above its target.

    Convexity puts Newton's point at or above the root from either side, so it tightens `high`, and it is the
    safe move where Halley's leaves the bracket.
    """
    per_slope = 1.0 / slope
    step = excess * per_slope
    high = where(level - step < high, level - step, high)
    low = where(excess < 0.0, level, low)
    damping = 1.0 - 0.5 * step * bend * per_slope
    halley = level - step / where(damping > 0.3, damping, 0.3)
    # With no ceiling yet, the level is so low that no unit is worth fitting.
    safe = where(high < math.inf, high, 2.0 * level)
    return where((halley > low) & (halley < high), halley, safe), low, high


@helper
def latest_policy(curve: Curve) -> Floats:
    """Every part at the latest age allowed, in the smallest order."""
    policy = np.empty((QTY + 1, curve.table.shape[1]))
    for i in range(0, policy.shape[1], WIDTH):
        store(policy[AGE], i, load(curve.table[END_AGE], i))
        store(policy[USE], i, load(curve.table[END_USE], i))
        store(policy[FAIL], i, load(curve.table[END_FAIL], i))
        store(policy[BEND], i, spread(0.0))
        store(policy[LEVEL], i, spread(0.0))
        store(policy[QTY], i, spread(1.0))
    return policy


@helper
def find_ages(curve: Curve, chosen: Rows, policy: Floats) -> None:
    """Give the chosen parts the best age for the quantity that `policy` holds."""
    table, rows = curve.table, chosen.copy()
    work, at = np.empty((4, len(rows))), np.empty((4, len(rows)))
    outlay, trial, low, high = work[0], work[1], work[2], work[3]
    for i in range(0, len(rows), WIDTH):
        share = gather(table[ORDER], rows, i) / gather(policy[QTY], rows, i)
        store(outlay, i, gather(table[PREVENTIVE], rows, i) + share)
    invoke(curve.guess_level, curve.arguments, rows, outlay, at)
    for i in range(0, len(rows), WIDTH):
        ceiling = (load(outlay, i) + gather(table[END_FAIL], rows, i)) / gather(table[END_USE], rows, i)
        if not curve.plain:  # replacing as the failure-free period ends can be nearly free
            store(outlay, i, where(load(outlay, i) > 1e-280, load(outlay, i), 1e-280))
            safe, end = gather(table[LOCATION], rows, i), gather(table[END_AGE], rows, i)
            cost = load(outlay, i) / where(safe < end, safe, end)
            ceiling = where(cost < ceiling, cost, ceiling)
        guess = load(at[0], i)
        store(trial, i, where((guess > 0.0) & (guess < ceiling), guess, ceiling))
        store(low, i, spread(0.0))
        store(high, i, ceiling)
    for step in range(MAX_STEPS):
        if not len(rows):
            return
        respond(curve, rows, trial, at)
        if _advance(len(rows), work, at, tolerance(step)):
            rows = rows[: _retire(rows, work, at, policy)]
    give_up(rows, policy)


@inlined
def give_up(rows: Rows, policy: Floats) -> None:
    for row in rows:
        policy[LEVEL, row] = policy[USE, row] = math.nan


@inlined
def _advance(count: int, work: Floats, at: Floats, tolerance: float) -> bool:
    """Step every part. A finished one is marked by a negative floor."""
    outlay, trial, low, high = work[0, :count], work[1, :count], work[2], work[3]
    any_done = False
    for i in range(0, count, WIDTH):
        level, slope = load(trial, i), load(at[USE], i)
        earned = level * slope
        excess = earned - load(at[FAIL], i) - load(outlay, i)
        done = (abs(excess) < tolerance * earned) & (earned < math.inf)
        level, floor, ceiling = halley_step(level, excess, slope, load(at[BEND], i), load(low, i), load(high, i))
        store(trial, i, level)
        store(low, i, where(done, -1.0, floor))
        store(high, i, ceiling)
        any_done |= any_lane(done)
    return any_done


@inlined
def _retire(rows: Rows, work: Floats, at: Floats, policy: Floats) -> int:
    # Storing every part, finished or not, is cheaper than a branch that cannot be predicted.
    left = np.uint32(0)
    for i in range(len(rows)):
        row, finished = rows[i], work[2, i] < 0.0
        policy[LEVEL, row] = work[1, i]
        rows[left] = row
        for field in range(4):
            policy[field, row], work[field, left] = at[field, i], work[field, i]
        left = np.uint32(left + (not finished))
    return int(left)
