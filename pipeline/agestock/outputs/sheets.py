"""xlsx output, in which no text can become a formula, a link or markup."""

import json
import shutil
import tempfile
from collections.abc import Mapping
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import IO, Any

import polars as pl

from agestock.errors import AgestockError

SHEET_ROWS = (1 << 20) - 1
TOO_LONG = f"The result has more rows than the {SHEET_ROWS:,} that a sheet holds. Write it as .parquet or .csv."
_LONGEST_CELL = 32_767


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> None:
    if len(text) > _LONGEST_CELL:
        raise AgestockError(
            f"Row {row:,}, column {column + 1} has more text than the {_LONGEST_CELL:,} characters that a sheet's "
            "cell holds. Write the result as .parquet or .csv."
        )
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would pass that on as markup
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], *style)
    else:
        sheet.write_string(row, column, text, *style)


def read_about(path: Path) -> dict[str, Any]:
    import openpyxl

    with closing(openpyxl.load_workbook(path, read_only=True)) as book:
        rows = book["About"].iter_rows(max_row=20, max_col=2, values_only=True)
        return {name: json.loads(value) for name, value in rows if name}


class SheetWriter:
    """The rows on one sheet, and the metadata on another."""

    def __init__(self, file: IO[bytes]) -> None:
        import xlsxwriter

        self._file, self._rows = file, 0
        self._scratch = tempfile.TemporaryDirectory(prefix="agestock-")
        options = {"constant_memory": True, "tmpdir": self._scratch.name, "default_date_format": "yyyy-mm-dd hh:mm:ss"}
        self._path = f"{self._scratch.name}/book.xlsx"
        self._book = xlsxwriter.Workbook(self._path, options | {"use_zip64": True, "remove_timezone": True})
        self._sheet = self._book.add_worksheet("Result")

    def write(self, frame: pl.DataFrame) -> None:
        sheet = self._sheet
        if self._rows + frame.height > SHEET_ROWS:
            raise AgestockError(TOO_LONG)
        if sheet.dim_rowmax is None:
            bold = self._book.add_format({"bold": True})
            for i, name in enumerate(frame.columns):
                sheet.set_column(i, i, min(max(len(name) + 3, 12), 40))
                _write_text(sheet, 0, i, name, bold)
            sheet.freeze_panes(1, 0)
        by_type = {
            pl.String: partial(_write_text, sheet),
            pl.Boolean: sheet.write_boolean,
            pl.Datetime: sheet.write_datetime,
        }
        writers = [by_type.get(dtype.base_type(), sheet.write_number) for dtype in frame.dtypes]
        for row in frame.iter_rows():
            self._rows += 1
            for i, cell in enumerate(row):
                if cell is not None:
                    writers[i](self._rows, i, cell)

    def finish(self, metadata: Mapping[str, Any]) -> None:
        from xlsxwriter.exceptions import FileCreateError

        self._sheet.autofilter(0, 0, self._rows, self._sheet.dim_colmax)
        about = self._book.add_worksheet("About")
        about.set_column(0, 0, 20)
        for i, (name, value) in enumerate(item for item in metadata.items() if item[0] != "columns"):
            _write_text(about, i, 0, name)
            _write_text(about, i, 1, json.dumps(value)[:_LONGEST_CELL])
        try:
            self._book.close()
        except FileCreateError as error:
            raise error.args[0] from None
        with self._scratch, open(self._path, "rb") as book:
            shutil.copyfileobj(book, self._file)

    def abandon(self) -> None:
        self._scratch.cleanup()
