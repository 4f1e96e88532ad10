"""Risk ratios of random portfolios."""

from functools import partial

import numpy as np
import polars as pl

from assets.engine.days import Days
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.market import log_returns, market_index, own_index, prices
from assets.project import Project
from assets.studies.risk_ratios.forecasts import SPEC_KEYS, keys
from assets.studies.risk_ratios.settings import RiskRatiosSettings
from srm_core.numerics.arrays import Floats
from srm_core.risk_ratios import portfolios
from srm_core.volatility.schedule import Schedule
from warehouse.frames import to_frame
from warehouse.studies.risk_ratios.tables import PORTFOLIO_RISK_RATIOS

_KEYS = keys(*SPEC_KEYS, "var_confidence", "portfolio_trials", "portfolio_size", "portfolio_refit")


def _lacks_trials(project: Project) -> str | None:
    return (
        None
        if project.settings.of(RiskRatiosSettings).portfolio_trials
        else "portfolio_trials is 0"
    )


@daily_asset(
    PORTFOLIO_RISK_RATIOS,
    history=[prices, market_index],
    settings=[*_KEYS, "simulation.seed"],
    skip_reason=_lacks_trials,
    chunk=256,
)
def portfolio_risk_ratios(days: Days, work: Work) -> Result:
    known = slice(days.rows[-1] + 1)
    panels = log_returns(work)[known], own_index(work).weight[known]
    settings = work.settings.of(RiskRatiosSettings), work.settings.simulation.seed
    return partial(_ratios, days, work.calendar, work.institutions, *panels, *settings)


def _ratios(
    days: Days,
    calendar: pl.Series,
    names: pl.Series,
    returns: Floats,
    weights: Floats,
    options: RiskRatiosSettings,
    seed: int,
) -> Rows:
    spec, trials, dates = options.spec, options.portfolio_trials, calendar.to_numpy()
    new_years = Schedule.YEARLY.first_days(dates)[days.rows]
    # A week can begin in the old year, whose portfolios were others.
    refits = np.maximum(options.portfolio_refit.first_days(dates)[days.rows], new_years)
    ratios, held = np.full((len(refits), trials), np.nan), np.zeros((len(refits), 1), dtype=bool)
    for new_year in np.unique(new_years).tolist():
        members = portfolios.largest(
            returns, weights[new_year], new_year, options.portfolio_size, spec
        )
        if not len(members):
            continue
        held[new_years == new_year] = True
        drawn = portfolios.random_weights(
            names[members].to_list(), calendar[new_year].year, trials, seed
        )
        start = max(new_year + 1 - spec.window, 0)
        series = portfolios.portfolio_returns(returns[start:, members], drawn)
        for refit in np.unique(refits[new_years == new_year]).tolist():
            rows = (days.rows[refits == refit] - start).tolist()
            ratios[refits == refit] = portfolios.portfolio_ratios(
                series, refit - start, rows, 1 - options.var_confidence, spec
            )
    return to_frame([days.dates, pl.Series("trial", range(1, trials + 1))], {"ratio": ratios}, held)
