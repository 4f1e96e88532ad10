"""The input `forecasts`: what is refused, and what is doubtful or unused."""

from collections.abc import Container, Iterator

import polars as pl

from assets.engine.work import Work
from assets.market import universe, universe_of
from assets.models.classes import is_reserved
from assets.project import Project
from srm_core.validation.supplied import COLUMNS, NAME_IS_TAKEN, RefusedForecasts, SuppliedModel
from warehouse.errors import UserError


def refuse_faulty_forecasts(project: Project) -> None:
    project.once(_examined)


def forecast_notes(
    work: Work, scored: Container[tuple[str, str, float]]
) -> Iterator[tuple[str, str]]:
    """Each model's name with what is doubtful or unused in its rows.

    `scored` holds each model, measure and confidence that has a score.
    """
    for model, doubt in work.per_run(_examined, ["index"]):
        if doubt:
            yield model.name, doubt
        for note in model.unscored(universe(work), work.settings.simulation.confidences, scored):
            yield model.name, note


def _examined(project: Project) -> list[tuple[SuppliedModel, str | None]]:
    """Each model with any doubt about it, unless one is refused."""
    found = []
    for model in _supplied_models(project.inputs.frames["forecasts"]):
        try:
            if is_reserved(model.name):
                raise RefusedForecasts(NAME_IS_TAKEN)
            found.append((model, model.examine(project.once(universe_of))))
        except RefusedForecasts as fault:
            place = f'{project.inputs.source("forecasts")}, model "{model.name}"'
            raise UserError(f"{place}: {fault}.") from None
    return found


def _supplied_models(forecasts: pl.DataFrame) -> Iterator[SuppliedModel]:
    parts = forecasts.partition_by("model", as_dict=True)
    for key in sorted(parts):
        rows = parts[key]
        names = rows["institution"].unique().sort()
        yield SuppliedModel(
            name=key[0],
            date=rows["date"].to_numpy(),
            institution=rows["institution"].cast(pl.Enum(names)).to_physical().to_numpy(),
            institutions=names.to_list(),
            confidence=rows["confidence"].to_numpy(),
            values={column: rows[column].to_numpy() for column in COLUMNS},
        )
