"""The best policy for parts with a lead time. Start reading here.

For one replacement age, the main method has two steps:

1. `demand` builds the distribution of the spares that the fleet asks for within a lead time.
2. `stock_search` chooses the order quantity and reorder point from it, which `waits` prices in constant time.

`age_search` repeats this at a few ages near the one that is best with no lead time. With an exponential lead time,
`markov_chain` takes the place of both `demand` and `waits`. That is the paper's case, and exact for exponential lives.

`doubt` then bounds what the method leaves out. A row is hard if, within those bounds, its cost could be off by more
than is promised, or another policy could be much cheaper. Only hard rows are simulated (`trial_search`).

Each kernel makes its arrays once, and nothing that it calls can allocate.
"""

import math
from collections.abc import Sequence

from agestock_kernels.lead_times.age_search import Found, best_age, best_at_age, nothing_found
from agestock_kernels.lead_times.demand import Workspace, lead_time_demand, start_part
from agestock_kernels.lead_times.estimates import estimate, no_estimate
from agestock_kernels.lead_times.judging import (
    COST_TOLERANCE,
    Verdict,
    by_formula,
    by_trials,
    estimate_policy,
    is_fill_in_doubt,
    needs_trial,
)
from agestock_kernels.lead_times.part import Part, Policy, Rates
from agestock_kernels.lead_times.stock_search import Aim
from agestock_kernels.lead_times.trial_search import PRECISION, search_by_trials
from agestock_kernels.lead_times.trials import Bench
from agestock_kernels.numerics.arrays import Floats, flag
from agestock_kernels.numerics.compilation import short_loops_kernel, unallocating, uncounted
from agestock_kernels.numerics.records import Record

# A row is hard if the best case of another policy is cheaper by this share. The best case is seldom reached.
_WORTH_SIMULATING = 0.05
# With an exponential lead time, or one longer than a gap, the cautious end is further from the truth.
_WORTH_SIMULATING_WIDE = 0.02
_WORTH_AN_AGE = 0.006  # the share of the cost that another age must promise
_WORTH_A_TRIAL = 0.01  # and that a neighbour of a simulated policy must
# A policy that is only shown beside the recommendation may be rougher, in its age and in its cost.
_COMPARISON_SLACK = 4.0
_COMPARISON_TOLERANCE = _COMPARISON_SLACK * COST_TOLERANCE
# The four searches for a part: with the best age or the latest allowed, in any order quantity or in the smallest.
_EARLY, _LATEST, _EARLY_SINGLE, _LATEST_SINGLE = range(4)


class Start(Record):
    """The best policies with no lead time, from which the searches start. A NaN age asks for no search of that kind."""

    latest_order_qty: float
    order_qty: float
    age: float
    cost: float
    one_for_one_age: float
    one_for_one_cost: float


class Given(Record):
    """A policy that is to be priced."""

    order_qty: float
    reorder_point: float
    age: float
    tolerance: float  # the doubt in its cost above which to simulate it. If infinite, the main method's figures stand.


# The rows of the table of answers.
VERDICT = (*Policy._fields, *Rates._fields, "method", "unsure", "fill_in_doubt")
COMPARISON = (*Policy._fields, "cost")
_VERDICT_ROWS, _COMPARISON_ROWS = len(VERDICT), len(COMPARISON)


@short_loops_kernel
def solve_parts(
    parts: Sequence[Part],
    starts: Sequence[Start],
    works: Sequence[Workspace],
    benches: Sequence[Bench],
    min_saving: float,
    answers: Floats,
) -> None:
    """`parts` and `starts` have a row for each part, and `answers` a column: the recommendation's VERDICT, then the
    COMPARISON with running to failure, and then that with ordering one for one."""
    for i in range(len(parts)):
        _solve_part(parts[i], starts[i], works[0], benches[0], min_saving, answers, i)


@unallocating
def _solve_part(
    part: Part, start: Start, work: Workspace, bench: Bench, min_saving: float, answers: Floats, column: int
) -> None:
    start_part(part, work)
    bench.has_quantiles = 0
    enough = 1.0 - min_saving
    least, most = part.min_order_qty, part.max_order_qty
    best = latest = single = by_formula(part, nothing_found(least).policy, no_estimate(), flag(False), flag(False))
    lowest = math.inf
    # One loop, so that the search is compiled once. Each search learns the least cost so far.
    for kind in range(4):
        qty, age, plain_cost = start.order_qty, start.age, start.cost
        if kind == _LATEST:
            qty, age, plain_cost = start.latest_order_qty, part.max_age, math.nan
        elif kind == _EARLY_SINGLE:
            qty, age, plain_cost, most = least, start.one_for_one_age, start.one_for_one_cost, least
            if best.policy.order_qty == least or math.isnan(plain_cost):
                single = best
                break
        elif kind == _LATEST_SINGLE:
            qty, age, plain_cost = least, part.max_age, math.nan
            if single.rates.cost < latest.rates.cost * enough:  # which no order of one size can beat
                break
        if math.isnan(age):
            continue
        found = _best_policy(part, work, bench, most, Policy(qty, math.nan, age), plain_cost, lowest)
        cost = found.rates.cost
        lowest = min(lowest, cost)
        if kind == _EARLY:
            best = found
        elif kind == _EARLY_SINGLE or (kind == _LATEST_SINGLE and not single.rates.cost < cost * enough):
            single = found
        if kind == _LATEST or (kind == _LATEST_SINGLE and cost < latest.rates.cost):
            latest = found
        # The searches are not exhaustive, so that the narrower one can come upon the better policy.
        if kind == _EARLY_SINGLE and cost < best.rates.cost:
            best = found
        if kind != _EARLY and not best.rates.cost < latest.rates.cost * enough:
            best = latest

    _put_verdict(best, answers, column)
    _put_comparison(latest, answers[_VERDICT_ROWS:], column)
    _put_comparison(single, answers[_VERDICT_ROWS + _COMPARISON_ROWS :], column)


