"""The tables that `demand` fills for one replacement age, and the arrays that it works in."""

from agestock_kernels.lead_times.batches import Batches
from agestock_kernels.lead_times.convolution import PAD
from agestock_kernels.lead_times.lives import Lives
from agestock_kernels.lead_times.one_position import GAP_TABLE, Lattice
from agestock_kernels.lead_times.part import MAX_UNITS
from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.numerics.records import Record, room

OVERRUN_POINTS = 16  # ages from T on, at which a waiting unit is looked at: one group of lanes
# An age may be tried if it at most doubles the largest demand allowed. The tail takes as much again, at the very most.
MOST_DEMAND = 2 * MAX_UNITS
_TABLE_LENGTH = 2 * MOST_DEMAND + 8 * PAD + 8  # the 8 keeps the rows from sharing their cache sets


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
