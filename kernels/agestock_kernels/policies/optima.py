"""The four optimal policies and the recommendation for a block of parts, in one pass over tiles of them."""

import math

import numpy as np

from agestock_kernels.lifetimes.family import AGE, BEND, FAIL, USE
from agestock_kernels.numerics.arrays import Floats, Rows, flag
from agestock_kernels.numerics.compilation import WIDTH, inlined, kernel
from agestock_kernels.numerics.lanes import load, spread, store, where
from agestock_kernels.policies.equal_ages import equal_ages
from agestock_kernels.policies.parts import MAX_ORDER_QTY, Packed, Parts
from agestock_kernels.policies.pricing import choose_qty, price, price_all
from agestock_kernels.policies.roots import LEVEL, QTY, find_ages, latest_policy
from agestock_kernels.policies.tile import HOLDING, MONEY_RATE, ORDER, TILE, Curve, load_or, make_curve
from agestock_kernels.policies.unequal_ages import COST, FIRST_AGE, LAST_AGE, UNITS, climb

# The rows of the table that `optimise` fills. Infinite ages are never, and a NaN cost did not converge.
ANSWERS = (
    "action", "reorder_point", "downtime_cost_rate",
    "order_qty", "replace_age", "cost", "ordering_cost_rate", "holding_cost_rate", "preventive_cost_rate",
    "failure_cost_rate", "failure_probability", "demand_rate",
    "one_for_one_age", "one_for_one_cost",
    "equal_order_qty", "equal_age", "equal_cost",
    "unequal_order_qty", "unequal_first_age", "unequal_last_age", "unequal_cost", "relative_inefficiency",
    "run_to_failure_order_qty", "run_to_failure_cost",
)  # fmt: skip
_PRICED, _SINGLE, _EQUAL, _UNEQUAL, _LATEST = (
    ANSWERS.index(name)
    for name in ("order_qty", "one_for_one_age", "equal_order_qty", "unequal_order_qty", "run_to_failure_order_qty")
)
# Each depth needs the ones before it.
RUN_TO_FAILURE, ONE_FOR_ONE, EQUAL_AGES, UNEQUAL_AGES = range(4)


def optimise(parts: Parts, depth: int, min_saving: float, answers: Floats) -> None:
    """The recommendation comes with the equal ages. The other answers are those of the docs only without limits."""
    _optimise(parts.pack(), depth, float(min_saving), answers)


def solve(parts: Parts, depth: int, min_saving: float) -> dict[str, Floats]:
    """`optimise`, with the answers by name."""
    table = np.empty((len(ANSWERS), len(parts)))
    optimise(parts, depth, min_saving, table)
    return dict(zip(ANSWERS, table, strict=True))


@kernel
def _optimise(parts: Packed, depth: int, min_saving: float, answers: Floats) -> None:
    spare = np.empty(TILE)
    for first in range(0, len(parts.scale), TILE):
        end = min(first + TILE, len(parts.scale))
        curve = make_curve(parts, first, end - first)
        latest = latest_policy(curve)
        choose_qty(parts, first, curve, latest)
        price_all(parts, first, latest, answers[_LATEST, first:end], spare, answers[_LATEST + 1, first:end])
        if depth >= ONE_FOR_ONE:
            policy = latest_policy(curve)
            find_ages(curve, curve.rows, policy)
            price_all(parts, first, policy, spare, answers[_SINGLE, first:end], answers[_SINGLE + 1, first:end])
        if depth >= EQUAL_AGES:
            equal_ages(curve, policy, latest[QTY], parts.single_dip)
            qty, age, cost = answers[_EQUAL, first:end], answers[_EQUAL + 1, first:end], answers[_EQUAL + 2, first:end]
            price_all(parts, first, policy, qty, age, cost)
            _recommend(parts, first, policy, latest, min_saving, answers)
        if depth >= UNEQUAL_AGES:
            ladder, rows = _start_ladder(parts, first, curve, policy)
            climb(curve, rows, ladder, flag(True))
            _finish_ladder(parts, first, curve, ladder, answers)


