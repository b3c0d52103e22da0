"""Reads removal records, checks them, and sorts them by part."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np
import polars as pl

from agestock.analyses.fit.placeholders import placeholder_installs, placeholder_removals
from agestock.errors import AgestockError, UsageError, suggest
from agestock.execution.tally import Tally
from agestock.inputs.checks.arrays import Inputs
from agestock.inputs.dates import date_remarks, is_blank, read_dates
from agestock.inputs.formats.source import Chunk
from agestock.inputs.headers import key
from agestock.inputs.notes import Notes
from agestock.inputs.plain_types import as_text
from agestock.inputs.tables import Table, open_table
from agestock.schema.notes.checking import UNIT_NEEDED, VALUE_NEEDED
from agestock.schema.notes.fitting import (
    ENTRY_AFTER_TIME,
    FAILURE_AT_AGE_ZERO,
    FAILURE_WITHOUT_REMOVAL,
    INSTALLED_AFTER_AS_OF,
    NOT_A_DATE,
    REMOVED_BEFORE_INSTALLED,
    UNKNOWN_EVENT,
)
from agestock.schema.notes.plausibility import PLACEHOLDER_DATE
from agestock.schema.options import Fitting, Reading
from agestock.schema.records import EVENT_WORDS, LIVES, RECORDS, YES_OR_NO
from agestock.schema.units import UNITS
from agestock_kernels.fitting.records import Places, Records, starts_of
from agestock_kernels.numerics.arrays import Flags, Floats

_DATES = ("install_date", "removal_date")


@dataclass(frozen=True)
class Histories:
    table: Table
    parts: pl.DataFrame  # what is known of each part before a fit
    records: Records  # the good ones
    tally: Tally  # of the records
    modes: pl.Series | None = None  # the `failure_mode` of each of `records`, if there is such a column
    places: Places | None = None  # where each of `records` stands in its file
    place_name: str = "row"


def read_histories(given: Any, reading: Reading, fitting: Fitting) -> Histories:
    table = open_table(given, RECORDS, LIVES.keys() - RECORDS.keys() - {"status", "failures"}, reading)
    with table.explaining():
        group = _require_columns(table, fitting)
    _refuse_if_in_doubt(table, group)
    whole = table.whole()
    frame, notes = whole.frame, Notes(whole.frame.height)
    assert whole.unreadable is not None
    notes.reject_for(whole.unreadable, RECORDS)
    if dated := "time" not in frame:
        frame = frame.with_columns(life_unit=pl.lit("days"))
    inputs = Inputs(frame, notes, {}, RECORDS)
    running, later = _ages_from_dates(inputs, fitting) if dated else np.zeros((2, frame.height), np.bool_)
    if dated:
        table.warnings += date_remarks([frame[name] for name in _DATES])
    failed = _failed(inputs, running, table) & ~later
    inputs.require("time")
    inputs.reject(failed & (inputs["time"] == 0.0), "time", FAILURE_AT_AGE_ZERO)
    if "entry" in frame:
        inputs.reject(inputs["entry"] > inputs["time"], "entry", ENTRY_AFTER_TIME)
    if "life_unit" in inputs:
        inputs.reject(~inputs.given("life_unit"), "life_unit", UNIT_NEEDED)
    ids = frame["part_id"].str.strip_chars().replace("", None) if "part_id" in frame else None
    if ids is not None:
        notes.reject(ids.is_null().to_numpy(), "part_id", ids, VALUE_NEEDED)
    return _by_part(table, replace(whole, frame=frame), inputs, ids, failed, group)


def _require_columns(table: Table, fitting: Fitting) -> str | None:
    """Gives the group's column."""
    columns = table.layout.columns
    if "time" not in columns and not set(_DATES) <= set(columns):
        raise AgestockError(
            f"Missing column: time, or install_date and removal_date. Found: {', '.join(columns)}. "
            "Name a header with --column 'HEADER=time'."
        )
    if "time" in columns and fitting.as_of:
        raise UsageError("--as-of is for dates, but the records have a time. Set that aside with --column 'HEADER='.")
    if "time" not in columns and "life_unit" in columns:
        raise UsageError("Ages from dates are in days, so they take no unit.")
    if "event" in columns and "censored" in columns:
        raise AgestockError("The records have both event and censored. Set one aside with --column 'HEADER='.")
    if fitting.group is None:
        return None
    names = {key(name): name for name in columns} | {key(given): name for given, name in table.layout.names.items()}
    if key(fitting.group) not in names:
        raise UsageError(f"The records have no column {fitting.group}. {suggest(fitting.group, columns)}")
    return names[key(fitting.group)]


def _refuse_if_in_doubt(table: Table, group: str | None) -> None:
    """Over a column that is unused, which the group's is not."""
    table.unused = [column for column in table.unused if table.layout.names.get(column.header) != group or not group]
    table.account()
    if refusals := [finding.refusal for finding in table.layout.findings if finding.refusal]:
        raise AgestockError("\n".join(refusals))


