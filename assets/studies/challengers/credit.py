"""The two cases that read `data/obligors`: default models and stress tests."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import combinations, product

import numpy as np
import polars as pl

from assets.engine.step import Rows, whole_asset
from assets.engine.work import Work
from assets.project import Project
from assets.settings.challengers import CreditModel, StressTestSettings
from assets.studies.challengers.obligors import (
    Panel,
    Sample,
    Sheet,
    read_panel,
    read_sample,
    read_scenario,
)
from assets.studies.challengers.rows import (
    SETTINGS,
    Row,
    bootstrap_plan,
    deviation_frames,
    frame,
    outcome,
)
from srm_core.challengers import credit, stress
from srm_core.challengers.bootstrap import FitError
from srm_core.numerics.arrays import Floats
from warehouse.errors import UserError
from warehouse.intake import Inputs
from warehouse.schema import Table
from warehouse.tables.challengers import (
    DEFAULT,
    DEFAULT_DEVIATIONS,
    STRESS,
    STRESS_DEVIATIONS,
    CreditTables,
)

_DEFAULT_MODELS, _STRESS_TEST = "challengers.default_models", "challengers.stress_test"


def _lacks_default_models(project: Project) -> str | None:
    settings = project.settings.challengers.default_models
    if not settings.predictors:
        return (
            f"Default models need data/obligors, with predictors named under [{_DEFAULT_MODELS}]."
        )
    read_sample(_sheet(project.inputs, "obligors", _DEFAULT_MODELS), settings)
    return None


def _lacks_stress_test(project: Project) -> str | None:
    settings = project.settings.challengers.stress_test
    if not settings.macro:
        return (
            "A stress test needs data/obligors and data/macro_scenario, with their columns named "
            f"under [{_STRESS_TEST}]."
        )
    _stress_inputs(project.inputs, settings)
    return None


@whole_asset(
    DEFAULT.models,
    also=[*DEFAULT[1:], *DEFAULT_DEVIATIONS],
    inputs=["obligors"],
    settings=[*SETTINGS, _DEFAULT_MODELS],
    lacks=_lacks_default_models,
)
def default_models(work: Work) -> Rows:
    settings = work.settings.challengers.default_models
    sheet = _sheet(work.inputs, "obligors", _DEFAULT_MODELS)
    sample = read_sample(sheet, settings)
    numeric = [name for name in settings.predictors if name in sample.numeric]
    models = _specification(settings, settings.predictors, combinations(numeric, 2))
    plan = bootstrap_plan(work, DEFAULT.models.name)
    with _champion_must_fit(sheet, settings):
        contest = credit.default_models(
            sample.defaults, sample.variables, sample.obligors, models, plan
        )
    comparisons = [
        ({"challenger": name, "measure": measure}, contest.compare(name, position, sign))
        for name in contest.challengers
        for measure, position, sign in (("aic", credit.AIC, -1), ("auc", credit.AUC, 1))
    ]
    return _fits(DEFAULT, contest, sample) | deviation_frames(DEFAULT_DEVIATIONS, comparisons)


@whole_asset(
    STRESS.models,
    also=[*STRESS[1:], *STRESS_DEVIATIONS],
    inputs=["obligors", "macro_scenario"],
    settings=[*SETTINGS, _STRESS_TEST],
    lacks=_lacks_stress_test,
)
def stress_models(work: Work) -> Rows:
    settings = work.settings.challengers.stress_test
    panel, periods, scenario = _stress_inputs(work.inputs, settings)
    sample = panel.sample
    numeric = [name for name in settings.predictors if name in sample.numeric]
    pairs = product(numeric, (stress.LOG_AGE, *settings.macro))
    models = _specification(settings, settings.predictors + settings.macro, pairs)
    history = stress.History(
        sample.defaults, sample.variables, sample.obligors, panel.ages, panel.book
    )
    plan = bootstrap_plan(work, STRESS.models.name)
    with _champion_must_fit(_sheet(work.inputs, "obligors", _STRESS_TEST), settings):
        contest = stress.stress_test(history, scenario, models, plan)
    measures = list(product(("stressed_pd", "cumulative_pd"), enumerate(periods, start=1)))
    comparisons = [
        (
            {"challenger": name, "measure": measure, "step": step, "period": period},
            contest.compare(name, position),
        )
        for name in contest.challengers
        for position, (measure, (step, period)) in enumerate(measures)
    ]
    return _fits(STRESS, contest, sample) | deviation_frames(STRESS_DEVIATIONS, comparisons)


def _sheet(inputs: Inputs, name: str, section: str) -> Sheet:
    return Sheet(inputs.frames[name], inputs.source(name), section)


def _stress_inputs(
    inputs: Inputs, settings: StressTestSettings
) -> tuple[Panel, list[str], dict[str, Floats]]:
    panel = read_panel(_sheet(inputs, "obligors", _STRESS_TEST), settings)
    scenario = _sheet(inputs, "macro_scenario", _STRESS_TEST)
    return panel, *read_scenario(scenario, settings, panel.sample.numeric)


def _specification(
    settings: CreditModel, predictors: tuple[str, ...], automatic: Iterable[tuple[str, str]]
) -> credit.Specification:
    pairs = automatic if settings.interactions == "auto" else settings.interactions
    return credit.Specification(predictors, settings.added, list(pairs))


@contextmanager
def _champion_must_fit(sheet: Sheet, settings: CreditModel) -> Iterator[None]:
    try:
        yield
    except FitError as failure:
        raise UserError(
            f"{sheet.source}: the champion of [{sheet.section}] cannot be fitted to "
            f"{settings.default!r}: {failure}."
        ) from None


def _fits(
    tables: CreditTables, contest: credit.Contest, sample: Sample
) -> dict[Table, pl.DataFrame]:
    counts = {
        "observations": sample.defaults.size,
        "obligors": np.unique(sample.obligors).size,
        "defaults": int(sample.defaults.sum()),
    }
    models = [{"model": name} | outcome(error) | counts for name, error in contest.unfitted.items()]
    coefficients: list[Row] = []
    for name, regression in contest.regressions.items():
        fit = regression.fit
        figures = {
            "parameters": fit.coefficients.size,
            "log_likelihood": fit.log_likelihood,
            "aic": fit.aic,
            "auc": contest.auc(name),
            "relative_entropy": contest.relative_entropy(name),
        }
        models.append({"model": name} | outcome(contest.refits[name]) | counts | figures)
        terms = zip(regression.terms, fit.coefficients, fit.standard_errors, strict=True)
        coefficients += [
            {"model": name, "term": term, "coefficient": value, "standard_error": error}
            for term, value, error in terms
        ]
    return {
        tables.models: frame(tables.models, models),
        tables.coefficients: frame(tables.coefficients, coefficients),
        tables.treatments: frame(tables.treatments, (t._asdict() for t in sample.treatments)),
    }
