"""A job, from its pieces to a result that appears whole or not at all."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from agestock.errors import AgestockError, UsageError
from agestock.execution.folder_parts import Metadata, Receipt, files_of, kept_parts, write_parts
from agestock.execution.jobs import Job, frames
from agestock.execution.tally import Tally
from agestock.outputs.drafts import open_draft
from agestock.outputs.formats import file_suffix, folder_warnings
from agestock.outputs.metadata import describe, hash_files
from agestock.outputs.places import Place, open_place
from agestock.outputs.workbooks.writer import SHEET_ROWS, TOO_LONG
from agestock.schema.column import Column
from agestock.schema.options import Publishing, Working

_DRAFT = "draft"


@dataclass(frozen=True)
class SideOutput:
    """A second table, made from each frame of the result and the number of its first row."""

    output: str
    command: str
    columns: Mapping[str, Column]
    make: Callable[[pl.DataFrame, int], Iterable[pl.DataFrame]]


def publish(
    job: Job,
    output: str,
    working: Working,
    publishing: Publishing,
    tally: Tally,
    side: SideOutput | None = None,
) -> None:
    """`tally` is filled in as the run goes, so that a failed run has one too."""
    if side and Path(side.output).resolve().is_relative_to(Path(output).resolve()):
        raise UsageError(f"The {side.command} needs a place of its own, outside the output.")
    if file_suffix(output) == ".xlsx" and job.exceeds(SHEET_ROWS):
        raise AgestockError(TOO_LONG)
    tally.remarks += folder_warnings(output) + (folder_warnings(side.output) if side else [])
    with ExitStack() as stack:
        input_hash = stack.enter_context(ThreadPoolExecutor(1)).submit(hash_files, job.files)

        def metadata(of: Job | SideOutput) -> Metadata:
            return lambda: describe(of.command, job.facts, input_hash.result(), of.columns.values())

        place = stack.enter_context(open_place(output, job.files))
        if not (place.suffix or job.combine or side):
            done = kept_parts(place, metadata(job), working) if publishing.resume else {}
            for _, receipt in sorted(done.items()):
                tally.add(receipt.tally)
            tally.remarks += [f"Resumed after {len(done):,} finished parts."] if done else []
            with _tidied(place, done):
                write_parts(job, place, metadata(job), working, done, tally)
                _require_usable(job, tally, publishing)
                place.publish_parts([receipt.draft for _, receipt in sorted(done.items())])
            return
        if publishing.resume:
            raise UsageError("--resume works on rows that go to a folder, not on one file, a summary or a schedule.")
        places = [place, *([stack.enter_context(open_place(side.output, job.files))] if side else [])]
        for each in places:
            stack.enter_context(_tidied(each, {}))
        untyped_input = bool(job.files) and job.files[0].suffix.lower() != ".parquet"
        drafts = [
            stack.enter_context(open_draft(f"{each.hidden}/{_DRAFT}", each.suffix or ".parquet", untyped_input))
            for each in places
        ]
        for frame in stack.enter_context(closing(frames(job, working, tally))):
            drafts[0].write(frame)
            for made in side.make(frame, tally.rows - frame.height + 1) if side else ():
                drafts[1].write(made)
        _require_usable(job, tally, publishing)
        drafts[0].finish(metadata(job)())
        if side:
            drafts[1].finish(metadata(side)())
        for each in reversed(places):
            each.publish_file(_DRAFT) if each.suffix else each.publish_parts([_DRAFT])


@contextmanager
def _tidied(place: Place, done: Mapping[int, Receipt]) -> Iterator[None]:
    """Leave nothing behind, but for the finished parts of a run that was cut short."""
    place.clear(files_of(done.values()))
    keep: set[str] = set()
    try:
        yield
    except (KeyboardInterrupt, OSError, MemoryError) as error:
        if keep := files_of(done.values()):
            error.add_note(f"{len(done):,} finished parts are kept in {place.hidden}. Add --resume to go on from them.")
        raise
    finally:
        with suppress(OSError):
            place.clear(keep)


def _require_usable(job: Job, tally: Tally, publishing: Publishing) -> None:
    tally.remarks += job.remarks()
    read = job.records or tally
    if tally.rows == tally.rejected:
        raise AgestockError(f"{job.name} has no usable row." if read.rows else f"{job.name} has a header but no rows.")
    for counted in (read, tally):
        if publishing.too_many(counted.rejected, counted.rows):
            raise AgestockError(
                f"{counted.rejected:,} of {counted.rows:,} rows were rejected, and --max-rejected is "
                f"{publishing.max_rejected}. Nothing was published."
            )
