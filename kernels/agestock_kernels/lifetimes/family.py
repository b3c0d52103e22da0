"""What the solver needs to know about a family of lifetimes. Ages are in units of the scale."""

from typing import NamedTuple, Protocol

import numpy as np

from agestock_kernels.arrays import Flags, Floats, Rows

# Points a kernel takes through all its loops at once, so that they stay in the first-level cache.
TILE = 512
# A best age that a smaller share of units reach is "never": no cost can tell the two apart in double precision.
NO_SURVIVORS = 1e-15


class Response(NamedTuple):
    """The age T that maximises `level * M(T) - F(T)`, for each of many cost levels."""

    age: Floats
    use: Floats  # M(T), a unit's expected time in service
    fail: Floats  # F(T)
    bend: Floats  # the slope of M against the level: (1 - F(T)) / h'(T)

    @classmethod
    def empty(cls, count: int) -> "Response":
        return cls(*np.empty((4, count)))


class AtAge(NamedTuple):
    use: Floats
    fail: Floats
    survive: Floats  # 1 - F, accurate in the far tail
    hazard: Floats

    @classmethod
    def empty(cls, count: int) -> "AtAge":
        return cls(*np.empty((4, count)))


class Family(Protocol):
    """The lifetimes of a block of parts. `rows` says which part each point belongs to."""

    mean: Floats
    wears: Flags  # the hazard rises somewhere
    rises: Flags  # the hazard rises everywhere
    single_dip: bool  # the equal-age cost is known to have one minimum in Q

    def respond(self, rows: Rows, level: Floats) -> Response:
        """Where the rising hazard meets the level: age 0 if it starts above, infinity if it stays below."""

    def at_age(self, rows: Rows, age: Floats) -> AtAge: ...

    def guess_level(self, rows: Rows, outlay: Floats) -> Floats:
        """Roughly the least value of (outlay + F) / M. A poor guess costs only time."""
