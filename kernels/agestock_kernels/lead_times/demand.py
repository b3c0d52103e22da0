"""How many spares are asked for within a lead time, if no position ever waits.

A position's gaps are min(life, T). They are put on a lattice that keeps their mean and has T as one of its points,
and added up by convolution. With S_k the sum of k gaps, E(L - S_k)+ / M is the mean excess over k of the position's
requests in a time L. A fleet's count is the sum of its positions'.
"""

import math

import numpy as np

from agestock_kernels.arrays import Floats
from agestock_kernels.compilation import helper, inlined
from agestock_kernels.lead_times.part import FAIL, USE, Part, life_at
from agestock_kernels.lifetimes.calls import Arguments

# By k: E(L - S_k)+, P(S_k < L), the same where the last gap ends in a failure, and for a lone position that is
# waiting for the k-th spare, its expected downtime and its chance of failing after T.
WAIT, SHORT, SHORT_FAILED, DOWN, LATE = range(5)
_MOST_GAPS = 200
_NEGLIGIBLE = 1e-13


@inlined
def _convolve(one: Floats, other: Floats, size: int) -> Floats:
    total = np.zeros(size)
    for i in range(min(len(one), size)):
        shifted, weight = total[i:], one[i]
        for j in range(min(len(other), size - i)):
            shifted[j] += weight * other[j]
    return total


@helper
def gap_sums(part: Part, arguments: Arguments, age: float, use: float, fail: float, window: float) -> Floats:
    step = min(use / 16.0, window / 32.0)
    cut = math.ceil(age / step) if age < window else -1
    step = age / cut if cut > 0 else step
    size = int(window / step + 1e-9) + 2
    points = cut + 1 if cut > 0 else size + 1
    ages = np.empty(points + size)
    for i in range(points):
        ages[i] = i * step
    for i in range(size):
        ages[points + i] = min(max(window - i * step, 0.0), part.max_age)
    at = life_at(part, arguments, ages)
    gaps, alive = np.empty(min(points, size)), 1.0
    for i in range(len(gaps)):
        later = (at[USE, i + 1] - at[USE, i]) / step if i != cut else 0.0
        gaps[i], alive = max(alive - later, 0.0), later
    planned = 1.0 - fail if cut > 0 else 0.0
    sums, reached, all_planned = np.zeros((LATE + 1, _MOST_GAPS + 2)), np.zeros(size), 1.0
    in_time = window * (1.0 - 1e-13)  # a lead time of exactly k ages is met, in any unit
    reached[0], sums[SHORT_FAILED, 0] = 1.0, fail
    for k in range(_MOST_GAPS):
        wait = short = then_planned = down = late = 0.0
        for i in range(size):
            left, share = window - i * step, reached[i]
            # The run of k planned replacements ends at one instant. Everything else is spread over its cell.
            spread = share - all_planned if i == k * max(cut, 0) else share
            short += spread * min(max(left / step + 0.5, 0.0), 1.0)
            then_planned += spread * min(max((left - age) / step + 0.5, 0.0), 1.0)
            wait += share * max(left, 0.0)
            down += share * max(left - at[USE, points + i], 0.0)
            late += share * max(at[FAIL, points + i] - fail, 0.0)
        sums[WAIT, k], sums[SHORT, k] = wait, short + all_planned * (k == 0 or k * age < in_time)
        sums[SHORT_FAILED, k] += sums[SHORT, k] * (k > 0)
        sums[SHORT_FAILED, k + 1] = -planned * (then_planned + all_planned * ((k + 1) * age < in_time))
        sums[DOWN, k + 1], sums[LATE, k + 1] = down, late
        if wait < _NEGLIGIBLE * window:
            break
        reached, all_planned = _convolve(gaps, reached, size), all_planned * planned
    sums[SHORT_FAILED, k + 1] = 0.0
    return sums[:, : k + 2].copy()


@helper
def position_counts(sums: Floats, use: float) -> Floats:
    """Requests in the window: before any instant, before one of the position's own, and before one of its failures."""
    counts = np.zeros((3, sums.shape[1] - 1))
    for k in range(counts.shape[1]):
        more = sums[WAIT, k - 1] - sums[WAIT, k] if k else use
        counts[0, k] = max(more - (sums[WAIT, k] - sums[WAIT, k + 1]), 0.0) / use
        counts[1, k] = max(sums[SHORT, k] - sums[SHORT, k + 1], 0.0)
        counts[2, k] = max(sums[SHORT_FAILED, k] - sums[SHORT_FAILED, k + 1], 0.0)
    return counts


@helper
def _add(one: Floats, other: Floats) -> tuple[Floats, int]:
    """The distribution of a sum, less its negligible tails, and how far that moved its start."""
    total = _convolve(one, other, len(one) + len(other) - 1)
    first, last = 0, len(total) - 1
    while first < last and total[first] < _NEGLIGIBLE:
        first += 1
    while last > first and total[last] < _NEGLIGIBLE:
        last -= 1
    return total[first : last + 1], first


# Column x + 1 holds E(N - x)+ before a request, and its part that is before a failure; then for any instant, that
# summed over x and beyond, once and twice.
SEEN, SEEN_FAILED, EXCESS_SUM, EXCESS_SUM_SUM = range(4)


@helper
def fleet_excesses(counts: Floats, positions: int) -> Floats:
    others, start, bit = np.ones(1), 0, 1
    while bit <= positions - 1:
        bit *= 2
    while bit > 1:
        bit //= 2
        others, moved = _add(others, others)
        start = 2 * start + moved
        if (positions - 1) & bit:
            others, moved = _add(counts[0], others)
            start += moved
    width = len(others) + counts.shape[1] - 1
    table = np.zeros((4, start + width + 2))
    for kind, row in ((0, EXCESS_SUM), (1, SEEN), (2, SEEN_FAILED)):
        shares, above, excess, once, twice = _convolve(counts[kind], others, width), 0.0, 0.0, 0.0, 0.0
        for count in range(start + width - 1, -1, -1):
            above += shares[count - start] if count >= start else 0.0
            excess += above
            once += excess
            twice += once
            table[row, count] = excess if kind else once
            if not kind:
                table[EXCESS_SUM_SUM, count] = twice
    return table
