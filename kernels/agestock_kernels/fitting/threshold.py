"""The Weibull with a failure-free period, by a search over that period.

The likelihood always grows without limit as the period nears the first failure, with a shape below 1. That spike says
nothing about the part, so the estimate is the highest peak before it (Smith, Biometrika 72, 1985).
"""

from typing import NamedTuple

import numpy as np

from agestock_kernels.fitting.records import Fits, Records
from agestock_kernels.fitting.weibull import WeibullFitter
from agestock_kernels.fitting.weibull_limits import Limits, weibull_limits
from agestock_kernels.numerics.arrays import Flags, Floats

# A nearness of n leaves e^-n of the first failure's age between the period's end and that failure.
_NEARNESSES = 16.0 * np.linspace(0.0, 1.0, 65) ** 2
_HALVINGS = 24
_NUDGE = 1e-5  # of the nearness, to find which way the likelihood rises


class Thresholds(NamedTuple):
    location: Floats
    fits: Fits  # with the variances at that location
    limits: Limits  # over all the locations that the records allow
    has_peak: Flags  # where not, the location is 0


def fit_thresholds(records: Records, drop: Floats) -> Thresholds:
    """Every part must have a failure. `drop` is how far the log-likelihood falls at a confidence limit."""
    first = np.minimum.reduceat(np.where(records.failures > 0.0, records.age, np.inf), records.starts[:-1])

    def location_at(nearness: Floats | float) -> Floats:
        return np.asarray(-first * np.expm1(-nearness))

    def height(nearness: Floats | float) -> Floats:
        return _fit_after(records, location_at(nearness))[1].log_likelihood

    heights = np.array([height(nearness) for nearness in _NEARNESSES])
    peaks = heights[:-1] > heights[1:]
    peaks[1:] &= heights[1:-1] >= heights[:-2]
    has_peak = np.asarray(peaks.any(axis=0))
    best = np.where(peaks, heights[:-1], -np.inf).argmax(axis=0)
    low, high = _NEARNESSES[np.maximum(best - 1, 0)], _NEARNESSES[best + 1]
    for _ in range(_HALVINGS):
        middle = 0.5 * (low + high)
        rises = height(middle + _NUDGE) > height(middle - _NUDGE)
        low, high = np.where(rises, middle, low), np.where(rises, high, middle)
    location = np.where(has_peak, location_at(low), 0.0)
    fits = _fit_after(records, location)[1]
    floor = fits.log_likelihood - drop
    limits = _limits_after(records, location, floor)
    for nearness, reached in zip(_NEARNESSES, heights, strict=True):
        other = _limits_after(records, location_at(nearness), np.where(has_peak & (reached > floor), floor, np.nan))
        limits = Limits(
            np.fmin(limits.shape_low, other.shape_low),
            np.fmax(limits.shape_high, other.shape_high),
            np.fmin(limits.scale_low, other.scale_low),
            np.fmax(limits.scale_high, other.scale_high),
        )
    return Thresholds(location, fits, limits, has_peak)


def _fit_after(records: Records, location: Floats) -> tuple[WeibullFitter, Fits]:
    """The fitter has ages as shares of the longest that is left, and the fits are in the records' own measure."""
    start = location[records.owners()]
    age, entry = (np.maximum(ages - start, 0.0) / (1.0 - start) for ages in (records.age, records.entry))
    fitter = WeibullFitter(records._replace(age=age, entry=entry))
    fits = fitter.at(*fitter.own_shapes())
    log_likelihood = fits.log_likelihood - records.totals(records.failures) * np.log1p(-location)
    return fitter, fits._replace(scale=fits.scale * (1.0 - location), log_likelihood=log_likelihood)


def _limits_after(records: Records, location: Floats, floor: Floats) -> Limits:
    """A location at which the shape is below 1 belongs to the spike, unless it is 0."""
    fitter, fits = _fit_after(records, location)
    drop = np.where((fits.shape >= 1.0) | (location == 0.0), fits.log_likelihood - floor, np.nan)
    limits = weibull_limits(fitter.logs, fits.shape, fits.shape_variance, drop)
    left = 1.0 - location
    return limits._replace(scale_low=limits.scale_low * left, scale_high=limits.scale_high * left)
