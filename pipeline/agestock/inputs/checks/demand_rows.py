"""Rows that are known only by their demand.

The solver takes such a row as one position whose exponential life is the time for each unit issued, with batches.
"""

import numpy as np

from agestock.inputs.checks.arrays import Inputs
from agestock.schema.notes.demand import LIFETIME_PREFERRED

_LIFE_COLUMNS = ("scale", "mean_life", "mu", "sigma")
# What stands in for the columns that only a lifetime has. The scale is set once the units are known.
_STAND_INS = {
    "distribution": 0.0,
    "shape": 1.0,
    "scale": 1.0,
    "location": 0.0,
    "installed": 1.0,
    "max_age": np.nan,
    "current_age": np.nan,
    "usage_per_year": np.nan,
    "log_scale_error": np.nan,
}


def find_demand_rows(inputs: Inputs) -> None:
    """Set `inputs.by_demand` for the rows that have an `issue_rate` and no lifetime."""
    has_demand = inputs.given("issue_rate") | inputs.notes.blamed("issue_rate")
    has_life = np.any([inputs.given(name) | inputs.notes.blamed(name) for name in _LIFE_COLUMNS], axis=0)
    for name in inputs.lifetimes:
        has_life |= inputs.chosen("distribution", name)
    inputs.notes.add(has_demand & has_life, LIFETIME_PREFERRED)
    if inputs.present.isdisjoint((*_LIFE_COLUMNS, "shape", "distribution")):
        inputs.require("issue_rate")
        has_demand[:] = True
    by_demand = inputs.by_demand = has_demand & ~has_life
    for name, value in _STAND_INS.items():
        if name in inputs or name in ("shape", "scale"):
            inputs.put(by_demand, name, value)
    inputs.put(by_demand & ~inputs.given("failure_cost"), "failure_cost", 0.0)
    inputs.put(by_demand, "preventive_cost", inputs["failure_cost"])
    inputs.put(~by_demand, "issue_rate", np.nan)
    if "issue_period" in inputs:
        inputs.put(by_demand, "life_unit", inputs["issue_period"])


def set_time_for_each_unit(inputs: Inputs) -> None:
    moving = inputs["issue_rate"] > 0.0
    inputs.put(moving, "scale", 1.0 / np.where(moving, inputs["issue_rate"] * inputs["batch_mean"], 1.0))
