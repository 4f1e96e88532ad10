"""Every model's one-day forecasts on some days, as the study compares them."""

from collections.abc import Callable, Sequence
from functools import partial

import polars as pl

from assets.engine.days import Days
from assets.engine.step import Options
from assets.engine.work import Work
from assets.estimation import estimates
from assets.model_risk import model_risk
from assets.models.reading import model_assets, read_forecasts
from assets.models.user_forecasts import refuse_faulty_forecasts
from assets.studies.validation.reactive import confidences, reactive_forecasts
from srm_core.comparison.model_risk import average
from srm_core.comparison.results import model_names
from srm_core.main_job import MEASURES, choices, variant_axis
from srm_core.models.protocol import ONE_DAY_MEASURES, Forecasts
from srm_core.numerics.arrays import Floats
from srm_core.validation.compared import FIGURES, ComparedModels, compare
from warehouse.frames import Axis
from warehouse.models import VARIANTS, registry
from warehouse.studies.validation.models import MODELS as CORE
from warehouse.studies.validation.tables import REACTIVE_FORECASTS, REFEREE
from warehouse.tables.estimation import ESTIMATES, MARKET_VAR
from warehouse.tables.model_risk import RISK

_ADDED = [model for model in registry() if model not in (*CORE, VARIANTS)]

ALL_MODELS: Options = {
    "history": [estimates, model_risk, reactive_forecasts],
    "find_optional": model_assets(_ADDED, ONE_DAY_MEASURES),
    "inputs": ["forecasts"],
    "skip_reason": refuse_faulty_forecasts,
}
"""What the asset that first reads every model declares."""


def core_names(measure: str, work: Work) -> list[str]:
    """The core models that are scored on a measure, in the order of `ComparedModels.core`."""
    names = [model.name for model in CORE if measure in model.figures]
    return names + _variant_names(work) if measure in VARIANTS.figures else names


def read_models(
    days: Days, work: Work, measures: Sequence[str], variants: bool = True
) -> Callable[[], ComparedModels]:
    """A task that gives the forecasts of these `measures` that are dated on `days`.

    One may be `market_var`. Without `variants`, their mean alone stands for them. The core models
    are most of the rows, so they are read as arrays, which is several times quicker than by SQL.
    """
    levels, estimated = confidences(work), pl.Series("measure", MEASURES["measure"])
    cells = [levels, days.dates, work.institutions]
    estimated = estimated.filter(estimated.is_in(measures))
    figures = dict(zip(FIGURES, work.arrays(REACTIVE_FORECASTS, days, cells, FIGURES), strict=True))
    with_market, referee_var, each_variant = "market_var" in measures, None, []
    if with_market:
        [referee_var] = work.arrays(REFEREE, days, cells[:2], ["var"])
    if variants:
        names = _variant_names(work)
        shape: list[Axis] = [variant_axis(work.settings.grid.build()), *cells]
        values = work.arrays(ESTIMATES, days, shape, estimated.to_list()).swapaxes(0, 1)
        means = average(values)
        market_vars: Floats | list[None] = [None] * len(names)
        if with_market:
            [market_vars] = work.arrays(MARKET_VAR, days, shape[:-1], ["var"])
        for name, own, market_var in zip(names, values, market_vars, strict=True):
            each_variant.append(Forecasts(name, dict(zip(estimated, own, strict=True)), market_var))
    else:
        [means] = work.arrays(RISK.model_risk, days, [estimated, *cells], ["average"])
    core = compare(figures, referee_var, dict(zip(estimated, means, strict=True)), each_variant)
    return partial(
        _with_added, core, read_forecasts(days, work, _ADDED, measures, levels.to_list())
    )


def _with_added(core: ComparedModels, added: Callable[[], list[Forecasts]]) -> ComparedModels:
    return core._replace(added=added())


def _variant_names(work: Work) -> list[str]:
    return model_names(choices(work.settings.grid.build()))
