"""A simulated panel of the size of Pasieczna-Dixit (2025)."""

from pathlib import Path

import numpy as np
import polars as pl

BANKS, DAYS = 47, 5536


def simulate_prices(banks: int = BANKS, days: int = DAYS) -> pl.DataFrame:
    """One factor, tails from t(4) to t(12), slowly moving volatility, and 1% of quotes missing."""
    rng = np.random.default_rng(0)
    volatility = 0.01 * np.exp(0.5 * np.sin(np.arange(days) / 150))[:, None]
    market = rng.standard_t(6, (days, 1)) * rng.uniform(0.4, 1.3, banks)
    returns = volatility * (market + rng.standard_t(rng.uniform(4, 12, banks), (days, banks)))
    prices = np.where(rng.random(returns.shape) < 0.01, np.nan, 50 * np.exp(returns.cumsum(axis=0)))
    dates = pl.Series("date", np.busday_offset("2000-01-03", np.arange(days) - max(days - DAYS, 0)))
    names = [f"Bank {number:03}" for number in range(banks)]
    return pl.DataFrame(prices, names, orient="row").fill_nan(None).insert_column(0, dates)


def share_counts(banks: int) -> np.ndarray:
    return 1e7 * np.random.default_rng(1).lognormal(size=banks)


def write_project(root: Path, prices: pl.DataFrame, settings: str = "") -> Path:
    (root / "data").mkdir(parents=True, exist_ok=True)
    prices.write_csv(root / "data/prices.csv")
    names = prices.columns[1:]
    shares = {"date": prices["date"][0], "institution": names, "shares": share_counts(len(names))}
    pl.DataFrame(shares).write_csv(root / "data/shares.csv")
    (root / "srm.toml").write_text(f"studies = []\n{settings}")
    return root


def write_liabilities(root: Path, prices: pl.DataFrame) -> None:
    """Quarterly, and ten times the market cap of that day."""
    names = prices.columns[1:]
    caps = zip(names, share_counts(len(names)), strict=True)
    debts = prices[::63].with_columns(pl.col(name) * count * 10 for name, count in caps)
    rows = debts.unpivot(index="date", variable_name="institution", value_name="liabilities")
    rows.drop_nulls().write_csv(root / "data/liabilities.csv")
