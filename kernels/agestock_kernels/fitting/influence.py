"""Finds the one record, if any, that decides whether a part wears out.

The Weibull's profile likelihood is concave, so the shape is above 1 exactly when the profile rises at 1. That slope is
made of sums, from which each record can be taken in turn. Only the record that moves it most is tried in a new fit.
"""

import math
from typing import NamedTuple

import numpy as np

from agestock_kernels.fitting.records import Places, Records
from agestock_kernels.fitting.weibull import WeibullFitter, part_sums
from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.numerics.compilation import kernel

_CLEAR = 1.96  # standard errors: evidence that is clear, and a change in it that is too large to be ordinary
_LEAST_FAILURES = 3.0  # with fewer, every record decides


class Deciders(NamedTuple):
    parts: Places
    records: Places
    shape_without: Floats


@np.errstate(all="ignore")
def deciding_records(records: Records) -> Deciders:
    suspects = np.full(records.parts, -1, np.int64)
    _suspects(WeibullFitter(records).logs, suspects)
    parts = np.flatnonzero((suspects >= 0) & ~records.inspected())
    own = records.take(parts)
    kept = np.ones(len(own.age))
    kept[own.starts[:-1] + suspects[parts] - records.starts[parts]] = 0.0
    before = _evidence_of_wear(own)[1]
    shape, after = _evidence_of_wear(own._replace(units=own.units * kept, failures=own.failures * kept))
    turns = ((before > 0.0) != (after > 0.0)) | ((before > _CLEAR) != (after > _CLEAR))
    decides = turns & (np.abs(after - before) > _CLEAR)
    return Deciders(parts[decides], suspects[parts[decides]], shape[decides])


def _evidence_of_wear(records: Records) -> tuple[Floats, Floats]:
    """The shape, and the signed root of its likelihood ratio against a shape of 1. NaN for a shape at a bound."""
    fitter = WeibullFitter(records)
    fits = fitter.at(*fitter.own_shapes())
    gain = fits.log_likelihood - fitter.at(np.ones(records.parts), np.zeros(records.parts)).log_likelihood
    evidence = np.sign(fits.shape - 1.0) * np.sqrt(2.0 * np.maximum(gain, 0.0))
    return fits.shape, np.where(fits.at_bound > 0.0, np.nan, evidence)


@kernel
def _suspects(logs: Records, suspects: Places) -> None:
    """Write the record of one unit without which the slope at shape 1 goes furthest towards the other verdict."""
    for part in range(len(suspects)):
        sums = part_sums(logs, part, 1.0)
        if not (sums.failures >= _LEAST_FAILURES and sums.exposure > 0.0):
            continue
        score = sums.failures * (1.0 - sums.slope) + sums.failed_logs
        wears_clearly = score > _CLEAR * math.sqrt(sums.failures * (1.0 + sums.curvature))
        side = -1.0 if wears_clearly else 1.0
        furthest = 0.0
        for i in range(logs.starts[part], logs.starts[part + 1]):
            if logs.units[i] != 1.0:
                continue
            age, entry = logs.age[i], logs.entry[i]
            exposure = math.exp(age)
            moment = exposure * age
            if entry > -math.inf:
                exposure -= math.exp(entry)
                moment -= math.exp(entry) * entry
            slope = (sums.slope * sums.exposure - moment) / (sums.exposure - exposure)
            without = (sums.failures - logs.failures[i]) * (1.0 - slope) + sums.failed_logs - logs.failures[i] * age
            if side * without > furthest:
                furthest = side * without
                suspects[part] = i
