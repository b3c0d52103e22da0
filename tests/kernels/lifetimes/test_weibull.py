import numpy as np
import pytest

from agestock_kernels.lifetimes import make_family
from agestock_kernels.numerics.arrays import all_rows


@pytest.mark.parametrize("shape", [1.001, 1.05, 1.5, 2, 4, 12, 50, 400])
def test_the_equal_age_cost_has_one_minimum(shape):
    """The bound that lets the solver stop at a local minimum: g g'' / g'^2 < 1."""
    rates = shape * np.geomspace(1e-8, 34, 4000) ** (1 - 1 / shape)
    family = make_family("weibull", np.full(len(rates), shape, float))
    _, use, fail, curvature = family.apply(family.invert_hazard, all_rows(len(rates)), rates)
    assert 0 < ((rates * use - fail) * curvature / use**2).max() < 1
