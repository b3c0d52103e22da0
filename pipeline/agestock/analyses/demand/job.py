"""Estimating demand, as a job."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from agestock.analyses.demand.reading import ReadHistory, read_history
from agestock.execution.jobs import Job
from agestock.execution.tally import Tally
from agestock.schema.inputs import INPUTS
from agestock.schema.options import Estimating, Reading, recorded
from agestock.schema.outputs import NOTE_CODES, VERDICT

_COLUMNS = INPUTS | VERDICT | NOTE_CODES


def demand_job(given: Any, reading: Reading, estimating: Estimating) -> Job:
    """Parts borrow from one another, so all are estimated at once, and the job has only to hand them over."""
    read = read_history(given, reading, estimating)
    result = _result(read, estimating)
    tally = Tally.of(result, read.rows, read.notes)

    def pieces(_rows: int) -> Iterator[tuple[pl.DataFrame, Tally]]:
        yield result, tally

    table = read.table
    columns = {name: _COLUMNS[name] for name in result.columns if name in _COLUMNS}
    facts = {"options": recorded(reading, estimating), "units": {"life": None, "period": read.history.period_unit}}
    return Job("demand", table.name, pieces, _as_it_is, columns, table.files, facts, rows=result.height, table=table)


def _result(read: ReadHistory, estimating: Estimating) -> pl.DataFrame:
    status, note, codes = read.notes.verdict()
    return read.parts.with_columns(status, note, codes, issue_period=pl.lit(read.history.period_unit))


def _as_it_is(piece: tuple[pl.DataFrame, Tally]) -> tuple[pl.DataFrame, Tally]:
    return piece
