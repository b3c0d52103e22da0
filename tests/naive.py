"""A slow, literal solver that shares no code with the kernels: the paper's procedure, on SciPy."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special


@dataclass(frozen=True)
class Part:
    shape: float
    scale: float
    order_cost: float
    failure_cost: float
    preventive_cost: float
    holding_cost: float

    @property
    def extra(self):
        return self.failure_cost - self.preventive_cost

    @property
    def mean(self):
        return self.scale * special.gamma(1 + 1 / self.shape)

    @property
    def wears(self):
        return self.shape > 1 and self.extra > 0

    @np.errstate(over="ignore")
    def exposure(self, age):
        return (np.asarray(age) / self.scale) ** self.shape

    def fail(self, age):
        return -np.expm1(-self.exposure(age))

    def use(self, age):
        z = self.exposure(age)
        return np.where(z < 1e-20, age, self.mean * special.gammainc(1 / self.shape, z))

    def hazard(self, age):
        return self.shape / self.scale * (np.asarray(age) / self.scale) ** (self.shape - 1)

    @np.errstate(over="ignore")
    def age_at_hazard(self, hazard):
        return self.scale * (np.maximum(hazard, 0) * self.scale / self.shape) ** (1 / (self.shape - 1))

    def cost(self, ages):
        """Equation (1), with T_1 first."""
        ages = np.asarray(ages, float)
        use = self.use(ages)
        holding = self.holding_cost * (np.arange(len(ages)) * use).sum()
        replacing = len(ages) * self.preventive_cost + self.extra * self.fail(ages).sum()
        return (self.order_cost + replacing + holding) / use.sum()

    def _top_hazard(self, steps, target):
        def excess(log_top):
            hazards = np.exp(log_top) - steps
            ages = self.age_at_hazard(hazards)
            return (hazards * self.use(ages) - self.fail(ages)).sum() - target

        ceiling = np.log(2 * (target + 1) / self.mean + steps.max())
        return np.exp(optimize.brentq(excess, ceiling - 80, ceiling, xtol=1e-15, maxiter=500))

    def unequal_ages(self, qty):
        """Equations (4) and (5)."""
        if not self.wears:
            return np.full(qty, np.inf)
        steps = np.arange(qty) * self.holding_cost / self.extra
        top = self._top_hazard(steps, (self.order_cost + self.preventive_cost * qty) / self.extra)
        return self.age_at_hazard(top - steps)

    def equal_age(self, qty):
        """Equation (8)."""
        if not self.wears:
            return np.inf
        target = (self.order_cost / qty + self.preventive_cost) / self.extra
        return float(self.age_at_hazard(self._top_hazard(np.zeros(1), target)))

    def unequal_cost(self, qty):
        return self.cost(self.unequal_ages(qty))

    def equal_cost(self, qty):
        return self.cost([self.equal_age(qty)] * qty)

    def run_to_failure_cost(self, qty):
        return self.cost([np.inf] * qty)


def first_minimum(cost_of):
    """Theorem 1's search: the smallest Q that the next does not beat."""
    best = cost_of(1)
    for qty in itertools.count(1):
        following = cost_of(qty + 1)
        if following >= best:
            return qty, best
        best = following
