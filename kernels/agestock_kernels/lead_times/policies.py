"""A block of parts with lead times: formulas for all, and simulation for those that need it."""

import math
from typing import Any

import numpy as np

from agestock_kernels.arrays import Floats, all_rows, frozen
from agestock_kernels.lead_times import search
from agestock_kernels.lead_times.part import MAX_UNITS, Part, Rates
from agestock_kernels.lead_times.search import AGE, COST_AT_STAKE, POINT, QTY, SHORT_AT_STAKE
from agestock_kernels.lead_times.trials import Policy, Trials
from agestock_kernels.lead_times.waits import FEW_FAILURES, LARGE_FLEET
from agestock_kernels.lifetimes.calls import arguments_for
from agestock_kernels.policies.parts import Parts

Answers = dict[str, Floats]
EXACT, APPROXIMATE, SIMULATED = 0.0, 1.0, 2.0
_TRUSTED_STAKE = 0.04  # a formula that is off by half then moves the cost by 2%
_TRUSTED_SHORT = 0.025
_SURPRISE = 0.02  # a simulated cost this far from the formula's means that its choice is suspect too
_SLUGGISH_LOAD = 100.0
_MAX_AGE = Part._fields.index("max_age")
_DOWNTIME, _DEMAND, _FAILING = map(Rates._fields.index, ("downtime_cost_rate", "demand_rate", "failure_probability"))
_USUAL = {"installed": 1.0, "downtime_cost": 0.0, "exponential_lead": 0.0}


