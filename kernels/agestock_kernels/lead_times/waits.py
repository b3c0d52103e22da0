"""What a quantity and a reorder point mean in waiting, for one age. Five formulas share the ground.

- One position, with no two orders open at once: each order starts a cycle afresh, so the waits follow from the
  lives that must cover the lead time. Exact but for the lattice.
- The same with overlapping fixed lead times: those waits, less what earlier ones have already absorbed.
- The same with overlapping exponential ones: the binomial moments of the number of open orders.
- A fleet with a fixed lead time: the standard (r, Q) backorders, on the fleet's own demand.
- Otherwise, with an exponential lead time: a Markov chain on the stock. Exact for exponential lives.
"""

import math
from typing import NamedTuple

import numpy as np

from agestock_kernels.arrays import Floats
from agestock_kernels.compilation import helper, uncounted
from agestock_kernels.lead_times import demand
from agestock_kernels.lead_times.part import FAIL, SURVIVE, USE, Part, Waits, life_at
from agestock_kernels.lifetimes.calls import Arguments

LARGE_FLEET = 40
FEW_FAILURES = 0.15
_OVERRUNS = 16
_CELLS = 48
_LONGEST_LONE = 20.0  # in mean gaps
_LONGEST_WINDOW = 6.0  # in mean gaps; a longer lead time is cut into independent windows


class Age(NamedTuple):
    age: float
    use: float
    fail: float
    alone: bool  # one position
    # A fleet's excesses. For one position, its gap sums, or by the number of exponential lead times running:
    # the chance that they all outlast a gap, and `down` and `late` until the first ends.
    table: Floats
    # For a unit past T, by the square root of its wait: the share of that wait it is down, and its failure rate.
    overruns: Floats
    dispersion: float  # variance / mean of the demand
    # With an exponential lead time: the chance that it outlasts a gap, and a planned one; a waiting unit's
    # downtime and late failures; and the downtime within the last gap.
    outlasts: float
    outlasts_planned: float
    down: float
    late: float
    down_in_gap: float


@helper
def _discounted_failure(part: Part, arguments: Arguments, lead: float, start: float, end: float) -> tuple[float, float]:
    """The integral of exp(-(u - start) / lead) F(u) from start to end, and F(end)."""
    ages = np.empty(_CELLS + 1)
    for i in range(_CELLS + 1):
        ages[i] = start + min(end - start, 20.0 * lead) * (i / _CELLS) ** 2
    at, total, weight = life_at(part, arguments, ages), 0.0, 1.0
    for i in range(_CELLS):
        width = ages[i + 1] - ages[i]
        if width > 0.0:
            mean = min(max(1.0 - (at[USE, i + 1] - at[USE, i]) / width, at[FAIL, i]), at[FAIL, i + 1])
            lost = -weight * math.expm1(-width / lead)
            total += lead * lost * (mean - (at[FAIL, i + 1] - at[FAIL, i]) * min(width / (12.0 * lead), 0.1))
            weight -= lost
    if end - start > 20.0 * lead:
        total += lead * (weight - math.exp((start - end) / lead)) * at[FAIL, _CELLS]
    return total, at[FAIL, _CELLS]


@helper
def _overrun(part: Part, arguments: Arguments, lead: float, age: float, fail: float) -> tuple[float, float]:
    """A unit's downtime, and its chance of failing late, in an exponential wait that starts at `age`."""
    if age >= part.max_age:
        return lead, 0.0
    after, at_end = _discounted_failure(part, arguments, lead, age, part.max_age)
    stops = math.exp((age - part.max_age) / lead)
    return after + lead * stops, max(after / lead + at_end * stops - fail, 0.0)


