"""Each model's forecast distribution of one series, and its VaR and ES."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from srm_core.numerics.arrays import Floats, Ints
from srm_core.numerics.jit import kernel
from srm_core.outcomes.tail_days import tail_means
from srm_core.risk_ratios.samples import SeriesWindows, observations
from srm_core.risk_ratios.spec import EVT, GARCH, MODELS, T_GARCH, Spec
from srm_core.status import Status, first_reason
from srm_core.volatility.garch import GarchFit, estimate_garch

GarchPair = tuple[GarchFit, GarchFit]
"""A series' normal and Student's t fits."""


class Figures(NamedTuple):
    """Both are (models, series). A value is NaN exactly where its status is not OK."""

    value: Floats
    status: Ints


@dataclass(frozen=True)
class Margins:
    """The six forecast distributions of each series."""

    status: Ints
    """(models, series)."""
    ordered: Floats
    """(series, days): the returns in rising order, NaN last."""
    count: Ints
    volatility: Floats
    """(4, series), by MA, EWMA, GARCH and t-GARCH."""
    nu: Floats
    tail_count: Ints
    threshold: Floats
    """The return after the `tail_count` worst."""
    tail_index: Floats

    def value_at_risk(self, probability: float) -> Figures:
        """The return that the next one falls below with `probability`."""
        series = np.arange(len(self.count))
        parametric = self.parametric_quantiles(np.full((5, 1), probability), series)
        return figures(np.vstack([self._empirical_quantile(probability), parametric]), self.status)

    def expected_shortfall(self, probability: float) -> Figures:
        """The mean return at or below the VaR."""
        var, nu = self.value_at_risk(probability).value, self.nu
        z, t = special.ndtri(probability), special.stdtrit(nu, probability)
        t_density = (1 + t * t / nu) ** (-(nu + 1) / 2) / (np.sqrt(nu) * special.beta(0.5, nu / 2))
        finite_mean = np.where(self.tail_index > 1, self.tail_index, np.nan)
        values = np.vstack(
            [
                tail_means(self.ordered, self.ordered <= var[0, :, None])[0],
                -self.volatility[:3] * np.exp(-z * z / 2) / (np.sqrt(2 * np.pi) * probability),
                -self._student_scale * t_density * (nu + t * t) / ((nu - 1) * probability),
                var[EVT] / (1 - 1 / finite_mean),
            ]
        )
        return figures(values, self.status, Status.INFINITE_MEAN)

    def over(self, horizon: int, fits: Sequence[GarchPair]) -> "Margins":
        """From one day's distributions, those of the sum of the next `horizon` returns.

        Each keeps its shape. Its variance is the sum of the days' expected variances, which revert
        to their mean under GARCH and stay as they are under the other models.
        """
        omega = np.array([[fit.omega for fit in pair] for pair in fits]).T
        persistence = np.array([[fit.alpha + fit.beta for fit in pair] for pair in fits]).T
        total = expected = self.volatility[2:] ** 2
        for _ in range(1, horizon):
            expected = omega + persistence * expected
            total = total + expected
        root = np.sqrt(horizon)
        volatility = np.vstack([root * self.volatility[:2], np.sqrt(total)])
        return replace(
            self,
            ordered=root * self.ordered,
            volatility=volatility,
            threshold=root * self.threshold,
        )

    def parametric_quantiles(self, levels: Floats, series: Ints) -> Floats:
        """Quantiles of the given series under the five models after HS, at (5, series) `levels`."""
        share = self.tail_count[series] / np.maximum(self.count[series], 1)
        return np.vstack(
            [
                self.volatility[:3, series] * special.ndtri(levels[:3]),
                self._student_scale[series] * special.stdtrit(self.nu[series], levels[3]),
                self.threshold[series] * (share / levels[4]) ** (1 / self.tail_index[series]),
            ]
        )

    @property
    def _student_scale(self) -> Floats:
        """What turns a standard t variable into t-GARCH's return."""
        scale: Floats = self.volatility[3] * np.sqrt(1 - 2 / self.nu)
        return scale

    def _empirical_quantile(self, probability: float) -> Floats:
        position = probability * np.maximum(self.count - 1, 0)
        rows, below = np.arange(len(position)), position.astype(np.int64)
        low, high = self.ordered[rows, below], self.ordered[rows, below + 1]
        quantile: Floats = low + (position - below) * (high - low)
        return quantile


