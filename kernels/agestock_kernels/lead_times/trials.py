"""Prices one policy by simulation, for the rows that the main method cannot settle.

Only the waits are taken from the simulation. The rest of the cost is exact, which removes most of the noise. Every
part and policy gets the same random numbers, so an answer depends on nothing but the part, and two policies differ
by less noise than either has.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agestock_kernels.lead_times.estimates import Estimate
from agestock_kernels.lead_times.lives import AGE, FAIL, MOST_AGES, Lives, evaluate
from agestock_kernels.lead_times.part import Part, Policy, Rates, Waits, rates, supplier_lead_time
from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.numerics.compilation import unallocating, uncounted
from agestock_kernels.numerics.records import Record, room, scratch, table_of
from agestock_kernels.simulation.events import (
    COUNTS,
    DELIVERY_SPREAD,
    PLANT_ROWS,
    Draws,
    Places,
    Rules,
    counts_in,
    room_for_orders,
    run_plant,
)

LONGEST_TRIAL = 1 << 18  # in requests: some 7 ms
_STRETCHES = 12  # into which a trial is cut, to see its noise
_SHORTEST_TRIAL = 2400.0
_MOST_IN_PLAY = LONGEST_TRIAL // _STRETCHES  # positions or open orders. With more, a stretch is under one round.
_LONGEST_MEMORY = 100.0  # in rounds. A fleet with even fewer failures settles as far as it will in about as many.
_QUANTILES = 2048  # lives are drawn from this many equally likely ones
_SEED = 1986


class CommonDraws(Record):
    picks: NDArray[np.uint16] = room(LONGEST_TRIAL, dtype=np.uint16)  # which quantile each life is
    exponential_leads: Floats = room(LONGEST_TRIAL)
    fixed_leads: Floats = room(LONGEST_TRIAL)
    phases: Floats = room(_MOST_IN_PLAY)


class Simulator(Record):
    """What one thread needs to simulate part after part."""

    has_quantiles: int  # whether those below are the present part's
    quantiles: Floats = room(_QUANTILES)
    age: Floats = room(1)  # the replacement age
    seen: Floats = room(_STRETCHES, COUNTS)  # the Counts of each stretch
    lives: Floats = room(LONGEST_TRIAL)
    times: Floats = room(PLANT_ROWS, 2 * _MOST_IN_PLAY + 2)  # the memory of the simulated plant
    places: Places = room(PLANT_ROWS, 2 * _MOST_IN_PLAY + 2, dtype=np.int64)
    common: CommonDraws


class Trial(NamedTuple):
    rates: Rates
    cost_error: float  # standard errors
    short_error: float


def this_threads_simulator() -> Any:
    simulator = scratch(Simulator)
    if not simulator["common"]["fixed_leads"][0, 0]:
        simulator["common"] = _common_draws()
    return simulator


@cache
def _common_draws() -> Any:
    """Every run of _QUANTILES draws has each quantile once, so that even a short trial has the right mix."""
    random = np.random.default_rng(_SEED)
    in_order = np.tile(np.arange(_QUANTILES, dtype=np.uint16), (LONGEST_TRIAL // _QUANTILES, 1))
    picks = random.permuted(in_order, axis=1).ravel()
    shares = (random.permuted(in_order, axis=1).ravel() + random.random(LONGEST_TRIAL)) / _QUANTILES
    return table_of(
        CommonDraws,
        1,
        picks=picks,
        exponential_leads=-np.log1p(-shares),
        fixed_leads=1.0 + DELIVERY_SPREAD * (2.0 * shares - 1.0),
        phases=random.random(_MOST_IN_PLAY),
    )


@uncounted
def _rules(part: Part, policy: Policy) -> Rules:
    return Rules(
        int(part.installed),
        int(policy.order_qty),
        int(policy.reorder_point),
        part.max_age,
        supplier_lead_time(part),
        part.review_period,
        part.reserve_lead,
    )


@unallocating
def shortest_trial(part: Part, policy: Policy, estimated: Estimate) -> float:
    """The fewest requests that say something, or infinity if they are too many. A stretch must outlast the plant's
    memory: an order, the orders that are open, and the rounds for which positions stay in step."""
    load = part.installed * part.lead_time / estimated.mean_gap
    rounds = min(1.0 / estimated.failing, _LONGEST_MEMORY)
    memory = max(policy.order_qty, 4.0 * load, 0.5 * part.installed * rounds, part.installed)
    if memory > _MOST_IN_PLAY or room_for_orders(_rules(part, policy), policy.age) > _MOST_IN_PLAY:
        return math.inf
    return max(_STRETCHES * memory, _SHORTEST_TRIAL)


@unallocating
def run_trial(
    part: Part, lives: Lives, simulator: Simulator, policy: Policy, estimated: Estimate, requests: float
) -> Trial:
    """Count about `requests`, after a warm-up."""
    if not simulator.has_quantiles:
        _find_quantiles(part, lives, simulator.quantiles)
        simulator.has_quantiles = 1
    rules, common = _rules(part, policy), simulator.common
    warm_up = int(0.25 * shortest_trial(part, policy, estimated))
    drawn = min(int(requests) + warm_up + (_STRETCHES + 1) * rules.order_qty + 2 * rules.installed, LONGEST_TRIAL)
    for i in range(drawn):
        simulator.lives[i] = simulator.quantiles[common.picks[i]]
    leads = common.exponential_leads if part.exponential_lead else common.fixed_leads
    simulator.age[0] = policy.age
    draws = Draws(simulator.lives[:drawn], leads, common.phases)
    run_plant(
        rules,
        simulator.age,
        draws,
        simulator.times,
        simulator.places,
        warm_up,
        int(requests / _STRETCHES),
        simulator.seen,
    )
    return _price_stretches(part, estimated, simulator.seen)


@uncounted
def _price_stretches(part: Part, estimated: Estimate, seen: Floats) -> Trial:
    """Adds the stretches up in the first row of `seen`."""
    cost_sum = cost_squares = short_sum = short_squares = 0.0
    for stretch in range(_STRETCHES):
        priced = _price_counts(part, estimated, seen[stretch])
        off = priced.cost / estimated.rates.cost - 1.0
        cost_sum += off
        cost_squares += off * off
        short_sum += 1.0 - priced.fill_rate
        short_squares += (1.0 - priced.fill_rate) ** 2
        for field in range(COUNTS if stretch else 0):
            seen[0, field] += seen[stretch, field]
    return Trial(
        _price_counts(part, estimated, seen[0]),
        estimated.rates.cost * _standard_error(cost_sum, cost_squares),
        _standard_error(short_sum, short_squares),
    )


@uncounted
def _standard_error(total: float, squares: float) -> float:
    return math.sqrt(max(squares - total * total / _STRETCHES, 0.0) / (_STRETCHES * (_STRETCHES - 1)))


@uncounted
def _price_counts(part: Part, estimated: Estimate, row: Floats) -> Rates:
    counts = counts_in(row)
    waits = Waits(
        short=counts.short / counts.requests,
        wait=counts.waiting / counts.requests,
        planned_wait=math.nan,  # not counted, and no part of the rates
        downtime=counts.stopped / counts.requests,
        late_failures=counts.late_failures / counts.requests,
        shelf=counts.shelf / counts.time,
        orders=counts.orders / counts.requests,
    )
    return rates(part, estimated.mean_gap, estimated.failing, waits)


@unallocating
def _find_quantiles(part: Part, lives: Lives, quantiles: Floats) -> None:
    """Invert F between ages that are moved twice to where the failures are, and closest together in the tails."""
    table = lives.table
    age = 1e-9 * (part.mean_life - part.location)
    for i in range(MOST_AGES):  # fourteen powers of ten around the mean
        table[AGE, i] = part.location + age
        age *= 1.135
    for _ in range(2):
        evaluate(part, lives, MOST_AGES)
        knot = 0
        for i in range(MOST_AGES):
            place = (i + 0.5) / MOST_AGES
            quantiles[i], knot = _age_at_share(table, place * place * (3.0 - 2.0 * place), knot)
        for i in range(MOST_AGES):
            table[AGE, i] = quantiles[i]
    evaluate(part, lives, MOST_AGES)
    knot = 0
    for i in range(_QUANTILES):
        quantiles[i], knot = _age_at_share(table, (i + 0.5) / _QUANTILES, knot)


@uncounted
def _age_at_share(table: Floats, share: float, knot: int) -> tuple[float, int]:
    """Also returns the knot below that age, from which to look for a larger share."""
    while knot < MOST_AGES - 2 and table[FAIL, knot + 1] < share:
        knot += 1
    rise = table[FAIL, knot + 1] - table[FAIL, knot]
    between = min(max((share - table[FAIL, knot]) / rise, 0.0), 1.0) if rise > 0.0 else 0.0
    return table[AGE, knot] + between * (table[AGE, knot + 1] - table[AGE, knot]), knot
