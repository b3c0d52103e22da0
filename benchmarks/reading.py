"""How the time to solve a file grows with its rows, for clean and untidy forms, and the untidy against 0.1.0."""

import tempfile
import warnings
from pathlib import Path

import polars as pl
from polars.testing import assert_frame_equal

import agestock
from catalogues import benchmark_catalogue
from measuring import best_of, report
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
TIMES_THE_RELEASE = {"european.csv": 3, "sheet.xlsx": 10}


def compare_with_release(call, small, large, target):
    """Both solve the large file in turn. The small one loads the release's kernels, and shows that the two agree."""
    released, _ = call("solve", small)
    same = ["part_id", "shape", "scale", "order_cost", "failure_cost", "preventive_cost", "holding_cost", "status"]
    assert_frame_equal(agestock.solve(small)[same], released[same], check_exact=True)
    before, now = best_of(2, lambda: call("solve", large, timed_only=True), lambda: agestock.solve(large))
    report(f"{large.name.partition('-')[2]}, speed / release 0.1.0's", before / now, at_least=target)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        files = {}
        for name, (write, rows) in FORMS.items():
            paths = files[name] = [Path(folder, f"{size}-{name}") for size in (rows, 10 * rows)]
            for path, size in zip(paths, (rows, 10 * rows), strict=True):
                write(benchmark_catalogue(size), path)
            small, large = best_of(2, *(lambda path=path: agestock.solve(path) for path in paths))
            report(f"{name} (rows/s)", 10 * rows / large)
            report(f"{name}, ten times the rows / time", large / small, at_most=12)
        with earlier() as call:
            for name, target in TIMES_THE_RELEASE.items():
                compare_with_release(call, *files[name], target)
