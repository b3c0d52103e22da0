"""From a catalogue and its limit to each row's charge, and to the curve on which that choice lies."""

from collections.abc import Callable, Iterable
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from agestock.analyses.solve.stage import Stage
from agestock.analyses.solve.storeroom.balancing import FULLEST, LEANEST, balance, charge_at
from agestock.analyses.solve.storeroom.surveys import COST, FIGURES, STOCK_VALUE, AlongPath, AtCharge, fill_rate
from agestock.execution.jobs import spread
from agestock.inputs.formats.source import Chunk
from agestock.schema.options import Limiting, Working
from agestock_kernels.numerics.arrays import Floats

_LEAST_STEP = 1e-3  # points of the frontier that differ by less than this share of their stock are one point
_HIGHEST_TARGET = 0.9999  # for every part at once, and for the end of the frontier


class Storeroom(NamedTuple):
    charges: Floats  # for each row of the catalogue
    facts: dict[str, Any]  # the totals, the bound and the frontier, for the summary and the result's metadata


def plan_storeroom(
    stage: Stage, chunks: Callable[[], Iterable[Chunk]], limiting: Limiting, working: Working
) -> Storeroom:
    def surveyed(work: Callable[[Chunk], Floats]) -> list[Floats]:
        with closing(spread(work, chunks(), working)) as answers:
            return list(answers)

    def at_charge(charge: float, least_target: float = 0.0) -> Floats:
        return np.concatenate([np.zeros((FIGURES, 0)), *surveyed(AtCharge(stage, charge, least_target))], axis=1)

    charges = charge_at(np.arange(LEANEST, FULLEST + 1.0))
    totals = sum(surveyed(AlongPath(stage, charges)), np.zeros((FIGURES, len(charges) + 1)))
    path, today = totals[:, :-1], totals[:, -1]
    found = balance(limiting, path, at_charge)

    points = [_point("frontier", totals) for totals in _distinct(path, found.totals)]
    points.append(_point("chosen", found.totals))
    if target := min(limiting.overall_fill_rate or float(fill_rate(found.totals)), _HIGHEST_TARGET):
        points.append(_point("one target", at_charge(0.0, target).sum(axis=1)))
    if "current_order_qty" in stage.layout.columns:
        points.append(_point("today", today))
    facts = {name: value for name, value in _point("chosen", found.totals).items() if name != "point"}
    return Storeroom(found.charges, facts | {"cost_above_best_at_most": found.bound, "frontier": points})


def _distinct(path: Floats, chosen: Floats) -> list[Floats]:
    kept = [path[:, 0]]
    for totals in path.T[1:]:
        last = kept[-1]
        if fill_rate(last) > max(_HIGHEST_TARGET, float(fill_rate(chosen))) and totals[COST] > last[COST]:
            break
        if (np.abs(totals - last) > _LEAST_STEP * last).any():
            kept.append(totals)
    return kept


def _point(kind: str, totals: Floats) -> dict[str, Any]:
    by_value = float(fill_rate(totals, by_value=True))
    return {
        "point": kind,
        "stock_value": float(totals[STOCK_VALUE]),
        "cost": float(totals[COST]),
        "fill_rate": float(fill_rate(totals)),
        "fill_rate_by_value": None if np.isnan(by_value) else by_value,
    }
