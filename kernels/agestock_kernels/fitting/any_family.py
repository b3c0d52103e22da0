"""The fit of any two-parameter family, to records with any kind of censoring.

Each part takes damped Newton steps in the logarithms of shape and scale, with exact derivatives.
"""

from typing import Any, NamedTuple

import numpy as np

from agestock_kernels.fitting.climbing import FAR, Point, Problem, climb, reach_limits
from agestock_kernels.fitting.records import Fits, Places, Records
from agestock_kernels.fitting.starts import Start
from agestock_kernels.fitting.terms import FAMILIES, Term
from agestock_kernels.fitting.weibull import LEAST_SHAPE, MOST_SHAPE
from agestock_kernels.fitting.weibull_limits import allowed_drop
from agestock_kernels.lifetimes import SHAPE_RANGES
from agestock_kernels.numerics.arrays import Flags, Floats, frozen

_RANGES = SHAPE_RANGES | {"weibull": (LEAST_SHAPE, MOST_SHAPE)}
_Z = 1.959963984540054
_MOST_STEPS = 200  # a guard against an endless loop
_HALVINGS = 50  # of the range of log scales, which leaves thirteen digits
_LAST_POOL_STEP = 1e-8
_AT_BOUND = 1e-9  # in log shape
_WIDEST = 1e4  # a variance of the log shape beyond which the maximum is a level ridge, not a point
_BY_SHAPE, _BY_SCALE, _HELD = Point(1.0, 0.0), Point(0.0, 1.0), Point(0.0, 0.0)
_SAME_CENTRE = Point(-1.0, 1.0)  # a normal's centre is its shape times its scale


class Limits(NamedTuple):
    """95% limits, NaN where the records set none. For the normal, the first two are those of shape times scale."""

    shape_low: Floats
    shape_high: Floats
    scale_low: Floats
    scale_high: Floats


