"""One part, and the cost of a policy once its waits are known. All in the user's units."""

from typing import NamedTuple

import numpy as np

from agestock_kernels.arrays import Floats
from agestock_kernels.compilation import helper, inlined
from agestock_kernels.lifetimes.calls import Arguments, invoke

USE, FAIL, SURVIVE = range(3)
# The most units that may be used in one lead time, or ordered at once. Time and memory grow with both.
MAX_UNITS = 100_000


class Part(NamedTuple):
    evaluate: float  # the family's address
    row: float
    scale: float
    location: float
    max_age: float
    installed: float
    order_cost: float
    failure_cost: float
    preventive_cost: float
    holding_cost: float
    downtime_cost: float
    lead_time: float
    exponential_lead: float
    most_short: float  # 1 - the target fill rate
    least_qty: float
    most_qty: float
    multiple: float
    memoryless: float


class Waits(NamedTuple):
    """Averages over all requests, and the average stock on the shelf."""

    wait: float
    down: float
    late_failures: float
    short: float
    shelf: float


class Rates(NamedTuple):
    cost: float
    ordering_cost_rate: float
    holding_cost_rate: float
    preventive_cost_rate: float
    failure_cost_rate: float
    downtime_cost_rate: float
    failure_probability: float
    demand_rate: float
    fill_rate: float
    availability: float
    average_stock: float


def rates(part: Part, qty: float, use: float, fail: float, waits: Waits) -> Rates:
    """Renewal-reward: a position makes one request in every M(T) + wait."""
    demand, fail = part.installed / (use + waits.wait), min(fail + waits.late_failures, 1.0)
    ordering, holding = demand * part.order_cost / qty, part.holding_cost * waits.shelf
    preventive, failure = demand * (1.0 - fail) * part.preventive_cost, demand * fail * part.failure_cost
    downtime = demand * waits.down * part.downtime_cost
    return Rates(
        ordering + holding + preventive + failure + downtime, ordering, holding, preventive, failure, downtime, fail,
        demand, 1.0 - waits.short, 1.0 - waits.down / (use + waits.wait), waits.shelf,
    )  # fmt: skip


compiled_rates = inlined(rates)


@helper
def life_at(part: Part, arguments: Arguments, ages: Floats) -> Floats:
    """M, F and 1 - F, in the rows USE, FAIL and SURVIVE."""
    rows, scaled, at = np.empty(len(ages), np.uint32), np.empty(len(ages)), np.empty((4, len(ages)))
    for i in range(len(ages)):
        rows[i], scaled[i] = part.row, max(ages[i] - part.location, 0.0) / part.scale
    invoke(int(part.evaluate), arguments, rows, scaled, at)
    for i in range(len(ages)):
        at[USE, i] = at[USE, i] * part.scale + min(ages[i], part.location)
    return at
