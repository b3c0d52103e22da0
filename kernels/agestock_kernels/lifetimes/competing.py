"""The life of a unit that fails by the first of several Weibull modes, whose cumulative hazards add up.

Against log age the hazard is a sum of exponentials, so its logarithm is convex: however many modes there are, it
falls and then rises, and either side may be missing. It therefore rises to a rate at one age at most. M(T) has no
formula, so each part keeps it at a few dozen log ages (the knots), and Gauss's rule goes on from the nearest.
"""

import math
from dataclasses import replace

import numpy as np
from numba import carray

from agestock_kernels.lifetimes.calls import FIRST, PARTS, SLOTS, TABLE, Call, parameter, points, table_at
from agestock_kernels.lifetimes.family import NO_SURVIVORS, Family
from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.numerics.compilation import helper, inlined, kernel

# A part's column of the table. From _FIRST_MODE on it has pairs: a shape and a log scale for each mode, and then a
# log age and M for each knot.
_MODE_COUNT, _LENGTH, _LATEST_AGE, _MEAN, _FIRST_MODE = range(5)

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_FIRST_LOG_AGE = -32.0  # the time in service before it is lost in rounding
_LOG_NEGLIGIBLE = -36.0  # and so is a cumulative hazard, or a share of the mean, below this
_LOG_SMALL = -4.0  # a mode's cumulative hazard up to which the survival is nearly linear in it
# Steps in a logarithm over which eight nodes give twelve digits: of an exponential, and of a falling survival.
_LONG_STEP, _SHORT_STEP = 4.0, 0.75
_MOST_STEPS = 200  # a guard against an endless loop
_LAST_STEP = 1e-13


class _Competing(Family):
    def without_age_limit(self) -> Family:
        table = self.table.copy()
        table[_LATEST_AGE] = math.inf
        return replace(self, table=table)


def family(shapes: Floats, scales: Floats, latest_age: Floats) -> Family:
    """A row for each part and a column for each mode, with NaN after a part's last. The scales are the modes' own
    over the part's characteristic life."""
    modes = np.empty((_FIRST_MODE + 2 * shapes.shape[1], len(shapes)))
    modes[_MODE_COUNT] = np.isfinite(shapes).sum(axis=1)
    modes[_LATEST_AGE] = latest_age
    modes[_FIRST_MODE::2] = shapes.T
    modes[_FIRST_MODE + 1 :: 2] = np.log(scales.T)
    _add_knots(modes, False)
    table = np.zeros((max(len(modes), int(modes[_LENGTH].max(initial=0.0))), len(shapes)))
    table[: len(modes)] = modes
    _add_knots(table, True)
    wears = np.nanmax(shapes, axis=1) > 1.0
    return _Competing(
        table,
        table[_MEAN],
        wears=wears,
        rises=wears & (np.nanmin(shapes, axis=1) >= 1.0),
        invert_hazard=_invert_hazard,
        evaluate=_at_age,
        draw=_draw,
    )


def _draw(random: np.random.Generator, part: Floats, count: int) -> Floats:
    modes = part[_FIRST_MODE : _FIRST_MODE + 2 * int(part[_MODE_COUNT])].reshape(-1, 2)
    return np.min([np.exp(log_scale) * random.weibull(shape, count) for shape, log_scale in modes], axis=0)


@inlined
def _first_knot(part: Floats) -> int:
    return _FIRST_MODE + 2 * int(part[_MODE_COUNT])


@helper
def _cumulative_hazard(part: Floats, log_age: float) -> float:
    total = 0.0
    for mode in range(_FIRST_MODE, _first_knot(part), 2):
        total += math.exp(part[mode] * (log_age - part[mode + 1]))
    return total


@helper
def _hazard(part: Floats, log_age: float) -> tuple[float, float]:
    """With its slope against log age."""
    hazard = slope = 0.0
    for mode in range(_FIRST_MODE, _first_knot(part), 2):
        shape, log_scale = part[mode], part[mode + 1]
        power = 0.0 if shape == 1.0 else (shape - 1.0) * (log_age - log_scale)  # also at ages 0 and infinity
        own = shape * math.exp(power - log_scale)
        hazard += own
        slope += (shape - 1.0) * own
    return hazard, slope


@helper
def _use_between(part: Floats, start: float, end: float) -> float:
    half, total = 0.5 * (end - start), 0.0
    for node in range(len(_NODES)):
        log_age = start + half * (1.0 + _NODES[node])
        total += _WEIGHTS[node] * math.exp(log_age - _cumulative_hazard(part, log_age))
    return half * total


