"""The Weibull fit, as one root.

With d failures and S(k) the sum of age^k - entry^k, the best scale at a shape k is (S / d)^(1 / k). That leaves

    d log k - d log S(k) + (k - 1) (the sum of the failures' log ages),

which is concave: S(k) / k is the integral of exp(k u) against the number of units at risk at log age u. Parts that
share a shape add their terms.
"""

import math
from typing import NamedTuple

import numpy as np

from agestock_kernels.fitting.records import Fits, Places, Records
from agestock_kernels.numerics.arrays import Floats, frozen
from agestock_kernels.numerics.compilation import helper, kernel

LEAST_SHAPE = 0.05
MOST_SHAPE = 100.0
_FIRST_SHAPE = 1.5  # mild wear-out; the root is the same from any start
_MOST_STEPS = 100  # a guard against an endless loop
_LAST_STEP = 1e-9  # as a share of the shape. Newton's method squares the error, so the next would be lost in rounding.
_TINY = 1e-300  # in place of 0, under a logarithm or a division


class Sums(NamedTuple):
    """Over one part's records, at one shape."""

    units: float
    failures: float
    failed_logs: float  # the failures' log ages
    exposure: float  # S
    slope: float  # of log S against the shape
    curvature: float


class WeibullFitter:
    def __init__(self, records: Records) -> None:
        with np.errstate(divide="ignore"):
            logs = np.log(np.maximum(records.age, _TINY)), np.log(records.entry)
        self.parts = records.parts
        self.logs = Records(*map(frozen, (*logs, records.units, records.failures, records.starts)))

    def shapes(self, members: Places, starts: Places) -> tuple[Floats, Floats]:
        """The shape of each pool, members[starts[i] : starts[i + 1]], and the variance of its logarithm."""
        shape = np.empty(len(starts) - 1)
        variance = np.empty(len(starts) - 1)
        _shapes(self.logs, frozen(members), frozen(starts), shape, variance)
        return shape, variance

    def own_shapes(self) -> tuple[Floats, Floats]:
        return self.shapes(np.arange(self.parts), np.arange(self.parts + 1))

    def at(self, shape: Floats, variance: Floats) -> Fits:
        """A part with no failure is fitted as if one were about to happen."""
        at_bound = (variance > 0.0) & ((shape <= LEAST_SHAPE) | (shape >= MOST_SHAPE))
        scale, log_likelihood, scale_variance, covariance = np.empty((4, self.parts))
        _scales(self.logs, frozen(shape), frozen(variance), scale, log_likelihood, scale_variance, covariance)
        return Fits(shape, scale, log_likelihood, variance, scale_variance, covariance, at_bound.astype(np.float64))


@helper
def part_sums(logs: Records, part: int, shape: float) -> Sums:
    """`logs` holds the records with the logarithms of their ages and entry ages."""
    units = failures = failed_logs = total = first = second = 0.0
    for i in range(logs.starts[part], logs.starts[part + 1]):
        age = logs.age[i]
        entry = logs.entry[i]
        count = logs.units[i]
        power = count * math.exp(shape * age)
        units = units + count
        failures = failures + logs.failures[i]
        failed_logs = failed_logs + logs.failures[i] * age
        exposure = power
        before = 0.0
        if entry > -math.inf:
            exposure = -power * math.expm1(shape * (entry - age))
            before = (power - exposure) * (age - entry)
            second += before * (age + entry)
        total = total + exposure
        first = first + exposure * age + before
        second = second + exposure * age * age
    return Sums(units, failures, failed_logs, total, first / total, second / total - (first / total) ** 2)


@kernel
def _shapes(logs: Records, members: Places, starts: Places, shapes: Floats, variances: Floats) -> None:
    """Write each pool's shape and the variance of its logarithm, by Newton's method in log shape within a bracket."""
    for pool in range(len(starts) - 1):
        shared = starts[pool + 1] - starts[pool] > 1
        shape = _FIRST_SHAPE
        low, high = 0.0, math.inf
        information = 0.0
        for _ in range(_MOST_STEPS):
            score = information = 0.0
            for part in members[starts[pool] : starts[pool + 1]]:
                sums = part_sums(logs, part, shape)
                if sums.failures > 0.0 and sums.exposure > 0.0:
                    # Each scale that is fitted uses up one failure of a complete sample, and none of a heavily
                    # censored one. Left uncounted, many small parts would push a shared shape far too high.
                    free = sums.failures - sums.failures / sums.units * shared
                    score += free / shape + sums.failed_logs - sums.failures * sums.slope
                    information += free / shape**2 + sums.failures * sums.curvature
            if score > 0.0:
                low = shape
            else:
                high = shape
            log_step = score / (shape * max(information, _TINY))
            stepped = shape * math.exp(min(max(log_step, -1.0), 1.0))
            if not low <= stepped <= high:
                stepped = math.sqrt(low * high)
            stepped = min(max(stepped, LEAST_SHAPE), MOST_SHAPE)
            done = abs(stepped - shape) <= _LAST_STEP * shape
            shape = stepped
            if done:
                break
        shapes[pool] = shape if information != 0.0 else math.nan
        variances[pool] = 1.0 / max(shape * shape * information, _TINY)


@kernel
def _scales(
    logs: Records,
    shapes: Floats,
    variances: Floats,
    scales: Floats,
    log_likelihoods: Floats,
    scale_variances: Floats,
    covariances: Floats,
) -> None:
    """Write the last four arrays, from each part's shape and the variance of its logarithm."""
    for part in range(len(shapes)):
        shape = shapes[part]
        sums = part_sums(logs, part, shape)
        expected = max(sums.failures, 1.0)
        log_scale = math.log(sums.exposure / expected) / shape if sums.exposure > 0.0 else math.nan
        sensitivity = sums.slope - log_scale  # of the best log scale to the log shape
        scales[part] = math.exp(log_scale)
        log_likelihoods[part] = (
            sums.failures * (math.log(shape) - shape * log_scale) + (shape - 1.0) * sums.failed_logs - expected
        )
        scale_variances[part] = 1.0 / (shape * shape * expected) + sensitivity * sensitivity * variances[part]
        covariances[part] = sensitivity * variances[part]
