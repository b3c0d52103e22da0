import mpmath
import numpy as np
import pytest
from scipy import stats

import lives
from agestock_kernels.lifetimes import make_family
from agestock_kernels.numerics.arrays import all_rows

CASES = [
    (name, shape)
    for name, shapes in {
        "weibull": (0.3, 1, 3.5),
        "gamma": (0.2, 1, 1.01, 2.5, 30, 2000),
        "lognormal": (0.02, 0.4, 2.5),
        "loglogistic": (1.05, 2, 40),
        "gompertz": (1e-12, 0.01, 1.9, 30, 5000),
        "normal": (0, 0.7, 4, 100),
    }.items()
    for shape in shapes
]


def points(name, shape):
    life = lives.frozen(name, shape)
    ages = np.concatenate(
        [life.ppf([1e-12, 1e-8, 1e-4, 0.02, 0.1, 0.3, 0.5]), life.isf([0.3, 0.05, 1e-3, 1e-7, 1e-13])]
    )
    return life, ages, make_family(name, np.full(len(ages), float(shape)))


@pytest.mark.parametrize(("name", "shape"), CASES)
def test_into_both_tails(name, shape):
    life, ages, family = points(name, shape)
    at, fail, survive = family.at_age(all_rows(len(ages)), ages), life.cdf(ages), life.sf(ages)
    with mpmath.workdps(40):
        if name == "normal":  # SciPy's own difference cancels near age 0
            fail = [
                float((mpmath.ncdf(mpmath.mpf(age) - shape) - mpmath.ncdf(-shape)) / mpmath.ncdf(shape)) for age in ages
            ]
    if name == "loglogistic":  # and its 1 - F here
        survive = stats.logistic.sf(shape * np.log(ages))
    np.testing.assert_allclose(at.fail, fail, rtol=1e-11)
    np.testing.assert_allclose(at.survive, survive, rtol=1e-11)
    np.testing.assert_allclose(at.hazard, life.pdf(ages) / survive, rtol=1e-10)
    np.testing.assert_allclose(at.use[:-2], [lives.use(life, age) for age in ages[:-2]], rtol=1e-10)
    mean = float(mpmath.exp(shape) * mpmath.e1(shape)) if name == "gompertz" else life.mean()
    ends = family.at_age(all_rows(2), np.array([0, np.inf]))
    np.testing.assert_allclose([ends.use, ends.fail, ends.survive], [[0, mean], [0, 1], [1, 0]], rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "shape"), [case for case in CASES if case[1] > 1 or case[0] not in ("weibull", "gamma")]
)
def test_the_inverse_hazard_and_its_slope(name, shape):
    _, ages, family = points(name, shape)
    rows = all_rows(len(ages))
    at, later = family.at_age(rows, ages), family.at_age(rows, ages * (1 + 1e-6))
    rising = later.hazard > at.hazard * (1 + 1e-10)
    age, use, fail, curvature = family.apply(family.invert_hazard, rows, at.hazard)[:, rising]
    assert rising.sum() >= 3
    np.testing.assert_allclose(age, ages[rising], rtol=1e-9)
    np.testing.assert_allclose([use, fail], [at.use[rising], at.fail[rising]], rtol=1e-9)
    np.testing.assert_allclose(
        curvature, (at.survive * ages * 1e-6)[rising] / (later.hazard - at.hazard)[rising], rtol=2e-3
    )
    extremes = family.apply(family.invert_hazard, all_rows(3), np.array([-1, 0, 1e30]))
    np.testing.assert_array_equal(extremes[:3], [[0, 0, np.inf], [0, 0, family.mean[0]], [0, 0, 1]])


@pytest.mark.parametrize(("name", "shape"), CASES)
def test_random_lives(name, shape):
    life, _, family = points(name, shape)
    assert stats.kstest(family.draw(np.random.default_rng(1), family.table[:, 0], 5000), life.cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [
        ("weibull", 1.001, 60),
        ("gamma", 1.001, 1e4),
        ("lognormal", 0.01, 6),
        ("loglogistic", 1.01, 100),
        ("normal", 0.01, 100),
        ("gompertz", 1e-8, 100),
    ],
)
def test_a_family_that_claims_to_bend_gently_does(name, least, most):
    """The solver skips quantities on the strength of g g'' <= 2 g'^2."""
    shapes, shares = np.geomspace(least, most, 60), np.geomspace(1e-6, 50, 2000)
    family = make_family(name, shapes)
    rows = np.repeat(all_rows(len(shapes)), len(shares))
    rate = family.at_age(rows, np.outer(family.mean, shares).ravel()).hazard
    _, use, fail, curvature = family.apply(family.invert_hazard, rows, rate)
    value = rate * use - fail
    best = (curvature > 0) & (fail > 0) & (value > rate * family.mean[rows] - 1)  # F = 0 has underflowed
    assert family.bends_gently
    assert best.sum() > 10_000
    assert (value[best] / use[best] * (curvature[best] / use[best])).max() < 1.2
