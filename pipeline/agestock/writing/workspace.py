"""The hidden folder beside an output in which it is written, under a lock, until it is whole."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from agestock.errors import AgestockError
from agestock.writing.system import try_lock


def refuse_to_overwrite(target: Path, inputs: Iterable[Path]) -> None:
    place = target.resolve()
    for file in inputs:
        if place in file.resolve().parents or (target.exists() and target.samefile(file)):
            raise AgestockError(f"Writing {target} would overwrite the input {file}. Choose another output.")


@contextmanager
def workspace(target: Path) -> Iterator[Path]:
    """A folder for this run alone. What a killed run left in it is still there."""
    folder = target.parent / f".{target.name}.agestock"
    lock = folder / "lock"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(lock, os.O_CREAT | os.O_RDWR, 0o666)
    except OSError as error:
        raise AgestockError(f"Cannot write to {target.parent}: {error.strerror}.") from error
    try:
        # A run that was just ending may have removed the file that we locked.
        if not (try_lock(descriptor) and lock.exists() and os.path.samestat(os.fstat(descriptor), lock.stat())):
            raise AgestockError(f"Another run is writing {target}. Wait for it, or choose another output.")
        try:
            yield folder
        finally:
            with suppress(OSError):
                lock.unlink()
                folder.rmdir()
    finally:
        os.close(descriptor)


def clear(folder: Path) -> None:
    for entry in folder.iterdir():
        if entry.is_dir():
            shutil.rmtree(entry)
        elif entry.name != "lock":
            entry.unlink()