@helper
def _step(part: Floats, log_age: float) -> float:
    """How far the next knot may be, so that every mode is smooth in between."""
    step = _LONG_STEP
    for mode in range(_FIRST_MODE, _first_knot(part), 2):
        level = part[mode] * (log_age - part[mode + 1])
        rise = max(_LOG_NEGLIGIBLE - level, min(_LONG_STEP, _LOG_SMALL - level), _SHORT_STEP)
        step = min(step, rise / part[mode])
    return step


@kernel
def _add_knots(table: Floats, has_room: bool) -> None:
    """With no room yet, only find how long each part's column has to be."""
    for column in range(table.shape[1]):
        part = table[:, column]
        knot, log_age = _first_knot(part), _FIRST_LOG_AGE
        use = math.exp(log_age - _cumulative_hazard(part, log_age))
        while True:
            if has_room:
                part[knot] = log_age
                part[knot + 1] = use
            knot += 2
            if not max(log_age, 0.0) - _cumulative_hazard(part, log_age) > _LOG_NEGLIGIBLE:
                break
            end = log_age + _step(part, log_age)
            if has_room:
                use += _use_between(part, log_age, end)
            log_age = end
        part[_LENGTH] = knot
        part[_MEAN] = use


@helper
def _use_and_fail(part: Floats, log_age: float) -> tuple[float, float, float]:
    """M, F and 1 - F."""
    cumulative = _cumulative_hazard(part, log_age)
    last = int(part[_LENGTH]) - 2
    if not log_age > _FIRST_LOG_AGE:
        use = math.exp(log_age - cumulative)
    elif log_age >= part[last]:
        use = part[_MEAN]
    else:
        knot = last
        while part[knot] > log_age:
            knot -= 2
        use = part[knot + 1] + _use_between(part, part[knot], log_age)
    return use, -math.expm1(-cumulative), math.exp(-cumulative)


@helper
def _log_age_of_rise(part: Floats, rate: float) -> float:
    """Where the hazard rises to the rate: minus infinity if it is never below it, and infinity if it stays below."""
    # The hazard is above the rate once any one mode's is. From there Newton's method descends without overshooting.
    log_age = part[int(part[_LENGTH]) - 2]
    if _hazard(part, log_age)[0] <= rate:
        return math.inf
    for mode in range(_FIRST_MODE, _first_knot(part), 2):
        shape, log_scale = part[mode], part[mode + 1]
        if shape > 1.0:
            log_age = min(log_age, log_scale + (math.log(rate / shape) + log_scale) / (shape - 1.0))
    for _ in range(_MOST_STEPS):
        hazard, slope = _hazard(part, log_age)
        if not slope > 0.0:
            return -math.inf
        step = math.log(hazard / rate) * hazard / slope
        log_age -= step
        if step < _LAST_STEP:
            break
    return log_age


@inlined
def _part(call: Call, row: int) -> Floats:
    slots = carray(call, SLOTS, np.int64)
    return table_at(slots[TABLE], int(parameter(call, _LENGTH)[row]), slots[PARTS])[:, slots[FIRST] + row]


def _invert_hazard(call: Call) -> None:
    rows, rates, (ages, use, fail, curvature) = points(call)
    for i in range(len(rows)):
        part, rate = _part(call, rows[i]), rates[i]
        ages[i] = use[i] = fail[i] = curvature[i] = 0.0
        if not rate > 0.0:
            continue
        log_age = _log_age_of_rise(part, rate)
        # Early failures make age 0 a maximum too. The later one must beat it, within the ages that are allowed.
        log_latest = math.log(max(part[_LATEST_AGE], 0.0))
        used, failed, alive = _use_and_fail(part, min(log_age, log_latest))
        if not rate * used > failed:
            continue
        if log_age > log_latest:
            used, failed, alive = _use_and_fail(part, log_age)
        if alive < NO_SURVIVORS:
            ages[i], use[i], fail[i] = math.inf, part[_MEAN], 1.0
        else:
            ages[i], use[i], fail[i] = math.exp(log_age), used, failed
            curvature[i] = alive * ages[i] / _hazard(part, log_age)[1]


def _at_age(call: Call) -> None:
    rows, ages, (use, fail, survive, hazard) = points(call)
    for i in range(len(rows)):
        part, log_age = _part(call, rows[i]), math.log(ages[i])
        use[i], fail[i], survive[i] = _use_and_fail(part, log_age)
        hazard[i] = _hazard(part, log_age)[0]
