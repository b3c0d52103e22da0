"""Peak memory on tables of 1,000 columns, and in the `diff` of two results of a million parts.

A number on the command line takes that share of the rows, for a quick trial.
"""

import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

import agestock
from catalogues import benchmark_catalogue
from measuring import AGESTOCK, peak_gigabytes, report

WIDE_ROWS, WIDE_COLUMNS, DIFF_ROWS = 100_000, 1000, 1_000_000


def wide_catalogue(rows):
    """With columns of short text, which are carried through."""
    words = pl.Series(["red", "green", "blue"]).gather(np.arange(rows) % 3)
    return benchmark_catalogue(rows).with_columns(words.alias(f"remark {i}") for i in range(WIDE_COLUMNS))


def daily_history(rows):
    """A column for each day. A part is issued on one day in five."""
    random = np.random.default_rng(1)
    days = (date(2023, 1, 1) + timedelta(i) for i in range(WIDE_COLUMNS))
    issues = {str(day): (random.random(rows) < 0.2).astype(np.int64) for day in days}
    return pl.DataFrame({"part_id": np.arange(rows), **issues})


def wide_tables(folder, rows):
    for command, make in (("solve", wide_catalogue), ("demand", daily_history)):
        table = make(rows)
        table.write_parquet(folder / "wide.parquet")
        table.write_csv(folder / "wide.csv")
        for form in ("parquet", "csv"):
            peak = peak_gigabytes(AGESTOCK, command, folder / f"wide.{form}", "-o", folder / f"result.{form}")
            report(f"{command}, {rows:,} rows of {WIDE_COLUMNS:,} columns, {form} (GB)", peak, at_most=1.5)


def diffs(folder, rows):
    parts = benchmark_catalogue(rows)
    old, new = folder / "old.parquet", folder / "new.parquet"
    agestock.solve(parts).write_parquet(old)
    for words, every in (("one part in a hundred", 100), ("every part", 1)):
        dearer = pl.when(pl.int_range(pl.len()) % every == 0).then(2.0).otherwise(1.0)
        agestock.solve(parts.with_columns(pl.col("failure_cost") * dearer)).write_parquet(new)
        peak = peak_gigabytes(AGESTOCK, "diff", old, new, "-o", folder / "changes.parquet")
        report(f"diff, {rows:,} parts, {words} changed (GB)", peak, at_most=1.0)


if __name__ == "__main__":
    share = float(sys.argv[1]) if sys.argv[1:] else 1.0
    with tempfile.TemporaryDirectory() as name:
        wide_tables(Path(name), round(share * WIDE_ROWS))
        diffs(Path(name), round(share * DIFF_ROWS))
