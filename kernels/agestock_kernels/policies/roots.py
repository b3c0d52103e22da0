"""The root of g(x) = outlay for many parts at once.

All parts step together, so that each evaluation of g is one long vector loop, and those that finish are dropped
from the arrays. A part's steps depend on its own numbers alone.
"""

import math

import numpy as np

from agestock_kernels.arrays import Flags, Floats, Rows
from agestock_kernels.compilation import inlined, kernel
from agestock_kernels.lifetimes.family import Response
from agestock_kernels.policies.curve import Curve

MAX_STEPS = 300


def tolerance(step: int) -> float:
    """The relative Newton step that counts as converged. Rounding can keep a part just above the tight one."""
    return 2e-14 if step < 8 else 1e-12


@inlined
def halley_step(
    level: float, excess: float, slope: float, bend: float, low: float, high: float
) -> tuple[float, float, float]:
    """The next level, and the new bracket, for a convex rising function that is `excess` above its target.

    Convexity puts Newton's point at or above the root from either side, so it tightens `high`, and it is the
    safe move where Halley's leaves the bracket.
    """
    per_slope = 1.0 / slope
    step = excess * per_slope
    newton = level - step
    high = newton if newton < high else high
    low = level if excess < 0.0 else low
    damping = 1.0 - 0.5 * step * bend * per_slope
    halley = level - step / (damping if damping > 0.3 else 0.3)
    return (halley if (halley > low) & (halley < high) else high), low, high


def find_levels(curve: Curve, rows: Rows, outlay: Floats, start: Floats, level: Floats, best: Response) -> None:
    """Write each row's root to `level` and its policy to `best`; NaN where the search does not converge.

    `outlay` and `start` run alongside `rows`, and are used up.
    """
    rows, trial = rows.copy(), start
    low, high = np.empty((2, len(rows)))
    done = np.empty(len(rows), np.bool_)
    _open_bracket(curve.end.use, curve.end.fail, rows, outlay, trial, low, high)
    for step in range(MAX_STEPS):
        if not len(rows):
            return
        at = curve.respond(rows, trial)
        if _advance(outlay, trial, low, high, at.use, at.fail, at.bend, tolerance(step), done):
            left = _retire(done, rows, outlay, trial, low, high, *at, level, *best)
            rows, trial = rows[:left], trial[:left]
    level[rows] = best.use[rows] = np.nan


@kernel
def _open_bracket(
    end_use: Floats, end_fail: Floats, rows: Rows, outlay: Floats, trial: Floats, low: Floats, high: Floats
) -> None:
    for i in range(len(rows)):
        low[i] = 0.0
        high[i] = (outlay[i] + end_fail[rows[i]]) / end_use[rows[i]]
        trial[i] = trial[i] if (trial[i] > 0.0) & (trial[i] < high[i]) else high[i]


@kernel
def _advance(
    outlay: Floats, trial: Floats, low: Floats, high: Floats,
    use: Floats, fail: Floats, bend: Floats, tolerance: float, done: Flags,
) -> bool:  # fmt: skip
    for i in range(len(trial)):
        earned = trial[i] * use[i]
        done[i] = (abs(earned - fail[i] - outlay[i]) <= tolerance * earned) & (earned < math.inf)
    any_done = False
    for i in range(len(trial)):
        any_done |= done[i]
    for i in range(len(trial)):
        excess = trial[i] * use[i] - fail[i] - outlay[i]
        trial[i], low[i], high[i] = halley_step(trial[i], excess, use[i], bend[i], low[i], high[i])
    return any_done


@kernel
def _retire(
    done: Flags, rows: Rows, outlay: Floats, trial: Floats, low: Floats, high: Floats,
    age: Floats, use: Floats, fail: Floats, bend: Floats,
    level: Floats, best_age: Floats, best_use: Floats, best_fail: Floats, best_bend: Floats,
) -> int:  # fmt: skip
    # Storing every row, finished or not, is cheaper than a branch that cannot be predicted.
    for i in range(len(rows)):
        row = rows[i]
        level[row], best_age[row], best_use[row] = trial[i], age[i], use[i]
        best_fail[row], best_bend[row] = fail[i], bend[i]
    left = np.uint32(0)
    for i in range(len(rows)):
        rows[left], outlay[left], trial[left] = rows[i], outlay[i], trial[i]
        low[left], high[left] = low[i], high[i]
        left = np.uint32(left + (not done[i]))
    return int(left)
