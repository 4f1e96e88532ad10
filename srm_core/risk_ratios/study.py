"""Every forecast of one day, and the risk ratio across models."""

from typing import NamedTuple

import numpy as np

from srm_core.comparison.model_risk import ratio, sign_conflict
from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.outcomes.tail_days import MIN_EVENTS
from srm_core.risk_ratios.margins import (
    Figures,
    GarchPair,
    Margins,
    build_margins,
    fit_garch_pairs,
    forecast,
    garch_variances,
)
from srm_core.risk_ratios.samples import window_sample
from srm_core.risk_ratios.spec import Confidences, HorizonMethod, Spec
from srm_core.risk_ratios.systemic import (
    Dependence,
    conditional_quantiles,
    fit_dependence,
    tail_day_means,
)


class Forecasts(NamedTuple):
    """Each series' own risk at one horizon."""

    garch: list[GarchPair]
    margins: Margins
    var: Figures
    es: Figures
    es_cutoff: Floats
    """The VaR at the confidence of the ES."""


class DayForecasts(NamedTuple):
    status: Ints
    """(series,): whether each has a usable window."""
    forecasts: dict[int, Forecasts]
    """By horizon."""
    dependence: Dependence
    systemic: dict[str, Figures]
    """One-day `mes` and `coes` by six models, and `covar` and `mvar` by the last five."""


class Disagreement(NamedTuple):
    """The ratio is NaN unless every model has a figure. The rest is over those that have."""

    models: Ints
    ratio: Floats
    highest: Ints
    """The place of the model with the largest loss; the first if tied. A gain is no risk."""
    lowest: Ints
    sign_conflict: Bools


def forecast_day(
    returns: Floats,
    day: int,
    spec: Spec,
    levels: Confidences,
    horizon: int = 10,
    method: HorizonMethod = HorizonMethod.NEXT_DAYS,
    min_tail_days: int = MIN_EVENTS,
) -> DayForecasts:
    """Forecast from row `day` of (days, series) log returns, whose column 0 is the market."""
    sample = window_sample(returns, day, spec)
    fits = fit_garch_pairs(sample)
    variances = garch_variances(sample.returns, fits)
    daily = _forecasts(fits, build_margins(sample, fits, variances[:, :, -1], spec), levels)
    if method == HorizonMethod.OVERLAPPING:
        sums = window_sample(returns, day, spec, horizon)
        refits = fit_garch_pairs(sums)
        longer = _forecasts(refits, forecast(sums, spec, refits), levels)
    else:
        longer = _forecasts(fits, daily.margins.over(horizon, fits), levels)
    dependence = fit_dependence(sample.returns, daily.margins, variances, spec)
    mes, coes = tail_day_means(sample.returns, daily.margins, 1 - levels.mes, min_tail_days)
    covar, mvar = conditional_quantiles(daily.margins, dependence, 1 - levels.covar)
    systemic = {"mes": mes, "coes": coes, "covar": covar, "mvar": mvar}
    return DayForecasts(sample.status, {1: daily, horizon: longer}, dependence, systemic)


def disagreement(values: Floats) -> Disagreement:
    """Compare the models along the first axis."""
    missing = np.isnan(values)
    return Disagreement(
        models=np.count_nonzero(~missing, axis=0),
        ratio=ratio(values),
        highest=np.where(missing, -np.inf, -values).argmax(axis=0),
        lowest=np.where(missing, np.inf, -values).argmin(axis=0),
        sign_conflict=sign_conflict(np.nan_to_num(values)),
    )


def _forecasts(fits: list[GarchPair], margins: Margins, levels: Confidences) -> Forecasts:
    var, cutoff = (margins.value_at_risk(1 - level) for level in (levels.var, levels.es))
    es = margins.expected_shortfall(1 - levels.es)
    return Forecasts(fits, margins, var, es, cutoff.value)
