"""The library's functions on whole catalogues."""

import os
from typing import TYPE_CHECKING, Any

import polars as pl

from agestock.analyses.solve.job import solve_job
from agestock.analyses.solve.schedules import schedule_chunks
from agestock.errors import AgestockError, warn_of
from agestock.execution.jobs import collect
from agestock.inputs.checks.own_lifetimes import tabulate_all
from agestock.inputs.formats.frames import to_polars
from agestock.schema.options import (
    Comparing,
    Explaining,
    Fitting,
    Part,
    Reading,
    Reporting,
    Simulating,
    Solving,
    Sweeping,
    Working,
    from_keywords,
)

if TYPE_CHECKING:
    from agestock.views.explain.explanations import Explanation

# With nothing to write, smaller chunks share out more evenly between threads.
_IN_MEMORY = {"chunk_rows": 1 << 16}


def solve(catalogue: Any, **options: Any) -> pl.DataFrame:
    """The best order quantity and replacement age for every part.

    Args:
        catalogue: a Polars, pandas or Arrow table, or the path of a file, folder or glob.
        options: those of `agestock solve`, such as `min_saving=0.01`, `columns=["cost"]` or `threads=1`.
            `defaults={"order_cost": 45}` is `--set`. See docs/usage.md.
            `lifetimes={"name": ...}` lets `distribution` name a SciPy distribution or a survival table.

    Returns the input's rows in order, with the result columns after them. A bad row does not raise: its
    `status` is `rejected` and its `note` says why.

    >>> import agestock, polars as pl
    >>> part = dict(shape=2, scale=0.5**0.5, order_cost=10, failure_cost=50, preventive_cost=10, holding_cost=8)
    >>> result = agestock.solve(pl.DataFrame([part]))
    >>> result["order_qty"][0], round(result["replace_age"][0], 4), round(result["cost"][0], 4)
    (3, 0.4199, 75.1895)
    """
    reading, solving, working = from_keywords(_IN_MEMORY | options, Reading, Solving, Working)
    return collect(solve_job(catalogue, reading, solving), working)


def sweep(specification: Any, **options: Any) -> pl.DataFrame:
    """Solve a grid, a sample or a catalogue's what-if scenarios (docs/sweeps.md).

    Args:
        specification: the path of a TOML file, or the same as a dict, in which `catalogue` may be a table.
        options: those of `solve`, and `summary_by=["scenario"]` or `sobol=["cost"]` for an answer instead of rows.

    >>> import agestock
    >>> part = dict(shape=2, scale=0.5**0.5, order_cost=10, failure_cost=50, preventive_cost=10)
    >>> agestock.sweep({"fixed": part, "vary": {"holding_cost": [2, 8, 32]}})["order_qty"].to_list()
    [5, 3, 1]
    """
    from agestock.analyses.sweep.estimates import require_memory
    from agestock.analyses.sweep.job import sweep_job

    *settings, working = from_keywords(_IN_MEMORY | options, Sweeping, Reading, Solving, Working)
    job = sweep_job(specification, *settings)
    require_memory(job)
    return collect(job, working)


def fit(records: Any, **options: Any) -> pl.DataFrame:
    """Each part's lifetime from its removal records, as columns for `solve(..., join=...)` (docs/fitting.md).

    Args:
        records: a table or path with `time` and `event`, and `part_id` if there are several parts.
        options: those of `agestock fit`, such as `distribution="best"`, `shape=2` or `group="family"`.

    >>> import agestock, polars as pl
    >>> lives = agestock.fit(pl.DataFrame({"time": [4, 6, 7, 9, 11, 12], "event": list("FFFFFS")}))
    >>> round(lives["shape"][0], 2), round(lives["scale"][0], 2), lives["status"][0]
    (2.76, 9.55, 'ok')
    """
    from agestock.analyses.fit.job import fit_job

    reading, fitting, working = from_keywords(options, Reading, Fitting, Working)
    return collect(fit_job(records, reading, fitting), working)


def simulate(result: Any, **options: Any) -> pl.DataFrame:
    """Replay each part's policy under the operating rules (docs/lead_time.md).

    Args:
        result: what `solve` or `sweep` gave, as a table or a path.
        options: `policy="unequal"`, `replacements`, `seed`, `threads`, and the `lifetimes` that it was solved with.

    >>> import agestock, polars as pl
    >>> part = dict(shape=2, scale=0.5**0.5, order_cost=10, failure_cost=50, preventive_cost=10, holding_cost=8)
    >>> agestock.simulate(agestock.solve(pl.DataFrame([part])))["contradicted"][0]
    False
    """
    from agestock.analyses.simulate.job import simulate_job

    reading, simulating, working = from_keywords(options, Reading, Simulating, Working)
    return collect(simulate_job(result, reading, simulating), working)


def explain(catalogue: Any = None, **options: Any) -> "Explanation":
    """What to do about one part, and why (docs/showing.md). Print the answer, or use its `result`.

    Args:
        catalogue: a catalogue or a result, as a table or a path. Without one, the options describe the part.
        options: `part` (its id), `plot` (a .png, .svg or .html file to draw), any input column such as `shape=2`,
            and those of `solve`.

    >>> import agestock
    >>> part = dict(shape=2, scale=0.5**0.5, order_cost=10, failure_cost=50, preventive_cost=10, holding_cost=8)
    >>> agestock.explain(**part).text.splitlines()[0]
    'Order 3 at a time, when a spare is needed and none is on the shelf.'
    """
    from agestock.views.explain.explanations import explain_part

    values, *settings = from_keywords(options, Part, Explaining, Reading, Solving)
    explanation, remarks = explain_part(catalogue, vars(values), *settings)
    warn_of(remarks)
    return explanation


def report(result: Any, output: Any = None, **options: Any) -> str:
    """A self-contained HTML page on the result of `solve`, `sweep` or `fit`, also written to `output` if given.

    `records=` gives a fit its probability plots. It needs the plot extra (docs/showing.md).
    """
    from agestock.views.report.reports import make_report

    return make_report(result, output and os.fspath(output), *from_keywords(options, Reporting, Reading))


def diff(old: Any, new: Any, **options: Any) -> pl.DataFrame:
    """Added and removed parts and changed decisions between two results, most money first (docs/nightly.md).

    >>> import agestock, polars as pl
    >>> part = dict(shape=2, scale=0.5**0.5, order_cost=10, failure_cost=50, preventive_cost=10, part_id="A")
    >>> old, new = (agestock.solve(pl.DataFrame([part | {"holding_cost": cost}])) for cost in (8, 2))
    >>> agestock.diff(old, new)["change", "old_order_qty", "new_order_qty", "inputs_moved"].row(0)
    ('changed', 3, 5, 'holding_cost 8 -> 2')
    """
    from agestock.analyses.diff.changes import diff_job

    return collect(diff_job(old, new, *from_keywords(options, Comparing)), Working())


def schedule(result: Any, *, lifetimes: Any = None) -> pl.DataFrame:
    """Every unit's age under the unequal-age policy: one row for each unit of each part of a `solve` result."""
    result = to_polars(result)
    if not {"unequal_order_qty", "unequal_cost"} <= set(result.columns):
        raise AgestockError("A schedule is made from the result of solve, with its unequal_ columns.")
    return pl.concat(schedule_chunks(result, 1, tabulate_all(lifetimes)))
