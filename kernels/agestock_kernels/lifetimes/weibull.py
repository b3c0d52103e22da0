"""The Weibull lifetime, F(T) = 1 - exp(-z) with z = T^shape. Shape 1 is the exponential.

M(T) is an incomplete gamma function of a = 1 / shape and z. Nearly every point has a small z and takes a short
series; the rest are packed together so that their longer expansions also fill the vector lanes.
"""

import math

import numpy as np

from agestock_kernels.arrays import Floats, Rows
from agestock_kernels.compilation import helper, kernel
from agestock_kernels.gamma_functions import fraction, full_fraction, full_series, series, small_factorial
from agestock_kernels.lifetimes.family import NO_SURVIVORS, TILE, AtAge, Response
from agestock_kernels.vector_math import exp, exp_and_expm1, log

_SHORT_SERIES_END = 1.5  # 20 terms reach 1e-16 up to here
_LONG_SERIES_END = 4.0  # 30 terms reach it up to here, and a fraction of depth 18 from here on
_NEVER = -math.log(NO_SURVIVORS)
_UNDERFLOW = 700.0  # exp(-z) is 0 soon after


class Weibull:
    # g g'' / g'^2 stays below 1, and two minima in Q would need it to pass 2 (docs/model.md).
    single_dip = True

    def __init__(self, shape: Floats) -> None:
        self.shape = shape
        self.mean = np.empty_like(shape)
        _means(shape, self.mean)
        self.wears = self.rises = shape > 1.0

    def respond(self, rows: Rows, level: Floats) -> Response:
        out = Response.empty(len(rows))
        _respond(self.shape, self.mean, rows, level, *out)
        return out

    def at_age(self, rows: Rows, age: Floats) -> AtAge:
        out = AtAge.empty(len(rows))
        _at_age(self.shape, self.mean, rows, age, *out)
        return out

    def guess_level(self, rows: Rows, outlay: Floats) -> Floats:
        level = np.empty(len(rows))
        _guess_level(self.shape[rows], outlay, level)
        return level


@kernel
def _means(shape: Floats, mean: Floats) -> None:
    for i in range(len(shape)):
        mean[i] = small_factorial(1.0 / shape[i])
    for i in range(len(shape)):
        if shape[i] <= 1.0:
            mean[i] = math.gamma(1.0 + 1.0 / shape[i])


@kernel
def _guess_level(shape: Floats, outlay: Floats, level: Floats) -> None:
    for i in range(len(shape)):
        # The first terms of the optimality condition's expansion in z, inverted.
        first = outlay[i] / (shape[i] - 1.0)
        second = first / (2.0 * shape[i] + 2.0)
        level[i] = log(first * (1.0 + second * (1.0 + 0.6 * second))) * (1.0 - 1.0 / shape[i])
    for i in range(len(shape)):
        level[i] = shape[i] * exp(level[i])


@helper
def _integrate(
    mean: Floats, rows: Rows, a: Floats, z: Floats, edge: Floats, use: Floats, packed: Floats, places: Rows
) -> None:
    """M(T) for one tile, given edge = T exp(-z)."""
    for i in range(len(use)):
        use[i] = edge[i] * series(a[i], z[i], 20)
    count = 0
    for i in range(len(use)):
        places[count] = i
        count += z[i] > _SHORT_SERIES_END
    far_a, far_z, head, tail = packed[0], packed[1], packed[2], packed[3]
    for j in range(count):
        far_a[j], far_z[j] = a[places[j]], z[places[j]]
    # Whole vectors only: spare lanes cost less than a scalar remainder.
    lanes = (count + 15) & ~15
    for j in range(lanes):
        head[j] = series(far_a[j], far_z[j], 30)
    for j in range(lanes):
        tail[j] = far_a[j] * fraction(far_a[j], far_z[j], 18)
    for j in range(count):
        place = places[j]
        from_mean = mean[rows[place]] - edge[place] * tail[j]
        use[place] = from_mean if far_z[j] > _LONG_SERIES_END else edge[place] * head[j]


@kernel
def _respond(
    shapes: Floats, mean: Floats, all_rows: Rows, levels: Floats,
    ages: Floats, uses: Floats, fails: Floats, bends: Floats,
) -> None:  # fmt: skip
    work, packed, places = np.empty((4, TILE)), np.ones((4, TILE)), np.empty(TILE, np.uint32)
    a, z, edge, power = work[0], work[1], work[2], work[3]
    for start in range(0, len(levels), TILE):
        tile = slice(start, start + TILE)
        rows, level, age, fail, bend = all_rows[tile], levels[tile], ages[tile], fails[tile], bends[tile]
        count = len(level)
        for i in range(count):
            power[i] = shapes[rows[i]]
        for i in range(count):
            a[i] = 1.0 / power[i]
            power[i] = 1.0 / (power[i] - 1.0)
        for i in range(count):
            age[i] = log(level[i] * a[i]) * power[i]
        for i in range(count):
            age[i] = exp(age[i])
        for i in range(count):
            exposure = age[i] * level[i] * a[i]  # T h(T) = shape z
            z[i] = exposure if exposure < _NEVER else _UNDERFLOW
            survive, minus_fail = exp_and_expm1(-z[i])
            fail[i] = -minus_fail
            edge[i] = age[i] * survive if exposure < _NEVER else 0.0
        for i in range(count):
            bend[i] = edge[i] * power[i] / level[i] if level[i] > 0.0 else 0.0
            age[i] = age[i] if z[i] < _UNDERFLOW else math.inf
        _integrate(mean, rows, a, z, edge, uses[tile], packed, places)


@kernel
def _at_age(
    shapes: Floats, mean: Floats, all_rows: Rows, ages: Floats,
    uses: Floats, fails: Floats, survives: Floats, hazards: Floats,
) -> None:  # fmt: skip
    work, packed, places = np.empty((4, TILE)), np.ones((4, TILE)), np.empty(TILE, np.uint32)
    a, z, edge, shape = work[0], work[1], work[2], work[3]
    for start in range(0, len(ages), TILE):
        tile = slice(start, start + TILE)
        rows, age, use = all_rows[tile], ages[tile], uses[tile]
        fail, survive, hazard = fails[tile], survives[tile], hazards[tile]
        count = len(age)
        for i in range(count):
            shape[i] = shapes[rows[i]]
        for i in range(count):
            z[i] = exp(shape[i] * log(age[i]))
        for i in range(count):
            at_birth = 0.0 if shape[i] > 1.0 else (1.0 if shape[i] == 1.0 else math.inf)
            hazard[i] = shape[i] * z[i] / age[i] if age[i] > 0.0 else at_birth
            a[i] = 1.0 / shape[i]
        for i in range(count):
            survive[i], minus_fail = exp_and_expm1(-z[i])
            fail[i] = -minus_fail
        for i in range(count):
            edge[i] = age[i] * survive[i] if z[i] < _UNDERFLOW else 0.0
            z[i] = z[i] if z[i] < _UNDERFLOW else _UNDERFLOW
        _integrate(mean, rows, a, z, edge, use, packed, places)
        for i in range(count):
            if a[i] > 1.0 and z[i] > _LONG_SERIES_END:  # the fixed depth is sized for shapes from 1 up
                if z[i] < a[i] + 1.0:
                    use[i] = edge[i] * full_series(a[i], z[i])
                else:
                    use[i] = mean[rows[i]] - edge[i] * a[i] * full_fraction(a[i], z[i])
