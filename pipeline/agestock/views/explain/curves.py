"""The cost of one part's other policies, around the recommended one. Costs are per period."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from agestock.analyses.solve.steering import steered_policy
from agestock.views.explain.choosing import Solved
from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.policies.given_order import least_cost, unit_ages

_AGES = 300
_POINTS_SPAN = 0.75  # of the recommended stock, to each side: far enough for the fill rate to bend


class ByAge(NamedTuple):
    age: Floats
    cost: Floats
    hazard: Floats
    never: float  # the cost with no planned replacement, or none before `max_age`


@np.errstate(all="ignore")
def by_quantity(solved: Solved, each_side: int) -> pl.DataFrame:
    """The best policy at each quantity, whether or not the order limits allow it."""
    best, parts = solved.result["order_qty"][0], solved.terms.parts
    multiple = parts.filled("order_multiple", 1.0)[0]
    step = multiple * max(1, round(best / multiple / (2 * each_side)))
    qty = np.array([q for q in best + step * np.arange(-each_side, each_side + 1) if q >= 1], np.float64)
    terms = solved.terms.take(np.zeros(len(qty), np.intp))
    at_qty = replace(terms, parts=terms.parts.in_any_quantity().within(qty, qty))
    if solved.steering is None:
        found = at_qty.recommend(solved.min_saving)
    else:
        copies = replace(solved.block, where=np.zeros(len(qty), np.intp))
        found = steered_policy(copies, at_qty, solved.steering.take(copies.where), solved.min_saving)
    columns = {"order_qty": qty, "reorder_point": found["reorder_point"], "replace_age": found["replace_age"]}
    columns["cost"] = found["cost"] * solved.per_period
    for name, values in columns.items():  # a simulated search need not end in the same place twice
        values[qty == best] = np.nan_to_num(solved.result[name].to_numpy() + 0.0, nan=np.inf)
    if solved.result["unequal_cost"][0] is not None:
        columns["unequal_cost"] = least_cost(terms.parts.unlimited(), qty) * solved.per_period
    allowed = (qty >= parts.filled("min_order_qty", 1.0)[0]) & (qty <= parts.filled("max_order_qty", np.inf)[0])
    frame = pl.DataFrame(columns | {"allowed": allowed}).with_columns(pl.col("replace_age").replace(np.inf, None))
    return frame.fill_nan(None).cast({"order_qty": pl.Int64, "reorder_point": pl.Int64})


@np.errstate(all="ignore")
def by_reorder_point(solved: Solved, each_side: int) -> pl.DataFrame:
    """With the recommended quantity, for a part that has no age."""
    row = solved.result.row(0, named=True)
    best = row["reorder_point"]
    step = max(1, round(_POINTS_SPAN * (best + 1) / each_side))
    points = np.array([r for r in best + step * np.arange(-each_side, each_side + 1) if r >= -1], np.float64)
    terms = solved.terms.take(np.zeros(len(points), np.intp))
    found = terms.cost_of(np.full(len(points), row["order_qty"] + 0.0), points, np.full(len(points), np.inf))
    columns = {"reorder_point": points, "cost": found["cost"] * solved.per_period, "fill_rate": found["fill_rate"]}
    return pl.DataFrame(columns).cast({"reorder_point": pl.Int64})


@np.errstate(all="ignore")
def by_age(solved: Solved) -> ByAge:
    """With the recommended quantity and reorder point."""
    row, parts = solved.result.row(0, named=True), solved.terms.parts
    mean = parts.filled("location", 0.0)[0] + parts.scale[0] * parts.family.mean[0]
    limit, best = parts.filled("max_age", np.inf)[0], row["replace_age"]
    last = min(2.5 * mean if best is None else min(3.5 * best, max(2.0 * mean, 1.3 * best)), limit)
    ages = np.append(np.linspace(last / _AGES, last, _AGES), limit)
    rows = np.zeros(len(ages), np.uint32)
    qty, point = (np.full(len(ages), row[name] + 0.0) for name in ("order_qty", "reorder_point"))
    by_formula = np.zeros(len(ages))  # simulating every point would take too long
    cost = solved.terms.take(rows).cost_of(qty, point, ages, like_method=by_formula)["cost"] * solved.per_period
    return ByAge(ages[:-1], cost[:-1], parts.at_age(rows, ages).hazard[:-1], float(cost[-1]))


@np.errstate(all="ignore")
def age_schedule(solved: Solved, most: int) -> pl.DataFrame:
    """The first and last units of the unequal-age policy's order, and none for a fleet."""
    qty = solved.result["unequal_order_qty"][0] or 0
    units = np.unique(np.r_[: min(qty, most // 2), max(0, qty - most // 2) : qty])
    cost = np.full(len(units), (solved.result["unequal_cost"][0] or 0.0) / solved.per_period)
    ages = unit_ages(solved.terms.parts.unlimited(), np.zeros(len(units), np.uint32), cost, qty - 1.0 - units)
    return pl.DataFrame(
        {"unit": units + 1, "spares_left": qty - 1 - units, "age": pl.Series(ages).replace(np.inf, None)}
    )