@helper
def prepare(part: Part, arguments: Arguments, age: float) -> Age:
    lead = part.lead_time
    ages, overruns = np.empty(_OVERRUNS + 1), np.empty((2, _OVERRUNS + 1))
    longest = lead * (1.0 + part.exponential_lead)
    for i in range(_OVERRUNS + 1):
        ages[i] = min(age + longest * (i / _OVERRUNS) ** 2, part.max_age)
    at = life_at(part, arguments, ages)
    use, fail, survive = at[USE, 0], at[FAIL, 0], at[SURVIVE, 0]
    for i in range(1, _OVERRUNS + 1):
        span = max(survive * longest * (i / _OVERRUNS) ** 2, 1e-300)
        overruns[0, i] = min(max(1.0 - (at[USE, i] - use) / span, 0.0), 1.0)
        overruns[1, i] = max(at[FAIL, i] - fail, 0.0) / span
    overruns[0, 0], overruns[1, 0] = age >= part.max_age, overruns[1, 1]
    windows = math.ceil(lead / (_LONGEST_WINDOW * use))
    table = demand.gap_sums(part, arguments, age, use, fail, lead / windows)
    counts, alone = demand.position_counts(table, use), part.installed * windows == 1.0
    if not part.exponential_lead:
        table = table if alone else demand.fleet_excesses(counts, int(part.installed) * windows)
        down, late = lead * (fail + survive * overruns[0, -1]), lead * survive * overruns[1, -1]
        return Age(age, use, fail, alone, table, overruns, 1.0, 0.0, 0.0, down, late, 0.0)
    mean, pairs = lead / (windows * use), 0.0
    for k in range(2, counts.shape[1]):
        pairs += k * (k - 1) * counts[0, k]
    dispersion = 1.0 if part.memoryless else min(max(1.0 + pairs / mean - mean, 0.0), 5.0)
    in_gap, planned = _discounted_failure(part, arguments, lead, 0.0, age)[0], math.exp(-age / lead)
    down, late = _overrun(part, arguments, lead, age, fail)
    outlasts = in_gap / lead + planned
    alone = part.installed == 1.0 and lead < _LONGEST_LONE * use and not part.memoryless
    if alone:
        table = np.ones((3, int(5.0 + 3.0 * lead / use)))
        for k in range(1, table.shape[1]):
            table[0, k] = _discounted_failure(part, arguments, lead / k, 0.0, age)[0] * k / lead + planned**k
            table[1, k], table[2, k] = _overrun(part, arguments, lead / k, age, fail)
    return Age(age, use, fail, alone, table, overruns, dispersion, outlasts, planned, down, late, in_gap)


@uncounted
def is_sure(part: Part, at: Age, qty: float, point: float) -> bool:
    """Whether the formula for this policy leaves nothing out."""
    return (at.alone and point + 1.0 < qty) or (part.exponential_lead > 0.0 and (at.alone or part.memoryless > 0.0))


@uncounted
def short_allowance(part: Part, at: Age) -> float:
    """How far above the formula's figure a large fleet's share of short requests can be.

    A delivery to many waiting positions puts them in step, and with few failures they stay so. Simulation is too
    slow and noisy to settle that for a large fleet, where a little more stock costs next to nothing. The factors
    are the worst seen in simulations.
    """
    if part.installed <= LARGE_FLEET or (part.memoryless and part.exponential_lead):
        return 1.0
    if at.fail < (0.3 if part.exponential_lead else 1.0) * FEW_FAILURES:
        return 2.4
    if part.exponential_lead:
        return 1.8 if at.fail < FEW_FAILURES else 1.45 if at.fail < 2.0 * FEW_FAILURES else 1.1
    return 1.0


@uncounted
def _look(table: Floats, row: int, column: float) -> float:
    return table[row, int(column)] if column < table.shape[1] else 0.0


