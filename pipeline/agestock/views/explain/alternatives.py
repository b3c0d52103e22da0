"""The policies that may fairly stand beside one part's recommendation."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from agestock.analyses.solve.stored import todays_ages
from agestock.views.explain.choosing import Solved
from agestock_kernels.policies.parts import Parts

_WORTH_A_MENTION = 0.001  # of the cost


class Policy(NamedTuple):
    order_qty: int | None
    reorder_point: int | None
    age: float | None  # None is never
    cost: float | None  # None where it could not be solved


class Alternatives(NamedTuple):
    one_for_one: Policy
    run_to_failure: Policy  # its age is `max_age`
    models_apply: bool  # whether the part could follow the paper's equal and unequal ages, at the costs shown
    saving_forgone: bool  # whether replacing early would pay, but for the minimum saving
    lacks_breaks: bool
    todays_age: float | None  # in the unit of the life


def waits(row: Mapping[str, Any]) -> bool:
    """Whether a request can find the shelf empty, so that the reorder point matters."""
    return bool(row.get("lead_time") or row.get("review_period"))


def alternatives(solved: Solved) -> Alternatives:
    row = solved.result.row(0, named=True)
    parts = solved.terms.parts
    todays_age = todays_ages(solved.result)[0]
    if solved.steering is not None:  # a policy of another kind would not keep to the same limit
        unknown = Policy(None, None, None, None)
        return Alternatives(unknown, unknown, False, False, False, todays_age)
    if "comparable_one_for_one_cost" in row:
        max_age = float(parts.filled("max_age", np.inf)[0])
        one_for_one = _comparable(row, "one_for_one", row["comparable_one_for_one_age"])
        run_to_failure = _comparable(row, "run_to_failure", max_age if max_age < np.inf else None)
    else:
        one_for_one = Policy(1, -1, row["one_for_one_age"], row["one_for_one_cost"])
        run_to_failure = Policy(row["run_to_failure_order_qty"], -1, None, row["run_to_failure_cost"])
    return Alternatives(
        one_for_one, run_to_failure, _models_apply(row, parts), _saving_forgone(solved), solved.lacks_breaks, todays_age
    )


def _comparable(row: Mapping[str, Any], kind: str, age: float | None) -> Policy:
    prefix = f"comparable_{kind}"
    return Policy(row[f"{prefix}_order_qty"], row[f"{prefix}_reorder_point"], age, row[f"{prefix}_cost"])


def _models_apply(row: Mapping[str, Any], parts: Parts) -> bool:
    if waits(row) or row.get("discount") or row["equal_cost"] is None:
        return False
    policies = [(row["equal_order_qty"], row["equal_age"])]
    if row["unequal_cost"] is not None:
        policies.append((row["unequal_order_qty"], row["unequal_last_age"]))  # the last unit is kept longest
    return all(_within_limits(parts, order_qty, age) for order_qty, age in policies)


def _within_limits(parts: Parts, order_qty: int, age: float | None) -> bool:
    return bool(
        parts.filled("min_order_qty", 1.0)[0] <= order_qty <= parts.filled("max_order_qty", np.inf)[0]
        and order_qty % parts.filled("order_multiple", 1.0)[0] == 0
        and (np.inf if age is None else age) <= parts.filled("max_age", np.inf)[0]
    )


@np.errstate(all="ignore")
def _saving_forgone(solved: Solved) -> bool:
    if solved.known_by != "life":
        return False
    if solved.result["replace_age"][0] is not None or solved.min_saving <= _WORTH_A_MENTION:
        return False
    best = solved.terms.recommend(0.0)
    cheaper = best["cost"][0] * solved.per_period < (1.0 - _WORTH_A_MENTION) * solved.result["cost"][0]
    return bool(cheaper and best["replace_age"][0] < np.inf)
