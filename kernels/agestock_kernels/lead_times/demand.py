"""Step one of the main method: the fleet's demand within a lead time, for one replacement age.

The positions are taken to be independent, as they are if none ever waits. So the fleet's count N is one position's
count (`one_position`) added to that of all the others (`fleet`). What is kept of it is its running tail sums, from
which `waits` prices any order quantity and reorder point in constant time. Nothing here knows of stock.

With a review period, an order first waits for the next review. That makes its lead time uniform over one period, so
the tails are averaged over it. A part that is known only by its demand has `batches` in place of the tails.
When ordering ahead, the counts are of the requests that were not yet reserved (`reservations`).
"""

import math

from agestock_kernels.lead_times import one_position
from agestock_kernels.lead_times.batches import tabulate_batches
from agestock_kernels.lead_times.convolution import PAD
from agestock_kernels.lead_times.lives import FAIL, SURVIVE, USE, evaluate_evenly
from agestock_kernels.lead_times.one_position import BEFORE_INSTANT, BEFORE_INSTANT_PLANNED
from agestock_kernels.lead_times.part import Part, supplier_lead_time
from agestock_kernels.lead_times.reservations import Reserved, take_off_reservations
from agestock_kernels.lead_times.tails import sum_tails
from agestock_kernels.lead_times.workspace import MOST_DEMAND, OVERRUN_POINTS, Demand, Workspace
from agestock_kernels.numerics.arrays import flag
from agestock_kernels.numerics.compilation import unallocating, uncounted
from agestock_kernels.simulation.events import DELIVERY_SPREAD, reservations

_LONGEST_EXPONENTIAL_WAIT = 7.0  # in mean lead times: one in a thousand is longer
_LONGEST_OVERRUN = 4.0  # in mean lives. Few units last longer, and the table must not miss when the rest fail.
# Of several requests in a lead time, the first comes about this far into it. It was reserved if its unit had lived to
# the reserving age by the start.
_EARLY_IN_LEAD = 0.3
_REVIEW_SLICES = 4  # lead times that stand for a review period. With the blur, they give a shortage to a few percent.


@uncounted
def start_part(part: Part, work: Workspace) -> None:
    """Work out the gap sums that many ages share."""
    work.demand.age = math.nan
    work.shared_terms = 0
    has_one_lead_time = not (part.exponential_lead or part.review_period or part.batch_mean)
    if has_one_lead_time and part.lead_time <= one_position.LONGEST_WINDOW * part.mean_life:
        work.shared_terms = one_position.sum_gaps(
            part, work.lattice, part.lead_time, math.inf, part.mean_life, 0.0, work.shared_sums
        )


@unallocating
def lead_time_demand(part: Part, work: Workspace, age: float) -> Demand:
    """Fill in and return `work.demand`. An exponential lead time gets no tails."""
    demand = work.demand
    if demand.age == age:
        return demand
    _look_past_age(part, demand, age)
    demand.rate = part.installed / demand.mean_gap
    demand.time_per_request = demand.mean_gap / part.installed
    demand.load = demand.rate * part.lead_time
    demand.own_repeats = part.lead_time / demand.mean_gap
    demand.reserved = 0.0
    if part.reserve_lead and demand.failing < 1.0:
        demand.always_held, reserving_age = reservations(age, part.reserve_lead)
        evaluate_evenly(part, work.lattice.lives, reserving_age, _EARLY_IN_LEAD * (age - reserving_age), 2)
        demand.reserved_before_several = work.lattice.lives.table[SURVIVE, 1]
        demand.reserved = demand.always_held + 1.0 - work.lattice.lives.table[USE, 0] / demand.mean_gap
    demand.length = 0
    demand.windows = 1
    demand.within_reach = demand.load + demand.rate * part.review_period <= MOST_DEMAND
    if part.batch_mean:
        demand.within_reach = tabulate_batches(part, demand.batches)
    elif part.exponential_lead:
        if not part.memoryless:
            demand.own_repeats = one_position.repeats_in_exponential_lead(part, work.lattice, age)
    elif demand.within_reach and part.review_period:
        _average_over_review(part, work)
    elif demand.within_reach:
        _count_requests(part, work, part.lead_time, DELIVERY_SPREAD * part.lead_time, flag(True))
    return demand


