"""Where a table goes: one file, or a folder of Parquet parts. Either appears whole or not at all."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from agestock.errors import AgestockError
from agestock.writing.formats import METADATA_KEY, CsvWriter, ParquetWriter, TableWriter
from agestock.writing.system import exchange
from agestock.writing.workspace import clear, refuse_to_overwrite, workspace

_WRITERS: dict[str, Callable[[Any], TableWriter]] = {".parquet": ParquetWriter, ".csv": CsvWriter}
_PART_ROWS = 1 << 20
_PART_NAME = re.compile(r"part-\d{6,}\.parquet")


class Draft:
    """One file being written, under a name that no BI tool picks up."""

    def __init__(self, path: Path, suffix: str) -> None:
        self.path = path
        self.rows = 0
        self._file = pa.OSFile(str(path), "wb")
        self._writer: TableWriter = _WRITERS[suffix](self._file)

    def write(self, frame: pl.DataFrame) -> None:
        self._writer.write(frame)
        self.rows += frame.height
        if hasattr(os, "posix_fadvise"):  # starts the disk now, so that the last sync has little left to wait for
            os.posix_fadvise(self._file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    def finish(self, metadata: Mapping[str, Any]) -> None:
        self._writer.finish(metadata)
        os.fsync(self._file.fileno())
        self._file.close()

    def abandon(self) -> None:
        self._writer.abandon()
        self._file.close()


class FileTarget:
    def __init__(self, path: Path, folder: Path, metadata: Any) -> None:
        if path.exists() and not path.is_file():
            raise AgestockError(f"{path} is not a file. Choose another output.")
        self.path, self._metadata = path, metadata
        self._draft = Draft(folder / "draft", path.suffix.lower())

    def write(self, frame: pl.DataFrame) -> None:
        self._draft.write(frame)

    def finish(self) -> None:
        self._draft.finish(self._metadata())

    def publish(self) -> None:
        os.replace(self._draft.path, self.path)

    def abandon(self) -> None:
        self._draft.abandon()


class FolderTarget:
    def __init__(self, path: Path, folder: Path, metadata: Any) -> None:
        _require_ours(path)
        self.path, self._metadata = path, metadata
        self._parts = folder / "parts"
        self._parts.mkdir(exist_ok=True)
        self._draft: Draft | None = None
        self._count = 0

    def write(self, frame: pl.DataFrame) -> None:
        if self._draft is None:
            self._draft = Draft(self._parts / f"part-{self._count:06}", ".parquet")
            self._count += 1
        self._draft.write(frame)
        if self._draft.rows >= _PART_ROWS:
            self.finish()

    def finish(self) -> None:
        if self._draft is not None:
            self._draft.finish(self._metadata())
            self._draft = None

    def publish(self) -> None:
        _require_ours(self.path)
        for part in list(self._parts.iterdir()):
            part.rename(part.with_suffix(".parquet"))
        if not self.path.exists():
            self._parts.rename(self.path)
        elif not exchange(self._parts, self.path):
            self.path.rename(self._parts.with_name("previous"))
            self._parts.rename(self.path)

    def abandon(self) -> None:
        if self._draft is not None:
            self._draft.abandon()


def _require_ours(path: Path) -> None:
    if path.exists() and not path.is_dir():
        raise AgestockError(f"{path} is a file. End the output in {', '.join(_WRITERS)}, or name a folder.")
    for entry in path.iterdir() if path.exists() else ():
        if not (_PART_NAME.fullmatch(entry.name) and _is_result(entry)):
            raise AgestockError(
                f"The folder {path} holds {entry.name}, which agestock did not write, so it will not be replaced. "
                "Choose a new or empty folder."
            )


def _is_result(file: Path) -> bool:
    try:
        return METADATA_KEY.encode() in (pq.read_metadata(file).metadata or {})
    except (pa.ArrowException, OSError):
        return False


@contextmanager
def open_target(name: str | Path, inputs: Iterable[Path], metadata: Any) -> Iterator[FileTarget | FolderTarget]:
    """Nothing is visible until the target's `publish`. `metadata` is called when a file is finished."""
    refuse_to_overwrite(Path(name), inputs)
    path = Path(name).resolve()
    with workspace(path) as folder, ExitStack() as cleanup:
        clear(folder)
        cleanup.callback(clear, folder)
        target = (FileTarget if Path(name).suffix.lower() in _WRITERS else FolderTarget)(path, folder, metadata)
        cleanup.callback(target.abandon)
        yield target
