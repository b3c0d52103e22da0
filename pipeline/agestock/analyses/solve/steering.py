"""Solving under the charges that a catalogue-wide limit puts on every part.

A charge above 0 is a price on each weighted unit short. One below 0 is an extra holding charge, for each period and
each unit of money in stock. Charges steer the choice of policy, and are no part of its cost.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from agestock.analyses.solve.recommendations import Answers, Terms, instant_service
from agestock.inputs.checks.blocks import Block
from agestock.schema.outputs import COST_PARTS
from agestock_kernels.numerics.arrays import Floats


class Steering(NamedTuple):
    """For each row."""

    charge: Floats
    floor: Floats  # a fill rate that it must reach, besides its own target, or NaN

    @classmethod
    def alike(cls, rows: int, charge: float, floor: float = np.nan) -> "Steering":
        return cls(np.full(rows, charge), np.full(rows, floor))

    def take(self, rows: Any) -> "Steering":
        return Steering(self.charge[rows], self.floor[rows])


def value_per_time(block: Block) -> Floats:
    """What a charge of 1 on stock adds to each part's holding cost, which is per unit of life."""
    per_period = 1.0 if block.inputs.per_period is None else block.inputs.per_period[block.where]
    return np.nan_to_num(block["unit_price"]) / per_period


def steered(block: Block, terms: Terms, steering: Steering) -> Terms:
    charge = steering.charge
    parts = replace(
        terms.parts,
        holding_cost=terms.parts.holding_cost + np.maximum(-charge, 0.0) * value_per_time(block),
        shortage_cost=np.maximum(charge, 0.0) * block["fill_weight"],
    )
    if len(parts.target_fill_rate):
        parts = replace(parts, target_fill_rate=np.fmax(parts.target_fill_rate, steering.floor))
    return replace(terms, parts=parts)


def steered_policy(block: Block, terms: Terms, steering: Steering, min_saving: float) -> Answers:
    """The best policy under each row's charge, with its true costs."""
    answers = steered(block, terms, steering).recommend(min_saving)
    if "fill_rate" not in answers:
        answers |= instant_service(answers["order_qty"])
    answers["holding_cost_rate"] = terms.priced_at(answers["order_qty"]).holding_cost * answers["average_stock"]
    answers["cost"] = np.sum([answers[name] for name in COST_PARTS], axis=0)
    return answers
