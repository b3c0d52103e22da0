"""The Weibull fit, as one root.

With d failures and S(k) the sum of age^k - entry^k, the best scale at a shape k is (S / d)^(1 / k). That leaves

    d log k - d log S(k) + (k - 1) (the sum of the failures' log ages),

which is concave: S(k) / k is the integral of exp(k u) against the number of units at risk at log age u. Parts that
share a shape add their terms.
"""

import math

import numpy as np

from agestock_kernels.fitting.records import Fits, Places, Records
from agestock_kernels.numerics.arrays import Floats, frozen
from agestock_kernels.numerics.compilation import helper, kernel

LEAST_SHAPE, MOST_SHAPE = 0.05, 100.0


class WeibullFitter:
    def __init__(self, records: Records) -> None:
        with np.errstate(divide="ignore"):
            logs = np.log(np.maximum(records.age, 1e-300)), np.log(records.entry)
        self.parts = records.parts
        self.logs = Records._make(map(frozen, (*logs, records.units, records.failures, records.starts)))

    def shapes(self, members: Places, starts: Places) -> tuple[Floats, Floats]:
        """The shape of each pool, members[starts[i] : starts[i + 1]], and the variance of its logarithm."""
        found = np.empty((2, len(starts) - 1))
        _shapes(self.logs, frozen(members), frozen(starts), found)
        return found[0], found[1]

    def own_shapes(self) -> tuple[Floats, Floats]:
        return self.shapes(np.arange(self.parts), np.arange(self.parts + 1))

    def at(self, shape: Floats, variance: Floats) -> Fits:
        """A part with no failure is fitted as if one were about to happen."""
        found = np.empty((4, self.parts))
        _scales(self.logs, frozen(shape), frozen(variance), found)
        at_bound = (variance > 0.0) & ((shape <= LEAST_SHAPE) | (shape >= MOST_SHAPE))
        return Fits(shape, found[0], found[1], variance, found[2], found[3], at_bound.astype(np.float64))


@helper
def _sums(logs: Records, part: int, shape: float) -> tuple[float, float, float, float, float, float]:
    """Units, failures, the failures' log ages, S, and the first two derivatives of log S."""
    units = failures = failed_logs = total = first = second = 0.0
    for i in range(logs.starts[part], logs.starts[part + 1]):
        age, entry, count = logs.age[i], logs.entry[i], logs.units[i]
        power = count * math.exp(shape * age)
        units, failures, failed_logs = units + count, failures + logs.failures[i], failed_logs + logs.failures[i] * age
        exposure, before = power, 0.0
        if entry > -math.inf:
            exposure = -power * math.expm1(shape * (entry - age))
            before = (power - exposure) * (age - entry)
            second += before * (age + entry)
        total, first, second = total + exposure, first + exposure * age + before, second + exposure * age * age
    return units, failures, failed_logs, total, first / total, second / total - (first / total) ** 2


@kernel
def _shapes(logs: Records, members: Places, starts: Places, found: Floats) -> None:
    for pool in range(len(starts) - 1):
        shape, low, high, information = 1.5, 0.0, math.inf, 0.0
        for _ in range(100):
            slope = information = 0.0
            for part in members[starts[pool] : starts[pool + 1]]:
                units, failures, failed_logs, total, first, second = _sums(logs, part, shape)
                if failures > 0.0 and total > 0.0:
                    # Each scale that is fitted uses up one failure of a complete sample, and none of a heavily
                    # censored one. Left uncounted, many small parts would push a shared shape far too high.
                    free = failures - failures / units * (starts[pool + 1] - starts[pool] > 1)
                    slope += free / shape + failed_logs - failures * first
                    information += free / shape**2 + failures * second
            low, high = (shape, high) if slope > 0.0 else (low, shape)
            step = shape * math.exp(min(max(slope / (shape * max(information, 1e-300)), -1.0), 1.0))
            step = min(max(step if low <= step <= high else math.sqrt(low * high), LEAST_SHAPE), MOST_SHAPE)
            done, shape = abs(step - shape) <= 1e-9 * shape, step
            if done:
                break
        found[0, pool] = shape if information != 0.0 else math.nan
        found[1, pool] = 1.0 / max(shape * shape * information, 1e-300)


@kernel
def _scales(logs: Records, shapes: Floats, variances: Floats, found: Floats) -> None:
    for part in range(len(shapes)):
        shape = shapes[part]
        _, failures, failed_logs, total, first, _ = _sums(logs, part, shape)
        expected = max(failures, 1.0)
        log_scale = math.log(total / expected) / shape if total > 0.0 else math.nan
        lever = first - log_scale
        found[0, part] = math.exp(log_scale)
        found[1, part] = failures * (math.log(shape) - shape * log_scale) + (shape - 1.0) * failed_logs - expected
        found[2, part] = 1.0 / (shape * shape * expected) + lever * lever * variances[part]
        found[3, part] = lever * variances[part]
