"""Which rows can be solved, and their inputs as plain arrays."""

from collections.abc import Collection

import numpy as np
import polars as pl

from agestock.errors import AgestockError
from agestock.notes import Notes
from agestock.solving.inputs import Inputs

_COSTS = ("order_cost", "failure_cost", "preventive_cost", "holding_cost")


def missing_columns(present: Collection[str]) -> list[str]:
    needed = ["scale", *_COSTS] if "distribution" in present else ["shape", "scale", *_COSTS]
    return [name for name in needed if name not in present]


def require_columns(present: Collection[str]) -> None:
    if missing := missing_columns(present):
        raise AgestockError(
            f"Missing column{'s' * (len(missing) > 1)}: {', '.join(missing)}. Found: {', '.join(present)}. "
            f"Add what is missing, or give every part one value with --set {missing[0]}=VALUE."
        )


def check(frame: pl.DataFrame, notes: Notes) -> Inputs:
    inputs = Inputs(frame, notes)
    exponential = inputs.chosen("distribution", "exponential")
    if exponential.any():
        inputs.fill("shape", np.where(exponential, 1.0, np.nan))
        inputs.reject(exponential & (inputs["shape"] != 1.0), "shape", "an exponential life has no shape")
    for name in ("shape", "scale", *_COSTS):
        inputs.require(name)
    return inputs
