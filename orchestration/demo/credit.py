"""A simulated loan book and macroeconomic scenario for the demo."""

from pathlib import Path

import numpy as np
import polars as pl
from scipy.special import expit

from srm_core.numerics.seeds import generator

_FIRST_YEAR = 2015
_SCENARIO = {
    "unemployment": [6.5, 7.5, 8.6, 9.4, 9.8, 9.5, 8.8, 8.0],
    "gdp_growth": [0.0, -1.5, -3.0, -3.5, -2.0, -0.5, 1.0, 2.0],
}
SETTINGS = {
    "challengers.replicates": 100,
    "challengers.default_models.obligor": "obligor",
    "challengers.default_models.predictors": ["leverage", "liquidity", "unemployment"],
    "challengers.default_models.added": ["distance_to_default"],
    "challengers.cycle_models.period": "quarter",
    "challengers.cycle_models.predictors": ["leverage", "liquidity"],
    "challengers.cycle_models.macro": ["unemployment"],
    "challengers.cycle_models.added": ["distance_to_default"],
    "challengers.stress_test.period": "quarter",
    "challengers.stress_test.predictors": ["leverage", "liquidity"],
    "challengers.stress_test.macro": ["unemployment", "gdp_growth"],
    "challengers.stress_test.added": ["distance_to_default"],
    "challengers.stress_test.interactions": [["leverage", "unemployment"]],
}
"""The settings that use these files, as `settings_file.template` takes them."""


def write_credit_inputs(data_folder: Path, seed: int) -> None:
    """Write simulated `obligors` and `macro_scenario`, for use with `SETTINGS`."""
    panel = simulate_obligors(seed)
    past = panel["quarter"].n_unique()
    scenario = pl.DataFrame({"quarter": _quarters(past, 8), **_SCENARIO})
    panel.write_csv(data_folder / "obligors.csv", float_precision=4)
    scenario.write_csv(data_folder / "macro_scenario.csv")


def simulate_obligors(seed: int, obligors: int = 500, quarters: int = 28) -> pl.DataFrame:
    """A panel with one recession, in which each obligor stays from its entry until it defaults.

    The hazard is a logit. It has two things that the demo's champion lacks: distance to default,
    and a rise in unemployment that hurts leveraged obligors most.
    """
    random = generator(seed, "demo", "obligors")
    shape, time = (obligors, quarters), np.arange(quarters)
    unemployment = 5.5 + 4 * np.exp(-(((time / quarters - 0.55) / 0.15) ** 2))
    unemployment += random.normal(0, 0.2, quarters)
    growth = 2 - 3 * np.gradient(unemployment) + random.normal(0, 0.6, quarters)
    leverage, liquidity, distance = (
        random.normal(size=(obligors, 1)) + random.normal(0, 0.2, shape).cumsum(axis=1)
        for _ in range(3)
    )
    entry = np.maximum(random.integers(-quarters // 2, quarters - 2, (obligors, 1)), 0)
    slack = unemployment - 5.5
    score = -4.6 + 0.4 * leverage - 0.3 * liquidity - 0.7 * distance - 0.1 * (growth - 2)
    score += (0.2 + 0.12 * leverage) * slack + 0.1 * np.log(np.maximum(time - entry + 1, 1))
    defaults = (random.random(shape) < expit(score)) & (time >= entry)
    who, when = np.nonzero((time >= entry) & (defaults.cumsum(axis=1) - defaults == 0))
    return pl.DataFrame(
        {
            "obligor": [f"Simulated obligor {number + 1:04d}" for number in who],
            "quarter": np.array(_quarters(0, quarters))[when],
            "default": defaults[who, when].astype(np.int64),
            "leverage": 0.55 + 0.1 * leverage[who, when],
            "liquidity": 1.5 + 0.25 * liquidity[who, when],
            "distance_to_default": 5 + distance[who, when],
            "unemployment": unemployment[when],
            "gdp_growth": growth[when],
        }
    )


def _quarters(first: int, count: int) -> list[str]:
    return [f"{_FIRST_YEAR + n // 4}Q{n % 4 + 1}" for n in range(first, first + count)]
