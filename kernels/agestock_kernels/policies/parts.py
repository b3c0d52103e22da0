"""A block of parts as the solver takes it, and a policy as it gives it back."""

from dataclasses import dataclass
from typing import NamedTuple

from agestock_kernels.arrays import Floats
from agestock_kernels.lifetimes.family import Family

# Every unit of an unequal-age order is a term in a sum, so this bounds the time that one row can take.
MAX_ORDER_QTY = 10_000_000


@dataclass(frozen=True)
class Parts:
    """Checked inputs in the user's units."""

    family: Family
    scale: Floats
    order_cost: Floats
    failure_cost: Floats
    preventive_cost: Floats
    holding_cost: Floats
    installed: Floats


class Policy(NamedTuple):
    """One order quantity and one age per part. A NaN cost means that the search did not converge."""

    order_qty: Floats
    age: Floats
    cost: Floats
    use: Floats  # a unit's expected time in service
    fail: Floats  # the share of units that fail in service
