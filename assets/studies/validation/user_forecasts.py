"""The input `forecasts`: what is refused, and what is doubtful or unused."""

from collections.abc import Container, Iterator

import polars as pl

from assets import axes
from assets.engine.work import Work
from assets.models.classes import is_reserved
from assets.project import Project
from srm_core.market.returns import price_returns
from srm_core.validation.compared import SCORED
from srm_core.validation.dating import Dating, dating
from srm_core.validation.faults import DOUBTS, FAULTS, NAME_IS_TAKEN, faults
from warehouse.errors import UserError
from warehouse.frames import to_arrays
from warehouse.intake.inputs import name_some


def refuse_faulty_forecasts(project: Project) -> None:
    """Refuse forecasts that are in percent, have the opposite sign, or have seen their outcome."""
    project.once(_examine)


def forecast_notes(
    work: Work, scored: Container[tuple[str, str, float]]
) -> Iterator[tuple[str, str]]:
    """Each model's name with what is doubtful or unused in its rows.

    `scored` holds each model, measure and confidence that has a score.
    """
    levels = axes.confidences(work.settings)
    for name, rows in _by_model(work.inputs.frames["forecasts"]):
        if doubt := DOUBTS.get(work.per_run(_examine)[name]):
            yield name, doubt
        given = rows.filter(pl.col("confidence").is_in(levels.implode())).unpivot(
            SCORED, index="confidence"
        )
        for confidence, measure in (
            given.drop_nulls().select("confidence", "variable").unique().sort(pl.all()).rows()
        ):
            if (name, measure, confidence) not in scored:
                yield (
                    name,
                    (
                        f"Its {measure} at {confidence:g} is not scored: on none of its "
                        "bank-days is there both an outcome and a built-in figure."
                    ),
                )
        for known, cure in (
            (work.institutions, "that has no prices"),
            (levels, "that is not among `confidences` under [simulation]"),
            (work.calendar, "that is no trading day"),
        ):
            unused = rows[known.name].filter(~rows[known.name].is_in(known.implode()))
            if len(unused):
                which = name_some([str(value) for value in unused.unique().sort()])
                yield (
                    name,
                    f"{len(unused):,} of its {len(rows):,} rows are not scored, for each "
                    f"{known.name} {cure}: {which}.",
                )


def _by_model(forecasts: pl.DataFrame) -> list[tuple[str, pl.DataFrame]]:
    parts = forecasts.partition_by("model", as_dict=True)
    return sorted(((str(name), rows) for (name,), rows in parts.items()), key=lambda part: part[0])


def _examine(project: Project) -> dict[str, Dating]:
    """Each model's dating, unless one is refused."""
    datings = {}
    for name, rows in _by_model(project.inputs.frames["forecasts"]):
        names = rows["institution"].unique().sort()
        columns = {column: rows[column].to_numpy() for column in (*SCORED, "market_var")}
        places = rows["institution"].cast(pl.Enum(names)).to_physical().to_numpy()
        fault: str | None = "; and ".join(faults(columns, places, names.to_list()))
        if is_reserved(name):
            fault = NAME_IS_TAKEN
        if not fault:
            datings[name] = _dating(rows, project)
            fault = FAULTS.get(datings[name])
        if fault:
            raise UserError(f'{project.inputs.source("forecasts")}, model "{name}": {fault}.')
    return datings


def _dating(rows: pl.DataFrame, project: Project) -> Dating:
    """By the figure and confidence level of which the model gives most."""
    _, column, level = max(
        (part[column].count(), column, level)
        for (level,), part in rows.partition_by("confidence", as_dict=True).items()
        for column in SCORED
    )
    cells = [project.calendar, project.institutions]
    [values] = to_arrays(rows.filter(confidence=level), cells, [column])
    return dating(values, price_returns(project.market.price))
