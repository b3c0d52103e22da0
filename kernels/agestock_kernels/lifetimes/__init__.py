"""Lifetime families by name. A family's module is imported, and so compiled, only when a part uses it."""

from importlib import import_module

from agestock_kernels.arrays import Floats
from agestock_kernels.lifetimes.family import Family

_CLASSES = {
    "weibull": "weibull.Weibull",
    "exponential": "weibull.Weibull",
}


def make_family(name: str, shape: Floats) -> Family:
    module, _, family = _CLASSES[name].partition(".")
    return getattr(import_module(f"{__name__}.{module}"), family)(shape)
