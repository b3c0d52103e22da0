"""How a folder in a bucket changes in one step, although its parts must be copied one by one.

The step is the writing of a manifest into the folder. It names the finished drafts, in the hidden folder beside it,
that are the new result. While it is there, agestock reads those in place of the folder's parts. It is deleted once the
parts are the same as the drafts, so a folder at rest holds only parts.
"""

import json
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

MANIFEST = "_publishing.json"
PART_NAME = re.compile(r"part-\d{6,}\.parquet")


class Entry(NamedTuple):
    draft: str
    size: int


def hidden_folder(output: str) -> str:
    parent, _, name = output.rstrip("/").rpartition("/")
    return f"{parent}/.{name}.agestock"


def write_manifest(bucket: Any, folder: str, parts: Mapping[str, Entry]) -> None:
    content = json.dumps({"parts": {part: entry._asdict() for part, entry in parts.items()}}).encode()
    with bucket.open_output_stream(f"{folder}/{MANIFEST}", compression=None) as file:
        file.write(content)


def read_manifest(bucket: Any, folder: str) -> dict[str, Any] | None:
    """Arrow's description of each part's draft. None if the manifest is damaged, or a draft is lost."""
    from pyarrow import fs

    with bucket.open_input_stream(f"{folder}/{MANIFEST}") as file:
        content = file.read()
    listed = bucket.get_file_info(fs.FileSelector(hidden_folder(folder), allow_not_found=True))
    drafts = {Entry(draft.base_name, draft.size): draft for draft in listed}
    try:
        parts = {part: drafts[Entry(**entry)] for part, entry in json.loads(content)["parts"].items()}
    except (AttributeError, KeyError, TypeError, ValueError):
        return None
    return parts if parts and all(map(PART_NAME.fullmatch, parts)) else None
