"""The user's own columns that pages and planners' sheets show beside a part. They are carried through, never read."""

import re
from collections.abc import Iterable

# Both Python and Polars take these patterns. Polars knows a pattern for column names by its ^ and $.
DESCRIPTION_HEADER = r"^(?i:((part|item|material)[ _]?)?(description|desc|name|short text))$"
SUPPLIER_HEADER = r"^(?i:supplier|vendor)$"


def first_header(pattern: str, headers: Iterable[str]) -> str | None:
    """A column with the plain name `description` goes first, so that another can be shown under that name."""
    found = [header for header in headers if re.match(pattern, header)]
    return min(found, key=lambda header: header.lower() != "description", default=None)
