"""How many spares to order, when to reorder and at what age to replace, for a whole catalogue.

The names in `__all__` are the public interface. The modules beneath them are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from agestock.errors import AgestockError, AgestockWarning
from agestock.version import __version__

if TYPE_CHECKING:
    from agestock.library.catalogue import diff, explain, fit, report, schedule, simulate, solve, sweep
    from agestock.library.single_part import best_ages, hadley_whitin, policy_cost, stocking_pays

__all__ = [
    "AgestockError",
    "AgestockWarning",
    "__version__",
    "best_ages",
    "diff",
    "explain",
    "fit",
    "hadley_whitin",
    "policy_cost",
    "report",
    "schedule",
    "simulate",
    "solve",
    "stocking_pays",
    "sweep",
]

# Imported on first use: Numba and Polars take longer to load than `agestock --help` may.
_HOMES = {
    "solve": "catalogue",
    "diff": "catalogue",
    "fit": "catalogue",
    "explain": "catalogue",
    "report": "catalogue",
    "schedule": "catalogue",
    "simulate": "catalogue",
    "hadley_whitin": "single_part",
    "sweep": "catalogue",
    "best_ages": "single_part",
    "policy_cost": "single_part",
    "stocking_pays": "single_part",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'agestock' has no attribute {name!r}")
    return getattr(import_module(f"agestock.library.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
