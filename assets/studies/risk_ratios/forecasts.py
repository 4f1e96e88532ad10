"""The six models' daily forecasts."""

from dataclasses import fields
from functools import partial

import numpy as np
import polars as pl

from assets.engine.days import Days
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.market import log_returns, market_index, market_returns, own_index, prices
from assets.project import Project
from assets.returns import models_log_returns
from assets.studies.risk_ratios.rows import Chunk
from assets.studies.risk_ratios.settings import RiskRatiosSettings
from srm_core.numerics.arrays import Bools, Floats
from srm_core.risk_ratios.spec import Confidences, Spec
from srm_core.risk_ratios.study import forecast_day
from warehouse.errors import UserError
from warehouse.studies.risk_ratios import tables as tables

SPEC_KEYS = [field.name for field in fields(Spec)]
_CONFIDENCE_KEYS = [f"{name}_confidence" for name in Confidences._fields]


def keys(*names: str) -> list[str]:
    return [f"risk_ratios.{name}" for name in names]


def series_names(work: Work) -> pl.Series:
    """The market and then the institutions."""
    return pl.Series("institution", [tables.INDEX, *work.institutions])


def series_returns(work: Work) -> Floats:
    """(days, series) log returns."""
    return np.column_stack([market_returns(work), log_returns(work)])


def _refuses_the_markets_name(project: Project) -> None:
    if tables.INDEX in project.institutions:
        raise UserError(
            f"{project.inputs.source('prices')}: an institution is named {tables.INDEX}, which "
            "the study risk_ratios uses for the market. Rename it."
        )


@daily_asset(
    tables.VAR_FORECASTS,
    also=[
        tables.VAR_EXCLUSIONS,
        tables.GARCH_FITS,
        tables.HILL_FITS,
        tables.SYSTEMIC_FORECASTS,
        tables.COPULA_FITS,
        tables.RISK_RATIOS,
    ],
    history=[prices, market_index],
    settings=keys(*SPEC_KEYS, *_CONFIDENCE_KEYS, "horizon", "horizon_method", "min_tail_days"),
    version=2,
    skip_reason=_refuses_the_markets_name,
    comparable=models_log_returns,
)
def var_forecasts(days: Days, work: Work) -> Result:
    options = work.settings.of(RiskRatiosSettings)
    start = max(days.rows[0] + 1 - options.window, 0)
    returns = work.once(series_returns)[start : days.rows[-1] + 1]
    listed = ~np.isnan(own_index(work).weight[days.rows])
    quoted_yet = np.logical_or.accumulate(work.market.price > 0, axis=0)[days.rows]
    listed, quoted_yet = (np.insert(panel, 0, True, axis=1) for panel in (listed, quoted_yet))
    own_days = Days(days.dates, days.rows - start)
    return partial(_forecast, returns, own_days, series_names(work), listed, quoted_yet, options)


def _forecast(
    returns: Floats,
    days: Days,
    names: pl.Series,
    listed: Bools,
    quoted_yet: Bools,
    options: RiskRatiosSettings,
) -> Rows:
    spec, levels = options.spec, options.confidences
    choices = options.horizon, options.horizon_method, options.min_tail_days
    results = [
        forecast_day(np.where(alive, returns, np.nan), day, spec, levels, *choices)
        for day, alive in zip(days.rows, listed, strict=True)
    ]
    return Chunk(days.dates, names, results, levels).tables(listed, quoted_yet)