@helper
def waits(part: Part, at: Age, qty: float, point: float) -> Waits:
    lead, covers = part.lead_time, point + 1.0
    if part.exponential_lead and not at.alone:
        return _chain(part, at, qty, point)
    if not at.alone:
        return _fleet(part, at, qty, point)
    if covers == 0.0:
        wait, short, down, late = lead, 1.0, at.down, at.late
    elif part.exponential_lead and covers >= qty:
        wait, down, late, short, _ = _overlapping(part, at, qty, covers)
    elif part.exponential_lead:
        before, planned = at.outlasts**point, at.outlasts_planned
        short, down, late = (
            before * at.outlasts,
            before * (at.down_in_gap + planned * at.down),
            before * planned * at.late,
        )
        wait = short * lead
    else:
        short, earlier = _look(at.table, demand.SHORT, covers), covers // qty
        # Waits come in runs, and each takes its length off the next. This is the usual length of a run.
        run = 1.0 + earlier * short ** (1.0 - 0.4 * (1.0 - qty / covers)) if earlier else 1.0
        wait, down = _look(at.table, demand.WAIT, covers) / run, _look(at.table, demand.DOWN, covers) / run
        late = _look(at.table, demand.LATE, covers) / run
    cycle = qty * at.use + wait
    position = (qty * at.use * (point + 0.5 * (qty + 1.0)) + wait * (point + qty - covers % qty)) / cycle
    return Waits(wait / qty, down / qty, late / qty, short / qty, max(position - (qty * lead - wait) / cycle, 0.0))


@uncounted
def _split(part: Part, at: Age, wait: float, typical: float, failed: float, short: float, shelf: float) -> Waits:
    """A wait is downtime after a failure. After a planned request, the unit runs on."""
    place = _OVERRUNS * math.sqrt(min(typical / (part.lead_time * (1.0 + part.exponential_lead)), 1.0))
    i = min(int(place), _OVERRUNS - 1) if place >= 0.0 else 0
    down = at.overruns[0, i] + (place - i) * (at.overruns[0, i + 1] - at.overruns[0, i])
    late = at.overruns[1, i] + (place - i) * (at.overruns[1, i + 1] - at.overruns[1, i])
    running = wait * (1.0 - failed)
    return Waits(wait, wait - running * (1.0 - down), running * late, short, shelf)


@uncounted
def _overlapping(part: Part, at: Age, qty: float, covers: float) -> Waits:
    """Totals for one order. The shelf runs out only if the most orders that can be open still are, `last` gaps
    after the latest. Each binomial moment of the number open is then `free` - `per_short` x that chance."""
    most, last, known = covers // qty + 1.0, covers % qty, at.table.shape[1] - 1
    free, per_short, ways, short = 1.0, 0.0, 1.0, 0.0
    for k in range(1, int(most) + 1):
        outlast = at.table[0, min(k, known)]
        before, after = outlast**last, outlast ** (qty - last)
        free, per_short = free / (1.0 - before * after), (per_short + ways * after) / (1.0 - before * after)
        short = free * before / (1.0 + per_short * before)
        free, per_short = free * before * after, (per_short * before + ways) * after
        ways *= (most - k) / k
        if free < 1e-200:
            break
    k = min(int(most) - (last == 0.0), known)
    planned, wait = at.outlasts_planned**k / max(at.table[0, k], 1e-300), part.lead_time / most
    down, late = at.table[1, min(int(most), known)], at.table[2, min(int(most), known)]
    return Waits(short * wait, short * (wait + planned * (min(down, wait) - wait)), short * planned * late, short, 0.0)


@uncounted
def _between(table: Floats, row: int, first: float, qty: float) -> float:
    return max(_look(table, row, first) - _look(table, row, first + qty), 0.0) / qty


