"""Tests over the whole history: of the forecasts, and of what drives their disagreement."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from srm_core.estimation.variants import Grid
from srm_core.labelled import Axis, Labelled, Reader, Results, of_records
from srm_core.main_job import variant_axis
from srm_core.market.returns import ReturnKind
from srm_core.market.universe import Universe
from srm_core.numerics.arrays import Bools, Dates, Floats
from srm_core.outcomes import backtests
from srm_core.risk_ratios.backtests import backtest_mes
from srm_core.risk_ratios.causality import correlation, granger, realised_volatility
from srm_core.risk_ratios.options import RiskRatioOptions
from srm_core.risk_ratios.results import INDEX, series_returns
from srm_core.risk_ratios.samples import following_returns
from srm_core.risk_ratios.spec import MODELS
from srm_core.risk_ratios.stressed import worst_spells
from srm_core.validation.referee import FIT, referee

MAX_STATE_AGE = 7
"""Calendar days for which a value of the volatility index holds."""
_REALISED_DAYS = 21


def var_backtest_results(read: Reader, universe: Universe, options: RiskRatioOptions) -> Results:
    """`var_backtests` and `stressed_spells`, which share the cost of reading every forecast."""
    names, returns, calendar = [INDEX, *universe.names], series_returns(universe), universe.calendar
    levels = {"var": options.var_confidence, "es": options.es_confidence}
    cases: list[Axis] = [{"institution": names}, {"model": MODELS}, {"date": calendar}]
    tests, spells = [], []
    for horizon in (1, options.horizon):
        axes: list[Axis] = [{"horizon": [horizon]}, {"measure": [*levels]}, *cases]
        # `horizon` is never NULL, and so tells where there is a row.
        [value], [cutoff], [stored] = read("var_forecasts", axes, ["value", "cutoff", "horizon"])
        for (measure, level), own, rows in zip(levels.items(), value, stored, strict=True):
            case = {"measure": measure, "confidence": level, "horizon": horizon}
            spells.append(_spells(own, ~np.isnan(rows), names, calendar, case))
        dates, outcomes = calendar[::horizon], following_returns(returns, horizon)[::horizon]
        for i, m in np.ndindex(len(names), len(MODELS)):
            outcome, (var, es) = outcomes[:, i], value[:, i, m, ::horizon]
            if len(tested := np.flatnonzero(~np.isnan(outcome + var))):
                tests.append(
                    {"institution": names[i], "model": MODELS[m], "horizon": horizon}
                    | {"first_date": dates[tested[0]], "last_date": dates[tested[-1]]}
                    | _var_tests(outcome[tested], var[tested], 1 - options.var_confidence)
                    | _es_test(outcome, cutoff[1, i, m, ::horizon], es)
                )
    return {"var_backtests": of_records(tests), "stressed_spells": spells}


def mes_backtest_results(
    read: Reader,
    universe: Universe,
    grid: Grid,
    levels: tuple[float, ...],
    kind: ReturnKind,
    tail_window: int,
) -> Results:
    """The main job's MES against the returns on the market's tail days."""
    (returns, _), market = universe.returns(kind), universe.market_returns
    cases = universe.axes(np.arange(len(market)))
    [mes] = read("estimates", [{"confidence": levels}, variant_axis(grid), *cases], ["mes"])
    options = replace(FIT, min_observations=tail_window, window=max(FIT.window or 0, tail_window))
    judge = referee(market, universe.calendar, list(levels), options)
    records = []
    for i, level in enumerate(levels):
        found = backtest_mes(mes[i], returns, market, judge.at(i), 1 - level)
        for variant, result in zip(grid.variants, found, strict=False):
            records.append(variant._asdict() | {"confidence": level} | result._asdict())
    return {"mes_backtests": of_records(records)}


def causality_results(
    read: Reader, universe: Universe, states: Mapping[str, Floats], options: RiskRatioOptions
) -> Results:
    """Whether volatility leads the risk ratio. `states` may have the volatility index."""
    names, lags = [INDEX, *universe.names], options.granger_lags
    source = next((s for s in states if s.casefold() == options.volatility_index.casefold()), None)
    realised = realised_volatility(universe.market_returns, _REALISED_DAYS)
    volatility = realised if source is None else states[source]
    case: list[Axis] = [{"measure": ["var"]}, {"horizon": [1]}]
    axes = [*case, {"institution": names}, {"date": universe.calendar}]
    [[[ratios]]] = read("risk_ratios", axes, ["ratio"])
    records = []
    for name, ratio in zip(names, ratios, strict=True):
        if days := int(np.count_nonzero(~np.isnan(volatility + ratio))):
            row: dict[str, Any] = {"institution": name, "volatility_index": source or "realised"}
            row["days"] = days
            row["correlation"], row["correlation_p"] = correlation(volatility, ratio)
            row["volatility_leads_f"], row["volatility_leads_p"] = granger(volatility, ratio, lags)
            row["ratio_leads_f"], row["ratio_leads_p"] = granger(ratio, volatility, lags)
            records.append(row)
    return {"risk_ratio_causality": of_records(records)}


def _spells(
    forecasts: Floats, usable: Bools, names: list[str], dates: Dates, case: dict[str, Any]
) -> Labelled:
    """From (names, models, dates) arrays."""
    spells = worst_spells(forecasts.reshape(-1, len(dates)), usable.reshape(-1, len(dates)))
    owner, model = np.divmod(spells.series, len(MODELS))
    values = case | {
        "first_date": dates[spells.first],
        "last_date": dates[spells.last],
        "value": spells.worst,
        "worst_date": dates[spells.worst_day],
        "windows": spells.windows,
        "has_forecasts": spells.has_forecasts,
        "trading_days": len(dates),
    }
    return Labelled(
        [{"institution": np.take(names, owner), "model": np.take(MODELS, model)}], values, keep=True
    )


def _var_tests(returns: Floats, var: Floats, probability: float) -> dict[str, Any]:
    violations, year = returns < var, backtests.BASEL_DAYS
    row: dict[str, Any] = {
        "observations": len(returns),
        "violations": int(violations.sum()),
        "violation_ratio": backtests.violation_ratio(violations, probability),
    }
    row["kupiec_lr"], row["kupiec_p"] = backtests.kupiec(violations, probability)
    row["independence_lr"], row["independence_p"] = backtests.independence(violations)
    row["coverage_lr"], row["coverage_p"] = backtests.conditional_coverage(violations, probability)
    recent = int(violations[-year:].sum())
    zone = backtests.traffic_light(recent, year, probability) if len(returns) >= year else None
    return row | {"recent_violations": recent, "traffic_light": zone}


def _es_test(returns: Floats, cutoff: Floats, es: Floats) -> dict[str, Any]:
    tested = (es < 0) & ~np.isnan(returns)
    count, ratio, verdict = backtests.shortfall_test(returns[tested], cutoff[tested], es[tested])
    return {"es_exceedances": count, "es_ratio": ratio, "es_p": verdict.p_value}
