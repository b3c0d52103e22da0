"""What waiting does to a fleet's later requests, and how far the main method can be off for it.

`demand` takes the positions to be independent. But a position that has waited gets its spare at a delivery, and its
planned requests keep that timing until a unit fails. This has four effects on the share of requests that are short.

- **Thinning.** A waiting position asks for nothing more.
- **Clumps.** Positions that one delivery serves fall due together a round later. At worst the clump comes just after
  an order is placed, which is as if r were lower by its size.
- **Spreading out.** A position that has waited no longer asks too soon after those before it. In the k-th round
  since, it is short only if that delivery is the latest of the k, so with chance 1 / k.
- **Crowding.** The wait may have moved it too close to other positions, which then wait in their turn.

A target is met, and `fill_rate` is given, with all four taken at their worst. The other end of the doubt is thinning
and spreading out alone, at their best. Between the two ends, only a simulation can tell.
"""

import math
from typing import NamedTuple

from agestock_kernels.lead_times.markov_chain import is_exact, steadiness
from agestock_kernels.lead_times.one_position import BEFORE_INSTANT, BEFORE_REQUEST, fits_planned_gap
from agestock_kernels.lead_times.part import Part, Waits
from agestock_kernels.lead_times.waits import tail_sum
from agestock_kernels.lead_times.workspace import Demand
from agestock_kernels.numerics.compilation import unallocating, uncounted

_SETTLED = 1e-5  # a change in the share short that is too small to matter
_TINY = 1e-300  # keeps 0 / 0 at 0
_LOCKING = 10.0  # rounds in which the positions that wait can gather into one clump
_LOCKING_AHEAD = 1.0  # a position that waited keeps time with the deliveries, and may be short again
_MOST_ROUNDS = 500
# Thinning takes off about the share of requests that a position would have made during its wait. That is exact to
# first order for exponential lives, and these factors on it leave room for the rest.
_LEAST_THINNING, _MOST_THINNING = 0.75, 1.5
_FEW_REPEATS = 0.1  # below which log(1 + x) / x is 1 - x / 2 to a third of a percent


@uncounted
def short_at_worst(part: Part, demand: Demand, order_qty: float, reorder_point: float, earlier_short: float) -> float:
    """The share short with a fixed lead time, if `earlier_short` was the share in the round before.

    If it is no more than `earlier_short`, the share can never grow beyond that.
    """
    first, can_wait = reorder_point + 1.0, min(order_qty, part.installed)
    short = tail_sum(demand, BEFORE_REQUEST, first, can_wait) * (1.0 / order_qty)
    if part.installed == 1.0:
        return short if first < order_qty or demand.reserved else _after_thinning(part, demand, order_qty, first, short)
    if demand.failing == 1.0:
        return short
    stockouts = tail_sum(demand, BEFORE_REQUEST, first, 1.0)  # the share of orders that come too late
    not_first = 1.0 - stockouts / (short * order_qty + _TINY)  # of the requests that wait
    clump = min(earlier_short * order_qty, can_wait) - stockouts  # those that waited besides the first
    if clump > 0.0 and can_wait > 1.0:
        clump *= _share_still_together(part, demand, order_qty)
        whole = math.floor(clump)
        fewer = _short_in_order(demand, first - whole, can_wait)
        more = _short_in_order(demand, first - whole - 1.0, can_wait)
        short = (fewer + (clump - whole) * (more - fewer)) * (1.0 / order_qty)
    if demand.reserved:  # it is failures that leave requests short, and those do not spread out
        return short * (1.0 + _LOCKING_AHEAD * short)
    if reorder_point < 0.0 and order_qty > 1.0:  # every order is placed by a position that waits, so none spread out
        return short
    return _after_spreading(part, demand, order_qty, reorder_point, short, not_first)


@uncounted
def chain_short_at_worst(part: Part, demand: Demand, short: float) -> float:
    """The same for an exponential lead time, from the Markov chain's share. Its rare, long waits make large clumps,
    whose positions are taken to be short again in the next round, and half of them in the one after."""
    if part.installed == 1.0:
        return short
    # Lives that vary little beside the lead time keep positions together even when they end in failure. For a long
    # lead time, this is 1 less the square of their coefficient of variation.
    alike = 2.0 * steadiness(part, demand) * demand.load / part.installed
    together = max((1.0 - demand.failing) ** 2, 0.5 * alike * abs(alike))
    return short + (1.0 - short) * short * together * (1.0 + 0.5 * together)


