"""The arrival times of the open orders, in a heap whose unused places hold infinity."""

import math

from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.numerics.compilation import uncounted


@uncounted
def push(arrivals: Floats, amounts: Floats, count: int, arrival: float, amount: float) -> int:
    """Add an order, and return the new count."""
    node = count
    while node and arrivals[(node - 1) // 2] > arrival:
        parent = (node - 1) // 2
        arrivals[node] = arrivals[parent]
        amounts[node] = amounts[parent]
        node = parent
    arrivals[node] = arrival
    amounts[node] = amount
    return count + 1


@uncounted
def pop(arrivals: Floats, amounts: Floats, count: int) -> int:
    """Take off the earliest order, which is the first, and return the new count."""
    count -= 1
    arrival, amount = arrivals[count], amounts[count]
    arrivals[count] = math.inf
    node = 0
    while 2 * node + 1 < count:
        child = 2 * node + 1
        child += arrivals[child + 1] < arrivals[child]
        if arrivals[child] >= arrival:
            break
        arrivals[node] = arrivals[child]
        amounts[node] = amounts[child]
        node = child
    if count:
        arrivals[node] = arrival
        amounts[node] = amount
    return count
