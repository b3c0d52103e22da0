import numpy as np
import polars as pl
import pytest

import agestock
from support import REFERENCE, ages


@pytest.mark.parametrize("name", ["paper.csv", "weibull.csv"])
def test_every_row_of_the_reference(name):
    result = agestock.solve(REFERENCE / name)
    assert result["status"].unique().to_list() == ["ok"]
    expectations = result.select("^expected_.*$").cast(pl.Float64)
    assert expectations.width == 11
    for expected in expectations:
        column = expected.name.removeprefix("expected_")
        given = expected.is_not_null()
        tolerance = {"qty": 0, "cost": 1e-9, "age": 1e-7}[column.rpartition("_")[2]]
        found = ages(result[column].filter(given).cast(pl.Float64))
        np.testing.assert_allclose(found, expected.filter(given), rtol=tolerance, err_msg=column)


def test_how_far_the_printed_figures_are_from_the_exact_ones():
    result = agestock.solve(REFERENCE / "paper.csv")
    errors = [result[f"printed_{name}"].cast(float) / result[name] - 1 for name in ("equal_cost", "unequal_cost")]
    assert pl.concat(errors).abs().max() == pytest.approx(0.0056, abs=1e-4)
    worst = result.sort("relative_inefficiency").row(-1, named=True)
    assert (worst["part_id"], worst["equal_order_qty"], worst["unequal_order_qty"]) == ("table1-13", 3, 4)
    assert worst["relative_inefficiency"] == pytest.approx(0.0082, abs=5e-5)
