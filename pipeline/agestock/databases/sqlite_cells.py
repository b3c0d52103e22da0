"""One type for each of SQLite's columns, whose cells may each have a type of their own.

The driver takes a column's type from its first rows, fails on a later cell that differs, and keeps seven digits of a
number that stands among text. So the cells are surveyed first, and SQLite itself converts them.
"""

import re
from enum import IntEnum
from typing import NamedTuple

import pyarrow as pa

_EXACT_IN_A_FLOAT = 2**53


class Widest(IntEnum):
    """What a column holds. Each kind can stand for those before it."""

    NOTHING = 0
    AS_DECLARED = 1  # flags or dates, for which SQLite has no type
    WHOLE = 2
    REAL = 3
    TEXT = 4
    DECIMAL_COMMAS = 5


class Asked(NamedTuple):
    expression: str
    example: str  # a value of the expression's type
    kind: pa.DataType


def survey(column: str, declared: str) -> str:
    """An aggregate that gives the column's `Widest`."""
    is_large = "0" if "INT" in declared else f"{column} NOT BETWEEN -{_EXACT_IN_A_FLOAT} AND {_EXACT_IN_A_FLOAT}"
    cases = {f"{column} IS NULL": Widest.NOTHING}
    if "BOOL" in declared:
        cases[f"typeof({column}) = 'integer' AND {column} IN (0, 1)"] = Widest.AS_DECLARED
    elif _is_date(declared):
        is_moment = (
            f"replace(substr({column}, 1, 19), 'T', ' ') = datetime(substr({column}, 1, 19), '+0 days') AND "
            f"(length({column}) = 19 OR (length({column}) BETWEEN 21 AND 26 AND substr({column}, 20, 1) = '.' "
            f"AND substr({column}, 21) NOT GLOB '*[^0-9]*'))"
        )
        cases[f"{column} = date({column}, '+0 days') OR ({is_moment})"] = Widest.AS_DECLARED
        cases["1"] = Widest.TEXT
    cases[f"typeof({column}) = 'real'"] = Widest.REAL
    cases[f"typeof({column}) = 'integer' AND NOT ({is_large})"] = Widest.WHOLE
    cases[f"{column} GLOB '*[0-9],[0-9]*'"] = Widest.DECIMAL_COMMAS
    whens = " ".join(f"WHEN {condition} THEN {kind.value}" for condition, kind in cases.items())
    return f"coalesce(max(CASE {whens} ELSE {Widest.TEXT.value} END), 0)"


def ask_for(column: str, declared: str, widest: Widest, is_number: bool) -> Asked:
    """`is_number` is whether the header is that of a known numeric column."""
    if widest <= Widest.AS_DECLARED and "BOOL" in declared:
        return Asked(column, "0", pa.bool_())
    if widest <= Widest.AS_DECLARED and _is_date(declared):
        return Asked(column, "''", pa.timestamp("us"))
    has_fractions = bool(re.search("REAL|FLOA|DOUB|NUM|DEC|MONEY", declared))
    if widest == Widest.REAL or (widest < Widest.REAL and has_fractions):
        return Asked(f"CAST({column} AS REAL)", "0.0", pa.float64())
    if widest == Widest.WHOLE or (widest == Widest.NOTHING and "INT" in declared):
        return Asked(column, "0", pa.int64())
    real = f"quote({column})"  # with all its digits
    if is_number or widest == Widest.DECIMAL_COMMAS:
        # With an exponent, 1.125 is not taken for a grouped thousand where the text has decimal commas.
        real += f" || CASE WHEN {real} LIKE '%e%' THEN '' ELSE 'e0' END"
    whole = f"CAST({column} AS INTEGER)"
    text = (
        f"CASE typeof({column}) WHEN 'blob' THEN lower(hex({column})) "
        f"WHEN 'real' THEN CASE WHEN {column} = {whole} THEN CAST({whole} AS TEXT) ELSE {real} END "
        f"ELSE CAST({column} AS TEXT) END"
    )
    return Asked(text, "''", pa.string())


def converted(cells: pa.Array, kind: pa.DataType) -> pa.Array:
    if kind == pa.string():
        try:
            cells.validate(full=True)
        except pa.ArrowInvalid:  # SQLite stores any bytes as text. They are kept, in the form \xe9.
            stored = cells.view(pa.binary()).to_pylist()
            return pa.array([cell if cell is None else cell.decode(errors="backslashreplace") for cell in stored], kind)
    return cells.cast(kind)


def _is_date(declared: str) -> bool:
    return declared.startswith(("DATE", "TIMESTAMP"))
