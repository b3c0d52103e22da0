import math

import numpy as np
import pytest
from pytest import approx

import agestock
from naive import Part
from support import EXAMPLE


def test_the_worked_example():
    costs = [agestock.best_ages(EXAMPLE, qty).cost for qty in (1, 2, 3, 4)]
    assert costs == approx([83.4854, 75.4361, 74.9389, 76.4438], abs=5e-5)


def test_any_policy_is_priced_by_equation_1():
    part = Part(**EXAMPLE)
    assert agestock.policy_cost(EXAMPLE, 3, [0.2, None, 0.9]) == approx(part.cost([0.9, math.inf, 0.2]), rel=1e-13)
    assert agestock.policy_cost(EXAMPLE, 4, 0.3) == approx(part.cost([0.3] * 4), rel=1e-13)


def test_nudging_any_best_age_costs_more():
    cost, ages = agestock.best_ages(EXAMPLE, 5)
    assert agestock.policy_cost(EXAMPLE, 5, ages) == approx(cost, rel=1e-13)
    for nudge in (*np.eye(5) * 1e-3, *np.eye(5) * -1e-3):
        assert agestock.policy_cost(EXAMPLE, 5, ages + nudge) > cost


def test_an_order_far_too_large_scraps_its_first_units():
    cost, ages = agestock.best_ages(EXAMPLE, 100)
    assert ages[0] == 0
    assert cost == approx(Part(**EXAMPLE).unequal_cost(100), rel=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: agestock.best_ages(EXAMPLE, 0), "order_qty = 0"),
        (lambda: agestock.best_ages(EXAMPLE, 2.5), "whole number"),
        (lambda: agestock.best_ages(EXAMPLE | {"scale": -1}, 2), "scale = -1: must be above 0"),
        (lambda: agestock.policy_cost(EXAMPLE, 3, [1, 2]), "one age or 3"),
        (lambda: agestock.policy_cost(EXAMPLE, 1, math.nan), "Ages must be"),
        (lambda: agestock.stocking_pays({"shape": 2}), "Missing columns: scale"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(agestock.AgestockError, match=message):
        call()
