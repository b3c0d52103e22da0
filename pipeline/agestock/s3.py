"""s3:// addresses. The endpoint, region and keys come from AWS's usual environment variables and files."""

import atexit
import os
import re
import shutil
import tempfile
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from agestock.addresses import without_passwords
from agestock.errors import AgestockError

_SCHEME = "s3://"
_downloads: dict[Path, str] = {}


def is_url(name: str) -> bool:
    if "://" in name and not name.startswith(_SCHEME):
        raise AgestockError(
            f"{without_passwords(name)} is neither a path nor an {_SCHEME} address. "
            "A table may also be at a sqlite:/// or postgresql:// address."
        )
    return name.startswith(_SCHEME)


def file_system(name: str) -> tuple[Any, str]:
    """Arrow's file system for a path or an address, and the path within it."""
    from pyarrow import fs

    if not is_url(name):
        return fs.LocalFileSystem(), name
    # Not `from_uri`, which asks Amazon for the bucket's region even when another endpoint is set.
    endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
    region = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")
    return fs.S3FileSystem(endpoint_override=endpoint, region=region), name.removeprefix(_SCHEME).rstrip("/")


def download(url: str) -> str:
    """Copy an object, or all under a prefix or a glob, to a folder that lasts as long as this process."""
    from pyarrow import fs

    bucket, path = file_system(url)
    folder = Path(tempfile.mkdtemp(prefix="agestock-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    root = re.sub(r"/[^/]*[*?\[].*", "", path)
    try:
        found = [bucket.get_file_info(root)]
        if not found[0].is_file:
            found = bucket.get_file_info(fs.FileSelector(root, recursive=True, allow_not_found=True))
        keys = [entry.path for entry in found if entry.is_file and (root == path or fnmatchcase(entry.path, path))]
        for key in keys:
            if ".." not in key.split("/"):
                (folder / key).parent.mkdir(parents=True, exist_ok=True)
                fs.copy_files(
                    key, str(folder / key), source_filesystem=bucket, destination_filesystem=fs.LocalFileSystem()
                )
                _downloads[folder / key] = key
    except OSError as error:
        raise AgestockError(f"Cannot read {url}: {error}") from error
    if not keys:
        raise AgestockError(f"There is no file {url}.")
    return str(folder / root)


def downloaded_from(file: Path) -> str:
    """The bucket and key that a file is a copy of, or nothing."""
    return _downloads.get(file, "")
