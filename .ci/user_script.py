"""A user's script, which check-wheel gives to mypy and never runs.

Each mistake is marked with the error that it must cause. With --warn-unused-ignores, one that is missed fails.
"""

from datetime import date
from pathlib import Path

import polars as pl

import agestock

lives: pl.DataFrame = agestock.fit(Path("records.csv"), min_failures=5, as_of=date(2026, 12, 31))
result: pl.DataFrame = agestock.solve("parts.csv", join=lives, min_saving=0.01, defaults={"order_cost": 45})
agestock.solve(pl.scan_csv("parts.csv"), join=[lives, "costs.csv"], columns=["cost"])
words: str = agestock.explain(result, part="A", holding_cost=8).text
page: str = agestock.report(result, Path("result.html"))

agestock.solve("parts.csv", min_savng=0.01)  # type: ignore[call-arg]
agestock.solve(42)  # type: ignore[arg-type]
agestock.fit("records.csv", min_failures="five")  # type: ignore[arg-type]
agestock.explain(shap=2)  # type: ignore[call-arg]
print(agestock.simulate("result.parquet").heigth)  # type: ignore[attr-defined]
print(agestock.nonsense)  # type: ignore[attr-defined]
