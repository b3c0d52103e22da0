"""Solving a catalogue, as a job."""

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
from agestock.solving.stage import Model, Stage, plan_stage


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
    return Job(
        "solve", table.name, table.chunks, _Work(stage), stage.described(), table.source.files + model.files, facts
    )


def schedule_output(output: str, job: Job) -> SideOutput:
    if job.facts["options"].get("columns"):
        raise UsageError("A schedule is made from the whole result, so it cannot go with --columns.")
    return SideOutput(output, "schedule", SCHEDULE, schedule_chunks)
