"""Ages and costs for order quantities that are given, not chosen."""

import math

import numpy as np

from agestock_kernels.lifetimes.family import AGE
from agestock_kernels.numerics.arrays import Floats, Rows, all_rows, flag, frozen, signed
from agestock_kernels.numerics.compilation import kernel
from agestock_kernels.policies.parts import Packed, Parts
from agestock_kernels.policies.pricing import price_all
from agestock_kernels.policies.roots import LEVEL, QTY, find_ages, latest_policy
from agestock_kernels.policies.tile import HOLDING, MONEY_RATE, make_curve, respond
from agestock_kernels.policies.unequal_ages import COST, UNITS, climb


def least_cost(parts: Parts, order_qty: Floats) -> Floats:
    """C*(Q), the paper's equations (4) to (6)."""
    return _least_cost(parts.pack(), frozen(order_qty))


def unit_ages(parts: Parts, rows: Rows, cost: Floats, spares: Floats) -> Floats:
    """Equation (5): the age of a unit fitted with `spares` left, in a policy whose least cost is `cost`."""
    return _unit_ages(parts.pack(), frozen(rows), frozen(cost), frozen(spares))


def single_age_cost(parts: Parts, order_qty: Floats, reorder_point: Floats, age: Floats) -> Floats:
    at = parts.at_age(all_rows(len(parts)), age)
    outlay = parts.order_cost / order_qty + parts.preventive_cost * at.survive + parts.failure_cost * at.fail
    stock = 0.5 * (order_qty + 1.0) + reorder_point
    return parts.filled("installed", 1.0) * outlay / at.use + parts.holding_cost * stock


def ladder_cost(parts: Parts, ages: Floats) -> float:
    """Equation (1) for the block's first part, with `ages` in the order of fitting."""
    at = parts.at_age(np.zeros(len(ages), np.uint32), ages)
    holding = parts.holding_cost[0] * (np.arange(len(ages) - 1, -1, -1) * at.use).sum()
    replacements = parts.preventive_cost[0] * at.survive.sum() + parts.failure_cost[0] * at.fail.sum()
    return float((parts.order_cost[0] + replacements + holding) / at.use.sum())


@kernel
def _least_cost(parts: Packed, order_qty: Floats) -> Floats:
    count, first = len(order_qty), signed(0)
    curve = make_curve(parts, first, count)
    equal, ladder, cost = latest_policy(curve), np.empty((4, count)), np.empty(count)
    for row in range(count):
        equal[QTY, row] = order_qty[row]
    find_ages(curve, curve.rows, equal)
    price_all(parts, first, equal, ladder[UNITS], ladder[COST], cost)
    for row in curve.rows:
        ladder[COST, row] = equal[LEVEL, row] + 0.5 * curve.table[HOLDING, row] * (order_qty[row] - 1.0)
    climb(curve, curve.rows, ladder, flag(False))
    for row in curve.rows:
        cost[row] = ladder[COST, row] * curve.table[MONEY_RATE, row]
    return cost


@kernel
def _unit_ages(parts: Packed, rows: Rows, cost: Floats, spares: Floats) -> Floats:
    curve = make_curve(parts, signed(0), len(parts.scale))
    levels, at, early = np.empty(len(rows)), np.empty((4, len(rows))), np.zeros(len(parts.scale), np.bool_)
    for row in curve.rows:
        early[row] = True
    for i, row in enumerate(rows):
        levels[i] = cost[i] / curve.table[MONEY_RATE, row] - spares[i] * curve.table[HOLDING, row]
    respond(curve, rows.copy(), levels, at)
    for i, row in enumerate(rows):
        at[AGE, i] = at[AGE, i] * parts.scale[row] if early[row] else math.inf
    return at[AGE]
