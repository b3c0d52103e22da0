"""What one record adds to a log likelihood, with exact derivatives, for each family.

Everything stays in logarithms, so a survivor far out in the tail does not underflow.
"""

import math
from typing import NamedTuple

from agestock_kernels.numerics.compilation import helper, inlined

FAMILIES = ("weibull", "loglogistic", "lognormal", "normal", "gompertz", "gamma")
WEIBULL, LOGLOGISTIC, LOGNORMAL, NORMAL, GOMPERTZ, GAMMA = range(len(FAMILIES))

_LOG_ROOT_TWO_PI = 0.5 * math.log(2.0 * math.pi)
_FAR_NORMAL = 30.0  # standard deviations; the tail underflows soon after, and its continued fraction is short there
_NORMAL_DEPTH = 8
_STIRLING_FROM = 15.0  # from here, the terms kept of Stirling's series give twelve digits
_MOST_TERMS = 40_000  # a guard; the gamma's series needs about 9 sqrt(shape)
_NEGLIGIBLE = 1e-15  # as a share of a series or a fraction
_SHAPE_STEP = 1e-4  # of the differences of the gamma's fraction, in standard deviations of the life


class Term(NamedTuple):
    """A value with its slopes and curvatures in log shape and log scale."""

    value: float
    by_shape: float
    by_scale: float
    shape_bend: float
    scale_bend: float
    mixed_bend: float


class Life(NamedTuple):
    """One lifetime, with what all its records share."""

    family: int
    shape: float
    log_shape: float
    log_scale: float
    per_scale: float
    log_gamma: Term  # of the shape, for the gamma family


@inlined
def constant(value: float) -> Term:
    return Term(value, 0.0, 0.0, 0.0, 0.0, 0.0)


@inlined
def plus(total: Term, weight: float, term: Term) -> Term:
    return Term(
        total.value + weight * term.value,
        total.by_shape + weight * term.by_shape,
        total.by_scale + weight * term.by_scale,
        total.shape_bend + weight * term.shape_bend,
        total.scale_bend + weight * term.scale_bend,
        total.mixed_bend + weight * term.mixed_bend,
    )


@inlined
def chained(inner: Term, value: float, slope: float, bend: float) -> Term:
    """A function of `inner`, from that function's own value and two derivatives."""
    return Term(
        value,
        slope * inner.by_shape,
        slope * inner.by_scale,
        slope * inner.shape_bend + bend * inner.by_shape * inner.by_shape,
        slope * inner.scale_bend + bend * inner.by_scale * inner.by_scale,
        slope * inner.mixed_bend + bend * inner.by_shape * inner.by_scale,
    )


@inlined
def _of_shape(shape: float, value: float, slope: float, bend: float) -> Term:
    """A function of the shape alone, from its derivatives in the shape itself."""
    return Term(value, shape * slope, 0.0, shape * (slope + shape * bend), 0.0, 0.0)


@helper
def life_of(family: int, log_shape: float, log_scale: float) -> Life:
    shape = math.exp(log_shape)
    log_gamma = constant(0.0)
    if family == GAMMA:
        digamma = trigamma = 0.0
        raised = shape
        while raised < _STIRLING_FROM:
            digamma -= 1.0 / raised
            trigamma += 1.0 / (raised * raised)
            raised += 1.0
        small = 1.0 / (raised * raised)
        digamma += math.log(raised) - 0.5 / raised
        digamma -= small * (1 / 12 - small * (1 / 120 - small * (1 / 252 - small / 240)))
        trigamma += 0.5 * small + (1.0 + small * (1 / 6 - small * (1 / 30 - small * (1 / 42 - small / 30)))) / raised
        log_gamma = _of_shape(shape, math.lgamma(shape), digamma, trigamma)
    return Life(family, shape, log_shape, log_scale, math.exp(-log_scale), log_gamma)


@inlined
def _standard_score(life: Life, age: float, log_age: float) -> Term:
    """Where an age lies on the family's standard curve. For the Gompertz, that is the cumulative hazard."""
    shape = life.shape
    scaled = age * life.per_scale
    if life.family == NORMAL:
        return Term(scaled - shape, -shape, -scaled, -shape, scaled, 0.0)
    if life.family == GOMPERTZ:
        worn = shape * math.expm1(scaled)
        rate = (worn + shape) * scaled
        return Term(worn, worn, -rate, worn, rate * (1.0 + scaled), -rate)
    if life.family == LOGNORMAL:
        score = (log_age - life.log_scale) / shape
        return Term(score, -score, -1.0 / shape, score, 0.0, 1.0 / shape)
    score = (log_age - life.log_scale) * shape
    return Term(score, score, -shape, score, 0.0, -shape)


