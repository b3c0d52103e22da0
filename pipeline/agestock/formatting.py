"""Figures and tables as people read them."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from agestock.schema.units import singular

if TYPE_CHECKING:
    import polars as pl


def number(value: float) -> str:
    return f"{value:,.2f}" if 1 <= abs(value) < 1e15 or value == 0 else f"{value:.4g}"


def money(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else number(value)


def age(value: float | None) -> str:
    if value is None or math.isinf(value):
        return "never"
    return f"{value:,.0f}" if 1000 <= value < 1e15 else f"{value:.4g}"


def share_met(share: float | None) -> str | None:
    """Rounded down, so that only always is 100%."""
    return None if share is None else f"{math.floor(1000 * share + 1e-9) / 1000:.1%}"


def overall_share(share: float) -> str:
    """As `share_met`, with the one more digit that a whole catalogue's fill rate deserves."""
    return f"{math.floor(10_000 * share + 1e-7) / 10_000:.2%}"


def cell(value: Any) -> str:
    """A blank is a dash."""
    if isinstance(value, float):
        return number(value)
    return "-" if value is None else f"{value:,}" if type(value) is int else str(value)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def per_period(units: Mapping[str, Any] | None) -> str:
    period = (units or {}).get("period")
    return f"per {singular(period)}" if period else "per unit time"


def is_numeric(cells: "pl.Series") -> bool:
    """Text that holds figures, such as ages with "never" among them, lines up like them."""
    if cells.dtype.is_numeric():
        return True
    return cells.name not in ("part_id", "Part", "Description") and bool(
        cells.cast(str).str.contains(r"^(-?[\d,.e+-]+%?|never|)$").all()
    )


def table_lines(table: "pl.DataFrame") -> list[str]:
    """Numbers to the right and text to the left."""
    columns = []
    for cells in table:
        texts = [cells.name, *map(cell, cells)]
        width, align = max(map(len, texts)), str.rjust if is_numeric(cells) else str.ljust
        columns.append([align(text, width) for text in texts])
    return [("  " + "  ".join(row)).rstrip() for row in zip(*columns, strict=True)]
