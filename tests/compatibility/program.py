"""A user's program, written against release 0.1.0. It must keep working as it stands.

It uses every public function, keyword, command and flag but `--scheduler`, which needs a cluster. It runs in a copy
of `stored/`, whose data are made up. `cli` is a function that takes the words of a command line.
"""

from pathlib import Path

import polars as pl
import pytest

import agestock

PAPER_PART = dict(shape=2, scale=0.5**0.5, order_cost=10, failure_cost=50, preventive_cost=10, holding_cost=8)

# Each result in stored/results, with the command line that made it. Later ones read earlier ones.
RESULTS = {
    **{f"plain{form}": "solve parts.csv" for form in (".parquet", "_folder", ".csv", ".xlsx")},
    **{
        f"plant{form}": "solve plant.csv --price-breaks breaks.csv --period month --age-range"
        for form in (".parquet", "_folder", ".csv", ".xlsx")
    },
    "night.parquet": "solve --config night.toml",
    "dearer.csv": "solve parts.csv --set min_order_qty=8 --schedule results/schedule.csv",
    **{f"fit{form}": "fit records.csv --as-of 2026-06-30 --group family" for form in (".parquet", ".csv", ".xlsx")},
    "joined.parquet": "solve costs.csv --join results/fit.parquet --uncertainty --draws 40",
    "sweep_rows.parquet": "sweep what_if.toml",
    "sweep_sample.csv": "sweep latin_hypercube.toml",
    "sweep_summary.parquet": "sweep what_if.toml --summary-by scenario",
    "sweep_sobol.parquet": "sweep sobol.toml --sobol cost,order_qty",
    "simulated.parquet": "simulate results/plain.parquet --replacements 2000",
    "diff.parquet": "diff results/plain.parquet results/dearer.csv",
}

READING = dict(sheet="Data", header_row=1, separator=",", decimal="point", encoding="utf-8", join=["sites.csv"])
CATALOGUE = READING | dict(
    defaults={"unit_price": 25}, rename={"description": ""}, units={"life": "years", "holding_cost": "year"}
)
RECORDS = READING | dict(defaults={"count": 1}, rename={"event": "event"}, units={"time": "days"})
DATES = dict(as_of="2026-06-30", date_order="day-first")
SOLVING = dict(
    min_saving=0.01,
    period="month",
    price_breaks="breaks.csv",
    age_range=True,
    elasticities=True,
    draws=40,
    seed=1,
    run_date="2026-06-30",
)
FITTING = dict(distribution="weibull", shape=2, group="family", min_failures=4)
SIMULATING = dict(policy="unequal", replacements=2000, seed=1)
WORKING = dict(threads=1, chunk_rows=1000)
PUBLISHING = dict(resume=True, max_rejected="50%", summary="run.json")
LIFETIMES = {"bathtub": {"age": [0, 0.1, 3, 4, 5], "survival": [1, 0.95, 0.9, 0.4, 0]}}

# Between them, these parts state every input that `explain` takes as an option.
DESCRIBED_PARTS = [
    PAPER_PART | dict(min_order_qty=2, max_order_qty=8, order_multiple=2, max_age=1, location=0.1, installed=2),
    PAPER_PART | dict(current_order_qty=2, current_age=0.5, current_reorder_point=0),
    PAPER_PART | dict(lead_time=0.01, lead_time_distribution="fixed", downtime_cost=500, target_fill_rate=0.9),
    dict(distribution="exponential", mean_life=2, order_cost=10, failure_cost=50, preventive_cost=10)
    | dict(holding_rate=0.2, unit_price=8),
    dict(distribution="lognormal", mu=0, sigma=0.4, order_cost=10, failure_cost=50, preventive_cost=10, holding_cost=8),
    PAPER_PART | dict(scale=9000, usage_per_year=6000, units={"life": "hours", "holding_cost": "year"}),
]

