"""The value-weighted portfolio of the largest institutions, and its VaR and ES."""

from functools import partial

import numpy as np
import polars as pl

from assets.engine.days import Days
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.market import log_returns, market_index, own_index, prices
from assets.project import Project
from assets.reasons import with_reasons
from assets.studies.risk_ratios.forecasts import SPEC_KEYS, keys
from assets.studies.risk_ratios.rows import Chunk
from assets.studies.risk_ratios.settings import RiskRatiosSettings
from srm_core.numerics.arrays import Floats, Ints
from srm_core.risk_ratios.portfolios import value_weighted
from srm_core.risk_ratios.spec import Confidences
from srm_core.risk_ratios.study import forecast_day
from srm_core.volatility.schedule import Schedule
from warehouse.studies.risk_ratios import tables as tables

_KEYS = "var_confidence", "es_confidence", "horizon", "horizon_method", "portfolio_size"


def _lacks_market_caps(project: Project) -> str | None:
    if project.settings.index.weights == "equal":
        return 'Value weights need market caps, and [index] weights = "equal" leaves none.'
    return None


@daily_asset(
    tables.VALUE_PORTFOLIO,
    also=[tables.VALUE_PORTFOLIO_FORECASTS, tables.VALUE_PORTFOLIO_RATIOS],
    history=[prices, market_index],
    settings=keys(*SPEC_KEYS, *_KEYS),
    skip_reason=_lacks_market_caps,
    chunk=256,
)
def value_portfolio(days: Days, work: Work) -> Result:
    return partial(_rows, days, *work.once(_series), work.settings.of(RiskRatiosSettings))


def _series(work: Work) -> tuple[Floats, Ints]:
    index, size = own_index(work), work.settings.of(RiskRatiosSettings).portfolio_size
    caps = np.where(index.weight > 0, index.market_cap, np.nan)
    new_years = Schedule.YEARLY.first_days(work.calendar.to_numpy())
    return value_weighted(log_returns(work), caps, new_years, size)


def _rows(days: Days, returns: Floats, members: Ints, options: RiskRatiosSettings) -> Rows:
    levels = Confidences(var=options.var_confidence, es=options.es_confidence)
    horizon = options.horizon, options.horizon_method
    results = [forecast_day(returns[:, None], d, options.spec, levels, *horizon) for d in days.rows]
    own = Chunk(days.dates, pl.Series("institution", [""]), results, levels).own_risk()
    series = {
        "date": days.dates,
        "members": members[days.rows],
        "log_return": returns[days.rows],
        "status": [day.status[0] for day in results],
    }
    return {tables.VALUE_PORTFOLIO: with_reasons(pl.DataFrame(series))} | {
        into: pl.concat(rows.select(into.names) for table, rows in own if table is source)
        for source, into in (
            (tables.VAR_FORECASTS, tables.VALUE_PORTFOLIO_FORECASTS),
            (tables.RISK_RATIOS, tables.VALUE_PORTFOLIO_RATIOS),
        )
    }
