"""An event simulation of a part that is known only by its demand. It counts what happens, and knows no cost.

A run is many short episodes, each with a rate of issues of its own, so that it covers the doubt about that rate.
"""

import math
from typing import NamedTuple

import numpy as np

from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.numerics.compilation import kernel
from agestock_kernels.simulation.events import Rules
from agestock_kernels.simulation.open_orders import pop, push


class IssueDraws(NamedTuple):
    """Random numbers. The last three are used again from their start if they run out."""

    rates: Floats  # of issues, in each episode
    positions: Floats  # the stock position at the start of each
    gaps: Floats  # between issues, with a mean of 1
    sizes: Floats
    leads: Floats  # factors on the lead time


class IssueCounts(NamedTuple):
    """The last two are integrals over time."""

    time: float
    orders: float
    units: float
    short: float  # units that the shelf did not meet at once
    shelf: float
    waiting: float


@kernel
def replay_issues(rules: Rules, draws: IssueDraws, warm_up: float, length: float, most_open_orders: int) -> IssueCounts:
    """Count for `length` in each episode, after `warm_up`. Both are times, and `length` is in whole review periods."""
    arrivals = np.empty(most_open_orders + 3)
    amounts = np.empty(most_open_orders + 3)
    orders = units = short = shelf_time = waiting_time = 0.0
    draw = 0
    end = warm_up + length
    for episode in range(len(draws.rates)):
        arrivals[:] = math.inf
        open_orders = 0
        position = draws.positions[episode]
        net_stock = position  # the shelf, less the units waiting
        now = 0.0
        next_review = math.inf  # the next one that will order
        next_issue = draws.gaps[draw % len(draws.gaps)] / draws.rates[episode]
        draw += 1
        while True:
            later = min(arrivals[0], next_review, next_issue, end)
            counted = max(later - max(now, warm_up), 0.0)
            shelf_time += counted * max(net_stock, 0.0)
            waiting_time += counted * max(-net_stock, 0.0)
            now = later
            if now == arrivals[0]:
                net_stock += amounts[0]
                open_orders = pop(arrivals, amounts, open_orders)
            elif now == next_review:
                amount = rules.order_qty * math.ceil((rules.reorder_point + 1.0 - position) / rules.order_qty)
                position += amount
                orders += now > warm_up
                arrival = now + rules.lead_time * draws.leads[draw % len(draws.leads)]
                open_orders = push(arrivals, amounts, open_orders, arrival, amount)
                next_review = math.inf
            elif now == next_issue:
                size = draws.sizes[draw % len(draws.sizes)]
                if now > warm_up:
                    units += size
                    if rules.lead_time or rules.review_period:
                        short += min(max(size - net_stock, 0.0), size)
                net_stock -= size
                position -= size
                if position <= rules.reorder_point and open_orders < most_open_orders:
                    next_review = now
                    if rules.review_period:
                        next_review = rules.review_period * math.ceil(now / rules.review_period)
                next_issue = now + draws.gaps[draw % len(draws.gaps)] / draws.rates[episode]
                draw += 1
            else:
                break
    return IssueCounts(length * len(draws.rates), orders, units, short, shelf_time, waiting_time)
