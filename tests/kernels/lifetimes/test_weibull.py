import numpy as np
import pytest

from agestock_kernels.lifetimes import make_family
from agestock_kernels.numerics.arrays import all_rows


@pytest.mark.parametrize("shape", [1.001, 1.05, 1.5, 2, 4, 12, 50, 400])
def test_the_equal_age_cost_has_one_dip(shape):
    """The bound that lets the solver stop at a local minimum: g g'' / g'^2 < 1."""
    levels = shape * np.geomspace(1e-8, 34, 4000) ** (1 - 1 / shape)
    family = make_family("weibull", np.full(len(levels), shape, float))
    _, use, fail, bend = family.apply(family.respond, all_rows(len(levels)), levels)
    assert 0 < ((levels * use - fail) * bend / use**2).max() < 1
