"""The cases that read `data/obligors`: default models, at one horizon or two, and stress tests."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import combinations, product

import numpy as np
import polars as pl

from assets.engine.step import Rows, whole_asset
from assets.engine.work import Work
from assets.project import Project
from assets.studies.challengers.fits import fit_frames
from assets.studies.challengers.obligors import (
    CaseInput,
    ObligorSample,
    labels,
    read_horizon,
    read_panel,
    read_sample,
    read_scenario,
)
from assets.studies.challengers.rows import SETTINGS, bootstrap_plan, deviation_frames
from assets.studies.challengers.settings import (
    ChallengersSettings,
    CreditModel,
    CycleSettings,
    StressTestSettings,
)
from srm_core.challengers import credit, stress
from srm_core.challengers.bootstrap import FitError, Plan
from srm_core.numerics.arrays import Floats
from warehouse.errors import UserError
from warehouse.intake import Inputs
from warehouse.schema import Table
from warehouse.studies.challengers.tables import (
    CYCLE,
    CYCLE_DEFAULT_RATES,
    CYCLE_DEVIATIONS,
    DEFAULT,
    DEFAULT_DEVIATIONS,
    STRESS,
    STRESS_DEVIATIONS,
    DeviationTables,
)

_DEFAULT_MODELS, _STRESS_TEST = "challengers.default_models", "challengers.stress_test"
_CYCLE_MODELS = "challengers.cycle_models"


def _skip_without_default_models(project: Project) -> str | None:
    settings = project.settings.of(ChallengersSettings).default_models
    if not settings.predictors:
        return (
            f"Default models need data/obligors, with predictors named under [{_DEFAULT_MODELS}]."
        )
    read_sample(_sheet(project.inputs, "obligors", _DEFAULT_MODELS), settings)
    return None


def _skip_without_stress_test(project: Project) -> str | None:
    settings = project.settings.of(ChallengersSettings).stress_test
    if not settings.macro:
        return (
            "A stress test needs data/obligors and data/macro_scenario, with their columns named "
            f"under [{_STRESS_TEST}]."
        )
    _stress_inputs(project.inputs, settings)
    return None


def _skip_without_cycle_models(project: Project) -> str | None:
    settings = project.settings.of(ChallengersSettings).cycle_models
    if not settings.predictors:
        return (
            "Point-in-time and through-the-cycle models need a panel in data/obligors, with "
            f"predictors named under [{_CYCLE_MODELS}]."
        )
    for own, horizon in _designs(settings).values():
        read_horizon(_sheet(project.inputs, "obligors", _CYCLE_MODELS), own, horizon)
    return None


@whole_asset(
    DEFAULT.models,
    also=[*DEFAULT[1:], *DEFAULT_DEVIATIONS],
    inputs=["obligors"],
    settings=[*SETTINGS, _DEFAULT_MODELS],
    skip_reason=_skip_without_default_models,
    version=2,
)
def default_models(work: Work) -> Rows:
    settings = work.settings.of(ChallengersSettings).default_models
    sheet = _sheet(work.inputs, "obligors", _DEFAULT_MODELS)
    sample = read_sample(sheet, settings)
    contest = _contest(sheet, settings, sample, bootstrap_plan(work, DEFAULT.models.name))
    return fit_frames(DEFAULT, contest, sample) | _gains(DEFAULT_DEVIATIONS, contest)


@whole_asset(
    CYCLE.models,
    also=[*CYCLE[1:], *CYCLE_DEVIATIONS, CYCLE_DEFAULT_RATES],
    inputs=["obligors"],
    settings=[*SETTINGS, _CYCLE_MODELS],
    skip_reason=_skip_without_cycle_models,
)
def cycle_models(work: Work) -> Rows:
    sheet, parts = _sheet(work.inputs, "obligors", _CYCLE_MODELS), []
    designs = _designs(work.settings.of(ChallengersSettings).cycle_models)
    for design, (settings, horizon) in designs.items():
        sample, periods = read_horizon(sheet, settings, horizon)
        plan = bootstrap_plan(work, f"{CYCLE.models.name}: {design}")
        contest = _contest(sheet, settings, sample, plan)
        rates = _default_rates(contest, periods)
        parts.append(
            fit_frames(CYCLE, contest, sample, design=design)
            | _gains(CYCLE_DEVIATIONS, contest, design=design)
            | {CYCLE_DEFAULT_RATES: rates.with_columns(design=pl.lit(design), horizon=horizon)}
        )
    return {
        table: pl.concat([part[table] for part in parts if table in part], how="diagonal_relaxed")
        for table in parts[0] | parts[1]
    }


@whole_asset(
    STRESS.models,
    also=[*STRESS[1:], *STRESS_DEVIATIONS],
    inputs=["obligors", "macro_scenario"],
    settings=[*SETTINGS, _STRESS_TEST],
    skip_reason=_skip_without_stress_test,
    version=2,
)
def stress_models(work: Work) -> Rows:
    settings = work.settings.of(ChallengersSettings).stress_test
    sample, history, periods, scenario = _stress_inputs(work.inputs, settings)
    numeric = [name for name in settings.predictors if name in sample.numeric]
    pairs = product(numeric, (stress.LOG_AGE, *settings.macro))
    models = _specification(settings, settings.predictors + settings.macro, pairs)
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
    return fit_frames(STRESS, contest, sample) | deviation_frames(STRESS_DEVIATIONS, comparisons)


def _sheet(inputs: Inputs, name: str, section: str) -> CaseInput:
    return CaseInput(inputs.frames[name], inputs.source(name), section)


def _designs(settings: CycleSettings) -> dict[str, tuple[CycleSettings, int]]:
    """Each design's columns and horizon."""
    pairs = settings.interactions
    if pairs != "auto":
        pairs = tuple(pair for pair in pairs if not set(pair) & set(settings.macro))
    without_macro = settings.model_copy(update={"macro": (), "interactions": pairs})
    return {
        "point_in_time": (settings, settings.point_in_time),
        "through_the_cycle": (without_macro, settings.through_the_cycle),
    }


