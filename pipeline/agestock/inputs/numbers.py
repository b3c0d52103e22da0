"""Numbers as people write them: decimal commas, grouped thousands, currency and percent signs."""

from collections.abc import Mapping
from typing import Literal

import polars as pl

from agestock.schema.column import Column
from agestock.schema.notes.reading import AMBIGUOUS_NUMBER, NOT_A_NUMBER, OTHER_DECIMAL_MARK, SHARE_OR_PERCENTAGE

# What a column's decimal mark is. "plain" takes 1.250 as a program would and doubts 1,250; "unknown" doubts both.
Mark = Literal[".", ",", "plain", "unknown"]
CURRENCY_WORDS = ("USD", "EUR", "GBP", "CHF", "JPY", "CNY", "INR", "CAD", "AUD", "SEK", "NOK", "DKK", "PLN", "kr", "zł")
CURRENCY = rf"(?:[A-Z]{{0,2}}\p{{Sc}}|{'|'.join(CURRENCY_WORDS)})"
MISSING = (
    *("", "na", "n/a", "#n/a", "#na", "n.a.", "n.a", "<na>", "nan", "nat", "null", "none", "nil", "\\n", "missing"),
    *("unknown", "tbd", "(blank)", "(null)", "-", "--", "---", "\u2013", "\u2014", "?", "."),
)
_ENDLESS = ("never", "\u221e", "unlimited", "no limit")
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_EXPONENT = r"[eE][-+]?\d+"
_SCIENTIFIC = r"\.\d*" + _EXPONENT  # no grouped number has an exponent, so this point is a decimal one
_AGREEMENT = 0.95


def _pattern(decimal: str, group: str) -> str:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:(?:{group}\d{{2}})*(?:{group}\d{{3}})+|(?:[ '’]\d{{3}})+)"  # noqa: RUF001
    return rf"^[-+]?(?:(?:{whole})(?:{decimal}\d*)?|{decimal}\d+)(?:{_EXPONENT})?$"


_WITH_POINT, _WITH_COMMA = _pattern(r"\.", ","), _pattern(",", r"\.")


def _bare(text: pl.Expr, column: Column) -> pl.Expr:
    """Without the signs that the column allows, and with any minus in front."""
    text = text.str.normalize("NFKC").str.strip_chars().str.replace("\u2212", "-", literal=True)
    text = text.str.replace(r'^="(.*)"$|^\'(.*)$', "${1}${2}")
    if column.unit.startswith("money"):
        text = text.str.replace(rf"\s*{CURRENCY}\s*", "")
    if column.unit.startswith("share"):
        text = text.str.replace(r"\s*%$", "")
    return text.str.replace(r"^\((.*\d.*)\)$|^(.*\d)-$", "-${1}${2}")


def decimal_marks(sample: Mapping[str, tuple[pl.Series, Column]], otherwise: Mark) -> tuple[dict[str, Mark], list[str]]:
    """A column's own cells decide, or else all the table's, with a warning where that settles a number."""
    counts, either = {}, {}
    for name, (cells, column) in sample.items():
        text = cells.to_frame("text").select(_bare(pl.col("text"), column)).to_series()
        text = text.filter(~text.str.contains(_SCIENTIFIC))
        either[name] = text.filter(text.str.contains(_EITHER))
        point, comma = text.str.contains(_WITH_POINT), text.str.contains(_WITH_COMMA)
        counts[name] = int((point & ~comma).sum()), int((comma & ~point).sum())

    def decided(points: int, commas: int, otherwise: Mark) -> Mark:
        if not points + commas:
            return otherwise
        return "unknown" if max(points, commas) < _AGREEMENT * (points + commas) else "." if points > commas else ","

    shared = decided(sum(own[0] for own in counts.values()), sum(own[1] for own in counts.values()), otherwise)
    if otherwise == "plain" and shared == ",":  # in a comma-separated file, 2.125 may well be a program's
        shared = "unknown"
    marks, warnings = {name: decided(*own, shared) for name, own in counts.items()}, []
    for name, cells in either.items():
        cells = cells.filter(cells.str.contains(",")) if otherwise == "plain" else cells
        if len(cells) and not sum(counts[name]) and shared in (".", ","):
            read = cells[0].replace("," if shared == "." else ".", "").replace(",", ".")
            warnings.append(
                f"{name} = {cells[0]} is read as {float(read):g}, as other columns suggest. If not, give --decimal."
            )
    return marks, warnings


def parse_numbers(text: pl.Series, column: Column, mark: Mark, percent: bool) -> tuple[pl.Series, pl.Series | None]:
    """The numbers, and a note's code for each cell that is neither a number nor a way to say that there is none."""
    if not percent:
        numbers = text.cast(pl.Float64, strict=False)
        # Whole numbers and those with an exponent, as a workbook's cells are, mean the same under either mark.
        if numbers.null_count() == text.null_count() and (
            mark in (".", "plain") or not text.str.contains(r"\.[0-9]*$").any()
        ):
            return numbers, None
    given, bare, point, comma, number, signed = map(pl.col, ("text", "bare", "point", "comma", "number", "signed"))
    word = bare.str.to_lowercase()
    either = bare.str.contains(_EITHER) & (pl.lit(mark == "unknown") | (bare.str.contains(",") & (mark == "plain")))
    as_point = bare.str.replace_all(r"[, '’]", "").cast(pl.Float64, strict=False)  # noqa: RUF001
    as_comma = bare.str.replace_all(r"[. '’]", "").str.replace(",", ".").cast(pl.Float64, strict=False)  # noqa: RUF001
    take_comma = comma & pl.lit(mark != ".") & (pl.lit(mark == ",") | ~point)
    take_point = point & (pl.lit(mark != ",") | bare.str.contains(_EXPONENT))
    endless = word.str.contains(r"^\+?inf(inity)?$") | (word.is_in(_ENDLESS) & column.endless)
    cause = (
        pl.when(given.str.strip_chars().str.to_lowercase().is_in(MISSING)).then(None)
        .when(either).then(pl.lit(AMBIGUOUS_NUMBER.code))
        .when(number.is_null() & (point | comma)).then(pl.lit(OTHER_DECIMAL_MARK.code))
        .when(number.is_null() & given.is_not_null()).then(pl.lit(NOT_A_NUMBER.code))
        .when(pl.lit(percent) & ~signed & (number > 0.0) & (number < 1.0)).then(pl.lit(SHARE_OR_PERCENTAGE.code))
    )  # fmt: skip
    found = (
        text.to_frame("text")
        .with_columns(bare=_bare(given, column), signed=given.str.contains("%", literal=True))
        .with_columns(
            point=bare.str.contains(_WITH_POINT), comma=bare.str.contains(_WITH_COMMA) & ~bare.str.contains(_SCIENTIFIC)
        )
        .with_columns(
            number=pl.when(take_comma).then(as_comma).when(take_point).then(as_point).when(endless).then(1e999)
        )
        .with_columns(cause=cause)
        .select(
            pl.when(pl.col("cause").is_null()).then(number / pl.when(signed | percent).then(100.0).otherwise(1.0)),
            "cause",
        )
    )
    return found.to_series(0).alias(text.name), found["cause"]
