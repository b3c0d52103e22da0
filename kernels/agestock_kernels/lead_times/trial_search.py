"""The search for a hard row: a pattern search from the main method's policy, judged by trials.

The main method still does most of the work. It drops every neighbour that could not win even at best, and vouches for
those whose doubt is small.
"""

import math

import numpy as np

from agestock_kernels.lead_times.demand import Workspace
from agestock_kernels.lead_times.estimates import Estimate
from agestock_kernels.lead_times.judging import Verdict, by_formula, by_trials, estimate_policy, needs_trial
from agestock_kernels.lead_times.part import Part, Policy
from agestock_kernels.lead_times.stock_search import MAX_REORDER_POINT, Aim
from agestock_kernels.lead_times.trials import LONGEST_TRIAL, Bench
from agestock_kernels.numerics.arrays import flag
from agestock_kernels.numerics.compilation import unallocating, uncounted

PRECISION = 0.005  # the standard error of a simulated cost, as a share of it
TRUSTED_DOUBT = 2.0 * PRECISION  # a trial would say no more than the main method does
_MOST_REQUESTS = 0.0625 * LONGEST_TRIAL  # for one search, which keeps a row with its comparisons well under a second
_SLOWER_TO_SETTLE = 64.0  # the rare, long waits of a long or exponential lead time make every trial noisier
_DEAR_STOCK = 0.05  # holding and downtime as a share of the cost, below which a long search cannot gain much
# A move is a number of steps in Q, in r and in the age. Under a target, less stock needs a larger order or a later age.
_MOVES = (
    (0.0, -1.0, 0.0), (0.0, 1.0, 0.0), (-1.0, 0.0, 0.0), (1.0, 0.0, 0.0), (1.0, -1.0, 0.0), (-1.0, 1.0, 0.0),
    (0.0, 0.0, -1.0), (0.0, 0.0, 1.0), (0.0, -1.0, 1.0), (0.0, 1.0, -1.0), (2.0, -1.0, 1.0), (-1.0, 0.0, 1.0),
)  # fmt: skip
_QTY_STEP = 0.3  # of the order quantity
_POINT_STEP = 0.4  # of the standard deviation of the demand
_AGE_STEP = 0.16  # in its logarithm
_SMALLEST_SIZE = 0.25  # of those steps


@unallocating
def _judge(part: Part, work: Workspace, bench: Bench, policy: Policy, guess: Estimate, to_beat: float) -> Verdict:
    could_win = guess.least_short <= part.allowed_short and guess.rates.cost - guess.cost_in_doubt < to_beat
    if could_win and needs_trial(part, guess, TRUSTED_DOUBT):
        return by_trials(part, work, bench, policy, guess, to_beat, PRECISION)
    return by_formula(part, policy, guess, could_win and guess.rates.cost < to_beat, flag(False))


@uncounted
def _looks_better(guess: Estimate, best: Estimate, worthwhile: float) -> bool:
    """At either end of the doubt. Two neighbours seldom have their true costs at opposite ends of it."""
    gain = best.rates.cost * (1.0 - worthwhile) - guess.rates.cost
    return gain > 0.0 or gain > best.cost_in_doubt - guess.cost_in_doubt


@unallocating
def search_by_trials(
    part: Part,
    work: Workspace,
    bench: Bench,
    aim: Aim,
    cautious: Policy,
    hopeful: Policy,
    vary_age: bool,
    good_enough: float,
) -> Verdict:
    """`cautious` and `hopeful` are the main method's best policies at either end of its doubt.

    The search ends at once if the trial of `cautious` costs no more than `good_enough`.
    """
    policy = cautious
    spent = rise = 0.0
    while True:  # with an exponential lead time, even the cautious policy can miss the target
        best_guess = estimate_policy(part, work, policy)
        best = _judge(part, work, bench, policy, best_guess, math.inf)
        spent += best.requests
        if best.accepted or policy.reorder_point == MAX_REORDER_POINT:
            break
        rise = max(_steps(part, best, 0.5)[1], np.ceil(1.5 * rise))
        policy = Policy(policy.order_qty, min(policy.reorder_point + rise, MAX_REORDER_POINT), policy.age)

    if good_enough == math.inf:
        return best

    other = cautious if math.isnan(hopeful.age) else hopeful
    most_requests = _MOST_REQUESTS
    stock_is_dear = best.rates.holding_cost_rate + best.rates.downtime_cost_rate > _DEAR_STOCK * best.rates.cost
    if part.exponential_lead or (part.lead_time > best_guess.mean_gap and stock_is_dear):
        most_requests *= _SLOWER_TO_SETTLE
    elif best.rates.cost <= good_enough:
        return best
    size = 1.0
    move = in_vain = 0
    while spent < most_requests and not best.unsure:
        if other != best.policy:
            guess = estimate_policy(part, work, other)
            if _looks_better(guess, best_guess, aim.worthwhile):
                found = _judge(part, work, bench, other, guess, best.rates.cost * (1.0 - 0.5 * aim.worthwhile))
                spent += found.requests
                if found.accepted and not found.unsure:
                    best, best_guess = found, guess
                    in_vain = 0
        if in_vain == len(_MOVES):
            size *= 0.5
            in_vain = 0
            if size < _SMALLEST_SIZE:
                break
        if in_vain:  # a move that gained is made again
            move = (move + 1) % len(_MOVES)
        in_vain += 1
        other = _neighbour(part, aim, best, _MOVES[move], size, vary_age)
        if size < 1.0 and other == _neighbour(part, aim, best, _MOVES[move], 2.0 * size, vary_age):
            other = best.policy  # a step of 1 is no shorter than it was
    return best


@uncounted
def _steps(part: Part, best: Verdict, size: float) -> tuple[float, float]:
    """Whole steps in Q and r."""
    qty, load = best.policy.order_qty, best.rates.demand_rate * part.lead_time
    variance = load * (0.5 * (min(qty, load) + 1.0) if part.exponential_lead else 1.0)
    qty_step = part.order_multiple * max(1, round(size * _QTY_STEP * qty / part.order_multiple))
    return qty_step, max(1, round(size * _POINT_STEP * math.sqrt(variance))) + 0.0


@unallocating
def _neighbour(
    part: Part, aim: Aim, best: Verdict, move: tuple[float, float, float], size: float, vary_age: bool
) -> Policy:
    qty_steps, point_steps, age_steps = move
    policy = best.policy
    if age_steps and not vary_age:
        return policy
    qty_step, point_step = _steps(part, best, size)
    qty = min(max(policy.order_qty + qty_steps * qty_step, part.min_order_qty), aim.max_order_qty)
    age = min(policy.age * math.exp(age_steps * size * _AGE_STEP), part.max_age)
    point = policy.reorder_point + point_steps * point_step
    if age != policy.age:  # keep the safety stock as the demand changes
        load = best.rates.demand_rate * part.lead_time
        point += round(load * (policy.age / age - 1.0) * (1.0 - best.rates.failure_probability))
    return Policy(qty, min(max(point, -1.0), MAX_REORDER_POINT), age)
