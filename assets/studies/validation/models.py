"""Every model's forecasts, read from the view `model_forecasts`.

To add a study's models, give them a part of that view and a line in `_STUDIES`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from assets import axes
from assets.engine.days import Days
from assets.engine.step import Options, Step
from assets.engine.work import Work
from assets.estimation import estimates
from assets.model_risk import model_risk
from assets.project import Project
from assets.studies.dynamic import dynamic_mes
from assets.studies.risk_ratios import var_forecasts
from assets.studies.validation.reactive import reactive_forecasts
from assets.studies.validation.user_forecasts import refuse_faulty_forecasts
from srm_core.market.returns import ReturnKind
from srm_core.numerics.arrays import Bools, Floats
from srm_core.validation.samples import BETA, FHS, RECOMMENDED, VARIANTS_MEAN
from warehouse.frames import to_arrays
from warehouse.views.validation import MODEL_FORECASTS


def _has_risk_ratios(project: Project) -> bool:
    return "risk_ratios" in project.settings.studies and _in_logs(project)


def _has_dynamic(project: Project) -> bool:
    own = project.settings.dynamic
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
    "lacks": refuse_faulty_forecasts,
}
"""What the asset that first reads every model declares."""


class Models(NamedTuple):
    """Some days' forecasts as rows, which a worker turns into arrays."""

    rows: pl.DataFrame
    built_in: list[str]
    dates: pl.Series
    levels: pl.Series
    institutions: pl.Series

    def arrays(self, measures: Sequence[str]) -> tuple[list[str], Bools, Floats, Floats]:
        """Names, which are guests, and their forecasts and market VaRs.

        Forecasts are (confidences, measures, models, days, institutions), and market VaRs
        (confidences, models, days).
        """
        names = self.built_in + sorted(set(self.rows["model"].unique()) - {*self.built_in})
        models, kinds = pl.Series("model", names), pl.Series("measure", measures)
        [values] = to_arrays(
            self.rows, [self.levels, kinds, models, self.dates, self.institutions], ["value"]
        )
        market = self.rows.filter(pl.col("institution").is_null())
        [market_var] = to_arrays(market, [self.levels, models, self.dates], ["value"])
        return names, np.arange(len(names)) >= len(self.built_in), values, market_var


def built_in_models(work: Work, variants: bool = True) -> list[str]:
    grid = work.settings.grid.build().variants if variants else []
    return [RECOMMENDED, FHS, BETA, VARIANTS_MEAN, *("/".join(map(str, v)) for v in grid)]


def read_models(days: Days, work: Work, measures: Sequence[str], variants: bool = True) -> Models:
    """The forecasts dated on `days`. Without `variants`, their mean alone stands for them."""
    sources = ["validation", "user", *["variants"] * variants]
    sources += [name for name, (step, _) in _STUDIES.items() if step in work.upstream]
    columns = [name for name in MODEL_FORECASTS.columns if name != "source"]
    rows = work.view(MODEL_FORECASTS, days, columns, source=sources, measure=list(measures))
    built_in = built_in_models(work, variants)
    return Models(rows, built_in, days.dates, axes.confidences(work.settings), work.institutions)
