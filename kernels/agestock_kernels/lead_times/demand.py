"""Step one of the main method: the fleet's demand within a lead time, for one replacement age.

The positions are taken to be independent, as they are if none ever waits. So the fleet's count N is one position's
count (`one_position`) added to that of all the others (`fleet`). What is kept of it is its running tail sums, from
which `waits` prices any order quantity and reorder point in constant time. Nothing here knows of stock.

With a review period, an order first waits for the next review. That makes its lead time uniform over one period, so
the tails are averaged over it. A part that is known only by its demand has `batches` in place of the tails.
"""

import math

from agestock_kernels.lead_times import one_position
from agestock_kernels.lead_times.batches import Batches, tabulate_batches
from agestock_kernels.lead_times.convolution import PAD, close, convolve
from agestock_kernels.lead_times.fleet import add_up_positions
from agestock_kernels.lead_times.lives import FAIL, SURVIVE, USE, Lives, evaluate_evenly
from agestock_kernels.lead_times.one_position import BEFORE_INSTANT, BEFORE_INSTANT_PLANNED, GAP_TABLE, Lattice
from agestock_kernels.lead_times.part import MAX_UNITS, Part, supplier_lead_time
from agestock_kernels.lead_times.reservations import Reserved, take_off_reservations
from agestock_kernels.numerics.arrays import Floats, flag, unsigned
from agestock_kernels.numerics.compilation import unallocating, uncounted
from agestock_kernels.numerics.records import Record, room
from agestock_kernels.simulation.events import DELIVERY_SPREAD, reservations

OVERRUN_POINTS = 16  # ages from T on, at which a waiting unit is looked at: one group of lanes
_LONGEST_EXPONENTIAL_WAIT = 7.0  # in mean lead times: one in a thousand is longer
_LONGEST_OVERRUN = 4.0  # in mean lives. Few units last longer, and the table must not miss when the rest fail.
# An age may be tried if it at most doubles the largest demand allowed. The tail takes as much again, at the very most.
_MOST_DEMAND = 2 * MAX_UNITS
# Of several requests in a lead time, the first comes about this far into it. It was reserved if its unit had lived to
# the reserving age by the start.
_EARLY_IN_LEAD = 0.3
_REVIEW_SLICES = 4  # lead times that stand for a review period. With the blur, they give a shortage to a few percent.
_TABLE_LENGTH = 2 * _MOST_DEMAND + 8 * PAD + 8  # the 8 keeps the rows from sharing their cache sets


class Demand(Record):
    age: float
    within_reach: int  # whether the demand is small enough for its tables
    mean_gap: float  # M(T)
    failing: float  # F(T)
    rate: float  # of requests, n / M(T)
    load: float  # the mean of N
    own_repeats: float  # the mean number of a position's other requests in the lead time before one of its own
    reserved: float  # the mean number of reservations that one position holds, when ordering ahead
    always_held: int  # of those
    reserved_before_several: float  # see `Reserved`
    windows: int  # that the lead time was cut into
    overrun_step: float
    # Reciprocals, since `waits` would otherwise spend most of its time on dividing.
    time_per_request: float
    cells_per_time: float  # of the overrun
    per_survivor: float  # 1 / (1 - F(T))
    overrun: Lives  # the life table at T, and at even steps after it
    # Padded rows by x, which end in a zero at `length`. With N counted before a request, BEFORE_REQUEST holds the sum
    # of P(N >= j) over j >= x. With N counted before any instant, BEFORE_INSTANT holds the sum of E(N - j)+ over
    # j >= x. The planned rows hold the planned requests' part of each, and are unset if every unit fails.
    length: int
    tails: Floats = room(4, _TABLE_LENGTH)
    review_length: int
    review_tail: Floats = room(_TABLE_LENGTH)  # as BEFORE_INSTANT, for the requests between two reviews
    batches: Batches


class Workspace(Record):
    """The arrays that one thread uses for part after part."""

    lattice: Lattice
    shared_terms: int  # the length of `shared_sums`, or 0 if no age can use them
    shared_sums: Floats = GAP_TABLE  # the gap sums that serve every age above the lead time
    own_sums: Floats = GAP_TABLE  # those of a shorter age
    counts: Floats = GAP_TABLE  # one position's
    others: Floats = room(2, _TABLE_LENGTH)  # two padded rows: the other positions' count, and scratch
    demand: Demand  # for the age that was prepared last
    summed_tails: Floats = room(4, _TABLE_LENGTH)  # over the slices of a review period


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
    demand.within_reach = demand.load + demand.rate * part.review_period <= _MOST_DEMAND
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
    demand.length = _sum_tails(part, work, terms, other_positions, blur, offset, planned > 0.0)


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


@uncounted
def _sum_tails(
    part: Part, work: Workspace, terms: int, other_positions: int, blur: float, offset: int, some_planned: bool
) -> int:
    """Fill `work.demand.tails` from `work.counts`, and return their length.

    `blur` is how much less or more demand the earliest and the latest deliveries see. The fleet's count is
    too high by `offset`.
    """
    others, spare = work.others[0], work.others[1]
    least = 1 if offset and not work.counts[BEFORE_INSTANT, 0] else 0  # so that the quicker recurrence can be used
    counts = work.counts[BEFORE_INSTANT, least:terms]
    first, width = add_up_positions(counts, other_positions, part.negligible, others, spare)
    first += least * other_positions
    reach = int(blur + 0.5)
    if reach:
        first, width = _blur(others, first, width, reach, spare)
        others = spare
    below_zero = max(offset - first, 0)  # such counts leave no request short
    first = max(first - offset, 0)
    length = max(first + width + terms - 1 - below_zero, 0)
    for row in (BEFORE_INSTANT, BEFORE_INSTANT_PLANNED):
        # The next row is the same count before a request. Summing both in one loop keeps the processor busy.
        before_instant, before_request = work.demand.tails[row], work.demand.tails[row + 1]
        convolve(work.counts[row, :terms], others, width, before_instant[first:], width + terms - 1)
        convolve(work.counts[row + 1, :terms], others, width, before_request[first:], width + terms - 1)
        if below_zero:
            for x in range(PAD, PAD + length):
                before_instant[x] = before_instant[x + below_zero]
                before_request[x] = before_request[x + below_zero]
            before_instant[PAD + length] = before_request[PAD + length] = 0.0
        at_least = at_least_sum = above = excess = excess_sum = 0.0
        for x in range(length - 1, -1, -1):
            place = unsigned(PAD + x)
            excess += above
            excess_sum += excess
            if x >= first:
                above += before_instant[place]
                at_least += before_request[place]
            at_least_sum += at_least
            before_instant[place] = excess_sum
            before_request[place] = at_least_sum
        if not some_planned:
            break
    return length


@uncounted
def _blur(counts: Floats, first: int, width: int, reach: int, blurred: Floats) -> tuple[int, int]:
    """Add a whole number from -reach to reach to a padded distribution. Counts below 0 become 0."""
    below_zero = max(reach - first, 0)
    share = 1.0 / (2 * reach + 1)
    running = folded = 0.0
    for i in range(width + 2 * reach):
        if i < width:
            running += counts[PAD + i]
        if i > 2 * reach:
            running -= counts[PAD + i - 2 * reach - 1]
        folded = (folded if i <= below_zero else 0.0) + max(running, 0.0) * share
        blurred[PAD + max(i - below_zero, 0)] = folded
    width += 2 * reach - below_zero
    close(blurred, width)
    return first - reach + below_zero, width
