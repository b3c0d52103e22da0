"""Lifetime families by name. A family's module is imported, and so compiled, only when a part uses it."""

from importlib import import_module

from agestock_kernels.arrays import Floats
from agestock_kernels.lifetimes.family import Family

_MODULES = {
    "weibull": "weibull",
    "exponential": "weibull",
    "gamma": "gamma",
    "lognormal": "lognormal",
    "loglogistic": "loglogistic",
    "gompertz": "gompertz",
    "normal": "normal",
}


def make_family(name: str, shape: Floats) -> Family:
    return import_module(f"{__name__}.{_MODULES[name]}").family(shape)
