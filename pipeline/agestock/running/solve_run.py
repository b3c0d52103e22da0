"""A catalogue, from its source to a published result."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import polars as pl

from agestock.columns.inputs import INPUTS
from agestock.columns.outputs import OUTPUTS, SCHEDULE
from agestock.errors import AgestockError, UsageError
from agestock.reading.opening import open_source
from agestock.reading.source import Chunk
from agestock.running.tally import Tally
from agestock.running.threads import ordered_map
from agestock.solving.schedules import schedule_chunks
from agestock.solving.stage import plan_stage
from agestock.writing.metadata import describe, hash_files
from agestock.writing.targets import open_target


def solve_to(
    catalogue: str,
    output: str,
    *,
    schedule: str | None,
    defaults: Mapping[str, str],
    min_saving: float,
    threads: int | None,
    chunk_rows: int,
    on_progress: Callable[[float, int], None],
) -> Tally:
    if schedule and Path(schedule).resolve().is_relative_to(Path(output).resolve()):
        raise UsageError("The schedule needs a place of its own, outside the output.")
    source = open_source(catalogue)
    stage = plan_stage(source.schema.names(), defaults, min_saving)

    def work(chunk: Chunk) -> tuple[pl.DataFrame, Tally, float]:
        result = stage(chunk)
        return result, Tally.of(result, chunk), chunk.progress

    with ExitStack() as stack:
        input_hash = stack.enter_context(ThreadPoolExecutor(1)).submit(hash_files, source.files)
        options = {"set": stage.layout.defaults, "min_saving": min_saving}

        def metadata(command: str, columns: Any) -> Callable[[], dict[str, Any]]:
            return lambda: describe(command, options, input_hash.result(), columns)

        columns = [*(INPUTS[name] for name in stage.layout.columns if name in INPUTS), *OUTPUTS.values()]
        targets = [stack.enter_context(open_target(output, source.files, metadata("solve", columns)))]
        if schedule:
            described = metadata("schedule", SCHEDULE.values())
            targets.append(stack.enter_context(open_target(schedule, source.files, described)))
        tally = Tally()
        for result, counted, progress in stack.enter_context(
            closing(ordered_map(work, source.chunks(chunk_rows), threads))
        ):
            targets[0].write(result)
            for ages in schedule_chunks(result, tally.rows + 1) if schedule else ():
                targets[1].write(ages)
            tally.add(counted)
            on_progress(progress, tally.rows)
        if tally.rows == tally.rejected:
            problem = f"{catalogue} has no usable row." if tally.rows else f"{catalogue} has a header but no rows."
            raise AgestockError("\n".join([problem, *tally.rejection_lines()]))
        for target in targets:
            target.finish()
        for target in reversed(targets):
            target.publish()
    return tally
