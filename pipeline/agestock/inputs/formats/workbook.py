"""One sheet of an xlsx workbook, a row at a time. Error values stay as their text, so that none passes for a blank."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
import polars as pl
from openpyxl.cell.read_only import EMPTY_CELL
from openpyxl.utils import column_index_from_string

from agestock.errors import AgestockError, suggest
from agestock.inputs.formats.headings import SAMPLE_ROWS, TITLE_ROWS, best_header, find_heading
from agestock.inputs.formats.margins import Margins, stray_cell_faults
from agestock.inputs.formats.source import MAX_COLUMNS, Chunk, Recognise, Source
from agestock.inputs.formats.text_blocks import MAX_CELL_BYTES
from agestock.schema.options import Reading

MAX_UNPACKED_BYTES = 2 << 30
_SHEET_ROWS = 1 << 20
_UNCALCULATED = re.compile(rb"(?:</f>|<f\b[^<>]*/>)(?:<v ?/>|<v></v>)?</c>")
_MERGE = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]+(\d+)"')
Merges = dict[int, dict[int, int]]  # by first row and column, the last row
_CELLS_AT_ONCE = 200_000


class WorkbookSource(Source):
    def __init__(self, path: Path, reading: Reading, recognise: Recognise) -> None:
        self.path = path
        with self._open() as book:
            self.sheet = self._chosen(self._candidates(book, reading.sheet), reading, recognise)
            self.merges = self._scan(book[self.sheet])
            start = _start(book[self.sheet], reading, self.merges)
        self.heading = find_heading(f"{path}, sheet {self.sheet}", start, recognise, reading.header_row)
        self.margins = Margins(self.heading)
        super().__init__(pl.Schema(dict.fromkeys(self.heading.columns, pl.String)), [path])
        self.subtitles, self.points_are_decimal = self.heading.subtitles, False
        self.overtitles = self.heading.overtitles
        self.description = [f"sheet {self.sheet}", *self.heading.description]

    def remarks(self) -> list[str]:
        return self.margins.remarks()

    def chunks(self, rows: int) -> Iterator[Chunk]:
        heading, done = self.heading, self.heading.first_data_row
        self.margins = Margins(heading)
        numeric, width = [name in heading.subtitles for name in heading.names], len(heading.names)
        schema = pl.Schema(dict.fromkeys(map(str, range(width)), pl.String))
        with self._open() as book:
            sheet = book[self.sheet]
            total = sheet.max_row or _SHEET_ROWS
            lines = islice(_rows(sheet, self.merges), done, None)
            while batch := list(islice(lines, max(1, min(rows, _CELLS_AT_ONCE // width)))):
                texts = [[*map(_text, row, numeric), *[None] * (width - len(row))] for row in batch]
                strays = [next(filter(None, map(_text, row[width:])), None) for row in batch]
                causes = stray_cell_faults(pl.Series(strays, dtype=pl.String))
                places, done = np.arange(len(batch)) + done + 1, done + len(batch)
                frame = pl.DataFrame(texts, schema, orient="row")
                chunk = self.margins.trim(Chunk(frame, places, f"{self.path.name} row", min(done / total, 1.0), causes))
                if chunk.frame.height:
                    yield chunk

    @contextmanager
    def _open(self) -> Iterator[Any]:
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, which are not read
        try:
            with zipfile.ZipFile(self.path) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                    raise AgestockError(
                        f"{self.path} unpacks to over the limit of {MAX_UNPACKED_BYTES >> 30} GB. Save it as CSV."
                    )
            with (
                self.path.open("rb") as file,
                closing(openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book,
            ):
                yield book
        except (AgestockError, MemoryError):
            raise
        except Exception as error:  # openpyxl lets through whatever its parsers raise
            raise AgestockError(f"{self.path} is not a whole xlsx workbook: {error}") from error

    def _candidates(self, book: Any, name: str | None) -> list[Any]:
        sheets = book.worksheets
        if name is None:
            return [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
        if found := [sheet for sheet in sheets if sheet.title.strip().lower() == name.strip().lower()]:
            return found[:1]
        raise AgestockError(f"{self.path} has no sheet {name}. {suggest(name, book.sheetnames)}")

    def _chosen(self, sheets: list[Any], reading: Reading, recognise: Recognise) -> str:
        if len(sheets) == 1:
            return sheets[0].title
        scores = {s.title: best_header(_start(s, reading, {}), recognise, reading.header_row) for s in sheets}
        likely = [name for name in scores if scores[name][0] > 1] or [name for name in scores if scores[name][1]]
        if len(likely) > 1:
            raise AgestockError(
                f"{self.path} has several sheets that could be meant: {', '.join(likely)}. "
                f"Choose one with --sheet, or as '{self.path.name}#{likely[0]}'."
            )
        return (likely or list(scores))[0]

    def _scan(self, sheet: Any) -> Merges:
        """Finds what openpyxl's streaming does not tell: merged cells, and formulas that have no value."""
        merges: Merges = {}
        with sheet._get_source() as xml:
            tail = b""
            while piece := xml.read(1 << 22):
                text, tail = tail + piece, piece[-2000:]
                for column, top, bottom in _MERGE.findall(text):
                    merges.setdefault(int(top), {})[column_index_from_string(column.decode()) - 1] = int(bottom)
                for found in _UNCALCULATED.finditer(text):
                    cell = text[text.rfind(b"<c ", 0, found.start()) :].partition(b">")[0].decode(errors="replace")
                    if cell.startswith("<c ") and 't="str"' not in cell:  # that is a formula whose value is ""
                        place = re.search(r'r="(\w+)"', cell)
                        raise AgestockError(
                            f"{self.path} has a formula with no stored value{f' in {place[1]}' if place else ''}. "
                            "Open the workbook in a spreadsheet program and save it."
                        )
        return merges


