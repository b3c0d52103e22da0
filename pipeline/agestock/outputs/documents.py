"""A page, a picture or a run's summary, published as safely as a table."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from agestock.outputs.places import open_place


def write_document(output: str, content: bytes, inputs: Iterable[Path]) -> None:
    with open_place(output, inputs, Path(output).suffix) as place:
        try:
            place.write("draft", content)
            place.publish_file("draft")
        finally:
            with suppress(OSError):  # the next run clears it
                place.clear()
