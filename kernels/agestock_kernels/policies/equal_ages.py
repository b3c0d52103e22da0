"""One age for the whole order: minimise B(order / Q) + holding (Q - 1) / 2 over whole Q.

B(k) is the root of g(x) = preventive + k. A neighbour of Q needs no root of its own: Q + 1 is cheaper exactly
when Q (Q + 1) times the mean slope of g over [x - holding / 2, x] is below 2 order / holding. That form also
stays sharp when Q is so large that the two costs agree to sixteen digits.
"""

import math
from typing import NamedTuple

import numpy as np

from agestock_kernels.arrays import Floats, Rows
from agestock_kernels.compilation import inlined, kernel
from agestock_kernels.lifetimes.family import Response
from agestock_kernels.policies.curve import Curve
from agestock_kernels.policies.pricing import TIE, economic_qty
from agestock_kernels.policies.roots import find_levels
from agestock_kernels.vector_math import exp, log

_MAX_MOVES = 200


class Optimum(NamedTuple):
    """A policy for every part, in the curve's units. `level` leaves out the holding cost."""

    qty: Floats
    level: Floats
    best: Response

    def copy(self) -> "Optimum":
        return Optimum(self.qty.copy(), self.level.copy(), Response(*(part.copy() for part in self.best)))


def at_quantity(curve: Curve, rows: Rows, found: Optimum) -> None:
    """Find the best age of `rows` for the quantity that `found` holds."""
    outlay = np.empty(len(rows))
    _outlay(curve.order, curve.preventive, found.qty, rows, outlay)
    find_levels(curve, rows, outlay, curve.guess_level(rows, outlay), found.level, found.best)


def best_age(curve: Curve, qty: Floats) -> Optimum:
    found = Optimum(qty, np.zeros_like(qty), Response(*(part.copy() for part in curve.end)))
    at_quantity(curve, curve.rows, found)
    return found


def best_quantity(curve: Curve, rows: Rows, single: Optimum, end_qty: Floats) -> Optimum:
    """The joint optimum of `rows`, starting from their one-for-one policy. Other parts get `end_qty`."""
    found = single.copy()
    _guess_qty(curve.order, curve.preventive, curve.holding, single.best.use, single.best.bend, found.qty)
    qty = end_qty.copy()
    qty[rows] = np.maximum(found.qty, end_qty)[rows]  # no age gives fewer units than running to the end
    found = found._replace(qty=qty)
    at_quantity(curve, rows[qty[rows] > 1.0], found)
    descend(curve, rows, found, end_qty.copy(), np.full_like(qty, np.inf))
    return found


def descend(curve: Curve, rows: Rows, found: Optimum, least: Floats, most: Floats) -> None:
    """Move `rows` to a quantity that neither neighbour beats, narrowing `least` and `most` on the way."""
    rows = rows.copy()
    for _ in range(_MAX_MOVES):
        probe_rows, probe_level = np.empty(2 * len(rows), np.uint32), np.empty(2 * len(rows))
        count = _place_probes(rows, curve.holding, found.qty, found.level, least, most, probe_rows, probe_level)
        probe = curve.respond(probe_rows[:count], probe_level[:count])
        moved = _move(
            probe_rows[:count], probe_level, probe.use, probe.fail, curve.order, curve.holding,
            found.level, found.best.use, found.best.fail, found.best.bend, found.qty, least, most, rows,
        )  # fmt: skip
        if not moved:
            return
        rows = rows[:moved]
        at_quantity(curve, rows, found)
    found.level[rows] = found.best.use[rows] = np.nan


@kernel
def _outlay(order: Floats, preventive: Floats, qty: Floats, rows: Rows, outlay: Floats) -> None:
    for i in range(len(rows)):
        outlay[i] = preventive[rows[i]] + order[rows[i]] / qty[rows[i]]


@kernel
def _guess_qty(
    order: Floats, preventive: Floats, holding: Floats, use: Floats, bend: Floats, qty: Floats
) -> None:
    """Treat M as a power of the outlay, and go twice round Q -> M -> Q."""
    for i in range(len(qty)):
        qty[i] = math.sqrt(2.0 * order[i] / (holding[i] * use[i]) + 0.25)
    for _ in range(2):
        for i in range(len(qty)):
            qty[i] = log((preventive[i] + order[i] / qty[i]) / (preventive[i] + order[i]))
        for i in range(len(qty)):
            power = (preventive[i] + order[i]) * bend[i] / (use[i] * use[i])
            shrink = exp((power if power < 1.0 else 1.0) * qty[i])
            qty[i] = math.sqrt(2.0 * order[i] / (holding[i] * use[i] * shrink) + 0.25)
    for i in range(len(qty)):
        qty[i] = np.rint(qty[i]) if (qty[i] > 1.0) & (qty[i] < 1e15) else 1.0


@kernel
def _place_probes(
    rows: Rows, holding: Floats, qty: Floats, level: Floats, least: Floats, most: Floats,
    probe_rows: Rows, probe_level: Floats,
) -> int:  # fmt: skip
    """The level that each allowed neighbour has to beat."""
    count = np.uint32(0)
    for row in rows:
        probe_rows[count], probe_level[count] = row, level[row] + 0.5 * holding[row]
        count = np.uint32(count + (qty[row] > least[row]))
        probe_rows[count], probe_level[count] = row, level[row] - 0.5 * holding[row]
        count = np.uint32(count + (qty[row] < most[row]))
    return int(count)


@inlined
def _clamp(value: float, one_end: float, other_end: float) -> float:
    low, high = min(one_end, other_end), max(one_end, other_end)
    return low if not value > low else (high if value > high else value)


@kernel
def _move(
    probe_rows: Rows, probe_level: Floats, probe_use: Floats, probe_fail: Floats, order: Floats, holding: Floats,
    level: Floats, use: Floats, fail: Floats, bend: Floats, qty: Floats, least: Floats, most: Floats, moved: Rows,
) -> int:  # fmt: skip
    count, previous = 0, -1
    for i in range(len(probe_rows)):
        row = probe_rows[i]
        # A row's first probe is its smaller neighbour, where that is allowed.
        smaller = (row != previous) & (qty[row] > least[row])
        previous = row
        rise = (probe_level[i] * probe_use[i] - probe_fail[i]) - (level[row] * use[row] - fail[row])
        slope = _clamp(rise / (probe_level[i] - level[row]), probe_use[i], use[row])
        neighbour = qty[row] + (-1.0 if smaller else 1.0)
        enough = qty[row] * neighbour * slope * holding[row] >= 2.0 * order[row] * TIE
        if enough != smaller or (count > 0 and moved[count - 1] == row) or not level[row] >= 0.0:
            continue
        if smaller:
            most[row] = neighbour
        else:
            least[row] = neighbour
        # Newton's step on Q^2 M = 2 order / holding, which matters when Q is in the thousands.
        target = economic_qty(2.0 * order[row] / (holding[row] * use[row]))
        pull = min(order[row] * bend[row] / (2.0 * qty[row] * use[row] * use[row]), 0.5)
        target = np.rint(target + (target - qty[row]) * pull)
        qty[row] = _clamp(target, least[row], most[row])
        moved[count] = row
        count += 1
    return count
