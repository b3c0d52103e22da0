"""The steps of a search on lanes: towards a level, and back within bounds."""

from agestock_kernels.numerics.compilation import inlined
from agestock_kernels.numerics.lanes import Lanes, where

_LEAST_DAMPING = 0.8  # a step much longer than Newton's could pass over the top of a hump


@inlined
def halley(gap: Lanes, slope: Lanes, bend: Lanes) -> Lanes:
    """Halley's step for a function that is `gap` below the level, or Newton's where that would be much longer."""
    square = slope * slope
    damped = square + 0.5 * gap * bend
    return gap * slope / where(damped > _LEAST_DAMPING * square, damped, square)


@inlined
def clamp(value: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """NaN goes to `low`."""
    return where(value > low, where(value < high, value, high), low)