def _contest(
    sheet: CaseInput, settings: CreditModel, sample: ObligorSample, plan: Plan
) -> credit.Contest:
    numeric = [name for name in settings.champion if name in sample.numeric]
    models = _specification(settings, settings.champion, combinations(numeric, 2))
    with _champion_must_fit(sheet, settings):
        return credit.default_models(
            sample.defaults, sample.variables, sample.obligors, models, plan
        )


def _gains(
    tables: DeviationTables, contest: credit.Contest, **key: str
) -> dict[Table, pl.DataFrame]:
    comparisons = [
        (key | {"challenger": name, "measure": measure}, contest.compare(name, position, sign))
        for name in contest.challengers
        for measure, position, sign in (("aic", credit.AIC, -1), ("auc", credit.AUC, 1))
    ]
    return deviation_frames(tables, comparisons)


def _default_rates(contest: credit.Contest, periods: pl.Series) -> pl.DataFrame:
    champion = contest.regressions[credit.CHAMPION]
    distinct = periods.unique().sort()
    codes = distinct.search_sorted(periods).to_numpy()
    obligors, fitted = np.bincount(codes), champion.link.probability(champion.scores(champion.fit))
    return pl.DataFrame(
        {
            "period": labels(distinct),
            "position": np.arange(1, len(distinct) + 1),
            "obligors": obligors,
            "default_rate": np.bincount(codes, champion.outcome) / obligors,
            "predicted": np.bincount(codes, fitted) / obligors,
        }
    )


def _stress_inputs(
    inputs: Inputs, settings: StressTestSettings
) -> tuple[ObligorSample, stress.History, list[str], dict[str, Floats]]:
    sample, history = read_panel(_sheet(inputs, "obligors", _STRESS_TEST), settings)
    scenario = _sheet(inputs, "macro_scenario", _STRESS_TEST)
    return sample, history, *read_scenario(scenario, settings, sample.numeric)


def _specification(
    settings: CreditModel, predictors: tuple[str, ...], automatic: Iterable[tuple[str, str]]
) -> credit.Specification:
    pairs = automatic if settings.interactions == "auto" else settings.interactions
    return credit.Specification(predictors, settings.added, list(pairs))


@contextmanager
def _champion_must_fit(sheet: CaseInput, settings: CreditModel) -> Iterator[None]:
    try:
        yield
    except FitError as failure:
        raise UserError(
            f"{sheet.source}: the champion of [{sheet.section}] cannot be fitted to "
            f"{settings.default!r}: {failure}."
        ) from None
