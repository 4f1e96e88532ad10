"""Every model's forecasts on some days.

The built-in models are many, so they are read from their tables. All others come through the view
`model_forecasts`: to add a study's, give them a part of that view and a line in `_STUDIES`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import polars as pl

from assets import axes
from assets.engine.days import Days
from assets.engine.step import Options, Step
from assets.engine.work import Work
from assets.estimation import estimates
from assets.model_risk import model_risk
from assets.project import Project
from assets.studies.dynamic.one_day import dynamic_mes
from assets.studies.dynamic.settings import DynamicSettings
from assets.studies.risk_ratios.forecasts import var_forecasts
from assets.studies.validation.reactive import reactive_forecasts
from assets.studies.validation.user_forecasts import refuse_faulty_forecasts
from srm_core.comparison.model_risk import average
from srm_core.market.returns import ReturnKind
from srm_core.numerics.arrays import Floats
from srm_core.validation.lineup import FIGURES, Entry, Lineup, line_up
from warehouse.frames import Axis, to_arrays
from warehouse.studies.validation.tables import REACTIVE_FORECASTS
from warehouse.studies.validation.views import MODEL_FORECASTS
from warehouse.tables.estimation import ESTIMATES, MARKET_VAR
from warehouse.tables.model_risk import RISK


def _has_risk_ratios(project: Project) -> bool:
    return "risk_ratios" in project.settings.studies and _in_logs(project)


def _has_dynamic(project: Project) -> bool:
    own = project.settings.of(DynamicSettings)
    comparable = own.threshold_type != "fixed" and not own.looks_ahead and _in_logs(project)
    return "dynamic" in project.settings.studies and comparable


def _in_logs(project: Project) -> bool:
    return project.settings.estimation.returns == ReturnKind.LOG


_STUDIES: dict[str, tuple[Step, Callable[[Project], bool]]] = {
    "risk_ratios": (var_forecasts, _has_risk_ratios),
    "dynamic": (dynamic_mes, _has_dynamic),
}

ALL_MODELS: Options = {
    "history": [estimates, model_risk, reactive_forecasts],
    "optional": list(_STUDIES.values()),
    "inputs": ["forecasts"],
    "skip_reason": refuse_faulty_forecasts,
}
"""What the asset that first reads every model declares."""


class Models(NamedTuple):
    """Some days' forecasts as they were read, which a worker lines up."""

    figures: dict[str, Floats]
    """Columns of `reactive_forecasts`, as (confidences, days, institutions)."""
    variants_mean: dict[str, Floats]
    variants: list[Entry]
    guests: pl.DataFrame
    levels: pl.Series
    dates: pl.Series
    institutions: pl.Series

    def lineup(self, referee_var: Floats | None = None) -> Lineup:
        parts = self.guests.partition_by("model", as_dict=True).items()
        guests = [self._guest(str(name), rows) for (name,), rows in parts]
        return line_up(self.figures, referee_var, self.variants_mean, self.variants, guests)

    def _guest(self, name: str, rows: pl.DataFrame) -> Entry:
        values, market_var = {}, None
        for (measure,), part in rows.partition_by("measure", as_dict=True).items():
            if measure == "market_var":
                [market_var] = to_arrays(part, [self.levels, self.dates], ["value"])
            else:
                cells = [self.levels, self.dates, self.institutions]
                [values[str(measure)]] = to_arrays(part, cells, ["value"])
        return Entry(name, values, market_var)


def variant_names(work: Work) -> list[str]:
    return ["/".join(map(str, variant)) for variant in work.settings.grid.build().variants]


def read_models(
    days: Days, work: Work, measures: Sequence[str], variants: bool = True, also: Sequence[str] = ()
) -> Models:
    """The forecasts of these `measures` that are dated on `days`. One may be `market_var`.

    Without `variants`, their mean alone stands for them. `also` names further `figures`.
    """
    cells = [axes.confidences(work.settings), days.dates, work.institutions]
    columns, estimated = [*FIGURES, *also], axes.MEASURES.filter(axes.MEASURES.is_in(measures))
    figures = dict(zip(columns, work.arrays(REACTIVE_FORECASTS, days, cells, columns), strict=True))
    entries = []
    if variants:
        shape: list[Axis] = [axes.variants(work.settings.grid.build()), *cells]
        values = work.arrays(ESTIMATES, days, shape, estimated.to_list()).swapaxes(0, 1)
        means = average(values)
        entries = [
            Entry(name, dict(zip(estimated, own, strict=True)))
            for name, own in zip(variant_names(work), values, strict=True)
        ]
        if "market_var" in measures:
            [market] = work.arrays(MARKET_VAR, days, shape[:-1], ["var"])
            entries = [e._replace(market_var=var) for e, var in zip(entries, market, strict=True)]
    else:
        [means] = work.arrays(RISK.model_risk, days, [estimated, *cells], ["average"])
    mean = dict(zip(estimated, means, strict=True))
    return Models(figures, mean, entries, _read_guests(days, work, measures), *cells)


def _read_guests(days: Days, work: Work, measures: Sequence[str]) -> pl.DataFrame:
    sources = [name for name, (step, _) in _STUDIES.items() if step in work.upstream]
    sources += ["user"] * (not work.inputs.frames["forecasts"].is_empty())
    columns = [name for name in MODEL_FORECASTS.columns if name != "source"]
    if not sources:
        return pl.DataFrame(schema=columns)
    return work.view(MODEL_FORECASTS, days, columns, source=sources, measure=list(measures))
