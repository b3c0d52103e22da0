"""Ages and costs for order quantities that are given, not chosen."""

import numpy as np

from agestock_kernels.arrays import Floats, Rows
from agestock_kernels.policies import equal_ages
from agestock_kernels.policies.curve import Curve
from agestock_kernels.policies.parts import Parts
from agestock_kernels.policies.pricing import price
from agestock_kernels.policies.unequal_ages import Ladder, climb


def least_cost(curve: Curve, order_qty: Floats) -> Floats:
    """C*(Q), the paper's equations (4) to (6)."""
    equal = equal_ages.best_age(curve, order_qty)
    cost = price(curve.parts, order_qty, equal.best).cost
    start = equal.level + 0.5 * curve.holding * (order_qty - 1.0)
    ladder = Ladder(order_qty.copy(), start, np.empty_like(start), np.empty_like(start))
    climb(curve, curve.rows, ladder, choose_qty=False)
    return np.where(curve.early_may_pay, ladder.level * curve.money_rate, cost)


def unit_ages(curve: Curve, rows: Rows, cost: Floats, spares: Floats) -> Floats:
    """Equation (5): the age of a unit fitted with `spares` left, in a policy whose least cost is `cost`."""
    ages = np.full(len(rows), np.inf)
    early = curve.early_may_pay[rows]
    rows = rows[early]
    level = cost[early] / curve.money_rate[rows] - spares[early] * curve.holding[rows]
    ages[early] = curve.respond(rows, level).age * curve.parts.scale[rows]
    return ages


def ladder_cost(parts: Parts, ages: Floats) -> float:
    """Equation (1) for the block's first part, with `ages` in the order of fitting."""
    at = parts.family.at_age(np.zeros(len(ages), np.uint32), ages / parts.scale[0])
    use = at.use * parts.scale[0]
    spares = np.arange(len(ages) - 1, -1, -1)
    replacements = parts.preventive_cost[0] * at.survive.sum() + parts.failure_cost[0] * at.fail.sum()
    return float((parts.order_cost[0] + replacements + parts.holding_cost[0] * (spares * use).sum()) / use.sum())
