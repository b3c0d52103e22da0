"""Files being written, under names that no BI tool picks up."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import polars as pl
import pyarrow as pa

from agestock.outputs.formats import WRITERS, TableWriter
from agestock.outputs.workbooks.writer import WorkbookWriter
from agestock.s3 import file_system, is_url
from agestock.s3.copying import require_copyable


class Draft:
    def __init__(self, place: str, suffix: str, untyped_input: bool = False) -> None:
        system, path = file_system(place)
        self.require_columns: Callable[[list[str]], None] = lambda names: None  # a database limits their names
        self._on_disk = not is_url(place)
        self._file = pa.OSFile(path, "wb") if self._on_disk else system.open_output_stream(path, compression=None)
        self._writer: TableWriter = (
            WorkbookWriter(self._file, untyped_input=untyped_input)
            if suffix == ".xlsx"
            else WRITERS[suffix](self._file)
        )

    def write(self, frame: pl.DataFrame) -> None:
        self.require_columns(frame.columns)
        self._writer.write(frame)
        if not self._on_disk:
            require_copyable(self._file.tell())
        if self._on_disk and hasattr(os, "posix_fadvise"):
            # Starts the disk now, so that the last sync has little left to wait for.
            os.posix_fadvise(self._file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    def finish(self, metadata: Mapping[str, Any]) -> None:
        self._writer.finish(metadata)
        if self._on_disk:
            os.fsync(self._file.fileno())
        self._file.close()

    def abandon(self) -> None:
        if not self._file.closed:
            self._writer.abandon()
            with suppress(OSError):
                self._file.close()


@contextmanager
def open_draft(place: str, suffix: str, untyped_input: bool = False) -> Iterator[Draft]:
    draft = Draft(place, suffix, untyped_input)
    try:
        yield draft
    finally:
        draft.abandon()
