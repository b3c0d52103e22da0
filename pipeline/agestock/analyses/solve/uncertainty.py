"""Carries a fit's uncertainty into the decision, by solving each part again under lifetimes drawn around the fit."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import ndtri

from agestock.analyses.solve.recommendations import Answers, Terms
from agestock.inputs.checks.blocks import Block
from agestock.inputs.checks.failure_modes import COMBINED
from agestock.schema.notes.solving import NO_UNCERTAINTY_GIVEN, TOO_UNCERTAIN
from agestock.schema.options import Solving
from agestock.schema.outputs import POLICY, UNCERTAINTY
from agestock_kernels.fitting.weibull import LEAST_SHAPE, MOST_SHAPE
from agestock_kernels.lifetimes import SHAPE_RANGES, make_family
from agestock_kernels.numerics.arrays import Floats

_AT_ONCE = 1 << 16  # drawn lifetimes that are solved together, which bounds the memory
_TAIL = 0.025  # on each side of a 95% interval
_MOST_STRETCH = 1e4  # how far a drawn scale may be from the fitted one, either way, so that it can be solved
_LEAST_LOGLOGISTIC_SHAPE = 1.01  # at 1, the mean life is infinite
# For the families whose log life has a location and a spread: the power of the shape that 1 / spread is.
_SHARPNESS = {"weibull": 1.0, "loglogistic": 1.0, "lognormal": -1.0}


@cache
def _normals(draws: int, seed: int) -> Floats:
    """A Latin hypercube, the same for every part, so that no answer depends on its neighbours."""
    random = np.random.default_rng(seed)
    strata = ndtri((np.arange(draws) + 0.5) / draws)
    return np.array([strata, random.permutation(strata)])


def uncertainty(block: Block, terms: Terms, answers: Answers, solving: Solving) -> Answers:
    found = {name: np.full(len(terms.parts), np.nan) for name in UNCERTAINTY}
    uncertain = np.flatnonzero(~np.isnan(block["log_scale_error"]) & np.isfinite(answers["cost"]))
    block.add_note(np.isnan(block["log_scale_error"]), NO_UNCERTAINTY_GIVEN)
    draws = solving.draws
    step = max(1, _AT_ONCE // solving.draws)
    tail = int(_TAIL * draws)
    for start in range(0, len(uncertain), step):
        own = uncertain[start : start + step]
        drawn = _drawn(block, terms, own, _normals(draws, solving.seed))
        rows = np.repeat(own, draws)
        best = drawn.recommend(solving.min_saving)
        kept = drawn.cost_of(*(answers[name][rows] for name in POLICY))["cost"]
        early = best["replace_age"] < drawn.parts.filled("max_age", np.inf)
        for name in ("replace_age", "cost"):
            ordered = np.sort(best[name].reshape(-1, draws))
            found[f"{name}_low"][own], found[f"{name}_high"][own] = ordered[:, tail], ordered[:, -1 - tail]
        found["early_replacement_probability"][own] = early.reshape(-1, draws).mean(axis=1)
        found["expected_regret"][own] = np.maximum(kept - best["cost"], 0.0).reshape(-1, draws).mean(axis=1)
    failed = np.isnan(found["expected_regret"]) & ~np.isnan(block["log_scale_error"])
    block.add_note(failed, TOO_UNCERTAIN)
    return {name: np.where(failed, np.nan, values) for name, values in found.items()}


def _drawn(block: Block, terms: Terms, own: np.ndarray, normals: Floats) -> Terms:
    name = block.distribution
    terms = terms.take(np.repeat(own, normals.shape[1]))
    shape_error, scale_error, correlation = (
        np.nan_to_num(block[column][own, None])
        for column in ("log_shape_error", "log_scale_error", "error_correlation")
    )
    if name in ("exponential", COMBINED) or name in block.inputs.lifetimes:
        stretch = np.exp(scale_error * normals[1])
        return replace(terms, parts=replace(terms.parts, scale=terms.parts.scale * stretch.ravel()))
    # The error of the log scale is a part that follows the shape's error, with this slope, and a residual.
    slope = np.where(shape_error > 0.0, correlation * scale_error / shape_error, 0.0)
    residual = scale_error * np.sqrt(1.0 - np.where(shape_error > 0.0, correlation, 0.0) ** 2) * normals[1]
    if power := _SHARPNESS.get(name):
        # The records pin the chance of failing by one age, and the line turns about that point. A normal in the
        # log scale would leave it. Sharpness is skewed like a gamma variable, and a small sample overstates it.
        sharper = np.maximum(1.0 - 0.4 * shape_error**2 + shape_error * normals[0] / 3.0, 0.3) ** 3
        reshape = sharper**power
        stretch = np.exp(power * slope * (1.0 - 1.0 / sharper) + residual / sharper)
    else:
        reshape = np.exp(shape_error * normals[0])
        stretch = np.exp(slope * shape_error * normals[0] + residual)
    least, most = SHAPE_RANGES.get(name, (LEAST_SHAPE, MOST_SHAPE))
    shape = np.clip(
        block["shape"][own, None] * reshape, _LEAST_LOGLOGISTIC_SHAPE if name == "loglogistic" else least, most
    )
    scale = terms.parts.scale * np.clip(stretch, 1.0 / _MOST_STRETCH, _MOST_STRETCH).ravel()
    return replace(terms, parts=replace(terms.parts, family=make_family(name, shape.ravel()), scale=scale))
