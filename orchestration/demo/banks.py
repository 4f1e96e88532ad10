"""A simulated banking sector: fat tails, clustered volatility, a crisis, entries and a failure."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from srm_core.numerics.arrays import Floats
from srm_core.numerics.seeds import generator

NAMES = [
    "Alder",
    "Aspen",
    "Beech",
    "Birch",
    "Cedar",
    "Cypress",
    "Elm",
    "Fir",
    "Hawthorn",
    "Hazel",
    "Holly",
    "Juniper",
    "Larch",
    "Laurel",
    "Linden",
    "Maple",
    "Oak",
    "Olive",
    "Pine",
    "Poplar",
    "Rowan",
    "Spruce",
    "Willow",
    "Yew",
]
REGIONS = ["Northland", "Eastland", "Southland", "Westland"]
FIRST_DAY, LAST_DAY = date(2012, 1, 2), date(2019, 12, 31)
CRISIS = date(2016, 9, 12), date(2017, 3, 31)
LISTINGS = {"Holly": date(2013, 6, 3), "Olive": date(2014, 10, 1), "Yew": date(2016, 3, 1)}
FAILURE = "Poplar", date(2016, 11, 14)


def write_bank_inputs(folder: Path, seed: int) -> None:
    """Write every input but those of the credit models."""
    rng = generator(seed, "demo banks")
    days = pl.date_range(FIRST_DAY, LAST_DAY, eager=True).alias("date")
    days = days.filter(days.dt.weekday() <= 5)
    crisis = days.is_between(*CRISIS).to_numpy()
    # Stress builds over a month, and takes a quarter to fade.
    ends = np.flatnonzero(crisis)[[0, -1]]
    stress = np.interp(
        np.arange(len(days)), np.repeat(ends, 2) + np.array([-5, 15, -30, 35]), [0, 1, 1, 0]
    )[:, None]
    market, volatility = _clustered(rng, 0.009 + 0.021 * stress)
    market[crisis] += np.log(0.45) / crisis.sum() - market[crisis].mean()  # A fall of 55%.

    n = len(NAMES)
    size = np.exp(rng.normal(np.log(1.5e10), 0.9, n))
    beta = np.clip(1 + 0.2 * np.log(size / 1.5e10) + rng.normal(0, 0.2, n), 0.45, 1.7)
    regions, _ = _clustered(rng, np.full((len(days), len(REGIONS)), 0.005))
    own, _ = _clustered(rng, rng.uniform(0.007, 0.015, n) * (1 + 0.7 * stress))
    # Betas drift, and each bank's rises in the crisis by an amount that its past does not show.
    beta = beta * np.exp(
        _wandering(rng, own.shape, 0.997, 0.12) + stress * rng.uniform(-0.1, 0.3, n)
    )
    returns = beta * market + regions[:, np.arange(n) % len(REGIONS)] + own
    failing, failed = NAMES.index(FAILURE[0]), int(days.search_sorted(FAILURE[1]))
    returns[failed - 8 : failed, failing] -= np.linspace(0.03, 0.3, 8)
    prices = rng.uniform(12, 80, n) * np.exp(np.cumsum(returns, axis=0))

    quoted = rng.random(prices.shape) > np.where(size < np.median(size), 0.03, 0.002)
    for name, day in LISTINGS.items():
        quoted[: int(days.search_sorted(day)), NAMES.index(name)] = False
    quotes = np.where(quoted, prices.round(4), np.nan)
    quotes[failed, failing], quotes[failed + 1 :, failing] = 0.0, np.nan

    banks = [f"{name} Bank" for name in NAMES]
    quarters = np.flatnonzero(np.diff(days.dt.quarter().to_numpy(), prepend=0))
    growth = np.exp(np.cumsum(rng.normal(0.001, 0.002, (len(quarters), n)), axis=0))
    broad = 0.7 * market[:, 0] + rng.normal(0, 0.004, len(days))

    def wide(dates: pl.Series, values: Floats) -> pl.DataFrame:
        return pl.DataFrame(values, banks).fill_nan(None).insert_column(0, dates)

    liabilities = (size * rng.uniform(7, 19, n) * growth**3).round(-6)
    density = generator(seed, "demo risk weights").uniform(0.25, 0.6, n)
    files = {
        "prices": wide(days, quotes),
        "shares": wide(days[quarters], (size / prices[0] * growth).round()),
        "liabilities": wide(days[quarters], liabilities),
        "rwa": wide(days[quarters], (density * liabilities).round(-6)),
        "institutions": pl.DataFrame(
            {"institution": banks, "country": np.resize(REGIONS, n), "currency": "EUR"}
        ),
        "index": pl.DataFrame({"date": days, "level": (1000 * np.exp(broad.cumsum())).round(2)}),
        "state_variables": pl.DataFrame(
            {"date": days, "VIX": (100 * np.sqrt(252) * volatility[:, 0]).round(2)}
        ),
        "episodes": pl.DataFrame(
            {"name": "Simulated crisis", "start": CRISIS[0], "end": CRISIS[1]}
        ),
        "counterparties": pl.DataFrame(
            {
                "name": banks,
                "pd": np.exp(rng.uniform(np.log(0.001), np.log(0.05), n)).round(4),
                "lgd": (size / 1e8).round(),
            }
        ),
    }
    for name, frame in files.items():
        frame.write_csv(folder / f"{name}.csv")


def _clustered(rng: np.random.Generator, usual: Floats) -> tuple[Floats, Floats]:
    """Returns with t(6) shocks and a stochastic volatility around `usual`, and that volatility.

    It wanders by itself, whatever the returns do, so that no model of `srm` is the true one.
    """
    volatility = usual * np.exp(_wandering(rng, usual.shape, 0.98, 0.25))
    return volatility * rng.standard_t(6, usual.shape) * np.sqrt(4 / 6), volatility


def _wandering(
    rng: np.random.Generator, shape: tuple[int, ...], memory: float, size: float
) -> Floats:
    """Autoregressions along the first axis, with the standard deviation `size`."""
    path = rng.normal(0, size, shape)
    for day in range(1, len(path)):
        path[day] = memory * path[day - 1] + np.sqrt(1 - memory**2) * path[day]
    return path