@inlined
def log_density(life: Life, age: float, log_age: float) -> Term:
    """For the normal, this and `log_survival` are those of the whole curve, before its cut at age 0."""
    scaled = age * life.per_scale
    if life.family == GAMMA:
        power = life.shape * (log_age - life.log_scale)
        kernel = Term(power - scaled - log_age, power, scaled - life.shape, power, -scaled, -life.shape)
        return plus(kernel, -1.0, life.log_gamma)
    score = _standard_score(life, age, log_age)
    z = score.value
    if life.family == GOMPERTZ:
        return plus(Term(life.log_shape + scaled - life.log_scale, 1.0, -scaled - 1.0, 0.0, scaled, 0.0), -1.0, score)
    if life.family == NORMAL:
        stretch = Term(-life.log_scale, 0.0, -1.0, 0.0, 0.0, 0.0)
        value, slope, bend = -0.5 * z * z - _LOG_ROOT_TWO_PI, -z, -1.0
    elif life.family == LOGNORMAL:
        stretch = Term(-life.log_shape - log_age, -1.0, 0.0, 0.0, 0.0, 0.0)
        value, slope, bend = -0.5 * z * z - _LOG_ROOT_TWO_PI, -z, -1.0
    else:
        stretch = Term(life.log_shape - log_age, 1.0, 0.0, 0.0, 0.0, 0.0)
        if life.family == WEIBULL:
            worn = math.exp(z)
            value, slope, bend = z - worn, 1.0 - worn, -worn
        else:
            odds = math.exp(-abs(z))
            larger = 1.0 / (1.0 + odds)
            value = 2.0 * math.log(larger) - abs(z)
            slope = math.copysign((1.0 - odds) * larger, -z)
            bend = -2.0 * odds * larger * larger
    return plus(stretch, 1.0, chained(score, value, slope, bend))


@helper
def log_survival(life: Life, age: float, log_age: float) -> Term:
    if age <= 0.0 and life.family != NORMAL:
        return constant(0.0)
    if life.family == GAMMA:
        return _gamma_log_survival(life, age * life.per_scale, log_age - life.log_scale)
    score = _standard_score(life, age, log_age)
    z = score.value
    if life.family == GOMPERTZ:
        value, slope, bend = -z, -1.0, 0.0
    elif life.family == WEIBULL:
        value = slope = bend = -math.exp(z)
    elif life.family == LOGLOGISTIC:
        odds = math.exp(-abs(z))
        larger = 1.0 / (1.0 + odds)
        value = -math.log1p(odds) - max(z, 0.0)
        slope = -larger if z > 0.0 else -odds * larger
        bend = -odds * larger * larger
    else:
        value, hazard = _normal_tail(z)
        slope, bend = -hazard, hazard * (z - hazard)
    return chained(score, value, slope, bend)


@inlined
def _normal_tail(z: float) -> tuple[float, float]:
    """The standard normal's log survival and hazard."""
    log_height = -0.5 * z * z - _LOG_ROOT_TWO_PI
    if z > _FAR_NORMAL:
        hazard = z
        for depth in range(_NORMAL_DEPTH, 0, -1):
            hazard = z + depth / hazard
        return log_height - math.log(hazard), hazard
    tail = 0.5 * math.erfc(abs(z) * math.sqrt(0.5))
    if z > 0.0:
        return math.log(tail), math.exp(log_height) / tail
    return math.log1p(-tail), math.exp(log_height) / (1.0 - tail)


@inlined
def _gamma_log_survival(life: Life, age: float, log_age: float) -> Term:
    """At scale 1. Both expansions multiply the `front`, which is age times density."""
    shape = life.shape
    power = shape * log_age
    front = plus(Term(power - age, power, 0.0, power, 0.0, 0.0), -1.0, life.log_gamma)
    if age > shape + 3.0 + 3.0 * math.sqrt(shape):
        step = _SHAPE_STEP * math.sqrt(max(shape, 1.0))
        less, same, more = _log_fraction(shape - step, age), _log_fraction(shape, age), _log_fraction(shape + step, age)
        fraction = _of_shape(shape, same, (more - less) / (2.0 * step), (more + less - 2.0 * same) / (step * step))
        survival = plus(front, 1.0, fraction)
        rate = math.exp(-same)
    else:
        series = _gamma_series(shape, age)
        height = math.exp(front.value)
        fail = height * series.value
        log_fail = plus(front, 1.0, chained(series, 0.0, 1.0 / series.value, -1.0 / (series.value * series.value)))
        odds = fail / (1.0 - fail)
        survival = chained(log_fail, math.log1p(-fail), -odds, -odds * (1.0 + odds))
        rate = height / (1.0 - fail)
    # The slope in log scale is age times hazard, the `rate`, whose own derivatives need no more expansions.
    mixed = rate * (front.by_shape - survival.by_shape)
    return Term(survival.value, survival.by_shape, rate, survival.shape_bend, rate * (age - shape - rate), mixed)


@inlined
def _gamma_series(shape: float, age: float) -> Term:
    """The sum over n >= 0 of age^n / (shape (shape + 1)...(shape + n)), with its derivatives in the shape alone."""
    total = slope = bend = reciprocals = squares = 0.0
    term = 1.0
    for n in range(_MOST_TERMS):
        reciprocal = 1.0 / (shape + n)
        term *= reciprocal
        reciprocals += reciprocal
        squares += reciprocal * reciprocal
        total += term
        slope -= term * reciprocals
        bend += term * (reciprocals * reciprocals + squares)
        if term < _NEGLIGIBLE * total:
            break
        term *= age
    return _of_shape(shape, total, slope, bend)


@helper
def _log_fraction(shape: float, age: float) -> float:
    """The logarithm of 1 / (age hazard), by Legendre's continued fraction and Lentz's method."""
    bottom = age - shape + 1.0
    value = lower = 1.0 / bottom
    upper = math.inf
    for n in range(1, _MOST_TERMS):
        top = n * (shape - n)
        bottom += 2.0
        lower = 1.0 / (bottom + top * lower)
        upper = bottom + top / upper
        value *= lower * upper
        if not abs(lower * upper - 1.0) > _NEGLIGIBLE:
            break
    return math.log(value)