def fit_garch_pairs(sample: SeriesWindows) -> list[GarchPair]:
    """Both GARCH models of each series."""
    return [(estimate_garch(row), estimate_garch(row, student=True)) for row in sample.returns]


def garch_variances(returns: Floats, fits: Sequence[GarchPair]) -> Floats:
    """(2, series, days + 1) variances under both models, for (series, days) `returns`."""
    variances = np.full((2, len(returns), returns.shape[1] + 1), np.nan)
    for i, pair in enumerate(fits):
        for kind, fit in enumerate(pair):
            if fit.converged:
                variances[kind, i] = fit.variances(returns[i])
    return variances


def build_margins(
    sample: SeriesWindows, fits: Sequence[GarchPair], variance: Floats, spec: Spec
) -> Margins:
    """All six models, given the GARCH fits and their (2, series) forecasts of the variance."""
    returns = sample.returns
    ordered, count = np.sort(returns, axis=1), observations(returns)
    tail_count = np.rint(spec.tail_share * count).astype(np.int64)
    threshold, tail_index = _hill(ordered, tail_count)
    status = np.zeros((len(MODELS), len(returns)), dtype=np.int64)
    status[[GARCH, T_GARCH]] = np.transpose([[fit.status.reason for fit in pair] for pair in fits])
    status[EVT, np.isnan(tail_index)] = Status.TOO_FEW_LOSSES
    averages = [mean_squares(returns, decay) for decay in (1.0, spec.decay)]
    return Margins(
        status=first_reason(sample.status, status),
        ordered=ordered,
        count=count,
        volatility=np.sqrt(np.vstack([*averages, variance])),
        nu=np.array([student.nu for _, student in fits]),
        tail_count=tail_count,
        threshold=threshold,
        tail_index=tail_index,
    )


def forecast(
    sample: SeriesWindows, spec: Spec, fits: Sequence[GarchPair] | None = None, horizon: int = 1
) -> Margins:
    """All six models on one window. GARCH is fitted unless its `fits` to that window are given."""
    fits = fit_garch_pairs(sample) if fits is None else fits
    daily = build_margins(sample, fits, garch_variances(sample.returns, fits)[:, :, -1], spec)
    return daily if horizon == 1 else daily.over(horizon, fits)


def figures(values: Floats, status: Ints, otherwise: Status = Status.NO_CONVERGENCE) -> Figures:
    """Blank the values that have a reason, and give the reason `otherwise` to other gaps."""
    status = first_reason(status, np.where(np.isfinite(values), Status.OK, otherwise))
    return Figures(np.where(status == Status.OK, values, np.nan), status)


@kernel
def mean_squares(returns: Floats, decay: float) -> Floats:
    """Each row's mean square, with weights that shrink by `decay` per later return."""
    means = np.empty(len(returns))
    for i in range(len(returns)):
        total = weights = 0.0
        for value in returns[i]:
            if not np.isnan(value):
                total = decay * total + value * value
                weights = decay * weights + 1
        means[i] = total / weights
    return means


@kernel
def _hill(ordered: Floats, tail_count: Ints) -> tuple[Floats, Floats]:
    """Hill's (1975) estimate from the q largest losses, with the next one as the threshold."""
    threshold, tail_index = np.full(len(ordered), np.nan), np.full(len(ordered), np.nan)
    for i in range(len(ordered)):
        q = tail_count[i]
        if ordered[i, 0] < ordered[i, q] < 0:
            logs = 0.0
            for k in range(q):
                logs += np.log(ordered[i, k] / ordered[i, q])
            threshold[i], tail_index[i] = ordered[i, q], q / logs
    return threshold, tail_index