@unallocating
def _count_requests(part: Part, work: Workspace, lead_time: float, spread: float, less_reserved: bool) -> None:
    """Fill in the tails of `work.demand`, for deliveries that are early or late by up to the time `spread`."""
    demand = work.demand
    age, mean_gap, planned = demand.age, demand.mean_gap, 1.0 - demand.failing
    # A longer lead time is cut into windows that count as positions of their own, which overstates the spread.
    windows = demand.windows = math.ceil(lead_time / (one_position.LONGEST_WINDOW * mean_gap))
    window = lead_time / windows
    sums, terms = work.shared_sums, work.shared_terms
    fits = one_position.fits_planned_gap(age, window)
    if fits or windows > 1 or not terms:
        sums = work.own_sums
        terms = one_position.sum_gaps(part, work.lattice, window, age, mean_gap, planned * fits, sums)
    one_position.count_requests(sums, terms, mean_gap, planned, work.counts)
    if windows == 1:
        demand.own_repeats = 0.0
        for k in range(1, terms):
            demand.own_repeats += sums[one_position.WITHIN, k]
    other_positions = int(part.installed) * windows - 1
    blur = demand.rate * spread
    offset = 0
    if less_reserved and demand.reserved and windows == 1:
        _take_off_reservations(part, work, terms, lead_time)
        terms += 1
        offset = int(part.installed) * (demand.always_held + 1)
        blur *= 1.0 if part.review_period else demand.failing
    demand.length = sum_tails(part, work, terms, other_positions, blur, offset, planned > 0.0)


@uncounted
def _take_off_reservations(part: Part, work: Workspace, terms: int, lead_time: float) -> None:
    demand = work.demand
    always_held, planned = demand.always_held, 1.0 - demand.failing
    one_more = demand.reserved - always_held
    # The margin for late deliveries is too small to count on, but that for a review is not.
    margin = (part.reserve_lead - lead_time) * planned / demand.mean_gap
    not_yet_due = min(margin, one_more) if part.review_period else 0.0
    one_more = max(one_more - margin, 0.0) + not_yet_due
    before_several = demand.reserved_before_several
    if always_held:  # further requests then come as much from failures as from the further reservation
        further = 0.0
        for count in range(always_held + 1, terms):
            further += work.counts[BEFORE_INSTANT, count]
        before_several = min((one_more - not_yet_due) / max(further, 1e-300), 1.0)
    run_fits = one_position.share_below(lead_time - always_held * demand.age, DELIVERY_SPREAD * lead_time)
    held = Reserved(always_held, one_more, not_yet_due, before_several)
    take_off_reservations(work.counts, terms, held, all_planned=run_fits * planned ** (always_held + 1))


@uncounted
def _average_over_review(part: Part, work: Workspace) -> None:
    demand, summed = work.demand, work.summed_tails
    _count_requests(part, work, part.review_period, 0.0, flag(False))
    demand.review_length = demand.length
    for x in range(PAD, PAD + demand.length + 1):
        demand.review_tail[x] = demand.tails[BEFORE_INSTANT, x]

    slice_length = part.review_period / _REVIEW_SLICES
    spread = math.hypot(0.5 * slice_length, DELIVERY_SPREAD * supplier_lead_time(part))
    rows = len(summed) if demand.failing < 1.0 else BEFORE_INSTANT_PLANNED
    longest = 0
    for index in range(_REVIEW_SLICES):
        _count_requests(part, work, supplier_lead_time(part) + (index + 0.5) * slice_length, spread, flag(True))
        for row in range(rows):
            for x in range(demand.length):
                summed[row, x] = demand.tails[row, PAD + x] + (summed[row, x] if x < longest else 0.0)
        longest = max(longest, demand.length)
    demand.length = longest
    for row in range(rows):
        for x in range(longest):
            demand.tails[row, PAD + x] = summed[row, x] / _REVIEW_SLICES
        demand.tails[row, PAD + longest] = 0.0


@uncounted
def _look_past_age(part: Part, demand: Demand, age: float) -> None:
    """Set the age, M(T) and F(T), and tabulate the life at the ages that a waiting unit may reach."""
    demand.age = age
    if age == math.inf:
        demand.mean_gap = part.mean_life
        demand.failing = 1.0
        demand.overrun_step = 0.0
        return
    longest_wait = part.lead_time * (_LONGEST_EXPONENTIAL_WAIT if part.exponential_lead else 1.0)
    longest_wait += 0.5 * part.review_period
    longest_overrun = max(min(longest_wait, _LONGEST_OVERRUN * part.mean_life, part.max_age - age), 0.0)
    demand.overrun_step = longest_overrun / (OVERRUN_POINTS - 1)
    evaluate_evenly(part, demand.overrun, age, demand.overrun_step, OVERRUN_POINTS)
    table = demand.overrun.table
    demand.cells_per_time = 1.0 / demand.overrun_step
    demand.per_survivor = 1.0 / table[SURVIVE, 0]
    demand.mean_gap = table[USE, 0]
    demand.failing = table[FAIL, 0] if table[SURVIVE, 0] > 0.0 else 1.0
