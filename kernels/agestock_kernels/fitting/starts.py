"""Where a fit starts: the lifetime that agrees with a Weibull fit at the failures' typical age."""

import numpy as np

from agestock_kernels.fitting.records import Fits, Records
from agestock_kernels.numerics.arrays import Floats

_TUKEY_POWER, _TUKEY_FACTOR = 0.14, 4.91  # with these, Tukey's lambda distribution is close to the normal
_WORN = (1e-12, 2.0)  # the cumulative hazards that are believable at a typical failure
_MOST_WORN = 100.0  # at the longest age, where a hazard that grows fast would otherwise overflow
_LEAST = 0.1  # keeps an approximation positive outside its range


class Start:
    def __init__(self, records: Records, log_ages: Floats, weibull: Fits) -> None:
        firsts = records.starts[:-1]
        failures = np.add.reduceat(records.failures, firsts)
        self.log_age = np.add.reduceat(records.failures * log_ages, firsts) / np.maximum(failures, 1e-300)
        self.slope = weibull.shape
        self.worn = np.exp(weibull.shape * (self.log_age - np.log(weibull.scale))).clip(*_WORN)
        self.fail = -np.expm1(-self.worn)
        below, above = self.fail**_TUKEY_POWER, (1.0 - self.fail) ** _TUKEY_POWER
        self.score = _TUKEY_FACTOR * (below - above)
        growth = _TUKEY_FACTOR * _TUKEY_POWER * (below * (1.0 - self.fail) / self.fail + above)
        self.score_slope = self.slope * self.worn * growth  # against log age

    def shape(self, name: str) -> Floats:
        """The shape at which the share failed grows as fast as the Weibull's."""
        match name:
            case "loglogistic":
                return self.slope * self.worn / self.fail
            case "lognormal":
                return 1.0 / self.score_slope
            case "normal":
                return np.maximum(self.score_slope - self.score, _LEAST)
            case "gompertz":
                return self.worn / np.expm1(np.maximum(self.slope - 1.0 / self.slope, _LEAST))
            case "gamma":
                return np.where(self.slope > 1.0, (self.score_slope - self.score / 3.0) ** 2, self.slope)
        return self.slope

    def log_scale(self, name: str, shape: Floats) -> Floats:
        """The log scale at which the share failed is the Weibull's."""
        match name:
            case "loglogistic":
                return self.log_age - np.log(np.expm1(self.worn)) / shape
            case "lognormal":
                return self.log_age - self.score * shape
            case "normal":
                return self.log_age - np.log(np.maximum(shape + self.score, self.worn))
            case "gompertz":
                matched = self.log_age - np.log(np.log1p(self.worn / shape))
                return np.maximum(matched, -np.log(np.log1p(_MOST_WORN / shape)))
            case "gamma":  # by Wilson and Hilferty's cube root
                root = 1.0 - 1.0 / (9.0 * shape) + self.score / (3.0 * np.sqrt(shape))
                return self.log_age - np.log(shape * np.maximum(root, _LEAST) ** 3)
        return np.maximum(self.log_age - np.log(self.worn) / shape, -np.log(_MOST_WORN) / shape)
