"""Fills a block's result columns, running only the models that they need."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from agestock.analyses.solve.age_ranges import age_range
from agestock.analyses.solve.comparisons import comparable_policies
from agestock.analyses.solve.elasticities import elasticities
from agestock.analyses.solve.idle_parts import unstocked
from agestock.analyses.solve.limits import remark_on_limits
from agestock.analyses.solve.recommendations import Answers, Terms, instant_service
from agestock.analyses.solve.results import Results
from agestock.analyses.solve.steering import Steering, steered, steered_policy
from agestock.inputs.checks.blocks import Block
from agestock.schema import outputs
from agestock.schema.column import Column
from agestock.schema.inputs import CURRENT_POLICY
from agestock.schema.notes import solving as solve_notes
from agestock.schema.notes.checking import INFINITE_MEAN_LIFE
from agestock.schema.notes.demand import VARYING_LEAD_TIME_CAUTIOUS
from agestock.schema.options import Solving
from agestock_kernels.lead_times.part import MAX_UNITS
from agestock_kernels.numerics.arrays import Flags, Floats
from agestock_kernels.policies import optima
from agestock_kernels.policies.parts import MAX_ORDER_QTY, Parts


class _Comparison(NamedTuple):
    depth: int  # how far the solver must go to find it
    columns: Mapping[str, Column]
    cost: str
    order_qty: str | None


_COMPARISONS = (
    _Comparison(optima.ONE_FOR_ONE, outputs.ONE_FOR_ONE, "one_for_one_cost", None),
    _Comparison(optima.EQUAL_AGES, outputs.EQUAL, "equal_cost", "equal_order_qty"),
    _Comparison(optima.UNEQUAL_AGES, outputs.UNEQUAL, "unequal_cost", "unequal_order_qty"),
    _Comparison(optima.RUN_TO_FAILURE, outputs.RUN_TO_FAILURE, "run_to_failure_cost", "run_to_failure_order_qty"),
)
_ROUGH_FILL_FROM = 0.05  # the share of requests that allowing for this may take off fill_rate without a note
_NEED_LIFETIME = {*outputs.COMPARISONS, "availability", "failure_probability"}
_NEED_RECOMMENDATION = {name: column for name, column in outputs.OUTPUTS.items() if name not in outputs.COMPARISONS}
_NEED_RECOMMENDATION |= outputs.STOCK_VALUE | outputs.MIN_MAX
_STARVED_BELOW = 0.5  # a fill rate


def reject_unsolvable(block: Block, parts: Parts) -> bool:
    """Reject the parts that have no finite optimum, and say whether there were any."""
    before = np.count_nonzero(block.inputs.notes.rejected)
    if block.known_by == "no demand":
        return False
    block.reject(~np.isfinite(parts.family.mean), "shape", INFINITE_MEAN_LIFE)
    if not parts.holding_cost.all():
        block.reject(
            (parts.holding_cost == 0.0) & (parts.order_cost > 0.0) & np.isnan(block["max_order_qty"]),
            "holding_cost",
            solve_notes.FREE_STORAGE,
        )
    if not parts.preventive_cost.all():
        free = (parts.preventive_cost == 0.0) & (parts.order_cost == 0.0)
        block.reject(
            free & (parts.failure_cost > 0.0) & parts.family.wears & (block["location"] == 0.0),
            "preventive_cost",
            solve_notes.FREE_REPLACEMENT,
        )
    return bool(np.count_nonzero(block.inputs.notes.rejected) > before)


def solve_block(
    block: Block, terms: Terms, results: Results, solving: Solving, steering: Steering | None = None
) -> None:
    """`steering` is for each of the block's rows, under a catalogue-wide limit."""
    if block.known_by == "no demand":
        idle = unstocked(block, terms)
        results.put(
            block.where, idle | _min_max(idle) | ({} if steering is None else {"limit_charge": steering.charge})
        )
        return
    by_life = block.known_by == "life"
    compared = [group for group in _COMPARISONS if by_life and results.wants(group.columns)]
    recommending = results.wants(_NEED_RECOMMENDATION) or not compared
    whole_chunk = isinstance(block.where, slice)
    table = results.answers if whole_chunk else np.empty((len(optima.ANSWERS), len(terms.parts)))
    depth = max([optima.EQUAL_AGES * recommending, *(group.depth for group in compared)])
    optima.optimise(terms.parts.unlimited(), depth, solving.min_saving, table)
    answers = dict(zip(optima.ANSWERS, table, strict=True))
    if recommending:
        if steering is None:
            _recommend(block, terms, answers, solving)
        else:
            _recommend_under_charge(block, terms, answers, solving, steering)
        answers |= _what_follows(block, terms, answers, results, solving)
    for _, group, cost, order_qty in compared:
        _verify_comparison(block, answers, group, answers[cost], answers[order_qty] if order_qty else None)
    if not by_life:
        block.add_note(terms.parts.exponential_lead * terms.parts.lead_time > 0.0, VARYING_LEAD_TIME_CAUTIOUS)
        for name in _NEED_LIFETIME & answers.keys():
            answers[name][:] = np.nan
    results.put(block.where, {name: answers[name] for name in answers if not (whole_chunk and name in optima.ANSWERS)})


