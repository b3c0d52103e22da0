"""Passes over a catalogue that write nothing, and only measure what it would cost, fill and hold."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from agestock.analyses.solve.recommendations import Answers, Terms
from agestock.analyses.solve.stage import Stage
from agestock.analyses.solve.steering import steered_policy, value_per_time
from agestock.inputs.checks.blocks import Block
from agestock.inputs.formats.source import Chunk
from agestock.schema.inputs import CURRENT_POLICY
from agestock_kernels.lead_times import paths, policies
from agestock_kernels.numerics.arrays import Floats

# The first axis of a table of figures. All are per period, and a rejected row has zeros. ASKED and SHORT are weighted
# units, and the two after them are weighted by price instead.
COST, STOCK_VALUE, ASKED, SHORT, ASKED_VALUE, SHORT_VALUE = range(6)
FIGURES = SHORT_VALUE + 1


def fill_rate(totals: Floats, by_value: bool = False) -> Floats:
    asked, short = (totals[ASKED_VALUE], totals[SHORT_VALUE]) if by_value else (totals[ASKED], totals[SHORT])
    return 1.0 - np.divide(short, asked, out=np.full(np.shape(asked), np.nan if by_value else 0.0), where=asked > 0.0)


def _figures(block: Block, answers: Answers) -> Floats:
    """The answers' last axis is the block's rows."""
    per_period = 1.0 if block.inputs.per_period is None else block.inputs.per_period[block.where]
    price, weight = np.nan_to_num(block["unit_price"]), block["fill_weight"]
    asked = answers["demand_rate"] * per_period
    short = asked * (1.0 - answers["fill_rate"])
    rows = (answers["cost"] * per_period, price * answers["average_stock"], weight * asked, weight * short)
    figures = np.array([*rows, price * asked, price * short])
    return np.where(np.isfinite(figures.sum(axis=0)), figures, 0.0)


def _moving_blocks(stage: Stage, chunk: Chunk) -> Iterator[tuple[Block, Terms]]:
    blocks = stage.terms(stage.checked(*stage.layout.read(chunk)))
    return ((block, terms) for block, terms in blocks if block.known_by != "no demand")


@dataclass(frozen=True)
class AtCharge:
    """Each row's figures under one charge."""

    stage: Stage
    charge: float
    least_target: float = 0.0  # a fill rate that every part must reach on its own

    @np.errstate(all="ignore")
    def __call__(self, chunk: Chunk) -> Floats:
        figures = np.zeros((FIGURES, chunk.frame.height))
        for block, terms in _moving_blocks(self.stage, chunk):
            if self.least_target:
                targets = np.maximum(terms.parts.target_fill_rate, self.least_target)
                terms = replace(terms, parts=replace(terms.parts, target_fill_rate=targets))
            charge = np.full(len(terms.parts), self.charge)
            answers = steered_policy(block, terms, charge, self.stage.model.solving.min_saving)
            figures[:, block.where] = _figures(block, answers)
        return figures


@dataclass(frozen=True)
class AlongPath:
    """The totals under each charge, with each part's age and price break as they are under none.

    A last column has the totals under today's policies. A part that has none counts there as it does under no charge.
    """

    stage: Stage
    charges: Floats

    @np.errstate(all="ignore")
    def __call__(self, chunk: Chunk) -> Floats:
        totals = np.zeros((FIGURES, len(self.charges) + 1))
        for block, terms in _moving_blocks(self.stage, chunk):
            free = steered_policy(block, terms, np.zeros(len(terms.parts)), self.stage.model.solving.min_saving)
            totals[:, :-1] += self._path_totals(block, terms, free)
            totals[:, -1] += _figures(block, _today(block, terms, free)).sum(axis=1)
        return totals

    def _path_totals(self, block: Block, terms: Terms, free: Answers) -> Floats:
        parts = terms.in_tier_of(free["order_qty"])
        solved, waiting = np.isfinite(free["cost"]), parts.waiting()
        totals = np.zeros((FIGURES, len(self.charges)))
        if len(rows := np.flatnonzero(solved & waiting)):
            start = {"order_qty": free["order_qty"], "reorder_point": free["reorder_point"], "age": free["replace_age"]}
            start |= {"value_per_time": value_per_time(block), "fill_weight": block["fill_weight"]}
            found = policies.trace_paths(parts.take(rows), {name: start[name][rows] for name in start}, self.charges)
            totals += _summed(block, rows, found)
        if len(rows := np.flatnonzero(solved & ~waiting)):
            # With no lead time, only the order quantity answers to a charge, and nothing is ever short.
            own = parts.take(rows)
            demand_rate = free["demand_rate"][rows, None]
            holding = own.holding_cost[:, None] + np.maximum(-self.charges, 0.0) * value_per_time(block)[rows, None]
            multiple = own.filled("order_multiple", 1.0)[:, None]
            ordering = demand_rate * own.order_cost[:, None]
            qty = multiple * np.ceil(np.sqrt(0.25 + 2.0 * ordering / (holding * multiple**2)) - 0.5)
            qty = np.fmax(np.fmin(qty, free["order_qty"][rows, None]), own.filled("min_order_qty", 1.0)[:, None])
            found = np.ones((len(rows), len(self.charges), paths.AVERAGE_STOCK + 1))
            found[..., paths.DEMAND_RATE] = demand_rate
            found[..., paths.AVERAGE_STOCK] = 0.5 * (qty - 1.0)
            replacing = (free["preventive_cost_rate"] + free["failure_cost_rate"])[rows, None]
            found[..., paths.COST] = replacing + ordering / qty + own.holding_cost[:, None] * 0.5 * (qty - 1.0)
            totals += _summed(block, rows, found)
        return totals


def _summed(block: Block, rows: np.ndarray, found: Floats) -> Floats:
    """The figures of these rows of the block, added up for each charge."""
    per_period = np.ones(len(rows)) if block.inputs.per_period is None else block.inputs.per_period[block.where][rows]
    price, weight = np.nan_to_num(block["unit_price"][rows]), block["fill_weight"][rows]
    asked = found[..., paths.DEMAND_RATE]
    short = asked * (1.0 - found[..., paths.FILL_RATE])
    terms = [(per_period, found[..., paths.COST]), (price, found[..., paths.AVERAGE_STOCK])]
    terms += [(per_period * factor, units) for factor in (weight, price) for units in (asked, short)]
    return np.array([np.einsum("i,ij->j", factor, values) for factor, values in terms])


def _today(block: Block, terms: Terms, free: Answers) -> Answers:
    if "current_order_qty" not in block.inputs.values:
        return free
    qty, point, age = (block[name] for name in CURRENT_POLICY)
    age = np.where(np.isnan(age), terms.parts.filled("max_age", np.inf), age)
    today = terms.cost_of(
        qty, np.where(terms.parts.waiting(), point, np.nan_to_num(point, nan=-1.0)), age, with_demand=True
    )
    return {name: np.where(np.isnan(today["cost"]), free[name], values) for name, values in today.items()}