def _ages_from_dates(inputs: Inputs, fitting: Fitting) -> tuple[Flags, Flags]:
    """Gives the units that are still running, and those that were removed only after the as-of date."""
    texts, notes = [inputs.frame[name] for name in _DATES], inputs.notes
    installed, removed = (days.to_numpy() for days in read_dates(texts, fitting.date_order))
    running = is_blank(texts[1]).to_numpy()
    if fitting.as_of is None and (running & ~notes.rejected).any():
        raise AgestockError("Some units have no removal date, so are still running. Say up to when with --as-of DATE.")
    end = np.inf if fitting.as_of is None else (fitting.as_of - datetime(1970, 1, 1)).total_seconds() / 86_400
    notes.reject(np.isnan(installed), _DATES[0], texts[0], NOT_A_DATE)
    notes.reject(np.isnan(removed) & ~running, _DATES[1], texts[1], NOT_A_DATE)
    notes.reject(placeholder_installs(installed, removed), _DATES[0], texts[0], PLACEHOLDER_DATE)
    notes.reject(placeholder_removals(removed) & ~running & ~(removed > end), _DATES[1], texts[1], PLACEHOLDER_DATE)
    notes.reject(installed > end, _DATES[0], texts[0], INSTALLED_AFTER_AS_OF)
    notes.reject(removed < installed, _DATES[1], texts[1], REMOVED_BEFORE_INSTALLED)
    notes.blame_all(notes.rejected.copy(), ["time"])
    # A removal on the as-of day itself has happened, whatever its hour.
    later = np.floor(removed) > end
    inputs.values["time"] = np.where(running | later, end, removed) - installed
    return running, later


def _failed(inputs: Inputs, running: Flags, table: Table) -> Flags:
    name = next((name for name in ("event", "censored") if name in inputs.frame), None)
    if name is None:
        table.warnings.append("There is no event column, so every removal is taken as a failure.")
        return ~running
    text = inputs.frame[name]
    meanings = EVENT_WORDS | {word: yes == (name == "event") for word, yes in YES_OR_NO.items()}
    tidied = {
        word: " ".join(word.lower().replace("_", " ").split()).removesuffix(".0") for word in text.drop_nulls().unique()
    }
    known = {word: meanings[tidy] for word, tidy in tidied.items() if tidy in meanings}
    sense = text.replace_strict(known or meanings, default=None, return_dtype=pl.Boolean)
    unknown = sense.is_null().to_numpy() & ~(running & is_blank(text).to_numpy() if running.any() else running)
    inputs.notes.reject(unknown, name, text, UNKNOWN_EVENT)
    failed = sense.fill_null(False).to_numpy()
    inputs.notes.reject(failed & running, name, text, FAILURE_WITHOUT_REMOVAL)
    return failed


def _by_part(
    table: Table, whole: Chunk, inputs: Inputs, ids: pl.Series | None, failed: Flags, group: str | None
) -> Histories:
    frame, notes = whole.frame, inputs.notes
    named = [] if ids is None else [frame["part_id"]]
    tally = Tally.of(notes.verdict().hstack(named), whole, notes)
    good, count = pl.col("good"), pl.col("count")
    columns: dict[str, Any] = {
        "id": np.zeros(frame.height) if ids is None else ids,
        "good": ~notes.rejected,
        "failed": failed,
    }
    columns |= {name: inputs[name] for name in ("time", "count")}
    first = {name: frame[name] for name in ("part_id", "shape") if name in frame}
    first |= {"group": as_text(frame[group]).str.strip_chars().replace("", None)} if group else {}
    if "life_unit" in inputs:
        first["life_unit"] = pl.Series(list(UNITS)).gather(
            pl.Series(inputs["life_unit"], nan_to_null=True).cast(pl.UInt32)
        )
    faults: dict[str, Any] = dict.fromkeys(("fault", "fault_place"), pl.lit(None, pl.String))
    if tally.rejected:
        faults["fault"] = notes.column()
        faults["fault_place"] = whole.worded_places().set(pl.Series(~notes.rejected), None)
    parts = (
        pl.DataFrame(columns | first)
        .with_columns(**faults)
        .with_row_index("row")
        .drop_nulls("id")
        .group_by("id", maintain_order=True)
        .agg(
            pl.col("row").filter(good),
            *(pl.col(name).first(ignore_nulls=True) for name in (*first, *faults)),
            *((pl.col(name).drop_nulls().n_unique() > 1).alias(f"mixed_{name}") for name in first if name != "part_id"),
            longest=pl.col("time").filter(good).max().fill_null(0.0),
            failures=count.filter(good & pl.col("failed")).sum().cast(pl.Int64),
            suspensions=count.filter(good & ~pl.col("failed")).sum().cast(pl.Int64),
            rejected_records=(~good).sum().cast(pl.Int64),
        )
    )
    sizes, rows = parts["row"].list.len().to_numpy(), parts["row"].explode().drop_nulls().to_numpy()
    longest: Floats = np.repeat(np.maximum(parts["longest"].to_numpy(), 1e-300), sizes)
    weight = inputs["count"][rows]
    starts = starts_of(sizes)
    records = Records(
        inputs["time"][rows] / longest, inputs["entry"][rows] / longest, weight, weight * failed[rows], starts
    )
    tally.totals = {name: int(parts[name].sum()) for name in ("failures", "suspensions")}
    tally.totals["late_entries"] = int(weight[records.entry > 0.0].sum())
    modes = frame["failure_mode"].gather(rows) if "failure_mode" in frame else None
    places = np.asarray(whole.places, np.int64)[rows]
    return Histories(table, parts.drop("id", "row"), records, tally, modes, places, whole.place_name)
