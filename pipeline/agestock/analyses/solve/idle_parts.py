"""Parts with no demand on record. They are ordered only on need, and so cost nothing."""

import numpy as np

from agestock.analyses.solve.recommendations import Answers, Terms
from agestock.inputs.checks.blocks import Block
from agestock.schema import outputs
from agestock.schema.notes.demand import NOT_STOCKED
from agestock_kernels.numerics.arrays import Floats


def unstocked(block: Block, terms: Terms) -> Answers:
    block.add_note(np.ones(len(terms.parts), np.bool_), NOT_STOCKED)
    zero = np.zeros(len(terms.parts))
    answers = dict.fromkeys(outputs.COMPARISONS | outputs.RECOMMENDATION, zero + np.nan)
    answers |= dict.fromkeys((*outputs.COST_PARTS, "demand_rate", "average_stock", "stock_value", "method"), zero)
    for kind in ("", "comparable_one_for_one_", "comparable_run_to_failure_"):
        answers[f"{kind}order_qty"] = terms.parts.filled("min_order_qty", 1.0)
        answers[f"{kind}reorder_point"] = zero - 1.0
        answers[f"{kind}cost"] = zero
    answers["action"] = zero + outputs.RECOMMENDATION["action"].choices.index("run_to_failure")
    todays_stock = idle_stock(block["current_order_qty"], block["current_reorder_point"])
    return answers | dict.fromkeys(outputs.CURRENT, terms.parts.holding_cost * todays_stock)


def idle_stock(order_qty: Floats, reorder_point: Floats) -> Floats:
    """With no demand, the stock stays wherever in its range it last was."""
    return reorder_point + 0.5 * (order_qty + 1.0)
