"""Solving a catalogue, as a job."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from agestock.columns.inputs import inputs_with
from agestock.columns.outputs import OUTPUTS, SCHEDULE
from agestock.errors import UsageError
from agestock.reading.source import Chunk
from agestock.reading.tables import open_table
from agestock.running.jobs import Job
from agestock.running.publishing import SideOutput
from agestock.running.tally import Tally
from agestock.settings import Reading, Solving, recorded
from agestock.solving.schedules import schedule_chunks
from agestock.solving.stage import SLOW_ROWS, Model, Stage, plan_stage


@dataclass(frozen=True)
class _Work:
    stage: Stage

    def __call__(self, chunk: Chunk) -> tuple[pl.DataFrame, Tally]:
        result = self.stage(chunk)
        return result[self.stage.kept], Tally.of(result, chunk)


def solve_job(catalogue: Any, reading: Reading, solving: Solving) -> Job:
    table = open_table(catalogue, inputs_with(solving.lifetimes or ()), OUTPUTS, reading)
    model = Model.prepare(solving, reading)
    stage = plan_stage(table.layout, model)
    facts = {"options": recorded(reading, solving)}
    lead_time = next((given for given, name in table.layout.names.items() if name == "lead_time"), None)

    def pieces(rows: int) -> Iterator[Chunk]:
        for chunk in table.chunks(rows):
            slow = lead_time and chunk.frame[lead_time].cast(pl.Float64, strict=False).ne_missing(0.0).any()
            yield from chunk.split(SLOW_ROWS) if slow or "lead_time" in table.layout.defaults else [chunk]

    return Job("solve", table.name, pieces, _Work(stage), stage.described(), table.source.files + model.files, facts)


def schedule_output(output: str, job: Job) -> SideOutput:
    if job.facts["options"].get("columns"):
        raise UsageError("A schedule is made from the whole result, so it cannot go with --columns.")
    return SideOutput(output, "schedule", SCHEDULE, schedule_chunks)
