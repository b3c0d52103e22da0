"""What the solver needs to know about a family of lifetimes. Ages are in units of the scale."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agestock_kernels.arrays import Flags, Floats, Rows, frozen
from agestock_kernels.compilation import entry_point
from agestock_kernels.lifetimes.calls import Call, arguments_for, invoke_from_python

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
    guess_level: Operation  # outlays to roughly the least (outlay + F) / M; a poor guess costs only time
    single_dip: bool = False  # the equal-age cost is known to have one minimum in Q

    def address(self, operation: Operation) -> int:
        return entry_point(operation).address

    def apply(self, operation: Operation, rows: Rows, values: Floats) -> Floats:
        answers = np.empty((4, len(rows)))
        invoke_from_python(self.address(operation), arguments_for(self.table), frozen(rows), frozen(values), answers)
        return answers

    def at_age(self, rows: Rows, age: Floats) -> AtAge:
        return AtAge(*self.apply(self.evaluate, rows, age))
