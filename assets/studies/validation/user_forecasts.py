"""Mistakes in the input `forecasts` that would make a model's verdict meaningless."""

from collections.abc import Container, Iterator

import polars as pl

from assets.project import Project
from srm_core.estimation.variants import Dependence
from srm_core.market.returns import price_returns
from srm_core.numerics.arrays import Floats
from srm_core.validation.dating import Dating, dating
from srm_core.validation.samples import BETA, FHS, RECOMMENDED, SCORED, SHARED, VARIANTS_MEAN
from warehouse.errors import UserError
from warehouse.frames import to_arrays
from warehouse.intake.inputs import name_some

_RESERVED = (RECOMMENDED, FHS, BETA, VARIANTS_MEAN, SHARED)
_RESERVED_STARTS = tuple(f"{start}/" for start in (*Dependence, "risk_ratios", "dynamic"))
# No institution's usual one-day figure is a loss of half; in percent, nearly every one exceeds it.
_PERCENT = 0.5
_CONVENTION = "A row dated d forecasts the next trading day from data up to the close of d"
_DOUBTS = {
    Dating.ON_OUTCOME_DAY: "Its forecasts seem dated on the outcome's day: they react to returns a "
    f"day late, and are scored so. {_CONVENTION}. Move each date back by one trading day.",
    Dating.MAY_SEE_OUTCOME: "Its forecasts may have seen their outcome: they move more with the "
    f"next day's returns than with their own day's. {_CONVENTION}. Check their dates.",
}


def refuse_faulty_forecasts(project: Project) -> None:
    """Refuse forecasts that are in percent, have the opposite sign, or have seen their outcome."""
    for name, rows in _by_model(project.inputs.frames["forecasts"]):
        returns = price_returns(project.market.price)
        faults = list(_faults(name, rows))
        if (
            not faults
            and _dating(rows, project.calendar, project.institutions, returns)
            == Dating.SEES_OUTCOME
        ):
            faults = [
                "the forecasts move with the next day's returns, which they are meant to foresee. "
                f"{_CONVENTION}. Date each row on the last day of data that it used"
            ]
        if faults:
            place = f'{project.inputs.source("forecasts")}, model "{name}"'
            raise UserError(f"{place}: {'; and '.join(faults)}.")


def forecast_notes(
    forecasts: pl.DataFrame,
    calendar: pl.Series,
    institutions: pl.Series,
    levels: pl.Series,
    returns: Floats,
    scored: Container[tuple[str, str, float]],
) -> Iterator[tuple[str, str]]:
    """Each model's name with what is doubtful or unused in its rows.

    `scored` holds each model, measure and confidence that has a score.
    """
    for name, rows in _by_model(forecasts):
        if doubt := _DOUBTS.get(_dating(rows, calendar, institutions, returns)):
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
            (institutions, "that has no prices"),
            (levels, "that is not among `confidences` under [simulation]"),
            (calendar, "that is no trading day"),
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


def _faults(name: str, rows: pl.DataFrame) -> Iterator[str]:
    if name in _RESERVED or name.startswith(_RESERVED_STARTS):
        yield "that name is a built-in model's. Choose another"
    for column in (*SCORED, "market_var"):
        given = rows.drop_nulls(column)
        if given.is_empty():
            continue
        usual = given.group_by("institution").agg(pl.col(column).median()).sort("institution")
        who, size = usual.row(usual[column].abs().arg_max() or 0)
        if abs(size) > _PERCENT:
            yield (
                f"{column} seems to be in percent (its median for {who} is {size:.3g}). Give "
                "decimals, such as -0.035 for a loss of 3.5%"
            )
        if (gains := (given[column] > 0).sum()) > len(given) / 2:
            yield (
                f"{column} has the opposite sign ({gains:,} of {len(given):,} values are "
                "positive). Give returns, so that a loss is negative"
            )


def _dating(
    rows: pl.DataFrame, calendar: pl.Series, institutions: pl.Series, returns: Floats
) -> Dating:
    """By the figure and confidence level of which the model gives most."""
    _, column, level = max(
        (part[column].count(), column, level)
        for (level,), part in rows.partition_by("confidence", as_dict=True).items()
        for column in SCORED
    )
    [values] = to_arrays(rows.filter(confidence=level), [calendar, institutions], [column])
    return dating(values, returns)