def _recommend(block: Block, terms: Terms, answers: Answers, solving: Solving) -> None:
    special = terms.special()
    if len(terms.parts.lead_time) and not special.all():
        answers |= instant_service(answers["order_qty"])
    if special.any():
        rows = slice(None) if special.all() else np.flatnonzero(special)
        limited = len(terms.parts.min_order_qty) or len(terms.parts.max_age)
        plain = None if limited else {name: answers[name][rows] for name in optima.ANSWERS}
        chosen = terms if special.all() else terms.take(rows)
        for name, values in chosen.recommend(solving.min_saving, compare=True, plain=plain).items():
            if name not in answers:
                answers[name] = values if special.all() else np.full(len(terms.parts), np.nan)
            answers[name][rows] = values
        if len(terms.parts.lead_time):
            _remark_on_waiting(block, terms, answers)
        remark_on_limits(block, terms, answers, solving.min_saving)
    _verify(block, answers["cost"], answers["order_qty"], True)


def _recommend_under_charge(block: Block, terms: Terms, answers: Answers, solving: Solving, steering: Steering) -> None:
    for name, values in steered_policy(block, terms, steering, solving.min_saving).items():
        answers.setdefault(name, values)[:] = values
    answers["stock_value"] = block["unit_price"] * answers["average_stock"]
    answers |= {"limit_charge": steering.charge, "limit_floor": steering.floor}
    aimless = np.isnan(block["target_fill_rate"]) & np.isnan(block["downtime_cost"])
    block.add_note(aimless & (answers["fill_rate"] < _STARVED_BELOW), solve_notes.STARVED_BY_LIMIT)
    _remark_on_waiting(block, terms, answers)
    remark_on_limits(block, steered(block, terms, steering), answers, solving.min_saving)
    _verify(block, answers["cost"], answers["order_qty"], True)


def _remark_on_waiting(block: Block, terms: Terms, answers: Answers) -> None:
    unsolved = terms.parts.waiting() & np.isnan(answers["cost"])
    block.reject(unsolved, "lead_time", solve_notes.LEAD_TIME_DEMAND_TOO_LARGE, most=f"{MAX_UNITS:,}")
    block.add_note(answers["unsure"] > 0.0, solve_notes.ROUGH_COST)
    block.add_note(answers["fill_in_doubt"] > _ROUGH_FILL_FROM, solve_notes.ROUGH_FILL_RATE)


def _what_follows(block: Block, terms: Terms, answers: Answers, results: Results, solving: Solving) -> Answers:
    more: Answers = {}
    if terms.tiers:
        price = terms.tiers.price_at(answers["order_qty"])
        more |= {"price_paid": price, "discount": terms.tiers.discount(price)}
    if results.wants(outputs.CURRENT):
        cost, fill_rate = _cost_of_given(block, terms, answers, *CURRENT_POLICY)
        more |= {"current_cost": cost, "saving": cost - answers["cost"]}
        _remark_on_current(block, fill_rate)
    if results.wants(outputs.MIN_MAX):
        more |= _min_max(answers)
    if results.wants(outputs.MIN_MAX) or "current_max" in block.inputs:
        _remark_on_min_max(block, answers, results.wants(outputs.MIN_MAX))
    if results.wants(outputs.REGRET):
        cost, _ = _cost_of_given(block, terms, answers, *outputs.BASE_POLICY)
        more |= {"base_policy_cost": cost, "regret": cost - answers["cost"]}
    if results.wants(outputs.COMPARABLE):
        more |= comparable_policies(terms, answers, solving.min_saving, results.columns)
    if results.wants(outputs.AGE_RANGE) and block.known_by == "life":
        more |= age_range(block, terms, answers)
    if results.wants(outputs.ELASTICITIES):
        more |= elasticities(terms, answers)
    if results.wants(outputs.UNCERTAINTY) and block.known_by == "life":
        from agestock.analyses.solve.uncertainty import uncertainty  # SciPy is slow to import

        more |= uncertainty(block, terms, answers, solving)
    return more


