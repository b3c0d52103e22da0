"""Room to round: the unbroken range of ages around the recommended one that cost at most 1% more."""

from collections.abc import Callable

import numpy as np

from agestock.solving.recommendations import Answers, Terms
from agestock_kernels.arrays import Flags, Floats, all_rows

_ALLOWANCE = 1.01
_STEP = 1.12  # short enough not to stride over the hump between two dips
_MOST_STEPS = 300
_HALVINGS = 28


def age_range(terms: Terms, answers: Answers) -> Answers:
    parts, age = terms.parts, answers["replace_age"]
    limit = parts.filled("max_age", np.inf)
    # Beyond this age too few units are left to move the cost by a thousandth of the allowance.
    far = parts.filled("location", 0.0) + parts.scale * parts.family.mean
    never = parts.at_age(all_rows(len(parts)), np.full(len(parts), np.inf)).use
    for _ in range(60):
        at = parts.at_age(all_rows(len(parts)), far)
        if not (early := (at.survive > 1e-9) | (at.use < never * (1.0 - 1e-5))).any():
            break
        far = np.where(early, 2.0 * far, far)
    start = np.minimum(age, far)
    qty, point = answers["order_qty"], answers["reorder_point"]
    best = terms.cost_of(qty, point, answers["replace_age"], smooth=True)
    least_fill = np.minimum(terms.parts.filled("target_fill_rate", 0.0), best["fill_rate"])

    def allowed(rows: np.ndarray, age: Floats) -> np.ndarray:
        found = terms.take(rows).cost_of(qty[rows], point[rows], age, smooth=True)
        return (found["cost"] <= _ALLOWANCE * best["cost"][rows]) & (found["fill_rate"] >= least_fill[rows])

    solved = np.isfinite(answers["cost"])
    low, high = (_edge(allowed, solved, start, end) for end in (start * 1e-12, np.minimum(far, limit)))
    return {
        "age_range_low": np.where(low == start * 1e-12, 0.0, low),
        "age_range_high": np.where(high >= far, limit, high),
    }


def _edge(allowed: Callable[[np.ndarray, Floats], Flags], solved: Flags, start: Floats, end: Floats) -> Floats:
    """Step from `start` towards `end` while the cost allows, then halve the last step."""
    inside, outside = start.copy(), start.copy()
    rows = np.flatnonzero(solved & (start != end))
    for _ in range(_MOST_STEPS):
        if not len(rows):
            break
        outside[rows] = np.clip(end[rows], inside[rows] / _STEP, inside[rows] * _STEP)
        rows = rows[allowed(rows, outside[rows])]
        inside[rows] = outside[rows]
        rows = rows[inside[rows] != end[rows]]
    rows = np.flatnonzero(inside != outside)
    for _ in range(_HALVINGS):
        middle = 0.5 * (inside[rows] + outside[rows])
        good = allowed(rows, middle)
        inside[rows[good]], outside[rows[~good]] = middle[good], middle[~good]
    return inside
