"""The fit of any two-parameter family, from nothing but its survival and hazard kernels.

All parts take damped Newton steps together, in the logarithms of shape and scale, with derivatives by differences.
"""

import math

import numpy as np

from agestock_kernels.fitting.records import Fits, Records
from agestock_kernels.lifetimes import SHAPE_RANGES, make_family
from agestock_kernels.lifetimes.calls import Arguments, arguments_for, invoke
from agestock_kernels.numerics.arrays import Floats, all_rows, frozen
from agestock_kernels.numerics.compilation import kernel

_STEP = 3e-5
_FAR = 60.0  # the largest log scale
_STARTS = 9
_MOST_STEPS = 80


@kernel
def _add_up(address: int, arguments: Arguments, records: Records, log_scale: Floats, total: Floats) -> None:
    longest = 2 * np.diff(records.starts).max()
    rows, ages, at = np.empty(longest, np.uint32), np.empty(longest), np.empty((4, longest))
    for part in range(len(total)):
        first, size = records.starts[part], records.starts[part + 1] - records.starts[part]
        shrink, points, value = math.exp(-log_scale[part]), size, 0.0
        for i in range(size):
            ages[i] = records.age[first + i] * shrink
            if records.entry[first + i] > 0.0:
                ages[points], points = records.entry[first + i] * shrink, points + 1
        rows[:points] = part
        invoke(address, arguments, rows[:points], ages[:points], at)
        late = size
        for i in range(size):
            survival = math.log1p(-at[1, i]) if at[1, i] < 0.5 else math.log(at[2, i])
            if records.entry[first + i] > 0.0:
                survival, late = survival - math.log(at[2, late]), late + 1
            value += records.units[first + i] * survival
            if records.failures[first + i] > 0.0:
                value += records.failures[first + i] * (math.log(at[3, i]) - log_scale[part])
        total[part] = value if math.isfinite(value) else -math.inf


def _likelihoods(name: str, records: Records, log_shape: Floats, *log_scales: Floats) -> Floats:
    family, found = make_family(name, np.exp(log_shape)), np.empty((len(log_scales), records.parts))
    records = Records._make(map(frozen, records))
    for log_scale, total in zip(log_scales, found, strict=True):
        _add_up(family.address(family.evaluate), arguments_for(family.table), records, frozen(log_scale), total)
    return found


def _start(name: str, records: Records, weibull: Fits) -> Floats:
    """The best of a few shapes, each scaled to agree with the Weibull fit at the failures' typical age."""
    typical = records.totals(records.failures * np.log(np.maximum(records.age, 1e-300)))
    typical /= records.totals(records.failures)
    share = np.clip(-np.expm1(-np.exp(weibull.shape * (typical - np.log(weibull.scale)))), 1e-12, 0.9)
    shapes = np.log(np.geomspace(*SHAPE_RANGES[name], _STARTS + 2))[1:-1]
    log_ages, best = np.linspace(-30.0, 12.0, 4000), np.full((3, records.parts), -np.inf)
    best[:2] = 0.0
    for log_shape in shapes:
        curve = make_family(name, np.full(len(log_ages), np.exp(log_shape))).at_age(all_rows(4000), np.exp(log_ages))
        # No record may lie so far out that its likelihood underflows.
        log_scale = np.maximum(typical - np.interp(share, curve.fail, log_ages), -log_ages[curve.survive > 1e-30][-1])
        trial = np.array([np.full(records.parts, log_shape), log_scale])
        trial = np.vstack([trial, _likelihoods(name, records, *trial)])
        best = np.where(trial[2] > best[2], trial, best)
    return best


def _derivatives(name: str, records: Records, at: Floats) -> tuple[Floats, Floats]:
    """The slopes, and minus the curvatures: by shape, by scale and mixed."""
    scales = at[1] - _STEP, at[1], at[1] + _STEP
    less, same, more = (_likelihoods(name, records, at[0] + step, *scales) for step in (-_STEP, 0.0, _STEP))
    slopes = np.array([more[1] - less[1], same[2] - same[0]]) / (2.0 * _STEP)
    mixed = (more[0] + less[2] - more[2] - less[0]) / 4.0
    return slopes, np.array([2 * same[1] - more[1] - less[1], 2 * same[1] - same[0] - same[2], mixed]) / _STEP**2


def _newton_step(slopes: Floats, bends: Floats, pinned: np.ndarray) -> Floats:
    by_shape, by_scale, mixed = bends
    by_scale = np.maximum(np.abs(by_scale), 1e-12)
    # Along the ridge of best scales. Where that curves upwards, the step still goes uphill.
    ridge = np.maximum(np.abs(by_shape - mixed * mixed / by_scale), 1e-9)
    shape = np.where(pinned, 0.0, (slopes[0] - mixed * slopes[1] / by_scale) / ridge)
    shape = np.clip(shape, -2.0, 2.0)
    return np.array([shape, np.clip((slopes[1] - mixed * shape) / by_scale, -5.0, 5.0)])


@np.errstate(all="ignore")
def fit_family(name: str, records: Records, weibull: Fits) -> Fits:
    """Every part must have a failure."""
    low, high = np.log(SHAPE_RANGES[name])
    best, bends, active = _start(name, records, weibull), np.empty((3, records.parts)), np.arange(records.parts)
    for _ in range(_MOST_STEPS):
        own, at = records.take(active), best[:, active]
        slopes, bends[:, active] = _derivatives(name, own, at)
        step = _newton_step(slopes, bends[:, active], np.zeros(len(active), np.bool_))
        pinned = ((at[0] <= low) & (step[0] < 0.0)) | ((at[0] >= high) & (step[0] > 0.0))
        step = _newton_step(slopes, bends[:, active], pinned)
        step *= np.fmin(1.0, (np.where(step[0] > 0.0, high, low) - at[0]) / step[0] + np.where(pinned, np.nan, 1e-12))
        gain, trying = (slopes * step).sum(axis=0), np.flatnonzero(np.isfinite(step).all(axis=0))
        for _ in range(25):
            if not len(trying):
                break
            trial = np.clip(at[:2, trying] + step[:, trying], [[low], [-_FAR]], [[high], [_FAR]])
            (value,) = _likelihoods(name, own.take(trying), *trial)
            better = value >= at[2, trying] - 1e-13 * np.abs(value).clip(max=1e9)
            best[:, active[trying[better]]] = np.vstack([trial, value])[:, better]
            trying, step = trying[~better], 0.5 * step
        moved = best[2, active] > at[2] + 1e-11
        if not len(active := active[moved & (gain > 1e-10)]):
            break
    determinant = bends[0] * bends[1] - bends[2] ** 2
    determinant = np.where((determinant > 0.0) & (bends[1] > 0.0), determinant, np.nan)
    at_bound = (best[0] <= low) | (best[0] >= high) | (np.abs(best[1]) >= _FAR)
    at_bound[active] = True  # still climbing
    shape, scale, value = np.where(np.isfinite(best[2]), [np.exp(best[0]), np.exp(best[1]), best[2]], np.nan)
    return Fits(
        shape, scale, value, bends[1] / determinant, bends[0] / determinant, -bends[2] / determinant, at_bound + 0.0
    )
