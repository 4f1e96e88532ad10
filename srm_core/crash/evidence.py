"""Every LRMES against what institutions lost in real falls of the market.

A forecast is scored given the fall that came. Windows overlap and institutions fall together, so
the sample of a test is the separate falls, and not the thousands of bank-days.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from srm_core.crash.outcomes import BAND_QUANTILE, own_risk
from srm_core.crash.srisk import window_returns
from srm_core.labelled import Labelled, Nullable, reasons
from srm_core.market.dated import month_ends
from srm_core.market.universe import Universe
from srm_core.models.built_in import RECOMMENDED, SHARED
from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.numerics.totals import share, total
from srm_core.status import Status

SMALLEST_FALLS = {22: 0.1, 125: 0.2}
"""For each horizon in trading days, the share that the market must lose for a window to count."""
FEWEST_FALLS = 5
DCC_BETA, BETA_ONE = "crash/dcc_beta", "crash/beta_one"


class Windows(NamedTuple):
    """The windows of one length in which the market fell, in the order of their days."""

    horizon: int
    closings: Ints
    market: Floats
    """The market's log return in each."""
    fall: Ints
    """The number of the separate fall that each belongs to. Windows that overlap share one."""

    @property
    def starts(self) -> Ints:
        return self.closings - self.horizon


def fall_windows(market: Floats) -> list[Windows]:
    found = []
    for horizon, least in SMALLEST_FALLS.items():
        change = window_returns(market, horizon)
        closings = np.flatnonzero((change <= np.log1p(-least)) & ~np.isnan(market))
        is_new = np.diff(closings, prepend=-horizon) >= horizon
        found.append(Windows(horizon, closings, change[closings], is_new.cumsum() - 1))
    return found


def evidence_days(universe: Universe) -> Bools:
    """The days on which a fall's window closes, which alone change the evidence, and month ends."""
    days = month_ends(universe.calendar)
    for windows in fall_windows(universe.market_returns):
        days[windows.closings] = True
    return days


def forecast_rows(universe: Universe) -> Ints:
    """The days whose forecasts `score_results` needs."""
    starts = [windows.starts for windows in fall_windows(universe.market_returns)]
    return np.unique(np.concatenate([np.flatnonzero(month_ends(universe.calendar)), *starts]))


def score_results(
    universe: Universe, rows: Ints, lrmes: Mapping[str, Floats], own_volatility: Floats, fall: float
) -> list[Labelled]:
    """The table `crash_scores`: the evidence on each model as it stood on each of `rows`.

    `lrmes`, by model and for a `fall`, and `own_volatility` are (`forecast_rows`, institutions).
    A model is judged on the bank-days that it shares with the recommended beta and the DCC beta.
    """
    known, parts = forecast_rows(universe), []
    nothing = np.full(own_volatility.shape, np.nan)
    is_month_end = month_ends(universe.calendar)[known]
    for windows in fall_windows(universe.market_returns):
        starts = np.searchsorted(known, windows.starts)
        returns = window_returns(universe.log_returns, windows.horizon)[windows.closings]
        realised = -np.expm1(returns)
        recommended, benchmark = (
            _loss_given_fall(lrmes.get(name, nothing)[starts], fall, windows)
            for name in (RECOMMENDED, DCC_BETA)
        )
        shared = ~np.isnan(recommended + benchmark)
        with np.errstate(divide="ignore", invalid="ignore"):
            miss = np.abs(returns - np.log1p(-recommended))
        reach = BAND_QUANTILE * own_risk(own_volatility[starts], windows.horizon)
        in_band = np.where(miss <= reach, 1.0, 0.0)
        for model, forecasts in lrmes.items():
            forecast = _loss_given_fall(forecasts[starts], fall, windows)
            record = _Record(windows, shared & ~np.isnan(forecast), rows)
            values = _evidence(record, realised, forecast, recommended, benchmark)
            is_whole = record.bank_days == _Record(windows, shared, rows).bank_days
            values["sample"] = np.where(is_whole, SHARED, model)
            values["band_coverage"] = record.mean(in_band) if model == RECOMMENDED else np.nan
            values["smallest_fall"] = SMALLEST_FALLS[windows.horizon]
            # A model is on record once it has a score, or a forecast at a month's end.
            seen = known[is_month_end & ~np.isnan(forecasts).all(axis=1)]
            on_record = (record.bank_days > 0) | (rows >= seen.min(initial=len(universe.calendar)))
            result = Labelled(universe.axes(rows)[:1], values, on_record)
            parts.append(result.at(horizon=windows.horizon, model=model))
    return parts


