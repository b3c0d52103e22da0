"""Lifetime families by name. A family's module is imported, and so compiled, only when a part uses it."""

from importlib import import_module

from agestock_kernels.lifetimes.family import Family
from agestock_kernels.numerics.arrays import Floats

_MODULES = {
    "weibull": "weibull",
    "exponential": "weibull",
    "gamma": "gamma",
    "lognormal": "lognormal",
    "loglogistic": "loglogistic",
    "gompertz": "gompertz",
    "normal": "normal",
}
# The shapes within which a fit searches. The Weibull has a fit of its own.
SHAPE_RANGES = {
    "gamma": (0.05, 1e4),
    "lognormal": (0.01, 20.0),
    "loglogistic": (0.05, 150.0),
    "gompertz": (1e-20, 100.0),
    "normal": (0.01, 200.0),
}


def make_family(name: str, shape: Floats) -> Family:
    return import_module(f"{__name__}.{_MODULES[name]}").family(shape)
