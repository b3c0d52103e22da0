"""What a Parquet result says about itself."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from agestock.columns.column import Column
from agestock.version import FORMAT_VERSION, __version__


def hash_files(files: Iterable[Path]) -> str:
    """The SHA-256 of the files' bytes, end to end."""
    digest = hashlib.sha256()
    for path in files:
        with path.open("rb") as file:
            while block := file.read(1 << 22):
                digest.update(block)
    return digest.hexdigest()


def describe(command: str, facts: Mapping[str, Any], input_hash: str, columns: Iterable[Column]) -> dict[str, Any]:
    described = {
        "format_version": FORMAT_VERSION,
        "program_version": __version__,
        "command": command,
        "options": {},
        "units": {"life": None, "period": None},
        **facts,
        "input_sha256": input_hash,
        "columns": {column.name: {"unit": column.unit, "meaning": column.meaning} for column in columns},
    }
    return json.loads(json.dumps(described, default=str))
