"""Many parts' records side by side, and what a fit gives back."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agestock_kernels.numerics.arrays import Flags, Floats, frozen

Places = NDArray[np.int64]


def starts_of(sizes: NDArray[np.integer]) -> Places:
    """Where each of several runs starts, and then where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


class Records(NamedTuple):
    """Part i has the records from starts[i] to starts[i + 1]. Ages are shares of the part's longest."""

    age: Floats
    entry: Floats
    units: Floats
    failures: Floats  # the units, or 0 for a censored record
    starts: Places
    # The age at which a failed unit was last known to work; `age` is then the age by which it had failed. It is 0
    # for a unit found failed at its first inspection, and NaN for an exact failure or a survivor. The array is empty
    # when no record has one.
    last_working: Floats = frozen(np.empty(0))

    @property
    def parts(self) -> int:
        return len(self.starts) - 1

    def owners(self) -> Places:
        return np.repeat(np.arange(self.parts), np.diff(self.starts))

    def totals(self, values: Floats) -> Floats:
        return np.bincount(self.owners(), values, self.parts).astype(np.float64)

    def inspected(self) -> Flags:
        """Which parts have a failure that is only known to lie between two ages."""
        if not len(self.last_working):
            return np.zeros(self.parts, np.bool_)
        return self.totals(self.failures * (self.last_working < self.age)) > 0.0

    def take(self, parts: Places) -> "Records":
        sizes = self.starts[parts + 1] - self.starts[parts]
        starts = starts_of(sizes)
        rows = np.repeat(self.starts[parts] - starts[:-1], sizes) + np.arange(starts[-1])
        last_working = self.last_working[rows] if len(self.last_working) else self.last_working
        return Records(self.age[rows], self.entry[rows], self.units[rows], self.failures[rows], starts, last_working)


class Fits(NamedTuple):
    """NaN where there is no fit. The variances are those of the logarithms, from the observed information."""

    shape: Floats
    scale: Floats
    log_likelihood: Floats
    shape_variance: Floats
    scale_variance: Floats
    covariance: Floats
    at_bound: Floats
