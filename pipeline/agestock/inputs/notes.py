"""What is said about single rows: why they are rejected, and remarks on those that are not."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from agestock_kernels.numerics.arrays import Flags, Floats

Text = str | pl.Series


class Notes:
    """A rejection reads `column = value: cause`. Several are joined by semicolons."""

    def __init__(self, count: int) -> None:
        self.rejected: Flags = np.zeros(count, np.bool_)
        self._faults: list[pl.Series] = []
        self._remarks: list[pl.Series] = []
        self._reasons: list[tuple[Flags, str]] = []
        self._blamed: dict[str, Flags] = {}

    def reject(self, where: Flags, column: str, values: Floats | pl.Series, cause: str) -> None:
        """Blame a column once per row: a cell that is not a number need not also be called blank."""
        if not where.any():
            return
        where = where & ~self.blamed(column)
        self._blamed[column] = where | self.blamed(column)
        shown = _shown(pl.Series(values).filter(pl.Series(where)))
        self.reject_with(where, f"{column} = " + shown + f": {cause}")

    def reject_with(self, where: Flags, text: Text) -> None:
        """`text` is one string, or one for each row of `where`."""
        if where.any():
            self.rejected |= where
            self._faults.append(_spread(where, text))

    def reject_for(self, causes: pl.Series, spared: Iterable[str] = ()) -> None:
        """Reject each row that has a cause, and say nothing more there about the `spared` columns."""
        if causes.count():
            self.reject_with(where := causes.is_not_null().to_numpy(), causes.drop_nulls())
            self.blame_all(where, spared)

    def explain_rejections(self, where: Flags, text: str) -> None:
        """Add `text` to the note of any of these rows that ends up rejected."""
        if where.any():
            self._reasons.append((where, text))

    def blame_all(self, where: Flags, columns: Iterable[str]) -> None:
        """Say nothing more about these columns in rows that could not be read at all."""
        for column in columns:
            self._blamed[column] = where | self.blamed(column)

    def blamed(self, column: str) -> Flags:
        return self._blamed[column] if column in self._blamed else np.zeros_like(self.rejected)

    def remark(self, where: Flags, text: Text) -> None:
        if where.any():
            self._remarks.append(_spread(where, text))

    def verdict(self) -> pl.DataFrame:
        """The status and note columns. Polars holds a repeated value once, so the usual case costs nothing."""
        count = len(self.rejected)
        status: pl.Expr | pl.Series = pl.repeat("ok", count)
        if self.rejected.any():
            status = pl.Series(["ok", "rejected"]).gather(self.rejected.astype(np.uint32))
        note = self.column() if self._faults or self._remarks else pl.repeat(None, count, dtype=pl.String)
        return pl.select(status=status, note=note)

    def column(self) -> pl.Series:
        note = self._joined(self._remarks)
        if self._faults:
            note = self._joined([*(_spread(*reason) for reason in self._reasons), *self._faults]).zip_with(
                pl.Series(self.rejected), note
            )
        return note.alias("note")

    def _joined(self, texts: list[pl.Series]) -> pl.Series:
        if len(texts) < 2:
            return texts[0] if texts else pl.Series(dtype=pl.String).clear(len(self.rejected))
        return pl.select(pl.concat_str(texts, separator="; ", ignore_nulls=True).replace("", None)).to_series()


def first_cause(note: pl.Expr) -> pl.Expr:
    """A rejection without its value, so that like rejections can be counted together."""
    without_value = note.str.replace(r"(?s)^(\w+) = (?:'.*?'|[^:]*): ", "${1}: ")
    return without_value.str.replace(r"(?s)(; \w+ = |; it reads ).*", "").str.replace(r" row \d+: .*", ": bad row")


def _shown(values: pl.Series) -> pl.Series:
    if values.dtype == pl.String:
        return ("'" + values + "'").fill_null("blank")
    return values.cast(pl.Float64).fill_nan(None).cast(pl.String).str.strip_suffix(".0").fill_null("blank")


def _spread(where: Flags, text: Text) -> pl.Series:
    if isinstance(text, str):
        return pl.Series([None, text], dtype=pl.String).gather(where.astype(np.uint32))
    padded = pl.concat([text.clear(1), text])
    return padded.gather(np.cumsum(where, dtype=np.uint32) * where)
