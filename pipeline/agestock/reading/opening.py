"""Turns what the user names (a table, file, folder or glob) into one source."""

import glob
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from agestock.buckets import download, is_url
from agestock.errors import AgestockError
from agestock.reading.frames import FrameSource
from agestock.reading.source import Chunk, Source

_SUFFIXES = (".parquet", ".csv")


def open_source(table: Any) -> Source:
    if not isinstance(table, str | os.PathLike):
        return FrameSource(table)
    name = os.fspath(table)
    sources = [_open_file(path) for path in find_files(download(name) if is_url(name) else name)]
    return sources[0] if len(sources) == 1 else _Files(sources)


def find_files(name: str) -> list[Path]:
    path = Path(name).expanduser()
    if path.is_file():
        return [path]
    if path.is_dir():
        # Names that start with a dot or an underscore are other tools' bookkeeping.
        found = [
            file
            for file in path.rglob("*")
            if file.suffix.lower() in _SUFFIXES
            and not any(step.startswith((".", "_")) for step in file.relative_to(path).parts)
        ]
        problem = f"The folder {name} holds no table ({', '.join(_SUFFIXES)})."
    else:
        found = [Path(match) for match in glob.glob(str(path), recursive=True)]
        problem = f"{name} is not a regular file." if path.exists() else f"There is no file {name}."
    files = sorted(file for file in found if file.is_file())
    if not files:
        raise AgestockError(problem)
    return files


def _open_file(path: Path) -> Source:
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == b"PAR1" or path.suffix.lower() == ".parquet":
        from agestock.reading.parquet import ParquetSource

        return ParquetSource(path)
    from agestock.reading.delimited import DelimitedSource

    return DelimitedSource(path)


class _Files:
    """Several files with the same columns, one after another."""

    def __init__(self, sources: list[Source]) -> None:
        self.sources = sources
        self.files = [file for source in sources for file in source.files]
        first = sources[0]
        for source in sources:
            if differ := set(source.schema) ^ set(first.schema):
                raise AgestockError(
                    f"{source.files[0]} and {first.files[0]} must have the same columns, but only one of them "
                    f"has {', '.join(sorted(differ))}."
                )
        blanks = [pl.DataFrame(schema=source.schema).select(first.schema.names()) for source in sources]
        try:
            self.schema = pl.concat(blanks, how="vertical_relaxed").schema
        except pl.exceptions.PolarsError as error:
            raise AgestockError(f"The files' column types do not agree: {error}") from error

    def chunks(self, rows: int) -> Iterator[Chunk]:
        for index, source in enumerate(self.sources):
            for chunk in source.chunks(rows):
                frame = chunk.frame.select(self.schema.names()).cast(self.schema)
                yield replace(chunk, frame=frame, progress=(index + chunk.progress) / len(self.sources))