@uncounted
def _room_in_gap(part: Part, demand: Demand) -> float:
    """Waits help only while there is slack: a lead time of a whole gap leaves none."""
    return max(1.0 - (part.lead_time / demand.mean_gap) ** 2, 0.0)


@uncounted
def _after_thinning(part: Part, demand: Demand, order_qty: float, first: float, short: float) -> float:
    """One position with several orders open, at the least that thinning can do."""
    mean_wait = tail_sum(demand, BEFORE_INSTANT, first, 1.0) / (short * order_qty * demand.load + _TINY)
    return short / (1.0 + _LEAST_THINNING * demand.own_repeats * min(mean_wait, 1.0) * _room_in_gap(part, demand))


@uncounted
def _share_still_together(part: Part, demand: Demand, order_qty: float) -> float:
    """Of a clump, when the next order is placed. A large order lasts for several rounds. In the later ones, a failure
    parts a position from the clump only if it comes well before the age."""
    later_rounds = max(order_qty - demand.load - part.installed, 0.0)
    parting = demand.failing * max(part.installed - 2.0 * demand.load, 0.0)
    return (1.0 - demand.failing) * part.installed**2 / (part.installed**2 + later_rounds * parting)


@uncounted
def _after_spreading(
    part: Part, demand: Demand, order_qty: float, reorder_point: float, short: float, not_first: float
) -> float:
    """A shortage takes r + 2 requests in a row, and stays solved while none of those units fails. It could recur in
    one round of every Q. Where half of those that wait are not the first, they clump and none spread out."""
    surviving = 1.0 - demand.failing
    failures = (reorder_point + 2.0) * demand.failing / (1.0 - 0.5 * demand.failing)  # about -log(surviving^(r + 2))
    odds_of_parting = failures * (1.0 + failures * (0.5 + failures * (1.0 / 6.0)))
    room = _room_in_gap(part, demand)
    spread_out = _share_of_repeats_short(room / (order_qty * (odds_of_parting + 1.0 - room) + _SETTLED))
    spread_out += (1.0 - spread_out) * min(2.0 * not_first, 1.0) ** 2
    # Each wait meets about -log(1 - short) other positions, so that one shortage starts a chain of them. At the very
    # worst, a request is also short whenever its position waited in the last round.
    chains_end = (1.0 - 1.5 * short) / (1.0 - 0.5 * short)
    locked = short + (1.0 - short) * short * surviving**2
    return short * spread_out / chains_end if short * spread_out < locked * chains_end else locked


@uncounted
def _share_of_repeats_short(repeats: float) -> float:
    """The mean of 1 / k, where the k-th meeting of the same positions has a geometric chance. This is exact for two
    positions and one spare."""
    return math.log1p(repeats) / repeats if repeats > _FEW_REPEATS else 1.0 - 0.5 * repeats


@uncounted
def _short_in_order(demand: Demand, first: float, can_wait: float) -> float:
    certain = min(max(-first, 0.0), can_wait)
    return certain + tail_sum(demand, BEFORE_REQUEST, max(first, 0.0), can_wait - certain)


@unallocating
def short_range(part: Part, demand: Demand, order_qty: float, reorder_point: float) -> tuple[float, float]:
    """With a fixed lead time: the share short with no clumps, and where it settles as they grow from round to round."""
    without_clumps = short = min(short_at_worst(part, demand, order_qty, reorder_point, 0.0), 1.0)
    for _ in range(_MOST_ROUNDS):
        grown = min(short_at_worst(part, demand, order_qty, reorder_point, short), 1.0)
        if grown < short + _SETTLED:
            break
        short = grown
    return without_clumps, short


@unallocating
def best_spreading(part: Part, demand: Demand) -> float:
    """The factor by which spreading out can lower the waits of planned requests, at best."""
    if demand.reserved or (part.installed == 1.0 and not fits_planned_gap(demand.age, part.lead_time)):
        return 1.0
    both_survive = (1.0 - demand.failing) ** 2
    return _share_of_repeats_short(both_survive / max(1.0 - both_survive, _SETTLED))


