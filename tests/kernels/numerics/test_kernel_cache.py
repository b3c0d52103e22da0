"""What a power cut, a full disk or a second process can do to the cache."""

import errno
from pathlib import Path

import pytest

from agestock.cli.compiling import show_progress
from agestock_kernels.numerics import kernel_cache
from agestock_kernels.numerics.compilation import kernel


def double(x):
    return 2 * x


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "cache_folder", lambda: tmp_path / "cache")
    monkeypatch.setattr(kernel_cache, "listener", kernel_cache.Listener())
    return tmp_path / "cache"


def compiles(value=21):
    """Whether a new process would have to."""
    fresh = kernel(double)
    assert fresh(value) == 2 * value
    return bool(fresh.stats.cache_misses)


DAMAGE = {
    "empty": lambda stored: b"",
    "cut off": lambda stored: stored[: len(stored) // 2],
    "all zeros": lambda stored: bytes(len(stored)),
    "a hole in the machine code": lambda stored: stored[:600] + bytes(512) + stored[1112:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_a_miss_and_is_mended(folder, damage):
    assert compiles()
    (file,) = folder.iterdir()
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert compiles()
    assert not compiles()


def test_the_code_of_another_signature_is_not_run(folder):
    compiles(21)
    compiles(0.25)
    one, other = folder.iterdir()
    contents = one.read_bytes(), other.read_bytes()
    other.write_bytes(contents[0])
    one.write_bytes(contents[1])
    assert compiles(21)
    assert compiles(0.25)


def test_a_full_disk_is_a_warning_and_leaves_nothing(folder, monkeypatch):
    def fill(path, content):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill)
    with pytest.warns(UserWarning, match="No space left on device.*NUMBA_CACHE_DIR"):
        assert compiles()
    assert not list(folder.iterdir())


def test_the_command_line_says_each_thing_once(folder):
    folder.touch()
    lines = []
    show_progress(lines.append)
    compiles(21)
    show_progress(lines.append)
    compiles(0.25)
    opening, warning = lines
    assert "happens once" in opening
    assert warning.startswith("Warning: The compiled kernels cannot be saved")
