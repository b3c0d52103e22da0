"""The cost of a single-age policy, in the user's units:

    C = n [c_p + D F(T) + c_o / Q] / M(T) + c_h (Q - 1) / 2
"""

from typing import NamedTuple

import numpy as np

from agestock_kernels.arrays import Floats
from agestock_kernels.compilation import inlined, kernel
from agestock_kernels.lifetimes.family import Response
from agestock_kernels.policies.parts import Parts, Policy

# Two order quantities this close to break-even are a tie, so that rounding after a change of units cannot
# decide between them. The smaller wins.
TIE = 1.0 - 1e-13


class Breakdown(NamedTuple):
    ordering: Floats
    holding: Floats
    preventive: Floats
    failure: Floats
    demand: Floats


@inlined
def economic_qty(ratio: float) -> float:
    """The smallest Q with Q (Q + 1) >= ratio; 1 for NaN, which is nothing to pay over nothing to save."""
    needed = ratio * TIE
    qty = np.ceil(np.sqrt(needed + 0.25) - 0.5)
    qty = qty + 1.0 if qty * (qty + 1.0) < needed else qty
    qty = qty - 1.0 if qty * (qty - 1.0) >= needed else qty
    return qty if qty > 1.0 else 1.0


def best_qty(parts: Parts, use: Floats) -> Floats:
    """The best order quantity for units that last `use` scales on average."""
    qty = np.empty_like(use)
    _best_qty(parts.order_cost, parts.holding_cost, parts.installed, parts.scale, use, qty)
    return qty


def price(parts: Parts, order_qty: Floats, at: Response) -> Policy:
    age, cost, use = np.empty_like(order_qty), np.empty_like(order_qty), np.empty_like(order_qty)
    _price(
        parts.order_cost, parts.failure_cost, parts.preventive_cost, parts.holding_cost, parts.installed,
        parts.scale, order_qty, at.age, at.use, at.fail, age, cost, use,
    )  # fmt: skip
    return Policy(order_qty, age, cost, use, at.fail)


def break_down(parts: Parts, policy: Policy) -> Breakdown:
    demand = parts.installed / policy.use
    failures = demand * policy.fail
    return Breakdown(
        ordering=demand * parts.order_cost / policy.order_qty,
        holding=parts.holding_cost * (0.5 * (policy.order_qty - 1.0)),
        preventive=(demand - failures) * parts.preventive_cost,
        failure=failures * parts.failure_cost,
        demand=demand,
    )


@kernel
def _best_qty(
    order_cost: Floats, holding_cost: Floats, installed: Floats, scale: Floats, use: Floats, qty: Floats
) -> None:
    for i in range(len(qty)):
        qty[i] = economic_qty(2.0 * installed[i] * order_cost[i] / (holding_cost[i] * scale[i] * use[i]))


@kernel
def _price(
    order_cost: Floats, failure_cost: Floats, preventive_cost: Floats, holding_cost: Floats, installed: Floats,
    scale: Floats, qty: Floats, unit_age: Floats, unit_use: Floats, fail: Floats,
    age: Floats, cost: Floats, use: Floats,
) -> None:  # fmt: skip
    for i in range(len(qty)):
        age[i] = unit_age[i] * scale[i]
        use[i] = unit_use[i] * scale[i]
    for i in range(len(qty)):
        per_unit = order_cost[i] / qty[i] + preventive_cost[i] * (1.0 - fail[i]) + failure_cost[i] * fail[i]
        cost[i] = installed[i] * per_unit / use[i] + 0.5 * holding_cost[i] * (qty[i] - 1.0)
