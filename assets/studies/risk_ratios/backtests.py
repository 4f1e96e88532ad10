"""Tests over the whole history: of the forecasts, and of what drives their disagreement."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from assets import axes
from assets.engine.days import Days
from assets.engine.step import Rows, whole_asset
from assets.engine.work import Work
from assets.estimation import estimates
from assets.market import market_returns
from assets.states import state_variables
from assets.studies.risk_ratios.forecasts import keys, series_names, series_returns, var_forecasts
from srm_core.market.returns import ReturnKind
from srm_core.numerics.arrays import Floats, Ints
from srm_core.outcomes import backtests
from srm_core.risk_ratios import causality
from srm_core.risk_ratios.backtests import backtest_mes
from srm_core.risk_ratios.samples import following_returns
from srm_core.risk_ratios.spec import MODELS
from srm_core.validation.referee import FIT, referee
from warehouse.tables import risk_ratios as tables
from warehouse.tables.estimation import ESTIMATES
from warehouse.tables.market import PRICES

_REALISED_DAYS = 21


@whole_asset(tables.VAR_BACKTESTS, deps=[var_forecasts], version=2)
def var_backtests(work: Work) -> Rows:
    options, names, returns = work.settings.risk_ratios, series_names(work), series_returns(work)
    rows = []
    for horizon in (1, options.horizon):
        days = _days(work, np.arange(0, len(returns), horizon))
        outcomes = following_returns(returns, horizon)[days.rows]
        shape = [
            pl.Series("measure", ["var", "es"]),
            pl.Series("horizon", [horizon], pl.Int32),
            names,
            pl.Series("model", MODELS),
            days.dates,
        ]
        value, cutoff = work.arrays(tables.VAR_FORECASTS, days, shape, ["value", "cutoff"])[:, :, 0]
        for i, m in np.ndindex(len(names), len(MODELS)):
            outcome, var = outcomes[:, i], value[0, i, m]
            if len(tested := np.flatnonzero(~np.isnan(outcome + var))):
                first, last = days.dates[tested[[0, -1]]]
                rows.append(
                    {"institution": names[i], "model": MODELS[m], "horizon": horizon}
                    | {"first_date": first, "last_date": last}
                    | _var_tests(outcome[tested], var[tested], 1 - options.var_confidence)
                    | _es_test(outcome, cutoff[1, i, m], value[1, i, m])
                )
    return pl.DataFrame(rows, schema_overrides={"traffic_light": pl.String})


@whole_asset(tables.MES_BACKTESTS, deps=[estimates], settings=keys("tail_window"), version=2)
def mes_backtests(work: Work) -> Rows:
    market, returns = market_returns(work), work.panel(PRICES, "log_return")
    if work.settings.estimation.returns == ReturnKind.SIMPLE:
        returns = np.expm1(returns)
    variants, levels = axes.variants(work.settings.grid.build()), axes.confidences(work.settings)
    days = _days(work, np.arange(len(market)))
    [mes] = work.arrays(ESTIMATES, days, [levels, variants, days.dates, work.institutions], ["mes"])
    fewest = work.settings.risk_ratios.tail_window
    options = replace(FIT, min_observations=fewest, window=max(FIT.window or 0, fewest))
    judge = referee(market, days.dates.to_numpy(), levels.to_list(), options)
    return pl.DataFrame(
        variant | {"confidence": level} | result._asdict()
        for i, level in enumerate(levels)
        for variant, result in zip(
            variants.to_dicts(),
            backtest_mes(mes[i], returns, market, judge.at(i), 1 - level),
            strict=False,
        )
    )


@whole_asset(
    tables.RISK_RATIO_CAUSALITY,
    deps=[var_forecasts],
    inputs=["state_variables"],
    settings=keys("volatility_index", "granger_lags"),
    version=2,
)
def risk_ratio_causality(work: Work) -> Rows:
    names, lags = series_names(work), work.settings.risk_ratios.granger_lags
    source, volatility = _volatility(work)
    days = _days(work, np.arange(len(work.calendar)))
    shape = [pl.Series("measure", ["var"]), pl.Series("horizon", [1], pl.Int32), names, days.dates]
    ratios = work.arrays(tables.RISK_RATIOS, days, shape, ["ratio"])[0, 0, 0]
    rows = [
        (
            name,
            source,
            shared,
            *causality.correlation(volatility, ratio),
            *causality.granger(volatility, ratio, lags),
            *causality.granger(ratio, volatility, lags),
        )
        for name, ratio in zip(names, ratios, strict=True)
        if (shared := int(np.count_nonzero(~np.isnan(volatility + ratio))))
    ]
    return pl.DataFrame(rows, tables.RISK_RATIO_CAUSALITY.names, orient="row")


def _days(work: Work, rows: Ints) -> Days:
    return Days(work.calendar[rows], rows)


def _volatility(work: Work) -> tuple[str, Floats]:
    wanted = work.settings.risk_ratios.volatility_index.casefold()
    for name, values in state_variables(work, max_age=7).items():
        if name.casefold() == wanted:
            return name, values
    return "realised", causality.realised_volatility(market_returns(work), _REALISED_DAYS)


def _var_tests(returns: Floats, var: Floats, probability: float) -> dict[str, Any]:
    violations, year = returns < var, backtests.BASEL_DAYS
    recent = int(violations[-year:].sum())
    zone = backtests.traffic_light(recent, year, probability) if len(returns) >= year else None
    row = {
        "observations": len(returns),
        "violations": int(violations.sum()),
        "violation_ratio": backtests.violation_ratio(violations, probability),
        "recent_violations": recent,
        "traffic_light": zone,
    }
    row["kupiec_lr"], row["kupiec_p"] = backtests.kupiec(violations, probability)
    row["independence_lr"], row["independence_p"] = backtests.independence(violations)
    row["coverage_lr"], row["coverage_p"] = backtests.conditional_coverage(violations, probability)
    return row


def _es_test(returns: Floats, cutoff: Floats, es: Floats) -> dict[str, Any]:
    tested = (es < 0) & ~np.isnan(returns)
    count, ratio, verdict = backtests.shortfall_test(returns[tested], cutoff[tested], es[tested])
    return {"es_exceedances": count, "es_ratio": ratio, "es_p": verdict.p_value}
