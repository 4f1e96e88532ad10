"""The six models' forecasts and their risk ratios, for each series and for portfolios."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from srm_core.labelled import Axis, Coded, Labelled, Results, gathered, reasons
from srm_core.market.universe import Universe
from srm_core.numerics.arrays import Bools, Dates, Floats, Ints
from srm_core.risk_ratios import portfolios
from srm_core.risk_ratios.margins import Figures
from srm_core.risk_ratios.options import RiskRatioOptions
from srm_core.risk_ratios.spec import GARCH, MODELS, T_GARCH, Confidences
from srm_core.risk_ratios.study import DayForecasts, disagreement, forecast_day
from srm_core.status import Status
from srm_core.volatility.schedule import Schedule

INDEX = "(index)"
"""What the tables call the market."""
_GARCH_MODELS = slice(GARCH, T_GARCH + 1)


def series_returns(universe: Universe) -> Floats:
    """(days, series) log returns: the market's, and then the institutions'."""
    return np.column_stack([universe.market_returns, universe.log_returns])


def forecast_results(universe: Universe, rows: Ints, options: RiskRatioOptions) -> Results:
    returns, levels = series_returns(universe), options.confidences
    listed = np.insert(universe.listed[rows], 0, True, axis=1)
    quoted_yet = np.insert(universe.quoted_yet[rows], 0, True, axis=1)
    choices = options.horizon, options.horizon_method, options.min_tail_days
    days = [
        forecast_day(np.where(alive, returns, np.nan), row, options, levels, *choices)
        for row, alive in zip(rows, listed, strict=True)
    ]
    status, dates = np.array([day.status for day in days]), {"date": universe.calendar[rows]}
    usable = status == Status.OK
    series = _Series(dates, {"institution": [INDEX, *universe.names]}, usable)
    banks = _Series(dates, {"institution": universe.names}, usable[:, 1:])
    why = {"reason": reasons(np.where(listed, status, Status.LEFT_MARKET))}
    found = [{"var_exclusions": Labelled([dates, series.names], why, ~usable & quoted_yet)}]
    for figures, case, cutoff in _own_measures(days, options):
        forecasts = series.forecasts(figures, case, cutoff=cutoff)
        found.append({"var_forecasts": forecasts, "risk_ratios": series.ratios(figures, case)})
    found += [_margin_fits(series, days, horizon) for horizon in (1, options.horizon)]
    found.append({"copula_fits": _copula_fits(banks, days)})
    systemic = {"mes": levels.mes, "coes": levels.mes, "covar": levels.covar, "mvar": levels.covar}
    for measure, confidence in systemic.items():
        figures = [day.systemic[measure] for day in days]
        case = {"measure": measure, "confidence": confidence}
        forecasts = banks.forecasts(figures, case)
        ratios = banks.ratios(figures, case | {"horizon": 1})
        found.append({"systemic_forecasts": forecasts, "risk_ratios": ratios})
    return gathered(found)


@dataclass(frozen=True)
class _Series:
    """The days and the series of some tables, and where a series has a usable window."""

    dates: Axis
    names: Axis
    usable: Bools

    def by_model(self, models: Sequence[str], **values: Any) -> Labelled:
        """From values of (days, models, series)."""
        return Labelled([self.dates, {"model": models}, self.names], values, self.usable[:, None])

    def forecasts(self, figures: list[Figures], case: dict[str, Any], **more: Any) -> Labelled:
        """A measure that only five models give lacks the first."""
        value, status = (np.array(part) for part in zip(*figures, strict=True))
        models = MODELS[-value.shape[1] :]
        return self.by_model(models, **case, value=value, **more, status=reasons(status))

    def ratios(self, figures: list[Figures], case: dict[str, Any]) -> Labelled:
        by_model = np.array([day.value for day in figures]).swapaxes(0, 1)
        found, models = disagreement(by_model), MODELS[-len(by_model) :]
        values = case | {
            "ratio": found.ratio,
            "highest_model": Coded(found.highest, models),
            "lowest_model": Coded(found.lowest, models),
            "models": found.models,
            "sign_conflict": found.sign_conflict,
        }
        return Labelled([self.dates, self.names], values, self.usable & (found.models > 0))


def _own_measures(
    days: list[DayForecasts], options: RiskRatioOptions
) -> Iterator[tuple[list[Figures], dict[str, Any], Any]]:
    """VaR and ES at each horizon: the figures, their labels, and the VaR where an ES begins."""
    for horizon in (1, options.horizon):
        own = [day.forecasts[horizon] for day in days]
        var = {"measure": "var", "confidence": options.var_confidence, "horizon": horizon}
        es = {"measure": "es", "confidence": options.es_confidence, "horizon": horizon}
        yield [day.var for day in own], var, np.nan
        yield [day.es for day in own], es, [day.es_cutoff for day in own]


def _margin_fits(series: _Series, days: list[DayForecasts], horizon: int) -> dict[str, Labelled]:
    forecasts = [day.forecasts[horizon] for day in days]
    margins = [day.margins for day in forecasts]

    def fitted(name: str) -> Floats:
        by_series = [[[getattr(fit, name) for fit in pair] for pair in d.garch] for d in forecasts]
        return np.swapaxes(by_series, 1, 2)

    nu = fitted("nu")
    garch = series.by_model(
        MODELS[_GARCH_MODELS],
        horizon=horizon,
        status=reasons(np.array([m.status[_GARCH_MODELS] for m in margins])),
        **{name: fitted(name) for name in ("omega", "alpha", "beta")},
        nu=np.where(np.isinf(nu), np.nan, nu),
        log_likelihood=fitted("log_likelihood"),
        volatility=[m.volatility[2:] for m in margins],
    )
    hill = {
        "horizon": horizon,
        "observations": [m.count for m in margins],
        "tail_count": [m.tail_count for m in margins],
        "threshold": [m.threshold for m in margins],
        "tail_index": [m.tail_index for m in margins],
    }
    axes = [series.dates, series.names]
    return {"garch_fits": garch, "hill_fits": Labelled(axes, hill, series.usable)}


def _copula_fits(banks: _Series, days: list[DayForecasts]) -> Labelled:
    """Each of the five models has only some of the parameters."""
    fits, blank = [day.dependence for day in days], np.full(banks.usable.shape[1], np.nan)
    return banks.by_model(
        MODELS[1:],
        status=reasons(np.array([fit.status for fit in fits])),
        correlation=[[*fit.correlation, blank] for fit in fits],
        dcc_a=[[blank, blank, *fit.dcc[0], blank] for fit in fits],
        dcc_b=[[blank, blank, *fit.dcc[1], blank] for fit in fits],
        nu=[[blank, blank, blank, fit.nu, blank] for fit in fits],
        tail_dependence=[[blank, blank, blank, blank, fit.tail_dependence] for fit in fits],
    )


class ValuePortfolio(NamedTuple):
    """The value-weighted portfolio of the largest institutions, on every trading day."""

    calendar: Dates
    returns: Floats
    members: Ints

    @classmethod
    def of(cls, universe: Universe, size: int) -> "ValuePortfolio":
        caps = np.where(universe.weight > 0, universe.market_cap, np.nan)
        new_years = Schedule.YEARLY.first_days(universe.calendar)
        held = portfolios.value_weighted(universe.log_returns, caps, new_years, size)
        return cls(universe.calendar, *held)

    def results(self, rows: Ints, options: RiskRatioOptions) -> Results:
        levels = Confidences(var=options.var_confidence, es=options.es_confidence)
        choices = levels, options.horizon, options.horizon_method
        days = [forecast_day(self.returns[:, None], row, options, *choices) for row in rows]
        status, dates = np.array([day.status for day in days]), {"date": self.calendar[rows]}
        series = _Series(dates, {}, status == Status.OK)
        measures = [(figures, case) for figures, case, _ in _own_measures(days, options)]
        own = {
            "members": self.members[rows],
            "log_return": self.returns[rows],
            "status": reasons(status[:, 0]),
        }
        return {
            "value_portfolio": Labelled([dates], own, keep=True),
            "value_portfolio_forecasts": [series.forecasts(*measure) for measure in measures],
            "value_portfolio_ratios": [series.ratios(*measure) for measure in measures],
        }


def portfolio_results(
    universe: Universe, rows: Ints, options: RiskRatioOptions, seed: int
) -> Results:
    """Risk ratios of random portfolios, which are drawn each year."""
    trials, dates, returns = options.portfolio_trials, universe.calendar, universe.log_returns
    new_years = Schedule.YEARLY.first_days(dates)[rows]
    # A week can begin in the old year, whose portfolios were others.
    refits = np.maximum(options.portfolio_refit.first_days(dates)[rows], new_years)
    ratios, held = np.full((len(rows), trials), np.nan), np.zeros((len(rows), 1), dtype=bool)
    for new_year in np.unique(new_years).tolist():
        weights, size = universe.weight[new_year], options.portfolio_size
        members = portfolios.largest(returns, weights, new_year, size, options)
        if not len(members):
            continue
        held[new_years == new_year] = True
        names = [universe.names[member] for member in members]
        drawn = portfolios.random_weights(names, dates[new_year].item().year, trials, seed)
        start = max(new_year + 1 - options.window, 0)
        series = portfolios.portfolio_returns(returns[start:, members], drawn)
        for refit in np.unique(refits[new_years == new_year]).tolist():
            served = (rows[refits == refit] - start).tolist()
            ratios[refits == refit] = portfolios.portfolio_ratios(
                series, refit - start, served, 1 - options.var_confidence, options
            )
    axes: list[Axis] = [{"date": dates[rows]}, {"trial": range(1, trials + 1)}]
    return {"portfolio_risk_ratios": Labelled(axes, {"ratio": ratios}, held)}