@uncounted
def _best_thinning(part: Part, demand: Demand, waits: Waits) -> float:
    """The factor by which any wait can be lower, at best, because a waiting position asks for nothing more."""
    mean_wait = min(waits.wait / (waits.short * part.lead_time + _TINY), 1.0)  # as a share of the lead time
    return 1.0 / (1.0 + _MOST_THINNING * demand.own_repeats * mean_wait)


@uncounted
def is_certain(part: Part, demand: Demand, order_qty: float, reorder_point: float) -> bool:
    """Whether the formula for this policy leaves nothing out."""
    if part.batch_mean or part.review_period:
        return part.batch_mean > 0.0
    if part.exponential_lead:
        return is_exact(part, demand.load, order_qty)
    if demand.reserved:
        return False
    return part.installed == 1.0 and demand.windows == 1 and (reorder_point + 1.0 < order_qty or reorder_point < 0.0)


class BestCase(NamedTuple):
    short: float
    cost_in_doubt: float  # what comes off all that the waits cost, or save by putting replacements off


@uncounted
def best_case(
    part: Part, demand: Demand, order_qty: float, reorder_point: float, waits: Waits, cost: float, spreading: float
) -> BestCase:
    """`waits` and `cost` are for independent positions, and `spreading` is from `best_spreading`."""
    if is_certain(part, demand, order_qty, reorder_point):
        return BestCase(waits.short, 0.0)
    thinning = _best_thinning(part, demand, waits)
    if part.exponential_lead and reorder_point + 1.0 >= order_qty:  # the chain allows for too little steadiness here
        thinning *= 1.0 - min(abs(steadiness(part, demand)), 1.0) / part.installed
    # With r = -1, the request that places the order waits for a whole lead time, unless another order is open.
    always_short = 1.0 / order_qty if reorder_point < 0.0 and not demand.reserved else 0.0
    short = always_short + thinning * spreading * (waits.short - always_short)

    rounds = 1.0 / (demand.mean_gap + waits.wait)
    failure_wait = waits.wait - waits.planned_wait
    postponed = cost / part.installed
    after_failure = failure_wait * (part.downtime_cost + postponed)
    after_planned = (waits.downtime - failure_wait) * part.downtime_cost + waits.planned_wait * postponed
    after_planned += waits.late_failures * abs(part.failure_cost - part.preventive_cost)
    doubt = (1.0 - thinning) * after_failure + (1.0 - thinning * spreading) * after_planned
    if reorder_point < 0.0 and not (part.exponential_lead or demand.reserved):
        doubt *= 0.0 if order_qty == 1.0 else min(demand.load, 1.0)
    # A delivery serves stopped positions first, so one that has failed can take the spare of one that has not.
    others_running_on = (part.installed - 1.0) * waits.planned_wait * rounds
    overtaken = others_running_on / (others_running_on + waits.short * order_qty + _TINY)
    doubt = part.installed * rounds * (doubt + overtaken * waits.downtime * part.downtime_cost)
    if part.installed > 1.0 and fits_planned_gap(demand.age, part.lead_time) and not part.exponential_lead:
        # Deliveries can then meet whole clumps as they fall due, so that their units never reach the shelf.
        doubt += part.holding_cost * waits.shelf * (1.0 - spreading) * min(_LOCKING * waits.short, 0.5)
    if demand.reserved and demand.windows > 1:  # the windows take no account of reservations
        return BestCase(0.0, doubt + part.holding_cost * waits.shelf)
    if part.review_period:
        doubt += _doubt_from_review(part, demand, waits, cost)
    return BestCase(short, doubt)


@uncounted
def _doubt_from_review(part: Part, demand: Demand, waits: Waits, cost: float) -> float:
    """A position that has waited keeps time with the reviews, so its next wait can be off by half a period either
    way. The Markov chain knows nothing of reviews, but that they lengthen the lead time."""
    if part.exponential_lead:
        return cost * part.review_period / part.lead_time
    wait_in_doubt = 0.5 * part.review_period * waits.short * max(1.0 - demand.failing, min(demand.own_repeats, 1.0))
    return demand.rate * wait_in_doubt * (cost / part.installed + demand.failing * part.downtime_cost)