def _rows(sheet: Any, merges: Merges) -> Iterator[Any]:
    """A cell that is merged downwards stands in each of its rows."""
    merged: dict[int, tuple[int, Any]] = {}
    sheet.reset_dimensions()  # programs write wrong ones, and rows beyond them would be lost
    for number, row in enumerate(sheet.iter_rows(), 1):
        if number > _SHEET_ROWS or (len(row) > MAX_COLUMNS and any(cell.value for cell in row[MAX_COLUMNS:])):
            raise AgestockError(
                f"Sheet {sheet.title}, row {number}: over the limit of {_SHEET_ROWS:,} rows or {MAX_COLUMNS:,} columns."
            )
        merged |= {i: (last, row[i]) for i, last in merges.get(number, {}).items() if i < len(row)}
        if merged := {i: held for i, held in merged.items() if held[0] >= number}:
            row = [*row, *[EMPTY_CELL] * (max(merged) + 1 - len(row))]
            row = [merged[i][1] if i in merged else cell for i, cell in enumerate(row)]
        yield row[:MAX_COLUMNS]


def _start(sheet: Any, reading: Reading, merges: Merges) -> list[list[str]]:
    rows = islice(_rows(sheet, merges), (reading.header_row or TITLE_ROWS) + SAMPLE_ROWS)
    texts = [[_text(cell) or "" for cell in row] for row in rows]
    width = max(map(len, texts), default=0)
    return [row + [""] * (width - len(row)) for row in texts]


def _text(cell: Any, numeric: bool = False) -> str | None:
    value = cell.value
    if isinstance(value, str):
        if len(value) > MAX_CELL_BYTES:
            raise AgestockError(f"Cell {cell.coordinate} is longer than the limit of {MAX_CELL_BYTES >> 20} MB.")
        return f"{value} (error)" if numeric and value == "#N/A" else value or None
    if type(value) in (int, float):
        form = cell.number_format
        text = repr(value).removesuffix(".0")
        if numeric:  # with an exponent, a number is the same under either decimal mark
            scaled = "%" in form and "%" in re.sub(r'"[^"]*"|\\.', "", form)
            text = f"{Decimal(text).scaleb(2):f}" if scaled else text
            return text + "e0" * ("." in text and "e" not in text) + "%" * ("%" in form)
        return text.zfill(len(form)) if not form.strip("0") else text  # an id shown with leading zeros
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return None if value is None else str(value)
