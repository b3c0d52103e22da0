"""How the time to solve a file grows with its rows, for clean and untidy forms, and a workbook against 0.1.0."""

import tempfile
import warnings
from pathlib import Path

import polars as pl

import agestock
from catalogues import benchmark_catalogue
from measuring import best_of, report, seconds
from release import earlier


def european(parts, path):
    money = pl.col("^.*_cost$").cast(pl.String).str.replace(".", ",", literal=True) + " €"
    text = parts.with_columns(money).write_csv(separator=";", decimal_comma=True)
    path.write_bytes(f"Spares\n\n{text}".encode("cp1252"))


FORMS = {
    "clean.csv": (pl.DataFrame.write_csv, 200_000),
    "european.csv": (european, 100_000),
    "sheet.xlsx": (pl.DataFrame.write_excel, 10_000),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        for name, (write, rows) in FORMS.items():
            paths = [Path(folder, f"{size}-{name}") for size in (rows, 10 * rows)]
            for path, size in zip(paths, (rows, 10 * rows), strict=True):
                write(benchmark_catalogue(size), path)
            small, large = best_of(2, *(lambda path=path: agestock.solve(path) for path in paths))
            report(f"{name} (rows/s)", 10 * rows / large)
            report(f"{name}, ten times the rows / time", large / small, at_most=12)
        sheet = Path(folder, "100000-sheet.xlsx")
        with earlier() as call:
            call("solve", Path(folder, "10000-sheet.xlsx"), timed_only=True)  # loads its kernels
            _, released = call("solve", sheet, timed_only=True)
        now = seconds(lambda: agestock.solve(sheet))
        report("sheet.xlsx, speed / release 0.1.0's", released / now, at_least=10)
