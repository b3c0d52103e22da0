"""Dates as people write them. Whether the day or the month comes first is never guessed."""

from collections.abc import Sequence

import polars as pl

from agestock.errors import AgestockError
from agestock.inputs.numbers import MISSING

_NUMERIC = r"^(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d{2})$"
_CLOCK = r"(?i)[T ,]+(\d{1,2}):(\d{2})(?::(\d{2}(?:\.\d+)?))? ?([ap]m)?(?: ?(?:Z|UTC|([-+])(\d{2}):?(\d{2})))?$"
_FORMS = {
    r"^\d{4}-\d{1,2}-\d{1,2}$": "%Y-%m-%d",
    r"^\d{8}$": "%Y%m%d",
    r"^\d{1,2}-\pL+-\d{4}$": "%d-%B-%Y",
    r"^\d{1,2}-\pL+-\d{2}$": "%d-%B-%y",
    r"^\pL+-\d{1,2}-\d{4}$": "%B-%d-%Y",
}
_DAY = 86_400.0


def is_blank(text: pl.Series) -> pl.Series:
    """Some systems write a date that cannot be for one that has not come."""
    never = ("0000-00-00", "00.00.0000", "00000000", "9999-12-31", "31.12.9999")
    return text.str.strip_chars().str.to_lowercase().is_in([*MISSING, *never]).fill_null(True)


def read_dates(columns: Sequence[pl.Series], order: str | None) -> list[pl.Series]:
    """Days since 1970, or null."""
    days = [text.str.strip_chars().str.replace(_CLOCK, "") for text in columns]
    day_first = order == "day-first" if order else _day_first(pl.concat(days))
    return [_days(day, day_first) + _clock(text) / _DAY for day, text in zip(days, columns, strict=True)]


def _day_first(days: pl.Series) -> bool:
    first, second = (days.str.extract(_NUMERIC, group).cast(pl.Int8) for group in (1, 2))
    by_day, by_month = ((first > 12) & (second <= 12)).any(), ((second > 12) & (first <= 12)).any()
    either = days.filter((first <= 12) & (second <= 12) & (first != second))
    if (by_day and by_month) or (len(either) and not (by_day or by_month)):
        example = f"A date such as {either[0]}" if len(either) else "These dates"
        raise AgestockError(
            f"{example} could be day-first or month-first. Give --date-order day-first or --date-order month-first."
        )
    return by_day


def _days(text: pl.Series, day_first: bool) -> pl.Series:
    day, forms = pl.col("text").str.replace_all(r"[-/., ]+", "-"), dict(_FORMS)
    for digits, year in ((4, "%Y"), (2, "%y")):
        forms[rf"^\d{{1,2}}-\d{{1,2}}-\d{{{digits}}}$"] = ("%d-%m-" if day_first else "%m-%d-") + year
    dates = [
        pl.when(day.str.contains(pattern)).then(day).str.to_date(form, strict=False) for pattern, form in forms.items()
    ]
    return text.to_frame("text").select(pl.coalesce(dates).to_physical().cast(pl.Float64)).to_series()


def _clock(text: pl.Series) -> pl.Series:
    hour, minute, second, half, sign, zone_hour, zone_minute = (
        text.str.strip_chars().str.extract_groups(_CLOCK).struct.unnest()
    )
    hours, minutes, seconds, zone_hours, zone_minutes = (
        cells.cast(pl.Float64).fill_null(0.0) for cells in (hour, minute, second, zone_hour, zone_minute)
    )
    hours = (hours % 12 + 12 * half.str.to_lowercase().eq("pm").cast(pl.Float64)).fill_null(hours)
    zone = (3600 * zone_hours + 60 * zone_minutes) * (1 - 2 * sign.eq_missing("-").cast(pl.Float64))
    return 3600 * hours + 60 * minutes + seconds - zone
