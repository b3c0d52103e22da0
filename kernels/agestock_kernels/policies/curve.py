"""The problem in units of the scale and of D = failure cost - preventive cost.

Everything the solver does rests on one convex, rising function of the cost level x:

    g(x) = max over T of [x M(T) - F(T)]

Its slope is M at the best age. The root of g(x) = outlay is the least cost per unit time of a part that pays
`outlay` for every unit and 1 more for every failure.
"""

import numpy as np

from agestock_kernels.arrays import Floats, Rows, rows_where
from agestock_kernels.compilation import kernel
from agestock_kernels.lifetimes.family import Response
from agestock_kernels.policies.parts import Parts


class Curve:
    def __init__(self, parts: Parts) -> None:
        self.parts = parts
        self.family = parts.family
        count = len(parts.scale)
        self.order, self.preventive, self.holding, self.money_rate = np.empty((4, count))
        _rescale(
            parts.scale, parts.order_cost, parts.failure_cost, parts.preventive_cost, parts.holding_cost,
            parts.installed, self.order, self.preventive, self.holding, self.money_rate,
        )  # fmt: skip
        # The latest that a unit can be replaced.
        self.end = Response(np.full(count, np.inf), self.family.mean, np.ones(count), np.zeros(count))
        self.early_may_pay = self.family.wears & (parts.failure_cost > parts.preventive_cost)
        self.rows = rows_where(self.early_may_pay)

    def respond(self, rows: Rows, level: Floats) -> Response:
        return self.family.respond(rows, level)

    def guess_level(self, rows: Rows, outlay: Floats) -> Floats:
        return self.family.guess_level(rows, outlay)


@kernel
def _rescale(
    scale: Floats, order_cost: Floats, failure_cost: Floats, preventive_cost: Floats, holding_cost: Floats,
    installed: Floats, order: Floats, preventive: Floats, holding: Floats, money_rate: Floats,
) -> None:  # fmt: skip
    for i in range(len(scale)):
        per_extra = 1.0 / (failure_cost[i] - preventive_cost[i])
        order[i] = order_cost[i] * per_extra
        preventive[i] = preventive_cost[i] * per_extra
    for i in range(len(scale)):
        money_rate[i] = installed[i] * (failure_cost[i] - preventive_cost[i]) / scale[i]
        holding[i] = holding_cost[i] / money_rate[i]
