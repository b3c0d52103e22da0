"""Fills a block's result columns, running only the models that they need."""

import numpy as np

from agestock.columns import outputs
from agestock.settings import Solving
from agestock.solving.blocks import Block
from agestock.solving.elasticities import elasticities
from agestock.solving.results import Results
from agestock_kernels.arrays import Floats
from agestock_kernels.policies import optima
from agestock_kernels.policies.given_order import single_age_cost
from agestock_kernels.policies.parts import MAX_ORDER_QTY, Parts

_GROUPS = (
    (optima.EQUAL_AGES, outputs.RECOMMENDATION | outputs.ELASTICITIES | outputs.REGRET, "cost", "order_qty"),
    (optima.ONE_FOR_ONE, outputs.ONE_FOR_ONE, "one_for_one_cost", "run_to_failure_order_qty"),
    (optima.EQUAL_AGES, outputs.EQUAL, "equal_cost", "equal_order_qty"),
    (optima.UNEQUAL_AGES, outputs.UNEQUAL, "unequal_cost", "unequal_order_qty"),
    (optima.RUN_TO_FAILURE, outputs.RUN_TO_FAILURE, "run_to_failure_cost", "run_to_failure_order_qty"),
)


def solvable_parts(block: Block) -> Parts | None:
    """Reject the parts that have no finite optimum. None if there were any: the block must be formed again."""
    parts = block.parts()
    before = np.count_nonzero(block.inputs.notes.rejected)
    block.reject(~np.isfinite(parts.family.mean), "shape", "the mean life is infinite")
    block.reject(
        (parts.holding_cost == 0.0) & (parts.order_cost > 0.0),
        "holding_cost",
        "with free storage and a cost for each order, a larger order is always better",
    )
    if (free := parts.preventive_cost == 0.0).any():
        block.reject(
            free & (parts.order_cost == 0.0) & (parts.failure_cost > 0.0) & parts.family.wears,
            "preventive_cost",
            "with free orders and free planned replacement, an earlier age is always better",
        )
    return parts if np.count_nonzero(block.inputs.notes.rejected) == before else None


def solve_block(block: Block, parts: Parts, results: Results, solving: Solving) -> None:
    groups = [group for group in _GROUPS if results.wants(group[1])]
    whole_chunk = isinstance(block.where, slice)
    table = results.answers if whole_chunk else np.empty((len(optima.ANSWERS), len(parts)))
    optima.optimise(parts, max((group[0] for group in groups), default=0), solving.min_saving, table)
    answers = dict(zip(optima.ANSWERS, table, strict=True))
    for _, _, cost, order_qty in groups:
        _verify(block, answers[cost], answers[order_qty])
    if not whole_chunk:
        results.put(block.where, answers)
    if results.wants(outputs.ELASTICITIES):
        results.put(block.where, elasticities(parts, answers))
    if results.wants(outputs.REGRET):
        kept = single_age_cost(parts, block["base_order_qty"], np.nan_to_num(block["base_replace_age"], nan=np.inf))
        results.put(block.where, {"base_policy_cost": kept, "regret": kept - answers["cost"]})


def _verify(block: Block, cost: Floats, order_qty: Floats) -> None:
    if not order_qty.max() <= MAX_ORDER_QTY:
        cause = f"so small beside order_cost that the best order is over {MAX_ORDER_QTY:,} units; check the units"
        block.reject(order_qty > MAX_ORDER_QTY, "holding_cost", cause)
    if not np.isfinite(cost.max()):
        notes = block.inputs.notes
        notes.reject_with(
            block.in_chunk(~np.isfinite(cost)) & ~notes.rejected,
            "the life and the costs are too far apart in size for a converged answer; check the units",
        )
