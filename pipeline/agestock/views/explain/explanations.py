"""Puts one part's explanation together."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from agestock.errors import UsageError
from agestock.formatting import table_lines
from agestock.outputs.documents import write_document
from agestock.schema.options import Explaining, Reading, Solving
from agestock.views.explain import curves, words
from agestock.views.explain.alternatives import alternatives
from agestock.views.explain.choosing import solve_part

_FORMS = ("png", "svg", "html")


@dataclass(frozen=True, repr=False)
class Explanation:
    """Printing it gives the words."""

    text: str
    result: pl.DataFrame  # the part's row, as `solve` gives it
    by_quantity: pl.DataFrame  # the best policy at the order quantities around the recommended one

    def __repr__(self) -> str:
        return self.text


def explain_part(
    catalogue: Any, values: Mapping[str, Any], explaining: Explaining, reading: Reading, solving: Solving
) -> tuple[Explanation, list[str]]:
    """With any warnings."""
    form = Path(explaining.plot or "").suffix.lower().lstrip(".")
    if explaining.plot is not None and form not in _FORMS:
        raise UsageError(f"A plot is a .png, .svg or .html file, not {explaining.plot}.")
    if form:
        from agestock.views.explain.pictures import draw
    solved = solve_part(catalogue, explaining.part, values, reading, solving, explaining.site)
    row = solved.result.row(0, named=True)
    described = next((row[name] for name in row if name.lower() == "description"), None)
    title = ", ".join(filter(None, [f"Part {row['part_id']}" if row.get("part_id") else "", str(described or "")]))
    by_quantity = curves.by_quantity(solved, 3)
    others = alternatives(solved)
    advice, sections = said = (
        words.advice(row, others, solved.min_saving),
        words.sections(row, others, by_quantity, curves.age_schedule(solved, 10)),
    )
    lines = [*([title, ""] if title else []), *advice]
    for section in sections:
        lines += ["", section.title, *(f"  {line}" for line in section.text), *table_lines(section.table)]
    if form:
        wider = curves.by_quantity(solved, 6)
        picture = draw(form, title or "The best policy", row, others, said, curves.by_age(solved), wider)
        write_document(str(explaining.plot), picture, solved.files)
    return Explanation("\n".join(lines), solved.result, by_quantity), solved.warnings
