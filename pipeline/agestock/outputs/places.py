"""Where an output goes, and the hidden folder beside it in which it is written until it is whole."""

import os
import re
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import fs

from agestock.addresses import Address, is_database, read_address
from agestock.errors import AgestockError
from agestock.outputs.formats import METADATA_KEY, WRITERS, file_suffix
from agestock.outputs.system import exchange, lock
from agestock.s3 import downloaded_from, file_system, is_url

_PART_NAME = re.compile(r"part-\d{6,}\.parquet")
_LOCK = "lock"


class Place:
    """An output in a bucket. `DiskPlace` improves on it where a file system allows."""

    def __init__(self, output: str) -> None:
        self.output, self.suffix = output, file_suffix(output)
        parent, _, name = output.rstrip("/").rpartition("/")
        self.hidden = f"{parent}/.{name}.agestock"
        self._system, self._path = file_system(output)
        self._hidden = file_system(self.hidden)[1]

    def drafts(self) -> list[str]:
        """What is in the hidden folder. What a killed run left there is still there."""
        return [entry.base_name for entry in self._entries(self._hidden) if entry.base_name != _LOCK]

    def read(self, draft: str) -> bytes:
        with self._system.open_input_stream(f"{self._hidden}/{draft}") as file:
            return file.read()

    def write(self, draft: str, content: bytes) -> None:
        with self._system.open_output_stream(f"{self._hidden}/{draft}", compression=None) as file:
            file.write(content)

    def clear(self, keep: Collection[str] = ()) -> None:
        for entry in self._entries(self._hidden):
            if entry.base_name != _LOCK and entry.base_name not in keep:
                (self._system.delete_file if entry.is_file else self._system.delete_dir)(entry.path)

    def publish_file(self, draft: str) -> None:
        self._system.move(f"{self._hidden}/{draft}", self._path)

    def publish_parts(self, drafts: Sequence[str]) -> None:
        self.require_replaceable()
        stale = {entry.path for entry in self._entries(self._path)} - set(self._move(drafts, self._path))
        for path in stale:
            self._system.delete_file(path)

    def require_replaceable(self) -> None:
        found = self._system.get_file_info(self._path).type
        if self.suffix and found not in (fs.FileType.NotFound, fs.FileType.File):
            raise AgestockError(f"{self.output} is not a file. Choose another output.")
        if not self.suffix and found not in (fs.FileType.NotFound, fs.FileType.Directory):
            raise AgestockError(f"{self.output} is a file. End the output in {', '.join(WRITERS)}, or name a folder.")
        for entry in () if self.suffix else self._entries(self._path):
            if not (_PART_NAME.fullmatch(entry.base_name) and self._is_result(entry.path)):
                raise AgestockError(
                    f"The folder {self.output} holds {entry.base_name}, which agestock did not write, so it will not "
                    "be replaced. Choose a new or empty folder."
                )

    def require_columns(self, names: Sequence[str]) -> None:
        """A file may have any."""

    def holds(self, file: Path) -> bool:
        return f"{downloaded_from(file)}/".startswith(f"{self._path}/")

    @contextmanager
    def held(self) -> Iterator[None]:
        yield
        if not self.drafts():
            with suppress(OSError):
                self._system.delete_dir(self._hidden)

    def _entries(self, folder: str) -> list[fs.FileInfo]:
        return self._system.get_file_info(fs.FileSelector(folder, allow_not_found=True))

    def _move(self, drafts: Sequence[str], folder: str) -> list[str]:
        digits = max(6, len(str(len(drafts))))
        paths = [f"{folder}/part-{index:0{digits}}.parquet" for index in range(len(drafts))]
        for draft, path in zip(drafts, paths, strict=True):
            self._system.move(f"{self._hidden}/{draft}", path)
        return paths

    def _is_result(self, path: str) -> bool:
        try:
            return METADATA_KEY.encode() in (pq.read_metadata(path, filesystem=self._system).metadata or {})
        except (pa.ArrowException, OSError):
            return False


class DiskPlace(Place):
    """One run at a time, and a folder is replaced in one step."""

    def __init__(self, output: str) -> None:
        super().__init__(Path(output).expanduser().resolve().as_posix())
        self.output, self.suffix = output, file_suffix(output)

    def publish_file(self, draft: str) -> None:
        with suppress(OSError):  # whoever could read yesterday's result can read today's
            shutil.copymode(self._path, f"{self._hidden}/{draft}")
        super().publish_file(draft)

    def publish_parts(self, drafts: Sequence[str]) -> None:
        self.require_replaceable()
        parts, path = Path(self._hidden, "parts"), Path(self._path)
        parts.mkdir()
        self._move(drafts, parts.as_posix())
        if not path.exists():
            parts.rename(path)
            return
        shutil.copymode(path, parts)
        if not exchange(parts, path):
            path.rename(parts.with_name("previous"))
            parts.rename(path)

    def holds(self, file: Path) -> bool:
        place = Path(self._path)
        return place in file.resolve().parents or (place.exists() and place.samefile(file))

    @contextmanager
    def held(self) -> Iterator[None]:
        try:
            os.makedirs(self._hidden, exist_ok=True)
            descriptor = os.open(Path(self._hidden, _LOCK), os.O_CREAT | os.O_RDWR, 0o666)
        except OSError as error:
            raise AgestockError(f"Cannot write to {Path(self._path).parent}: {error.strerror}.") from error
        try:
            if not lock(descriptor, Path(self._hidden, _LOCK)):
                raise AgestockError(f"Another run is writing {self.output}. Wait for it, or choose another output.")
            try:
                yield
            finally:
                with suppress(OSError):
                    Path(self._hidden, _LOCK).unlink()
                    os.rmdir(self._hidden)
        finally:
            os.close(descriptor)


class TablePlace(Place):
    """A database's table. Its draft is in a temporary folder, and is loaded when it is whole.

    The imports are late, so that a run with files alone does not wait for them.
    """

    def __init__(self, address: Address, folder: str, inputs: Iterable[Path]) -> None:
        from agestock.databases.replacing import require_replaceable

        require_replaceable(address, inputs)
        super().__init__(Path(folder).as_posix())
        self.output, self.suffix, self.address = address, ".parquet", address
        self.hidden = self._hidden = self._path

    def require_columns(self, names: Sequence[str]) -> None:
        from agestock.databases.connecting import system_of

        system_of(self.address).require_column_names(names)


@contextmanager
def open_place(output: str, inputs: Iterable[Path], suffix: str | None = None) -> Iterator[Place]:
    """Nothing is visible until the place is told to publish. `suffix` is for a file that is not a table."""
    if is_database(output):
        if suffix is not None:
            raise AgestockError("Only a table can go to a database. Give a page or a picture a file's name.")
        with tempfile.TemporaryDirectory(prefix="agestock-") as folder:
            yield TablePlace(read_address(output), folder, inputs)
        return
    if not output.removeprefix("s3://").strip("/") or (is_url(output) and "/" not in output[5:].strip("/")):
        raise AgestockError(f"The output needs a file or folder name, not {output!r}.")
    place = (Place if is_url(output) else DiskPlace)(output)
    place.suffix = suffix or place.suffix
    for file in inputs:
        if place.holds(file):
            raise AgestockError(f"Writing {output} would overwrite the input {file.name}. Choose another output.")
    with place.held():
        place.require_replaceable()
        yield place
