"""A policy's rates by the main method, with the limits of their error."""

import math
from typing import NamedTuple

from agestock_kernels.lead_times import doubt
from agestock_kernels.lead_times.batches import batch_waits
from agestock_kernels.lead_times.markov_chain import exponential_lead_waits
from agestock_kernels.lead_times.part import Part, Rates, Waits, rates, with_fill_rate
from agestock_kernels.lead_times.waits import fixed_lead_waits
from agestock_kernels.lead_times.workspace import Demand
from agestock_kernels.numerics.compilation import unallocating, uncounted


class Estimate(NamedTuple):
    rates: Rates  # with the lowest fill rate that the model allows
    cost_in_doubt: float  # how far the true cost may be, either way
    least_short: float
    likely_short: float  # with no clumps
    most_short: float
    certain: bool
    mean_gap: float  # M(T)
    failing: float  # F(T)


@uncounted
def predict_waits(part: Part, demand: Demand, order_qty: float, reorder_point: float) -> Waits:
    if part.batch_mean:
        return batch_waits(part, demand.batches, order_qty, reorder_point)
    if part.exponential_lead:
        return exponential_lead_waits(part, demand, order_qty, reorder_point)
    return fixed_lead_waits(part, demand, order_qty, reorder_point)


@uncounted
def no_estimate() -> Estimate:
    nan = math.nan
    return Estimate(Rates(nan, nan, nan, nan, nan, nan, nan, nan, nan, nan, nan), nan, nan, nan, nan, True, nan, nan)


@unallocating
def estimate(part: Part, demand: Demand, order_qty: float, reorder_point: float) -> Estimate:
    waits = predict_waits(part, demand, order_qty, reorder_point)
    certain = doubt.is_certain(part, demand, order_qty, reorder_point)
    if part.batch_mean:
        likely_short = most_short = waits.short
    elif part.exponential_lead:
        likely_short, most_short = waits.short, doubt.chain_short_at_worst(part, demand, waits.short)
    else:
        likely_short, most_short = doubt.short_range(part, demand, order_qty, reorder_point)
    given_short = min(waits.short, most_short) if part.shares_limit else most_short
    priced = with_fill_rate(rates(part, demand.mean_gap, demand.failing, waits), 1.0 - given_short)
    spreading = doubt.best_spreading(part, demand)
    at_best = doubt.best_case(part, demand, order_qty, reorder_point, waits, priced.cost, spreading)
    return Estimate(
        rates=priced,
        cost_in_doubt=at_best.cost_in_doubt,
        least_short=min(at_best.short, likely_short),
        likely_short=likely_short,
        most_short=most_short,
        certain=certain,
        mean_gap=demand.mean_gap,
        failing=demand.failing,
    )
