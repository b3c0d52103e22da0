"""The best policy by the formulas: a search over the age, around one over Q, around one over r."""

import math

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from agestock_kernels.arrays import Floats
from agestock_kernels.compilation import helper, inlined, kernel
from agestock_kernels.lead_times.part import MAX_UNITS, Part, Rates, compiled_rates
from agestock_kernels.lead_times.waits import Age, is_sure, prepare, short_allowance, waits
from agestock_kernels.lifetimes.calls import Arguments

QTY, POINT, AGE = range(3)
# After a policy's rates: the shares of its cost and of its requests that a formula may have got wrong.
COST_AT_STAKE, SHORT_AT_STAKE = len(Rates._fields), len(Rates._fields) + 1
_UNMET = 1e200  # times the share that is short, so that a search that misses the target heads towards it
_FIELDS = len(Part._fields)
_BETTER = 1.0 - 1e-13
Choice = tuple[float, float, float]  # cost, quantity and reorder point


@inlined
def _part(table: Floats, i: int) -> Part:
    return Part(*to_fixed_tuple(table[i], _FIELDS))


@inlined
def _value(part: Part, at: Age, qty: float, point: float) -> float:
    found = waits(part, at, qty, point)
    if part.most_short < 1.0 and found.short * short_allowance(part, at) > part.most_short:
        return _UNMET * found.short
    return compiled_rates(part, qty, at.use, at.fail, found).cost


