"""One part's three charts, as a picture or on a page with the words."""

import numpy as np
import polars as pl

from agestock.schema.units import singular
from agestock.views.drawing import charts
from agestock.views.drawing.charts import BLUE, GREEN, GREY, ORANGE, Axes, Figure
from agestock.views.drawing.pages import Card, Page
from agestock.views.explain.alternatives import Alternatives
from agestock.views.explain.curves import ByAge
from agestock.views.explain.words import Row, Section, per, with_unit

_TITLES = ("Cost against replacement age", "Cost against order quantity", "Hazard")


def draw(
    form: str,
    title: str,
    row: Row,
    others: Alternatives,
    said: tuple[list[str], list[Section]],
    ages: ByAge,
    qty: pl.DataFrame,
) -> bytes:
    with charts.style():
        if form == "html":
            panels = [charts.new_axes() for _ in _TITLES]
        else:
            figure = Figure((2.7 * charts.SIZE[0], charts.SIZE[1] + 0.9))
            figure.suptitle(charts.label(title, 100), fontweight="bold")
            panels = list(figure.subplots(1, 3))
        _cost_by_age(panels[0], row, others, ages)
        _cost_by_quantity(panels[1], row, others, qty)
        _hazard(panels[2], row, ages)
        if form == "html":
            cards = [Card(name, chart=axes) for name, axes in zip(_TITLES, panels, strict=True)]
            cards += [Card(section.title, section.text, table=section.table) for section in said[1]]
            return Page(title, "", cards=[Card("The recommendation", said[0], wide=True), *cards]).html().encode()
        for name, axes in zip(_TITLES, panels, strict=True):
            axes.set_title(name, pad=36)
        return charts.picture(figure, form)


def _finish(axes: Axes, x: str, y: str, *, whole: bool = False) -> None:
    axes.set(xlabel=x, ylabel=y)
    axes.grid(axis="y")
    charts.scale(axes, "x", whole=whole)
    charts.scale(axes, "y")
    if axes.get_legend_handles_labels()[0]:
        charts.legend(axes)


def _age_label(row: Row, words: str) -> str:
    return f"{words} ({row['life_unit']})" if row.get("life_unit") else words


def _cost_by_age(axes: Axes, row: Row, others: Alternatives, ages: ByAge) -> None:
    least, last = min(np.nanmin(ages.cost), row["cost"]), ages.age[-1]
    top = max(1.5 * least, 1.1 * ages.cost[-1]) or 1.0
    axes.plot(ages.age, ages.cost, color=BLUE, label=f"Ordering {row['order_qty']:,} at a time")
    if (low := row["age_range_low"]) is not None and low < last:
        axes.axvspan(low, min(row["age_range_high"] or last, last), color=GREEN, alpha=0.15, lw=0, label="Within 1%")
    never, label = ages.never, "Never replacing early"
    if row.get("lead_time"):  # the recommended reorder point need not meet the target when every unit runs to failure
        never, label = others.run_to_failure.cost or np.inf, "Running to failure, at best"
    if never < 1.15 * top and not row.get("max_age"):
        axes.axhline(never, color=GREY, ls="--", lw=1, label=label)
        top = max(top, 1.05 * never)
    if (best := row["replace_age"]) is not None:
        axes.plot(best, row["cost"], "o", color=ORANGE, clip_on=False, label=f"Best: {with_unit(row, best)}")
    axes.set(xlim=(0, last), ylim=(max(0.0, least - 0.15 * (top - least)), top))
    _finish(axes, _age_label(row, "Replacement age"), f"Cost {per(row)}")


def _cost_by_quantity(axes: Axes, row: Row, others: Alternatives, found: pl.DataFrame) -> None:
    barred = found.filter(~pl.col("allowed"))
    axes.plot(found["order_qty"], found["cost"], "o-", color=BLUE, ms=4, label="With the best single age")
    if "unequal_cost" in found and others.models_apply:
        axes.plot(found["order_qty"], found["unequal_cost"], "--", color=GREEN, label="C*(Q), unequal ages")
    if barred.height:
        axes.plot(barred["order_qty"], barred["cost"], "o", color=GREY, mfc="white", ms=5, label="Outside the limits")
    axes.plot(row["order_qty"], row["cost"], "o", color=ORANGE, label=f"Best: {row['order_qty']:,}")
    _finish(axes, "Order quantity", f"Cost {per(row)}", whole=True)


def _hazard(axes: Axes, row: Row, ages: ByAge) -> None:
    axes.plot(ages.age, ages.hazard, color=BLUE, label="Failure rate of a unit at that age")
    if row["replace_age"] is not None:
        axes.axvline(row["replace_age"], color=ORANGE, lw=1, label="Spare due")
    axes.set(xlim=(0, ages.age[-1]), ylim=(0, 1.15 * np.nanmax(ages.hazard[5:]) or 1.0))
    unit = singular(row.get("life_unit") or "unit time")
    _finish(axes, _age_label(row, "Age"), f"Failures per {unit}")
