"""How the cost answers to each input. At an optimum the policy's own response drops out (the envelope theorem)."""

import numpy as np

from agestock.solving.recommendations import Answers, Terms
from agestock_kernels.arrays import all_rows


def elasticities(terms: Terms, answers: Answers) -> Answers:
    parts, failing = terms.parts, answers["failure_probability"]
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
        "failure_cost_elasticity": demand * failing * parts.failure_cost / cost,
        "preventive_cost_elasticity": demand * (1.0 - failing) * parts.preventive_cost / cost,
        "holding_cost_elasticity": answers["holding_cost_rate"] / cost,
        "scale_elasticity": scale / cost,
    }
