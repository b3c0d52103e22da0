"""What a block's running units will ask for, from their ages. All times are in the unit of each part's life.

`replace_age` has an entry for each part, which is infinite or NaN for one that runs to failure. A unit at or past that
age is overdue, and is replaced at once. The method is in docs/forecast_method.md.
"""

import numpy as np

from agestock.inputs.checks.blocks import Block
from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.outlook import fleets
from agestock_kernels.outlook.fleets import Running

__all__ = ["Running", "failure_chances", "forecast", "stockout_risks"]


def failure_chances(block: Block, replace_age: Floats, running: Running) -> Floats:
    """For each unit, the chance that it fails before it is due: 0 if it is overdue, and 1 if it is never due."""
    if block.known_by != "life":
        return np.ones(len(running.ages))
    return fleets.failure_chances(block.parts(), *_as_modelled(block, replace_age, running))


def stockout_risks(block: Block, replace_age: Floats, running: Running, available: Floats) -> Floats:
    """For each part, the chance of more requests than `available` within its lead time and review period.

    It is NaN where `available` is, and for a fleet of many millions that is too large to add up.
    """
    if block.known_by == "no demand":
        return np.where(np.isnan(available), np.nan, available < 0.0)
    return fleets.stockout_risks(block.parts(), *_as_modelled(block, replace_age, running), available)


def forecast(block: Block, replace_age: Floats, running: Running, period_ends: Floats) -> tuple[Floats, Floats]:
    """The expected planned replacements and failures, with a row for each part and a column for each period.

    `period_ends` has that shape too, and rises from now. A period includes its end. A part that is known only by its
    demand has all of it as failures.
    """
    if block.known_by == "no demand":
        return np.zeros(period_ends.shape), np.zeros(period_ends.shape)
    return fleets.forecast(block.parts(), *_as_modelled(block, replace_age, running), period_ends)


def _as_modelled(block: Block, replace_age: Floats, running: Running) -> tuple[Floats, Running]:
    """A part that is known only by its demand is one position of no known age, which runs to failure."""
    if block.known_by == "life":
        return np.fmin(replace_age, np.inf), running
    count = len(replace_age)
    return np.full(count, np.inf), Running(np.zeros(count + 1, np.int64), np.empty(0), np.ones(count))
