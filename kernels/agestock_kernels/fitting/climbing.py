"""One part's log likelihood, the climb to its maximum, and the search for where it has fallen to a limit."""

import math
from typing import NamedTuple

from agestock_kernels.fitting.records import Records
from agestock_kernels.fitting.terms import NORMAL, Term, chained, constant, life_of, log_density, log_survival, plus
from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.numerics.compilation import inlined, kernel, unallocating

FAR = 60.0  # the largest log scale
_MOST_STEPS = 200  # a guard against an endless loop
_MOST_HALVINGS = 30  # of a step that does not raise the likelihood
_LONGEST_STEP = 3.0  # in logarithms; a quadratic says little about the likelihood further off
_SHORT_STEP = 1e-3  # a longer step that promises nothing is on a plateau, not near a peak
_ROUNDING = 1e-12  # the share of a log likelihood by which a step may seem to lower it
_LAST_PROMISE = 1e-8  # Newton's method squares the error, so a step that promises less needs no check
_NO_PROMISE = 1e-11
_NEAR_RIDGE = 1e-3  # the promise below which a quadratic gives the profile likelihood well enough
_LAST_GAP = 2e-3  # in standard errors, before a limit's last step, which squares it
_CERTAIN = 700.0  # a cumulative hazard after which no unit is left in double precision
_TINY = 1e-300


class Problem(NamedTuple):
    family: int
    records: Records
    log_ages: Floats
    least_log_shape: float
    most_log_shape: float


class Point(NamedTuple):
    """A place, or a direction, in logarithms."""

    shape: float
    scale: float


@unallocating
def _likelihood(problem: Problem, part: int, at: Point) -> Term:
    records = problem.records
    life = life_of(problem.family, at.shape, at.scale)
    total = constant(0.0)
    from_new = 0.0
    for i in range(records.starts[part], records.starts[part + 1]):
        age = records.age[i]
        entry = records.entry[i]
        failures = records.failures[i]
        if records.units[i] > failures:
            total = plus(total, records.units[i] - failures, log_survival(life, age, problem.log_ages[i]))
        if failures > 0.0 and len(records.last_working) > 0 and records.last_working[i] < age:
            working = max(records.last_working[i], entry)
            before = log_survival(life, working, math.log(working))
            total = plus(total, failures, _between(before, log_survival(life, age, problem.log_ages[i])))
        elif failures > 0.0:
            total = plus(total, failures, log_density(life, age, problem.log_ages[i]))
        if entry > 0.0:
            total = plus(total, -records.units[i], log_survival(life, entry, math.log(entry)))
        else:
            from_new += records.units[i]
    if problem.family == NORMAL:  # its cut is a truncation at age 0
        total = plus(total, -from_new, log_survival(life, 0.0, -math.inf))
    return total if math.isfinite(total.value + total.shape_bend + total.scale_bend) else constant(-math.inf)


@inlined
def _between(before: Term, after: Term) -> Term:
    """The log of the chance of failing between two ages, from the log survival at each."""
    worn = plus(before, -1.0, after)
    if worn.value > _CERTAIN:
        return before
    odds = 1.0 / math.expm1(worn.value)
    return plus(before, 1.0, chained(worn, -math.log1p(odds), odds, -odds * (1.0 + odds)))


@inlined
def _slope(here: Term, way: Point) -> float:
    return here.by_shape * way.shape + here.by_scale * way.scale


@inlined
def _information(here: Term, way: Point) -> float:
    mixed = 2.0 * here.mixed_bend * way.shape * way.scale
    return -(here.shape_bend * way.shape * way.shape + mixed + here.scale_bend * way.scale * way.scale)


@inlined
def _moved(at: Point, length: float, way: Point) -> Point:
    return Point(at.shape + length * way.shape, at.scale + length * way.scale)


@unallocating
def _allowed(problem: Problem, at: Point, way: Point, length: float) -> float:
    """`length`, cut so that the step is not too long and ends within the bounds."""
    sign = math.copysign(1.0, length)
    most = _LONGEST_STEP / max(abs(way.shape), abs(way.scale))
    if way.shape != 0.0:
        bound = problem.most_log_shape if sign * way.shape > 0.0 else problem.least_log_shape
        most = min(most, (bound - at.shape) / (sign * way.shape))
    if way.scale != 0.0:
        most = min(most, (math.copysign(FAR, sign * way.scale) - at.scale) / (sign * way.scale))
    return sign * max(min(abs(length), most), 0.0)


@unallocating
def _uphill(problem: Problem, part: int, at: Point, here: Term, way: Point, length: float) -> tuple[Point, Term]:
    """Take a step, halved until the likelihood does not fall."""
    for _ in range(_MOST_HALVINGS):
        trial = _moved(at, length, way)
        there = _likelihood(problem, part, trial)
        if there.value >= here.value - _ROUNDING * abs(here.value):
            return trial, there
        length *= 0.5
    return at, here


