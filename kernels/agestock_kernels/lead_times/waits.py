"""Step two of the main method: what an order quantity Q and a reorder point r mean in waiting.

Call the request that places an order request 0. The order's units go to the requests j = r + 1, ..., r + Q, and
request j finds the shelf empty if it comes within the lead time. Its chance of that is P(N >= j), and its mean wait
is E(N - j)+ M / n. A waiting position asks for nothing more, so only the first n of those requests can wait. The
sums over j are differences of the tail sums that `demand` holds.

This is exact for one position whose orders do not overlap. Otherwise it leaves out that a wait delays the position's
later requests; `doubt` says when that matters.
"""

import numpy as np

from agestock_kernels.lead_times.convolution import PAD
from agestock_kernels.lead_times.lives import FAIL, SURVIVE, USE
from agestock_kernels.lead_times.one_position import (
    BEFORE_INSTANT,
    BEFORE_INSTANT_PLANNED,
    BEFORE_REQUEST,
    BEFORE_REQUEST_PLANNED,
)
from agestock_kernels.lead_times.part import Part, Waits
from agestock_kernels.lead_times.workspace import OVERRUN_POINTS, Demand
from agestock_kernels.numerics.arrays import unsigned
from agestock_kernels.numerics.compilation import uncounted


@uncounted
def tail_sum(demand: Demand, row: int, first: float, count: float) -> float:
    """The sum of `count` terms of a row of the tails, from j = `first` on."""
    start = unsigned(PAD + min(int(first), demand.length))
    end = unsigned(PAD + min(int(first + count), demand.length))
    return demand.tails[row, start] - demand.tails[row, end]


@uncounted
def fixed_lead_waits(part: Part, demand: Demand, order_qty: float, reorder_point: float) -> Waits:
    first, can_wait = reorder_point + 1.0, min(order_qty, part.installed)
    longest_wait = part.lead_time + 0.5 * part.review_period
    per_request = 1.0 / order_qty
    time_per_request = per_request * demand.time_per_request
    short = min(tail_sum(demand, BEFORE_REQUEST, first, can_wait) * per_request, 1.0)
    wait = min(tail_sum(demand, BEFORE_INSTANT, first, can_wait) * time_per_request, short * longest_wait)
    orders = per_request * _share_ordered_apart(part, demand, order_qty) if part.review_period else per_request
    shelf = average_shelf(part, demand, order_qty, reorder_point, wait)
    if demand.failing < 1.0:
        planned_short = tail_sum(demand, BEFORE_REQUEST_PLANNED, first, can_wait) * per_request
        planned_wait = tail_sum(demand, BEFORE_INSTANT_PLANNED, first, can_wait) * time_per_request
        if demand.reserved:  # a planned request then waits only for a spare that a failure has taken
            planned_wait = wait * planned_short / max(short, 1e-300)
        planned_wait = min(planned_wait, wait, planned_short * longest_wait)
        if planned_wait > 0.0:
            # Long waits count for more. So many waits of one length have the right E(W^2) / E(W), both where every
            # wait is L and where few are.
            waits = 0.5 * (planned_short + planned_wait * (1.0 / part.lead_time))
            running, late_failures = _run_on(demand, planned_wait, waits)
            return Waits(short, wait, planned_wait, wait - running, late_failures, shelf, orders)
    return Waits(short, wait, 0.0, wait, 0.0, shelf, orders)


@uncounted
def _share_ordered_apart(part: Part, demand: Demand, order_qty: float) -> float:
    """The orders for each Q units. It is E min(N, Q) / E N for the requests N between two reviews."""
    if order_qty >= demand.review_length:
        return 1.0
    place = PAD + int(order_qty)
    beyond_order = demand.review_tail[place] - demand.review_tail[place + 1]
    return 1.0 - beyond_order / (demand.rate * part.review_period)


@uncounted
def average_shelf(part: Part, demand: Demand, order_qty: float, reorder_point: float, wait: float) -> float:
    """The stock position, less what is on order, plus reservations and the positions waiting (all by Little's law)."""
    rounds = 1.0 / (demand.mean_gap + wait)
    # While a position waits, the stock position stays where an empty shelf leaves it: one below a multiple of Q.
    while_waiting = order_qty * np.floor((reorder_point + 1.5) * (1.0 / order_qty)) + order_qty - 1.0
    otherwise = reorder_point + 0.5 * (order_qty + 1.0)
    stock_position = (demand.mean_gap * otherwise + wait * while_waiting) * rounds
    if demand.reserved:
        stock_position += part.installed * (demand.reserved * demand.mean_gap + demand.always_held * wait) * rounds
    return max(stock_position - part.installed * rounds * (part.lead_time - wait), 0.0)


@uncounted
def _run_on(demand: Demand, planned_wait: float, waits: float) -> tuple[float, float]:
    """After a planned request, the unit runs on until it fails or reaches `max_age`. Returns the part of
    `planned_wait` in which it runs, and its late failures, both for the average request, which has `waits` such
    waits."""
    step, table = demand.overrun_step, demand.overrun.table
    if not step > 0.0:
        return 0.0, 0.0
    cells = min(planned_wait * demand.cells_per_time / waits, OVERRUN_POINTS - 1.0)
    cell = min(int(cells), OVERRUN_POINTS - 2)
    into_cell = cells - cell
    fails_in_cell = (table[FAIL, cell + 1] - table[FAIL, cell]) * into_cell
    failed = table[FAIL, cell] - table[FAIL, 0] + fails_in_cell
    ran = table[USE, cell] - table[USE, 0] + into_cell * step * (table[SURVIVE, cell] - 0.5 * fails_in_cell)
    waits *= demand.per_survivor
    return min(waits * ran, planned_wait), waits * failed
