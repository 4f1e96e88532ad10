"""Binary regressions by statsmodels, with a diagnosis when no estimate exists."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np
from scipy import special

from srm_core.challengers.bootstrap import FitError
from srm_core.numerics.arrays import Floats, Ints
from srm_core.status import Status

# Eigenvalues of moment matrices of standardised columns; below this they count as zero.
_SINGULAR = 1e-10
# On standardised columns, a standard error beyond this means that the likelihood is flat.
_FLAT = 1e4
# Probabilities are clipped at 2e-16. That leaves a logit's gradient right, but not that of a
# complementary log-log model in which a survivor scores above this.
_CLIPPED_SCORE = 3.5
FEWEST_CLUSTERS = 20


class Link(StrEnum):
    """How a score becomes a probability."""

    LOGIT = "logit"
    CLOGLOG = "cloglog"

    def probability(self, scores: Floats) -> Floats:
        if self is Link.LOGIT:
            return np.asarray(special.expit(scores))
        return -np.expm1(-np.exp(np.minimum(scores, 40.0)))

    def log_likelihoods(self, outcome: Floats, scores: Floats) -> Floats:
        """Each row's term. statsmodels clips these for the most surprising outcomes."""
        if self is Link.LOGIT:
            return np.asarray(special.log_expit(scores * (2 * outcome - 1)))
        rates = np.exp(np.clip(scores, -700.0, 700.0))
        return np.where(outcome == 1, np.log(-np.expm1(-rates)), -rates)


@dataclass(frozen=True)
class Fit:
    """A maximum-likelihood fit. The arrays have the intercept first, in the columns' own units."""

    coefficients: Floats
    standard_errors: Floats
    log_likelihood: float

    @property
    def aic(self) -> float:
        return 2 * self.coefficients.size - 2 * self.log_likelihood


