"""How the cost answers to each input. At an optimum the policy's own response drops out (the envelope theorem)."""

from collections.abc import Mapping

import numpy as np

from agestock_kernels.arrays import Floats, all_rows
from agestock_kernels.policies.parts import Parts


def elasticities(parts: Parts, answers: Mapping[str, Floats]) -> dict[str, Floats]:
    cost, demand, age = answers["cost"], answers["demand_rate"], answers["replace_age"]
    at, location = parts.at_age(all_rows(len(parts)), age), parts.filled("location", 0.0)
    # With the age held, one percent more scale takes (T - location) f(T) off F, and adds `longer` to M.
    edge = np.where((at.survive > 0.0) & (age > location), (age - location) * at.survive, 0.0)
    fewer = np.where(edge > 0.0, edge * at.hazard, 0.0)
    longer = at.use - np.minimum(age, location) - edge
    per_unit = cost - answers["holding_cost_rate"]
    scale = -demand * fewer * (parts.failure_cost - parts.preventive_cost) - per_unit * longer / at.use
    return {
        "order_cost_elasticity": answers["ordering_cost_rate"] / cost,
        "failure_cost_elasticity": answers["failure_cost_rate"] / cost,
        "preventive_cost_elasticity": answers["preventive_cost_rate"] / cost,
        "holding_cost_elasticity": answers["holding_cost_rate"] / cost,
        "scale_elasticity": scale / cost,
    }