def _min_max(answers: Answers) -> Answers:
    point = answers["reorder_point"]
    return {"min_stock": point + 1.0, "max_stock": point + answers["order_qty"]}


def _remark_on_min_max(block: Block, answers: Answers, is_written: bool) -> None:
    """Ordering up to a max is the same as ordering lots, if a lot is one unit or the stock never skips the min."""
    skips = (block["review_period"] > 0.0) | ((block.known_by == "demand") & (block["batch_mean"] > 1.0))
    in_lots = (block["current_max"] - block["current_reorder_point"] > 1.0) | (
        is_written & (answers["order_qty"] > 1.0)
    )
    block.add_note(skips & in_lots, solve_notes.MIN_MAX_DIFFERS)


def _cost_of_given(
    block: Block, terms: Terms, answers: Answers, order_qty: str, reorder_point: str, age: str
) -> tuple[Floats, Floats]:
    ages = np.where(np.isnan(block[age]), terms.parts.filled("max_age", np.inf), block[age])
    point = np.where(
        np.isnan(block[reorder_point]) & (block["lead_time"] + block["review_period"] == 0.0),
        -1.0,
        block[reorder_point],
    )
    # Two simulations of one policy would show a saving where nothing changes.
    same = (block[order_qty] == answers["order_qty"]) & (point == answers["reorder_point"])
    same &= ages == answers["replace_age"]
    found = terms.cost_of(np.where(same, np.nan, block[order_qty]), point, ages)
    return np.where(same, answers["cost"], found["cost"]), np.where(same, 1.0, found["fill_rate"])


def _remark_on_current(block: Block, fill_rate: Floats) -> None:
    qty, point, age = (block[name] for name in CURRENT_POLICY)
    lacks_qty = np.isnan(qty) & ~(np.isnan(point) & np.isnan(age))
    if "current_max" in block.inputs:
        lacks_min = np.isnan(qty) & np.isnan(point) & ~np.isnan(block["current_max"])
        block.add_note(lacks_min, solve_notes.CURRENT_POLICY_INCOMPLETE, needed="current_min")
        lacks_qty &= np.isnan(block["current_max"])
    block.add_note(lacks_qty, solve_notes.CURRENT_POLICY_INCOMPLETE, needed="current_order_qty")
    lacks_point = ~np.isnan(qty) & np.isnan(point) & (block["lead_time"] + block["review_period"] > 0.0)
    block.add_note(lacks_point, solve_notes.CURRENT_POLICY_INCOMPLETE, needed="current_reorder_point")
    outside = (qty < block["min_order_qty"]) | (qty > block["max_order_qty"]) | (qty % block["order_multiple"] > 0.0)
    block.add_note(outside | (age > block["max_age"]), solve_notes.CURRENT_POLICY_BREAKS_LIMIT)
    short = fill_rate < block["target_fill_rate"]
    percent = pl.Series(np.floor(1000 * fill_rate[short]) / 10).cast(pl.String)
    block.add_note(short, solve_notes.CURRENT_POLICY_MISSES_TARGET, percent=percent)


def _verify_comparison(
    block: Block, answers: Answers, group: Mapping[str, Column], cost: Floats, order_qty: Floats | None
) -> None:
    """A comparison is null where it has no meaning, or where only a limit gives the part an optimum."""
    applies: Flags | bool = True
    if group is outputs.UNEQUAL and "installed" in block.inputs:
        applies = block["installed"] == 1.0
    if order_qty is not None and "max_order_qty" in block.inputs:
        endless = (block["max_order_qty"] < np.inf) & ~(order_qty <= MAX_ORDER_QTY)
        for name in group:
            answers[name][endless] = np.nan
        applies = applies & ~endless
    _verify(block, cost, order_qty, applies)


def _verify(block: Block, cost: Floats, order_qty: Floats | None, applies: Flags | bool) -> None:
    if order_qty is not None and not order_qty.max() <= MAX_ORDER_QTY:
        too_large = order_qty > MAX_ORDER_QTY
        block.reject(too_large, "holding_cost", solve_notes.BEST_ORDER_TOO_LARGE, most=f"{MAX_ORDER_QTY:,}")
    if not np.isfinite(cost.max()):
        notes = block.inputs.notes
        notes.add(
            block.in_chunk(applies & ~np.isfinite(cost)) & ~notes.rejected,
            solve_notes.NOT_CONVERGED,
        )
