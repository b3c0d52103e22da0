"""Gives a known column its declared type, and names the cells that do not fit it."""

import re

import numpy as np
import polars as pl

from agestock.columns.column import SPACING, Column
from agestock.errors import UsageError
from agestock.notes import Notes
from agestock.reading.plain_types import as_text

POLARS_TYPES = {"number": pl.Float64, "whole": pl.Int64, "text": pl.String}
_LARGEST_WHOLE = 2.0**53
# A result holds these cells as null. Solving it again must not take them for blanks.
LOST_CELL_CAUSES = NOT_A_NUMBER, NOT_FINITE, NOT_WHOLE = "not a number", "not finite", "not a whole number"


def read_cells(cells: pl.Series, column: Column, notes: Notes) -> pl.Series:
    if column.kind == "text":
        return as_text(cells)
    numbers = cells.cast(pl.Float64) if cells.dtype.is_numeric() else _from_text(as_text(cells), column, notes)
    values = numbers.to_numpy()
    finite = np.isfinite(values)
    if np.count_nonzero(finite) + numbers.null_count() < len(values):
        notes.reject(np.isinf(values) & ~((values > 0.0) & column.endless), column.name, values, NOT_FINITE)
        numbers = numbers.set(pl.Series(~finite), None)
    if column.kind == "number":
        return numbers
    broken = finite & ((values != np.floor(values)) | (np.abs(values) > _LARGEST_WHOLE))
    if broken.any():
        notes.reject(broken, column.name, values, NOT_WHOLE)
        numbers = numbers.set(pl.Series(broken), None)
    return numbers.cast(pl.Int64)


def _from_text(text: pl.Series, column: Column, notes: Notes) -> pl.Series:
    numbers = text.cast(pl.Float64, strict=False)
    if numbers.null_count() == text.null_count():
        return numbers
    trimmed = text.str.strip_chars()
    numbers = trimmed.cast(pl.Float64, strict=False)
    failed = numbers.is_null() & (trimmed != "").fill_null(False)
    notes.reject(failed.to_numpy(), column.name, text, NOT_A_NUMBER)
    return numbers


def read_setting(value: object, column: Column) -> float | str:
    """One value given for a whole column."""
    if column.kind == "text":
        text = str(value)
        if column.choices and re.sub(SPACING, "", text.lower()) not in column.spellings:
            raise UsageError(f"{column.name} = {text!r}: must be {column.valid_range}.")
        return text
    notes = Notes(1)
    number = read_cells(pl.Series([str(value)]), column, notes)[0]
    if notes.rejected[0] or number is None:
        raise UsageError(f"{notes.column()[0] or column.name + ' = blank: a value is needed'}.")
    low, high = column.bounds
    if not low <= number <= high:
        raise UsageError(f"{column.name} = {value}: must be {column.valid_range}.")
    return number
