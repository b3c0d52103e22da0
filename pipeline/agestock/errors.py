"""Errors whose message is meant for the user."""

import sys
import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from typing import Any


class AgestockError(ValueError):
    """The input cannot be used as it is. The message says why, and what to do."""


class UsageError(AgestockError):
    """An option or argument is wrong, whatever the data."""


class AgestockWarning(UserWarning):
    """The input was used, but holds something that its owner should look at."""


def warn_of(remarks: list[str]) -> None:
    """Blames the line that called the library."""
    frame, depth = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("agestock."):
        frame, depth = frame.f_back, depth + 1
    if remarks:
        warnings.warn("\n".join(remarks), AgestockWarning, stacklevel=depth)


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word."""
    known = list(known)
    close = get_close_matches(word, known, n=1)
    return f"Did you mean {close[0]}?" if close else f"Choose from: {', '.join(known)}."


def require_extra(module: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise AgestockError(
            f'{purpose} needs the {extra} extra. In a clone of agestock, run: pip install ".[{extra}]"'
        ) from None
