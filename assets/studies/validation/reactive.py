"""The referee, and the two reactive models."""

from functools import partial

import numpy as np
import polars as pl

from assets import axes
from assets.engine.days import Days
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.market import market_index, prices
from assets.reasons import with_reasons
from assets.returns import modelled_returns
from assets.settings.validation import ValidationSettings
from srm_core.dynamic.schedule import spells
from srm_core.market.returns import frozen_prices
from srm_core.numerics.arrays import Bools, Floats
from srm_core.validation.beta import Betas, exponential_betas
from srm_core.validation.precision import model_average
from srm_core.validation.reactive import Reactive
from srm_core.validation.reactive import reactive_forecasts as forecast
from srm_core.validation.referee import FIT, Referee
from warehouse.frames import to_frame
from warehouse.tables.market import CONSTITUENTS
from warehouse.tables.validation import REACTIVE_FORECASTS, REFEREE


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
    returns, market = work.once(modelled_returns)
    return partial(
        _rows,
        days,
        work.calendar[known],
        work.institutions,
        returns[known],
        work.once(_unfrozen)[known],
        market[known],
        Betas(*(values[known] for values in work.once(_betas))),
        ~np.isnan(work.panel(CONSTITUENTS, "weight")[days.rows]),
        axes.confidences(work.settings),
        work.settings.validation,
    )


def _unfrozen(work: Work) -> Floats:
    returns, _ = work.once(modelled_returns)
    return np.where(frozen_prices(returns, FIT.frozen_days), np.nan, returns)


def _betas(work: Work) -> Betas:
    _, market = work.once(modelled_returns)
    return exponential_betas(work.once(_unfrozen), market, work.settings.validation.beta_period)


def _rows(
    days: Days,
    calendar: pl.Series,
    names: pl.Series,
    returns: Floats,
    unfrozen: Floats,
    market: Floats,
    betas: Betas,
    listed: Bools,
    levels: pl.Series,
    settings: ValidationSettings,
) -> Rows:
    models = spells(returns, market, calendar.to_numpy(), days.rows, settings.fit_options())
    figures, referees, status = zip(
        *(forecast(spell, unfrozen, market, betas, levels.to_list()) for spell in models),
        strict=True,
    )
    found = Reactive(*np.concatenate(figures, axis=2))._asdict()
    found["mes"], found["mes_error"] = model_average(
        *(
            np.array([found[f"{name}_{part}"] for name in settings.recommended])
            for part in ("mes", "error")
        )
    )
    found["beta"] = np.where(np.isnan(found["volatility"]), np.nan, betas.beta[days.rows])
    found["status"] = np.concatenate(status, axis=1)
    values = {c.name: found[c.name].swapaxes(0, 1) for c in REACTIVE_FORECASTS.values}
    referee = Referee(*np.concatenate(referees, axis=2))._asdict()
    return {
        REACTIVE_FORECASTS: with_reasons(
            to_frame([days.dates, levels, names], values, listed[:, None])
        ),
        REFEREE: to_frame([days.dates, levels], {name: v.T for name, v in referee.items()}),
    }