class LeadTimes:
    def __init__(self, parts: Parts) -> None:
        self.parts, family, rows = parts, parts.family, all_rows(len(parts))
        self.arguments = arguments_for(family.table)
        location, max_age = parts.filled("location", 0.0), parts.filled("max_age", np.inf)
        young, old = (family.at_age(rows, np.full(len(parts), age)).hazard for age in (0.5, 4.0))
        memoryless = ~family.wears & (np.abs(young - old) < 1e-13) & (location == 0.0) & (max_age == np.inf)
        self.wears = family.wears | (location > 0.0)
        self.installed, self.exponential = parts.filled("installed", 1.0), parts.filled("exponential_lead", 0.0) > 0.0
        self.exact = memoryless & self.exponential
        columns: dict[str, Any] = {name: getattr(parts, name, None) for name in Part._fields} | {
            "evaluate": family.address(family.evaluate),
            "row": rows,
            "location": location,
            "max_age": max_age,
            # One request in ten meets a target of 0.9, although 1 - 0.9 rounds to less.
            "most_short": np.minimum(1.0 - parts.filled("target_fill_rate", 0.0) + 1e-15, 1.0),
            "least_qty": parts.filled("min_order_qty", 1.0),
            "most_qty": parts.filled("max_order_qty", np.inf),
            "multiple": parts.filled("order_multiple", 1.0),
            "memoryless": memoryless,
            **{name: parts.filled(name, absent) for name, absent in _USUAL.items()},
        }
        self.table = np.stack(np.broadcast_arrays(*columns.values()), axis=1).astype(np.float64)

    def price(self, policy: Floats, simulate: bool) -> Answers:
        """NaN for a policy that is blank or too large."""
        policy = np.array(policy)
        # A mandated limit cannot be what stops a unit if today's policy already runs past it.
        self.table[:, _MAX_AGE] = np.fmax(self.table[:, _MAX_AGE], policy[AGE])
        priced, method = self._by_formula(policy)
        for row in np.flatnonzero(self._doubtful(priced) & ~self._sluggish(priced) & simulate).tolist():
            priced[:COST_AT_STAKE, row] = self._trials(row).price(tuple(policy[:, row]), self._requests(priced, row))
            method[row] = SIMULATED
        return self._answers(policy, priced, method)

    def best(self, qty: Floats, age: Floats, min_saving: float) -> Answers:
        """`qty` and `age` are the best with no lead time."""
        parts, max_age = self.parts, self.table[:, _MAX_AGE]
        mean = parts.family.mean * parts.scale + parts.filled("location", 0.0)
        age = np.where(
            self.wears & (min_saving < 1.0), np.minimum(np.where(age < 3.0 * mean, age, mean), max_age), np.nan
        )
        rows = np.flatnonzero(self._in_reach(qty, np.fmin(age, max_age)))
        early, latest, found = (
            np.full((4, len(parts)), np.nan),
            np.full((4, len(parts)), np.nan),
            np.empty((2, 4, len(rows))),
        )
        search.search(
            frozen(self.table[rows]), self.arguments, frozen(qty[rows]), frozen(age[rows]), found[0], found[1]
        )
        early[:, rows], latest[:, rows] = found
        policy = np.where(early[3] < latest[3] * (1.0 - min_saving), early[:3], latest[:3])
        priced, method = self._by_formula(policy)
        doubtful, sluggish = self._doubtful(priced), self._sluggish(priced)
        for row in np.flatnonzero(doubtful & ~sluggish).tolist():
            rival = latest[:3, row] if latest[3, row] < 1.1 * early[3, row] else None
            self._settle(row, policy, priced, method, rival, min_saving)
        # Such a fleet keeps to a pattern for longer than a simulation lasts.
        locked = self._in_step(priced, 0.1 * FEW_FAILURES) & (priced[_DOWNTIME] > 0.05 * priced[0])
        rough = (
            self._in_step(priced, FEW_FAILURES / 3)
            & (method == APPROXIMATE)
            & (priced[SHORT_AT_STAKE] > _TRUSTED_SHORT)
        )
        doubts = {"unsure": ((doubtful & sluggish) | locked) + 0.0, "rough_fill": rough + 0.0}
        return self._answers(policy, priced, method) | doubts

    def _settle(
        self, row: int, policy: Floats, priced: Floats, method: Floats, rival: Floats | None, min_saving: float
    ) -> None:
        trials, requests, chosen = self._trials(row), self._requests(priced, row), tuple(policy[:, row].tolist())
        found = trials.price(chosen, requests)
        stake = priced[COST_AT_STAKE, row]
        if abs(found.cost / priced[0, row] - 1.0) > _SURPRISE or stake > 0.25:
            vary_age = bool(self.wears[row]) and min_saving < 1.0
            options = [chosen, trials.improve(chosen, requests / 6, vary_age)]
            options += (
                [trials.improve(tuple(rival.tolist()), requests / 6, False)]
                if rival is not None and rival[AGE] != chosen[AGE]
                else []
            )
            feasible = [_raised_to_target(trials, option, requests) for option in dict.fromkeys(options)]
            chosen, found = min(
                feasible, key=lambda f: f[1].cost * (1.0 - min_saving * (f[0][AGE] == trials.part.max_age))
            )
        elif not trials.meets_target(found):
            chosen, found = _raised_to_target(trials, chosen, requests)
        else:
            chosen, found = _lowered_to_target(trials, chosen, found, requests)
        policy[:, row], priced[:COST_AT_STAKE, row], method[row] = chosen, found, SIMULATED

    def _in_reach(self, units: Floats, age: Floats) -> np.ndarray:
        parts = self.parts
        load = self.installed * parts.lead_time / parts.at_age(all_rows(len(parts)), age).use
        return (units <= MAX_UNITS) & (load <= MAX_UNITS) & (load > 0.0) & (self.installed <= 10 * MAX_UNITS)

    def _by_formula(self, policy: Floats) -> tuple[Floats, Floats]:
        rows = np.flatnonzero(
            self._in_reach(np.maximum(policy[QTY], policy[POINT] / 10), np.nan_to_num(policy[AGE], posinf=np.inf))
        )
        priced, found = (
            np.full((SHORT_AT_STAKE + 1, len(self.parts)), np.nan),
            np.empty((SHORT_AT_STAKE + 1, len(rows))),
        )
        search.price(frozen(self.table[rows]), self.arguments, frozen(policy[:, rows]), found)
        priced[:, rows] = found
        return priced, np.where(self.exact, EXACT, APPROXIMATE)

    def _doubtful(self, priced: Floats) -> np.ndarray:
        targeted = self.parts.filled("target_fill_rate", 0.0) > 0.0
        short, fleet = priced[SHORT_AT_STAKE], self.installed > 1.0
        in_step = self._in_step(priced, FEW_FAILURES)
        rounds = self.parts.lead_time * priced[_DEMAND] / self.installed
        unsure_fill = self._in_step(priced, 1.6 * FEW_FAILURES) | (fleet & self.exponential)
        return (
            (priced[COST_AT_STAKE] > _TRUSTED_STAKE)
            | (targeted & unsure_fill & (self.installed <= LARGE_FLEET) & (short > _TRUSTED_SHORT))
            | (in_step & (rounds > 0.9) & (short > 0.01) & (priced[COST_AT_STAKE] > 0.02 * _TRUSTED_STAKE))
        )

    def _in_step(self, priced: Floats, failing: float) -> np.ndarray:
        """Waits can draw a fleet of mostly planned replacements into step, which no formula here knows of."""
        return (self.installed > 1.0) & (priced[_FAILING] < failing)

    def _sluggish(self, priced: Floats) -> np.ndarray:
        """Where a simulation of the usual length spans too few exponential lead times to say more than a formula."""
        load = self.parts.lead_time * priced[_DEMAND]
        return self.exponential & (load > _SLUGGISH_LOAD)

    def _requests(self, priced: Floats, row: int) -> float:
        """Enough to see the cost to about half a percent, and a targeted fill rate to a fifth of a point."""
        part, short = Part(*self.table[row].tolist()), max(priced[SHORT_AT_STAKE, row], 1e-6)
        run = 2.0 + math.sqrt(priced[_DEMAND, row] * part.lead_time)  # waits come in runs
        needed = run * (min(priced[COST_AT_STAKE, row], 1.0) / 0.005) ** 2 * (1.0 - 0.9 * short) / short
        if part.most_short < 1.0 and part.installed <= LARGE_FLEET:
            return min(max(needed, run * short / 0.002**2, 12_000), 100_000)
        return min(max(needed, 12_000), 40_000)

    def _trials(self, row: int) -> Trials:
        return Trials(Part(*self.table[row].tolist()), self.parts.family)

    @staticmethod
    def _answers(policy: Floats, priced: Floats, method: Floats) -> Answers:
        chosen = {"order_qty": policy[QTY], "reorder_point": policy[POINT], "replace_age": policy[AGE]}
        return (
            dict(zip(Rates._fields, priced, strict=False))
            | chosen
            | {"action": np.isinf(policy[AGE]) + 0.0, "method": method}
        )


def _raised_to_target(trials: Trials, policy: Policy, requests: float) -> tuple[Policy, Rates]:
    stride = 1.0
    while not trials.meets_target(found := trials.price(policy, requests)):
        policy, stride = (policy[QTY], policy[POINT] + int(stride), policy[AGE]), 1.5 * stride
    return policy, found


def _lowered_to_target(trials: Trials, policy: Policy, found: Rates, requests: float) -> tuple[Policy, Rates]:
    """A fleet in step can meet its target with far less stock than the formula asks for."""
    for stride in (1.0, 2.0, 2.0, 4.0):
        if not (1.0 - found.fill_rate < 0.5 * trials.part.most_short < 0.5 and policy[POINT] >= 0.0):
            break
        leaner = policy[QTY], max(policy[POINT] - stride, -1.0), policy[AGE]
        if not (trials.meets_target(other := trials.price(leaner, requests)) and other.cost < found.cost):
            break
        policy, found = leaner, other
    return policy, found
