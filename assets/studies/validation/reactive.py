"""The referee, and the two reactive models."""

from functools import partial

import polars as pl

from assets.engine.days import Days
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.market import market_index, prices, universe
from assets.studies.validation.settings import ValidationSettings
from srm_core.labelled import Labelled, reasons
from srm_core.market.returns import ReturnKind
from srm_core.market.universe import Universe
from srm_core.numerics.arrays import Ints
from srm_core.validation.recommended import ModelOptions, recommend
from warehouse.studies.validation.tables import REACTIVE_FORECASTS, REFEREE


def confidences(work: Work) -> pl.Series:
    return pl.Series("confidence", work.settings.simulation.confidences)


def keys(*names: str) -> list[str]:
    return [f"validation.{name}" for name in names]


@daily_asset(
    REACTIVE_FORECASTS,
    also=[REFEREE],
    history=[prices, market_index],
    settings=[
        "estimation.returns",
        "simulation.confidences",
        *keys("recommended", "window", "min_observations", "refit", "beta_period"),
    ],
    version=2,
    chunk=384,
)
def reactive_forecasts(days: Days, work: Work) -> Result:
    levels, kind = work.settings.simulation.confidences, work.settings.estimation.returns
    options = work.settings.of(ValidationSettings).model_options()
    return partial(_results, *universe(work).up_to(days.rows), levels, kind, options)


def _results(
    past: Universe, rows: Ints, levels: tuple[float, ...], kind: ReturnKind, options: ModelOptions
) -> Rows:
    figures, referee = recommend(*past.returns(kind), past.calendar, rows, levels, options)
    axes = [{"confidence": levels}, *past.axes(rows)]
    values = {column.name: figures[column.name] for column in REACTIVE_FORECASTS.values}
    forecasts = Labelled(axes, values, past.listed[rows]).adding(status=reasons(figures["status"]))
    return {REACTIVE_FORECASTS: forecasts, REFEREE: Labelled(axes[:2], referee._asdict())}
