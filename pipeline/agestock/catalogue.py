"""The library's functions on whole catalogues."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from agestock.errors import AgestockError
from agestock.reading.frames import to_polars
from agestock.reading.opening import open_source
from agestock.reading.source import Chunk
from agestock.running.threads import ordered_map
from agestock.solving.schedules import schedule_chunks
from agestock.solving.stage import plan_stage

_CHUNK_ROWS = 1 << 16


def solve(
    catalogue: Any,
    *,
    defaults: Mapping[str, float | str] | None = None,
    min_saving: float = 0.001,
    threads: int | None = None,
) -> pl.DataFrame:
    """The best order quantity and replacement age for every part.

    Args:
        catalogue: a Polars, pandas or Arrow table, or the path of a file, folder or glob.
        defaults: values for missing columns and blank cells, as `--set` gives them.
        min_saving: recommend running to failure where early replacement saves less than this share.
        threads: all cores unless given.

    Returns the input's rows in order, with the result columns after them. A bad row does not raise: its
    `status` is `rejected` and its `note` says why.

    >>> import agestock, polars as pl
    >>> part = dict(shape=2, scale=0.5**0.5, order_cost=10, failure_cost=50, preventive_cost=10, holding_cost=8)
    >>> result = agestock.solve(pl.DataFrame([part]))
    >>> result["order_qty"][0], round(result["replace_age"][0], 4), round(result["cost"][0], 4)
    (3, 0.4199, 75.1895)
    """
    source = open_source(catalogue)
    stage = plan_stage(source.schema.names(), defaults, min_saving)
    results = list(ordered_map(stage, source.chunks(_CHUNK_ROWS), threads))
    return pl.concat(results or [stage(Chunk(pl.DataFrame(schema=source.schema), range(0)))])


def schedule(result: Any) -> pl.DataFrame:
    """Every unit's age under the unequal-age policy: one row for each unit of each part of a `solve` result."""
    result = to_polars(result)
    if not {"unequal_order_qty", "unequal_cost"} <= set(result.columns):
        raise AgestockError("A schedule is made from the result of solve, with its unequal_ columns.")
    return pl.concat(schedule_chunks(result))