class FamilyFitter:
    """Every part must have a record. `weibull` is a rough fit of each, from which the search starts."""

    @np.errstate(all="ignore")
    def __init__(self, records: Records, weibull: Fits) -> None:
        self.records = Records._make(map(frozen, records))
        self.log_ages = frozen(np.log(np.maximum(records.age, 1e-300)))
        self.failures = np.add.reduceat(records.failures, records.starts[:-1])
        self.start = Start(records, self.log_ages, weibull)

    @np.errstate(all="ignore")
    def fit(self, name: str) -> Fits:
        """Every part must have a failure. `at_bound` marks those whose likelihood has no maximum in the range."""
        shape = self.start.shape(name).clip(*_RANGES[name])
        places, peak, settled = self._climb(name, shape, self.start.log_scale(name, shape), free_shape=True)
        information = _profile_information(peak)
        variance = np.where((information > 0.0) & (peak.scale_bend < 0.0), 1.0 / information, np.nan)
        low, high = np.log(_RANGES[name])
        settled &= (places[:, 0] > low + _AT_BOUND) & (places[:, 0] < high - _AT_BOUND) & (variance < _WIDEST)
        return _fits(places, peak, variance, settled)

    @np.errstate(all="ignore")
    def at(self, name: str, shape: Floats, variance: Floats) -> Fits:
        """The fit at a shape known from elsewhere. With no failure, it is as if one were about to happen."""
        places, peak, settled = self._climb(name, shape, self.start.log_scale(name, shape))
        if (unfailed := self.failures == 0.0).any():
            log_scale = np.where(unfailed, self._log_scale_expecting(name, shape, 1.0), places[:, 1])
            places, peak, _ = self._climb(name, shape, log_scale, steps=0)
            # The one failure that is expected gives the information that a Poisson count would.
            peak.scale_bend[unfailed] = -(peak.by_scale**2)[unfailed]
            peak.mixed_bend[unfailed] = -(peak.by_scale * peak.by_shape)[unfailed]
        return _fits(places, peak, variance, settled | unfailed)._replace(shape=shape)

    @np.errstate(all="ignore")
    def shared_shapes(self, name: str, starts: Places) -> tuple[Floats, Floats]:
        """The shape of each run of parts, and the variance of its logarithm; NaN where it has no maximum.

        Every part must have a failure, and every run a part.
        """
        firsts, sizes = starts[:-1], np.diff(starts)
        least, most = np.log(_RANGES[name])
        low, high = np.full(len(sizes), least), np.full(len(sizes), most)
        log_shape = np.add.reduceat(np.log(self.start.shape(name).clip(*_RANGES[name])), firsts) / sizes
        # As in the Weibull's own pools, each fitted scale uses up the share of a failure that its units failed.
        used = self.failures / self.records.totals(self.records.units) * np.repeat(sizes > 1, sizes)
        for _ in range(_MOST_STEPS):
            shape = np.repeat(np.exp(log_shape), sizes)
            _, peak, settled = self._climb(name, shape, self.start.log_scale(name, shape))
            slope = peak.by_shape - peak.mixed_bend * peak.by_scale / peak.scale_bend - used * _sharpening(name, shape)
            score = np.add.reduceat(np.where(settled, slope, 0.0), firsts)
            information = np.add.reduceat(np.where(settled, _profile_information(peak), 0.0), firsts)
            low, high = np.where(score > 0.0, log_shape, low), np.where(score > 0.0, high, log_shape)
            stepped = log_shape + (score / np.abs(information)).clip(-1.0, 1.0)
            stepped = np.where((low <= stepped) & (stepped <= high), stepped, 0.5 * (low + high))
            moving = np.abs(stepped - log_shape) > _LAST_POOL_STEP
            if not moving.any():
                break
            log_shape = np.where(moving, stepped, log_shape)
        found = (information > 0.0) & (score**2 < _LAST_POOL_STEP * information)
        return np.where(found, np.exp(log_shape), np.nan), np.where(found, 1.0 / information, np.nan)

    @np.errstate(all="ignore")
    def limits(self, name: str, fits: Fits) -> Limits:
        """Likelihood-ratio limits for what `fit` gave."""
        reach = self._reach(shape_is_fitted=True)
        first, free = (fits.shape * fits.scale, _SAME_CENTRE) if name == "normal" else (fits.shape, _BY_SCALE)
        shape_below, shape_above = self._distances(name, fits, _BY_SHAPE, free, reach)
        below, above = self._distances(name, fits, _BY_SCALE, _BY_SHAPE, reach)
        scale = fits.scale
        return Limits(
            first / np.exp(shape_below), first * np.exp(shape_above), scale / np.exp(below), scale * np.exp(above)
        )

    @np.errstate(all="ignore")
    def limits_at(self, name: str, fits: Fits) -> Limits:
        """Limits for what `at` gave: the likelihood ratio's at that shape, widened by the doubt about the shape."""
        distances = self._distances(name, fits, _BY_SCALE, _HELD, self._reach(shape_is_fitted=False))
        if (unfailed := self.failures == 0.0).any():  # the scale at which none would be seen one time in forty
            lowest = self._log_scale_expecting(name, fits.shape, -np.log(0.025))
            distances[0, unfailed] = (np.log(fits.scale) - lowest)[unfailed]
            distances[1, unfailed] = np.nan
        shape_doubt = _Z * np.sqrt(fits.shape_variance)
        scale_doubt = np.nan_to_num(_Z * fits.covariance / np.sqrt(fits.shape_variance))
        below, above = np.exp(np.hypot(distances, scale_doubt))
        first, (less, more) = fits.shape, np.exp([shape_doubt, shape_doubt])
        if name == "normal":
            first, (less, more) = fits.shape * fits.scale, np.exp(np.hypot(distances, scale_doubt + shape_doubt))
        return Limits(first / less, first * more, fits.scale / below, fits.scale * above)

    def _reach(self, *, shape_is_fitted: bool) -> Floats:
        """How many standard errors away the limits would be if the log likelihood were a quadratic."""
        return np.sqrt(2.0 * allowed_drop(self.failures, self.records.totals(self.records.units), shape_is_fitted))

    def _problem(self, name: str) -> Problem:
        low, high = np.log(_RANGES[name]).tolist()
        return Problem(FAMILIES.index(name), self.records, self.log_ages, low, high)

    def _climb(
        self, name: str, shape: Floats, log_scale: Floats, *, free_shape: bool = False, steps: int = _MOST_STEPS
    ) -> tuple[Floats, Any, Flags]:
        """The places reached, a `Term` of arrays for the likelihood there, and which of them are peaks."""
        places = np.column_stack([np.log(shape), log_scale.clip(-FAR, FAR)])
        peaks, settled = np.empty((len(shape), len(Term._fields))), np.empty(len(shape))
        climb(self._problem(name), free_shape, steps, places, peaks, settled)
        return places, Term._make(peaks.T), settled > 0.0

    def _distances(self, name: str, fits: Fits, out: Point, free: Point, reach: Floats) -> Floats:
        found = np.empty((2, len(reach)))
        reach_limits(self._problem(name), np.log(np.column_stack([fits.shape, fits.scale])), out, free, reach, *found)
        return found

    def _log_scale_expecting(self, name: str, shape: Floats, failures: float) -> Floats:
        """For parts with no failure, whose log likelihood is minus the number of failures to be expected."""
        low, high = np.full(len(shape), -FAR), np.full(len(shape), FAR)
        for _ in range(_HALVINGS):
            middle = 0.5 * (low + high)
            too_long = self._climb(name, shape, middle, steps=0)[1].value > -failures
            low, high = np.where(too_long, low, middle), np.where(too_long, middle, high)
        return np.where((low > -FAR) & (high < FAR), high, np.nan)


def _profile_information(peak: Any) -> Floats:
    """About the log shape, with the scale at its best."""
    return peak.mixed_bend**2 / peak.scale_bend - peak.shape_bend


def _sharpening(name: str, shape: Floats) -> Floats | float:
    """How fast the spread of log life narrows as the shape grows, both in logarithms."""
    if name == "gompertz":
        return -1.0 / ((1.0 + shape) * (1.0 + np.log1p(1.0 / shape)))
    return {"lognormal": -1.0, "gamma": 0.5}.get(name, 1.0)


def _fits(places: Floats, peak: Any, shape_variance: Floats, settled: Flags) -> Fits:
    shape, scale, value = np.where(np.isfinite(peak.value), [*np.exp(places.T), peak.value], np.nan)
    follows = -peak.mixed_bend / peak.scale_bend  # the best log scale, against the log shape
    scale_variance = follows**2 * shape_variance - 1.0 / peak.scale_bend
    at_bound = np.where(settled, 0.0, 1.0)
    return Fits(shape, scale, value, shape_variance, scale_variance, follows * shape_variance, at_bound)
