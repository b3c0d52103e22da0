"""Solving a catalogue, as a job."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from agestock.analyses.solve.schedules import schedule_chunks
from agestock.analyses.solve.stage import LEAD_TIME_ROWS, UNCERTAIN_ROWS, Model, Stage, open_catalogue, plan_stage
from agestock.errors import UsageError
from agestock.execution.jobs import Job
from agestock.execution.publishing import SideOutput
from agestock.execution.tally import Tally
from agestock.inputs.checks.currencies import Currencies
from agestock.inputs.formats.source import Chunk
from agestock.schema.options import Reading, Solving, recorded
from agestock.schema.outputs import SCHEDULE


@dataclass(frozen=True)
class _Work:
    stage: Stage

    def __call__(self, chunk: Chunk) -> tuple[pl.DataFrame, Tally]:
        result, notes = self.stage.solve(chunk)
        return result[self.stage.kept], Tally.of(result, chunk, notes)


def solve_job(catalogue: Any, reading: Reading, solving: Solving) -> Job:
    model = Model.prepare(solving, reading)
    table = open_catalogue(catalogue, (), reading, model)
    with table.explaining():
        stage = plan_stage(table.layout, model, Currencies.of(table))
    facts = {"options": recorded(reading, solving), "units": table.units()}
    lead_time = table.layout.header_of("lead_time")

    def has_lead_times(chunk: Chunk) -> bool:
        if "review_period" in table.layout.columns or "issue_rate" in table.layout.columns:
            return True
        if lead_time is None:
            return "lead_time" in table.layout.columns
        return chunk.frame[lead_time].cast(pl.Float64, strict=False).ne_missing(0.0).any()

    def pieces(rows: int) -> Iterator[Chunk]:
        for chunk in table.chunks(rows):
            if solving.uncertainty:
                yield from chunk.split(UNCERTAIN_ROWS)
            else:
                yield from chunk.split(LEAD_TIME_ROWS) if has_lead_times(chunk) else [chunk]

    return Job("solve", table.name, pieces, _Work(stage), stage.described(), table.files, facts, table=table)


def schedule_output(output: str, job: Job) -> SideOutput:
    if job.facts["options"].get("columns"):
        raise UsageError("A schedule is made from the whole result, so it cannot go with --columns.")
    return SideOutput(output, "schedule", SCHEDULE, schedule_chunks)
