"""Reading the forecasts of any models in the registry, for an asset that scores them.

Such an asset declares `inputs=["forecasts"]` and `find_optional=model_assets(...)`.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from assets.engine.days import Days
from assets.engine.step import Step
from assets.engine.work import Work
from assets.project import Project
from assets.registry import MAIN, steps_of
from srm_core.models.protocol import Forecasts
from warehouse.frames import to_arrays
from warehouse.models import StoredModel, forecasts_sql
from warehouse.tables.inputs import INPUT_TABLES


def model_assets(
    models: Iterable[StoredModel], measures: Collection[str]
) -> Callable[[Project], list[Step]]:
    """Finds the assets that hold these measures of these models, among a project's studies."""
    tables = {f.table for model in models for m, f in model.figures.items() if m in measures}

    def find(project: Project) -> list[Step]:
        steps = [
            step
            for step in steps_of([MAIN, *project.settings.studies])
            if tables & {*step.tables} and step.exists_in(project) and step.comparable(project)
        ]
        # Their order is a part of the stored fingerprints.
        return sorted(steps, key=lambda step: step.name, reverse=True)

    return find


def read_forecasts(
    days: Days,
    work: Work,
    models: Iterable[StoredModel],
    measures: Collection[str],
    confidences: Sequence[float] = (),
) -> Callable[[], list[Forecasts]]:
    """A task that gives the forecasts dated on `days`, in the order of the models' names.

    It has those of the `models` whose tables the asset can reach. LRMES needs no `confidences`.
    """
    reachable = {table for step in work.upstream for table in step.tables}
    if len(work.inputs.frames["forecasts"]):
        reachable.add(INPUT_TABLES["forecasts"])
    wanted = []
    for model in models:
        figures = {m: f for m, f in model.figures.items() if m in measures and f.table in reachable}
        if figures:
            wanted.append(replace(model, figures=figures))
    if not wanted:
        return list
    rows = work.query(forecasts_sql(wanted), days)
    levels = pl.Series("confidence", confidences, pl.Float64)
    return partial(_as_forecasts, rows, levels, days.dates, work.institutions)


def _as_forecasts(
    rows: pl.DataFrame, confidences: pl.Series, dates: pl.Series, institutions: pl.Series
) -> list[Forecasts]:
    axes = {"market_var": [confidences, dates], "lrmes": [dates, institutions]}
    found = []
    for (name,), own in rows.partition_by("model", as_dict=True).items():
        values = {}
        for (measure,), part in own.partition_by("measure", as_dict=True).items():
            cells = axes.get(measure, [confidences, dates, institutions])
            [values[measure]] = to_arrays(part, cells, ["value"])
        market_var, lrmes = values.pop("market_var", None), values.pop("lrmes", None)
        found.append(Forecasts(name, values, market_var, lrmes))
    return sorted(found, key=lambda forecasts: forecasts.name)
