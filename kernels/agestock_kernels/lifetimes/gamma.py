"""The gamma lifetime. Above shape 1 its hazard rises towards 1, so a high enough rate means "never".

The series and the continued fraction run until every lane has converged, four terms to a division.
"""

import math

import numpy as np

from agestock_kernels.lifetimes.calls import Call, parameter, points
from agestock_kernels.lifetimes.family import NO_SURVIVORS, Family, best_age, store_four
from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.numerics.compilation import WIDTH, inlined, kernel
from agestock_kernels.numerics.gamma_functions import HALF_LOG_TWO_PI, log_peak
from agestock_kernels.numerics.lanes import Lanes, Mask, any_lane, fma, gather, load, spread, sqrt, store, where
from agestock_kernels.numerics.normal_functions import roughly_where_hazard_rises_to
from agestock_kernels.numerics.stepping import clamp, halley
from agestock_kernels.numerics.vector_math import exp, log, polynomial

_MOST_TERMS = 40_000  # about 9 sqrt(shape) are needed
_NEGLIGIBLE_TERM = 1e-18  # as a share of the series, well below its last digit
_FRACTION_TOLERANCE = 2e-15  # rounding alone moves the fraction by nearly this share
_MOST_STEPS = 60  # a guard against an endless loop
_LAST_STEP = 1e-5  # in standard deviations of the life. Halley's method cubes the error, so the next would be lost.
_OLDEST = 1e30  # stands for an infinite age, which the expansions cannot take

_LOG_Y_TERMS = (-1 / 400, 1 / 36, -1 / 6, 1.0)  # see `_rough_root`
_FAR_ETA = -2.6  # from here down, y is negligible beside its logarithm

_SHAPE, _LOG_PEAK = range(2)  # the rows of the family's table


def family(shape: Floats) -> Family:
    table = np.array([shape, shape])
    wears = shape > 1.0
    _prepare(*table)
    return Family(
        table,
        table[_SHAPE],
        wears=wears,
        rises=wears,
        invert_hazard=_invert_hazard,
        evaluate=_at_age,
        draw=_draw,
        bends_gently=True,
    )


def _draw(random: np.random.Generator, part: Floats, count: int) -> Floats:
    return random.standard_gamma(part[_SHAPE], count)


@kernel
def _prepare(shape: Floats, peak: Floats) -> None:
    for i in range(0, len(shape), WIDTH):
        store(peak, i, log_peak(load(shape, i)))


@inlined
def _series(shape: Lanes, age: Lanes) -> Lanes:
    """The sum over n >= 1 of age^n / ((shape + 1)...(shape + n))."""
    term = spread(1.0)
    total = spread(0.0)
    fourth = (age * age) * (age * age)
    for n in range(0, _MOST_TERMS, 4):
        last = shape + (n + 4.0)
        two = last * (last - 1.0)
        three = two * (last - 2.0)
        term /= three * (last - 3.0)
        total = fma(term * age, fma(age, fma(age, age + last, two), three), total)
        term *= fourth
        if not any_lane(term > _NEGLIGIBLE_TERM * total):
            return total
    return where(term > _NEGLIGIBLE_TERM * total, math.nan, total)


@inlined
def _fraction(shape: Lanes, age: Lanes, moving: Mask) -> Lanes:
    """1 / (age hazard), by Legendre's continued fraction."""
    gap = age - shape
    value = 1.0 / (gap + 1.0)
    old_top = spread(0.0)
    top = value
    old_bottom = value
    bottom = spread(1.0)
    for first in range(1, _MOST_TERMS, 4):
        for n in range(first, first + 4):
            a = n * (shape - n)
            b = gap + (2 * n + 1)
            old_top, top, old_bottom, bottom = top, fma(b, top, a * old_top), bottom, fma(b, bottom, a * old_bottom)
        shrink = 1.0 / bottom
        old_top = old_top * shrink
        top = top * shrink
        old_bottom = old_bottom * shrink
        bottom = spread(1.0)
        moving, value = moving & (abs(top - value) > _FRACTION_TOLERANCE * value), where(moving, top, value)
        if not any_lane(moving):
            break
    return value