@inlined
def _recommend(parts: Packed, first: int, equal: Floats, latest: Floats, min_saving: float, answers: Floats) -> None:
    for i in range(0, equal.shape[1], WIDTH):
        part = first + i
        early_cost, late_cost = load(answers[_EQUAL + 2], part), load(answers[_LATEST + 1], part)
        # An age that almost no unit reaches ties with running to failure, and rounding must not reverse them.
        store(answers[_EQUAL + 2], part, where(late_cost < early_cost, late_cost, early_cost))
        late = early_cost >= late_cost * (1.0 - min_saving)
        priced = price(
            parts,
            part,
            where(late, load(latest[QTY], i), load(equal[QTY], i)),
            where(late, load(latest[AGE], i), load(equal[AGE], i)),
            where(late, load(latest[USE], i), load(equal[USE], i)),
            where(late, load(latest[FAIL], i), load(equal[FAIL], i)),
        )
        store(answers[0], part, where(priced.age < math.inf, 0.0, 1.0))
        store(answers[1], part, spread(-1.0))
        store(answers[2], part, spread(0.0))
        for field in range(len(priced)):
            store(answers[_PRICED + field], part, priced[field])


@inlined
def _start_ladder(parts: Packed, first: int, curve: Curve, equal: Floats) -> tuple[Floats, Rows]:
    ladder = np.empty((4, equal.shape[1]))
    for i in range(0, equal.shape[1], WIDTH):
        qty, level, holding = load(equal[QTY], i), load(equal[LEVEL], i), load(curve.table[HOLDING], i)
        span = holding * qty
        # The second-order gain from letting the ages differ, held to what a convex g can give.
        gain = load(equal[BEND], i) * (span * span - holding * holding) / (24.0 * load(equal[USE], i))
        store(ladder[COST], i, level + 0.5 * (span - holding) - where(gain < 0.06 * span, gain, 0.06 * span))
        # Where holding is lost in the rounding of the cost, the ages are equal to every digit that counts,
        # and the equal-age test tells Q more sharply than the sum can.
        differ = (span > 1e-9 * level) & (qty <= MAX_ORDER_QTY) & (load_or(parts.installed, first + i, 1.0) == 1.0)
        store(ladder[UNITS], i, where(differ & (level > 0.0) & (load(curve.table[ORDER], i) > 0.0), qty, 0.0))
    rows, count = curve.rows.copy(), np.uint32(0)
    for row in curve.rows:
        rows[count] = row
        count = np.uint32(count + (ladder[UNITS, row] > 0.0))
    return ladder, rows[:count]


@inlined
def _finish_ladder(parts: Packed, first: int, curve: Curve, ladder: Floats, answers: Floats) -> None:
    for i in range(0, ladder.shape[1], WIDTH):
        part = first + i
        equal_qty, equal_age = load(answers[_EQUAL], part), load(answers[_EQUAL + 1], part)
        equal_cost, scale = load(answers[_EQUAL + 2], part), load(parts.scale, part)
        qty, first_age = load(ladder[UNITS], i), load(ladder[FIRST_AGE], i)
        cost = load(ladder[COST], i) * load(curve.table[MONEY_RATE], i)
        one_age = (qty == 0.0) | (((qty == 1.0) | (first_age == math.inf)) & (cost < math.inf))
        cost = where(one_age | (cost > equal_cost), equal_cost, cost)
        blank = where(load_or(parts.installed, part, 1.0) == 1.0, 0.0, math.nan)
        store(answers[_UNEQUAL], part, where(one_age, equal_qty, qty) + blank)
        store(answers[_UNEQUAL + 1], part, where(one_age, equal_age, first_age * scale) + blank)
        store(answers[_UNEQUAL + 2], part, where(one_age, equal_age, load(ladder[LAST_AGE], i) * scale) + blank)
        store(answers[_UNEQUAL + 3], part, cost + blank)
        store(answers[_UNEQUAL + 4], part, where(one_age, 0.0, (equal_cost - cost) / cost) + blank)
