"""Each institution paired with the market: equations 2.9 to 2.13, fitted in two steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srm_core.arguments import flag, numbers, warn_if_implausible, whole
from srm_core.labels import in_step
from srm_core.numerics.arrays import Floats, Ints
from srm_core.status import FitStatus, ModelStatus
from srm_core.volatility.dcc import Correlation, DccFit, correlation_of, fit_dcc
from srm_core.volatility.garch import GarchFit, as_series, estimate_garch


class PairFit(NamedTuple):
    """An institution's volatility model, and that of its correlation with the market."""

    status: ModelStatus
    observations: int
    """Days of the sample on which both have a return."""
    garch: GarchFit = GarchFit(FitStatus.SHORT_HISTORY)
    dcc: DccFit = DccFit(FitStatus.SHORT_HISTORY)


@dataclass(frozen=True)
class GarchDccModel:
    """Parameters and residuals of one sample, and the forecasts they give on each day.

    Forecast row t uses returns up to and including row t, and is for the day after. The rows go on
    past the sample's end, with the parameters held. An institution without a fit has NaN.
    """

    market: GarchFit
    pairs: tuple[PairFit, ...]
    market_returns: Floats
    """(m,). The sample's days that have one."""
    market_shocks: Floats
    """(m,). ε of the market on those days."""
    shocks: Floats
    """(institutions, m). ε of each institution on those days; NaN where it has no return."""
    own_shocks: Floats
    """(institutions, m). ζ, the part of `shocks` that the market's does not explain."""
    market_volatility: Floats
    """(days,)."""
    volatility: Floats
    """(days, institutions)."""
    states: Floats
    """(days, institutions, 3). The elements 11 (the institution), 22 and 12 of DCC's Q."""
    market_scales: Floats | None = None
    """(m,). The market's volatility on the sample's days, which `market_shocks` are divided by."""

    def checked_rows(self, rows: Ints, name: str) -> Ints:
        """A caller's rows of the forecasts, where -1 is the last."""
        given, days = np.asarray(rows), len(self.market_volatility)
        usable = given.ndim == 1 and given.dtype.kind in "iub"
        if not usable or (given.dtype.kind != "b" and ((given < -days) | (given >= days)).any()):
            raise ValueError(f"{name} must be whole and from {-days} to {days - 1}, not {given}")
        return given

    def betas(self, rows: Ints) -> Floats:
        """The next day's beta, as (rows, institutions)."""
        comovement = correlation_of(self.states[rows]) * self.volatility[rows]
        return comovement / self.market_volatility[rows, None]

    @property
    def status(self) -> Ints:
        return np.array([pair.status for pair in self.pairs], dtype=np.int64)

    @property
    def reasons(self) -> Ints:
        """`status` in the codes of `srm_core.Status`."""
        return np.array([pair.status.reason for pair in self.pairs], dtype=np.int64)


def fit_model(
    returns: Floats,
    market: Floats,
    *,
    sample: int | None = None,
    min_observations: int = 250,
    asymmetric: bool = True,
) -> GarchDccModel:
    """Fit the first `sample` rows (by default all), and filter all rows.

    `returns` is (days, institutions), or (days,) for one, and `market` is (days,). They are log
    returns, taken to have mean zero, with NaN where there is none. `asymmetric` is about the
    correlations; volatilities are always GJR.
    """
    panel, market = as_panel(returns, market)
    sample = None if sample is None else whole(sample, "sample")
    min_observations = whole(min_observations, "min_observations", 0)
    asymmetric = flag(asymmetric, "asymmetric")
    warn_if_implausible(panel, "returns")
    warn_if_implausible(market, "market")
    return estimate_model(panel, market, sample, min_observations, asymmetric)


def as_panel(returns: Floats, market: Floats) -> tuple[Floats, Floats]:
    """A caller's returns as (days, institutions), and the market's as (days,)."""
    in_step(returns=returns, market=market)
    returns, market = numbers(returns, "returns", (1, 2)), as_series(market, "market")
    if len(returns) != len(market):
        raise ValueError(f"returns {returns.shape} and market {market.shape} need one row per day")
    return returns[:, None] if returns.ndim == 1 else returns, market


def estimate_model(
    panel: Floats, market: Floats, sample: int | None, min_observations: int, asymmetric: bool
) -> GarchDccModel:
    """`fit_model` without its checks, for a (days, institutions) panel."""
    kind = Correlation.ADCC if asymmetric else Correlation.DCC
    return estimate_models(panel, market, sample, min_observations, True, [kind])[0]


def estimate_models(
    panel: Floats,
    market: Floats,
    sample: int | None,
    min_observations: int,
    gjr: bool,
    correlations: Sequence[Correlation],
) -> list[GarchDccModel]:
    """A model for each of `correlations`, all on the same volatilities: GJR, or plain GARCH."""
    (days, n), kinds = panel.shape, len(correlations)
    kept = np.flatnonzero(~np.isnan(market[:sample]))

    market_fit = GarchFit(FitStatus.SHORT_HISTORY)
    if len(kept) >= min_observations:
        market_fit = estimate_garch(market[:sample], asymmetric=gjr)
    market_volatility = np.sqrt(market_fit.variances(market))
    market_shocks = market / market_volatility[:-1]

    pairs: list[list[PairFit]] = [[] for _ in correlations]
    shocks, own_shocks = np.full((2, kinds, n, len(kept)), np.nan)
    volatility, states = np.full((kinds, days, n), np.nan), np.full((kinds, days, n, 3), np.nan)
    for i, series in enumerate(panel.T):
        observations = int(np.count_nonzero(~np.isnan(series[kept])))
        if observations < min_observations or not market_fit.converged:
            short = observations < min_observations
            reason = ModelStatus.SHORT_HISTORY if short else ModelStatus.NO_MARKET
            for fits in pairs:
                fits.append(PairFit(reason, observations))
            continue
        garch = estimate_garch(series[:sample], asymmetric=gjr)
        sigma = np.sqrt(garch.variances(series))
        shock = series / sigma[:-1]
        for k, kind in enumerate(correlations):
            dcc = fit_dcc(shock[:sample], market_shocks[:sample], kind)
            status = ModelStatus(garch.status or dcc.status)
            pairs[k].append(PairFit(status, observations, garch, dcc))
            if dcc.converged:
                q = dcc.states(shock, market_shocks)
                rho = correlation_of(q[kept])
                shocks[k, i] = shock[kept]
                own_shocks[k, i] = (shock[kept] - rho * market_shocks[kept]) / np.sqrt(1 - rho**2)
                volatility[k, :, i], states[k, :, i] = sigma[1:], q[1:]
    return [
        GarchDccModel(
            market_fit,
            tuple(pairs[k]),
            market[kept],
            market_shocks[kept],
            shocks[k],
            own_shocks[k],
            market_volatility[1:],
            volatility[k],
            states[k],
            market_volatility[kept],
        )
        for k in range(kinds)
    ]
