import json
from pathlib import Path

import polars as pl
import pytest

PARTS = "part_id,shape,scale,order_cost,failure_cost,preventive_cost,holding_cost\nA,2,0.7071,10,50,10,{holding}\n"
NIGHT = """threads = 1
[run]
keep-old = true
[solve]
catalogue = "parts.csv"
output = "out/new.parquet"
summary = "out/solve.json"
max-rejected = 0
[diff]
old = "out/old.parquet"
new = "out/new.parquet"
output = "out/changes.csv"
"""


def night(cli, holding=8, text=NIGHT, status=0):
    Path("job").mkdir(exist_ok=True)
    Path("job/parts.csv").write_text(PARTS.format(holding=holding))
    Path("job/night.toml").write_text(text)
    return cli("run", "job/night.toml", status=status)


def quantities():
    return [pl.read_parquet(f"job/out/{name}.parquet")["order_qty"][0] for name in ("old", "new")]


def test_each_night_is_compared_with_the_last_that_succeeded(cli):
    assert "no earlier result" in night(cli).stdout
    night(cli, holding=2)
    assert pl.read_csv("job/out/changes.csv")["old_order_qty", "new_order_qty"].rows() == [(3, 5)]
    assert "stopped in [solve]. Not run: diff." in night(cli, holding="dear", status=1).stderr
    assert quantities() == [3, 5]
    night(cli)
    assert quantities() == [5, 3]
    assert not list(Path("job/out").glob(".*"))


def test_a_change_is_still_reported_after_a_night_that_stopped_before_diff(cli):
    night(cli)
    broken = NIGHT.replace("[diff]", '[demand]\nhistory = "none.csv"\noutput = "d.csv"\n[diff]')
    assert "stopped in [demand]. Finished: solve. Not run: diff." in night(cli, 2, broken, status=1).stderr
    night(cli, holding=2)
    assert quantities() == [3, 5]


def test_a_command_finds_its_own_section_and_the_shared_settings(cli):
    night(cli, text=NIGHT.replace("[run]", "[set]\ninstalled = 2\n[run]") + "[solve.set]\nmax_age = 9\n")
    cli("solve", "--config", "job/night.toml", "-o", "alone.csv")
    assert pl.read_csv("alone.csv")["installed", "max_age"].row(0) == (2, 9)
    assert "has no [fit] section" in cli("fit", "--config", "job/night.toml", status=2).stderr


def test_a_step_that_was_not_reached_does_not_keep_yesterdays_summary(cli):
    night(cli)
    night(cli, text=NIGHT.replace("[solve]", '[demand]\nhistory = "none.csv"\noutput = "d.csv"\n[solve]'), status=1)
    assert json.loads(Path("job/out/solve.json").read_text())["status"] == "failed"


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ('output = "out/changes', 'outpt = "out/changes', "Did you mean output?"),
        ("[diff]", "[dif]", "Did you mean diff?"),
        ("threads = 1", 'output = "x.csv"', "belongs in the section"),
        ("keep-old", "keep-odl", "Did you mean keep-old?"),
        ("out/old.parquet", "out/new.parquet", "would overwrite"),
        ("out/old.parquet", "out/old.csv", "same format"),
        ('new = "out/new', 'new = "out/other', "needs a section before [diff]"),
        ("[solve]", '[report]\nresult = "out/new.parquet"\noutput = "r.html"\n[solve]', "[report] has used by then"),
        ('catalogue = "parts.csv"', "", "in [solve]: Missing argument"),
        ("threads = 1", 'threads = "many"', "in [solve]: Invalid value"),
        ("[diff]", "[[diff]]", "each command once"),
        (NIGHT, 'catalogue = "parts.csv"', "no section to run"),
    ],
)
def test_a_slip_in_the_file_stops_the_run_before_any_step(cli, before, after, message):
    assert message in night(cli, text=NIGHT.replace(before, after), status=2).stderr
    assert not Path("job/out/new.parquet").exists()
