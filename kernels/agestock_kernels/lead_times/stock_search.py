"""The best order quantity and reorder point, for a demand that is already known.

For a given reorder point, the cost has one dip in Q, and a larger Q only raises the fill rate. So the search moves
the reorder point, finds the best Q at each, and stops where neither neighbour is better.
"""

import math
from typing import NamedTuple

from agestock_kernels.arrays import flag
from agestock_kernels.compilation import unallocating, uncounted
from agestock_kernels.lead_times import doubt
from agestock_kernels.lead_times.demand import Demand
from agestock_kernels.lead_times.estimates import predict_waits
from agestock_kernels.lead_times.part import MAX_UNITS, Part, rates

MAX_REORDER_POINT = 10.0 * MAX_UNITS
# A policy that misses the target scores this times its share short, so that a search heads towards the target.
_MISSES_TARGET = 1e200
LEAST_MISS = 1e150  # above any cost, and below the score of any miss
_BETTER = 1.0 - 1e-13  # a gain within rounding is none, so that the user's units cannot decide a tie


class Aim(NamedTuple):
    """What one search is after."""

    max_order_qty: float  # in place of the part's own
    worthwhile: float  # the least share of the cost that is worth trying another age for
    hopeful: bool  # judge each policy by the best that `doubt` allows, rather than with caution


class Stock(NamedTuple):
    score: float  # the cost, if the target is met
    order_qty: float
    reorder_point: float


@uncounted
def _score(part: Part, demand: Demand, spreading: float, order_qty: float, reorder_point: float) -> Stock:
    """The hopeful score, with the best `spreading` there can be, or the cautious one if that is NaN."""
    hopeful = not math.isnan(spreading)
    short = 0.0
    if part.allowed_short < 1.0 and not (hopeful or part.exponential_lead):
        short = doubt.short_at_worst(part, demand, order_qty, reorder_point, part.allowed_short)
        if short > part.allowed_short:
            return Stock(_MISSES_TARGET * short, order_qty, reorder_point)
    waits = predict_waits(part, demand, order_qty, reorder_point)
    priced = rates(part, order_qty, demand.mean_gap, demand.failing, waits)
    cost = priced.cost
    if hopeful:
        short, cost_in_doubt = doubt.best_case(part, demand, order_qty, reorder_point, waits, cost, spreading)
        cost = max(cost - cost_in_doubt, 0.5 * cost)  # the doubt is a rough bound, and must not erase a large cost
    elif part.exponential_lead:
        short = doubt.chain_short_at_worst(part, demand, waits.short)
    return Stock(_MISSES_TARGET * short if short > part.allowed_short else cost, order_qty, reorder_point)


@unallocating
def _best_along(part: Part, demand: Demand, spreading: float, start: Stock, vary_qty: bool, most_qty: float) -> Stock:
    """Move Q or r alone, in strides that double while they gain and shrink when they do not. A NaN score is unknown."""
    best = start
    stride = 0.0
    if not math.isnan(start.score):
        stride = 1.0 if start.score > LEAST_MISS else -1.0
    other_side_tried = False
    while True:
        qty, point = best.order_qty, best.reorder_point
        if vary_qty:
            qty = min(max(qty + stride * part.order_multiple, part.min_order_qty), most_qty)
        else:
            point = min(max(point + stride, -1.0), MAX_REORDER_POINT)
        moved = qty != best.order_qty or point != best.reorder_point
        found = _score(part, demand, spreading, qty, point) if moved or not stride else best
        if not stride:
            best = found
            stride = 1.0 if best.score > LEAST_MISS else -1.0
        elif found.score < best.score * _BETTER or (best.score > LEAST_MISS and moved):
            other_side_tried = abs(stride) == 1.0
            best = found
            stride *= 2.0
        elif abs(stride) > 1.0:
            stride = math.copysign(max(1.0, math.floor(0.25 * abs(stride))), stride)
        elif other_side_tried or best.score > LEAST_MISS:
            return best
        else:
            stride = -stride
            other_side_tried = True


@uncounted
def first_reorder_point(part: Part, demand: Demand, order_qty: float) -> float:
    """Where to start a search: the normal approximation, with the safety factor from the tail's leading term."""
    short = min(part.allowed_short, part.holding_cost / (part.holding_cost + part.downtime_cost + 1e-300))
    variance = demand.load * (0.5 * min(order_qty, demand.load) + 1.0 if part.exponential_lead else 1.0)
    deviation = math.sqrt(variance)
    stockouts = min(max(short * max(order_qty / deviation, 1.0), 1e-12), 1.0)  # the share of orders that may run out
    safety = math.sqrt(-2.0 * math.log(stockouts)) - 0.8
    return max(math.floor(demand.load + safety * deviation), 0.0)


@uncounted
def best_stock(part: Part, demand: Demand, aim: Aim, qty: float, point: float) -> Stock:
    """`qty` and `point` are where to start."""
    spreading = doubt.best_spreading(part, demand) if aim.hopeful else math.nan
    most_qty = aim.max_order_qty
    best = _best_along(part, demand, spreading, Stock(math.nan, qty, point), flag(False), most_qty)
    if part.min_order_qty == most_qty:
        return best
    best = _best_along(part, demand, spreading, best, flag(True), most_qty)
    stride = -1.0
    other_side_tried = False
    while True:
        point = min(max(best.reorder_point + stride, -1.0), MAX_REORDER_POINT)
        found = best
        if point != best.reorder_point:
            found = _best_along(part, demand, spreading, Stock(math.nan, best.order_qty, point), flag(True), most_qty)
        if found.score < best.score * _BETTER:
            other_side_tried = abs(stride) == 1.0
            best = found
            stride *= 2.0
        elif abs(stride) > 1.0:
            stride = math.copysign(max(1.0, math.floor(0.25 * abs(stride))), stride)
        elif other_side_tried:
            break
        else:
            stride = -stride
            other_side_tried = True
    if part.order_multiple > 1.0:  # a step in Q is then worth many steps in r
        for step in (-part.order_multiple, part.order_multiple):
            while part.min_order_qty <= best.order_qty + step <= most_qty:
                neighbour = Stock(math.nan, best.order_qty + step, best.reorder_point)
                found = _best_along(part, demand, spreading, neighbour, flag(False), most_qty)
                if not found.score < best.score * _BETTER:
                    break
                best = found
    return _or_on_need(part, demand, spreading, best, most_qty)


@uncounted
def _or_on_need(part: Part, demand: Demand, spreading: float, best: Stock, most_qty: float) -> Stock:
    """Keeping no reserve is a dip of its own: where downtime is cheap, or where orders are so large that few requests
    come at their end. At most n requests in each order are then short."""
    if best.reorder_point <= 0.0:
        return best
    qty = best.order_qty
    if part.allowed_short < 1.0:
        enough = part.order_multiple * math.ceil(part.installed / (part.allowed_short * part.order_multiple))
        qty = max(qty, enough)
    stock_now = best.reorder_point + best.order_qty
    if qty <= min(most_qty, 4.0 * stock_now):
        found = _score(part, demand, spreading, qty, -1.0)
        if found.score < best.score:
            return _best_along(part, demand, spreading, found, flag(True), most_qty)
    return best
