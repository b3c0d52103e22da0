"""The fit of any two-parameter family, from nothing but its survival and hazard kernels.

All parts take damped Newton steps together, in the logarithms of shape and scale, with derivatives by differences.
"""

import math

import numpy as np

from agestock_kernels.fitting.records import Fits, Records
from agestock_kernels.lifetimes import SHAPE_RANGES, make_family
from agestock_kernels.lifetimes.calls import Arguments, arguments_for, invoke
from agestock_kernels.lifetimes.family import AtAge
from agestock_kernels.numerics.arrays import Floats, all_rows, frozen
from agestock_kernels.numerics.compilation import kernel

_STEP = 3e-5  # of the differences: near the cube root of the rounding error, which suits a central slope
_FAR = 60.0  # the largest log scale
_STARTS = 9  # shapes to try before the first step
_START_LOG_AGES = (-30.0, 12.0, 4000)  # the grid on which a starting shape's distribution is inverted
_LEAST_SURVIVAL = 1e-30  # at a start, so that no record lies so far out that its likelihood underflows
_MOST_STEPS = 80
_MOST_HALVINGS = 25  # of a step that does not raise the likelihood
_LONGEST_SHAPE_STEP = 2.0  # in logarithms; a quadratic says little about the likelihood further off
_LONGEST_SCALE_STEP = 5.0
_ROUNDING = 1e-13  # the share of a log likelihood by which a step may seem to lower it
_LEAST_RISE = 1e-11  # a part stops when its log likelihood rises by less than this,
_LEAST_PROMISE = 1e-10  # or when the slopes promise less than this

# The rows of a table of estimates, with a column for each part. Slopes and steps have the first two.
_SHAPE, _SCALE, _LIKELIHOOD = range(3)  # all as logarithms
_FAIL, _SURVIVE, _HAZARD = map(AtAge._fields.index, ("fail", "survive", "hazard"))


@kernel
def _log_likelihoods(address: int, arguments: Arguments, records: Records, log_scale: Floats, total: Floats) -> None:
    """Write each part's log likelihood in `total`, or minus infinity where it has none.

    It is the sum over the records of units log(S(age) / S(entry)) + failures log h(age), where S = 1 - F.
    """
    longest = 2 * np.diff(records.starts).max()
    rows = np.empty(longest, np.uint32)
    ages = np.empty(longest)
    at = np.empty((4, longest))
    for part in range(len(total)):
        first = records.starts[part]
        size = records.starts[part + 1] - records.starts[part]
        shrink = math.exp(-log_scale[part])
        points = size
        value = 0.0
        for i in range(size):
            ages[i] = records.age[first + i] * shrink
            if records.entry[first + i] > 0.0:
                ages[points] = records.entry[first + i] * shrink
                points = points + 1
        rows[:points] = part
        invoke(address, arguments, rows[:points], ages[:points], at)
        entry_point = size
        for i in range(size):
            survival = math.log1p(-at[_FAIL, i]) if at[_FAIL, i] < 0.5 else math.log(at[_SURVIVE, i])
            if records.entry[first + i] > 0.0:
                survival = survival - math.log(at[_SURVIVE, entry_point])
                entry_point = entry_point + 1
            value += records.units[first + i] * survival
            if records.failures[first + i] > 0.0:
                value += records.failures[first + i] * (math.log(at[_HAZARD, i]) - log_scale[part])
        total[part] = value if math.isfinite(value) else -math.inf


def _likelihoods(name: str, records: Records, log_shape: Floats, *log_scales: Floats) -> Floats:
    family = make_family(name, np.exp(log_shape))
    found = np.empty((len(log_scales), records.parts))
    records = Records._make(map(frozen, records))
    for log_scale, total in zip(log_scales, found, strict=True):
        _log_likelihoods(
            family.address(family.evaluate), arguments_for(family.table), records, frozen(log_scale), total
        )
    return found


def _start(name: str, records: Records, weibull: Fits) -> Floats:
    """The best of a few shapes, each scaled to agree with the Weibull fit at the failures' typical age."""
    typical = records.totals(records.failures * np.log(np.maximum(records.age, 1e-300)))
    typical /= records.totals(records.failures)
    share = np.clip(-np.expm1(-np.exp(weibull.shape * (typical - np.log(weibull.scale)))), 1e-12, 0.9)
    shapes = np.log(np.geomspace(*SHAPE_RANGES[name], _STARTS + 2))[1:-1]
    log_ages = np.linspace(*_START_LOG_AGES)
    best = np.full((3, records.parts), -np.inf)
    best[:_LIKELIHOOD] = 0.0
    for log_shape in shapes:
        curve = make_family(name, np.full(len(log_ages), np.exp(log_shape))).at_age(
            all_rows(len(log_ages)), np.exp(log_ages)
        )
        log_scale = np.maximum(
            typical - np.interp(share, curve.fail, log_ages), -log_ages[curve.survive > _LEAST_SURVIVAL][-1]
        )
        trial = np.array([np.full(records.parts, log_shape), log_scale])
        trial = np.vstack([trial, _likelihoods(name, records, *trial)])
        best = np.where(trial[_LIKELIHOOD] > best[_LIKELIHOOD], trial, best)
    return best


