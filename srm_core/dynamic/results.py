"""Fits, daily forecasts, and MES over one day and over many, as results."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from srm_core.dynamic.bootstrap import simulate
from srm_core.dynamic.capital import SriskOptions, path_generator
from srm_core.dynamic.daily import measure_days
from srm_core.dynamic.schedule import FitOptions, Refit, Spell, spells
from srm_core.dynamic.srisk import APPROXIMATION_THRESHOLD
from srm_core.labelled import Labelled, Results, gathered, reasons
from srm_core.market.universe import Universe
from srm_core.numerics.arrays import Floats, Ints
from srm_core.options import option
from srm_core.outcomes.tail_days import scarcity, tail_means
from srm_core.status import Status, first_reason

_GARCH = ("omega", "alpha", "gamma", "beta", "log_likelihood")
_DCC = ("a", "b", "g", "target", "log_likelihood")


@dataclass(frozen=True, kw_only=True)
class DynamicOptions(SriskOptions):
    historical_window: int = option(250, ge=1)
    """The trading days from which the historical MES is computed."""
    horizons: tuple[int, ...] = option((125,), ge=1, le=2520)
    """Trading days to simulate. Each horizon is combined with each of `thresholds`."""
    thresholds: tuple[float, ...] = option((-0.4,), gt=-1, le=0)
    """Simple returns of the market over the horizon, below which a path is a crash."""

    @property
    def scenarios(self) -> list[tuple[int, float]]:
        """Each horizon and threshold to simulate."""
        asked = {(horizon, level) for horizon in self.horizons for level in self.thresholds}
        return sorted(asked | {(self.crash_horizon, self.crash_threshold)})

    @property
    def looks_ahead(self) -> bool:
        return self.fit.refit == Refit.FULL_SAMPLE


def one_day_results(universe: Universe, rows: Ints, options: DynamicOptions) -> Results:
    """`dynamic_forecasts` and `dynamic_mes`, and the fits that are made on these days."""
    return gathered(
        _forecasts(universe, spell, options) | _fits(universe, spell)
        for spell in _spells(universe, rows, options.fit)
    )


def multi_period_results(
    universe: Universe, rows: Ints, options: DynamicOptions, seed: int
) -> Results:
    parts = [
        _simulated(universe, spell, place, horizon, threshold, options, seed)
        for spell in _spells(universe, rows, options.fit)
        for place in range(len(spell.rows))
        for horizon, threshold in options.scenarios
    ]
    return {"dynamic_multi_period": parts}


def _spells(universe: Universe, rows: Ints, options: FitOptions) -> Iterator[Spell]:
    return spells(*universe.returns(), universe.calendar, rows, options)


def _forecasts(universe: Universe, spell: Spell, options: DynamicOptions) -> Results:
    model, rows, status, tail = spell.model, spell.rows - spell.start, spell.reasons, options.tail
    standard = replace(tail, threshold=APPROXIMATION_THRESHOLD, quantile=None)
    daily, evidence = measured = measure_days(model, rows, tail)
    at_2, evidence_at_2 = measured if standard == tail else measure_days(model, rows, standard)
    historical, historical_status = _historical(universe, spell, daily.threshold, options)

    def valid(values: Floats) -> Floats:
        return np.where(status == Status.OK, values, np.nan)

    forecasts = {
        "volatility": valid(model.volatility[rows]),
        "market_volatility": model.market_volatility[rows, None],
        "correlation": valid(daily.correlation),
        "beta": valid(daily.beta),
        "fitted_on": universe.calendar[spell.fitted],
        "status": reasons(status),
        "looks_ahead": options.looks_ahead,
    }
    measures = {
        "mes": valid(daily.mes),
        "historical_mes": historical,
        "pos": daily.pos[:, None],
        "threshold": daily.threshold[:, None],
        "component_es": universe.weight[spell.rows] * valid(daily.mes),
        "delta_covar": valid(daily.delta_covar),
        "mes_at_2_percent": valid(at_2.mes),
        "status": reasons(first_reason(status, evidence.status)),
        "looks_ahead": options.looks_ahead,
        "events": valid(evidence.events),
        "historical_status": reasons(historical_status),
        "status_at_2_percent": reasons(first_reason(status, evidence_at_2.status)),
        "event_confidence": np.nan if tail.quantile is None else round(1 - tail.quantile, 10),
    }
    axes, listed = universe.axes(spell.rows), universe.listed[spell.rows]
    return {
        "dynamic_forecasts": Labelled(axes, forecasts, listed),
        "dynamic_mes": Labelled(axes, measures, listed),
    }


def _historical(
    universe: Universe, spell: Spell, thresholds: Floats, options: DynamicOptions
) -> tuple[Floats, Ints]:
    (returns, market), length = universe.returns(), options.historical_window
    windows = (slice(max(row + 1 - length, 0), row + 1) for row in spell.rows.tolist())
    found = [
        tail_means(returns[window].T, market[window] < threshold)
        for window, threshold in zip(windows, thresholds, strict=True)
    ]
    means, days = (np.array(part) for part in zip(*found, strict=True))
    status = scarcity(days, options.tail.min_events)
    status[np.isnan(thresholds)], status[spell.frozen] = Status.NO_MARKET, Status.FROZEN_PRICE
    return np.where(status == Status.OK, means, np.nan), status


def _fits(universe: Universe, spell: Spell) -> Results:
    """They have rows only if the day of the fit is among those asked for."""
    model, pairs, is_asked = spell.model, spell.model.pairs, spell.fitted in spell.rows
    axes, start = universe.axes(np.array([spell.fitted])), universe.calendar[spell.start]
    own = {
        "sample_start": start,
        "observations": [pair.observations for pair in pairs],
        **{name: [getattr(pair.garch, name) for pair in pairs] for name in _GARCH},
        **{f"dcc_{name}": [getattr(pair.dcc, name) for pair in pairs] for name in _DCC},
        **_outcomes([pair.status.reason for pair in pairs]),
    }
    market = {
        "sample_start": start,
        "observations": len(model.market_returns),
        **{name: getattr(model.market, name) for name in _GARCH},
        **_outcomes([model.market.status.reason]),
    }
    return {
        "dynamic_fits": Labelled(axes, own, universe.listed[spell.fitted] & is_asked),
        "dynamic_market_fits": Labelled(axes[:1], market, is_asked),
    }


def _outcomes(status: list[Status]) -> dict[str, object]:
    return {"converged": np.equal(status, Status.OK), "status": reasons(np.array(status))}


def _simulated(
    universe: Universe,
    spell: Spell,
    place: int,
    horizon: int,
    threshold: float,
    options: DynamicOptions,
    seed: int,
) -> Labelled:
    row, status = int(spell.rows[place]), spell.reasons[place]
    random = path_generator(seed, universe.calendar[row].item(), horizon)
    limits = options.paths, options.max_gain, options.precision
    found = simulate(spell.model, random, row - spell.start, horizon, threshold, *limits)
    result, valid = found.result, status == Status.OK
    values = {
        "horizon": horizon,
        "threshold": float(threshold),
        "mes": np.where(valid, result.mes, np.nan),
        "standard_error": np.where(valid, result.standard_error, np.nan),
        "pos": float(result.pos),
        "crash_paths": result.crash_paths,
        "capped_paths": np.where(valid, result.capped_paths, 0),
        "status": reasons(first_reason(status, found.status)),
        "looks_ahead": options.looks_ahead,
        "effective_paths": float(found.effective_paths),
    }
    return Labelled(universe.axes(np.array([row])), values, universe.listed[row])
