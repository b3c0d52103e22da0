"""How the cost answers to each input. At an optimum the policy's own response drops out (the envelope theorem)."""

from dataclasses import replace

import numpy as np

from agestock.analyses.solve.recommendations import Answers, Terms
from agestock.schema.outputs import POLICY
from agestock_kernels.numerics.arrays import Floats, all_rows

_STEP = 0.01  # wide enough to pass over the steps of the lead-time lattice


def elasticities(terms: Terms, answers: Answers) -> Answers:
    parts = terms.parts
    failing = answers["failure_probability"]
    cost = answers["cost"]
    demand = answers["demand_rate"]
    age = answers["replace_age"]
    at = parts.at_age(all_rows(len(parts)), age)
    location = parts.filled("location", 0.0)
    # With the age held, one percent more scale takes (T - location) f(T) off F, and adds `life_gained` to M.
    edge = np.where((at.survive > 0.0) & (age > location), (age - location) * at.survive, 0.0)
    failures_avoided = np.where(edge > 0.0, edge * at.hazard, 0.0)
    life_gained = at.use - np.minimum(age, location) - edge
    per_unit = cost - answers["holding_cost_rate"]
    scale = -demand * failures_avoided * (parts.failure_cost - parts.preventive_cost) - per_unit * life_gained / at.use
    if len(rows := np.flatnonzero(parts.waiting())):
        scale[rows] = cost[rows] * _by_difference(terms.take(rows), {name: answers[name][rows] for name in POLICY})
    return {
        "order_cost_elasticity": answers["ordering_cost_rate"] / cost,
        "failure_cost_elasticity": demand * failing * parts.failure_cost / cost,
        "preventive_cost_elasticity": demand * (1.0 - failing) * parts.preventive_cost / cost,
        "holding_cost_elasticity": answers["holding_cost_rate"] / cost,
        "scale_elasticity": scale / cost,
    }


def _by_difference(terms: Terms, policy: Answers) -> Floats:
    by_formula = np.zeros(len(terms.parts))  # the noise of a simulation would swamp so small a difference
    costs = [
        replace(terms, parts=replace(terms.parts, scale=terms.parts.scale * np.exp(step))).cost_of(
            *policy.values(), like_method=by_formula
        )
        for step in (_STEP, -_STEP)
    ]
    return np.log(costs[0]["cost"] / costs[1]["cost"]) / (2.0 * _STEP)
