"""The paper's case, widened to a fleet: exponential lives and exponential lead times, solved exactly.

The state is the deficit: how far shelf - waiting is below r + Q. A request raises it by 1, at a rate that is
proportional to the positions still running. Each of the deficit // Q open orders lowers it by Q when it arrives. In
the long run, as much flows up across each level as down, which gives every state's share from those above it.

Other lives make requests that are steadier, or less steady, than those of exponential lives. A state's time is then
taken partly from the requests that enter it, rather than those that leave it. The part is chosen to give the right
demand in the lead time that follows an order, which makes the waits exact for one position with one open order.
"""

import math

from agestock_kernels.lead_times.lives import FAIL, SURVIVE
from agestock_kernels.lead_times.part import Part, Waits
from agestock_kernels.lead_times.workspace import OVERRUN_POINTS, Demand
from agestock_kernels.numerics.compilation import unallocating, uncounted

_RESCALE_ABOVE = 1e150
# How many standard deviations of the open orders to cover, and the least share to count, for an exact answer and for
# an estimate.
_EXACT_REACH, _EXACT_CUT = 12.0, 1e-14
_ROUGH_REACH, _ROUGH_CUT = 5.0, 1e-6
# An estimate lets one state stand for several units, as long as a standard deviation keeps this many states.
_STATES_PER_DEVIATION = 12.0
_MOST_EXACT_DEVIATION = 400.0  # in units. Beyond it, a search on the exact chain would take over a second.


@unallocating
def is_exact(part: Part, load: float, order_qty: float) -> bool:
    return part.memoryless > 0.0 and max(order_qty, math.sqrt(load * order_qty)) <= 10.0 * _MOST_EXACT_DEVIATION


@uncounted
def steadiness(part: Part, demand: Demand) -> float:
    """By what share a position's requests in the lead time after one of its own are below their average."""
    return 0.0 if part.memoryless else 1.0 - demand.own_repeats * part.installed / demand.load


@unallocating
def exponential_lead_waits(part: Part, demand: Demand, order_qty: float, reorder_point: float) -> Waits:
    installed, open_orders = part.installed, demand.load / order_qty
    exact = is_exact(part, demand.load, order_qty)
    reach, cut = (_EXACT_REACH, _EXACT_CUT) if exact else (_ROUGH_REACH, _ROUGH_CUT)
    states_per_order = int(order_qty)
    if not exact:
        deviation = min(math.sqrt(demand.load * order_qty), installed)
        states_per_order = min(states_per_order, math.ceil(_STATES_PER_DEVIATION * order_qty / deviation))
    units_per_state = order_qty / states_per_order
    full = reorder_point + order_qty
    centre = 0.5 * (units_per_state - 1.0)
    top = states_per_order * int(open_orders + reach * (math.sqrt(open_orders) + 1.0))
    top = min(top, int((full + installed - centre) / units_per_state))

    deliveries = demand.tails[0]  # a ring of the flows down from the last Q states; the tails are unused
    for slot in range(states_per_order):
        deliveries[slot] = 0.0
    orders, slot = divmod(top, states_per_order)
    steady = steadiness(part, demand)
    time_per_flow = units_per_state / demand.load
    share = 1.0
    flow = total = waiting = shelf = requests = short = 0.0
    for state in range(top, -1, -1):
        lacking = state * units_per_state + centre - full
        if state < top:
            share = flow * time_per_flow * installed / (installed - max(lacking, 0.0))
        if state < top and steady and lacking <= 0.0:
            # Several open orders end a state sooner, which leaves less time for steadiness to show.
            entering = steady / (installed * units_per_state * (1.0 + max(orders - 1, 0) * abs(steady)))
            share = max(share - entering * deliveries[slot], 0.0) / (1.0 - entering * orders)
        total += share
        requests += flow
        short += flow * min(max(lacking / units_per_state + 1.0, 0.0), 1.0)
        waiting += share * max(lacking, 0.0)
        shelf += share * max(-lacking, 0.0)
        flow = max(flow + orders * share - deliveries[slot], 0.0)
        deliveries[slot] = orders * share
        orders, slot = (orders, slot - 1) if slot else (orders - 1, states_per_order - 1)
        if share > _RESCALE_ABOVE:
            shrink = 1.0 / _RESCALE_ABOVE
            for other in range(states_per_order):
                deliveries[other] *= shrink
            flow, total, requests = flow * shrink, total * shrink, requests * shrink
            waiting, shelf, short = waiting * shrink, shelf * shrink, short * shrink
        elif share < cut * total:
            break
    waiting /= total
    short /= requests
    wait = demand.mean_gap * waiting / (installed - waiting)
    # The lead time is likelier to outlast a gap that a failure has cut short. In a fleet, most gaps are others'.
    own_planned = math.exp(-demand.age / part.lead_time) * (1.0 + 1.0 / max(demand.own_repeats, 1e-300))
    own_share = 1.0 / installed if reorder_point >= 0.0 else 0.0
    planned_wait = wait * (1.0 - demand.failing) * (1.0 - own_share * (1.0 - min(own_planned, 1.0)))
    running = late_failures = 0.0
    if planned_wait > 0.0 and short > 0.0:
        running, late_failures = _run_on(part, demand, planned_wait, wait / short)
    return Waits(short, wait, planned_wait, wait - running, late_failures, shelf / total, 1.0 / order_qty)


@uncounted
def _run_on(part: Part, demand: Demand, planned_wait: float, mean_wait: float) -> tuple[float, float]:
    """As its namesake in `waits`, for waits that are exponential with this mean."""
    step, table = demand.overrun_step, demand.overrun.table
    if not step > 0.0:
        return 0.0, 0.0
    ends_in_cell = -math.expm1(-step / mean_wait)
    still_waiting = 1.0
    failed = 0.0
    for cell in range(OVERRUN_POINTS - 1):
        failed += still_waiting * (table[FAIL, cell + 1] - table[FAIL, cell])
        still_waiting *= 1.0 - ends_in_cell
    failed *= ends_in_cell * mean_wait / (step * table[SURVIVE, 0])
    # A wait ends at the same rate all the time, so the share of it in which the unit runs is the share of units that
    # are running at its end.
    reaches_limit = still_waiting * table[SURVIVE, OVERRUN_POINTS - 1] / table[SURVIVE, 0]
    if demand.age + OVERRUN_POINTS * step < part.max_age:
        reaches_limit = 0.0
    return planned_wait * max(1.0 - failed - reaches_limit, 0.0), planned_wait * failed / mean_wait