def _derivatives(name: str, records: Records, at: Floats) -> tuple[Floats, Floats]:
    """The slopes, and the observed information (minus the curvatures): by shape, by scale and mixed."""
    scales = at[_SCALE] - _STEP, at[_SCALE], at[_SCALE] + _STEP
    less, same, more = (_likelihoods(name, records, at[_SHAPE] + step, *scales) for step in (-_STEP, 0.0, _STEP))
    below, middle, above = range(3)  # the scales, within each of the three shapes
    slopes = np.array([more[middle] - less[middle], same[above] - same[below]]) / (2.0 * _STEP)
    by_shape = 2 * same[middle] - more[middle] - less[middle]
    by_scale = 2 * same[middle] - same[below] - same[above]
    mixed = (more[below] + less[above] - more[above] - less[below]) / 4.0
    return slopes, np.array([by_shape, by_scale, mixed]) / _STEP**2


def _newton_step(slopes: Floats, information: Floats, pinned: np.ndarray) -> Floats:
    """The step in log shape and log scale. A `pinned` part keeps its shape."""
    by_shape, by_scale, mixed = information
    by_scale = np.maximum(np.abs(by_scale), 1e-12)
    # The curvature of the profile likelihood, with the scale at its best. Where that curves upwards, the step
    # still goes uphill.
    profile = np.maximum(np.abs(by_shape - mixed * mixed / by_scale), 1e-9)
    shape = np.where(pinned, 0.0, (slopes[_SHAPE] - mixed * slopes[_SCALE] / by_scale) / profile)
    shape = np.clip(shape, -_LONGEST_SHAPE_STEP, _LONGEST_SHAPE_STEP)
    return np.array(
        [shape, np.clip((slopes[_SCALE] - mixed * shape) / by_scale, -_LONGEST_SCALE_STEP, _LONGEST_SCALE_STEP)]
    )


@np.errstate(all="ignore")
def fit_family(name: str, records: Records, weibull: Fits) -> Fits:
    """Every part must have a failure."""
    low, high = np.log(SHAPE_RANGES[name])
    best = _start(name, records, weibull)
    information = np.empty((3, records.parts))
    active = np.arange(records.parts)
    for _ in range(_MOST_STEPS):
        own = records.take(active)
        at = best[:, active]
        slopes, information[:, active] = _derivatives(name, own, at)
        step = _newton_step(slopes, information[:, active], np.zeros(len(active), np.bool_))
        pinned = ((at[_SHAPE] <= low) & (step[_SHAPE] < 0.0)) | ((at[_SHAPE] >= high) & (step[_SHAPE] > 0.0))
        step = _newton_step(slopes, information[:, active], pinned)
        # Shorten a step that would cross a bound on the shape, so that it ends just there.
        step *= np.fmin(
            1.0, (np.where(step[_SHAPE] > 0.0, high, low) - at[_SHAPE]) / step[_SHAPE] + np.where(pinned, np.nan, 1e-12)
        )
        gain = (slopes * step).sum(axis=0)
        trying = np.flatnonzero(np.isfinite(step).all(axis=0))
        for _ in range(_MOST_HALVINGS):
            if not len(trying):
                break
            trial = np.clip(at[:_LIKELIHOOD, trying] + step[:, trying], [[low], [-_FAR]], [[high], [_FAR]])
            (value,) = _likelihoods(name, own.take(trying), *trial)
            better = value >= at[_LIKELIHOOD, trying] - _ROUNDING * np.abs(value).clip(max=1e9)
            best[:, active[trying[better]]] = np.vstack([trial, value])[:, better]
            trying = trying[~better]
            step = 0.5 * step
        moved = best[_LIKELIHOOD, active] > at[_LIKELIHOOD] + _LEAST_RISE
        if not len(active := active[moved & (gain > _LEAST_PROMISE)]):
            break
    by_shape, by_scale, mixed = information
    determinant = by_shape * by_scale - mixed**2
    determinant = np.where((determinant > 0.0) & (by_scale > 0.0), determinant, np.nan)
    at_bound = (best[_SHAPE] <= low) | (best[_SHAPE] >= high) | (np.abs(best[_SCALE]) >= _FAR)
    at_bound[active] = True  # the likelihood is still rising
    shape, scale, value = np.where(
        np.isfinite(best[_LIKELIHOOD]), [np.exp(best[_SHAPE]), np.exp(best[_SCALE]), best[_LIKELIHOOD]], np.nan
    )
    return Fits(
        shape, scale, value, by_scale / determinant, by_shape / determinant, -mixed / determinant, at_bound + 0.0
    )