class Regression:
    """An outcome of 0 or 1 on named columns and an intercept. `fit` is the whole sample's.

    Raises `FitError` for `no_defaults`, `collinear`, `separation` or `no_convergence`.
    """

    def __init__(self, outcome: Floats, columns: dict[str, Floats], link: Link) -> None:
        self.outcome, self.link = outcome, link
        self.terms = ["intercept", *columns]
        _require_both_outcomes(outcome)
        # Standardised, so that tolerances mean the same for a ratio as for an amount in cents.
        self._centre = np.array([0.0, *(column.mean() for column in columns.values())])
        self._scale = np.array([1.0, *(c.std() if np.ptp(c) else 1.0 for c in columns.values())])
        self._design = (self.matrix(columns, outcome.size) - self._centre) / self._scale
        self._to_units = np.diag(1 / self._scale)
        self._to_units[0, 1:] = -self._centre[1:] / self._scale[1:]
        self._start = np.zeros(len(self.terms))
        self._start[0] = special.logit(outcome.mean())
        self._start, self.fit = self._maximise(np.ones(outcome.size))

    def matrix(self, columns: dict[str, Floats], rows: int) -> Floats:
        """These columns in the order of the coefficients, after a column of ones."""
        return np.column_stack([np.ones(rows), *(columns[term] for term in self.terms[1:])])

    def refit(self, counts: Floats) -> Fit:
        """The fit with each row taken `counts` times."""
        return self._maximise(counts)[1]

    def scores(self, fit: Fit) -> Floats:
        """Each row's linear predictor."""
        standardised = fit.coefficients * self._scale
        return np.asarray(self._design @ standardised + fit.coefficients @ self._centre)

    @property
    def pseudo_r2(self) -> float:
        """McFadden's: the share of the intercept's log-likelihood that the columns remove."""
        rate = self.outcome.mean()
        entropy = self.outcome.size * (special.entr(rate) + special.entr(1 - rate))
        return float(1 + self.fit.log_likelihood / entropy)

    def clustered_errors(self, clusters: Ints) -> Floats:
        """Sandwich errors, for rows that are independent only between `clusters`.

        NaN with fewer than `FEWEST_CLUSTERS` that have a default to rest on.
        """
        if np.unique(clusters[self.outcome == 1]).size < FEWEST_CLUSTERS:
            return np.full(len(self.terms), np.nan)
        codes = np.unique(clusters, return_inverse=True)[1]
        model = self._model(self.outcome, self._design, np.ones(self.outcome.size))
        totals = np.array([np.bincount(codes, own) for own in model.score_obs(self._start).T])
        influence = self._to_units @ np.linalg.solve(model.hessian(self._start), totals)
        count = totals.shape[1]
        return np.asarray(np.sqrt((influence**2).sum(axis=1) * count / (count - 1)))

    def _model(self, outcome: Floats, design: Floats, counts: Floats) -> Any:
        from statsmodels.genmod.generalized_linear_model import GLM

        from srm_core.challengers.families import LINKS, Binomial

        family = Binomial(LINKS[self.link]())
        return GLM(outcome, design, family, freq_weights=counts, hasconst=True)

    def _maximise(self, counts: Floats) -> tuple[Floats, Fit]:
        rows = np.flatnonzero(counts)
        outcome, design = self.outcome[rows], self._design[rows]
        _require_both_outcomes(outcome)
        self._require_full_rank(design)
        model = self._model(outcome, design, counts[rows])
        result = self._newton(model, self._start)
        if result is None:
            self._require_overlap(outcome, design)
            # Newton's steps are not damped and can overshoot; a line search gets it near enough.
            rough = _run(model, np.zeros_like(self._start), method="bfgs", maxiter=500)
            result = None if rough is None else self._newton(model, rough.params)
        if result is None:
            advice = "Look for extreme values and cap them"
            raise FitError(Status.NO_CONVERGENCE, f"the fit does not converge. {advice}")
        covariance = self._to_units @ result.normalized_cov_params @ self._to_units.T
        coefficients = self._to_units @ result.params
        total = counts[rows] @ self.link.log_likelihoods(outcome, design @ result.params)
        return result.params, Fit(coefficients, np.sqrt(np.diag(covariance)), float(total))

    def _newton(self, model: Any, start: Floats) -> Any | None:
        """The result of Newton's method, if it is a true and isolated maximum."""
        result = _run(model, start, method="newton", maxiter=25)
        if result is None or not result.mle_retvals["converged"]:
            return None
        variances = np.diag(result.normalized_cov_params)
        worst = (model.exog @ result.params)[model.endog == 0].max()
        clipped = self.link is Link.CLOGLOG and worst > _CLIPPED_SCORE
        return result if ((variances > 0) & (variances < _FLAT**2)).all() and not clipped else None

    def _require_full_rank(self, design: Floats) -> None:
        values, vectors = np.linalg.eigh(design.T @ design / len(design))
        if values[0] < _SINGULAR:
            raise FitError(
                Status.COLLINEAR,
                f"{self._named(vectors[:, 0])} is constant or repeats other columns. Leave one out",
            )

    def _require_overlap(self, outcome: Floats, design: Floats) -> None:
        """Look for a score that misplaces no row, and so can be sharpened without end.

        The linear programme takes the one with the smallest coefficients, which names few columns.
        """
        from scipy.optimize import linprog

        signed = design * (2 * outcome - 1)[:, None]
        margins = np.vstack([signed, signed.sum(axis=0)])
        limits = np.r_[np.zeros(len(signed)), -float(len(signed))]
        cost = np.r_[0.0, np.ones(design.shape[1] - 1)]
        found = linprog(np.r_[cost, cost], A_ub=np.c_[-margins, margins], b_ub=limits)
        if found.status == 0:
            direction = found.x[: cost.size] - found.x[cost.size :]
            raise FitError(
                Status.SEPARATION,
                f"{self._named(direction)} separates some defaults from the other rows perfectly, "
                "so no finite estimate exists. Leave it out, or merge its rare values",
            )

    def _named(self, direction: Floats) -> str:
        sizes = np.abs(direction[1:])
        names = [
            repr(term)
            for term, size in zip(self.terms[1:], sizes, strict=True)
            if size > 1e-4 * sizes.max()
        ]
        return names[0] if len(names) == 1 else f"a combination of {', '.join(names)}"


def _run(model: Any, start: Floats, method: str, maxiter: int) -> Any | None:
    try:
        with np.errstate(all="ignore"):
            return model.fit(
                start, maxiter, method, disp=False, skip_hessian=True, warn_convergence=False
            )
    except np.linalg.LinAlgError:
        return None


def _require_both_outcomes(outcome: Floats) -> None:
    if not outcome.any():
        raise FitError(Status.NO_DEFAULTS, "there are no defaults to learn from")
    if outcome.all():
        raise FitError(Status.NO_SURVIVORS, "every row is a default")