@unallocating
def _newton_step(problem: Problem, at: Point, here: Term, free_shape: bool) -> Point:
    """Where the likelihood curves upwards, the step still goes uphill."""
    by_scale = max(abs(here.scale_bend), _TINY)
    shape = 0.0
    if free_shape:
        follows = here.mixed_bend / by_scale
        profile = max(abs(here.shape_bend + here.mixed_bend * follows), _ROUNDING * by_scale)
        shape = _allowed(problem, at, Point(1.0, 0.0), (here.by_shape + follows * here.by_scale) / profile)
    return Point(shape, (here.by_scale + here.mixed_bend * shape) / by_scale)


@kernel
def climb(problem: Problem, free_shape: bool, most_steps: int, places: Floats, peaks: Floats, settled: Floats) -> None:
    """Move each row of `places` to its part's maximum, and write the `Term` there and whether it is a true peak."""
    for part in range(len(places)):
        at = Point(places[part, 0], places[part, 1])
        here = _likelihood(problem, part, at)
        settled[part] = rest = 0.0
        for _ in range(most_steps):
            step = _newton_step(problem, at, here, free_shape)
            promise = _slope(here, step)
            if promise < _LAST_PROMISE and max(abs(step.shape), abs(step.scale)) < _SHORT_STEP:
                at = _moved(at, 1.0, step)
                rest = 0.5 * promise
                settled[part] = 1.0
                if free_shape and here.mixed_bend**2 / here.scale_bend - here.shape_bend < 1.0:
                    # A level ridge seems slightly curved from beside it, so look again from on top.
                    here, rest = _likelihood(problem, part, at), 0.0
                break
            if not promise > _NO_PROMISE:
                break
            before = at
            at, here = _uphill(problem, part, at, here, step, _allowed(problem, at, step, 1.0))
            if at.shape == before.shape and at.scale == before.scale:
                break
        places[part, 0], places[part, 1] = at
        for i, value in enumerate(here):
            peaks[part, i] = value
        peaks[part, 0] += rest


@unallocating
def _limit(problem: Problem, part: int, peak: Point, top: Term, out: Point, free: Point, reach: float) -> float:
    """How far along `out` the likelihood, at its best along `free`, is reach^2 / 2 below the top; NaN if nowhere.

    The root of twice the fall is nearly straight in the distance, so Newton's method on it needs few steps.
    """
    at, here = peak, top
    distance = inside = 0.0
    outside = math.inf
    for _ in range(_MOST_STEPS):
        # Regain the ridge. The last short way to it is taken on trust, as part of the next step out.
        shift = follows = rise = 0.0
        for _ in range(_MOST_STEPS if free.shape != 0.0 or free.scale != 0.0 else 0):
            information = max(abs(_information(here, free)), _TINY)
            wanted = _slope(here, free) / information
            shift = _allowed(problem, at, free, wanted)
            rise = shift * (_slope(here, free) - 0.5 * information * shift)
            mixed = _information(here, _moved(out, 1.0, free)) - _information(here, _moved(out, -1.0, free))
            follows = -0.25 * mixed / information if shift == wanted else 0.0
            if not rise > _NEAR_RIDGE:
                break
            before = here.value
            at, here = _uphill(problem, part, at, here, free, shift)
            if not here.value > before:
                shift = rise = 0.0
                break
        way = _moved(out, follows, free)
        root = math.sqrt(2.0 * max(top.value - here.value - rise, 0.0))
        if distance == 0.0:
            length = reach / math.sqrt(max(_information(here, way), _TINY))
        else:
            length = (root - reach) * root / _slope(here, way)
            if abs(root - reach) < _LAST_GAP and abs(length) < _LONGEST_STEP:
                return distance + length
        if root < reach:
            inside = distance
        else:
            outside = distance
        if not inside < distance + length < outside:
            length = min(0.5 * (inside + outside) - distance, _LONGEST_STEP)
        ridge = _moved(at, shift, free)
        ahead = _allowed(problem, ridge, way, length)
        if abs(ahead) < _ROUNDING:  # the ridge runs into a bound, so go along that
            way = out
            ahead = _allowed(problem, ridge, way, length)
        if abs(ahead) < _ROUNDING:
            break
        for _ in range(_MOST_HALVINGS):
            at = _moved(ridge, ahead, way)
            here = _likelihood(problem, part, at)
            if here.value > top.value - _CERTAIN:
                break
            ahead *= 0.5
        else:
            break
        distance += ahead
    return math.nan


@kernel
def reach_limits(
    problem: Problem, places: Floats, out: Point, free: Point, reaches: Floats, below: Floats, above: Floats
) -> None:
    """Write each part's distances from its maximum to its two limits."""
    for part in range(len(places)):
        peak = Point(places[part, 0], places[part, 1])
        top = _likelihood(problem, part, peak)
        below[part] = _limit(problem, part, peak, top, Point(-out.shape, -out.scale), free, reaches[part])
        above[part] = _limit(problem, part, peak, top, out, free, reaches[part])
