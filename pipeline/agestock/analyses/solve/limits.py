"""Says which limit shaped a recommendation."""

from dataclasses import replace

import numpy as np
import polars as pl

from agestock.analyses.solve.recommendations import Answers, Terms
from agestock.inputs.checks.blocks import Block
from agestock.schema.notes.solving import MAX_AGE_BINDS, ORDER_LIMIT_BINDS, ORDER_SET_BY_LIMIT_ALONE


def remark_on_limits(block: Block, terms: Terms, answers: Answers, min_saving: float) -> None:
    if "max_age" in block.inputs:
        block.add_note(answers["replace_age"] == block["max_age"], MAX_AGE_BINDS)
    # A search with a lead time is dear, so it is repeated only where the quantity sits on a limit.
    qty = answers["order_qty"]
    parts = terms.parts
    on_limit = (qty == parts.filled("min_order_qty", 1.0)) | (qty == parts.filled("max_order_qty", np.inf))
    on_limit |= (parts.filled("order_multiple", 1.0) > 1.0) | ~parts.waiting()
    rows = np.flatnonzero(terms.qty_limited() & on_limit)
    if not len(rows):
        return
    free_qty = qty.copy()  # the best order with no limits
    free_qty[rows] = replace(terms, parts=parts.in_any_quantity()).take(rows).recommend(min_saving)["order_qty"]
    bound = terms.qty_limited() & (free_qty != qty)
    too_small = free_qty < block["min_order_qty"]
    too_large = block.inputs.given("max_order_qty")[block.where] & ~(free_qty <= block["max_order_qty"])
    off_multiple = ~too_small & ~too_large & (block["order_multiple"] > 1.0)
    best = pl.Series(free_qty).cast(pl.Int64, strict=False)  # null where a larger order is always better
    has_best = best.is_not_null().to_numpy()
    for limit, binds in (("min_order_qty", too_small), ("max_order_qty", too_large), ("order_multiple", off_multiple)):
        named = bound & binds & has_best
        block.add_note(named, ORDER_LIMIT_BINDS, limit=limit, best=best.filter(named))
        block.add_note(bound & binds & ~has_best, ORDER_SET_BY_LIMIT_ALONE, limit=limit)
