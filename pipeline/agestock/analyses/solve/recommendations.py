"""The best policy under a part's own terms, and the cost of any other."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from agestock.analyses.solve.price_breaks import Tiers, discounted
from agestock.schema.outputs import COMPARABLE, RECOMMENDATION, SERVICE
from agestock_kernels.numerics.arrays import Flags, Floats, all_rows
from agestock_kernels.policies import optima
from agestock_kernels.policies.given_order import single_age_cost
from agestock_kernels.policies.parts import Parts

Answers = dict[str, Floats]
SIMULATED = SERVICE["method"].choices.index("simulated")
_LATEST_ONLY = 1.0  # as a minimum saving, which no earlier age can reach
_ROUNDING = 1e-14  # a later tier must be cheaper by more than this share, so that a tie goes to the smaller order


@dataclass(frozen=True)
class Terms:
    """Parts with their limits and prices."""

    parts: Parts
    tiers: Tiers | None

    def take(self, rows: Any) -> "Terms":
        return Terms(self.parts.take(rows), self.tiers and self.tiers.take(rows))

    def qty_limited(self) -> Flags:
        parts = self.parts
        if not len(parts.min_order_qty):
            return np.zeros(len(parts), np.bool_)
        return (parts.min_order_qty > 1.0) | (parts.max_order_qty < np.inf)

    def special(self) -> Flags:
        """Where the best equal-age policy may not be the answer."""
        special = self.qty_limited()
        if len(self.parts.lead_time):
            special |= self.parts.waiting()
        if len(self.parts.max_age):
            special |= self.parts.max_age < np.inf
        return special | (self.tiers.start[:, 1] < np.inf) if self.tiers else special

    def priced_at(self, order_qty: Floats) -> Parts:
        if self.tiers is None:
            return self.parts
        return discounted(self.parts, self.tiers.discount(self.tiers.price_at(order_qty)), self.tiers.holding_rate)

    def in_tier_of(self, order_qty: Floats) -> Parts:
        """At that quantity's price, and limited to the quantities that get it."""
        if self.tiers is None:
            return self.parts
        start, qty = self.tiers.start, order_qty[:, None]
        least = np.where(start <= qty, start, 1.0).max(axis=1)
        return self.priced_at(order_qty).within(least, np.where(start > qty, start, np.inf).min(axis=1) - 1.0)

    def cost_of(
        self,
        order_qty: Floats,
        reorder_point: Floats,
        age: Floats,
        *,
        like_method: Floats | None = None,
        with_demand: bool = False,
    ) -> Answers:
        """The cost, the fill rate and the average stock, and on request the demand rate.

        To compare policies that barely differ, give the `method` of the one that they are near. They are then worked
        out in the same way, with no jump between a formula and a simulation.
        """
        parts = self.priced_at(order_qty)
        found = {
            "cost": single_age_cost(parts, order_qty, reorder_point, age),
            "fill_rate": np.ones(len(parts)),
            "average_stock": reorder_point + 0.5 * (order_qty + 1.0),
        }
        if with_demand:
            found["demand_rate"] = parts.filled("installed", 1.0) / parts.at_age(all_rows(len(parts)), age).use
        if len(parts.lead_time) and len(rows := np.flatnonzero(parts.waiting())):
            from agestock_kernels.lead_times import policies  # not loaded for catalogues without lead times

            tolerance: Floats | float = policies.AS_PROMISED
            if like_method is not None:
                tolerance = np.where(like_method[rows] == SIMULATED, policies.AS_IN_TRIALS, policies.BY_FORMULA)
            waiting = policies.price(parts.take(rows), order_qty[rows], reorder_point[rows], age[rows], tolerance)
            for name, values in found.items():
                values[rows] = waiting[name]
        return found

    def recommend(self, min_saving: float, *, compare: bool = False, plain: Answers | None = None) -> Answers:
        """With `compare`, rows whose comparable policies come out of the same search get those columns too.

        `plain` spares some work if it is known: the answers with no lead time, for parts that have no limits.
        """
        if self.tiers is None:
            return _best_policy(self.parts, min_saving, compare, plain)
        early, late = (self._best_tier(self.tiers, saving) for saving in (0.0, _LATEST_ONLY))
        keep_late = early["cost"] >= late["cost"] * (1.0 - min_saving)
        return {name: np.where(keep_late, late[name], early[name]) for name in early}

    def _best_tier(self, tiers: Tiers, min_saving: float) -> Answers:
        best: Answers = {"cost": np.full(len(self.parts), np.inf)}
        for tier in range(tiers.start.shape[1] - 1):
            parts = self.parts.within(tiers.start[:, tier], tiers.start[:, tier + 1] - 1.0)
            rows = np.flatnonzero((parts.min_order_qty <= parts.max_order_qty) & (tiers.start[:, tier] < np.inf))
            parts = discounted(parts, tiers.discount(tiers.price[:, tier]), tiers.holding_rate)
            found = _best_policy(parts.take(rows), min_saving, False)
            # A tier that did not converge spoils the part's answer, rather than dropping out unseen.
            better = (found["cost"] < best["cost"][rows] * (1.0 - _ROUNDING)) | np.isnan(found["cost"])
            for name, values in found.items():
                best.setdefault(name, np.full(len(self.parts), np.nan))[rows[better]] = values[better]
        return best


def _best_policy(parts: Parts, min_saving: float, compare: bool, plain: Answers | None = None) -> Answers:
    plain = plain or optima.solve(parts, optima.EQUAL_AGES, min_saving)
    best = {name: plain[name] for name in RECOMMENDATION}
    if not len(parts.lead_time):
        return best
    if not (waiting := parts.waiting()).any():
        return best | instant_service(best["order_qty"])
    from agestock_kernels.lead_times.policies import best_policies

    if waiting.all():
        found = best_policies(parts, plain, min_saving, compare)
    else:
        rows = np.flatnonzero(waiting)
        some = best_policies(parts.take(rows), {name: plain[name][rows] for name in plain}, min_saving, compare)
        found = best | instant_service(best["order_qty"])
        for name, values in some.items():
            found.setdefault(name, np.full(len(parts), np.nan))[rows] = values
    return {name: values for name, values in found.items() if compare or name not in COMPARABLE}


def instant_service(order_qty: Floats) -> Answers:
    """With no lead time. The last two entries are the solver's doubts, from which notes are made."""
    count = len(order_qty)
    return {
        "fill_rate": np.ones(count),
        "availability": np.ones(count),
        "average_stock": 0.5 * (order_qty - 1.0),
        "method": np.zeros(count),
        "unsure": np.zeros(count),
        "fill_in_doubt": np.zeros(count),
    }
