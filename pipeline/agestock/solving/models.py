"""Fills a block's result columns, running only the models that they need."""

import numpy as np

from agestock.columns import outputs
from agestock.solving.blocks import Block
from agestock.solving.results import Results
from agestock_kernels.arrays import Floats
from agestock_kernels.policies.optima import Optima
from agestock_kernels.policies.parts import MAX_ORDER_QTY, Parts
from agestock_kernels.policies.pricing import break_down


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


def solve_block(block: Block, parts: Parts, results: Results, min_saving: float) -> None:
    optima = Optima(parts)
    if results.wants(outputs.RECOMMENDATION):
        policy = optima.recommend(min_saving)
        _verify(block, policy.cost, policy.order_qty)
        rates = break_down(parts, policy)
        results.put(
            block.where,
            action=np.isinf(policy.age).astype(np.float64),
            order_qty=policy.order_qty,
            reorder_point=-1.0,
            replace_age=policy.age,
            cost=policy.cost,
            ordering_cost_rate=rates.ordering,
            holding_cost_rate=rates.holding,
            preventive_cost_rate=rates.preventive,
            failure_cost_rate=rates.failure,
            downtime_cost_rate=0.0,
            failure_probability=policy.fail,
            demand_rate=rates.demand,
        )
    if results.wants(outputs.ONE_FOR_ONE):
        policy = optima.one_for_one
        _verify(block, policy.cost, policy.order_qty)
        results.put(block.where, one_for_one_age=policy.age, one_for_one_cost=policy.cost)
    if results.wants(outputs.EQUAL):
        policy = optima.equal
        _verify(block, policy.cost, policy.order_qty)
        results.put(block.where, equal_order_qty=policy.order_qty, equal_age=policy.age, equal_cost=policy.cost)
    if results.wants(outputs.UNEQUAL):
        ladder = optima.unequal
        _verify(block, ladder.cost, ladder.order_qty)
        results.put(
            block.where,
            unequal_order_qty=ladder.order_qty,
            unequal_first_age=ladder.first_age,
            unequal_last_age=ladder.last_age,
            unequal_cost=ladder.cost,
            relative_inefficiency=(optima.equal.cost - ladder.cost) / np.maximum(ladder.cost, 1e-300),
        )
    if results.wants(outputs.RUN_TO_FAILURE):
        policy = optima.run_to_failure
        _verify(block, policy.cost, policy.order_qty)
        results.put(block.where, run_to_failure_order_qty=policy.order_qty, run_to_failure_cost=policy.cost)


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
