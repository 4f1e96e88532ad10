"""The registry of models: their names, and the tables that hold their forecasts.

The view `model_forecasts` is made from it, and so is all that scores models. A study adds its own
in `warehouse/studies/<study>/models.py`, as `MODELS`.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from srm_core.models import protocol
from warehouse.discovery import study_modules, study_names
from warehouse.schema import Table, identifier, literal
from warehouse.tables.estimation import ESTIMATES, MARKET_VAR
from warehouse.tables.inputs import INPUT_TABLES
from warehouse.tables.models import CLASS_FORECASTS

MEASURES = (*protocol.MEASURES, "market_var")


class Figure(NamedTuple):
    """Where a model's forecasts of one measure are."""

    table: Table
    column: str
    where: str = "true"
    """SQL that picks the table's rows."""


@dataclass(frozen=True, eq=False)
class StoredModel:
    """A model, or a family of models whose names are in the rows of its tables."""

    name: str
    """For a family, a regular expression for the names that it reserves."""
    source: str
    """Its study, or `variants`, `built_in` or `user`."""
    figures: Mapping[str, Figure]
    """For each of the `MEASURES` that it gives."""
    family_sql: str = ""
    """For a family, SQL for the name of a row's model."""
    confidence: str = "confidence"
    """The column that holds the confidence level."""

    def reserves(self, name: str) -> bool:
        return bool(re.fullmatch(self.name, name)) if self.family_sql else name == self.name


def columns_of(table: Table, where: str = "true") -> dict[str, Figure]:
    """The figures of a table whose columns are named like the measures."""
    return {name: Figure(table, name, where) for name in MEASURES if name in table.names}


VARIANTS = StoredModel(
    "(independent|multivariate)/.*",
    "variants",
    columns_of(ESTIMATES) | {"market_var": Figure(MARKET_VAR, "var")},
    family_sql="concat(dependence, '/', distribution, '/', window_type, '/', period)",
)
_CLASSES_AND_FILES = (
    StoredModel("", "built_in", columns_of(CLASS_FORECASTS, "built_in"), family_sql="model"),
    StoredModel("", "user", columns_of(CLASS_FORECASTS, "NOT built_in"), family_sql="model"),
    StoredModel("", "user", columns_of(INPUT_TABLES["forecasts"]), family_sql="model"),
)


@cache
def registry() -> tuple[StoredModel, ...]:
    modules = [module for study in study_names() for module in study_modules(study, "models")]
    return (VARIANTS, *(model for m in modules for model in m.MODELS), *_CLASSES_AND_FILES)


def is_variant(column: str = "model") -> str:
    """SQL for whether a model's name is that of one of the main job's variants."""
    return f"regexp_full_match({identifier(column)}, {literal(VARIANTS.name)})"


def forecasts_sql(models: Iterable[StoredModel]) -> str:
    """A query for these models' rows of `model_forecasts`. At least one must give a measure."""
    parts = [_figure_sql(model, measure) for model in models for measure in model.figures]
    return f"FROM ({' UNION ALL '.join(parts)}) WHERE value IS NOT NULL"


def _figure_sql(model: StoredModel, measure: str) -> str:
    table, column, where = model.figures[measure]
    institution, confidence, value, grouping = "institution", model.confidence, column, ""
    # A table may repeat a figure for each institution or confidence level that it does not have.
    if measure == "market_var":
        institution, value, grouping = "NULL::VARCHAR", f"min({column})", "GROUP BY ALL"
    if measure == "lrmes":
        confidence, value, grouping = "NULL::DOUBLE", f"min({column})", "GROUP BY ALL"
    return (
        f"SELECT date, {institution} AS institution, "
        f"{model.family_sql or literal(model.name)} AS model, {literal(model.source)} AS source, "
        f"{literal(measure)} AS measure, {confidence} AS confidence, {value} AS value "
        f"FROM (FROM {identifier(table.name)} WHERE {where}) {grouping}"
    )
