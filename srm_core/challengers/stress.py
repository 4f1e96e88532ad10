"""Stress tests: a discrete-time hazard model, run forward along a macroeconomic scenario."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from srm_core.challengers.bootstrap import Plan
from srm_core.challengers.credit import (
    Contest,
    Measure,
    Specification,
    Variables,
    fit_models,
    resample,
)
from srm_core.challengers.regression import Fit, Regression
from srm_core.numerics.arrays import Floats, Ints

LOG_AGE = "log_age"
"""The baseline hazard's term. Every model has it, and an interaction may name it."""


@dataclass(frozen=True)
class History:
    """One row per obligor and period at risk; an obligor's default is its last row."""

    defaults: Floats
    variables: Variables
    obligors: Ints
    ages: Floats
    """Periods since the obligor entered, from 1."""
    book: Ints
    """The rows of the obligors that survive the last period: the portfolio to be stressed."""


def stress_test(
    history: History, scenario: dict[str, Floats], specification: Specification, plan: Plan
) -> Contest:
    """Bootstrap each model's stressed default probabilities.

    `scenario` gives the path of some numeric variables. Along it each obligor of the book ages,
    and keeps the last value of its other variables. The measures are those of `portfolio_path`.
    The book is the same in every replicate: only the coefficients vary.
    """
    specification = replace(specification, predictors=[*specification.predictors, LOG_AGE])
    variables = history.variables | {LOG_AGE: {LOG_AGE: np.log(history.ages)}}
    fitted = fit_models(history.defaults, variables, specification)
    steps = len(next(iter(scenario.values())))
    future = specification.designs(_project(history, scenario, steps))
    measures: dict[str, Measure] = {
        name: partial(_stressed, model.matrix(future[name][0], steps * history.book.size), steps)
        for name, model in fitted.regressions.items()
    }
    return resample(fitted, measures, history.obligors, plan, "stress_test")


def portfolio_path(hazards: Floats) -> Floats:
    """From (steps, obligors) hazards: each step's default rate, then each step's cumulative one.

    A step's rate is among the obligors expected to reach it. Obligors weigh equally.
    """
    survival = np.r_[1.0, np.cumprod(1 - hazards, axis=0).mean(axis=1)]
    with np.errstate(invalid="ignore"):
        return np.concatenate([1 - survival[1:] / survival[:-1], 1 - survival[1:]])


def _project(history: History, scenario: dict[str, Floats], steps: int) -> Variables:
    """The book's variables at each step, one step after another."""
    held = {
        name: {term: np.tile(column[history.book], steps) for term, column in columns.items()}
        for name, columns in history.variables.items()
    }
    moved = {name: {name: np.repeat(path, history.book.size)} for name, path in scenario.items()}
    ages = history.ages[history.book] + np.arange(1, steps + 1)[:, None]
    return held | moved | {LOG_AGE: {LOG_AGE: np.log(ages).ravel()}}


def _stressed(future: Floats, steps: int, regression: Regression, fit: Fit, _: Floats) -> Floats:
    hazards = regression.link.probability(future @ fit.coefficients)
    return portfolio_path(hazards.reshape(steps, -1))