_FLAG_NAMES = {"defaults": "set", "rename": "column", "units": "unit"}


def flags(keywords):
    """The library's keywords as the words of a command line."""
    words = []
    for keyword, value in keywords.items():
        flag = "--" + _FLAG_NAMES.get(keyword, keyword).replace("_", "-")
        if value is True:
            words.append(flag)
        elif isinstance(value, dict):
            for left, right in value.items():
                words += [flag, f"{left}={right}"]
        elif isinstance(value, list):
            words += [flag, ",".join(value)]
        else:
            words += [flag, str(value)]
    return words


def make_results(cli):
    for name, command in RESULTS.items():
        cli(*command.split(), "-o", f"results/{name}")


def write_other_inputs():
    for name in ("parts", "results/plain"):
        pl.read_csv(f"{name}.csv", infer_schema=False).write_excel(f"{Path(name).name}.xlsx", worksheet="Data")
    records = pl.read_csv("records.csv", infer_schema=False).select("part_id", "family", "event")
    records.with_columns(time=pl.int_range(pl.len()) * 90 + 400).write_excel("records.xlsx", worksheet="Data")
    Path("sites.csv").write_text("part_id,site\n000417,North\n000982,South\n")
    Path("book.toml").write_text('catalogue = "parts.xlsx"\n[vary]\norder_cost = [20, 40]\n')
    Path("empty.toml").write_text("")


def use_commands(cli):
    write_other_inputs()

    def run(*words, **keywords):
        cli(*words, *flags(keywords), "--config", "empty.toml")

    def rows(name):
        return pl.read_parquet(name).height

    cli("--version")
    cli("--help")
    batch = WORKING | PUBLISHING
    run("solve", "parts.xlsx", output="solved", **CATALOGUE, **SOLVING, **batch)
    assert rows("solved") == 4
    run("sweep", "book.toml", output="swept", **CATALOGUE, **SOLVING, **batch)
    assert rows("swept") == 8
    run("sweep", "what_if.toml", dry_run=True)
    run("sweep", "what_if.toml", output="summary.parquet", summary_by=["scenario"], columns=["cost"])
    assert rows("summary.parquet") == 4
    run("sweep", "sobol.toml", output="sobol.parquet", sobol=["cost"])
    assert rows("sobol.parquet") == 2
    run("fit", "records.xlsx", output="fitted", **RECORDS, **FITTING, **batch)
    assert rows("fitted") == 2
    run("simulate", "plain.xlsx", output="replayed", **CATALOGUE, **SIMULATING, **batch)
    assert rows("replayed") == 4

    from_fit = dict(join=["results/fit.parquet"], uncertainty=True, draws=40)
    run("solve", "costs.csv", output="doubts.parquet", **from_fit)
    run("solve", "parts.csv", output="solved.csv", schedule="ages.csv")
    assert pl.read_csv("ages.csv").height > 3
    run("solve", "parts.csv", output="narrow.parquet", columns=["cost", "order_qty"])
    Path("doubts.toml").write_text('catalogue = "costs.csv"\n[vary]\norder_cost = [20]\n')
    run("sweep", "doubts.toml", output="doubts.csv", **from_fit)
    run("explain", "costs.csv", part="000417", **from_fit)
    run("explain", "parts.xlsx", part="000417", plot="part.svg", columns=["cost"], **CATALOGUE, **SOLVING)
    assert "<svg" in Path("part.svg").read_text(encoding="utf-8")
    for part in DESCRIBED_PARTS:
        run("explain", **part)

    run("report", "fitted", output="fit.html", records="records.xlsx", **RECORDS)
    assert "000417" in Path("fit.html").read_text(encoding="utf-8")
    run("fit", "records.csv", output="dated.parquet", **DATES)
    run("report", "dated.parquet", output="dated.html", records="records.csv", **DATES)
    run("diff", "results/plain.csv", "results/dearer.csv", output="changes.parquet", tolerance=0.01)
    assert rows("changes.parquet") > 0
    run("template", output="starter.xlsx")
    run("solve", "starter.xlsx", output="starter_result.csv")
    cli("template", "-o", "starter.csv")


