"""Any lifetime from SciPy alone, and the single-age cost by brute force on a fine grid of ages."""

import numpy as np
from scipy import integrate, stats

SHAPES = {
    "weibull": (0.6, 6),
    "gamma": (0.5, 40),
    "lognormal": (0.1, 1.3),
    "loglogistic": (1.5, 12),
    "gompertz": (1e-4, 1.5),
    "normal": (0.1, 12),
}
_SCIPY = {
    "weibull": stats.weibull_min,
    "gamma": stats.gamma,
    "lognormal": stats.lognorm,
    "loglogistic": stats.fisk,
    "gompertz": stats.gompertz,
}


def frozen(distribution, shape, scale=1.0, location=0.0):
    if distribution == "normal":
        return stats.truncnorm(-shape, np.inf, shape * scale, scale)
    return _SCIPY[distribution](shape, location, scale)


def random_life(random, distribution):
    """As the catalogue states it, and as SciPy does."""
    shape, scale = np.exp(random.uniform(*np.log(SHAPES[distribution]))), random.uniform(0.5, 2)
    if distribution == "normal":
        return {"distribution": distribution, "mu": shape * scale, "sigma": scale}, frozen(distribution, shape, scale)
    location = random.choice([0, 0, random.uniform(0.05, 0.6) * scale])
    stated = {"distribution": distribution, "shape": shape, "scale": scale, "location": location}
    return stated, frozen(distribution, shape, scale, location)


def use(life, age):
    """The integral of the survival function up to `age`."""
    if age == np.inf:
        return life.mean()
    start = min(max(life.support()[0], 0), age)
    marks = [mark for mark in life.ppf([1e-6, 0.01, 0.5, 0.99, 1 - 1e-6]) if start < mark < age]
    return start + integrate.quad(life.sf, start, age, points=marks, epsabs=0, epsrel=1e-12, limit=200)[0]


def cost(part, life, qty, age):
    fail = life.cdf(age)
    outlay = part["order_cost"] / qty + part["preventive_cost"] * (1 - fail) + part["failure_cost"] * fail
    return part.get("installed", 1) * outlay / use(life, age) + part["holding_cost"] * (qty - 1) / 2


class Grid:
    """Costs at 40,000 ages. The least is within about 1e-7 of the true minimum."""

    def __init__(self, life, max_age=np.inf):
        start = max(life.support()[0], 0)
        ages = np.append(
            [0, start], start + np.geomspace(1e-9 * (life.median() - start), life.isf(1e-9) - start, 20_000)
        )
        ages = np.unique(np.minimum(np.append(ages, life.ppf(np.linspace(0, 1, 20_000)[1:-1])), max_age))
        steps = np.diff(ages) * (life.sf(ages[1:]) + 4 * life.sf((ages[1:] + ages[:-1]) / 2) + life.sf(ages[:-1])) / 6
        self.ages, self.use, self.fail = ages[1:], np.cumsum(steps), life.cdf(ages[1:])
        if max_age == np.inf:
            self.ages, self.use, self.fail = (
                np.append(*p) for p in ((ages[1:], np.inf), (self.use, life.mean()), (self.fail, 1))
            )

    def costs(self, part, qty):
        outlay = part["order_cost"] / qty + part["preventive_cost"] * (1 - self.fail) + part["failure_cost"] * self.fail
        return part.get("installed", 1) * outlay / self.use + part["holding_cost"] * (qty - 1) / 2


def random_costs(random, mean):
    ratios = np.exp(random.uniform(np.log([0.2, 1.5, 0.1]), np.log([15, 60, 2])))
    return {
        "order_cost": 10 * ratios[0],
        "failure_cost": 10 * ratios[1],
        "preventive_cost": 10.0,
        "holding_cost": 10 * ratios[2] / mean,
    }
