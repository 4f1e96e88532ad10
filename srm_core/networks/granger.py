"""The Granger networks of Billio, Getmansky, Lo and Pelizzon (2012)."""

from typing import NamedTuple

import numpy as np
from scipy import special

from srm_core.networks.sample import JITTER, standardised, upper_bound, with_lags
from srm_core.numerics.arrays import Floats

DAYS_PER_COEFFICIENT = 5
"""With fewer complete days than this for each coefficient, an institution is not tested."""
_DRAWS, _FAINT = 99, 0.01


class Tests(NamedTuple):
    """P-values that the column does not lead the row; NaN on the diagonal and where untested."""

    robust: Floats
    classical: Floats
    chance_links: Floats
    """(draws,): how many robust tests reject, in copies of the data in which nobody leads."""


class Network(NamedTuple):
    density: float
    chance_density: float
    chance_upper: float
    classical_density: float
    in_degree: Floats
    """(n,), as are the next two."""
    out_degree: Floats
    centrality: Floats
    p_value: Floats
    """(n, n), as `Tests.robust`."""


def granger_tests(returns: Floats, lags: int, signs: Floats, significance: float = 0.05) -> Tests:
    """Every ordered pair's test, from (days, n) returns with NaN for a missing day.

    The robust one is Wooldridge's (1990) score test, which allows any heteroskedasticity. `signs`
    is (draws, days - lags) of ±1. Each draw flips whole days of all residuals at once, which keeps
    the common volatility and the correlation that make false links come in crowds.
    """
    n, table = returns.shape[1], with_lags(standardised(returns), lags)
    complete = np.ascontiguousarray(~np.isnan(with_lags(returns, lags)).any(axis=1).T, float)
    weights, ridge = np.vstack([np.ones(len(table)), signs]).T, JITTER * len(table) * np.eye(lags)
    scores, ratios = np.full((2, n, n), np.nan)
    links, critical = np.zeros(len(signs)), special.chdtri(lags, significance)
    causes = np.ascontiguousarray(table[:, 1:].transpose(2, 1, 0))
    flat, freedom = causes.reshape(n * lags, -1), complete.sum(axis=1) - 2 * lags - 1
    squares = (causes[:, :, None] * causes[:, None]) @ complete.T
    for i in np.flatnonzero(complete.sum(axis=1) >= DAYS_PER_COEFFICIENT * (2 * lags + 1)):
        # Zeroing the incomplete days leaves them out of every sum.
        own = np.column_stack([table[:, :, i], np.ones(len(table))]) * complete[i, :, None]
        basis, sizes, _ = np.linalg.svd(own[:, 1:], full_matrices=False)
        basis *= sizes > JITTER * sizes[0]
        errors, known = own[:, 0] - basis @ (basis.T @ own[:, 0]), flat @ basis
        # Each day's score: the residual, times the part of a cause that the own lags do not give.
        terms = known @ basis.T
        np.subtract(flat, terms, out=terms)
        terms *= errors
        sums, terms, known = (a.reshape(n, lags, -1) for a in (terms @ weights, terms, known))
        statistics = _quadratic(sums, np.vecdot(terms[:, :, None], terms[:, None]) + ridge)
        gain = _quadratic(sums[..., :1], squares[..., i] - known @ known.mT + ridge)[:, 0]
        scores[i], ratios[i] = statistics[:, 0], gain / (errors @ errors - gain + JITTER)
        links += (statistics[:, 1:] > critical).sum(axis=0)
    scores[np.diag_indices(n)] = ratios[np.diag_indices(n)] = np.nan
    classical = special.fdtrc(lags, freedom[:, None], ratios * freedom[:, None] / lags)
    return Tests(special.chdtrc(lags, scores), classical, links)


def _quadratic(vectors: Floats, matrices: Floats) -> Floats:
    form: Floats = np.einsum("jld,jld->jd", vectors, np.linalg.inv(matrices) @ vectors)
    return form


def centrality(links: Floats) -> Floats:
    """Eigenvector centrality, summing to 1: high for those that lead others that lead.

    `links` is (n, n), with 1 where the column leads the row. Every pair also has a faint link, or
    a network without a loop, or in several parts, would have no single answer.
    """
    values, vectors = np.linalg.eig(links.T + _FAINT / len(links))
    leading = vectors[:, values.real.argmax()].real
    scores: Floats = np.round(leading / leading.sum(), 10)  # So that rounding error breaks no tie.
    return scores


def granger_network(
    returns: Floats, lags: int, random: np.random.Generator, significance: float = 0.05
) -> Network | None:
    """The links that the robust test finds, and their summaries. None if no pair can be tested."""
    signs = random.choice([-1.0, 1.0], (_DRAWS, len(returns) - lags))
    robust, classical, chance = granger_tests(returns, lags, signs, significance)
    tested, links = ~np.isnan(robust), (robust < significance).astype(float)
    if not (pairs := tested.sum()):
        return None
    return Network(
        links.sum() / pairs,
        chance.mean() / pairs,
        float(upper_bound(chance)) / pairs,
        (classical < significance).sum() / pairs,
        np.where(tested.any(axis=1), links.sum(axis=1), np.nan),
        links.sum(axis=0),
        centrality(links),
        robust,
    )