@uncounted
def _fleet(part: Part, at: Age, qty: float, point: float) -> Waits:
    lead, installed, table = part.lead_time, part.installed, at.table
    short = min(_between(table, demand.SEEN, point + 1.0, qty), 1.0)
    waiting = _between(table, demand.EXCESS_SUM, point + 2.0, qty)
    if not (short > 1e-30 and waiting > 1e-30):
        return Waits(0.0, 0.0, 0.0, 0.0, point + 0.5 * (qty + 1.0) - installed * lead / at.use)
    failed = min(_between(table, demand.SEEN_FAILED, point + 1.0, qty) / short, 1.0) if at.fail < 1.0 else 1.0
    behind = 2.0 * _between(table, demand.EXCESS_SUM_SUM, point + 3.0, qty) / waiting
    # A waiting position asks for nothing more, which thins the demand that made it wait.
    waiting /= 1.0 + lead / at.use * short ** (1.0 - 0.4 * (point + 1.0) / (point + qty + 2.0))
    wait = min(at.use * waiting / max(installed - waiting, 1e-9), lead * short)
    typical = max(behind * at.use / installed, 1.3 * wait / short)
    if lead > 0.8 * at.age:  # requests come round in a fixed pattern, whose own gaps are the waits
        typical = max(typical, min(2.0 * at.use / installed, 0.5 * lead))
    shelf = max(point + 0.5 * (qty + 1.0) - installed * (lead - wait) / (at.use + wait), 0.0)
    # No more positions can wait for one delivery than there are.
    return _split(part, at, wait, typical, failed, min(short, installed / qty), shelf)


@helper
def _chain(part: Part, at: Age, qty: float, point: float) -> Waits:
    """The state is how far shelf - waiting is below r + Q. It rises by 1 and falls by Q, and the two flows across
    each level balance. Demand steadier than Poisson is a request that sees the state partly one step on."""
    full, installed, load = point + qty, part.installed, part.installed * part.lead_time / at.use
    # Where hundreds of units are in play, one state stands for several.
    size = int(qty if part.memoryless or installed < 20.0 else min(qty, math.ceil(max(10.0, 8.0 * qty / load))))
    grain = qty / size
    margin = 14.0 if part.memoryless else 5.0  # in open orders, beyond which no state counts
    top = size * int(load / qty + 0.5 * margin * math.sqrt(load / qty * (1.0 + 2.0 * at.dispersion)) + margin)
    top = min(int((full + installed - 0.5 * (grain - 1.0)) / grain), max(int(full / grain) + size, top))
    falls, orders, to_next = np.empty(top + 1), top // size, top % size
    weight, per_load, per_grain = 2.0 / (1.0 + at.dispersion / grain), grain / load, 1.0 / grain
    share, flow, total, waiting, shelf, flows, short = 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for state in range(top, -1, -1):
        lacking = state * grain + 0.5 * (grain - 1.0) - full
        if state < top:
            seen = flow * per_load * (installed / (installed - lacking) if lacking > 0.0 else 1.0)
            share = max(weight * seen + (1.0 - weight) * share, 0.0)
        empty = min(max(lacking * per_grain + 1.0, 0.0), 1.0)
        total, flows, short = total + share, flows + flow, short + flow * empty
        waiting, shelf = waiting + share * max(lacking, 0.0), shelf + share * max(-lacking, 0.0)
        falls[state] = orders * share
        flow = max(flow + falls[state] - (falls[state + size] if state + size <= top else 0.0), 0.0)
        orders, to_next = (orders, to_next - 1) if to_next else (orders - 1, size - 1)
        if share > 1e150:
            for later in range(state, min(state + size, top + 1)):
                falls[later] *= 1e-150
            share, flow, total, waiting = share * 1e-150, flow * 1e-150, total * 1e-150, waiting * 1e-150
            shelf, flows, short = shelf * 1e-150, flows * 1e-150, short * 1e-150
        elif share < (1e-14 if part.memoryless else 1e-6) * total:
            break
    waiting, shelf, short = waiting / total, shelf / total, short / flows
    wait = at.use * waiting / (installed - waiting)
    if part.memoryless:
        return Waits(wait, wait, 0.0, short, shelf)
    wait = min(wait, part.lead_time * short)
    shelf = max(point + 0.5 * (qty + 1.0) - installed * (part.lead_time - wait) / (at.use + wait), 0.0)
    hurried = 1.0 - (1.0 - at.fail) * at.outlasts_planned / max(at.outlasts, 1e-300)
    failed = at.fail + (hurried - at.fail) / installed
    return _split(part, at, wait, 2.0 * wait / max(short, 1e-300), failed, short, shelf)
