"""The gamma function and the two expansions of the incomplete gamma function.

    lower(a, z) = z^a exp(-z) series(a, z) / a        upper(a, z) = z^a exp(-z) fraction(a, z)

Both carry a numerator and a denominator and divide once, because a vector division costs ten multiplications.
"""

import math

from agestock_kernels.numerics.compilation import helper, inlined
from agestock_kernels.numerics.lanes import Lanes, fma, spread, where
from agestock_kernels.numerics.vector_math import log, polynomial

_STIRLING_TERMS = (1 / 156, -691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)
HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)
# Chebyshev fit of 1 / gamma(1.5 + x) on -0.5..0.5 (mpmath.chebyfit, error 5e-19).
_RECIPROCAL_TERMS = (
    1.6830710938973937e-08, -9.002261834603835e-08, 5.80540732549556e-08, 2.1565577829270528e-06,
    -1.3896829354060864e-05, 2.5355130539175535e-05, 0.00015235762354157663, -0.001110730245918119,
    0.002120731442396242, 0.006612897826273515, -0.042155169368530074, 0.050966860247723254,
    0.1751020260439345, -0.5266544355255447, -0.0411745264452831, 1.1283791670955126,
)  # fmt: skip


@inlined
def small_factorial(a: Lanes) -> Lanes:
    """gamma(1 + a) for a in 0..1, to the last place."""
    return 1.0 / polynomial(a - 0.5, _RECIPROCAL_TERMS)


@inlined
def log_peak(a: Lanes) -> Lanes:
    """log(a^a exp(-a) / gamma(1 + a)), with none of the cancellation that its three terms have for large a.

    Stirling's series, taken at a + 9 and stepped back down where a is small.
    """
    small = a < 10.0
    far = where(small, a + 9.0, a)
    product = spread(1.0)
    for step in range(1, 10):
        product *= (a + step) / far
    stirling = -0.5 * log(far) - HALF_LOG_TWO_PI - polynomial(1.0 / (far * far), _STIRLING_TERMS) / far
    return stirling + where(small, 9.0 + a * log(a / far) + log(product), 0.0)


@inlined
def series(a: Lanes, z: Lanes, terms: int) -> Lanes:
    """The sum over n = 0..terms of z^n / ((a + 1)...(a + n))."""
    numerator = denominator = spread(1.0)
    n = float(terms)
    for _ in range(terms):
        denominator *= a + n
        n -= 1.0
        numerator = fma(z, numerator, denominator)
    return numerator / denominator


@inlined
def fraction(a: Lanes, z: Lanes, depth: int) -> Lanes:
    """Legendre's continued fraction, cut at `depth`."""
    gap = z - a
    numerator, denominator = gap + (2 * depth + 1), spread(1.0)
    for n in range(depth, 0, -1):
        numerator, denominator = fma(gap + (2 * n - 1), numerator, n * (a - n) * denominator), numerator
    return denominator / numerator


@helper
def full_series(a: float, z: float) -> float:
    """`series` to convergence, for z up to a little over a."""
    total = term = 1.0
    for n in range(1, 100_000):
        term *= z / (a + n)
        total += term
        if not term > 1e-17 * total:
            break
    return total


@helper
def full_fraction(a: float, z: float) -> float:
    """`fraction` to convergence, for z above a + 1."""
    depth = int(12.0 + 120.0 / z + 6.0 * math.sqrt(a))
    value = z - a + (2 * depth + 1)
    for n in range(depth, 0, -1):
        value = z - a + (2 * n - 1) + n * (a - n) / value
    return 1.0 / value
