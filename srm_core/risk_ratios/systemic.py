"""The four measures that condition an institution on the market, or the market on it.

Row 0 of a sample is the market. Results are (models, institutions), without that row.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from srm_core.numerics.arrays import Floats, Ints
from srm_core.numerics.jit import kernel
from srm_core.outcomes.tail_days import MIN_EVENTS, tail_means
from srm_core.risk_ratios.copulas import elliptical_roots, gumbel_levels, gumbel_theta
from srm_core.risk_ratios.margins import Figures, Margins, figures, mean_squares
from srm_core.risk_ratios.spec import EVT, GARCH, T_GARCH, Spec
from srm_core.status import Status, first_reason
from srm_core.volatility.dcc import fit_dcc

JOINT_MODELS = slice(1, None)
"""Historical simulation has no joint law: at 99% it would need 10,000 days."""


class Dependence(NamedTuple):
    """How each institution moves with the market, under the five joint models."""

    correlation: Floats
    """(4, institutions), by MA, EWMA, GARCH and t-GARCH."""
    dcc: Floats
    """(2, 2, institutions): a and b, for GARCH and t-GARCH."""
    nu: Floats
    """The t copula's degrees of freedom: the harmonic mean of the two margins'."""
    theta: Floats
    """The parameter of EVT's Gumbel copula."""
    status: Ints
    """(5, institutions)."""

    @property
    def tail_dependence(self) -> Floats:
        """Under EVT, the chance that one has an extreme loss given that the other has."""
        chance: Floats = 2 - 2 ** (1 / self.theta)
        return chance


def tail_day_means(
    returns: Floats, margins: Margins, probability: float, fewest: int = MIN_EVENTS
) -> tuple[Figures, Figures]:
    """MES and CoES: one side's mean return on the days when the other fell to its VaR or below.

    A mean needs `fewest` such days.
    """
    var = margins.value_at_risk(probability)
    market, own = returns[0], returns[1:]
    mes = [tail_means(own, market <= cutoffs[0]) for cutoffs in var.value]
    coes = [tail_means(market, own <= cutoffs[1:, None]) for cutoffs in var.value]
    has_sample = var.status[0]  # Historical simulation needs nothing else.
    mes_status = first_reason(has_sample[1:], var.status[:, :1])
    coes_status = first_reason(var.status[:, 1:], has_sample[:1])
    return _enough(mes, mes_status, fewest), _enough(coes, coes_status, fewest)


def _enough(by_model: list[tuple[Floats, Ints]], status: Ints, fewest: int) -> Figures:
    means, days = (np.array(part) for part in zip(*by_model, strict=True))
    few = np.where((days > 0) & (days < fewest), Status.FEW_EVENTS, Status.OK)
    return figures(means, first_reason(status, few), Status.NO_TAIL_DAYS)


def fit_dependence(returns: Floats, margins: Margins, variances: Floats, spec: Spec) -> Dependence:
    """`variances` is (2, series, days + 1), from `garch_variances`."""
    count = len(returns) - 1
    status = first_reason(margins.status[:, 1:], margins.status[:, :1])
    correlation, dcc = np.full((4, count), np.nan), np.full((2, 2, count), np.nan)
    correlation[0], correlation[1] = _correlations(returns, 1.0), _correlations(returns, spec.decay)
    for kind, model in enumerate((GARCH, T_GARCH)):
        residuals = _residuals(returns, variances[kind])
        for i in np.flatnonzero(status[model] == Status.OK):
            pair = residuals[0], residuals[i + 1]
            fit = fit_dcc(*pair)
            status[model, i] = fit.status.reason
            if fit.converged:
                correlation[2 + kind, i] = fit.correlations(*pair)[-1]
                dcc[:, kind, i] = fit.a, fit.b
    theta = np.full(count, np.nan)
    for i in np.flatnonzero(status[EVT] == Status.OK):
        cutoffs = margins.threshold[0], margins.threshold[i + 1]
        theta[i] = gumbel_theta(returns[0], returns[i + 1], cutoffs)
    nu = 2 / (1 / margins.nu[0] + 1 / margins.nu[1:])
    return Dependence(correlation, dcc, nu, theta, status[JOINT_MODELS])


def conditional_quantiles(
    margins: Margins, dependence: Dependence, probability: float
) -> tuple[Figures, Figures]:
    """CoVaR and MVaR: one side's VaR, given that the other is at or below its own.

    That is the CoVaR of Girardi and Ergün (2013). ΔCoVaR instead puts the other just at its VaR.
    The copulas are symmetric, so both are the same quantile, of the market and of the institution.
    """
    levels = _conditional_levels(dependence, probability)
    count = levels.shape[1]
    market, own = np.zeros(count, dtype=np.int64), np.arange(1, count + 1)
    covar, mvar = (
        figures(margins.parametric_quantiles(levels, series), dependence.status, Status.NO_SOLUTION)
        for series in (market, own)
    )
    return covar, mvar


def _conditional_levels(dependence: Dependence, p: float) -> Floats:
    """(5, institutions): the unconditional probability of the conditional p-quantile."""
    nu, ones = dependence.nu, np.ones(len(dependence.nu))
    normal = np.inf * ones, special.ndtri(p * p) * ones, special.ndtri(p) * ones
    student = nu, special.stdtrit(nu, p * p), special.stdtrit(nu, p)
    return np.vstack(
        [
            *(
                special.ndtr(elliptical_roots(rho, *normal, p * p))
                for rho in dependence.correlation[:3]
            ),
            special.stdtr(nu, elliptical_roots(dependence.correlation[3], *student, p * p)),
            gumbel_levels(dependence.theta, p),
        ]
    )


def _residuals(returns: Floats, variances: Floats) -> Floats:
    """Standardised residuals with a mean square of 1, which a t fit does not ensure."""
    residuals = returns / np.sqrt(variances[:, :-1])
    scaled: Floats = residuals / np.sqrt(mean_squares(residuals, 1.0))[:, None]
    return scaled


@kernel
def _correlations(returns: Floats, decay: float) -> Floats:
    """Each row's correlation with row 0 about a mean of zero, over the days that they share."""
    correlations = np.empty(len(returns) - 1)
    for i in range(1, len(returns)):
        xx = yy = xy = 0.0
        for t in range(returns.shape[1]):
            x, y = returns[0, t], returns[i, t]
            if not np.isnan(x + y):
                xx, yy, xy = decay * xx + x * x, decay * yy + y * y, decay * xy + x * y
        correlations[i - 1] = xy / np.sqrt(xx * yy)
    return correlations
