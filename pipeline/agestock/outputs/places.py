"""Where an output goes, and the hidden folder beside it in which it is written until it is whole."""

import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import fs

from agestock import published
from agestock.addresses import Address, is_database, read_address
from agestock.errors import AgestockError
from agestock.outputs.formats import METADATA_KEY, WRITERS, file_suffix
from agestock.outputs.system import exchange, lock
from agestock.s3 import SCHEME, file_system, is_url
from agestock.s3.copying import copy
from agestock.s3.manifests import MANIFEST, PART_NAME, Entry, hidden_folder, read_manifest, write_manifest

_LOCK = "lock"
_PROBE = "probe"


class Place:
    """What a disk, a bucket and a database have in common. Each publishes in its own way."""

    def __init__(self, output: str) -> None:
        self.output, self.suffix = output, file_suffix(output)
        self.hidden = hidden_folder(output)
        self.is_published = False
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
        raise NotImplementedError

    def publish_parts(self, drafts: Sequence[str]) -> None:
        raise NotImplementedError

    def require_replaceable(self) -> None:
        found = self._system.get_file_info(self._path).type
        if self.suffix and found not in (fs.FileType.NotFound, fs.FileType.File):
            raise AgestockError(f"{self.output} is not a file. Choose another output.")
        if not self.suffix and found not in (fs.FileType.NotFound, fs.FileType.Directory):
            raise AgestockError(f"{self.output} is a file. End the output in {', '.join(WRITERS)}, or name a folder.")
        for entry in () if self.suffix else self._entries(self._path):
            is_part = PART_NAME.fullmatch(entry.base_name) and self._is_result(entry.path)
            if not is_part and not (entry.base_name == MANIFEST and is_url(self.hidden)):
                raise AgestockError(
                    f"The folder {self.output} holds {entry.base_name}, which agestock did not write, so it will not "
                    "be replaced. Choose a new or empty folder."
                )

    def require_columns(self, names: Sequence[str]) -> None:
        """A file may have any."""

    def _entries(self, folder: str) -> list[fs.FileInfo]:
        return self._system.get_file_info(fs.FileSelector(folder, allow_not_found=True))

    def _settle(self, replaced: bool) -> None:
        self.is_published = replaced
        published.settle(self.output, replaced=replaced)

    def _is_result(self, path: str) -> bool:
        try:
            return METADATA_KEY.encode() in (pq.read_metadata(path, filesystem=self._system).metadata or {})
        except (pa.ArrowException, OSError):
            return False


def _part_names(drafts: Sequence[str]) -> dict[str, str]:
    """Each part's draft."""
    digits = max(6, len(str(len(drafts))))
    return {f"part-{index:0{digits}}.parquet": draft for index, draft in enumerate(drafts)}


class BucketPlace(Place):
    """S3 has no locks and no renaming. A file is copied into place, and a folder changes by its manifest."""

    def __init__(self, output: str) -> None:
        super().__init__(output)
        self._in_manifest: Collection[str] = ()  # the drafts that are, or may be, the published result

    def clear(self, keep: Collection[str] = ()) -> None:
        super().clear({*keep, *self._in_manifest})

    def publish_file(self, draft: str) -> None:
        source = self._system.get_file_info(f"{self._hidden}/{draft}")
        with self._replacing(self._path):
            copy(self._system, source, self._path)

    def publish_parts(self, drafts: Sequence[str]) -> None:
        self.require_replaceable()
        stored = {entry.base_name: entry for entry in self._entries(self._hidden)}
        parts = {part: stored[draft] for part, draft in _part_names(drafts).items()}
        entries = {part: Entry(draft.base_name, draft.size) for part, draft in parts.items()}
        self._in_manifest = drafts
        with self._replacing(f"{self._path}/{MANIFEST}"):
            write_manifest(self._system, self._path, entries)
        self._copy_parts(parts)

    def holds(self, file: Path) -> bool:
        return f"{file}/".startswith(f"{SCHEME}{self._path}/")

    @contextmanager
    def held(self) -> Iterator[None]:
        try:
            # A missing permission is better found now than after the night's work.
            self.write(_PROBE, b"")
            self._system.delete_file(f"{self._hidden}/{_PROBE}")
        except OSError as error:
            raise AgestockError(f"Cannot write and delete in {self.hidden}/, beside the output: {error}") from error
        try:
            self._finish_earlier_publishing()
            yield
        finally:
            with suppress(OSError):
                if not self.drafts():
                    self._system.delete_dir(self._hidden)

    def _finish_earlier_publishing(self) -> None:
        """A manifest whose drafts are lost stays, to warn readers, until this run's takes its place."""
        if self.suffix or not self._system.get_file_info(f"{self._path}/{MANIFEST}").is_file:
            return
        if parts := read_manifest(self._system, self._path):
            self._copy_parts(parts)
            self.clear()

    def _copy_parts(self, parts: Mapping[str, fs.FileInfo]) -> None:
        try:
            for part, draft in parts.items():
                copy(self._system, draft, f"{self._path}/{part}")
            for entry in self._entries(self._path):
                if PART_NAME.fullmatch(entry.base_name) and entry.base_name not in parts:
                    self._system.delete_file(entry.path)
            self._system.delete_file(f"{self._path}/{MANIFEST}")
        except BaseException as error:
            error.add_note(
                f"The parts were still being copied to {self.output}. agestock reads the newer result whole, but other "
                "programs may see old and new parts mixed, until the next run on this output finishes the copying."
            )
            raise
        self._in_manifest = ()

    @contextmanager
    def _replacing(self, path: str) -> Iterator[None]:
        """Around the one request that publishes. It may have been carried out although its answer was lost."""
        existed = self._system.get_file_info(path).is_file
        published.begin(self.output)
        try:
            yield
        except OSError as error:
            with suppress(OSError):
                if "ACCESS_DENIED" in str(error) or not (existed or self._system.get_file_info(path).is_file):
                    self._settle(replaced=False)
            raise
        self._settle(replaced=True)


class DiskPlace(Place):
    """One run at a time, and a folder is replaced in one step."""

    def __init__(self, output: str) -> None:
        super().__init__(Path(output).expanduser().resolve().as_posix())
        self.output, self.suffix = output, file_suffix(output)

    def publish_file(self, draft: str) -> None:
        with suppress(OSError):  # whoever could read yesterday's result can read today's
            shutil.copymode(self._path, f"{self._hidden}/{draft}")
        with self._replacing():
            self._system.move(f"{self._hidden}/{draft}", self._path)

    def publish_parts(self, drafts: Sequence[str]) -> None:
        self.require_replaceable()
        parts, path = Path(self._hidden, "parts"), Path(self._path)
        parts.mkdir()
        for part, draft in _part_names(drafts).items():
            Path(self._hidden, draft).rename(parts / part)
        if path.exists():
            shutil.copymode(path, parts)
        with self._replacing():
            if not path.exists():
                parts.rename(path)
            elif not exchange(parts, path):
                path.rename(parts.with_name("previous"))
                parts.rename(path)

    @contextmanager
    def _replacing(self) -> Iterator[None]:
        """Around the renaming, which has not happened if it fails."""
        published.begin(self.output)
        try:
            yield
        except OSError:
            self._settle(replaced=False)
            raise
        self._settle(replaced=True)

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
    place: BucketPlace | DiskPlace = BucketPlace(output) if is_url(output) else DiskPlace(output)
    place.suffix = suffix or place.suffix
    for file in inputs:
        if place.holds(file):
            raise AgestockError(f"Writing {output} would overwrite the input {file.name}. Choose another output.")
    with place.held():
        place.require_replaceable()
        yield place
