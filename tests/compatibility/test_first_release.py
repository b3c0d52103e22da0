"""What users wrote and stored with release 0.1.0 keeps working. make_stored.py says where the files come from."""

import json
import re
import shutil
from collections import defaultdict
from pathlib import Path

import openpyxl
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import agestock
from compatibility import program

pytestmark = pytest.mark.filterwarnings("ignore::agestock.AgestockWarning")

STORED = Path(__file__).parent / "stored"
INTERFACE = json.loads((Path(__file__).parent / "interface.json").read_text())
SOLVED = [name for name in program.RESULTS if name.startswith(("plain", "plant", "night", "dearer", "joined"))]
FITS = [name for name in program.RESULTS if name.startswith("fit")]
SWEPT = ["sweep_rows.parquet", "sweep_sample.csv"]
WORDING = ["note"]  # free to improve
# The release's Wald limits held the truth too seldom, and were corrected. Figures from draws differ by their sampling.
INTERVALS = ["shape", "scale", "replace_age", "cost"]
SAMPLED = {"early_replacement_probability": {"abs": 1 / 40}, "expected_regret": {"rel": 40**-0.5}}


@pytest.fixture(autouse=True)
def _in_a_copy_of_the_stored_files(cli, tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)


def read(path):
    """Without agestock's own reader, which is under test."""
    path = Path(path)
    if path.suffix == ".csv":
        return pl.read_csv(path, schema_overrides={"part_id": pl.String})
    if path.suffix == ".xlsx":
        header, *rows = openpyxl.load_workbook(path).worksheets[0].values
        return pl.DataFrame(rows, schema=header, orient="row")
    return pl.read_parquet(path / "*.parquet" if path.is_dir() else path)


def without_lead_times(table):
    """Answers with a lead time are approximate, and may be corrected."""
    return table.filter(pl.col("lead_time") == 0) if "lead_time" in table.columns else table


def test_the_same_commands_give_the_released_columns_and_exact_figures(cli):
    shutil.rmtree("results")
    program.make_results(cli)
    for name in [*program.RESULTS, "schedule.csv"]:
        then, now = read(STORED / "results" / name), read(f"results/{name}")
        assert [column for column in now.columns if column in then.columns] == then.columns, name
        assert now.height == then.height, name
        if not Path(name).suffix or name.endswith(".parquet"):  # the other forms store no types
            assert now.select(then.columns).schema == then.schema, name
        ends = []
        for estimate in (estimate for estimate in INTERVALS if f"{estimate}_low" in then.columns):
            ends += [f"{estimate}_low", f"{estimate}_high"]
            assert now[estimate].is_between(now[ends[-2]], now[ends[-1]]).all(ignore_nulls=False), name
        for column in SAMPLED.keys() & then.columns:
            assert now[column].to_list() == pytest.approx(then[column].to_list(), **SAMPLED[column]), name
        figures = [column for column in then.columns if column not in (*WORDING, *ends, *SAMPLED)]
        then, now = without_lead_times(then).select(figures), without_lead_times(now).select(figures)
        assert then.height > 0, name
        assert_frame_equal(now, then, check_dtypes=False, rel_tol=1e-9, abs_tol=1e-12)

    then, now = (json.loads((folder / "results/night.json").read_text()) for folder in (STORED, Path()))
    assert then.keys() <= now.keys()
    for key in ("status", "rows", "rejected"):
        assert now[key] == then[key]


@pytest.mark.parametrize("name", SOLVED + SWEPT)
def test_a_stored_result_is_simulated_and_solved_again(cli, name):
    stored = read(f"results/{name}")
    cli("simulate", f"results/{name}", "--replacements", 2000, "-o", "replayed.parquet")
    assert read("replayed.parquet")["contradicted"].is_not_null().to_list() == (stored["status"] == "ok").to_list()

    breaks = ["--price-breaks", "breaks.csv"] if name.startswith("plant") else []
    cli("solve", f"results/{name}", *breaks, "-o", "again.parquet")
    again = read("again.parquet")
    assert again["status"].to_list() == stored["status"].to_list()
    assert without_lead_times(again)["cost"].to_list() == pytest.approx(without_lead_times(stored)["cost"].to_list())


@pytest.mark.parametrize("name", SOLVED)
def test_a_stored_result_is_explained_compared_and_swept(cli, name):
    path = f"results/{name}"
    stored = read(path)
    part = without_lead_times(stored).row(0, named=True)
    assert f"Order {part['order_qty']} " in cli("explain", path, "--part", part["part_id"]).output
    assert agestock.explain(path, part=part["part_id"]).result["cost"][0] == pytest.approx(part["cost"])

    cli("diff", path, path, "-o", "changes.parquet")
    assert read("changes.parquet").is_empty()

    swept = agestock.sweep({"catalogue": path, "multiply": {"order_cost": [1, 2]}})
    assert swept["status"].to_list() == stored["status"].to_list() * 2


@pytest.mark.parametrize("name", [name for name in SOLVED if name.startswith("plain")])
def test_a_stored_result_agrees_with_todays(name):
    today = agestock.solve("parts.csv")
    assert agestock.diff(f"results/{name}", today).is_empty()
    assert agestock.diff(f"results/{name}", "results/dearer.csv").height == read("results/diff.parquet").height


@pytest.mark.parametrize("name", ["plain.parquet", "plain_folder", "dearer.csv", "joined.parquet"])
def test_a_stored_result_gives_its_schedule(name):
    stored = read(f"results/{name}")
    assert agestock.schedule(stored).height == stored["unequal_order_qty"].sum()


@pytest.mark.parametrize("name", [*SOLVED, *FITS, *SWEPT, "sweep_sobol.parquet", "simulated.parquet"])
def test_a_stored_result_is_reported(cli, name):
    cli("report", f"results/{name}", "-o", "page.html")
    expected = "failure" if name.startswith("sweep") else "000417"
    assert expected in Path("page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", FITS)
def test_a_stored_fit_is_joined(cli, name):
    cli("solve", "costs.csv", "--join", f"results/{name}", "--uncertainty", "--draws", 40, "-o", "joined.parquet")
    figures = ["part_id", "order_qty", "replace_age", "cost"]
    assert_frame_equal(read("joined.parquet")[figures], read("results/joined.parquet")[figures], rel_tol=1e-9)


def test_the_program_runs_with_every_released_flag(cli):
    used = defaultdict(set)

    def noting_cli(command, *words):
        used[command].update(words)
        cli(command, *words)

    program.use_commands(noting_cli)
    for command, flags in INTERFACE["flags"].items():
        assert set(flags.split()) - used[command] <= {"--scheduler", "-o"}, command  # make_results uses -o


def test_the_program_runs_with_every_released_keyword():
    used = defaultdict(set)

    class NotingLibrary:
        def __getattr__(self, name):
            def call(*arguments, **keywords):
                used[name].update(keywords)
                return getattr(agestock, name)(*arguments, **keywords)

            return call

    program.use_library(NotingLibrary())
    assert set(INTERFACE["names"].split()) <= set(agestock.__all__)
    for function, keywords in INTERFACE["keywords"].items():
        assert set(keywords.split()) <= used[function], function


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_help_lists_every_released_flag(cli, command):
    listed = re.findall(r"--?[a-z][a-z-]*", cli(command, "--help").output)
    assert set(INTERFACE["flags"][command].split()) <= set(listed)
