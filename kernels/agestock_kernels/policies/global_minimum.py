"""Makes a local minimum of the equal-age cost global. Humped hazards and failure-free periods can give several.

With C the best cost so far, Q beats it exactly if g(C - holding (Q - 1) / 2) > preventive + order / Q. The left
side is convex in Q, so its chord between two probes clears every Q between them at once. Each part marches both
ways from its best Q, doubling its stride while the chords clear and halving it when one does not.
"""

import math

import numpy as np

from agestock_kernels.lifetimes.family import FAIL, USE
from agestock_kernels.numerics.arrays import Floats, Rows
from agestock_kernels.numerics.compilation import helper, inlined
from agestock_kernels.policies.roots import LEVEL, QTY
from agestock_kernels.policies.tile import HOLDING, MOST, ORDER, PREVENTIVE, Curve, respond

_ROUNDING = 1e-12
_REACHED, _SURPLUS, _STRIDE, _PROBE, _LEVEL = range(5)  # the surplus is g - preventive


@helper
def move_to_lower_dip(curve: Curve, rows: Rows, policy: Floats, least: Floats) -> Rows:
    """Returns the parts that found a better quantity, whose ages are now out of date."""
    table, qty = curve.table, policy[QTY]
    owners, march, at = np.empty(2 * len(rows), np.uint32), np.empty((5, 2 * len(rows))), np.empty((4, 2 * len(rows)))
    gain, better = np.empty(len(qty)), np.empty(len(qty))
    count = 0
    for row in rows:
        gain[row] = 0.0
        for stride in (-2.0, 2.0):
            owners[count], march[_REACHED, count], march[_STRIDE, count] = row, qty[row], stride
            march[_SURPLUS, count] = table[ORDER, row] / qty[row]
            count += policy[LEVEL, row] > 0.0 and (
                qty[row] > least[row] if stride < 0.0 else qty[row] < table[MOST, row]
            )
    while count:
        for i in range(count):
            row = owners[i]
            march[_PROBE, i] = min(max(march[_REACHED, i] + march[_STRIDE, i], least[row]), table[MOST, row])
            march[_LEVEL, i] = policy[LEVEL, row] - 0.5 * table[HOLDING, row] * (march[_PROBE, i] - qty[row])
        respond(curve, owners[:count], march[_LEVEL], at)
        left = 0
        for i in range(count):
            row, reached, probe, stride = owners[i], march[_REACHED, i], march[_PROBE, i], march[_STRIDE, i]
            order, slack = table[ORDER, row], _ROUNDING * policy[LEVEL, row] * policy[USE, row]
            before, surplus = march[_SURPLUS, i], march[_LEVEL, i] * at[USE, i] - at[FAIL, i] - table[PREVENTIVE, row]
            if surplus - order / probe > max(slack, gain[row] * at[USE, i]):
                gain[row], better[row] = (surplus - order / probe) / at[USE, i], probe
            # Once a better Q is known there will be another march, so this one need prove nothing.
            if gain[row] == 0.0 and _chord_excess(reached, before, probe, surplus, order) > slack:
                probe, surplus, stride = reached, before, np.trunc(0.5 * (probe - reached))
            else:
                stride *= 2.0
            if probe > least[row] if stride < 0.0 else surplus > slack and probe < min(table[MOST, row], 2.0**52):
                owners[left], march[_REACHED, left], march[_STRIDE, left] = row, probe, stride
                march[_SURPLUS, left] = surplus
                left += 1
        count = left
    for row in rows:
        if gain[row] > 0.0:
            qty[row], owners[count] = better[row], row
            count += 1
    return owners[:count]


@inlined
def _chord_excess(one: float, at_one: float, other: float, at_other: float, order: float) -> float:
    """The most that the chord is above order / Q, strictly between its ends."""
    if abs(other - one) < 2.0:
        return -math.inf
    fall = (at_one - at_other) / (other - one)
    qty = math.sqrt(order / fall) if fall > 0.0 else math.inf
    qty = min(max(qty, min(one, other) + 1.0), max(one, other) - 1.0)
    return at_one - fall * (qty - one) - order / qty
