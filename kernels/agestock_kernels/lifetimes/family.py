"""What the solver needs to know about a family of lifetimes. Ages are in units of the scale."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from agestock_kernels.lifetimes.calls import Call, arguments_for, invoke_from_python, points
from agestock_kernels.numerics.arrays import Flags, Floats, Rows, frozen
from agestock_kernels.numerics.compilation import entry_point, inlined
from agestock_kernels.numerics.lanes import Lanes, Mask, store, where

# A best age that a smaller share of units reach is "never": no cost can tell the two apart in double precision.
NO_SURVIVORS = 1e-15

# The rows of a response to a cost level x: the age T that maximises x M(T) - F(T), then M(T), F(T), and the
# slope of M against x, which is (1 - F(T)) / h'(T).
AGE, USE, FAIL, BEND = range(4)

Operation = Callable[[Call], None]


class AtAge(NamedTuple):
    use: Floats  # M(T), a unit's expected time in service
    fail: Floats
    survive: Floats  # 1 - F, accurate in the far tail
    hazard: Floats


Four = tuple[Floats, Floats, Floats, Floats]


@inlined
def store_four(answers: Four, i: int, values: tuple[Lanes, Lanes, Lanes, Lanes]) -> None:
    for field in range(4):
        store(answers[field], i, values[field])


@inlined
def response(age: Lanes, use: Lanes, fail: Lanes, bend: Lanes, never: Mask, mean: Lanes) -> Any:
    """Sets the two ends right, whatever the formulas made of them."""
    inside = (age > 0.0) & ~never
    return (
        where(inside, age, where(never, math.inf, 0.0)),
        where(inside, use, where(never, mean, 0.0)),
        where(inside, fail, where(never, 1.0, 0.0)),
        where(inside & (bend > 0.0) & (bend < math.inf), bend, 0.0),
    )


def _no_guess(call: Call) -> None:
    points(call)[2][0][:] = 0.0


@dataclass(frozen=True)
class Family:
    """The lifetimes of a block of parts."""

    table: Floats  # what the operations need: one row for each parameter, one column for each part
    mean: Floats
    wears: Flags  # the hazard rises somewhere
    rises: Flags  # the hazard rises everywhere
    # Levels to responses, where the rising hazard meets the level: age 0 if it starts above or never rises,
    # infinity if it stays below.
    respond: Operation
    evaluate: Operation  # ages to the fields of AtAge
    # Random lives, from a part's column of the table. Only simulations use it, and it shares nothing with the rest.
    draw: Callable[[np.random.Generator, Floats, int], Floats]
    guess_level: Operation = _no_guess  # outlays to roughly the least (outlay + F) / M; a poor guess costs only time
    single_dip: bool = False  # the equal-age cost is known to have one minimum in Q

    def take(self, rows: Any) -> "Family":
        table = np.ascontiguousarray(self.table[:, rows])
        return replace(self, table=table, mean=self.mean[rows], wears=self.wears[rows], rises=self.rises[rows])

    def without_age_limit(self) -> "Family":
        """The solver applies `max_age` itself, unless the hazard has several humps."""
        return self

    def address(self, operation: Operation) -> int:
        return entry_point(operation).address

    def apply(self, operation: Operation, rows: Rows, values: Floats) -> Floats:
        answers = np.empty((4, len(rows)))
        invoke_from_python(self.address(operation), arguments_for(self.table), frozen(rows), frozen(values), answers)
        return answers

    def at_age(self, rows: Rows, age: Floats) -> AtAge:
        return AtAge(*self.apply(self.evaluate, rows, age))
