"""The verdict on one policy: by the main method where its doubt is small enough, and otherwise by trials.

A trial starts short, and is repeated at greater length only while its noise leaves the verdict open.
"""

import math
from typing import NamedTuple

from agestock_kernels.lead_times.demand import lead_time_demand
from agestock_kernels.lead_times.estimates import Estimate, estimate, no_estimate
from agestock_kernels.lead_times.part import APPROXIMATE, EXACT, SIMULATED, Part, Policy, Rates, with_fill_rate
from agestock_kernels.lead_times.trials import LONGEST_TRIAL, Simulator, run_trial, shortest_trial
from agestock_kernels.lead_times.workspace import Workspace
from agestock_kernels.numerics.compilation import unallocating, uncounted

# The accuracy that is promised, from which all the decisions here follow.
COST_TOLERANCE = 0.025  # of a predicted cost
TARGET_TOLERANCE = 0.005  # by which a fill-rate target may be missed
FILL_TOLERANCE = 0.025  # by which a fill rate may be overstated
_WIDEST_FILL_DOUBT = 0.12  # beyond which the cautious fill rate would mislead
_SURE = 3.0  # standard errors. The noise itself is known only roughly, and a search picks the luckiest of many trials.
_UNLIKELY = 1.5  # standard errors that drop a policy. To drop a good one only costs a little.
_LEAST_GROWTH = 3.0  # from one trial to the next, so that the earlier ones are a small part of the work
_EVENTS = 30.0  # a trial can speak for what it does not see only if it should have seen about this many


class Verdict(NamedTuple):
    policy: Policy
    rates: Rates
    method: float
    accepted: bool  # it meets the target, and costs less than the one to beat
    unsure: bool  # it needed a trial, and the plant is too large for one
    fill_in_doubt: float  # how far above `fill_rate` that of independent positions is
    requests: float  # that were simulated for it


@uncounted
def by_formula(part: Part, policy: Policy, estimated: Estimate, accepted: bool, unsure: bool) -> Verdict:
    method = EXACT if estimated.certain and part.exponential_lead else APPROXIMATE
    fill_in_doubt = 1.0 - estimated.likely_short - estimated.rates.fill_rate
    return Verdict(policy, estimated.rates, method, accepted, unsure, fill_in_doubt, 0.0)


@unallocating
def estimate_policy(part: Part, work: Workspace, policy: Policy) -> Estimate:
    """Its rates are NaN if the demand is out of reach."""
    demand = lead_time_demand(part, work, policy.age)
    if demand.within_reach:
        return estimate(part, demand, policy.order_qty, policy.reorder_point)
    return no_estimate()


@uncounted
def is_fill_in_doubt(estimated: Estimate) -> bool:
    return estimated.most_short - estimated.likely_short > _WIDEST_FILL_DOUBT


@uncounted
def needs_trial(part: Part, estimated: Estimate, cost_tolerance: float) -> bool:
    """Whether the cost, the fill rate or the meeting of the target is in doubt."""
    if estimated.cost_in_doubt > cost_tolerance * estimated.rates.cost:
        return True
    return estimated.least_short <= part.allowed_short < estimated.most_short or is_fill_in_doubt(estimated)


@unallocating
def by_trials(
    part: Part,
    work: Workspace,
    simulator: Simulator,
    policy: Policy,
    estimated: Estimate,
    to_beat: float,
    precision: float,
) -> Verdict:
    """`precision` is the standard error wanted of the cost, as a share of it.

    A NaN `to_beat` asks only for the rates.
    """
    requests = shortest_trial(part, policy, estimated)
    if requests > LONGEST_TRIAL:
        likely = estimated.likely_short <= part.allowed_short and estimated.rates.cost < to_beat
        return by_formula(part, policy, estimated, likely, True)
    # Waits that are rare but dear would otherwise go unseen, along with their noise.
    if estimated.cost_in_doubt > precision * estimated.rates.cost:
        requests = max(requests, _EVENTS / estimated.likely_short)
    requests = max(requests, _EVENTS / part.allowed_short)
    spent = 0.0
    while True:
        requests = min(requests, LONGEST_TRIAL)
        trial = run_trial(part, work.lattice.lives, simulator, policy, estimated, requests)
        spent += requests
        cost, short = trial.rates.cost, 1.0 - trial.rates.fill_rate
        meets_target = short <= part.allowed_short and (
            estimated.most_short <= part.allowed_short
            or short + _SURE * trial.short_error <= part.allowed_short + TARGET_TOLERANCE
        )
        # Noise as small as this cannot hide a miss that matters, so a near miss is not looked into any further.
        fill_known = _SURE * trial.short_error <= TARGET_TOLERANCE
        misses_target = not meets_target and (fill_known or short - _UNLIKELY * trial.short_error > part.allowed_short)
        hopeless = misses_target or cost - _UNLIKELY * trial.cost_error > to_beat
        noise = max(trial.cost_error / (precision * cost), _SURE * trial.short_error / _WIDEST_FILL_DOUBT)
        decided = noise <= 1.0 and (meets_target or misses_target)
        if decided or (hopeless and not math.isnan(to_beat)) or requests == LONGEST_TRIAL:
            accepted = meets_target and cost < to_beat
            # As with the main method, the fill rate that is given errs on the low side.
            fill_in_doubt = max(_SURE * trial.short_error - FILL_TOLERANCE, 0.0)
            cautious = with_fill_rate(trial.rates, max(trial.rates.fill_rate - fill_in_doubt, 0.0))
            return Verdict(policy, cautious, SIMULATED, accepted, False, fill_in_doubt, spent)
        requests *= max(noise * noise, _LEAST_GROWTH)
