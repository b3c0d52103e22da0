"""Room to round: the unbroken range of ages around the recommended one that cost at most 1% more."""

from collections.abc import Callable

import numpy as np
import polars as pl

from agestock.analyses.solve.recommendations import Answers, Terms
from agestock.inputs.checks.blocks import Block
from agestock.schema.notes.solving import EARLY_AGE_MISSES_TARGET
from agestock_kernels.numerics.arrays import Flags, Floats, all_rows

_ALLOWANCE = 1.01  # the cost at the ends of the range, over the recommended cost
_STEP = 1.12  # short enough not to step over the dearer ages between two local minima
_MOST_STEPS = 300  # enough steps to span the twelve powers of ten down to _NEXT_TO_NOTHING
_HALVINGS = 28  # of the last step, which leaves about nine digits
_HALVINGS_WITH_LEAD_TIME = 8  # to a twentieth of a percent, which is as far as those costs can tell
_NEXT_TO_NOTHING = 1e-12  # as a share of the recommended age
# Replacing at an age is as good as never replacing once so few units survive it, and so little life is lost.
_FEW_SURVIVORS = 1e-9
_LITTLE_LIFE_LOST = 1e-5
_MOST_DOUBLINGS = 60  # of the mean life, in search of that age


def age_range(block: Block, terms: Terms, answers: Answers) -> Answers:
    parts = terms.parts
    age = answers["replace_age"]
    limit = parts.filled("max_age", np.inf)
    # Beyond this age too few units are left to move the cost by a thousandth of the allowance.
    far = parts.filled("location", 0.0) + parts.scale * parts.family.mean
    mean_life = parts.at_age(all_rows(len(parts)), np.full(len(parts), np.inf)).use
    for _ in range(_MOST_DOUBLINGS):
        at = parts.at_age(all_rows(len(parts)), far)
        if not (early := (at.survive > _FEW_SURVIVORS) | (at.use < mean_life * (1.0 - _LITTLE_LIFE_LOST))).any():
            break
        far = np.where(early, 2.0 * far, far)
    start = np.minimum(age, far)
    qty = answers["order_qty"]
    point = answers["reorder_point"]
    method = answers.get("method", np.zeros(len(parts)))

    def priced(rows: np.ndarray, age: Floats) -> Answers:
        return terms.take(rows).cost_of(qty[rows], point[rows], age, like_method=method[rows])

    def cheap_enough(rows: np.ndarray, age: Floats) -> Flags:
        return priced(rows, age)["cost"] <= _ALLOWANCE * answers["cost"][rows]

    solved = np.isfinite(answers["cost"])
    halvings = np.where(parts.waiting(), _HALVINGS_WITH_LEAD_TIME, _HALVINGS)
    low = _edge(cheap_enough, solved, start, start * _NEXT_TO_NOTHING, halvings)
    high = _edge(cheap_enough, solved, start, np.minimum(far, limit), halvings)

    # An earlier age uses more spares, so it can miss a fill-rate target although it costs no more.
    target = np.minimum(parts.filled("target_fill_rate", 0.0), answers.get("fill_rate", 0.0))
    targeted = solved & (target > 0.0) & parts.waiting()
    on_target = _edge(lambda rows, age: priced(rows, age)["fill_rate"] >= target[rows], targeted, start, low, halvings)
    if (misses := targeted & (on_target > low)).any():
        earliest = pl.Series(on_target[misses]).round_sig_figs(4).cast(pl.String).str.strip_suffix(".0")
        block.add_note(misses, EARLY_AGE_MISSES_TARGET, age=earliest)
    return {
        "age_range_low": np.where(low == start * _NEXT_TO_NOTHING, 0.0, low),
        "age_range_high": np.where(high >= far, limit, high),
    }


def _edge(
    allowed: Callable[[np.ndarray, Floats], Flags], solved: Flags, start: Floats, end: Floats, halvings: np.ndarray
) -> Floats:
    """Step from `start` towards `end` while that is allowed, then halve the last step."""
    inside = start.copy()
    outside = start.copy()
    rows = np.flatnonzero(solved & (start != end))
    for _ in range(_MOST_STEPS):
        if not len(rows):
            break
        outside[rows] = np.clip(end[rows], inside[rows] / _STEP, inside[rows] * _STEP)
        rows = rows[allowed(rows, outside[rows])]
        inside[rows] = outside[rows]
        rows = rows[inside[rows] != end[rows]]
    rows = np.flatnonzero(inside != outside)
    for done in range(_HALVINGS):
        if not len(rows := rows[halvings[rows] > done]):
            break
        middle = 0.5 * (inside[rows] + outside[rows])
        good = allowed(rows, middle)
        inside[rows[good]], outside[rows[~good]] = middle[good], middle[~good]
    return inside
