"""Options that mean the same in every command that has them."""

from typing import Annotated

from typer import Option

from agestock.errors import UsageError

Output = Annotated[
    str,
    Option(
        "--output", "-o", metavar="OUT", help="A .parquet or .csv file; any other name is a folder of Parquet parts."
    ),
]
Defaults = Annotated[
    list[str] | None,
    Option("--set", metavar="COLUMN=VALUE", help="Fill a missing column, or its blanks. May be repeated."),
]
MinSaving = Annotated[
    float,
    Option(metavar="SHARE", help="Recommend running to failure where early replacement saves less than this share."),
]
Threads = Annotated[int | None, Option(min=1, metavar="N", help="Solver threads.  [default: all cores]")]
ChunkRows = Annotated[int, Option(min=1, metavar="N", help="Rows solved at a time. Fewer take less memory.")]
CHUNK_ROWS = 1 << 17


def pairs(option: str, given: list[str] | None) -> dict[str, str]:
    found = {}
    for text in given or ():
        name, equals, value = text.rpartition("=")
        if not (name and equals):
            raise UsageError(f"{option} takes NAME=VALUE, not {text!r}.")
        found[name.strip()] = value.strip()
    return found
