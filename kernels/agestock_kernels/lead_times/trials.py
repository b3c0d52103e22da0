"""Prices and improves one part's policy by simulation, where the formulas cannot be trusted to.

Only the waits are taken from the simulation; the rest of the cost is exact, which removes most of the noise.
Every part and policy gets the same random numbers, so an answer depends on nothing but the part.
"""

import math
from functools import cache

import numpy as np

from agestock_kernels.arrays import Floats, frozen
from agestock_kernels.lead_times.part import Part, Rates, Waits, rates
from agestock_kernels.lifetimes.family import Family
from agestock_kernels.simulation import Rules, replay

Policy = tuple[float, float, float]  # quantity, reorder point and age
_SEED = 1986
_POOL = 1 << 16
_MOST_TRIALS = 60


@cache
def _shared_draws() -> tuple[Floats, Floats]:
    random = np.random.default_rng(_SEED + 1)
    leads = random.standard_exponential(_POOL)
    return frozen(leads / leads.mean()), frozen(random.random(_POOL))


class Trials:
    def __init__(self, part: Part, family: Family) -> None:
        self.part, self.family, self.row = part, family, np.array([part.row], np.uint32)
        leads, phases = _shared_draws()
        self.leads = leads if part.exponential_lead else frozen(np.ones(1))
        self.phases = phases if part.installed <= _POOL else frozen(np.resize(phases, int(part.installed)))
        self.lives = np.empty(0)
        self._at_age: dict[float, tuple[float, float]] = {}

    def price(self, policy: Policy, requests: float) -> Rates:
        part, (qty, point, age) = self.part, policy
        if age not in self._at_age:
            at = self.family.at_age(self.row, np.array([max(age - part.location, 0.0) / part.scale]))
            self._at_age[age] = float(at.use[0]) * part.scale + min(age, part.location), float(at.fail[0])
        use, fail = self._at_age[age]
        in_play = int(part.installed + point + qty)
        length = max(int(requests), 10 * in_play)
        if len(self.lives) != (drawn := min(1 << length.bit_length(), _POOL)):
            lives = self.family.draw(np.random.default_rng(_SEED), self.family.table[:, self.row[0]], drawn)
            self.lives = frozen(part.location + part.scale * lives)
        rules = Rules(int(part.installed), int(qty), int(point), part.max_age, part.lead_time)
        seen = replay(rules, frozen(np.array([age])), self.lives, self.leads, self.phases, 4 * in_play, length)
        counts = (seen.waiting, seen.stopped, seen.late_failures, seen.short)
        waits = Waits._make([*(count / seen.requests for count in counts), seen.shelf / seen.time])
        return rates(part, qty, use, fail, waits)

    def improve(self, policy: Policy, requests: float, vary_age: bool) -> Policy:
        """A pattern search, with strides that start at the size of the demand's own spread."""
        part, tried = self.part, {}

        def value(candidate: Policy) -> float:
            if candidate not in tried:
                found = self.price(candidate, requests)
                tried[candidate] = found.cost * (1.0 + 50.0 * max(0.0, 1.0 - found.fill_rate - part.most_short))
            return tried[candidate]

        value(policy)
        spread = math.sqrt(part.installed * part.lead_time / self._at_age[policy[2]][0])
        size = 1.0
        while size > 0.3 and len(tried) < _MOST_TRIALS:
            more, higher = (
                part.multiple * max(1, round(0.3 * size * policy[0] / part.multiple)),
                max(1, round(size * spread / 2)),
            )
            moves = [(0.0, higher, 1.0), (more, 0.0, 1.0), (more, -math.ceil(more / 2), 1.0)]
            moves += [(0.0, 0.0, 1.2**size), (0.0, -higher, 1.2**size)] if vary_age and policy[2] < math.inf else []
            start = policy
            for qty, point, stretch in moves:
                for sign in (1, -1):
                    moved = False
                    while len(tried) < _MOST_TRIALS:
                        other = (
                            policy[0] + sign * qty,
                            max(-1.0, policy[1] + sign * point),
                            min(policy[2] * stretch**sign, part.max_age),
                        )
                        if not (part.least_qty <= other[0] <= part.most_qty and value(other) < 0.9995 * value(policy)):
                            break
                        policy, moved = other, True
                    if moved:
                        break
            size = size if policy != start else size / 2
        return policy

    def meets_target(self, found: Rates) -> bool:
        return 1.0 - found.fill_rate <= self.part.most_short