@uncounted
def _best_policy(
    part: Part,
    work: Workspace,
    bench: Bench,
    max_order_qty: float,
    start: Policy,
    plain_cost: float,
    rival_cost: float,
) -> Verdict:
    """From the policy that costs `plain_cost` with no lead time. If that is NaN, the age stays as it is."""
    vary_age = not math.isnan(plain_cost)
    aim = Aim(max_order_qty, _WORTH_AN_AGE * (_COMPARISON_SLACK if rival_cost < math.inf else 1.0), False)
    cautious = best_at_age(part, work, aim, start.age, nothing_found(start.order_qty))
    wide_doubt = part.exponential_lead or cautious.load > part.installed
    if vary_age:
        if wide_doubt:
            aim = Aim(max_order_qty, aim.worthwhile / _COMPARISON_SLACK, False)
        cautious = best_age(part, work, aim, cautious, plain_cost)
    if is_fill_in_doubt(cautious.estimate):
        cautious = _kept_out_of_step(part, work, cautious)
    guess = cautious.estimate

    aim = Aim(max_order_qty, _WORTH_A_TRIAL, False)
    hopeful = nothing_found(start.order_qty)
    wide_doubt = wide_doubt or cautious.load > part.installed
    worth = _WORTH_SIMULATING_WIDE if wide_doubt else _WORTH_SIMULATING
    # The search for the recommendation has already looked at the smallest orders, but not at the latest age.
    best_case = cautious.cost if vary_age else cautious.cost * (1.0 - worth) - guess.cost_in_doubt
    if best_case > rival_cost:  # it will only be shown beside the recommendation
        in_doubt = guess.cost_in_doubt > _COMPARISON_TOLERANCE * guess.rates.cost
        good_enough = math.inf
    else:
        could_gain = (
            cautious.cost - plain_cost if vary_age else guess.rates.holding_cost_rate + guess.rates.downtime_cost_rate
        )
        if could_gain > worth * cautious.cost and not (part.exponential_lead and guess.certain):
            for age in (cautious.policy.age, start.age):
                found = best_at_age(part, work, Aim(max_order_qty, worth, True), age, cautious)
                if found.cost < hopeful.cost:
                    hopeful = found
                if not abs(math.log(cautious.policy.age / start.age)) > worth:
                    break
        in_doubt = hopeful.cost < cautious.cost * (1.0 - worth) or needs_trial(part, guess, COST_TOLERANCE)
        best_hope = min(hopeful.cost, cautious.cost - guess.cost_in_doubt)
        good_enough = best_hope / (1.0 - worth)
    if in_doubt:
        return search_by_trials(part, work, bench, aim, cautious.policy, hopeful.policy, vary_age, good_enough)
    return by_formula(part, cautious.policy, guess, flag(True), flag(False))


@uncounted
def _kept_out_of_step(part: Part, work: Workspace, found: Found) -> Found:
    """With a reorder point below the demand in a lead time, clumps can grow until nearly every request waits. A few
    more spares rule that out, and are bought if they cost next to nothing."""
    order_qty, reorder_point, age = found.policy
    demand = lead_time_demand(part, work, age)
    for more in range(1, int(demand.load) + 3):
        guess = estimate(part, demand, order_qty, reorder_point + more)
        if guess.rates.cost > found.cost * (1.0 + _WORTH_A_TRIAL):
            break
        if not is_fill_in_doubt(guess):
            return Found(guess.rates.cost, Policy(order_qty, reorder_point + more, age), found.load, guess)
    return found


@short_loops_kernel
def price_policies(
    parts: Sequence[Part],
    policies: Sequence[Given],
    works: Sequence[Workspace],
    benches: Sequence[Bench],
    answers: Floats,
) -> None:
    """`answers` has a column for the VERDICT on each part's given policy."""
    work, bench = works[0], benches[0]
    for i in range(len(parts)):
        part, given = parts[i], policies[i]
        policy = Policy(given.order_qty, given.reorder_point, given.age)
        start_part(part, work)
        bench.has_quantiles = 0
        guess = estimate_policy(part, work, policy)
        verdict = by_formula(part, policy, guess, flag(True), flag(False))
        if given.tolerance < math.inf and needs_trial(part, guess, given.tolerance):
            verdict = by_trials(part, work, bench, policy, guess, math.nan, PRECISION)
        _put_verdict(verdict, answers, i)


@uncounted
def _put_verdict(verdict: Verdict, answers: Floats, column: int) -> None:
    row = _put(verdict.policy, answers, 0, column)
    row = _put(verdict.rates, answers, row, column)
    _put((verdict.method, 1.0 * verdict.unsure, verdict.fill_in_doubt), answers, row, column)


@uncounted
def _put_comparison(verdict: Verdict, answers: Floats, column: int) -> None:
    row = _put(verdict.policy, answers, 0, column)
    answers[row, column] = verdict.rates.cost


@uncounted
def _put(values: tuple[float, ...], answers: Floats, row: int, column: int) -> int:
    """Write down the column from `row` on, and return the next row."""
    for i in range(len(values)):
        answers[row + i, column] = values[i]
    return row + len(values)
