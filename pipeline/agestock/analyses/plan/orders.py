"""The operating rules (docs/lead_time.md), applied to tonight's stock. Times are in the unit of each part's life."""

from typing import NamedTuple

import numpy as np

from agestock.analyses.plan.outlook import Running
from agestock_kernels.numerics.arrays import Flags, Floats, all_rows
from agestock_kernels.policies.parts import Parts
from agestock_kernels.simulation.events import reserve_lead_for


class Order(NamedTuple):
    qty: Floats
    lacking: Floats  # what `max_order_qty` keeps the order from covering


def owners_of(running: Running) -> np.ndarray:
    """Each listed unit's part."""
    return np.repeat(np.arange(len(running.unlisted)), np.diff(running.first))


def count_units(running: Running, chosen: Flags) -> Floats:
    """How many of each part's listed units are chosen."""
    return np.diff(np.append(0, np.cumsum(chosen))[running.first]).astype(float)


def reserve_leads(parts: Parts, replace_age: Floats) -> Floats:
    """How long before a planned replacement its spare is reserved. 0 unless the part orders ahead."""
    lead = reserve_lead_for(parts.filled("lead_time", 0.0), parts.filled("review_period", 0.0))
    return np.where(replace_age < np.inf, parts.filled("order_ahead", 0.0) * lead, 0.0)


def reserved_spares(parts: Parts, replace_age: Floats, running: Running, backorders: Floats) -> Floats:
    """The claims of running units, as the simulator's `reservations` counts them.

    Without ordering ahead, a unit claims its spare when it reaches the age. Positions of no known age make the claims
    that they would on average, apart from those that stand still, which are among the backorders already.
    """
    lead = reserve_leads(parts, replace_age)
    always_held = np.floor(lead / replace_age)  # for each position's planned replacements beyond the next
    reserving_age = (always_held + 1.0) * replace_age - lead
    reserved = always_held * (np.diff(running.first) + running.unlisted)
    reserved += count_units(running, running.ages >= reserving_age[owners_of(running)])
    unseen = np.maximum(running.unlisted - backorders, 0.0)
    if len(rows := all_rows(len(parts))[(lead > 0.0) & (unseen > 0.0)]):
        # In the long run, the share of units that are younger than a is M(a) / M(T).
        younger = parts.at_age(rows, reserving_age[rows]).use / parts.at_age(rows, replace_age[rows]).use
        reserved[rows] += np.round(unseen[rows] * (1.0 - younger))
    return reserved


def order_for(parts: Parts, order_qty: Floats, reorder_point: Floats, stock_position: Floats) -> Order:
    """As many times `order_qty` as lifts the position above the reorder point, within the limits on one order."""
    needed = np.maximum(reorder_point + 1.0 - stock_position, 0.0)
    multiple = parts.filled("order_multiple", 1.0)
    # A solved `order_qty` keeps to the least order and the pack size, but one that was edited may not.
    qty = np.maximum(np.ceil(needed / order_qty) * order_qty, parts.filled("min_order_qty", 1.0))
    qty = np.minimum(np.ceil(qty / multiple) * multiple, parts.filled("max_order_qty", np.inf))
    qty = np.where(needed == 0.0, 0.0, qty)
    return Order(qty, np.maximum(needed - qty, 0.0))
