"""What the solver needs to know about a family of lifetimes. Ages are in units of the scale.

Every family's module has the same parts: `family` builds the `Family` below, `_at_age` evaluates the lifetime,
`_invert_hazard` finds the age at which the hazard rises to a given rate, and `_draw` gives random lives.
"""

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

# The rows that `invert_hazard` fills for a rate x: the age T at which the hazard rises to x, which is a local maximum
# of x M(T) - F(T). Then M(T), F(T), and the curvature of that maximum against x, which is (1 - F(T)) / h'(T).
AGE, USE, FAIL, CURVATURE = range(4)
BEST_AGE_ROWS = 4
GUESS = 0  # the one row that `guess_cost_rate` fills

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
def best_age(age: Lanes, use: Lanes, fail: Lanes, curvature: Lanes, never: Mask, mean: Lanes) -> Any:
    """The answer of `invert_hazard`, with ages 0 and infinity set right whatever the formulas made of them."""
    inside = (age > 0.0) & ~never
    return (
        where(inside, age, where(never, math.inf, 0.0)),
        where(inside, use, where(never, mean, 0.0)),
        where(inside, fail, where(never, 1.0, 0.0)),
        where(inside & (curvature > 0.0) & (curvature < math.inf), curvature, 0.0),
    )


def _no_guess(call: Call) -> None:
    _, _, answers = points(call)
    answers[GUESS][:] = 0.0


@dataclass(frozen=True)
class Family:
    """The lifetimes of a block of parts."""

    table: Floats  # what the operations need: one row for each parameter, one column for each part
    mean: Floats
    wears: Flags  # the hazard rises somewhere
    rises: Flags  # the hazard rises everywhere
    # Rates to the rows AGE, USE, FAIL and CURVATURE. The age is 0 if the hazard starts above the rate or never rises,
    # and infinity if it stays below.
    invert_hazard: Operation
    evaluate: Operation  # ages to the fields of AtAge
    # Random lives, from a part's column of the table. Only simulations use it, and it shares nothing with the rest.
    draw: Callable[[np.random.Generator, Floats, int], Floats]
    # Outlays to roughly the least (outlay + F) / M. A poor guess costs only time.
    guess_cost_rate: Operation = _no_guess
    # Where the best age is on the rising hazard, the solver's g has g g'' <= 2 g'^2, so that 1 / g is convex. That
    # bounds g from one evaluation, and leaves the equal-age cost one minimum in Q. A convex hazard implies it; for the
    # other built-in families the tests scan the ratio, which stays under 1.2.
    bends_gently: bool = False

    def take(self, rows: Any) -> "Family":
        table = np.ascontiguousarray(self.table[:, rows])
        return replace(self, table=table, mean=self.mean[rows], wears=self.wears[rows], rises=self.rises[rows])

    def without_age_limit(self) -> "Family":
        """The solver applies `max_age` itself, unless the hazard has several humps."""
        return self

    def address(self, operation: Operation) -> int:
        return entry_point(operation).address

    def apply(self, operation: Operation, rows: Rows, values: Floats) -> Floats:
        """Run an operation from Python, for part `rows[i]` at `values[i]`. The answer has four rows."""
        answers = np.empty((4, len(rows)))
        invoke_from_python(self.address(operation), arguments_for(self.table), frozen(rows), frozen(values), answers)
        return answers

    def at_age(self, rows: Rows, age: Floats) -> AtAge:
        return AtAge(*self.apply(self.evaluate, rows, age))
