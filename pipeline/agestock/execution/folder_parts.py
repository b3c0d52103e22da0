"""A folder output, written part by part. A receipt beside each finished part lets a later run keep it."""

import json
import os
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import polars as pl

from agestock.errors import AgestockError, RunCutShort
from agestock.execution.jobs import Job, Work, spread
from agestock.execution.tally import Tally
from agestock.outputs.drafts import open_draft
from agestock.outputs.places import Place
from agestock.s3 import is_url
from agestock.schema.options import Working

_PIECES_IN_A_PART = 8
_RECEIPT = "receipt-"
_SHARE_STORAGE = "A folder must be on S3 or on a disk that all machines share. One file can be written anywhere."
Metadata = Callable[[], Mapping[str, Any]]


@dataclass(frozen=True)
class Receipt:
    index: int
    draft: str
    tally: Tally


def kept_parts(place: Place, metadata: Metadata, working: Working) -> dict[int, Receipt]:
    """The parts that an earlier run finished, if it was the same run."""
    drafts, kept = set(place.drafts()), {}
    for name in drafts:
        try:
            stored = json.loads(place.read(name)) if name.startswith(_RECEIPT) else None
        except ValueError:  # the run died while writing it
            continue
        if stored and stored["draft"] in drafts:
            now = _fingerprint(metadata, working)
            if changed := [key for key in now if stored["run"].get(key) != now[key]]:
                what = "the input or specification" if "input_sha256" in changed else changed[0].replace("_", " ")
                raise AgestockError(
                    f"Cannot resume {place.output}: {what} changed since the interrupted run. "
                    "Run without --resume to start again."
                )
            kept[stored["index"]] = Receipt(stored["index"], stored["draft"], Tally.restored(stored["tally"]))
    return kept


def files_of(receipts: Iterable[Receipt]) -> set[str]:
    return {name for receipt in receipts for name in (receipt.draft, f"{_RECEIPT}{receipt.index}")}


def write_parts(
    job: Job, place: Place, metadata: Metadata, working: Working, done: dict[int, Receipt], tally: Tally
) -> None:
    """Write the parts that `done` lacks, and enter them there."""
    numbered = ((number // _PIECES_IN_A_PART, piece) for number, piece in enumerate(job.pieces(working.chunk_rows)))
    kept = frozenset(done)
    missing = (entry for entry in numbered if entry[0] not in kept)
    with closing((_on_cluster if working.scheduler else _here)(job, missing, place, metadata, working, tally)) as made:
        for receipt in made:
            stored = vars(receipt) | {"tally": receipt.tally.stored(), "run": _fingerprint(metadata, working)}
            place.write(f"{_RECEIPT}{receipt.index}", json.dumps(stored).encode())
            done[receipt.index] = receipt
    if not files_of(done.values()) <= set(place.drafts()):
        raise AgestockError(f"The workers' parts are not at {place.hidden}. {_SHARE_STORAGE}")


def _fingerprint(metadata: Metadata, working: Working) -> dict[str, Any]:
    return {**metadata(), "--chunk-rows": working.chunk_rows}


def _here(job: Job, missing: Any, place: Place, metadata: Metadata, working: Working, tally: Tally) -> Any:
    """Threads share the pieces of one part, so that a small catalogue uses them all."""
    with closing(spread(lambda entry: (entry[0], job.work(entry[1])), missing, working)) as answers:

        def counted(group: Iterable[Any]) -> Iterator[tuple[pl.DataFrame, Tally]]:
            for _, (frame, own) in group:
                tally.add(own)
                yield frame, own

        for index, group in groupby(answers, lambda answer: answer[0]):
            yield _write_part(index, counted(group), place.hidden, metadata)


def _on_cluster(job: Job, missing: Any, place: Place, metadata: Metadata, working: Working, tally: Tally) -> Any:
    parts = ((index, [piece for _, piece in group]) for index, group in groupby(missing, lambda entry: entry[0]))
    with closing(spread(_PartWork(job.work, place.hidden, metadata()), parts, working)) as receipts:
        for receipt in receipts:
            tally.add(receipt.tally)
            yield receipt


@dataclass(frozen=True)
class _PartWork:
    work: Work
    folder: str
    metadata: Mapping[str, Any]

    def __call__(self, part: tuple[int, list[Any]]) -> Receipt:
        if not is_url(self.folder) and not os.path.isdir(self.folder):
            raise RunCutShort(f"A worker cannot see {os.path.dirname(self.folder)}. {_SHARE_STORAGE}")
        return _write_part(part[0], map(self.work, part[1]), self.folder, lambda: self.metadata)


def _write_part(index: int, answers: Iterable[tuple[pl.DataFrame, Tally]], folder: str, metadata: Metadata) -> Receipt:
    # A worker that was given up for lost may still be writing, so every attempt has a name of its own.
    receipt = Receipt(index, f"draft-{index}-{uuid.uuid4().hex}", Tally())
    with open_draft(f"{folder}/{receipt.draft}", ".parquet") as draft:
        for frame, own in answers:
            draft.write(frame)
            receipt.tally.add(own)
        draft.finish(metadata())
    return receipt
