"""The gamma lifetime. Above shape 1 its hazard rises towards 1, so a high enough level means "never".

The series and the continued fraction run until every lane has converged, four terms to a division.
"""

import math

import numpy as np

from agestock_kernels.lifetimes.calls import Call, parameter, points
from agestock_kernels.lifetimes.family import NO_SURVIVORS, Family, response, store_four
from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.numerics.compilation import WIDTH, inlined, kernel
from agestock_kernels.numerics.gamma_functions import log_peak
from agestock_kernels.numerics.lanes import Lanes, Mask, any_lane, fma, gather, load, spread, sqrt, store, where
from agestock_kernels.numerics.vector_math import exp, log

_MOST_TERMS = 40_000  # about 9 sqrt(shape) are needed


def family(shape: Floats) -> Family:
    table, wears = np.array([shape, shape]), shape > 1.0
    _prepare(*table)
    return Family(table, table[0], wears, wears, _respond, _at_age, _draw)


def _draw(random: np.random.Generator, part: Floats, count: int) -> Floats:
    return random.standard_gamma(part[0], count)


@kernel
def _prepare(shape: Floats, peak: Floats) -> None:
    for i in range(0, len(shape), WIDTH):
        store(peak, i, log_peak(load(shape, i)))


@inlined
def _series(shape: Lanes, age: Lanes) -> Lanes:
    """The sum over n >= 1 of age^n / ((shape + 1)...(shape + n))."""
    term, total, fourth = spread(1.0), spread(0.0), (age * age) * (age * age)
    for n in range(0, _MOST_TERMS, 4):
        last = shape + (n + 4.0)
        two = last * (last - 1.0)
        three = two * (last - 2.0)
        term /= three * (last - 3.0)
        total = fma(term * age, fma(age, fma(age, age + last, two), three), total)
        term *= fourth
        if not any_lane(term > 1e-18 * total):
            return total
    return where(term > 1e-18 * total, math.nan, total)


@inlined
def _fraction(shape: Lanes, age: Lanes, moving: Mask) -> Lanes:
    """1 / (age hazard), by Legendre's continued fraction."""
    gap = age - shape
    value = 1.0 / (gap + 1.0)
    old_top, top, old_bottom, bottom = spread(0.0), value, value, spread(1.0)
    for first in range(1, _MOST_TERMS, 4):
        for n in range(first, first + 4):
            a, b = n * (shape - n), gap + (2 * n + 1)
            old_top, top, old_bottom, bottom = top, fma(b, top, a * old_top), bottom, fma(b, bottom, a * old_bottom)
        shrink = 1.0 / bottom
        old_top, top, old_bottom, bottom = old_top * shrink, top * shrink, old_bottom * shrink, spread(1.0)
        moving, value = moving & (abs(top - value) > 2e-15 * value), where(moving, top, value)
        if not any_lane(moving):
            break
    return value


@inlined
def _at(
    shape: Lanes, peak: Lanes, age: Lanes, log_ratio: Lanes, wanted: Mask
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """`log_ratio` is log(age / shape). The fifth value is the log hazard, which outlasts the hazard's underflow."""
    log_front = fma(shape, log_ratio - (age / shape - 1.0), peak)
    front, far = exp(log_front), wanted & (age > shape + 2.0 + 2.0 * sqrt(shape))
    rest = front * _series(shape, where(wanted & ~far, age, 0.0))
    fail = front + rest
    survive = 1.0 - fail
    use, divisor = age * survive + shape * rest, survive
    if any_lane(far):
        found = _fraction(shape, age, far)
        survive, divisor = where(far, shape * front * found, survive), where(far, age * found, divisor)
        use, fail = where(far, shape * (1.0 - front) + (age - shape) * survive, use), where(far, 1.0 - survive, fail)
    log_hazard = where(far, 0.0, log_front - log_ratio) - log(divisor)
    return use, fail, survive, exp(log_hazard), log_hazard


def _respond(call: Call) -> None:
    rows, levels, answers = points(call)
    for i in range(0, len(rows), WIDTH):
        shape, peak, level = gather(parameter(call, 0), rows, i), gather(parameter(call, 1), rows, i), load(levels, i)
        target, wears = log(level), shape > 1.0
        never, started = wears & (level >= 1.0), wears & (level < 1.0) & (target > -math.inf)
        # log hazard is concave in log age. The hazard lies between 1 - (shape - 1) / age and the density
        # with its exp(-age) left out, which brackets the root.
        low, high = (target - peak - shape) / (shape - 1.0), log((shape - 1.0) / (shape * (1.0 - level)))
        log_ratio, moving = where(started, low, 0.0), started
        age = shape * exp(log_ratio)  # one step towards where the density, which needs no series, is at the level
        stepped = log_ratio + age / (shape - 1.0 - age)
        log_ratio = where(started & (shape - 1.0 - age > sqrt(shape)) & (stepped < high), stepped, log_ratio)
        # Around and beyond the mode, an approximation like that of Mills' ratio comes closer.
        age = (shape - 1.0) / (1.0 - level) - (0.64 + 0.36 * level) / level
        log_ratio = where(
            started & (age > shape - 1.0 - 0.5 * sqrt(shape - 1.0)) & (age > 0.3), log(age / shape), log_ratio
        )
        last = use = fail = survive = spread(0.0)
        for _ in range(60):
            age = shape * exp(log_ratio)
            at = _at(shape, peak, age, log_ratio, moving)
            last, use, fail = where(moving, age, last), where(moving, at[0], use), where(moving, at[1], fail)
            survive, hazard, log_hazard = where(moving, at[2], survive), at[3], at[4]
            gap, slope = target - log_hazard, shape - 1.0 - age * (1.0 - hazard)
            damping = 1.0 + 0.5 * gap * age * (hazard * (1.0 + slope) - 1.0) / (slope * slope)
            stepped = log_ratio + gap / (slope * where(damping > 0.5, damping, 0.5))
            stepped = where(stepped > low, where(stepped < high, stepped, high), low)
            never = never | (moving & (gap > 0.0) & (survive < NO_SURVIVORS))
            going = moving & ~never & (abs(stepped - log_ratio) * sqrt(shape) > 1e-5)
            log_ratio, moving = where(moving, stepped, log_ratio), going
            if not any_lane(moving):
                break
        age = where(started, shape * exp(log_ratio), 0.0)
        # The last step was so short that two terms of Taylor's series, about the answer, carry the values over it.
        step, growth = age - last, (shape - 1.0) / age - 1.0
        lost = level * step * (1.0 - 0.5 * growth * step)
        survive /= 1.0 + lost
        use, fail = use + survive * step * (1.0 + 0.5 * level * step), fail + survive * lost
        bend = survive * age / (level * (shape - 1.0 - age * (1.0 - level)))
        store_four(answers, i, response(age, use, fail, bend, never | (started & (survive < NO_SURVIVORS)), shape))


def _at_age(call: Call) -> None:
    rows, ages, answers = points(call)
    for i in range(0, len(rows), WIDTH):
        shape, peak, age = gather(parameter(call, 0), rows, i), gather(parameter(call, 1), rows, i), load(ages, i)
        age = where(age < 1e30, age, 1e30)
        use, fail, survive, hazard, _ = _at(shape, peak, age, log(age / shape), age == age)
        at_birth = where(shape > 1.0, 0.0, where(shape == 1.0, 1.0, math.inf))
        store_four(answers, i, (use, fail, survive, where(age > 0.0, hazard, at_birth)))
