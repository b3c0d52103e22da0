"""The four optimal policies of a block of parts, each worked out when it is first asked for."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from agestock_kernels.arrays import Flags, Floats, rows_where
from agestock_kernels.compilation import kernel
from agestock_kernels.policies import equal_ages
from agestock_kernels.policies.curve import Curve
from agestock_kernels.policies.parts import MAX_ORDER_QTY, Parts, Policy
from agestock_kernels.policies.pricing import best_qty, price
from agestock_kernels.policies.unequal_ages import Ladder, climb


class UnequalPolicy(NamedTuple):
    order_qty: Floats
    first_age: Floats
    last_age: Floats
    cost: Floats


class Optima:
    def __init__(self, parts: Parts) -> None:
        self.parts = parts
        self.curve = Curve(parts)

    @cached_property
    def run_to_failure(self) -> Policy:
        return price(self.parts, best_qty(self.parts, self.curve.end.use), self.curve.end)

    @cached_property
    def _single(self) -> equal_ages.Optimum:
        return equal_ages.best_age(self.curve, np.ones_like(self.parts.scale))

    @cached_property
    def one_for_one(self) -> Policy:
        return price(self.parts, self._single.qty, self._single.best)

    @cached_property
    def _equal(self) -> equal_ages.Optimum:
        end_qty = self.run_to_failure.order_qty
        rows = rows_where(self.curve.early_may_pay & (end_qty <= MAX_ORDER_QTY))
        return equal_ages.best_quantity(self.curve, rows, self._single, end_qty)

    @cached_property
    def equal(self) -> Policy:
        policy = price(self.parts, self._equal.qty, self._equal.best)
        # An age that almost no unit reaches ties with running to failure, and rounding must not reverse them.
        np.minimum(policy.cost, self.run_to_failure.cost, out=policy.cost)
        return policy

    @cached_property
    def unequal(self) -> UnequalPolicy:
        curve, equal = self.curve, self._equal
        ladder = Ladder(equal.qty.copy(), np.empty_like(equal.qty), equal.best.age.copy(), equal.best.age.copy())
        differ = np.empty(len(equal.qty), np.bool_)
        _start_ladder(equal.qty, equal.level, equal.best.use, equal.best.bend, curve.holding, ladder.level, differ)
        differ &= curve.early_may_pay & (self.parts.installed == 1.0)
        climb(curve, rows_where(differ), ladder, choose_qty=True)
        _finish_ladder(differ, *ladder, curve.money_rate, self.parts.scale, *self.equal[:3])
        return UnequalPolicy(ladder.qty, ladder.first_age, ladder.last_age, ladder.level)

    def recommend(self, min_saving: float) -> Policy:
        """The equal-age policy, unless running to failure is within `min_saving` of it."""
        return unless_marginal(self.equal, self.run_to_failure, min_saving)


def unless_marginal(early: Policy, late: Policy, min_saving: float) -> Policy:
    marginal = early.cost >= late.cost * (1.0 - min_saving)
    chosen = Policy(*(np.empty_like(early.cost) for _ in early))
    for fields in zip(late, early, chosen, strict=True):
        _choose(marginal, *fields)
    return chosen


@kernel
def _choose(flags: Flags, if_set: Floats, otherwise: Floats, out: Floats) -> None:
    for i in range(len(out)):
        one, other = if_set[i], otherwise[i]
        out[i] = one if flags[i] else other


@kernel
def _start_ladder(
    qty: Floats, level: Floats, use: Floats, bend: Floats, holding: Floats, start: Floats, differ: Flags
) -> None:
    for i in range(len(qty)):
        spread = holding[i] * qty[i]
        # The second-order gain from letting the ages differ, held to what a convex g can give.
        gain = bend[i] * (spread * spread - holding[i] * holding[i]) / (24.0 * use[i])
        start[i] = level[i] + 0.5 * (spread - holding[i]) - min(gain, 0.06 * spread)
    for i in range(len(qty)):
        # Where holding is lost in the rounding of the cost, the ages are equal to every digit that counts,
        # and the equal-age test tells Q more sharply than the sum can.
        differ[i] = (holding[i] * qty[i] > 1e-9 * level[i]) & (qty[i] <= MAX_ORDER_QTY)


@kernel
def _finish_ladder(
    differ: Flags, qty: Floats, level: Floats, first_age: Floats, last_age: Floats,
    money_rate: Floats, scale: Floats, equal_qty: Floats, equal_age: Floats, equal_cost: Floats,
) -> None:  # fmt: skip
    for i in range(len(qty)):
        cost, equal = level[i] * money_rate[i], equal_cost[i]
        one_age = (not differ[i]) | (qty[i] == 1.0) | (first_age[i] == np.inf)
        level[i] = equal if (one_age & (cost == cost)) | (cost > equal) | (not differ[i]) else cost
    for i in range(len(qty)):
        never, equal = first_age[i] == np.inf, equal_qty[i]
        qty[i] = equal if never else qty[i]
    for i in range(len(qty)):
        single, age = qty[i] == 1.0, equal_age[i]
        first, last = first_age[i] * scale[i], last_age[i] * scale[i]
        first_age[i], last_age[i] = age if single else first, age if single else last
