"""Says which limit shaped a recommendation."""

from dataclasses import replace

import numpy as np
import polars as pl

from agestock.analyses.solve.recommendations import Answers, Terms
from agestock.inputs.checks.blocks import Block


def remark_on_limits(block: Block, terms: Terms, answers: Answers, min_saving: float) -> None:
    if "max_age" in block.inputs:
        block.remark(answers["replace_age"] == block["max_age"], "max_age binds")
    # A search with a lead time is dear, so it is repeated only where the quantity sits on a limit.
    qty, parts = answers["order_qty"], terms.parts
    on_limit = (qty == parts.filled("min_order_qty", 1.0)) | (qty == parts.filled("max_order_qty", np.inf))
    on_limit |= (parts.filled("order_multiple", 1.0) > 1.0) | (block["lead_time"] == 0.0)
    rows = np.flatnonzero(terms.qty_limited() & on_limit)
    if not len(rows):
        return
    free = answers["order_qty"].copy()
    free[rows] = replace(terms, parts=terms.parts.in_any_quantity()).take(rows).recommend(min_saving)["order_qty"]
    bound = terms.qty_limited() & (free != answers["order_qty"])
    low, high = free < block["min_order_qty"], block.inputs.given("max_order_qty")[block.where]
    high &= ~(free <= block["max_order_qty"])
    multiple = ~low & ~high & (block["order_multiple"] > 1.0)
    for name, binds in (("min_order_qty", low), ("max_order_qty", high), ("order_multiple", multiple)):
        best = pl.Series(free[bound & binds]).cast(pl.Int64, strict=False).cast(pl.String)
        block.remark(bound & binds, (f"{name} binds: " + best + " would be best").fill_null(f"{name} binds"))
