"""Default models: a logit champion, and one challenger for each assumption that it may break."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from scipy import special

from srm_core.challengers.bootstrap import FitError, Plan, Refits, bootstrap
from srm_core.challengers.regression import Fit, Link, Regression
from srm_core.challengers.summary import Comparison, compare
from srm_core.numerics.arrays import Floats, Ints

CHAMPION = "champion"
OMITTED_VARIABLE, INTERACTIONS, LINK_FUNCTION = "omitted_variable", "interactions", "link_function"

Columns = dict[str, Floats]
Variables = dict[str, Columns]
"""Each variable's columns by name: one for a number, one per further level for a category."""


@dataclass(frozen=True)
class Specification:
    """The champion's variables, and what the challengers add to them."""

    predictors: Sequence[str]
    added: Sequence[str] = ()
    interactions: Sequence[tuple[str, str]] = ()

    def designs(self, variables: Variables) -> dict[str, tuple[Columns, Link]]:
        """Each model's columns and link. A challenger with nothing to add is left out."""
        base = _columns(variables, self.predictors)
        designs = {CHAMPION: (base, Link.LOGIT)}
        if self.added:
            designs[OMITTED_VARIABLE] = (base | _columns(variables, self.added), Link.LOGIT)
        if self.interactions:
            products = {
                f"{left} × {right}": variables[first][left] * variables[second][right]
                for first, second in self.interactions
                for left, right in product(variables[first], variables[second])
            }
            designs[INTERACTIONS] = (base | products, Link.LOGIT)
        return designs | {LINK_FUNCTION: (base, Link.CLOGLOG)}


@dataclass(frozen=True)
class Contest:
    """The models that could be fitted to the whole sample, and why the others could not."""

    regressions: dict[str, Regression]
    unfitted: dict[str, FitError]
    refits: dict[str, Refits] = field(default_factory=dict)

    @property
    def challengers(self) -> list[str]:
        return [name for name in self.regressions if name != CHAMPION]

    def compare(self, challenger: str, measure: int, sign: int = 1) -> Comparison:
        return compare(self.refits[CHAMPION], self.refits[challenger], measure, sign)

    def auc(self, model: str) -> float:
        regression = self.regressions[model]
        return auc(regression.outcome, regression.scores(regression.fit))

    def relative_entropy(self, model: str) -> float:
        """The mean KL divergence of a row's outcome under `model` from that under the champion."""
        rival, champion = (
            regression.link.probability(regression.scores(regression.fit))
            for regression in (self.regressions[model], self.regressions[CHAMPION])
        )
        return float(
            np.mean(special.rel_entr(rival, champion) + special.rel_entr(1 - rival, 1 - champion))
        )


Measure = Callable[[Regression, Fit, Floats], Floats]
"""The figures of interest, from a regression, one of its fits and the rows' counts in that fit."""


@dataclass(frozen=True)
class _Measured:
    regression: Regression
    measure: Measure

    @property
    def measures(self) -> Floats:
        everything = np.ones(self.regression.outcome.size)
        return self.measure(self.regression, self.regression.fit, everything)

    def refit(self, counts: Floats) -> Floats:
        return self.measure(self.regression, self.regression.refit(counts), counts)


def fit_models(defaults: Floats, variables: Variables, specification: Specification) -> Contest:
    """Fit every model to the whole sample. Only the champion's `FitError` is raised."""
    regressions, unfitted = {}, {}
    for name, (columns, link) in specification.designs(variables).items():
        try:
            regressions[name] = Regression(defaults, columns, link)
        except FitError as failure:
            if name == CHAMPION:
                raise
            unfitted[name] = failure
    return Contest(regressions, unfitted)


def resample(
    fitted: Contest, measures: dict[str, Measure], obligors: Ints, plan: Plan, label: str
) -> Contest:
    """Add the bootstrap of each model's measure, keeping each obligor's history whole."""
    models = {name: _Measured(model, measures[name]) for name, model in fitted.regressions.items()}
    return Contest(fitted.regressions, fitted.unfitted, bootstrap(models, obligors, plan, label))


AIC, AUC = 0, 1
"""The positions of the measures in `default_models`."""


def default_models(
    defaults: Floats, variables: Variables, obligors: Ints, specification: Specification, plan: Plan
) -> Contest:
    """Bootstrap the in-sample AIC and AUC of the champion and of its challengers."""
    fitted = fit_models(defaults, variables, specification)
    measures: dict[str, Measure] = dict.fromkeys(fitted.regressions, _fit_quality)
    return resample(fitted, measures, obligors, plan, "default_models")


def defaults_within(horizon: int, defaults: Floats, obligors: Ints, periods: Ints) -> Floats:
    """Whether a row's obligor defaults in its period or in the `horizon - 1` that follow.

    NaN where the obligor leaves before then without a default. NaN too where the panel ends before
    then, even with a default: keeping those alone would overstate the rate.
    """
    failed, seen = np.full(obligors.max() + 1, np.inf), np.full(obligors.max() + 1, -1)
    np.minimum.at(failed, obligors[defaults == 1], periods[defaults == 1])
    np.maximum.at(seen, obligors[defaults == 0], periods[defaults == 0])
    last = periods + horizon - 1
    cases = [last > periods.max(), failed[obligors] <= last, np.isfinite(failed[obligors])]
    return np.select([*cases, seen[obligors] >= last], [np.nan, 1.0, 0.0, 0.0], np.nan)


def auc(defaults: Floats, scores: Floats, counts: Floats | None = None) -> float:
    """The chance that a default scores above a survivor, with ties counting half."""
    counts = np.ones(defaults.size) if counts is None else counts
    ranks = np.unique(scores, return_inverse=True)[1]
    bad, good = np.bincount(ranks, counts * defaults), np.bincount(ranks, counts * (1 - defaults))
    return float((bad * (np.cumsum(good) - good / 2)).sum() / (bad.sum() * good.sum()))


def _fit_quality(regression: Regression, fit: Fit, counts: Floats) -> Floats:
    return np.array([fit.aic, auc(regression.outcome, regression.scores(fit), counts)])


def _columns(variables: Variables, names: Sequence[str]) -> Columns:
    return {term: column for name in names for term, column in variables[name].items()}
