import hashlib
import json
import os
import pty
import subprocess
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest
from polars.testing import assert_frame_equal

import agestock
from support import COMMAND, HEADER, REFERENCE, random_parts

PAPER = REFERENCE / "paper.csv"


@pytest.mark.parametrize("output", ["out.parquet", "deep/folder"])
def test_duckdb_and_pandas_read_the_result(cli, output):
    done = cli("solve", PAPER, "-o", output)
    assert "Solved 17 of 17" in done.stdout and "1,373.80" in done.stdout and "\x1b" not in done.output
    expected = agestock.solve(PAPER)
    assert_frame_equal(pl.from_pandas(pd.read_parquet(output)), expected, check_exact=True)
    files = output if "." in output else f"{output}/*"
    assert_frame_equal(duckdb.read_parquet(files).pl(), expected, check_exact=True)
    assert os.listdir(Path(output).parent) == [Path(output).name]


def test_the_metadata(cli):
    cli("solve", PAPER, "-o", "out.parquet", "--min-saving", "0.01")
    metadata = json.loads(pq.read_metadata("out.parquet").metadata[b"agestock"])
    assert metadata["input_sha256"] == hashlib.sha256(PAPER.read_bytes()).hexdigest()
    assert (metadata["format_version"], metadata["options"]["min_saving"]) == (1, 0.01)
    assert metadata["columns"]["cost"]["unit"] == "money per period"


@pytest.mark.parametrize("source", ["parts", "parts/*.parquet", "parts.csv"])
def test_files_folders_globs_and_chunk_sizes_agree(cli, source):
    parts = random_parts(1000, 1)
    os.mkdir("parts")
    parts[:300].write_parquet("parts/a.parquet")
    parts[300:].select(reversed(parts.columns)).write_parquet("parts/b.parquet")
    parts.write_csv("parts.csv")
    cli("solve", source, "-o", "out.parquet", "--chunk-rows", 77, "--schedule", "ages.parquet")
    expected = agestock.solve(parts)
    assert_frame_equal(pl.read_parquet("out.parquet"), expected, check_exact=True)
    assert_frame_equal(pl.read_parquet("ages.parquet"), agestock.schedule(expected), check_exact=True)


def test_bad_rows_keep_their_places_and_are_counted(cli):
    lines = ["007,2,3,4,50,6,7", "", "B,2,3", '"open,2,3,4,50,6,7', "C,2,x,4,50,6,7", 'pipe 3",2,3,4,50,6,7']
    Path("parts.csv").write_text("\n".join([HEADER, *lines, '"two\nlines",2,3,4,50,6,7\n']))
    done = cli("solve", "parts.csv", "-o", "out.parquet")
    result = pl.read_parquet("out.parquet")
    assert result["part_id"].to_list() == ["007", "B", '"open', "C", 'pipe 3"', "two\nlines"]
    assert result["status"].to_list() == ["ok", "rejected", "ok", "rejected", "ok", "ok"]
    assert "2 of 6 rows rejected" in done.stderr
    assert "parts.csv row 4 (part B): the row has 3 cells, not 7; it reads B,2,3" in done.stderr
    assert "parts.csv row 6 (part C): scale = 'x': not a number" in done.stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (HEADER + "\n", "no rows"),
        (HEADER + "\nA,2,-1,1,1,1,1\n", "scale = -1: must be above 0"),
        ("shape,scale,order_cost\n2,1,1\n", "Missing columns: failure_cost, preventive_cost, holding_cost"),
        (HEADER + ",scale\nA,2,1,1,1,1,1,1\n", "twice"),
        ("PAR1 and then nothing", "not a whole Parquet file"),
    ],
)
def test_an_unusable_file_fails_and_publishes_nothing(cli, text, message):
    Path("parts.csv").write_text(text)
    assert message in cli("solve", "parts.csv", "-o", "out", status=1).stderr
    assert os.listdir() == ["parts.csv"]


@pytest.mark.parametrize(
    ("option", "message"),
    [("--set=shap=2", "Did you mean shape?"), ("--set=shape=x", "not a number"), ("--min-saving=5", "share")],
)
def test_bad_usage(cli, option, message):
    assert message in cli("solve", PAPER, "-o", "out", option, status=2).stderr


def test_only_our_own_folder_is_replaced_and_never_the_input(cli):
    cli("solve", PAPER, "-o", "out")
    cli("solve", REFERENCE / "weibull.csv", "-o", "out")
    assert pl.read_parquet("out").height == 500
    assert "overwrite the input" in cli("solve", "out", "-o", "out", status=1).stderr
    Path("out/notes.txt").write_text("mine")
    assert "did not write" in cli("solve", PAPER, "-o", "out", status=1).stderr
    assert Path("out/notes.txt").read_text() == "mine"


def test_a_terminal_gets_a_bar(tmp_path):
    screen, terminal = pty.openpty()
    command = [*COMMAND, "solve", PAPER, "-o", tmp_path / "out"]
    subprocess.run(command, stdout=terminal, stderr=terminal, check=True, env=os.environ | {"TERM": "xterm"})
    shown = os.read(screen, 1 << 16).decode()
    assert "Solving" in shown and "\x1b[" in shown