@helper
def _best_point(part: Part, at: Age, qty: float, point: float) -> Choice:
    cost, stride, failures = _value(part, at, qty, point), -1.0, 0
    while failures < 2:
        other = min(max(point + stride, -1.0), 10.0 * MAX_UNITS)
        found = _value(part, at, qty, other) if other != point else math.inf
        if found < cost * _BETTER or (cost > 0.999 * _UNMET and other > point):
            cost, point, stride, failures = found, other, 2.0 * stride, 0
        elif abs(stride) > 1.0:
            stride = math.copysign(max(1.0, abs(stride) // 4.0), stride)
        else:
            stride, failures = -stride, failures + 1
    return cost, qty, point


@helper
def _best_stock(part: Part, at: Age, qty: float, point: float, reach: float) -> Choice:
    """Whole reorder points make the cost a saw in Q, so a few more neighbours are tried than smoothness needs."""
    most, multiple = min(part.most_qty, MAX_UNITS + part.multiple), part.multiple
    slow = part.exponential_lead and part.installed > 1.0
    best, stride = _best_point(part, at, qty, point), max(1.0, (reach * qty / multiple) // 1.0)
    exhaustive = part.memoryless and part.exponential_lead and part.installed == 1.0
    # The cost is flat in a large Q: near an age that has been searched it needs no new search, and no fine one.
    while stride >= 1.0 and (reach > 0.15 or qty < 10.0 * multiple) and (stride * multiple > 0.015 * qty or not slow):
        qty, point = best[1], best[2]
        span = 1 if stride > 1.0 else int(min(qty / multiple + 8.0, 100.0)) if exhaustive else 2
        for sign in (-1.0, 1.0):
            near = point
            for step in range(1, span + 1):
                other = qty + sign * step * stride * multiple
                if part.least_qty <= other <= most:
                    found = _best_point(part, at, other, near)
                    best, near = found if found[0] < best[0] * _BETTER else best, found[2]
        stride = stride if best[1] != qty else stride // 2.0
    if part.most_short >= 1.0 and best[2] >= 0.0:  # where downtime is cheap, keeping no stock is a dip of its own
        for qty in (best[1], part.least_qty):
            if _value(part, at, qty, -1.0) < best[0]:
                best = _best_point(part, at, qty, -1.0)
    elif best[2] >= 0.0:  # and so it is under a target, with orders so large that few requests come at their end
        qty = multiple * math.ceil(part.installed * short_allowance(part, at) / (part.most_short * multiple))
        if part.least_qty <= qty <= most and qty < 4.0 * best[1] and _value(part, at, qty, -1.0) < best[0]:
            best = _best_point(part, at, qty, -1.0)
    return best


@helper
def _try_age(part: Part, arguments: Arguments, age: float, like: Floats, reach: float) -> Floats:
    """Cost, quantity, reorder point, age and mean demand in a lead time, searched from those of `like`."""
    found = np.full(5, np.inf)
    if part.installed * part.lead_time < 2.0 * MAX_UNITS * age:
        at = prepare(part, arguments, age)
        load = part.installed * part.lead_time / at.use
        point = max(-1.0, (like[2] + load - like[4] + 0.5) // 1.0) if like[0] < math.inf else load // 1.0
        found[0], found[1], found[2] = _best_stock(part, at, like[1], point, reach)
        found[3], found[4] = age, load
    return found


@kernel
def search(table: Floats, arguments: Arguments, qty: Floats, age: Floats, early: Floats, latest: Floats) -> None:
    """Fill in each part's best policy, and its best at the latest age allowed. `qty` and `age` are where to start;
    a NaN age means that only the latest is wanted."""
    for i in range(len(table)):
        part, start = _part(table, i), np.zeros(5)
        start[1] = qty[i]
        best = last = _try_age(part, arguments, part.max_age if math.isnan(age[i]) else age[i], start, 0.4)
        if not math.isnan(age[i]):
            if age[i] < part.max_age:
                last = _try_age(part, arguments, part.max_age, best, 0.1)
                if last[0] < 1.3 * best[0]:
                    last = _try_age(part, arguments, part.max_age, last, 0.3)
            best = _best_age(part, arguments, best)
        for field in range(3):
            early[field, i], latest[field, i] = best[field + 1], last[field + 1]
        early[3, i], latest[3, i] = best[0], last[0]


@inlined
def _best_age(part: Part, arguments: Arguments, best: Floats) -> Floats:
    first, lead = best[3], part.lead_time
    # A few positions have other dips: asking a lead time early, and ages at which k planned lives just cover it.
    cover = lead / max(1.0, lead // first) * (1.0 + 1e-9)
    others = (
        0.6 * first,
        1.5 * first,
        0.3 * first,
        2.5 * first,
        first - lead,
        cover,
        lead / (lead // first + 1.0) * (1.0 + 1e-9),
    )
    for k in range(2 if part.installed > 6.0 else len(others) if lead > 0.02 * first else 2):
        if 0.2 * first < others[k] < min(3.0 * first, part.max_age):
            found = _try_age(part, arguments, others[k], best, 0.2 if part.installed <= 6.0 else 0.1)
            best = found if found[0] < best[0] * (1.0 - 1e-7) else best
    step, failures = -0.16, 0
    for _ in range(40):
        age = min(best[3] * math.exp(step), part.max_age)
        found = _try_age(part, arguments, age, best, 0.1) if age != best[3] else best
        if found[0] < best[0] * (1.0 - 1e-7):
            best, failures = found, 1
        elif failures and (abs(step) < 0.005 or found[0] < best[0] * (1.0 + 1e-4)):
            break
        else:
            step, failures = (0.4 * step, 0) if failures else (-step, 1)
    return _try_age(part, arguments, best[3], best, 0.16) if best[3] != first else best


@kernel
def price(table: Floats, arguments: Arguments, policy: Floats, priced: Floats) -> None:
    for i in range(len(table)):
        part, qty, point = _part(table, i), policy[QTY, i], policy[POINT, i]
        at = prepare(part, arguments, policy[AGE, i])
        found = waits(part, at, qty, point)
        rates = compiled_rates(part, qty, at.use, at.fail, found)
        for field in range(len(rates)):
            priced[field, i] = rates[field]
        late = rates.demand_rate * found.late_failures * abs(part.failure_cost - part.preventive_cost)
        share = found.wait / (at.use + found.wait)
        at_stake = (rates.downtime_cost_rate + late) / max(rates.cost, 1e-300) + share
        sure = is_sure(part, at, qty, point)
        priced[COST_AT_STAKE, i], priced[SHORT_AT_STAKE, i] = (0.0, 0.0) if sure else (at_stake, found.short)