def use_library(library=agestock):
    write_other_inputs()
    working = WORKING | dict(scheduler=None)
    solving = SOLVING | dict(lifetimes=LIFETIMES, uncertainty=False)

    result = library.solve(catalogue="parts.xlsx", columns=None, **CATALOGUE, **solving, **working)
    assert result["status"].to_list() == ["ok", "ok", "ok", "rejected"]
    assert library.schedule(result=result, lifetimes=LIFETIMES).height == result["unequal_order_qty"].sum()
    paper = pl.DataFrame([PAPER_PART])
    for table in (paper, paper.to_pandas(), paper.to_arrow()):
        assert library.solve(table, columns=["order_qty"])["order_qty"].to_list() == [3]
    Path("export.csv").write_bytes("Ersatzteile für 2026\nTeil;Beta;Eta\nÖl;2,0;0,70710678\n".encode("cp1252"))
    costs = {name: value for name, value in PAPER_PART.items() if name.endswith("_cost")}
    european = dict(separator=";", decimal="comma", encoding="cp1252", header_row=2, rename={"Teil": "part_id"})
    assert library.solve(Path("export.csv"), defaults=costs, **european)["part_id", "order_qty"].row(0) == ("Öl", 3)

    assert library.sweep(specification="book.toml", **CATALOGUE, **solving, **working).height == 8
    assert library.sweep("what_if.toml", summary_by=["scenario"], columns="cost,order_qty").height == 4
    assert library.sweep("sobol.toml", sobol=["cost"]).height == 2
    specification = {"catalogue": paper, "vary": {"holding_cost": [2, 8, 32]}}
    assert library.sweep(specification)["order_qty"].to_list() == [5, 3, 1]

    lives = library.fit(records="records.xlsx", **RECORDS, **FITTING, **working)
    assert lives["status"].to_list() == ["ok", "weak"]
    assert library.solve("costs.csv", join=lives, uncertainty=True, draws=40)["status"].to_list() == ["ok", "ok"]
    replayed = library.simulate(result="plain.xlsx", lifetimes=LIFETIMES, **CATALOGUE, **SIMULATING, **working)
    assert replayed["contradicted"].count() == 3

    told = library.explain(
        catalogue="parts.xlsx", part="000417", plot="part.html", columns=None, **CATALOGUE, **solving
    )
    assert str(told) == told.text
    assert told.result["order_qty"][0] in told.by_quantity["order_qty"]
    for part in DESCRIBED_PARTS:
        assert library.explain(**part).result["status"][0] == "ok"

    page = library.report(result=lives, output="lives.html", records="records.xlsx", **RECORDS)
    assert page == Path("lives.html").read_text(encoding="utf-8")
    assert "000417" in library.report(library.fit("records.csv", **DATES), records="records.csv", **DATES)
    assert "000417" in library.report(result, Path("result.html"))
    assert library.diff(old="results/plain.csv", new="results/dearer.csv", tolerance=0.01).height > 0

    cost, ages = library.best_ages(part=PAPER_PART, order_qty=3)
    assert library.policy_cost(part=PAPER_PART, order_qty=3, ages=ages) == pytest.approx(cost)
    assert library.policy_cost(PAPER_PART, 3, None) > library.policy_cost(PAPER_PART, 3, 0.42) > cost
    assert library.stocking_pays(part=PAPER_PART)
    reordering = library.hadley_whitin(part=PAPER_PART | dict(lead_time=0.5, downtime_cost=500))
    assert reordering.order_qty > 0

    with pytest.raises(agestock.AgestockError):
        library.solve("missing.csv")
    with pytest.warns(agestock.AgestockWarning):
        library.solve(paper.with_columns(instaled=2))
    assert agestock.__version__
