"""The referee, and the two reactive models."""

from functools import partial

import numpy as np
import polars as pl

from assets import axes
from assets.engine.days import Days
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.market import market_index, own_index, prices
from assets.reasons import with_reasons
from assets.returns import modelled_returns
from assets.studies.validation.settings import ValidationSettings
from srm_core.numerics.arrays import Bools, Floats
from srm_core.validation.recommended import ModelOptions, recommend
from warehouse.frames import to_frame
from warehouse.studies.validation.tables import REACTIVE_FORECASTS, REFEREE


def keys(*names: str) -> list[str]:
    return [f"validation.{name}" for name in names]


@daily_asset(
    REACTIVE_FORECASTS,
    also=[REFEREE],
    history=[prices, market_index],
    settings=[
        "estimation.returns",
        "simulation.confidences",
        *keys("recommended", "window", "min_observations", "refit", "beta_period"),
    ],
    chunk=384,
)
def reactive_forecasts(days: Days, work: Work) -> Result:
    known = slice(int(days.rows[-1]) + 1)
    returns, market = modelled_returns(work)
    return partial(
        _rows,
        days,
        work.calendar[known],
        work.institutions,
        returns[known],
        market[known],
        listed(days, work),
        axes.confidences(work.settings),
        work.settings.of(ValidationSettings).model_options(),
    )


def listed(days: Days, work: Work) -> Bools:
    """The (days, institutions) that get a row."""
    members: Bools = ~np.isnan(own_index(work).weight[days.rows])
    return members


def _rows(
    days: Days,
    calendar: pl.Series,
    names: pl.Series,
    returns: Floats,
    market: Floats,
    members: Bools,
    levels: pl.Series,
    options: ModelOptions,
) -> Rows:
    figures, referee = recommend(
        returns, market, calendar.to_numpy(), days.rows, levels.to_list(), options
    )
    values = {c.name: figures[c.name].swapaxes(0, 1) for c in REACTIVE_FORECASTS.values}
    return {
        REACTIVE_FORECASTS: with_reasons(
            to_frame([days.dates, levels, names], values, members[:, None])
        ),
        REFEREE: to_frame([days.dates, levels], {k: v.T for k, v in referee._asdict().items()}),
    }
