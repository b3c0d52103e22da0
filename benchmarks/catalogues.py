"""The seeded, made-up catalogues that the benchmarks solve."""

import numpy as np
import polars as pl

FAMILIES = ("weibull", "exponential", "gamma", "lognormal", "loglogistic", "gompertz", "normal")


def log_uniform(random, low, high, rows):
    return np.exp(random.uniform(np.log(low), np.log(high), rows))


def benchmark_catalogue(rows, seed=1):
    """Weibull, one position, no lead time, every row different. The median best order is 3."""
    random = np.random.default_rng(seed)
    scale, preventive = log_uniform(random, 0.1, 1e5, rows), log_uniform(random, 1, 1e4, rows)
    return pl.DataFrame(
        {
            "part_id": "P" + pl.int_range(rows, eager=True).cast(pl.String),
            "shape": random.uniform(1.3, 5, rows),
            "scale": scale,
            "order_cost": preventive * log_uniform(random, 0.1, 5, rows),
            "failure_cost": preventive * log_uniform(random, 2, 50, rows),
            "preventive_cost": preventive,
            "holding_cost": preventive / scale * log_uniform(random, 0.1, 2, rows),
        }
    )


def with_family(parts, name):
    """The same costs, on lives of about the same mean and spread as the Weibull's."""
    shape, mean = pl.col("shape"), 0.9 * pl.col("scale")
    lives = {
        "weibull": {},
        "exponential": {"shape": None, "scale": mean},
        "gamma": {"shape": shape**1.85, "scale": mean / shape**1.85},
        "lognormal": {"shape": 0.95 / shape, "scale": mean},
        "loglogistic": {"shape": 1.75 * shape, "scale": mean},
        "gompertz": {"shape": (2 - 1.5 * shape).exp(), "scale": mean / (1.15 * shape - 0.9)},
        "normal": {"shape": None, "scale": None, "mu": mean, "sigma": mean / shape**0.93},
    }
    return parts.with_columns(distribution=pl.lit(name), **lives[name]).cast({"shape": float, "scale": float})
