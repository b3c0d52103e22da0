"""The standard normal distribution on lanes, accurate in both tails."""

import math

from agestock_kernels.numerics.compilation import inlined
from agestock_kernels.numerics.gamma_functions import HALF_LOG_TWO_PI
from agestock_kernels.numerics.lanes import Lanes, Mask, any_lane, sqrt, where
from agestock_kernels.numerics.stepping import halley
from agestock_kernels.numerics.vector_math import exp, log, polynomial

# Chebyshev fit (mpmath.chebyfit) of (x + 4) times Mills' ratio, as a polynomial in (x - 4) / (x + 4).
_MILLS_TERMS = (
    8.812534041624495e-10, -2.9433098761634534e-10, -9.520279114401458e-09, -1.509241818614183e-09,
    5.4154267181159925e-08, 4.482320698500524e-08, -2.1840990663360633e-07, -4.006262909600915e-07,
    6.836016680202922e-07, 2.5688741365377523e-06, -1.5791693622508298e-06, -1.4843347253192145e-05,
    1.7965666540766273e-06, 8.809575792458322e-05, -4.7833112184110975e-06, -0.0005792693112383798,
    0.00033424462447582926, 0.00408785568219404, -0.008722295275113486, -0.01890045086179461, 0.1513917623124891,
    -0.46754096299832926, 0.9704095548675874, -1.5237709108199835, 1.8932190633084853,
)  # fmt: skip
FAR_TAIL = 7.94  # under 1e-15 lies beyond
_MOST_STEPS = 60  # a guard against an endless loop
_LAST_STEP = 2e-5  # in the log of the density. Halley's method cubes the error, so the next would be lost in rounding.
_ROUGH_TAIL = 3.47  # below the mean, log(2) (1 + z / this)^4 is within 0.006 of the cumulative hazard


@inlined
def _mills_ratio(x: Lanes) -> Lanes:
    shrunk = 1.0 / (x + 4.0)
    return polynomial(1.0 - 8.0 * shrunk, _MILLS_TERMS) * shrunk


@inlined
def normal_at(z: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The share below z, the share above it, the density and the hazard."""
    density = exp(-0.5 * z * z - HALF_LOG_TWO_PI)
    ratio = _mills_ratio(abs(z))
    small = density * ratio
    late = z > 0.0
    hazard = where(late, 1.0, density) / where(late, ratio, 1.0 - small)
    return where(late, 1.0 - small, small), where(late, small, 1.0 - small), density, hazard


@inlined
def _step_to_hazard(gap: Lanes, z: Lanes, hazard: Lanes, tilt: Lanes) -> tuple[Lanes, Mask]:
    """The step in z that raises log hazard(z) - tilt z by `gap`, and whether that is still rising."""
    slope = hazard - z - tilt
    return halley(gap, slope, hazard * (hazard - z) - 1.0), slope > 0.0


@inlined
def roughly_where_hazard_rises_to(target: Lanes, tilt: Lanes) -> Lanes:
    """`where_hazard_rises_to` with no logarithm, to about 0.01 below the mean.

    It solves the equation with twice the density, which is above the hazard there, and takes one step from that.
    """
    room = tilt * tilt - 2.0 * (target + (HALF_LOG_TWO_PI - math.log(2.0)))
    z = -tilt - sqrt(where(room > 0.0, room, 0.0))
    base = where(z > -_ROUGH_TAIL, 1.0 + z * (1.0 / _ROUGH_TAIL), 0.0)
    cube = math.log(2.0) * base * base * base
    gap = target + z * (tilt + 0.5 * z) + HALF_LOG_TWO_PI - cube * base
    step, _ = _step_to_hazard(gap, z, cube * (4.0 / _ROUGH_TAIL), tilt)
    # The hazard is still rising at -tilt, and a start beyond its top would find no root.
    return where((z + step < -tilt) | (tilt == 0.0), z + step, -tilt)


@inlined
def where_hazard_rises_to(target: Lanes, tilt: Lanes) -> tuple[Lanes, Mask, tuple[Lanes, Lanes, Lanes, Lanes]]:
    """The first z with log hazard(z) - tilt z = target, whether there is none that units reach, and `normal_at` it.

    The left side is concave, so a search from its rising side either arrives or goes over the top.
    """
    z = roughly_where_hazard_rises_to(target, tilt)
    z = where(z > FAR_TAIL, FAR_TAIL, z)
    moving = target > -math.inf
    never = target < target  # false in every lane
    for _ in range(_MOST_STEPS):
        log_density = -0.5 * z * z - HALF_LOG_TWO_PI
        ratio = _mills_ratio(abs(z))
        late = z > 0.0
        density = exp(log_density)
        divisor = where(late, ratio, 1.0 - density * ratio)
        gap = target + tilt * z - where(late, 0.0, log_density) + log(divisor)
        step, rising = _step_to_hazard(gap, z, where(late, 1.0, density) / divisor, tilt)
        never = never | (moving & (~rising | ((z >= FAR_TAIL) & (step > 0.0))))
        moving = moving & ~never & (abs(step) * (1.0 + abs(z)) > _LAST_STEP)
        z = where(moving, where(z + step < FAR_TAIL, z + step, FAR_TAIL), z)
        if not any_lane(moving):
            break
    # The last step is so short that Taylor's series carries the values over it.
    passed = density * step * (1.0 - 0.5 * z * step)
    small = density * ratio
    below = where(late, 1.0 - small, small) + passed
    above = where(late, small, 1.0 - small) - passed
    density *= 1.0 - step * (z - 0.5 * step * (z * z - 1.0))
    return z + step, never, (below, above, density, density / above)