def _loss_given_fall(lrmes: Floats, fall: float, windows: Windows) -> Floats:
    """`1 - exp(β M)` in each window, with the β that gives this LRMES in a `fall`."""
    loss: Floats = 1 - np.maximum(1 - lrmes, 0.0) ** (windows.market[:, None] / np.log1p(-fall))
    return loss


class _Record:
    """Means over a `sample` of (windows, institutions), as they stood on each of `rows`.

    Each is a mean over institutions first, so that every window counts once.
    """

    def __init__(self, windows: Windows, sample: Bools, rows: Ints) -> None:
        self._sample, self._closed = sample, np.searchsorted(windows.closings, rows, "right")
        falls = np.arange(windows.fall.max(initial=0) + 1)
        self._in_fall = (windows.fall[:, None] == falls) & sample.any(axis=1, keepdims=True)
        self._windows_by_fall = self._so_far(self._in_fall * 1.0)
        self.windows = total(self._windows_by_fall)
        self.falls = (self._windows_by_fall > 0).sum(axis=1)
        self.bank_days = self._so_far(sample.sum(axis=1) * 1.0)

    def mean(self, values: Floats) -> Floats:
        return share(total(self._sums_by_fall(values)), self.windows)

    def test_of_zero_mean(self, values: Floats) -> tuple[Floats, Floats]:
        """A t test on the falls' own means (Ibragimov and Müller, 2010), and its p-value.

        It keeps its size at 5% even though the falls differ in length and violence.
        """
        means = share(self._sums_by_fall(values), self._windows_by_fall)
        count = np.where(self.falls >= FEWEST_FALLS, self.falls, np.nan)
        centre = total(means) / count
        variance = total((means - centre[:, None]) ** 2) / (count - 1)
        statistic = share(centre, np.sqrt(variance / count))
        return statistic, 2 * special.stdtr(count - 1, -np.abs(statistic))

    def _sums_by_fall(self, values: Floats) -> Floats:
        by_window = share(total(values, self._sample), self._sample.sum(axis=1))
        return self._so_far(np.where(self._in_fall, by_window[:, None], 0.0))

    def _so_far(self, by_window: Floats) -> Floats:
        running = np.cumsum(np.insert(by_window, 0, 0.0, axis=0), axis=0)
        sums: Floats = running[self._closed]
        return sums


def _evidence(
    record: _Record, realised: Floats, forecast: Floats, recommended: Floats, benchmark: Floats
) -> dict[str, object]:
    """The arrays are shares of equity lost, as (windows, institutions)."""
    own_error, recommended_error, benchmark_error = (
        (realised - loss) ** 2 for loss in (forecast, recommended, benchmark)
    )
    score, mean_forecast, mean_loss = map(record.mean, (own_error, forecast, realised))
    statistic, p_value = record.test_of_zero_mean(realised - forecast)
    dm_statistic, dm_p = record.test_of_zero_mean(own_error - recommended_error)
    return {
        "status": reasons(np.where(np.isnan(p_value), Status.FEW_EVENTS, Status.OK)),
        "falls": record.falls,
        "windows": Nullable(record.windows),
        "bank_days": Nullable(record.bank_days),
        "forecast": mean_forecast,
        "realised": mean_loss,
        "realised_ratio": share(mean_loss, mean_forecast),
        "score": score,
        "score_ratio": share(score, record.mean(benchmark_error)),
        "statistic": statistic,
        "p_value": p_value,
        "dm_statistic": dm_statistic,
        "dm_p": dm_p,
    }
