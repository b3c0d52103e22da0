"""The types of the public functions' arguments, and how their keywords become groups of options."""

import functools
import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from datetime import date
from typing import Any, ParamSpec, Protocol, TypeAlias, TypeVar

import polars as pl

from agestock.schema.options import from_keywords, require_known

# With nothing to write, smaller chunks share out more evenly between threads.
IN_MEMORY_CHUNK_ROWS = 1 << 16


# Other libraries' objects are described by their methods. Naming their classes would need those libraries and their
# type stubs, without which a type checker would accept anything.
class ArrowStream(Protocol):
    def __arrow_c_stream__(self) -> object: ...


class ArrowBatch(Protocol):
    def __arrow_c_array__(self) -> object: ...


class PandasFrame(Protocol):
    def itertuples(self) -> object: ...


class ScipyDistribution(Protocol):
    @property
    def cdf(self) -> Callable[..., Any]: ...


FilePath: TypeAlias = str | os.PathLike[str]
Frame: TypeAlias = pl.DataFrame | pl.LazyFrame | PandasFrame | ArrowStream | ArrowBatch
Table: TypeAlias = FilePath | Frame
Names: TypeAlias = str | Sequence[str]  # a list, or one text with commas between the names
Value: TypeAlias = float | str  # what a cell may hold
Date: TypeAlias = date | str
Lifetimes: TypeAlias = Mapping[str, ScipyDistribution | Frame | Mapping[str, Any]]

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


def public(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Makes an unknown keyword a UsageError that suggests the right one, in place of Python's TypeError."""
    parameters = inspect.signature(function).parameters

    @functools.wraps(function)
    def checked(*arguments: _Parameters.args, **keywords: _Parameters.kwargs) -> _Result:
        require_known(keywords, parameters)
        return function(*arguments, **keywords)

    return checked


def grouped(arguments: Mapping[str, Any], *groups: Any) -> tuple[Any, ...]:
    """Each group of options, filled from the `locals()` that a public function has on its first line."""
    keywords = {option.name: arguments[option.name] for group in groups for option in fields(group)}
    return from_keywords(keywords, *groups)
