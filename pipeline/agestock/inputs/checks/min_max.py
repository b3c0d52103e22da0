"""Today's policy as an ERP holds it: when the stock position is below the min, order up to the max.

The first position below the min is min - 1. That is the reorder point, and the order takes it from there to the max.
"""

import numpy as np

from agestock.inputs.checks.arrays import Inputs
from agestock.schema.notes.solving import CURRENT_MAX_BELOW_MIN, CURRENT_POLICY_GIVEN_TWICE
from agestock_kernels.numerics.arrays import Floats


def read_min_max(inputs: Inputs) -> None:
    """Fill the blanks of `current_reorder_point` and `current_order_qty`."""
    _fill(inputs, "current_reorder_point", inputs["current_min"] - 1.0, "current_min")
    order_qty = inputs["current_max"] - inputs["current_reorder_point"]
    inputs.notes.add(order_qty < 1.0, CURRENT_MAX_BELOW_MIN)
    _fill(inputs, "current_order_qty", np.where(order_qty < 1.0, np.nan, order_qty), "current_max")


def _fill(inputs: Inputs, name: str, values: Floats, source: str) -> None:
    inputs.notes.add(np.abs(inputs[name] - values) > 0.0, CURRENT_POLICY_GIVEN_TWICE, unused=source, used=name)
    inputs.fill(name, values)