@inlined
def _at(
    shape: Lanes, peak: Lanes, ratio: Lanes, log_ratio: Lanes, age: Lanes, wanted: Mask
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """M, F, 1 - F, the hazard and its logarithm, which outlasts its underflow, in the lanes that are `wanted`.

    `ratio` is age / shape. The series serves up to two standard deviations past the mean, then the fraction.
    """
    log_front = fma(shape, log_ratio - (ratio - 1.0), peak)
    front = exp(log_front)
    far = wanted & (age > shape + 2.0 + 2.0 * sqrt(shape))
    rest = front * _series(shape, where(wanted & ~far, age, 0.0))
    fail = front + rest
    survive = 1.0 - fail
    use = age * survive + shape * rest
    divisor = survive
    if any_lane(far):
        found = _fraction(shape, age, far)
        survive = where(far, shape * front * found, survive)
        divisor = where(far, age * found, divisor)
        use = where(far, shape * (1.0 - front) + (age - shape) * survive, use)
        fail = where(far, 1.0 - survive, fail)
    log_hazard = where(far, 0.0, log_front - log_ratio) - log(divisor)
    return use, fail, survive, where(far, ratio, front) / (ratio * divisor), log_hazard


@inlined
def _rough_root(shape: Lanes, peak: Lanes, rate: Lanes, target: Lanes) -> Lanes:
    """A start for log(T / shape). Its numbers affect only how long the search takes."""
    # With y = T / mode and eta^2 / 2 = y - 1 - log y, the life is nearly normal in eta (Temme, 1979).
    mode = shape - 1.0
    width = 1.0 / sqrt(mode)
    shift = width * (2.0 / 3.0)
    log_mode = log(mode / shape)
    level = target - (peak + 1.0 + mode * log_mode) - HALF_LOG_TWO_PI + 0.5 * shift * shift
    eta = (roughly_where_hazard_rises_to(level, shift) + shift) * width
    log_y = where(eta > _FAR_ETA, eta * polynomial(eta, _LOG_Y_TERMS), -1.0 - 0.5 * eta * eta)
    start = log_y + log_mode
    # Beyond the mode, an approximation like that of Mills' ratio comes closer.
    age = mode / (1.0 - rate) - (0.64 + 0.36 * rate) / rate
    late = ((age - mode) * width > -0.15) & (age > 0.3)
    return where(late, log(age / shape), start) if any_lane(late) else start


def _invert_hazard(call: Call) -> None:
    """Solve log h(T) = log rate by Halley's method in log(T / shape)."""
    rows, rates, answers = points(call)
    for i in range(0, len(rows), WIDTH):
        shape = gather(parameter(call, _SHAPE), rows, i)
        peak = gather(parameter(call, _LOG_PEAK), rows, i)
        rate = load(rates, i)
        target = log(rate)
        wears = shape > 1.0
        never = wears & (rate >= 1.0)
        started = wears & (rate < 1.0) & (target > -math.inf)
        # log hazard is concave in log age. The hazard lies between 1 - (shape - 1) / age and the density
        # with its exp(-age) left out, which brackets the root.
        low = (target - peak - shape) / (shape - 1.0)
        high = log((shape - 1.0) / (shape * (1.0 - rate)))
        start = _rough_root(shape, peak, rate, target)
        log_ratio = where(started, clamp(start, low, high), 0.0)
        moving = started
        last = use = fail = survive = spread(0.0)
        for _ in range(_MOST_STEPS):
            ratio = exp(log_ratio)
            age = shape * ratio
            new_use, new_fail, new_survive, hazard, log_hazard = _at(shape, peak, ratio, log_ratio, age, moving)
            hazard = where(age > 0.0, hazard, 0.0)
            last = where(moving, age, last)
            use = where(moving, new_use, use)
            fail = where(moving, new_fail, fail)
            survive = where(moving, new_survive, survive)
            gap = target - log_hazard
            slope = shape - 1.0 - age * (1.0 - hazard)
            stepped = log_ratio + halley(gap, slope, age * (hazard * (1.0 + slope) - 1.0))
            stepped = clamp(stepped, low, high)
            never = never | (moving & (gap > 0.0) & (survive < NO_SURVIVORS))
            going = moving & ~never & (abs(stepped - log_ratio) * sqrt(shape) > _LAST_STEP)
            log_ratio = where(moving, stepped, log_ratio)
            moving = going
            if not any_lane(moving):
                break
        age = where(started, shape * exp(log_ratio), 0.0)
        # The last step was so short that two terms of Taylor's series, about the answer, carry the values over it.
        step = age - last
        growth = (shape - 1.0) / age - 1.0
        lost = rate * step * (1.0 - 0.5 * growth * step)
        survive /= 1.0 + lost
        use = use + survive * step * (1.0 + 0.5 * rate * step)
        fail = fail + survive * lost
        curvature = survive * age / (rate * (shape - 1.0 - age * (1.0 - rate)))
        store_four(answers, i, best_age(age, use, fail, curvature, never | (started & (survive < NO_SURVIVORS)), shape))


def _at_age(call: Call) -> None:
    rows, ages, answers = points(call)
    for i in range(0, len(rows), WIDTH):
        shape = gather(parameter(call, _SHAPE), rows, i)
        peak = gather(parameter(call, _LOG_PEAK), rows, i)
        age = load(ages, i)
        age = where(age < _OLDEST, age, _OLDEST)
        use, fail, survive, _, log_hazard = _at(shape, peak, age / shape, log(age / shape), age, age == age)
        at_birth = where(shape > 1.0, 0.0, where(shape == 1.0, 1.0, math.inf))
        store_four(answers, i, (use, fail, survive, where(age > 0.0, exp(log_hazard), at_birth)))
