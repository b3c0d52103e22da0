"""From a made-up history of issues to a policy, beside statsforecast's Croston SBA, which gives only a forecast.

statsforecast holds pandas back a version. To keep it apart, install it in an environment of its own, and set
STATSFORECAST_PYTHON to that environment's Python.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

import agestock
from measuring import peak_gigabytes, report

PARTS, PERIODS, PEER_PARTS, ISSUE_ROWS = 100_000, 84, 10_000, 10_000_000
MONTHS = pl.date_range(pl.date(2017, 1, 1), pl.date(2023, 12, 1), "1mo", eager=True)
PEER = """
import sys, time
import pandas as pd
from statsforecast import StatsForecast
from statsforecast.models import CrostonSBA

history = pd.read_parquet(sys.argv[1])
forecaster = StatsForecast([CrostonSBA()], freq="MS", n_jobs=1)
times = []
for _ in range(3):
    start = time.process_time()
    forecaster.forecast(df=history, h=1)
    times.append(time.process_time() - start)
print(min(times))
"""


def history(parts):
    """Mostly slow movers, of which the cheap ones are issued in larger batches."""
    rng = np.random.default_rng(0)
    price = rng.lognormal(3, 1.5, parts).round(2) + 0.01
    issues = rng.poisson(rng.lognormal(-2, 0.8, (parts, 1)), (parts, PERIODS))
    batch_mean = 1 + rng.lognormal(2.5 - 0.5 * np.log(price), 0.7)
    units = issues + rng.negative_binomial(np.maximum(issues, 1), 1 / batch_mean[:, None]) * (issues > 0)
    terms = {
        "part_id": np.arange(parts),
        "unit_price": price,
        "order_cost": 40.0,
        "Annual holding cost": 0.25 * price,
        "target_fill_rate": 0.95,
        "lead_time (months)": rng.integers(1, 7, parts),
        "review_period (months)": 1,
    }
    return pl.DataFrame(terms | dict(zip(MONTHS.dt.strftime("%Y-%m"), units.T, strict=True)))


def issue_rows(count):
    rng = np.random.default_rng(0)
    days = pl.Series(rng.integers(0, 2556, count, dtype=np.int32)) + MONTHS.to_physical()[0]
    parts = "P" + pl.Series(rng.integers(0, PARTS, count)).cast(pl.String)
    return pl.DataFrame({"part_id": parts, "date": days.cast(pl.Date), "quantity": rng.geometric(0.3, count)})


def cpu_seconds(work):
    """The least of three, over all threads."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def peer_cpu_seconds(wide, folder):
    long = wide.unpivot(pl.selectors.matches(r"^\d"), index="part_id", variable_name="ds", value_name="y")
    long = long.select(unique_id="part_id", ds=pl.col("ds").str.to_datetime("%Y-%m"), y=pl.col("y").cast(pl.Float64))
    long.sort("unique_id", "ds").write_parquet(folder / "long.parquet")
    python = os.environ.get("STATSFORECAST_PYTHON", sys.executable)
    return float(subprocess.check_output([python, "-c", PEER, folder / "long.parquet"]))


if __name__ == "__main__":
    wide = history(PARTS)
    described = agestock.demand(wide)
    assert (agestock.solve(described)["status"] == "ok").all()
    estimating = cpu_seconds(lambda: agestock.demand(wide))
    solving = cpu_seconds(lambda: agestock.solve(described))
    report("agestock.demand (parts/CPU s)", PARTS / estimating)
    report("agestock.solve on its result (parts/CPU s)", PARTS / solving)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        peer_rate = PEER_PARTS / peer_cpu_seconds(wide.head(PEER_PARTS), folder)
        report("statsforecast's CrostonSBA (parts/CPU s)", peer_rate)
        report("history to estimates / statsforecast", PARTS / estimating / peer_rate)
        report("history to policy / statsforecast", PARTS / (estimating + solving) / peer_rate, at_least=20)

        issue_rows(ISSUE_ROWS).write_csv(folder / "issues.csv")
        command = ("demand", folder / "issues.csv", "--every", "month", "-o", folder / "demand.parquet")
        report(
            "ten million issue rows, peak (GB)", peak_gigabytes(sys.executable, "-m", "agestock", *command), at_most=1
        )
