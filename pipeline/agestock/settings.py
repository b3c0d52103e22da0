"""Every option, declared once. The library's keywords, the command line and configuration files come from here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from agestock.errors import UsageError, suggest


def _option(form: type, metavar: str, text: str, default: Any = None, flag: str | None = None) -> Any:
    """`form` is how the command line takes it: dict for NAME=VALUE pairs, tuple for names between commas."""
    return field(default=default, metadata={"form": form, "metavar": metavar, "help": text, "flag": flag})


def _switch(text: str) -> Any:
    return _option(bool, "", text, False)


@dataclass(frozen=True)
class Reading:
    defaults: Mapping[str, Any] | None = _option(
        dict, "COLUMN=VALUE", "Fill a missing column, or its blanks. May be repeated.", flag="set"
    )

    def for_other_files(self) -> "Reading":
        """Without what speaks of the main table alone."""
        return replace(self, defaults=None)


@dataclass(frozen=True)
class Solving:
    min_saving: float = _option(
        float, "SHARE", "Recommend running to failure where early replacement saves less than this share.", 0.001
    )
    columns: Sequence[str] | None = _option(
        tuple, "COLUMNS", "Work out only these outputs. If inputs are named too, the other inputs are left out."
    )
    price_breaks: Any = _option(str, "FILE", "A table of part_id, min_qty and unit_price.")
    age_range: bool = _switch("Add the range of ages that cost at most 1% more, for picking a round interval.")
    elasticities: bool = _switch("Add the percent change in cost for each percent change in a cost or the scale.")
    lifetimes: Mapping[str, Any] | None = None  # the library's own, for the `distribution` column to name

    def __post_init__(self) -> None:
        if not 0.0 <= self.min_saving < 1.0:
            raise UsageError(f"The minimum saving is a share from 0 to below 1 (0.001 is 0.1%), not {self.min_saving}.")

    def only(self, columns: Sequence[str]) -> "Solving":
        """The same answers, with no work for any other column."""
        return replace(self, columns=columns, age_range=False, elasticities=False)


@dataclass(frozen=True)
class Sweeping:
    summary_by: Sequence[str] | None = _option(
        tuple, "COLUMNS", "Instead of rows, write counts, means, extremes and totals for each value of these columns."
    )
    sobol: Sequence[str] | None = _option(
        tuple, "OUTPUTS", "Instead of rows, write the first-order and total Sobol indices of these outputs."
    )


@dataclass(frozen=True)
class Simulating:
    policy: str = _option(str, "recommended|unequal", "Which of the result's policies to replay.", "recommended")
    replacements: int = _option(
        int, "N", "Replacements to count for each part; more for a large fleet or order.", 200_000
    )
    seed: int = _option(int, "N", "Chooses the random numbers.", 0)
    lifetimes: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        if self.policy not in (policies := ("recommended", "unequal")):
            raise UsageError(f"There is no policy {self.policy}. {suggest(self.policy, policies)}")
        if not 1 <= self.replacements <= 10**9 or self.seed < 0:
            raise UsageError("replacements must be from 1 to 1,000,000,000, and seed at least 0.")


@dataclass(frozen=True)
class Working:
    threads: int | None = _option(int, "N", "Threads to work on. All cores unless given.")
    chunk_rows: int = _option(int, "N", "Rows worked on at a time. Fewer take less memory.", 1 << 17)
    scheduler: str | None = _option(str, "ADDRESS", "Work on the Dask cluster with this scheduler.")

    def __post_init__(self) -> None:
        for name in ("threads", "chunk_rows"):
            if (value := getattr(self, name)) is not None and value < 1:
                raise UsageError(f"{name} must be at least 1, not {value}.")


@dataclass(frozen=True)
class Publishing:
    resume: bool = _switch("Keep the finished parts of an interrupted run into a folder, and do the rest.")


def from_keywords(options: Mapping[str, Any], *groups: Any) -> tuple[Any, ...]:
    """Deal a function's keywords out to its groups of settings."""
    known = {option.name: option for group in groups for option in fields(group)}
    given = dict(options)
    for name, value in options.items():
        if name not in known:
            raise UsageError(f"There is no option {name}. {suggest(name, known)}")
        if known[name].metadata.get("form") is tuple and value is not None:
            words = [value] if isinstance(value, str) else value
            given[name] = tuple(dict.fromkeys(name.strip() for word in words for name in word.split(",")))
    return tuple(
        group(**{option.name: given[option.name] for option in fields(group) if option.name in given})
        for group in groups
    )


def recorded(*groups: Any) -> dict[str, Any]:
    """The options that are set, under the command line's names."""
    return {
        option.metadata["flag"] or option.name: value
        for group in groups
        for option in fields(group)
        if option.metadata and (value := getattr(group, option.name)) is not None and value is not False
    }
