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
from assets.market import log_returns, market_returns
from assets.states import state_variables
from assets.studies.risk_ratios.forecasts import keys, series_names, series_returns, var_forecasts
from assets.studies.risk_ratios.settings import RiskRatiosSettings
from srm_core.market.returns import ReturnKind
from srm_core.numerics.arrays import Bools, Floats
from srm_core.outcomes import backtests
from srm_core.risk_ratios import causality
from srm_core.risk_ratios.backtests import backtest_mes
from srm_core.risk_ratios.samples import following_returns
from srm_core.risk_ratios.spec import MODELS
from srm_core.risk_ratios.stressed import worst_spells
from srm_core.validation.referee import FIT, referee
from warehouse.studies.risk_ratios import tables as tables
from warehouse.tables.estimation import ESTIMATES

_REALISED_DAYS = 21


# Reading every forecast is most of the cost of both tables, so they share it.
@whole_asset(tables.VAR_BACKTESTS, also=[tables.STRESSED_SPELLS], deps=[var_forecasts], version=2)
def var_backtests(work: Work) -> Rows:
    options, names, returns = (
        work.settings.of(RiskRatiosSettings),
        series_names(work),
        series_returns(work),
    )
    levels = {"var": options.var_confidence, "es": options.es_confidence}
    cases = [names, pl.Series("model", MODELS), work.calendar]
    tests, spells = [], []
    for horizon in (1, options.horizon):
        shape = [pl.Series("horizon", [horizon], pl.Int32), pl.Series("measure", [*levels]), *cases]
        # `horizon` is never NULL, and so tells where there is a row.
        value, cutoff, stored = work.arrays(
            tables.VAR_FORECASTS, _all_days(work), shape, ["value", "cutoff", "horizon"]
        )[:, 0]
        for (measure, level), own, rows in zip(levels.items(), value, stored, strict=True):
            found = _spell_rows(own, ~np.isnan(rows), *cases)
            spells.append(
                found.with_columns(measure=pl.lit(measure), confidence=level, horizon=horizon)
            )
        dates = work.calendar.gather_every(horizon)
        outcomes = following_returns(returns, horizon)[::horizon]
        for i, m in np.ndindex(len(names), len(MODELS)):
            outcome, (var, es) = outcomes[:, i], value[:, i, m, ::horizon]
            if len(tested := np.flatnonzero(~np.isnan(outcome + var))):
                tests.append(
                    {"institution": names[i], "model": MODELS[m], "horizon": horizon}
                    | {"first_date": dates[int(tested[0])], "last_date": dates[int(tested[-1])]}
                    | _var_tests(outcome[tested], var[tested], 1 - options.var_confidence)
                    | _es_test(outcome, cutoff[1, i, m, ::horizon], es)
                )
    return {
        tables.VAR_BACKTESTS: pl.DataFrame(tests, schema_overrides={"traffic_light": pl.String}),
        tables.STRESSED_SPELLS: pl.concat(spells),
    }


@whole_asset(tables.MES_BACKTESTS, deps=[estimates], settings=keys("tail_window"), version=2)
def mes_backtests(work: Work) -> Rows:
    market, returns = market_returns(work), log_returns(work)
    if work.settings.estimation.returns == ReturnKind.SIMPLE:
        returns = np.expm1(returns)
    variants, levels = axes.variants(work.settings.grid.build()), axes.confidences(work.settings)
    days = _all_days(work)
    [mes] = work.arrays(ESTIMATES, days, [levels, variants, days.dates, work.institutions], ["mes"])
    fewest = work.settings.of(RiskRatiosSettings).tail_window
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
    names, lags = series_names(work), work.settings.of(RiskRatiosSettings).granger_lags
    source, volatility = _volatility(work)
    days = _all_days(work)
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


def _all_days(work: Work) -> Days:
    return Days(work.calendar, np.arange(len(work.calendar)))


def _spell_rows(
    forecasts: Floats, usable: Bools, names: pl.Series, models: pl.Series, dates: pl.Series
) -> pl.DataFrame:
    """From (names, models, dates) arrays."""
    spells = worst_spells(forecasts.reshape(-1, len(dates)), usable.reshape(-1, len(dates)))
    rows = {
        "institution": names.gather(spells.series // len(models)),
        "model": models.gather(spells.series % len(models)),
        "first_date": dates.gather(spells.first),
        "last_date": dates.gather(spells.last),
        "value": spells.worst,
        "worst_date": dates.gather(spells.worst_day),
        "windows": spells.windows,
        "has_forecasts": spells.has_forecasts,
    }
    return pl.DataFrame(rows).with_columns(trading_days=len(dates))


def _volatility(work: Work) -> tuple[str, Floats]:
    wanted = work.settings.of(RiskRatiosSettings).volatility_index.casefold()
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
