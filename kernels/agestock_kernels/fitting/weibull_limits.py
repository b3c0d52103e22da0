"""Likelihood-ratio limits of a Weibull's shape and scale.

At a shape k, a log scale u lies d (e^x - 1 - x) below the best log-likelihood for that shape, where
x = log(S(k) / d) - k u. So the contour of the likelihood is known at each k. The shape's limits are its two ends, and
the scale's are its highest and lowest u between them. `weibull` explains d and S.
"""

import math
from typing import NamedTuple

import numpy as np

from agestock_kernels.fitting.records import Records
from agestock_kernels.fitting.weibull import Sums, part_sums
from agestock_kernels.numerics.arrays import Flags, Floats, frozen
from agestock_kernels.numerics.compilation import helper, kernel

_HALF_CHI_SQUARE = 1.920729410347062  # at 95%, with one degree of freedom
_FARTHEST = 9.0  # in log shape. A limit that is further from the estimate is taken not to exist.
_MOST_STEPS = 60
_LAST_STEP = 1e-4  # the error that is left is about its square


class Limits(NamedTuple):
    shape_low: Floats
    shape_high: Floats
    scale_low: Floats
    scale_high: Floats


def allowed_drop(failures: Floats, units: Floats, shape_is_fitted: Flags | bool) -> Floats:
    """How far the log-likelihood falls at a 95% limit, with a Bartlett correction for few failures.

    The correction is 1 / 6d for an exponential mean, which a heavily censored sample resembles, and 9 / 6d to 11 / 6d
    for the two parameters of a complete normal sample. The share of units that failed moves it between the two.
    """
    correction = 1.0 / 6.0 + 1.5 * shape_is_fitted * failures / np.maximum(units, 1.0)
    return _HALF_CHI_SQUARE * (1.0 + correction / np.maximum(failures, 1.0))


def weibull_limits(logs: Records, shape: Floats, variance: Floats, drop: Floats) -> Limits:
    """A shape whose logarithm has no variance is held fixed. NaN where `drop` is not positive, or nothing failed."""
    limits = np.full((4, len(shape)), np.nan)
    _limits(logs, frozen(shape), frozen(variance), frozen(drop), limits)
    return Limits(*limits)


@helper
def _profile(sums: Sums, shape: float) -> float:
    """The log-likelihood at this shape's best scale, but for a constant."""
    return sums.failures * math.log(shape / sums.exposure) + shape * sums.failed_logs


@helper
def _excess(drop: float, side: float) -> float:
    """The root of e^x - 1 - x = drop that has the sign of `side`."""
    if drop < 1e-14:
        return 0.0
    x = side * math.sqrt(2.0 * drop)
    for _ in range(_MOST_STEPS):
        slope = math.expm1(x)
        step = (slope - x - drop) / slope
        x -= step
        if abs(step) < _LAST_STEP * abs(x):
            break
    return x


@helper
def _shape_reach(logs: Records, part: int, best: float, floor: float, start: float) -> float:
    """The change in log shape, on the side of `start`, at which the profile falls to `floor`."""
    side = math.copysign(1.0, start)
    inside, outside = 0.0, _FARTHEST
    reach = min(abs(start), 1.0)
    for _ in range(_MOST_STEPS):
        shape = best * math.exp(side * reach)
        sums = part_sums(logs, part, shape)
        spare = _profile(sums, shape) - floor
        if spare > 0.0:
            inside = reach
        else:
            outside = reach
        step = -side * spare / (sums.failures + shape * (sums.failed_logs - sums.failures * sums.slope))
        reach += step
        if abs(step) < _LAST_STEP:
            break
        if not inside < reach < outside:
            reach = 0.5 * (inside + outside)
    return side * reach


@helper
def _log_scale_limit(logs: Records, part: int, shapes: tuple[float, float, float], floor: float, side: float) -> float:
    """Follow the contour to where the likelihood is level in the shape. `side` is 1 for the lower limit."""
    low, shape, high = shapes
    log_scale = math.nan
    for _ in range(_MOST_STEPS):
        sums = part_sums(logs, part, shape)
        excess = _excess((_profile(sums, shape) - floor) / sums.failures, side)
        log_scale = (math.log(sums.exposure / sums.failures) - excess) / shape
        lever = sums.slope - log_scale
        ratio = math.exp(excess)
        score = 1.0 / shape - log_scale + sums.failed_logs / sums.failures - ratio * lever
        if score > 0.0:
            low = shape
        else:
            high = shape
        step = score / (1.0 / shape**2 + ratio * (sums.curvature + lever * lever))
        if abs(step) < _LAST_STEP * shape:
            break
        shape += step
        if not low < shape < high:
            shape = math.sqrt(low * high)
    return log_scale


@kernel
def _limits(logs: Records, shapes: Floats, variances: Floats, drops: Floats, limits: Floats) -> None:
    """Write the rows of `limits`, in the order of `Limits`."""
    for part in range(len(shapes)):
        shape, drop = shapes[part], drops[part]
        if not drop > 0.0:
            continue
        sums = part_sums(logs, part, shape)
        if not (sums.failures > 0.0 and sums.exposure > 0.0):
            continue
        floor = _profile(sums, shape) - drop
        low = high = shape
        if variances[part] > 0.0:
            wald = math.sqrt(2.0 * drop * variances[part])
            low = shape * math.exp(_shape_reach(logs, part, shape, floor, -wald))
            high = shape * math.exp(_shape_reach(logs, part, shape, floor, wald))
        limits[0, part] = low if math.log(shape / low) < _FARTHEST - _LAST_STEP else 0.0
        limits[1, part] = high if math.log(high / shape) < _FARTHEST - _LAST_STEP else math.inf
        for row, side in ((2, 1.0), (3, -1.0)):
            if low < high:
                log_scale = _log_scale_limit(logs, part, (low, shape, high), floor, side)
            else:
                log_scale = (math.log(sums.exposure / sums.failures) - _excess(drop / sums.failures, side)) / shape
            limits[row, part] = math.exp(log_scale)
