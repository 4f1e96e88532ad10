"""Fits, daily forecasts and one-day measures."""

from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from assets.engine.days import Days
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.market import market_index, prices
from assets.project import Project
from assets.reasons import with_reasons
from assets.returns import models_log_returns
from assets.studies.dynamic.sample import FIT_KEYS, Sample, keys, labelled, looks_ahead
from assets.studies.dynamic.settings import DynamicSettings
from srm_core.dynamic.daily import measure_days
from srm_core.dynamic.schedule import Spell
from srm_core.dynamic.srisk import APPROXIMATION_THRESHOLD
from srm_core.numerics.arrays import Floats, Ints
from srm_core.outcomes.tail_days import scarcity, tail_means
from srm_core.status import Status, first_reason
from srm_core.volatility.garch import GarchFit
from warehouse.frames import to_frame
from warehouse.schema import Table
from warehouse.studies.dynamic.tables import (
    DYNAMIC_FITS,
    DYNAMIC_FORECASTS,
    DYNAMIC_MARKET_FITS,
    DYNAMIC_MES,
)

_TAIL_KEYS = keys(
    "threshold_type",
    "threshold",
    "quantile",
    "tail",
    "event_scale",
    "min_events",
    "historical_window",
    "confidence",
)


def _is_comparable(project: Project) -> bool:
    """A fixed threshold is another event than the market's VaR, on which other models condition."""
    own = project.settings.of(DynamicSettings)
    return own.threshold_type != "fixed" and not own.looks_ahead and models_log_returns(project)


@daily_asset(
    DYNAMIC_MES,
    comparable=_is_comparable,
    also=[DYNAMIC_FORECASTS, DYNAMIC_FITS, DYNAMIC_MARKET_FITS],
    history=[prices, market_index],
    settings=FIT_KEYS + _TAIL_KEYS,
    looks_ahead=looks_ahead,
    version=2,
    chunk=256,
)
def dynamic_mes(days: Days, work: Work) -> Result:
    return partial(_rows, Sample.load(days, work))


def _rows(sample: Sample) -> Rows:
    parts: dict[Table, list[pl.DataFrame]] = {}
    for spell in sample.spells():
        fits = _fits(sample, spell) if spell.fitted in spell.rows else {}
        for table, rows in (_forecasts(sample, spell) | fits).items():
            parts.setdefault(table, []).append(rows)
    return {table: pl.concat(frames) for table, frames in parts.items()}


def _forecasts(sample: Sample, spell: Spell) -> dict[Table, pl.DataFrame]:
    model, rows, status = spell.model, spell.rows - spell.start, spell.reasons
    options = sample.settings.tail_options()
    standard = replace(options, threshold=APPROXIMATION_THRESHOLD, quantile=None)
    daily, evidence = measured = measure_days(model, rows, options)
    at_2, evidence_at_2 = measured if standard == options else measure_days(model, rows, standard)
    historical, historical_status = _historical(sample, spell, daily.threshold)

    def valid(values: Floats) -> Floats:
        return np.where(status == Status.OK, values, np.nan)

    forecasts = {
        "volatility": valid(model.volatility[rows]),
        "market_volatility": model.market_volatility[rows, None],
        "correlation": valid(daily.correlation),
        "beta": valid(daily.beta),
        "status": status,
    }
    measures = {
        "mes": valid(daily.mes),
        "historical_mes": historical,
        "pos": daily.pos[:, None],
        "threshold": daily.threshold[:, None],
        "component_es": sample.weight[spell.rows] * valid(daily.mes),
        "delta_covar": valid(daily.delta_covar),
        "mes_at_2_percent": valid(at_2.mes),
        "status": first_reason(status, evidence.status),
        "events": valid(evidence.events),
        "historical_status": historical_status,
        "status_at_2_percent": first_reason(status, evidence_at_2.status),
    }
    axes, listed = [sample.calendar[spell.rows], sample.institutions], sample.listed(spell.rows)
    frame = to_frame(axes, forecasts, listed).with_columns(fitted_on=sample.calendar[spell.fitted])
    named = with_reasons(to_frame(axes, measures, listed), "historical_status")
    named = with_reasons(named, "status_at_2_percent").with_columns(
        event_confidence=pl.lit(sample.settings.event_confidence, pl.Float64)
    )
    return {
        DYNAMIC_FORECASTS: labelled(frame, sample.settings),
        DYNAMIC_MES: labelled(named, sample.settings),
    }


def _historical(sample: Sample, spell: Spell, thresholds: Floats) -> tuple[Floats, Ints]:
    length = sample.settings.historical_window
    windows = (slice(max(row + 1 - length, 0), row + 1) for row in spell.rows.tolist())
    found = [
        tail_means(sample.returns[window].T, sample.market[window] < threshold)
        for window, threshold in zip(windows, thresholds, strict=True)
    ]
    means, days = (np.array(part) for part in zip(*found, strict=True))
    status = scarcity(days, sample.settings.min_events)
    status[np.isnan(thresholds)], status[spell.frozen] = Status.NO_MARKET, Status.FROZEN_PRICE
    return np.where(status == Status.OK, means, np.nan), status


def _fits(sample: Sample, spell: Spell) -> dict[Table, pl.DataFrame]:
    model = spell.model
    dates = {"date": sample.calendar[spell.fitted], "sample_start": sample.calendar[spell.start]}
    pairs = pl.DataFrame(
        dates
        | _garch(pair.garch, pair.status.reason, pair.observations)
        | {f"dcc_{name}": getattr(pair.dcc, name) for name in ("a", "b", "g", "target")}
        | {"dcc_log_likelihood": pair.dcc.log_likelihood}
        for pair in model.pairs
    )
    pairs = pairs.with_columns(sample.institutions).filter(sample.listed(spell.fitted))
    market = dates | _garch(model.market, model.market.status.reason, len(model.market_returns))
    return {
        DYNAMIC_FITS: with_reasons(pairs),
        DYNAMIC_MARKET_FITS: with_reasons(pl.DataFrame([market])),
    }


def _garch(fit: GarchFit, status: Status, observations: int) -> dict[str, float]:
    names = ("omega", "alpha", "gamma", "beta", "log_likelihood")
    outcome = {"observations": observations, "converged": not status, "status": int(status)}
    return {name: getattr(fit, name) for name in names} | outcome
