"""An event simulation of the operating rules (docs/lead_time.md). It counts what happens, and knows no cost.

Each position has one pending event, held in a tournament tree: its request, or its stop if it is waiting with a
unit still running. Open orders are in a heap. So an event takes time logarithmic in the positions.
"""

import math
from typing import NamedTuple

import numpy as np

from agestock_kernels.arrays import Floats
from agestock_kernels.compilation import kernel, uncounted


class Rules(NamedTuple):
    installed: int
    order_qty: int
    reorder_point: int
    max_age: float
    lead_time: float


class Counts(NamedTuple):
    """Over a whole number of order cycles. The last three are integrals over time."""

    time: float
    requests: float
    short: float  # requests that met an empty shelf
    failures: float
    late_failures: float  # of units that were running on while they waited
    shelf: float
    waiting: float
    stopped: float


@kernel
def replay(
    rules: Rules, ages: Floats, lives: Floats, leads: Floats, phases: Floats, warm_up: int, length: int
) -> Counts:
    """`ages` is one age, or one for each number of spares left. `leads` are factors on the lead time.

    The units at the start have used up the share `phases` of their time. Random numbers are reused if they run out.
    """
    installed, order_qty, reorder_point, max_age, lead_time = rules
    due, owner = np.full(2 * installed, np.inf), np.zeros(2 * installed, np.int64)
    fails_at, stops_at = np.empty(installed), np.empty(installed)
    # Waiting positions: a ring through the running ones, oldest first, and a stack of the stopped ones.
    after, before, stack = np.full(installed + 1, -1), np.empty(installed + 1, np.int64), np.empty(installed, np.int64)
    after[installed] = before[installed] = installed
    arrivals = np.full((reorder_point + installed) // order_qty + 3, np.inf)
    shelf = position = reorder_point + order_qty
    open_orders = waiting = stopped = life = lead = requests = short = failures = late = 0
    for place in range(installed):
        lasts = lives[len(lives) - 1 - place % len(lives)]
        born = -phases[place] * min(lasts, ages[0])
        fails_at[place], stops_at[place] = born + lasts, born + min(lasts, max_age)
        _schedule(due, owner, place, born + min(lasts, ages[0]))
    now = start = shelf_time = waiting_time = stopped_time = 0.0
    counting = False
    while True:
        # A spare that is due at the very moment of a request is in time, whichever way the sums were rounded.
        arrives = arrivals[0] <= due[1] * (1.0 + 1e-13)
        then = min(due[1], arrivals[0])
        passed, now, place = then - now, then, owner[1]
        shelf_time += passed * shelf
        waiting_time += passed * waiting
        stopped_time += passed * stopped
        if arrives:
            open_orders, shelf, place = _pop(arrivals, open_orders), shelf + order_qty, -1
        elif after[place] >= 0:  # a waiting unit stops
            _unlink(after, before, place)
            late += fails_at[place] <= now
            failures += fails_at[place] <= now
            stack[stopped], stopped = place, stopped + 1
            _schedule(due, owner, place, math.inf)
            continue
        else:
            position, requests, failures = position - 1, requests + 1, failures + (fails_at[place] <= now)
            if position == reorder_point:
                if counting and requests >= length:
                    return Counts(now - start, requests, short, failures, late, shelf_time, waiting_time, stopped_time)
                if not counting and requests >= warm_up:
                    counting, start, requests, short, failures, late = True, now, 0, 0, 0, 0
                    shelf_time = waiting_time = stopped_time = 0.0
                position += order_qty
                if lead_time:
                    open_orders = _push(arrivals, open_orders, now + lead_time * leads[lead])
                    lead = lead + 1 if lead + 1 < len(leads) else 0
                else:
                    shelf += order_qty
            if not shelf:
                short, waiting = short + 1, waiting + 1
                if stops_at[place] <= now:
                    stack[stopped], stopped = place, stopped + 1
                else:
                    after[place], before[place] = installed, before[installed]
                    after[before[place]], before[installed] = place, place
                _schedule(due, owner, place, stops_at[place] if stops_at[place] > now else math.inf)
                continue
        while place >= 0 or (shelf and waiting):
            if place < 0:
                waiting -= 1
                if stopped:
                    place, stopped = stack[stopped - 1], stopped - 1
                else:
                    place = after[installed]
                    _unlink(after, before, place)
            shelf, lasts = shelf - 1, lives[life]
            life = life + 1 if life + 1 < len(lives) else 0
            fails_at[place], stops_at[place] = now + lasts, now + min(lasts, max_age)
            _schedule(due, owner, place, now + min(lasts, ages[min(shelf, len(ages) - 1)]))
            place = -1


@uncounted
def _schedule(due: Floats, owner: np.ndarray, place: int, time: float) -> None:
    node, one = np.uint64(len(due) // 2 + place), np.uint64(1)
    while True:
        due[node], owner[node] = time, place
        if node == one:
            return
        rival, rivals_place = due[node ^ one], owner[node ^ one]
        place += (rivals_place - place) & -np.int64(rival < time)  # a branch here could not be predicted
        time, node = min(rival, time), node >> one


@uncounted
def _unlink(after: np.ndarray, before: np.ndarray, place: int) -> None:
    after[before[place]], before[after[place]] = after[place], before[place]
    after[place] = -1


@uncounted
def _push(heap: Floats, count: int, time: float) -> int:
    node = count
    while node and heap[(node - 1) // 2] > time:
        heap[node], node = heap[(node - 1) // 2], (node - 1) // 2
    heap[node] = time
    return count + 1


@uncounted
def _pop(heap: Floats, count: int) -> int:
    count, node = count - 1, 0
    time, heap[count] = heap[count], math.inf
    while 2 * node + 1 < count:
        child = 2 * node + 1
        child += heap[child + 1] < heap[child]
        if heap[child] >= time:
            break
        heap[node], node = heap[child], child
    if count:
        heap[node] = time
    return count
