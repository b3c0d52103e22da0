"""One for one and running to failure, on the same terms as the recommendation.

The plain comparisons leave out the lead time, the limits and the price breaks, so they can look cheaper than a
recommendation that keeps to them. Here each is the best policy of its kind that the part could really follow.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from agestock.analyses.solve.recommendations import Answers, Terms
from agestock_kernels.numerics.arrays import Flags
from agestock_kernels.policies.parts import MAX_ORDER_QTY

_LATEST_AGE_ONLY = 1.0  # as a minimum saving, which no earlier age can reach
# For each kind of policy, the column that holds each of its figures.
_COLUMNS = {
    "one_for_one": {
        "order_qty": "comparable_one_for_one_order_qty",
        "reorder_point": "comparable_one_for_one_reorder_point",
        "replace_age": "comparable_one_for_one_age",
        "cost": "comparable_one_for_one_cost",
    },
    "run_to_failure": {
        "order_qty": "comparable_run_to_failure_order_qty",
        "reorder_point": "comparable_run_to_failure_reorder_point",
        "cost": "comparable_run_to_failure_cost",
    },
}


def comparable_policies(terms: Terms, answers: Answers, min_saving: float, wanted: Collection[str]) -> Answers:
    """The columns of each kind of policy that is wanted. `answers` has the recommendation and the plain comparisons."""
    special = terms.special() & np.isfinite(answers["cost"])
    found: Answers = {}
    for kind, columns in _COLUMNS.items():
        if not any(column in wanted for column in columns.values()):
            continue
        # A second search could end on other figures for the same policy, and show a saving where nothing changes.
        recommended = special & _is_recommended(kind, terms, answers)
        plain = _plain_policy(kind, answers)
        policy = {figure: np.where(recommended, answers[figure], plain[figure]) for figure in columns}
        unknown = special & ~recommended
        if columns["cost"] in answers:  # the lead-time solver has found them on its way
            known = unknown & ~np.isnan(answers[columns["cost"]])
            policy = {figure: np.where(known, answers[columns[figure]], policy[figure]) for figure in columns}
            unknown &= ~known
        if len(rows := np.flatnonzero(unknown)):
            best = _best_of_kind(kind, terms.take(rows), min_saving)
            for figure, values in policy.items():
                values[rows] = best[figure]
        solved = np.isfinite(policy["cost"]) & (policy["order_qty"] <= MAX_ORDER_QTY)
        found |= {column: np.where(solved, policy[figure], np.nan) for figure, column in columns.items()}
    return found


def _best_of_kind(kind: str, terms: Terms, min_saving: float) -> Answers:
    """The only solving that the comparisons need."""
    if kind == "run_to_failure":
        return terms.recommend(_LATEST_AGE_ONLY)
    smallest = terms.parts.filled("min_order_qty", 1.0)
    return replace(terms, parts=terms.parts.within(smallest, smallest)).recommend(min_saving)


def _is_recommended(kind: str, terms: Terms, answers: Answers) -> Flags:
    if kind == "run_to_failure":
        return answers["replace_age"] >= terms.parts.filled("max_age", np.inf)
    return answers["order_qty"] == terms.parts.filled("min_order_qty", 1.0)  # which is already on a multiple


def _plain_policy(kind: str, answers: Answers) -> Answers:
    count = len(answers["cost"])
    policy = {"reorder_point": np.full(count, -1.0), "cost": answers[f"{kind}_cost"]}
    if kind == "run_to_failure":
        return policy | {"order_qty": answers["run_to_failure_order_qty"]}
    return policy | {"order_qty": np.ones(count), "replace_age": answers["one_for_one_age"]}
